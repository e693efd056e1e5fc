!> A tape over a box: its values, its Jacobian, and forward-backward contraction towards F = 0
!> (Benhamou, Goualard, Granvilliers and Puget, Revising Hull and Box Consistency, 1999).
module hompack_interval_tape
    use hompack_constants, only: answered, ip, no_workspace, wp
    use hompack_enclosures, only: continuous, enclose_slopes, is_whole, may_have, nonnegative, of, &
        one, pi_enclosure, power_of, whole_power_of, zero
    use hompack_extended, only: chosen_side, constant, enclose_set, extent, is_void, &
        minus_infinity, not_a_number, plus_infinity, value_set
    use hompack_intervals, only: empty, entire, has, hull, infinity, interval, is_empty, is_zero, &
        meet, middle, narrowed_factor, operator(*), operator(+), operator(-), operator(/), point, &
        reciprocal, square, widened
    use hompack_operators, only: monotones, op_abs, op_acos, op_acosh, op_asin, op_atan, op_cbrt, &
        op_cos, op_cosh, op_divide, op_equal, op_exp, op_expit, op_hypot, op_is_nan, op_join, &
        op_less, op_less_equal, op_log, op_log10, op_log2, op_max, op_min, op_minus, op_negate, &
        op_plus, op_power, op_select, op_sin, op_sqrt, op_tan, op_times, op_whole_power, pi
    use hompack_tape, only: tape
    implicit none (type, external)
    private
    public :: boxed_tape, contract, enclose_jacobian, enclose_values, is_halted, note_allocation
    public :: set_up

    type :: boxed_tape
        type(tape) :: t
        !! The caller's. Another thread may change it from `answered`, which ends the work early.
        integer(ip), pointer :: status => null()
        real(wp), allocatable :: leaves(:)
        logical, allocatable :: is_unknown(:)
        type(value_set), allocatable :: values(:)
        type(interval), allocatable :: slopes(:, :), adjoints(:)
        logical, allocatable :: is_needed(:)  !! any root in the box gives it a value in its set
    end type boxed_tape

