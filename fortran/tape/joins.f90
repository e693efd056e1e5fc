!> Slopes where the chain rule does not hold as it stands: at a tie, or at an infinite slope.
!>
!> Every tie is broken as it would be a little way along one direction (Nesterov, Lexicographic
!> Differentiation of Nonsmooth Functions, 2005), so that all the slopes are those of one piece. If
!> F has a derivative, it is that piece's. Where 0 times infinity hides it, the slopes are NaN.
module hompack_joins
    use, intrinsic :: ieee_arithmetic, only: ieee_is_finite, ieee_is_nan, ieee_quiet_nan, ieee_value
    use hompack_constants, only: ip, wp
    use hompack_operators, only: find_slopes, op_about, op_abs, op_atanh, op_cbrt, op_divide, &
        op_equal, op_floor, op_floor_divide, op_hypot, op_is_nan, op_join, op_less, &
        op_less_equal, op_lgamma, op_log, op_log10, op_log2, op_max, op_min, op_minus, op_mod, &
        op_plus, op_power, op_rint, op_select, op_sqrt, op_times, op_whole_power, value_of
    implicit none (type, external)
    private
    public :: find_slopes_along, germ, is_tie, still

    !> A value at x + t d, as t falls to 0.
    type :: germ
        real(wp) :: limit
        real(wp) :: rate  !! its derivative by t
        real(wp) :: order  !! it changes by no more than t to this power; 0 at a pole
    end type germ

    real(wp), parameter :: still = 1.0e30_wp  ! the order of what does not change
    real(wp), parameter :: lost = -1  ! and of what follows from a tie that could not be broken

