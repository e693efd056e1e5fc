!> Each operator over intervals: an enclosure of its values where it is defined, and of its slopes.
module hompack_enclosures
    use hompack_constants, only: ip, roundoff, wp
    use hompack_intervals, only: empty, entire, has, hull, infinity, interval, is_empty, is_zero, &
        magnitude, meet, operator(*), operator(+), operator(-), operator(/), point, reciprocal, &
        square, widened
    use hompack_operators, only: is_binary, monotones, op_about, op_abs, op_acos, op_acosh, &
        op_asin, op_asinh, op_atan, op_atan2, op_atanh, op_cbrt, op_cos, op_cosh, op_divide, &
        op_erf, op_erfc, op_exp, op_expit, op_expm1, op_floor, op_floor_divide, op_hypot, op_join, &
        op_lgamma, op_log, op_log10, op_log1p, op_log2, op_max, op_min, op_minus, op_mod, &
        op_negate, op_plus, op_power, op_rint, op_select, op_sin, op_sinh, op_sqrt, op_tan, &
        op_tanh, op_times, op_whole_power, pi, value_of
    use hompack_special, only: digamma
    implicit none (type, external)
    private
    public :: absolute, continuous, defined, enclose, enclose_slopes, is_whole, may_have, &
        nonnegative
    public :: of, one, partial, pi_enclosure, power_of, whole_power_of, zero

    ! How a value behaves on the whole box: it may be undefined in part, or jump, or do neither.
    integer(ip), parameter :: partial = 0, defined = 1, continuous = 2

    type(interval), parameter :: zero = interval(0, 0), one = interval(1, 1), unit = interval(-1, 1)
    type(interval), parameter :: nonnegative = interval(0, infinity)
    type(interval), parameter :: pi_enclosure = interval(pi, nearest(pi, 1.0_wp))

