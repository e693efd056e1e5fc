!> Each operator over all that floating point may make of a value: numbers, infinities and NaN.
!>
!> A function can be finite by way of these, as 1 / (1 + x / 0) is, or max(0, log(x)) in Python. So
!> they are carried beside the interval, and no point is ever dropped for meeting one.
module hompack_extended
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan, ieee_quiet_nan, ieee_value
    use hompack_constants, only: ip, wp
    use hompack_enclosures, only: continuous, defined, enclose, partial
    use hompack_intervals, only: empty, entire, has, hull, infinity, interval, is_empty, is_zero, &
        magnitude, point, widened
    use hompack_operators, only: is_binary, op_atan, op_atan2, op_equal, op_is_nan, &
        op_join, op_less, op_less_equal, op_lgamma, op_max, op_min, op_power, op_select, &
        op_unknown, value_of
    implicit none (type, external)
    private
    public :: chosen_side, constant, enclose_set, extent, is_void, minus_infinity, not_a_number
    public :: plus_infinity, value_set

    integer(ip), parameter :: minus_infinity = 1, plus_infinity = 2, not_a_number = 4

    type :: value_set
        type(interval) :: finite = empty  !! its bounds may be infinite, but not its members
        type(interval) :: detour = empty  !! the part that an operand which is not finite gives
        integer(ip) :: specials = 0  !! the sum of those that it may be
        integer(ip) :: grade = partial
    end type value_set

    integer(ip), parameter :: most_samples = 9