contains

    pure logical function is_tie(op, a, b, v)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: a, b, v

        select case (op)
        case (op_min:op_equal); is_tie = is_zero(a - b)
        case (op_abs, op_mod, op_hypot); is_tie = is_zero(v)
        case (op_floor); is_tie = is_zero(a - v)
        case default; is_tie = .false.
        end select
    end function is_tie

    !> The germs of the leaves are given.
    pure subroutine find_slopes_along(nodes, leaves, slots, germs, slopes)
        integer(ip), intent(in) :: leaves, slots, nodes(4, leaves:slots - 1)
        type(germ), intent(inout) :: germs(0:slots - 1)
        real(wp), intent(inout) :: slopes(2, 0:slots - 1)
        type(germ) :: a, b, z
        real(wp) :: c, d(2), remainder, nan
        integer(ip) :: k, op

        nan = ieee_value(nan, ieee_quiet_nan)
        do k = leaves, slots - 1
            op = nodes(1, k)
            a = germs(nodes(2, k))
            b = germs(nodes(3, k))
            c = germs(nodes(4, k))%limit
            if (op == op_join .and. ieee_is_nan(c)) c = 1  ! either side will do
            z%limit = value_of(op, a%limit, b%limit, c)
            call find_slopes(op, a%limit, b%limit, c, z%limit, d)
            if (is_tie(op, a%limit, b%limit, z%limit)) call break_tie(op, a, b, z%limit, d)
            if (is_lost(op, a, b, germs(nodes(4, k)), z%limit)) then
                germs(k) = germ(nan, nan, lost)
                slopes(:, k) = merge(nan, d, op == op_join .or. &
                                     (op >= op_min .and. op <= op_select))
                cycle
            end if
            call find_orders(op, a, b, z%limit, d, z%order, remainder)
            if (remainder <= 1) d = nan
            if (min(a%order, b%order) >= still .and. abs(d(1)) > huge(c)) d = 0
            z%rate = product_of(d(1), a%rate) + product_of(d(2), b%rate)
            ! A length can only grow from 0, though its square has no rate there.
            if (op == op_sqrt .and. is_zero(z%limit) .and. z%order < still) z%rate = huge(c)
            germs(k) = z
            slopes(:, k) = d
        end do
    end subroutine find_slopes_along

    !> NaN alone would not show it, since comparing NaN gives a number.
    pure logical function is_lost(op, a, b, c, v)
        integer(ip), intent(in) :: op
        type(germ), intent(in) :: a, b, c
        real(wp), intent(in) :: v

        select case (op)
        case (op_select)
            is_lost = min(c%order, merge(a%order, b%order, abs(c%limit) > 0)) <= lost
        case (op_less:op_equal); is_lost = min(a%order, b%order) <= lost .or. ieee_is_nan(v)
        case default; is_lost = min(a%order, b%order) <= lost
        end select
    end function is_lost

    pure subroutine break_tie(op, a, b, v, d)
        integer(ip), intent(in) :: op
        type(germ), intent(in) :: a, b
        real(wp), intent(inout) :: v, d(2)

        if (min(a%order, b%order) >= still) return
        select case (op)
        case (op_less, op_less_equal, op_equal)
            v = value_of(op, a%rate, b%rate, v)
            ! With no rate on either side, as for x**2 > 0, nothing tells which way it goes.
            if (.not. abs(a%rate) + abs(b%rate) > 0) v = ieee_value(v, ieee_quiet_nan)
        case (op_floor); if (a%rate < 0) v = v - 1
        case (op_mod); if (b%limit * (d(1) * a%rate + d(2) * b%rate) < 0) v = b%limit
        case default  ! these commute with a positive factor, so their operands' rates decide
            call find_slopes(op, a%rate, b%rate, v, value_of(op, a%rate, b%rate, v), d)
        end select
    end subroutine break_tie

    !> That of the value's change, and that of the part of it which the slopes leave out.
    pure subroutine find_orders(op, a, b, v, d, order, remainder)
        integer(ip), intent(in) :: op
        type(germ), intent(in) :: a, b
        real(wp), intent(in) :: v, d(2)
        real(wp), intent(out) :: order, remainder
        real(wp) :: least

        least = min(a%order, b%order)
        order = min(merge(still, a%order, is_zero(d(1))), merge(still, b%order, is_zero(d(2))))
        remainder = still
        select case (op)
        case (op_plus, op_minus, op_min:op_rint, op_is_nan, op_hypot, op_mod, op_floor_divide, &
              op_about, op_join)
            return
        case (op_times); remainder = a%order + b%order
        case (op_divide); remainder = merge(a%order, least, is_zero(a%limit)) + b%order
        case default; remainder = 2 * least
        end select
        if (least >= still) then
            order = still
        else if (.not. ieee_is_finite(v)) then
            order = merge(0.0_wp, still, least <= 0 .or. is_pole(op, a, b))
            remainder = still
        else if (.not. (ieee_is_finite(a%limit) .and. ieee_is_finite(b%limit))) then
            if (least > 0) remainder = still  ! an overflow, or a constant that is infinite
            order = min(order, remainder)
        else if (is_zero(a%limit) .and. exponent_of(op, b%limit) > 0) then
            order = merge(still, a%order * exponent_of(op, b%limit), a%order >= still)
            remainder = merge(order, still, is_zero(d(1)))
        else if (abs(d(1)) > huge(v)) then
            order = least / 2  ! as at the ends of the arcsine
            remainder = still
        else
            order = min(order, remainder, still)
        end if
    end subroutine find_orders

    !> Whether an infinite value is so at this point alone.
    pure logical function is_pole(op, a, b)
        integer(ip), intent(in) :: op
        type(germ), intent(in) :: a, b

        select case (op)
        case (op_divide); is_pole = is_zero(b%limit) .and. b%order < still
        case (op_whole_power, op_power); is_pole = is_zero(a%limit) .and. a%order < still
        case (op_log:op_log10, op_log2, op_atanh, op_lgamma); is_pole = .true.
        case default; is_pole = .false.
        end select
    end function is_pole

    !> Or 0, if the operator is no power.
    pure real(wp) function exponent_of(op, b)
        integer(ip), intent(in) :: op
        real(wp), intent(in) :: b

        select case (op)
        case (op_whole_power, op_power); exponent_of = b
        case (op_sqrt); exponent_of = 0.5_wp
        case (op_cbrt); exponent_of = 1 / 3.0_wp
        case default; exponent_of = 0
        end select
    end function exponent_of

    pure real(wp) function product_of(slope, rate)
        real(wp), intent(in) :: slope, rate

        product_of = merge(0.0_wp, slope * rate, is_zero(slope) .or. is_zero(rate))
    end function product_of

    elemental logical function is_zero(a)
        real(wp), intent(in) :: a

        is_zero = abs(a) <= 0
    end function is_zero
end module hompack_joins