contains

    subroutine set_up(g, t, leaves, status)
        type(boxed_tape), intent(out) :: g
        type(tape), intent(in) :: t
        real(wp), intent(in) :: leaves(0:t%leaves - 1)
        integer(ip), pointer, intent(in) :: status
        integer(ip) :: failure

        g%t = t
        g%status => status
        allocate(g%leaves(0:t%leaves - 1), stat=failure)
        if (failure == 0) allocate(g%is_unknown(0:t%leaves - 1), stat=failure)
        if (failure == 0) allocate(g%values(0:t%slots - 1), stat=failure)
        if (failure == 0) allocate(g%slopes(2, 0:t%slots - 1), stat=failure)
        if (failure == 0) allocate(g%adjoints(0:t%slots - 1), stat=failure)
        if (failure == 0) allocate(g%is_needed(0:t%slots - 1), stat=failure)
        call note_allocation(g, failure)
        if (failure /= 0) return
        g%adjoints = zero
        g%leaves = leaves
        g%is_unknown = .false.
        g%is_unknown(t%unknowns) = .true.
    end subroutine set_up

    subroutine note_allocation(g, failure)
        type(boxed_tape), intent(in) :: g
        integer(ip), intent(in) :: failure

        if (failure /= 0) g%status = no_workspace
    end subroutine note_allocation

    logical function is_halted(g)
        type(boxed_tape), intent(in) :: g
        integer(ip), pointer, volatile :: status

        status => g%status
        is_halted = status /= answered
    end function is_halted

    !> Those of the values that are finite.
    pure subroutine enclose_values(g, x, f, grade)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(in) :: x(:)
        type(interval), intent(out) :: f(:)
        integer(ip), intent(out) :: grade  !! the worst of the outputs'
        type(value_set) :: b
        integer(ip) :: k, node(4)

        do k = 0, g%t%leaves - 1
            g%values(k) = constant(g%leaves(k))
        end do
        do k = 1, g%t%n
            g%values(g%t%unknowns(k)) = value_set(x(k), grade=continuous)
        end do
        do k = g%t%leaves, g%t%slots - 1
            node = g%t%nodes(:, k)
            b = g%values(node(3))
            if (node(1) == op_divide .and. is_constant_zero(g, node(3))) then
                node(1) = op_times  ! only of such a zero is the sign known
                b = constant(sign(infinity, g%leaves(node(3))))
            end if
            call enclose_set(node(1), g%values(node(2)), b, g%values(node(4)), g%values(k))
        end do
        grade = continuous
        do k = 1, g%t%m
            f(k) = g%values(g%t%outputs(k))%finite
            grade = min(grade, g%values(g%t%outputs(k))%grade)
        end do
    end subroutine enclose_values

    pure logical function is_constant_zero(g, slot)
        type(boxed_tape), intent(in) :: g
        integer(ip), intent(in) :: slot

        is_constant_zero = slot < g%t%leaves
        if (is_constant_zero) is_constant_zero = abs(g%leaves(slot)) <= 0 &
            .and. .not. g%is_unknown(slot)
    end function is_constant_zero

    !> In the order of the pattern, over the box of the last `enclose_values`.
    pure subroutine enclose_jacobian(g, entries)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(out) :: entries(:)
        type(interval) :: weight
        integer(ip) :: row, run, k, operand, node(4)

        do k = g%t%leaves, g%t%slots - 1
            node = g%t%nodes(:, k)
            call enclose_set_slopes(node(1), g%values(node(2)), g%values(node(3)), &
                                    g%values(node(4)), g%values(k), g%slopes(:, k))
        end do
        do row = 1, g%t%m
            g%adjoints(g%t%outputs(row)) = one
            do run = g%t%run_starts(row) + 1, g%t%run_starts(row + 1)
                do k = g%t%runs(1, run), g%t%runs(2, run), -1
                    weight = g%adjoints(k)
                    g%adjoints(k) = zero
                    do operand = 1, 2
                        if (is_zero(g%slopes(operand, k))) cycle
                        associate (adjoint => g%adjoints(g%t%nodes(1 + operand, k)))
                            if (g%t%nodes(1, k) == op_plus) then
                                adjoint = adjoint + weight
                            else
                                adjoint = adjoint + weight * g%slopes(operand, k)
                            end if
                        end associate
                    end do
                end do
            end do
            do k = g%t%starts(row) + 1, g%t%starts(row + 1)
                entries(k) = g%adjoints(g%t%unknowns(g%t%columns(k) + 1))
                g%adjoints(g%t%unknowns(g%t%columns(k) + 1)) = zero
            end do
        end do
    end subroutine enclose_jacobian

    pure subroutine enclose_set_slopes(op, a, b, c, z, d)
        integer(ip), intent(in) :: op
        type(value_set), intent(in) :: a, b, c, z
        type(interval), intent(out) :: d(2)

        call enclose_slopes(op, a%finite, b%finite, extent(c), z%finite, d)
        if (ior(a%specials, b%specials) == 0 .or. op == op_select .or. op == op_join) return
        if (chosen_side(op, a, b) /= 0) then
            d = merge(one, zero, chosen_side(op, a, b) == [1, 2])
        else if (z%grade == continuous) then
            d = zero  ! by way of an infinity, only a constant is known to be continuous
        end if
    end subroutine enclose_set_slopes

    !> Narrow x, and lose no root. If there is none, some entry of x is left empty.
    pure subroutine contract(g, x)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(inout) :: x(:)
        type(interval) :: f(g%t%m)
        integer(ip) :: k, grade, node(4)

        call enclose_values(g, x, f, grade)
        if (.not. all(has(f, 0.0_wp))) then
            x(1) = empty
            return
        end if
        g%is_needed = .false.
        do k = 1, g%t%m
            call narrow(g, g%t%outputs(k), zero)
        end do
        do k = g%t%slots - 1, 0, -1
            if (.not. g%is_needed(k)) cycle
            if (is_void(g%values(k))) then
                x(1) = empty
                return
            end if
            if (k < g%t%leaves) cycle
            node = g%t%nodes(:, k)
            call narrow_node(g, node, g%values(k))
        end do
        do k = 1, g%t%n
            x(k) = g%values(g%t%unknowns(k))%finite
        end do
    end subroutine contract

    !> Its operands are known to be finite only if nothing else could give its value.
    pure subroutine narrow_node(g, node, z)
        type(boxed_tape), intent(inout) :: g
        integer(ip), intent(in) :: node(4)
        type(value_set), value, intent(in) :: z
        type(interval) :: a, b
        integer(ip) :: side

        if (z%specials /= 0) return
        select case (node(1))
        case (op_select, op_join); call narrow_selection(g, node, z%finite)
        case (op_less, op_less_equal, op_equal); call narrow_comparison(g, node, z%finite)
        case (op_is_nan); if (z%finite%hi < 1) call narrow_extent(g, node(2), entire)
        case default
            side = chosen_side(node(1), g%values(node(2)), g%values(node(3)))
            if (side /= 0) then
                call narrow(g, node(1 + side), z%finite)
                call narrow_extent(g, node(4 - side), &
                                   merge(interval(z%finite%lo, infinity), &
                                         interval(-infinity, z%finite%hi), node(1) == op_min))
            else if (is_empty(meet(z%finite, z%detour))) then
                a = g%values(node(2))%finite
                b = g%values(node(3))%finite
                if (.not. (is_empty(a) .or. is_empty(b))) then
                    call narrow_operands(node(1), z%finite, a, b)
                end if
                call narrow(g, node(2), a)
                call narrow(g, node(3), b)
            end if
        end select
    end subroutine narrow_node

    !> To finite values.
    pure subroutine narrow(g, slot, to)
        type(boxed_tape), intent(inout) :: g
        integer(ip), intent(in) :: slot
        type(interval), intent(in) :: to

        g%values(slot)%finite = meet(g%values(slot)%finite, to)
        g%values(slot)%specials = 0
        g%is_needed(slot) = .true.
    end subroutine narrow

    !> To values that are not NaN. An infinite bound is among them.
    pure subroutine narrow_extent(g, slot, to)
        type(boxed_tape), intent(inout) :: g
        integer(ip), intent(in) :: slot
        type(interval), value, intent(in) :: to
        real(wp), parameter :: far = huge(1.0_wp)
        integer(ip) :: kept

        kept = iand(g%values(slot)%specials, &
                    merge(minus_infinity, 0, to%lo < -far) + merge(plus_infinity, 0, to%hi > far))
        call narrow(g, slot, interval(min(to%lo, far), max(to%hi, -far)))
        g%values(slot)%specials = kept
    end subroutine narrow_extent

    !> Nothing is asked of a side that may not be taken.
    pure subroutine narrow_selection(g, node, z)
        type(boxed_tape), intent(inout) :: g
        integer(ip), intent(in) :: node(4)
        type(interval), intent(in) :: z
        type(interval) :: c

        call narrow_extent(g, node(4), entire)
        c = extent(g%values(node(4)))
        if (is_zero(c) .or. is_empty(meet(g%values(node(2))%finite, z))) then
            call narrow(g, node(3), z)
            call narrow(g, node(4), zero)
        else if (.not. has(c, 0.0_wp) .or. is_empty(meet(g%values(node(3))%finite, z))) then
            call narrow(g, node(2), z)
            if (node(4) < g%t%leaves) return
            if (any(g%t%nodes(1, node(4)) == [op_less, op_less_equal, op_equal])) then
                call narrow(g, node(4), one)
            end if
        end if
    end subroutine narrow_selection

    !> One that is false says nothing of operands that may be NaN. Rounding may decide one, as it
    !> does tanh(x) > -1 far out, and the side that floating point then takes is kept too.
    pure subroutine narrow_comparison(g, node, z)
        type(boxed_tape), intent(inout) :: g
        integer(ip), intent(in) :: node(4)
        type(interval), intent(in) :: z
        type(interval) :: a, b

        a = extent(g%values(node(2)))
        b = extent(g%values(node(3)))
        if (is_empty(a) .or. is_empty(b)) return
        if (node(3) >= g%t%leaves) a = hull(a, widened(a%lo, a%hi))
        if (node(2) >= g%t%leaves) b = hull(b, widened(b%lo, b%hi))
        if (z%lo > 0) then
            call narrow_extent(g, node(2), merge(b, interval(-infinity, b%hi), node(1) == op_equal))
            call narrow_extent(g, node(3), merge(a, interval(a%lo, infinity), node(1) == op_equal))
        else if (z%hi < 1 .and. node(1) /= op_equal) then
            if (any(iand(g%values(node(2:3))%specials, not_a_number) /= 0)) return
            call narrow_extent(g, node(2), interval(b%lo, infinity))
            call narrow_extent(g, node(3), interval(-infinity, a%hi))
        end if
    end subroutine narrow_comparison

    !> To the parts that can give a value in z.
    pure subroutine narrow_operands(op, z, a, b)
        integer(ip), intent(in) :: op
        type(interval), intent(in) :: z
        type(interval), intent(inout) :: a, b

        select case (op)
        case (op_plus)
            a = meet(a, z - b)
            if (.not. is_empty(a)) b = meet(b, z - a)
        case (op_minus)
            a = meet(a, z + b)
            if (.not. is_empty(a)) b = meet(b, a - z)
        case (op_times)
            a = narrowed_factor(a, z, b)
            if (.not. is_empty(a)) b = narrowed_factor(b, z, a)
        case (op_divide)
            a = meet(a, z * b)
            if (.not. is_empty(a)) b = narrowed_factor(b, a, z)
        case (op_whole_power, op_power); call narrow_power(z, a, b)
        case (op_min, op_max)
            if (is_empty(meet(b, z))) a = meet(a, z)
            if (is_empty(meet(a, z))) b = meet(b, z)
            a = meet(a, merge(interval(z%lo, infinity), interval(-infinity, z%hi), op == op_min))
            b = meet(b, merge(interval(z%lo, infinity), interval(-infinity, z%hi), op == op_min))
        case (op_negate); a = meet(a, -z)
        case (op_abs); a = either_sign(a, z)
        case (op_cosh); a = either_sign(a, of(op_acosh, z))
        case (op_sin, op_cos, op_tan); a = on_one_branch(op, a, z)
        case (op_sqrt); a = meet(a, square(z))
        case (op_cbrt); a = meet(a, whole_power_of(z, 3.0_wp))
        case (op_log10); a = meet(a, power_of(point(10.0_wp), z))
        case (op_log2); a = meet(a, power_of(point(2.0_wp), z))
        case (op_hypot)
            a = either_sign(a, of(op_sqrt, square(z) - square(b)))
            if (.not. is_empty(a)) b = either_sign(b, of(op_sqrt, square(z) - square(a)))
        case (op_exp:op_log10 - 1, op_log10 + 1:op_expit)
            if (monotones(op)%inverse /= 0) a = meet(a, of(monotones(op)%inverse, z))
        case default
        end select
    end subroutine narrow_operands

    pure type(interval) function either_sign(a, size)
        type(interval), intent(in) :: a, size

        either_sign = hull(meet(a, size), meet(a, -size))
    end function either_sign

    pure subroutine narrow_power(z, a, b)
        type(interval), intent(in) :: z
        type(interval), intent(inout) :: a, b
        type(interval) :: positive, negative, exponent

        if (has(b, 0.0_wp)) then
            if (a%lo > 0) b = narrowed_factor_of_logs(b, z, a)
            return
        end if
        exponent = reciprocal(b)
        positive = root_of(meet(z, nonnegative), exponent)
        if (is_whole(b)) then
            negative = positive
            if (mod(int(b%lo), 2) /= 0) negative = root_of(meet(-z, nonnegative), exponent)
            a = hull(meet(a, positive), meet(a, -negative))
        else if (a%lo >= 0 .or. (b%lo >= b%hi .and. abs(b%lo) < 1.0e9_wp)) then
            a = meet(a, positive)
            if (a%lo > 0 .and. .not. is_empty(a)) b = narrowed_factor_of_logs(b, z, a)
        end if
    end subroutine narrow_power

    pure type(interval) function root_of(z, exponent)
        type(interval), intent(in) :: z, exponent

        if (is_empty(z)) then
            root_of = empty
        else
            root_of = power_of(z, exponent)
        end if
    end function root_of

    !> The exponents b for which a positive a to the b is in z.
    pure type(interval) function narrowed_factor_of_logs(b, z, a) result(part)
        type(interval), intent(in) :: b, z, a

        part = empty
        if (z%hi > 0) part = narrowed_factor(b, of(op_log, z), of(op_log, a))
    end function narrowed_factor_of_logs

    !> Invert a periodic function, if a is within one stretch on which that is monotone.
    pure type(interval) function on_one_branch(op, a, z) result(part)
        integer(ip), intent(in) :: op
        type(interval), intent(in) :: a, z
        type(interval) :: angle
        real(wp) :: k

        part = a
        if (may_have(a, pi, merge(0.0_wp, 0.5_wp, op == op_cos))) return
        k = anint(middle(a) / pi - merge(0.5_wp, 0.0_wp, op == op_cos))
        select case (op)
        case (op_tan); angle = of(op_atan, z)
        case (op_sin); angle = of(op_asin, merge(z, -z, abs(mod(k, 2.0_wp)) <= 0))
        case default; angle = of(op_acos, merge(z, -z, abs(mod(k, 2.0_wp)) <= 0))
        end select
        part = empty
        if (.not. is_empty(angle)) part = meet(a, point(k) * pi_enclosure + angle)
    end function on_one_branch
end module hompack_interval_tape