contains

    pure type(value_set) function constant(v) result(z)
        real(wp), intent(in) :: v

        z%specials = special_of(v)
        if (z%specials == 0) z = value_set(point(v), grade=continuous)
    end function constant

    pure integer(ip) function special_of(v) result(special)
        real(wp), intent(in) :: v

        special = merge(not_a_number, 0, ieee_is_nan(v))
        if (abs(v) > huge(v)) special = merge(plus_infinity, minus_infinity, v > 0)
    end function special_of

    pure logical function is_void(a)
        type(value_set), intent(in) :: a

        is_void = a%specials == 0 .and. is_empty(a%finite)
    end function is_void

    !> The least and the greatest, infinities among them.
    pure type(interval) function extent(a)
        type(value_set), intent(in) :: a

        extent = a%finite
        if (iand(a%specials, minus_infinity) /= 0) extent%lo = -infinity
        if (iand(a%specials, plus_infinity) /= 0) extent%hi = infinity
    end function extent

    pure logical function may_be_nan(a)
        type(value_set), intent(in) :: a

        may_be_nan = iand(a%specials, not_a_number) /= 0
    end function may_be_nan

    pure subroutine enclose_set(op, a, b, c, z)
        integer(ip), intent(in) :: op
        type(value_set), intent(in) :: a, b, c
        type(value_set), intent(out) :: z
        logical :: is_plain

        is_plain = ior(a%specials, b%specials) == 0
        select case (op)
        case (op_less, op_less_equal, op_equal); z = compared(op, a, b)
        case (op_is_nan); z = truth(is_empty(extent(a)), may_be_nan(a))
        case (op_select, op_join); z = selected(op, a, b, c)
        case (op_unknown)
            z = value_set(entire, entire, minus_infinity + plus_infinity + not_a_number)
        case default
            if (.not. is_plain .and. chosen_side(op, a, b) /= 0) then
                z = merge(a, b, chosen_side(op, a, b) == 1)
                return
            end if
            call enclose(op, a%finite, b%finite, z%finite, z%grade)
            if (.not. is_plain .or. z%grade == partial .or. magnitude(z%finite) > huge(1.0_wp)) then
                call add_specials(op, a, b, z)
            end if
            z%grade = min(z%grade, a%grade, b%grade)
            if (z%specials /= 0) then
                z%grade = partial
            else if (.not. is_plain) then
                z%grade = merge(continuous, defined, z%finite%lo >= z%finite%hi)
            end if
        end select
    end subroutine enclose_set

    !> The operand that a minimum or maximum always is, or 0.
    pure integer(ip) function chosen_side(op, a, b) result(side)
        integer(ip), intent(in) :: op
        type(value_set), intent(in) :: a, b
        type(interval) :: u, v

        side = 0
        if ((op /= op_min .and. op /= op_max) .or. may_be_nan(a) .or. may_be_nan(b)) return
        u = extent(a)
        v = extent(b)
        if (u%hi <= v%lo) side = merge(1, 2, op == op_min)
        if (v%hi <= u%lo) side = merge(2, 1, op == op_min)
    end function chosen_side

    pure type(value_set) function truth(always, sometimes) result(z)
        logical, intent(in) :: always, sometimes

        z%finite = interval(merge(1, 0, always), merge(1, 0, sometimes))
        z%grade = merge(continuous, defined, always .eqv. sometimes)
    end function truth

    pure type(value_set) function compared(op, a, b) result(z)
        integer(ip), intent(in) :: op
        type(value_set), intent(in) :: a, b
        type(interval) :: u, v
        logical :: always, sometimes

        u = extent(a)
        v = extent(b)
        select case (op)
        case (op_less)
            always = u%hi < v%lo
            sometimes = u%lo < v%hi
        case (op_less_equal)
            always = u%hi <= v%lo
            sometimes = u%lo <= v%hi
        case default
            always = u%hi <= v%lo .and. v%hi <= u%lo
            sometimes = u%lo <= v%hi .and. v%lo <= u%hi
        end select
        z = truth(always .and. .not. (may_be_nan(a) .or. may_be_nan(b)), &
                  sometimes .and. .not. (is_empty(u) .or. is_empty(v)))
    end function compared

    pure type(value_set) function selected(op, a, b, c) result(z)
        integer(ip), intent(in) :: op
        type(value_set), intent(in) :: a, b, c
        logical :: takes_a, takes_b

        takes_a = .not. (is_empty(extent(c)) .or. is_zero(extent(c)))
        takes_b = has(c%finite, 0.0_wp)
        if (takes_a .and. takes_b) then
            z = value_set(hull(a%finite, b%finite), empty, ior(a%specials, b%specials), &
                          min(a%grade, b%grade, merge(continuous, defined, op == op_join)))
        else if (takes_a .or. takes_b) then
            z = merge(a, b, takes_a)
        end if
        if (may_be_nan(c)) z = value_set(z%finite, empty, ior(z%specials, not_a_number), partial)
    end function selected

    !> Whether a result is finite, and what an infinity or NaN gives, depends on an operand only
    !> through its size, its sign and its place among -1, 0 and 1. So a few samples show it all.
    pure subroutine add_specials(op, a, b, z)
        integer(ip), intent(in) :: op
        type(value_set), intent(in) :: a, b
        type(value_set), intent(inout) :: z
        real(wp) :: us(most_samples), vs(most_samples), v, w
        integer(ip) :: i, j, u_count, v_count

        call sample(a, us, u_count)
        call sample(b, vs, v_count)
        do i = 1, u_count
            do j = 1, merge(v_count, 1_ip, is_binary(op))
                v = merge(vs(j), us(i), is_binary(op))
                w = value_of(op, us(i), v, v)
                z%specials = ior(z%specials, special_of(w))
                if (special_of(w) /= 0 .or. special_of(us(i)) + special_of(v) == 0) cycle
                z%detour = hull(z%detour, merge(widened(w, w), point(w), &
                                                op == op_atan .or. op == op_atan2))
            end do
        end do
        if (z%detour%lo <= -huge(w)) z%detour%lo = -infinity
        if (z%detour%hi >= huge(w)) z%detour%hi = infinity
        z%finite = hull(z%finite, z%detour)

        ! These two mind whole numbers as well, which the samples may miss.
        if (op == op_lgamma .and. a%finite%lo <= 0) z%specials = ior(z%specials, plus_infinity)
        if (op == op_power .and. b%finite%lo < b%finite%hi .and. any(us(:u_count) <= 0)) then
            if (a%finite%lo < 0) z%specials = ior(z%specials, not_a_number)
            if (iand(z%specials, plus_infinity) /= 0) z%specials = ior(z%specials, minus_infinity)
        end if
    end subroutine add_specials

    pure subroutine sample(a, samples, count)
        type(value_set), intent(in) :: a
        real(wp), intent(out) :: samples(most_samples)
        integer(ip), intent(out) :: count
        real(wp), parameter :: landmarks(4) = [-1.0_wp, -0.0_wp, 0.0_wp, 1.0_wp], far = huge(1.0_wp)
        real(wp) :: candidates(most_samples)
        logical :: is_member(most_samples)
        integer(ip) :: k

        candidates = [max(a%finite%lo, -far), min(a%finite%hi, far), landmarks, -infinity, &
                      infinity, ieee_value(far, ieee_quiet_nan)]
        is_member(:2) = .not. is_empty(a%finite)
        is_member(3:6) = has(a%finite, landmarks)
        is_member(7:) = iand(a%specials, [minus_infinity, plus_infinity, not_a_number]) /= 0
        count = 0
        do k = 1, most_samples
            samples(count + 1) = candidates(k)
            if (is_member(k)) count = count + 1
        end do
    end subroutine sample
end module hompack_extended
