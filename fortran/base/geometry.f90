!> Scaled lengths and angles, and the cubic through the last two points of a curve.
module hompack_geometry
    use hompack_constants, only: wp
    use hompack_records, only: curve_vectors
    implicit none (type, external)
    private
    public :: cubic, inner, largest, length

contains

    pure real(wp) function length(u, scale)
        real(wp), intent(in), contiguous :: u(:), scale(:)

        ! norm2 divides at every entry, to guard against an overflow that is rare.
        length = sqrt(sum((u / scale)**2))
        if (.not. (length > 1.0e-140_wp .and. length < 1.0e140_wp)) length = norm2(u / scale)
    end function length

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
    pure function cubic(v, chord, s) result(q)
        type(curve_vectors), intent(in) :: v
        real(wp), intent(in) :: chord, s
        real(wp) :: q(size(v%y)), slope(size(v%y)), bend_old(size(v%y)), bend(size(v%y))

        slope = (v%y - v%y_old) / chord
        bend_old = (slope - v%t_old) / chord
        bend = (v%t - slope) / chord
        q = (((bend - bend_old) / chord * (s - chord) + bend_old) * s + v%t_old) * s + v%y_old
    end function cubic
end module hompack_geometry
