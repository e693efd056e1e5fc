!> A tape over a box: its values, its Jacobian, and forward-backward contraction towards F = 0
!> (Benhamou, Goualard, Granvilliers and Puget, Revising Hull and Box Consistency, 1999).
module hompack_interval_tape
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
    use hompack_constants, only: ip, wp
    use hompack_enclosures, only: absolute, continuous, enclose, enclose_slopes, is_whole, &
        may_have, nonnegative, of, one, partial, pi_enclosure, power_of, whole_power_of, zero
    use hompack_intervals, only: empty, entire, has, hull, infinity, interval, is_empty, is_zero, &
        meet, middle, narrowed_factor, operator(*), operator(+), operator(-), operator(/), point, &
        reciprocal, square
    use hompack_operators, only: monotones, op_abs, op_acos, op_acosh, op_asin, op_atan, op_cbrt, &
        op_cos, op_cosh, op_divide, op_exp, op_expit, op_less, op_less_equal, op_log, op_log10, &
        op_max, op_min, op_minus, op_negate, op_plus, op_power, op_select, op_sin, op_sqrt, &
        op_tan, op_times, op_whole_power, pi
    use hompack_tape, only: tape
    implicit none (type, external)
    private
    public :: boxed_tape, contract, enclose_jacobian, enclose_values, set_up

    type :: boxed_tape
        type(tape) :: t
        type(interval), allocatable :: leaves(:), values(:), slopes(:, :), adjoints(:)
        integer(ip), allocatable :: grades(:)
        logical, allocatable :: is_needed(:)  !! it must be defined at any root in the box
    end type boxed_tape

contains

    subroutine set_up(g, t, leaves)
        type(boxed_tape), intent(out) :: g
        type(tape), intent(in) :: t
        real(wp), intent(in) :: leaves(0:t%leaves - 1)
        integer(ip) :: k

        g%t = t
        allocate(g%leaves(0:t%leaves - 1), g%values(0:t%slots - 1), g%slopes(2, 0:t%slots - 1))
        allocate(g%adjoints(0:t%slots - 1), g%grades(0:t%slots - 1), g%is_needed(0:t%slots - 1))
        g%adjoints = zero
        do k = 0, t%leaves - 1
            ! A constant of infinity acts as any number beyond the floats would.
            g%leaves(k) = interval(min(leaves(k), huge(1.0_wp)), max(leaves(k), -huge(1.0_wp)))
            g%grades(k) = merge(partial, continuous, ieee_is_nan(leaves(k)))
            if (ieee_is_nan(leaves(k))) g%leaves(k) = empty
        end do
    end subroutine set_up

    pure subroutine enclose_values(g, x, f, grade)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(in) :: x(:)
        type(interval), intent(out) :: f(:)
        integer(ip), intent(out) :: grade  !! the worst of the outputs'
        integer(ip) :: k, node(4)

        g%values(:g%t%leaves - 1) = g%leaves
        do k = 1, g%t%n
            g%values(g%t%unknowns(k)) = x(k)
            g%grades(g%t%unknowns(k)) = continuous
        end do
        do k = g%t%leaves, g%t%slots - 1
            node = g%t%nodes(:, k)
            call enclose(node(1), g%values(node(2)), g%values(node(3)), g%values(node(4)), &
                         [g%grades(node(2)), g%grades(node(3)), g%grades(node(4))], g%values(k), &
                         g%grades(k))
        end do
        grade = continuous
        do k = 1, g%t%m
            f(k) = g%values(g%t%outputs(k))
            grade = min(grade, g%grades(g%t%outputs(k)))
        end do
    end subroutine enclose_values

    !> In the order of the pattern, over the box of the last `enclose_values`.
    pure subroutine enclose_jacobian(g, entries)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(out) :: entries(:)
        type(interval) :: weight
        integer(ip) :: row, run, k, operand, node(4)

        do k = g%t%leaves, g%t%slots - 1
            node = g%t%nodes(:, k)
            call enclose_slopes(node(1), g%values(node(2)), g%values(node(3)), g%values(node(4)), &
                                g%values(k), g%slopes(:, k))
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

    !> Narrow x, and lose no root. If there is none, some entry of x is left empty.
    pure subroutine contract(g, x)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(inout) :: x(:)
        type(interval) :: f(g%t%m), a, b, c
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
            if (is_empty(g%values(k))) then
                x(1) = empty
                return
            end if
            if (k < g%t%leaves) cycle
            node = g%t%nodes(:, k)
            a = g%values(node(2))
            b = g%values(node(3))
            c = g%values(node(4))
            if (node(1) >= op_less .and. node(1) <= op_select) then
                call narrow_choice(g, node, g%values(k), a, b, c)
                cycle
            end if
            if (.not. (is_empty(a) .or. is_empty(b))) then
              call narrow_operands(node(1), g%values(k), a, b)
            end if
            call narrow(g, node(2), a)
            call narrow(g, node(3), b)
        end do
        do k = 1, g%t%n
            x(k) = g%values(g%t%unknowns(k))
        end do
    end subroutine contract

    pure subroutine narrow(g, slot, to)
        type(boxed_tape), intent(inout) :: g
        integer(ip), intent(in) :: slot
        type(interval), intent(in) :: to

        g%values(slot) = meet(g%values(slot), to)
        g%is_needed(slot) = .true.
    end subroutine narrow

    !> A side that may not be taken need not be defined, and nor need what is compared in vain.
    pure subroutine narrow_choice(g, node, z, a, b, c)
        type(boxed_tape), intent(inout) :: g
        integer(ip), intent(in) :: node(4)
        type(interval), value, intent(in) :: z, a, b, c

        if (node(1) == op_select) then
            call narrow(g, node(4), c)
            if (is_zero(c) .or. is_empty(meet(a, z))) then
                call narrow(g, node(3), z)
                call narrow(g, node(4), zero)
            else if (.not. has(c, 0.0_wp) .or. is_empty(meet(b, z))) then
                call narrow(g, node(2), z)
                if (node(4) < g%t%leaves) return
                if (any(g%t%nodes(1, node(4)) == [op_less, op_less_equal])) then
                  call narrow(g, node(4), one)
                end if
            end if
        else if (node(1) <= op_less_equal .and. z%lo > 0) then
            call narrow(g, node(2), interval(-infinity, b%hi))
            call narrow(g, node(3), interval(a%lo, infinity))
        else if (node(1) <= op_less_equal .and. z%hi < 1) then
            if (min(g%grades(node(2)), g%grades(node(3))) == partial) return
            call narrow(g, node(2), interval(b%lo, infinity))
            call narrow(g, node(3), interval(-infinity, a%hi))
        end if
    end subroutine narrow_choice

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
