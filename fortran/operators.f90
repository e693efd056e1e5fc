!> The operators of an algebraic expression: each one's value, and its slopes.
!>
!> The numbers are those of the .nl format (Gay, Writing .nl Files, 2005).
module hompack_operators
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan, ieee_quiet_nan, ieee_value
    use hompack_constants, only: ip, wp
    implicit none (type, external)
    private
    public :: binary_slopes, binary_value, unary_slope, unary_value
    public :: op_constant, op_defined, op_if, op_max, op_min, op_sum, op_variable

    integer(ip), parameter :: op_constant = 100, op_variable = 101, op_defined = 102
    integer(ip), parameter :: op_plus = 0, op_minus = 1, op_times = 2, op_divide = 3
    integer(ip), parameter :: op_remainder = 4, op_power = 5, op_excess = 6, op_min = 11
    integer(ip), parameter :: op_max = 12, op_floor = 13, op_ceil = 14, op_abs = 15
    integer(ip), parameter :: op_negate = 16, op_or = 20, op_and = 21, op_lt = 22, op_le = 23
    integer(ip), parameter :: op_eq = 24, op_ge = 28, op_gt = 29, op_ne = 30, op_not = 34
    integer(ip), parameter :: op_if = 35, op_tanh = 37, op_tan = 38, op_sqrt = 39, op_sinh = 40
    integer(ip), parameter :: op_sin = 41, op_log10 = 42, op_log = 43, op_exp = 44, op_cosh = 45
    integer(ip), parameter :: op_cos = 46, op_atanh = 47, op_atan2 = 48, op_atan = 49
    integer(ip), parameter :: op_asinh = 50, op_asin = 51, op_acosh = 52, op_acos = 53
    integer(ip), parameter :: op_sum = 54, op_quotient = 55, op_precision = 56, op_round = 57
    integer(ip), parameter :: op_trunc = 58

contains

    pure real(wp) function unary_value(op, a) result(v)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: a

        select case (op)
        case (op_negate); v = -a
        case (op_floor); v = aint(a) - merge(1, 0, aint(a) > a)
        case (op_ceil); v = aint(a) + merge(1, 0, aint(a) < a)
        case (op_not); v = truth(.not. abs(a) > 0, a)
        case (op_abs); v = abs(a)
        case (op_sqrt); v = sqrt(a)
        case (op_exp); v = exp(a)
        case (op_log); v = log(a)
        case (op_log10); v = log10(a)
        case (op_sin); v = sin(a)
        case (op_cos); v = cos(a)
        case (op_tan); v = tan(a)
        case (op_asin); v = asin(a)
        case (op_acos); v = acos(a)
        case (op_atan); v = atan(a)
        case (op_sinh); v = sinh(a)
        case (op_cosh); v = cosh(a)
        case (op_tanh); v = tanh(a)
        case (op_asinh); v = asinh(a)
        case (op_acosh); v = acosh(a)
        case (op_atanh); v = atanh(a)
        case default; v = ieee_value(v, ieee_quiet_nan)
        end select
    end function unary_value

    pure real(wp) function unary_slope(op, a, v) result(slope)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: a, v  !! the operand and the value

        select case (op)
        case (op_negate); slope = -1
        case (op_abs); slope = sign(1.0_wp, a)
        case (op_sqrt); slope = 0.5_wp / v
        case (op_exp); slope = v
        case (op_log); slope = 1 / a
        case (op_log10); slope = 1 / (a * log(10.0_wp))
        case (op_sin); slope = cos(a)
        case (op_cos); slope = -sin(a)
        case (op_tan); slope = 1 + v**2
        case (op_asin); slope = 1 / sqrt((1 - a) * (1 + a))
        case (op_acos); slope = -1 / sqrt((1 - a) * (1 + a))
        case (op_atan); slope = 1 / (1 + a**2)
        case (op_sinh); slope = cosh(a)
        case (op_cosh); slope = sinh(a)
        case (op_tanh); slope = 1 / cosh(a)**2
        case (op_asinh); slope = 1 / hypot(1.0_wp, a)
        case (op_acosh); slope = 1 / sqrt((a - 1) * (a + 1))
        case (op_atanh); slope = 1 / ((1 - a) * (1 + a))
        case default; slope = 0
        end select
    end function unary_slope

    pure real(wp) function binary_value(op, a, b) result(v)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: a, b

        select case (op)
        case (op_plus); v = a + b
        case (op_minus); v = a - b
        case (op_times); v = a * b
        case (op_divide); v = a / b
        case (op_remainder); v = mod(a, b)
        case (op_quotient); v = aint(a / b)
        case (op_power); v = power(a, b)
        case (op_excess); v = merge(0.0_wp, a - b, a < b)
        case (op_atan2); v = atan2(a, b)
        case (op_round); v = anint(a * 10**aint(b)) / 10**aint(b)
        case (op_trunc); v = aint(a * 10**aint(b)) / 10**aint(b)
        case (op_precision); v = to_significant_digits(a, b)
        case (op_lt); v = truth(a < b, abs(a) + abs(b))
        case (op_le); v = truth(a <= b, abs(a) + abs(b))
        case (op_ge); v = truth(a >= b, abs(a) + abs(b))
        case (op_gt); v = truth(a > b, abs(a) + abs(b))
        case (op_eq); v = truth(a <= b .and. a >= b, abs(a) + abs(b))
        case (op_ne); v = truth(a < b .or. a > b, abs(a) + abs(b))
        ! The second operand may be undefined where the first decides.
        case (op_or); v = merge(1.0_wp, truth(abs(b) > 0, a + b), abs(a) > 0)
        case (op_and); v = merge(0.0_wp, truth(abs(b) > 0, abs(a) + b), abs(a) <= 0)
        case default; v = ieee_value(v, ieee_quiet_nan)
        end select
    end function binary_value

    pure function binary_slopes(op, a, b, v) result(slopes)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: a, b, v  !! the operands and the value
        real(wp) :: slopes(2)

        slopes = 0
        select case (op)
        case (op_plus); slopes = [1, 1]
        case (op_minus); slopes = [1, -1]
        case (op_times); slopes = [b, a]
        case (op_divide); slopes = [1 / b, -v / b]
        case (op_remainder); slopes = [1.0_wp, -aint(a / b)]
        case (op_excess); if (a > b) slopes = [1, -1]
        case (op_atan2); slopes = [b, -a] / (a**2 + b**2)
        case (op_power)
            if (abs(b) > 0) slopes(1) = b * power(a, b - 1)
            if (a > 0) slopes(2) = v * log(a)
        case default
        end select
    end function binary_slopes

    !> Most powers are squares, for which the library's function is slow.
    pure real(wp) function power(a, b)
        real(wp), intent(in) :: a, b

        if (abs(b - 2) <= 0) then
            power = a * a
        else if (abs(b - 1) <= 0) then
            power = a
        else
            power = a**b
        end if
    end function power

    pure real(wp) function to_significant_digits(a, count) result(v)
        real(wp), intent(in) :: a, count
        real(wp) :: shift

        v = a
        if (.not. abs(a) > 0) return
        shift = 10**(aint(count) - 1 - unary_value(op_floor, log10(abs(a))))
        v = anint(a * shift) / shift
    end function to_significant_digits

    !> 1 or 0, or NaN if what was compared is undefined.
    pure real(wp) function truth(holds, compared)
        logical, intent(in) :: holds
        real(wp), intent(in) :: compared

        truth = merge(1, 0, holds)
        if (ieee_is_nan(compared)) truth = compared
    end function truth
end module hompack_operators