contains

    !> Any operator but a comparison or a selection, with a grade for that operator alone.
    pure subroutine enclose(op, a, b, z, grade)
        integer(ip), intent(in) :: op
        type(interval), intent(in) :: a, b
        type(interval), intent(out) :: z
        integer(ip), intent(out) :: grade

        grade = continuous
        if (is_empty(a) .or. is_empty(b)) then
            z = empty
        else if (is_binary(op)) then
            call enclose_binary(op, a, b, z, grade)
        else
            z = of(op, a)
            grade = grade_of(op, a, z)
        end if
        if (is_empty(z)) grade = partial
    end subroutine enclose

    pure subroutine enclose_binary(op, a, b, z, grade)
        integer(ip), intent(in) :: op
        type(interval), intent(in) :: a, b
        type(interval), intent(out) :: z
        integer(ip), intent(inout) :: grade

        select case (op)
        case (op_plus); z = a + b
        case (op_minus); z = a - b
        case (op_times); z = a * b
        case (op_divide)
            z = a / b
            if (has(b, 0.0_wp)) grade = partial
        case (op_whole_power, op_power)
            z = power_of(a, b)
            if (is_whole(b) .and. (b%lo >= 0 .or. .not. has(a, 0.0_wp))) return
            if (a%lo < 0 .or. (a%lo <= 0 .and. b%lo <= 0) .or. is_whole(b)) grade = partial
        case (op_atan2)
            z = hull(widened(atan2(a%lo, b%lo), atan2(a%lo, b%hi)), &
                     widened(atan2(a%hi, b%lo), atan2(a%hi, b%hi)))
            if (has(a, 0.0_wp) .and. b%lo <= 0) then
                z = hull(pi_enclosure, -pi_enclosure)
                grade = min(grade, defined)
            end if
        case (op_min); z = interval(min(a%lo, b%lo), min(a%hi, b%hi))
        case (op_max); z = interval(max(a%lo, b%lo), max(a%hi, b%hi))
        case (op_hypot); z = hypotenuse(absolute(a), absolute(b))
        case (op_about); z = a + b * unit
        case default
            z = of(op_floor, a / b)
            if (z%lo < z%hi) grade = defined
            if (has(b, 0.0_wp)) grade = partial
            if (op == op_mod .and. .not. is_empty(z)) z = meet(a - z * b, hull(zero, b))
        end select
    end subroutine enclose_binary

    pure type(interval) function hypotenuse(a, b) result(z)
        type(interval), intent(in) :: a, b

        z = meet(nonnegative, widened(hypot(a%lo, b%lo), hypot(a%hi, b%hi)))
    end function hypotenuse

    !> An operator of one operand.
    pure type(interval) function of(op, a) result(z)
        integer(ip), intent(in) :: op
        type(interval), intent(in) :: a
        type(interval) :: x
        real(wp) :: shift

        z = empty
        if (is_empty(a)) return
        select case (op)
        case (op_negate); z = -a
        case (op_abs); z = absolute(a)
        case (op_floor, op_rint); z = interval(at(op, a%lo), at(op, a%hi))
        case (op_sin, op_cos)
            z = unit
            if (.not. a%hi - a%lo < 7) return
            shift = merge(0.25_wp, 0.0_wp, op == op_sin)
            z = meet(unit, widened(at(op, a%lo), at(op, a%hi)))
            if (may_have(a, 2 * pi, shift)) z%hi = 1
            if (may_have(a, 2 * pi, shift + 0.5_wp)) z%lo = -1
        case (op_tan)
            z = entire
            if (.not. may_have(a, pi, 0.5_wp)) z = widened(tan(a%lo), tan(a%hi))
        case (op_cosh)
            x = absolute(a)
            z = meet(interval(1, infinity), widened(cosh(x%lo), cosh(x%hi)))
        case (op_lgamma); z = log_gamma_of(a)
        case default
            x = meet(a, unbounded(monotones(op)%domain))
            if (is_empty(x)) return
            if (.not. monotones(op)%is_closed) then
                if (x%hi <= monotones(op)%domain(1)) return
                if (op == op_atanh .and. x%lo >= 1) return
            end if
            z = meet(unbounded(monotones(op)%range), widened(at(op, x%lo), at(op, x%hi)))
            ! A box's commonest ends must stay exact, or the next function's domain is in doubt.
            if (abs(at(op, 0.0_wp)) <= 0) then
                if (x%lo >= 0) z%lo = max(z%lo, 0.0_wp)
                if (x%hi <= 0) z%hi = min(z%hi, 0.0_wp)
            end if
        end select
    end function of

    pure integer(ip) function grade_of(op, a, z) result(grade)
        integer(ip), intent(in) :: op
        type(interval), intent(in) :: a, z
        type(interval) :: domain

        grade = continuous
        select case (op)
        case (op_floor, op_rint); if (z%lo < z%hi) grade = defined
        case (op_tan); if (may_have(a, pi, 0.5_wp)) grade = partial
        case (op_lgamma); if (a%lo <= 0) grade = partial
        case (op_sqrt:op_log2)
            domain = unbounded(monotones(op)%domain)
            if (a%lo < domain%lo .or. a%hi > domain%hi) grade = partial
            if (.not. monotones(op)%is_closed) then
                if (a%lo <= domain%lo .or. (op == op_atanh .and. a%hi >= 1)) grade = partial
            end if
        case default
        end select
    end function grade_of

    pure real(wp) function at(op, x)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: x

        at = value_of(op, x, x, x)
    end function at

    pure type(interval) function unbounded(ends) result(z)
        real(wp), intent(in) :: ends(2)

        z = entire
        if (ends(1) > -huge(1.0_wp)) z%lo = ends(1)
        if (ends(2) < huge(1.0_wp)) z%hi = ends(2)
    end function unbounded

    pure type(interval) function absolute(a)
        type(interval), intent(in) :: a

        absolute = interval(max(a%lo, -a%hi, 0.0_wp), magnitude(a))
    end function absolute

    !> Whether a may hold (k + shift) period for some whole k. In doubt, it may.
    pure logical function may_have(a, period, shift)
        type(interval), intent(in) :: a
        real(wp), intent(in) :: period, shift
        real(wp) :: slack

        slack = 8 * roundoff * (magnitude(a) / period + 1)
        may_have = .true.
        if (slack < 0.5_wp) may_have = at(op_floor, a%hi / period - shift + slack) &
            >= a%lo / period - shift - slack
    end function may_have

    pure logical function is_whole(b)
        type(interval), intent(in) :: b

        is_whole = b%lo >= b%hi .and. abs(b%lo - aint(b%lo)) <= 0 .and. abs(b%lo) < 1.0e9_wp
    end function is_whole

    pure recursive type(interval) function whole_power_of(a, k) result(z)
        type(interval), intent(in) :: a
        real(wp), intent(in) :: k

        if (k < 0) then
            z = empty
            if (.not. is_zero(a)) z = reciprocal(whole_power_of(a, -k))
        else if (k < 2) then
            z = merge(a, one, k > 0)
        else if (k < 3) then
            z = square(a)
        else
            z = merge(absolute(a), a, mod(int(k), 2) == 0)
            z = meet(widened(z%lo**k, z%hi**k), &
                     interval(merge(0.0_wp, -infinity, z%lo >= 0), &
                              merge(0.0_wp, infinity, z%hi <= 0)))
        end if
    end function whole_power_of

    pure type(interval) function power_of(a, b) result(z)
        type(interval), intent(in) :: a, b

        if (is_whole(b)) then
            z = whole_power_of(a, b%lo)
        else if (a%lo < 0 .and. at(op_floor, b%hi) >= b%lo) then
            z = entire  ! a negative number has its whole powers
        else
            z = empty
            if (a%hi > 0) z = of(op_exp, b * of(op_log, a))
            if (has(a, 0.0_wp) .and. b%hi > 0) z = hull(z, zero)
            if (has(a, 0.0_wp) .and. has(b, 0.0_wp)) z = hull(z, one)
        end if
    end function power_of

    !> It is convex for x > 0, with its least value at 1.46. Nothing is claimed of the rest.
    pure type(interval) function log_gamma_of(a) result(z)
        type(interval), intent(in) :: a

        z = entire
        if (a%lo < 0) return
        z = widened(log_gamma(a%lo), log_gamma(a%hi)) + interval(-8 * roundoff, 8 * roundoff)
        if (a%lo < 1.461632145_wp .and. a%hi > 1.461632144_wp) z%lo = -0.12148629053585_wp
    end function log_gamma_of

    !> Of all difference quotients by the first two operands, where z encloses a continuous value.
    pure subroutine enclose_slopes(op, a, b, c, z, d)
        integer(ip), intent(in) :: op
        type(interval), intent(in) :: a, b, c, z
        type(interval), intent(out) :: d(2)
        type(interval), parameter :: either = interval(0, 1), two = interval(2, 2)
        type(interval) :: root_pi

        d = zero
        if (op == op_select .or. op == op_join) then
            if (.not. is_zero(c)) d(1) = merge(either, one, has(c, 0.0_wp))
            if (has(c, 0.0_wp)) d(2) = merge(one, either, is_zero(c))
            return
        end if
        if (is_empty(a) .or. is_empty(b) .or. is_empty(z)) return
        select case (op)
        case (op_plus); d = one
        case (op_minus); d = [one, -one]
        case (op_times); d = [b, a]
        case (op_divide); d = [reciprocal(b), -(z / b)]
        case (op_whole_power); d(1) = times(b, whole_power_of(a, b%lo - 1))
        case (op_power)
            d(1) = times(b, power_of(a, merge(point(b%lo - 1), b - one, is_whole(b))))
            d(2) = merge(times(z, of(op_log, a)), entire, a%lo > 0)
        case (op_atan2); d = [b, -a] / (square(a) + square(b))
        case (op_min, op_max)
            d = either
            if (a%hi < b%lo) d = merge([one, zero], [zero, one], op == op_min)
            if (b%hi < a%lo) d = merge([zero, one], [one, zero], op == op_min)
        case (op_negate); d(1) = -one
        case (op_abs); d(1) = interval(merge(1, -1, a%lo > 0), merge(-1, 1, a%hi < 0))
        case (op_sin); d(1) = of(op_cos, a)
        case (op_cos); d(1) = -of(op_sin, a)
        case (op_tan); d(1) = one + square(z)
        case (op_cosh); d(1) = of(op_sinh, a)
        case (op_lgamma)
            d(1) = entire
            if (a%lo > 0) d(1) = widened(digamma(a%lo), digamma(a%hi)) + point(1.0e-13_wp) * unit
        case (op_sqrt); d(1) = reciprocal(two * z)
        case (op_cbrt); d(1) = reciprocal(point(3.0_wp) * square(z))
        case (op_exp); d(1) = z
        case (op_expm1); d(1) = of(op_exp, a)
        case (op_log); d(1) = reciprocal(a)
        case (op_log1p); d(1) = reciprocal(one + a)
        case (op_log10); d(1) = reciprocal(a * of(op_log, point(10.0_wp)))
        case (op_asin); d(1) = over_root(one - square(a))
        case (op_acos); d(1) = -over_root(one - square(a))
        case (op_atan); d(1) = reciprocal(one + square(a))
        case (op_sinh); d(1) = of(op_cosh, a)
        case (op_tanh); d(1) = reciprocal(square(of(op_cosh, a)))
        case (op_asinh); d(1) = over_root(one + square(a))
        case (op_acosh); d(1) = over_root(square(a) - one)
        case (op_atanh); d(1) = reciprocal(one - square(a))
        case (op_erf, op_erfc)
            root_pi = of(op_sqrt, pi_enclosure)
            d(1) = merge(two, -two, op == op_erf) / root_pi * of(op_exp, -square(a))
        case (op_expit); d(1) = reciprocal(two + two * of(op_cosh, a))
        case (op_log2); d(1) = reciprocal(a * of(op_log, two))
        case (op_hypot); d = merge(unit, meet(unit, [a, b] / z), has(z, 0.0_wp))
        case (op_mod); d = [one, -of(op_floor, a / b)]
        case (op_about); d(1) = one
        case default
        end select
        d = merge(entire, d, is_empty(d))
    end subroutine enclose_slopes

    pure type(interval) function times(a, b)
        type(interval), intent(in) :: a, b

        times = entire
        if (.not. is_empty(b)) times = a * b
    end function times

    pure type(interval) function over_root(a) result(z)
        type(interval), intent(in) :: a

        z = entire
        if (a%hi > 0) z = reciprocal(of(op_sqrt, a))
    end function over_root
end module hompack_enclosures
