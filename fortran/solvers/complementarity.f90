!> A complementarity problem as equations, and units in which it looks well scaled.
module hompack_complementarity
    use hompack_constants, only: ip, wp
    implicit none (type, external)
    private
    public :: balance, fischer_burmeister

    integer, parameter :: sweeps = 6

contains

    !> A residual that for mu = 0 vanishes just at solutions, and its derivatives by x and f.
    !>
    !> Two bounds are handled by nesting the function, as in Billups' thesis, 1995.
    elemental subroutine fischer_burmeister(x, f, lower, upper, x_unit, f_unit, mu, phi, d_x, d_f)
        real(wp), intent(in) :: x, f, lower, upper, x_unit, f_unit, mu
        real(wp), intent(out) :: phi, d_x, d_f
        real(wp) :: capped, cap_by_room, cap_by_force, by_room, by_capped

        call soft_minimum((upper - x) / x_unit, -f / f_unit, mu, capped, cap_by_room, cap_by_force)
        call soft_minimum((x - lower) / x_unit, -capped, mu, phi, by_room, by_capped)
        d_x = (by_room + by_capped * cap_by_room) / x_unit
        d_f = by_capped * cap_by_force / f_unit
    end subroutine fischer_burmeister

    !> room + force - sqrt(room**2 + force**2 + 2 mu**2), or the force if the room is infinite.
    elemental subroutine soft_minimum(room, force, mu, least, by_room, by_force)
        real(wp), intent(in) :: room, force, mu
        real(wp), intent(out) :: least, by_room, by_force
        real(wp) :: norm

        least = force
        by_room = 0
        by_force = 1
        if (room > huge(room)) return
        norm = sqrt(room**2 + force**2 + 2 * mu**2)
        if (.not. (norm > 1.0e-140_wp .and. norm < 1.0e140_wp)) then
            norm = max(norm2([room, force, mu, mu]), tiny(norm))
        end if
        least = room + force - norm
        if (room + force > 0) then  ! without cancellation
            least = 2 * (room * (force / (norm + room + force)) - mu * (mu / (norm + room + force)))
        end if
        by_room = 1 - room / norm
        by_force = 1 - force / norm
    end subroutine soft_minimum

    !> Ruiz's equilibration of a square matrix in compressed rows, whose indices count from 0.
    !> A move of one unit in x then changes f by about one unit.
    pure subroutine balance(starts, columns, entries, x_units, f_units)
        integer(ip), intent(in) :: starts(0:), columns(0:)
        real(wp), intent(in) :: entries(0:)
        real(wp), intent(out) :: x_units(0:), f_units(0:)
        real(wp), allocatable :: row_sizes(:), column_sizes(:)
        real(wp) :: entry
        integer(ip) :: n, sweep, i, k
        integer :: failure

        n = size(x_units, kind=ip)
        x_units = 1
        f_units = 1
        allocate(row_sizes(0:n - 1), stat=failure)
        if (failure == 0) allocate(column_sizes(0:n - 1), stat=failure)
        if (failure /= 0) return  ! any units are valid
        do sweep = 1, sweeps
            row_sizes = 0
            column_sizes = 0
            do i = 0, n - 1
                do k = starts(i), starts(i + 1) - 1
                    entry = abs(entries(k)) * x_units(columns(k))
                    row_sizes(i) = max(row_sizes(i), entry)
                    column_sizes(columns(k)) = max(column_sizes(columns(k)), entry * f_units(i))
                end do
            end do
            call fill_gaps(row_sizes * f_units, row_sizes)
            call fill_gaps(1 * column_sizes, column_sizes)
            f_units = f_units / sqrt(row_sizes)
            x_units = x_units / sqrt(column_sizes)
            if (all(abs(row_sizes - 1) < 0.1_wp .and. abs(column_sizes - 1) < 0.1_wp)) exit
        end do

        ! Only the ratios mean anything.
        x_units = x_units / exp(sum(log(x_units)) / n)
        do i = 0, n - 1
            row_sizes(i) = 0
            do k = starts(i), starts(i + 1) - 1
                row_sizes(i) = row_sizes(i) + abs(entries(k)) * x_units(columns(k))
            end do
        end do
        call fill_gaps(row_sizes, f_units)
    end subroutine balance

    !> Sizes fit to divide by: any that is 0 or infinite becomes the geometric mean of the rest.
    pure subroutine fill_gaps(sizes, filled)
        real(wp), intent(in) :: sizes(:)
        real(wp), intent(out) :: filled(:)

        filled = sizes
        if (all(is_usable(sizes))) return
        where (.not. is_usable(sizes)) filled = 1
        where (.not. is_usable(sizes))
            filled = exp(sum(log(filled)) / max(count(is_usable(sizes)), 1))
        end where
    end subroutine fill_gaps

    elemental logical function is_usable(size)
        real(wp), intent(in) :: size

        is_usable = size > 1.0e-300_wp .and. size < 1.0e300_wp
    end function is_usable
end module hompack_complementarity
