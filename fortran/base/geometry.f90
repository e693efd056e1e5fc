!> Scaled lengths and angles, and the cubic through the last two points of a curve.
module hompack_geometry
    use hompack_constants, only: wp
    implicit none (type, external)
    private
    public :: cubic, inner, largest, length, separation

contains

    pure real(wp) function length(u, scale)
        real(wp), intent(in), contiguous :: u(:), scale(:)

        ! norm2 divides at every entry, to guard against an overflow that is rare.
        length = sqrt(sum((u / scale)**2))
        if (.not. (length > 1.0e-140_wp .and. length < 1.0e140_wp)) length = norm2(u / scale)
    end function length

    !> The length of a - b, with no temporary array, whose allocation could fail unchecked.
    pure real(wp) function separation(a, b, scale)
        real(wp), intent(in), contiguous :: a(:), b(:), scale(:)

        separation = sqrt(sum(((a - b) / scale)**2))
        if (.not. (separation > 1.0e-140_wp .and. separation < 1.0e140_wp)) then
            separation = norm2((a - b) / scale)
        end if
    end function separation

    pure real(wp) function inner(u, v, scale)
        real(wp), intent(in), contiguous :: u(:), v(:), scale(:)

        inner = sum((u / scale) * (v / scale))
    end function inner

    !> max |u|, or NaN if any entry is not finite. The intrinsic maxval passes over a NaN.
    pure real(wp) function largest(u)
        real(wp), intent(in), contiguous :: u(:)
        real(wp) :: poison
        integer :: i

        largest = 0
        poison = 0
        if (size(u) < 8) then  ! too short to repay vectors
            do i = 1, size(u)
                largest = max(largest, abs(u(i)))
                poison = poison + 0 * u(i)
            end do
            largest = largest + poison
            return
        end if
        !$omp simd reduction(max: largest) reduction(+: poison)
        do i = 1, size(u)
            largest = max(largest, abs(u(i)))
            poison = poison + 0 * u(i)
        end do
        largest = largest + poison
    end function largest

    !> q(s), where q(0) = y_old, q'(0) = t_old, q(chord) = y and q'(chord) = t, in Newton's form.
    pure subroutine cubic(y_old, t_old, y, t, chord, s, q)
        real(wp), intent(in), contiguous :: y_old(:), t_old(:), y(:), t(:)
        real(wp), intent(in) :: chord, s
        real(wp), intent(out), contiguous :: q(:)
        real(wp) :: slope, bend_old, bend
        integer :: i

        do i = 1, size(q)
            slope = (y(i) - y_old(i)) / chord
            bend_old = (slope - t_old(i)) / chord
            bend = (t(i) - slope) / chord
            q(i) = (((bend - bend_old) / chord * (s - chord) + bend_old) * s + t_old(i)) * s &
                + y_old(i)
        end do
    end subroutine cubic
end module hompack_geometry
