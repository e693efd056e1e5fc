!> A function as a list of operations, with its value, exact Jacobian and running error bound.
!>
!> Each value has a slot, counted from 0: first the inputs and constants, then the operations, whose
!> operands are earlier slots. What is shared is thus evaluated once. A row of the Jacobian is one
!> reverse sweep over just the slots that lead to it, so a sparse one costs what its entries do.
!> The caller has checked every index.
module hompack_tape
    use, intrinsic :: iso_c_binding, only: c_f_pointer, c_ptr
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite, ieee_is_nan, ieee_quiet_nan, ieee_value
    use hompack_constants, only: ip, roundoff, wp
    use hompack_joins, only: find_slopes_along, germ, is_tie, still
    use hompack_operators, only: find_slopes, op_minus, op_plus, op_times, value_of
    implicit none (type, external)
    private
    public :: bound_errors, differentiate, evaluate, tape, tape_record, view_tape

    !> A tape as the driver holds it.
    type, bind(c) :: tape_record
        integer(ip) :: leaves, slots, m, n, run_count, entry_count
        type(c_ptr) :: nodes, outputs, unknowns, run_starts, runs, starts, columns
    end type tape_record

    type :: tape
        integer(ip) :: leaves, slots, m, n
        integer(ip), pointer, contiguous :: nodes(:, :)  !! (4, leaves:), an operator and operands
        integer(ip), pointer, contiguous :: outputs(:), unknowns(:)  !! their slots
        integer(ip), pointer, contiguous :: runs(:, :)  !! the last and first of slots to sweep
        integer(ip), pointer, contiguous :: run_starts(:)  !! (m + 1), each row's runs, from 0
        integer(ip), pointer, contiguous :: starts(:), columns(:)  !! the pattern, as in CSR
    end type tape

