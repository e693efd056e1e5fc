!> The one table of operators, which real, interval and complex evaluation all read.
!>
!> Every other function is recorded as a combination of these. An undefined value is NaN.
!> Stored tapes hold these numbers, so new operators go at the end.
module hompack_operators
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan, ieee_quiet_nan, ieee_value
    use hompack_constants, only: ip, wp
    use hompack_special, only: cbrt, digamma, expm1, log1p, log2, rint
    implicit none (type, external)
    public
    private :: cbrt, digamma, expm1, ieee_is_nan, ieee_quiet_nan, ieee_value, ip, log1p, log2
    private :: rint, wp

    ! Two operands. The exponent of a whole power is a constant.
    integer(ip), parameter :: op_plus = 1, op_minus = 2, op_times = 3, op_divide = 4
    integer(ip), parameter :: op_whole_power = 5, op_power = 6, op_atan2 = 7, op_min = 8, op_max = 9
    ! Comparisons give 1 or 0, and as in Python are false of NaN.
    integer(ip), parameter :: op_less = 10, op_less_equal = 11, op_equal = 12
    ! The first operand if the third is not 0, and otherwise the second.
    integer(ip), parameter :: op_select = 13
    ! One operand.
    integer(ip), parameter :: op_negate = 14, op_abs = 15, op_floor = 16, op_rint = 17
    integer(ip), parameter :: op_sin = 18, op_cos = 19, op_tan = 20, op_cosh = 21, op_lgamma = 22
    ! One operand, and monotone.
    integer(ip), parameter :: op_sqrt = 23, op_cbrt = 24, op_exp = 25, op_expm1 = 26, op_log = 27
    integer(ip), parameter :: op_log1p = 28, op_log10 = 29, op_asin = 30, op_acos = 31, op_atan = 32
    integer(ip), parameter :: op_sinh = 33, op_tanh = 34, op_asinh = 35, op_acosh = 36
    integer(ip), parameter :: op_atanh = 37, op_erf = 38, op_erfc = 39, op_expit = 40
    integer(ip), parameter :: op_log2 = 41
    ! One operand. What is unknown is NaN as a float, but a proof takes it to be anything at all.
    integer(ip), parameter :: op_is_nan = 42, op_unknown = 43
    ! Two operands. The remainder and the quotient are Python's.
    integer(ip), parameter :: op_hypot = 44, op_mod = 45, op_floor_divide = 46
    ! A constant that no float holds. It is within the second operand of the first.
    integer(ip), parameter :: op_about = 47
    ! A selection whose two sides are known to agree where its condition changes.
    integer(ip), parameter :: op_join = 48

    real(wp), parameter :: pi = acos(-1.0_wp)
    real(wp), parameter, private :: far = huge(1.0_wp)

    !> What is known of a monotone function. A bound of +-huge stands for none.
    type :: monotone
        real(wp) :: domain(2), range(2)
        logical :: is_closed  !! whether the domain has its ends
        logical :: rises
        integer(ip) :: inverse  !! or 0
    end type monotone

    type(monotone), parameter :: monotones(op_sqrt:op_log2) = [ &
        monotone([0.0_wp, far], [0.0_wp, far], .true., .true., 0), &
        monotone([-far, far], [-far, far], .true., .true., 0), &
        monotone([-far, far], [0.0_wp, far], .true., .true., op_log), &
        monotone([-far, far], [-1.0_wp, far], .true., .true., op_log1p), &
        monotone([0.0_wp, far], [-far, far], .false., .true., op_exp), &
        monotone([-1.0_wp, far], [-far, far], .false., .true., op_expm1), &
        monotone([0.0_wp, far], [-far, far], .false., .true., 0), &
        monotone([-1.0_wp, 1.0_wp], [-2.0_wp, 2.0_wp], .true., .true., op_sin), &
        monotone([-1.0_wp, 1.0_wp], [0.0_wp, 4.0_wp], .true., .false., op_cos), &
        monotone([-far, far], [-2.0_wp, 2.0_wp], .true., .true., op_tan), &
        monotone([-far, far], [-far, far], .true., .true., op_asinh), &
        monotone([-far, far], [-1.0_wp, 1.0_wp], .true., .true., op_atanh), &
        monotone([-far, far], [-far, far], .true., .true., op_sinh), &
        monotone([1.0_wp, far], [0.0_wp, far], .true., .true., op_cosh), &
        monotone([-1.0_wp, 1.0_wp], [-far, far], .false., .true., op_tanh), &
        monotone([-far, far], [-1.0_wp, 1.0_wp], .true., .true., 0), &
        monotone([-far, far], [0.0_wp, 2.0_wp], .true., .false., 0), &
        monotone([-far, far], [0.0_wp, 1.0_wp], .true., .true., 0), &
        monotone([0.0_wp, far], [-far, far], .false., .true., 0)]

