!> The driver's entry points for polynomial systems. Complex arrays come by address.
module hompack_path_bindings
    use, intrinsic :: iso_c_binding, only: c_f_pointer, c_ptr
    use hompack_complex_tape, only: bound_values, homotopy, linearise, open_homotopy
    use hompack_constants, only: ip, wp
    use hompack_endgame, only: follow_path
    use hompack_tape, only: tape_record
    implicit none (type, external)
    private
    public :: c_follow_paths, c_linearise_complex

contains

    subroutine c_follow_paths(record, leaves, groups, paths, points, taus, pause_at, tolerance, &
                              may_be_regular, halt, ends, errors, endings, count, failure) &
        bind(c, name="hompack_follow_paths")
        type(tape_record), intent(in) :: record
        type(c_ptr), value, intent(in) :: leaves, points, ends
        integer(ip), intent(in) :: groups(record%n - 1)
        real(wp), value, intent(in) :: pause_at, tolerance
        integer(ip), value, intent(in) :: paths, may_be_regular, count
        real(wp), intent(inout) :: taus(count)
        integer(ip), target, intent(inout) :: halt
        real(wp), intent(out) :: errors(count)
        integer(ip), intent(out) :: endings(count), failure
        complex(wp), pointer :: constants(:), last(:, :), z(:, :)
        type(homotopy) :: h
        integer(ip) :: k

        call c_f_pointer(leaves, constants, [record%leaves])
        call c_f_pointer(points, last, [record%n - 1, count])
        call c_f_pointer(ends, z, [record%n - 1, count])
        call open_homotopy(record, constants, groups, h, failure)
        if (failure /= 0) return
        h%halt => halt
        h%paths = paths
        do k = 1, count
            call follow_path(h, last(:, k), taus(k), pause_at, tolerance, may_be_regular /= 0, &
                             z(:, k), errors(k), endings(k))
        end do
    end subroutine c_follow_paths

    !> At the z and sigma among the leaves. Each row has the slopes by those, and then the value.
    subroutine c_linearise_complex(record, leaves, groups, radius, rows, bounds, failure) &
        bind(c, name="hompack_linearise_complex")
        type(tape_record), intent(in) :: record
        type(c_ptr), value, intent(in) :: leaves, rows
        integer(ip), intent(in) :: groups(record%n - 1)
        real(wp), value, intent(in) :: radius
        real(wp), intent(out) :: bounds(record%n - 1)
        integer(ip), intent(out) :: failure
        complex(wp), pointer :: constants(:), table(:, :)
        type(homotopy) :: h

        call c_f_pointer(leaves, constants, [record%leaves])
        call c_f_pointer(rows, table, [record%n + 1, record%m])
        call open_homotopy(record, constants, groups, h, failure)
        if (failure /= 0) return
        call linearise(h, constants(:h%n), constants(h%n + 1))
        call bound_values(h, radius, bounds)
        table(:h%n, :) = h%a(:, :record%m)
        table(h%n + 1, :) = h%by_sigma(:record%m)
        table(h%n + 2, :) = h%f(:record%m)
    end subroutine c_linearise_complex
end module hompack_path_bindings