contains

    subroutine view_tape(record, t)
        type(tape_record), intent(in) :: record
        type(tape), intent(out) :: t
        integer(ip), pointer, contiguous :: nodes(:, :)

        t%leaves = record%leaves
        t%slots = record%slots
        t%m = record%m
        t%n = record%n
        call c_f_pointer(record%nodes, nodes, [4, t%slots - t%leaves])
        t%nodes(1:, t%leaves:) => nodes
        call c_f_pointer(record%outputs, t%outputs, [t%m])
        call c_f_pointer(record%unknowns, t%unknowns, [t%n])
        call c_f_pointer(record%run_starts, t%run_starts, [t%m + 1])
        call c_f_pointer(record%runs, t%runs, [2, record%run_count])
        call c_f_pointer(record%starts, t%starts, [t%m + 1])
        call c_f_pointer(record%columns, t%columns, [record%entry_count])
    end subroutine view_tape

    pure subroutine evaluate(t, x, values, f)
        type(tape), intent(in) :: t
        real(wp), intent(in) :: x(t%n)
        real(wp), intent(inout) :: values(0:t%slots - 1)  !! with the constants and parameters set
        real(wp), intent(out) :: f(t%m)
        integer(ip) :: k

        do k = 1, t%n
            values(t%unknowns(k)) = x(k)
        end do
        call run_forwards(t%nodes, t%leaves, t%slots, values)
        do k = 1, t%m
            f(k) = values(t%outputs(k))
        end do
    end subroutine evaluate

    pure subroutine run_forwards(nodes, leaves, slots, values)
        integer(ip), intent(in) :: leaves, slots, nodes(4, leaves:slots - 1)
        real(wp), intent(inout) :: values(0:slots - 1)
        real(wp) :: a, b
        integer(ip) :: k

        do k = leaves, slots - 1
            a = values(nodes(2, k))
            b = values(nodes(3, k))
            select case (nodes(1, k))  ! the commonest are spared a call
            case (op_plus); values(k) = a + b
            case (op_minus); values(k) = a - b
            case (op_times); values(k) = a * b
            case default; values(k) = value_of(nodes(1, k), a, b, values(nodes(4, k)))
            end select
        end do
    end subroutine run_forwards

    pure subroutine find_all_slopes(nodes, leaves, slots, values, slopes, is_smooth)
        integer(ip), intent(in) :: leaves, slots, nodes(4, leaves:slots - 1)
        real(wp), intent(in) :: values(0:slots - 1)
        real(wp), intent(inout) :: slopes(2, 0:slots - 1)
        logical, intent(out) :: is_smooth  !! there is no tie, and no infinite slope
        real(wp) :: a, b
        integer(ip) :: k

        is_smooth = .true.
        do k = leaves, slots - 1
            a = values(nodes(2, k))
            b = values(nodes(3, k))
            select case (nodes(1, k))
            case (op_plus); slopes(:, k) = 1
            case (op_minus); slopes(:, k) = [1, -1]
            case (op_times); slopes(:, k) = [b, a]
            case default
                call find_slopes(nodes(1, k), a, b, values(nodes(4, k)), values(k), slopes(:, k))
                if (abs(slopes(1, k)) > huge(a)) is_smooth = .false.
                if (is_tie(nodes(1, k), a, b, values(k))) is_smooth = .false.
            end select
        end do
    end subroutine find_all_slopes

    !> The Jacobian's entries, in the order of the pattern, from the values that `evaluate` left.
    pure subroutine differentiate(t, values, slopes, adjoints, entries)
        type(tape), intent(in) :: t
        real(wp), intent(in) :: values(0:t%slots - 1)
        real(wp), intent(inout) :: slopes(2, 0:t%slots - 1)  !! workspace
        real(wp), intent(inout) :: adjoints(0:t%slots - 1)  !! 0 where it matters, before and after
        real(wp), intent(out) :: entries(size(t%columns))
        logical :: is_smooth
        integer(ip) :: row

        call find_all_slopes(t%nodes, t%leaves, t%slots, values, slopes, is_smooth)
        if (.not. is_smooth) then
            call differentiate_at_join(t, values, slopes, adjoints, entries)
            return
        end if
        do row = 1, t%m
            call sweep(t, row, slopes, adjoints, entries)
        end do
    end subroutine differentiate

    pure subroutine sweep(t, row, slopes, adjoints, entries)
        type(tape), intent(in) :: t
        integer(ip), intent(in) :: row
        real(wp), intent(in) :: slopes(2, 0:t%slots - 1)
        real(wp), intent(inout) :: adjoints(0:t%slots - 1), entries(size(t%columns))
        real(wp) :: weight
        integer(ip) :: run, k

        adjoints(t%outputs(row)) = 1
        do run = t%run_starts(row) + 1, t%run_starts(row + 1)
            do k = t%runs(1, run), t%runs(2, run), -1
                weight = adjoints(k)
                if (abs(weight) <= 0) cycle  ! a side that is not taken may have no slope
                adjoints(k) = 0
                adjoints(t%nodes(2, k)) = adjoints(t%nodes(2, k)) + weight * slopes(1, k)
                adjoints(t%nodes(3, k)) = adjoints(t%nodes(3, k)) + weight * slopes(2, k)
            end do
        end do
        do k = t%starts(row) + 1, t%starts(row + 1)
            entries(k) = adjoints(t%unknowns(t%columns(k) + 1))
            adjoints(t%unknowns(t%columns(k) + 1)) = 0
        end do
    end subroutine sweep

    !> Each row is that of the piece which lies along one direction, or else along the opposite one
    !> if its value is nearer to that at x, as it is beside a jump or the edge of the domain.
    pure subroutine differentiate_at_join(t, values, slopes, adjoints, entries)
        type(tape), intent(in) :: t
        real(wp), intent(in) :: values(0:t%slots - 1)
        real(wp), intent(inout) :: slopes(2, 0:t%slots - 1), adjoints(0:t%slots - 1)
        real(wp), intent(out) :: entries(size(t%columns))
        real(wp), parameter :: golden = (sqrt(5.0_wp) - 1) / 2  ! no two unknowns move alike
        real(wp), parameter :: beyond_rounding = 1.0e6_wp  ! the other side's error is not known
        type(germ), allocatable :: germs(:)
        real(wp), allocatable :: gaps(:), found(:), errors(:), bounds(:)
        real(wp) :: gap
        integer(ip) :: sense, row, k, status

        entries = ieee_value(gap, ieee_quiet_nan)
        allocate(germs(0:t%slots - 1), stat=status)
        if (status == 0) allocate(gaps(t%m), stat=status)
        if (status == 0) allocate(found(size(entries)), stat=status)
        if (status /= 0) return
        gaps = huge(gap)
        do k = 0, t%leaves - 1
            germs(k) = germ(values(k), 0, still)
        end do
        do sense = 1, -1, -2
            do k = 1, t%n
                germs(t%unknowns(k))%rate = sense * sqrt(1 + mod(k * golden, 1.0_wp))
                germs(t%unknowns(k))%order = 1
            end do
            call find_slopes_along(t%nodes, t%leaves, t%slots, germs, slopes)
            do row = 1, t%m
                associate (first => t%starts(row) + 1, last => t%starts(row + 1), &
                           limit => germs(t%outputs(row))%limit)
                    if (gaps(row) <= 0) cycle
                    call sweep(t, row, slopes, adjoints, found)
                    ! A side with no value has slopes of 0, which must not pass for a derivative.
                    if (ieee_is_nan(limit) .and. ieee_is_finite(values(t%outputs(row))) &
                        .and. all(ieee_is_finite(found(first:last)))) found(first:last) = limit
                    gap = abs(limit - values(t%outputs(row)))
                    if (.not. all(ieee_is_finite([gap, found(first:last)]))) gap = huge(gap)
                    if (gap >= gaps(row) .and. sense < 0) cycle
                    gaps(row) = gap
                    entries(first:last) = found(first:last)
                end associate
            end do
            if (all(gaps <= 0)) return
        end do

        ! With a jump on both sides there is no derivative, and the side that holds x is the guide.
        allocate(errors(0:t%slots - 1), stat=status)
        if (status == 0) allocate(bounds(t%m), stat=status)
        if (status /= 0) return
        call bound_errors(t, values, slopes, errors, bounds)
        do row = 1, t%m
            gap = beyond_rounding * (bounds(row) + roundoff * abs(values(t%outputs(row))))
            if (gaps(row) > gap .and. gaps(row) < huge(gap)) then
                call sweep(t, row, slopes, adjoints, entries)
            end if
        end do
    end subroutine differentiate_at_join

    !> To first order, how far rounding has moved each output (Higham, Accuracy and Stability, 3.3).
    pure subroutine bound_errors(t, values, slopes, errors, bounds)
        type(tape), intent(in) :: t
        real(wp), intent(in) :: values(0:t%slots - 1)
        real(wp), intent(inout) :: slopes(2, 0:t%slots - 1), errors(0:t%slots - 1)  !! workspace
        real(wp), intent(out) :: bounds(t%m)
        integer(ip) :: k, operand
        real(wp) :: passed_on
        logical :: is_smooth

        call find_all_slopes(t%nodes, t%leaves, t%slots, values, slopes, is_smooth)
        errors(:t%leaves - 1) = 0
        do k = t%leaves, t%slots - 1
            errors(k) = roundoff / 2 * abs(values(k))
            do operand = 1, 2
                passed_on = abs(slopes(operand, k)) * errors(t%nodes(1 + operand, k))
                if (passed_on <= huge(1.0_wp)) errors(k) = errors(k) + passed_on
            end do
        end do
        do k = 1, t%m
            bounds(k) = errors(t%outputs(k))
        end do
    end subroutine bound_errors
end module hompack_tape
