!> The C entry points of interval arithmetic. A box is n pairs of bounds. Each has the address of a
!> status, by which it says that memory ran out, or is told to stop.
module hompack_interval_bindings
    use, intrinsic :: iso_c_binding, only: c_f_pointer, c_ptr
    use hompack_constants, only: ip, wp
    use hompack_interval_tape, only: boxed_tape, contract, enclose_jacobian, enclose_values, &
        is_halted, set_up
    use hompack_intervals, only: interval
    use hompack_krawczyk, only: linear_form, not_contracting, prove, reserve
    use hompack_subdivision, only: merge_touching, search, search_counts
    use hompack_tape, only: tape, tape_record, view_tape
    implicit none (type, external)
    private
    public :: c_enclose, c_merge_touching, c_prove, c_search

contains

    subroutine open_tape(record, leaves, status, g)
        type(tape_record), intent(in) :: record
        real(wp), intent(in) :: leaves(record%leaves)
        type(c_ptr), intent(in) :: status
        type(boxed_tape), intent(out) :: g
        type(tape) :: t
        integer(ip), pointer :: flag

        call view_tape(record, t)
        call c_f_pointer(status, flag)
        call set_up(g, t, leaves, flag)
    end subroutine open_tape

    !> The values and the Jacobian over a box, which is then contracted once.
    subroutine c_enclose(record, leaves, box, values, entries, grade, status) &
        bind(c, name="hompack_enclose")
        type(tape_record), intent(in) :: record
        real(wp), intent(in) :: leaves(record%leaves)
        type(c_ptr), value, intent(in) :: box, values, entries, status
        integer(ip), intent(out) :: grade
        type(interval), pointer :: x(:), f(:), jacobian(:)
        type(boxed_tape) :: g

        call open_tape(record, leaves, status, g)
        if (is_halted(g)) return
        call c_f_pointer(box, x, [record%n])
        call c_f_pointer(values, f, [record%m])
        call c_f_pointer(entries, jacobian, [record%entry_count])
        call enclose_values(g, x, f, grade)
        call enclose_jacobian(g, jacobian)
        call contract(g, x)
    end subroutine c_enclose

    subroutine c_prove(record, leaves, boxes, proofs, outcomes, count, status) &
        bind(c, name="hompack_prove")
        type(tape_record), intent(in) :: record
        real(wp), intent(in) :: leaves(record%leaves)
        type(c_ptr), value, intent(in) :: boxes, proofs, status
        integer(ip), value, intent(in) :: count
        integer(ip), intent(out) :: outcomes(count)
        type(interval), pointer :: x(:, :), roots(:, :, :)
        type(boxed_tape) :: g
        type(linear_form) :: form
        integer(ip) :: k

        call open_tape(record, leaves, status, g)
        call c_f_pointer(boxes, x, [record%n, count])
        call c_f_pointer(proofs, roots, [record%n, 2_ip, count])
        call reserve(g, form, record%n)
        outcomes = not_contracting
        do k = 1, count
            if (is_halted(g)) exit
            call prove(g, x(:, k), form, 10_ip, roots(:, 1, k), roots(:, 2, k), outcomes(k))
        end do
    end subroutine c_prove

    subroutine c_search(record, leaves, units, budget, boxes, proofs, doubts, counts, status) &
        bind(c, name="hompack_search")
        type(tape_record), intent(in) :: record
        real(wp), intent(in) :: leaves(record%leaves), units(record%n)
        integer(ip), value, intent(in) :: budget
        type(c_ptr), value, intent(in) :: boxes, proofs, doubts, status
        type(search_counts), intent(inout) :: counts
        type(interval), pointer :: queue(:, :), roots(:, :, :), doubtful(:, :)
        type(boxed_tape) :: g

        call open_tape(record, leaves, status, g)
        call c_f_pointer(boxes, queue, [record%n, counts%queued + 2 * budget])
        call c_f_pointer(proofs, roots, [record%n, 2_ip, budget])
        call c_f_pointer(doubts, doubtful, [record%n, budget])
        call search(g, units, budget, queue, roots, doubtful, counts)
    end subroutine c_search

    subroutine c_merge_touching(boxes, n, given, count) bind(c, name="hompack_merge_touching")
        type(c_ptr), value, intent(in) :: boxes
        integer(ip), value, intent(in) :: n, given
        integer(ip), intent(out) :: count
        type(interval), pointer :: x(:, :)

        call c_f_pointer(boxes, x, [n, given])
        call merge_touching(x, count)
    end subroutine c_merge_touching
end module hompack_interval_bindings