contains

    pure logical function is_binary(op)
        integer(ip), intent(in) :: op

        is_binary = op < op_select .or. (op >= op_hypot .and. op <= op_about)
    end function is_binary

    pure real(wp) function value_of(op, a, b, c) result(v)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: a, b, c

        select case (op)
        case (op_plus); v = a + b
        case (op_minus); v = a - b
        case (op_times); v = a * b
        case (op_divide); v = a / b
        case (op_whole_power); v = whole_power(a, b)
        case (op_power); v = a**b
        case (op_atan2); v = atan2(a, b)
        case (op_min); v = merge(a, b, a <= b .or. ieee_is_nan(a))
        case (op_max); v = merge(a, b, a >= b .or. ieee_is_nan(a))
        case (op_less); v = merge(1, 0, a < b)
        case (op_less_equal); v = merge(1, 0, a <= b)
        case (op_equal); v = merge(1, 0, a <= b .and. a >= b)
        case (op_select, op_join); v = merge(c, merge(a, b, abs(c) > 0), ieee_is_nan(c))
        case (op_negate); v = -a
        case (op_abs); v = abs(a)
        case (op_floor); v = aint(a) - merge(1, 0, aint(a) > a)
        case (op_rint); v = rint(a)
        case (op_sin); v = sin(a)
        case (op_cos); v = cos(a)
        case (op_tan); v = tan(a)
        case (op_cosh); v = cosh(a)
        case (op_lgamma); v = log_gamma(a)
        case (op_sqrt); v = sqrt(a)
        case (op_cbrt); v = cbrt(a)
        case (op_exp); v = exp(a)
        case (op_expm1); v = expm1(a)
        case (op_log); v = log(a)
        case (op_log1p); v = log1p(a)
        case (op_log10); v = log10(a)
        case (op_asin); v = asin(a)
        case (op_acos); v = acos(a)
        case (op_atan); v = atan(a)
        case (op_sinh); v = sinh(a)
        case (op_tanh); v = tanh(a)
        case (op_asinh); v = asinh(a)
        case (op_acosh); v = acosh(a)
        case (op_atanh); v = atanh(a)
        case (op_erf); v = erf(a)
        case (op_erfc); v = erfc(a)
        case (op_expit); v = expit(a)
        case (op_log2); v = log2(a)
        case (op_is_nan); v = merge(1, 0, ieee_is_nan(a))
        case (op_hypot); v = hypot(a, b)
        case (op_mod); v = modulo(a, b)
        case (op_floor_divide); v = floor_quotient(a, b)
        case (op_about); v = a
        case default; v = ieee_value(v, ieee_quiet_nan)
        end select
    end function value_of

    !> The derivatives by the first two operands, where the value is v.
    pure subroutine find_slopes(op, a, b, c, v, d)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: a, b, c, v
        real(wp), intent(out) :: d(2)

        d = 0
        select case (op)
        case (op_plus); d = [1, 1]
        case (op_minus); d = [1, -1]
        case (op_times); d = [b, a]
        case (op_divide); d = [1 / b, -v / b]
        case (op_whole_power); d(1) = b * whole_power(a, b - 1)
        case (op_power)
            if (abs(b) > 0) d(1) = b * a**(b - 1)
            if (a > 0 .and. .not. abs(v) <= 0) d(2) = v * log(a)
        case (op_atan2); d = [b, -a] / hypot(a, b) / hypot(a, b)
        case (op_min); d(merge(1, 2, a <= b)) = 1
        case (op_max); d(merge(1, 2, a >= b)) = 1
        case (op_select, op_join); d(merge(1, 2, abs(c) > 0)) = 1
        case (op_negate); d(1) = -1
        case (op_abs); d(1) = sign(1.0_wp, a)
        case (op_sin); d(1) = cos(a)
        case (op_cos); d(1) = -sin(a)
        case (op_tan); d(1) = 1 + v**2
        case (op_cosh); d(1) = sinh(a)
        case (op_lgamma); d(1) = digamma(a)
        case (op_sqrt); d(1) = 0.5_wp / v
        case (op_cbrt); d(1) = 1 / (3 * v**2)
        case (op_exp); d(1) = v
        case (op_expm1); d(1) = exp(a)
        case (op_log); d(1) = 1 / a
        case (op_log1p); d(1) = 1 / (1 + a)
        case (op_log10); d(1) = 1 / (a * log(10.0_wp))
        case (op_asin); d(1) = 1 / sqrt((1 - a) * (1 + a))
        case (op_acos); d(1) = -1 / sqrt((1 - a) * (1 + a))
        case (op_atan); d(1) = 1 / (1 + a**2)
        case (op_sinh); d(1) = cosh(a)
        case (op_tanh); d(1) = 1 / cosh(a)**2
        case (op_asinh); d(1) = 1 / hypot(1.0_wp, a)
        case (op_acosh); d(1) = 1 / sqrt((a - 1) * (a + 1))
        case (op_atanh); d(1) = 1 / ((1 - a) * (1 + a))
        case (op_erf); d(1) = 2 / sqrt(pi) * exp(-a**2)
        case (op_erfc); d(1) = -2 / sqrt(pi) * exp(-a**2)
        case (op_expit); d(1) = v * expit(-a)
        case (op_log2); d(1) = 1 / (a * log(2.0_wp))
        case (op_hypot); d = [a, b] / v
        case (op_mod); d = [1.0_wp, -floor_quotient(a, b)]
        case (op_about); d(1) = 1
        case default
        end select
    end subroutine find_slopes

    !> Most powers are squares and cubes, for which the library's function is slow.
    pure real(wp) function whole_power(a, b) result(v)
        real(wp), intent(in) :: a, b

        select case (int(b))
        case (1); v = a
        case (2); v = a * a
        case (3); v = a * a * a
        case default; v = a**b
        end select
    end function whole_power

    !> The floor of the exact quotient, which that of the rounded one may not be.
    pure real(wp) function floor_quotient(a, b) result(v)
        real(wp), intent(in) :: a, b
        real(wp) :: rest

        v = a / b
        if (abs(b) <= 0) return
        rest = mod(a, b)
        v = sign(anint((a - rest) / b) - merge(1, 0, abs(rest) > 0 &
                                             .and. (rest < 0 .neqv. b < 0)), v)
    end function floor_quotient

    pure real(wp) function expit(a)
        real(wp), intent(in) :: a

        expit = exp(min(a, 0.0_wp)) / (1 + exp(-abs(a)))
    end function expit
end module hompack_operators
