!> Interval arithmetic, rounded outwards without touching the processor's rounding mode.
!>
!> An interval stands for the real numbers between its bounds, which may be infinite. Each bound is
!> computed to nearest and then moved out by at least a unit in the last place, and by the least
!> normal number, which covers underflow. A result whose sign is certain keeps that sign.
module hompack_intervals
    use, intrinsic :: iso_fortran_env, only: int64
    use hompack_constants, only: roundoff, wp
    implicit none (type, external)
    private
    public :: down, empty, entire, has, hull, infinity, interval, is_empty, is_zero, magnitude
    public :: meet, middle, narrowed_factor, point, reciprocal, square, up, widened
    public :: operator(+), operator(-), operator(*), operator(/)

    type :: interval
        real(wp) :: lo, hi
    end type interval

    real(wp), parameter :: infinity = transfer(int(z"7FF0000000000000", int64), 1.0_wp)
    type(interval), parameter :: entire = interval(-infinity, infinity)
    type(interval), parameter :: empty = interval(infinity, -infinity)

    !> What is assumed of the maths library: a relative error below this.
    real(wp), parameter :: library_error = 16 * roundoff

    interface operator(+)
        module procedure add
    end interface
    interface operator(-)
        module procedure subtract, negate
    end interface
    interface operator(*)
        module procedure multiply
    end interface
    interface operator(/)
        module procedure divide
    end interface

contains

    elemental real(wp) function down(x)
        real(wp), intent(in) :: x

        down = min(x, huge(x))
        down = down - (abs(down) * roundoff + tiny(x))
    end function down

    elemental real(wp) function up(x)
        real(wp), intent(in) :: x

        up = -down(-x)
    end function up

    !> Around two values of a library function, in either order.
    elemental type(interval) function widened(u, v) result(z)
        real(wp), intent(in) :: u, v

        z = interval(min(u, v, huge(u)), max(u, v, -huge(u)))
        z = interval(down(z%lo - library_error * abs(z%lo)), up(z%hi + library_error * abs(z%hi)))
    end function widened

    elemental type(interval) function point(x)
        real(wp), intent(in) :: x

        point = interval(x, x)
    end function point

    elemental logical function is_empty(a)
        type(interval), intent(in) :: a

        is_empty = .not. a%lo <= a%hi
    end function is_empty

    elemental logical function is_zero(a)
        type(interval), intent(in) :: a

        is_zero = abs(a%lo) <= 0 .and. abs(a%hi) <= 0
    end function is_zero

    elemental logical function has(a, x)
        type(interval), intent(in) :: a
        real(wp), intent(in) :: x

        has = a%lo <= x .and. x <= a%hi
    end function has

    elemental real(wp) function magnitude(a)
        type(interval), intent(in) :: a

        magnitude = max(abs(a%lo), abs(a%hi))
    end function magnitude

    !> Of one that is finite.
    elemental real(wp) function middle(a)
        type(interval), intent(in) :: a

        middle = min(max(a%lo / 2 + a%hi / 2, a%lo), a%hi)
    end function middle

    elemental type(interval) function meet(a, b)
        type(interval), intent(in) :: a, b

        meet = interval(max(a%lo, b%lo), min(a%hi, b%hi))
        if (is_empty(meet)) meet = empty
    end function meet

    elemental type(interval) function hull(a, b)
        type(interval), intent(in) :: a, b

        hull = interval(min(a%lo, b%lo), max(a%hi, b%hi))
    end function hull

    ! The operands of the four operations must not be empty.

    elemental type(interval) function add(a, b) result(z)
        type(interval), intent(in) :: a, b

        z = interval(a%lo + b%lo, a%hi + b%hi)
        if (abs(z%lo) > 0) z%lo = down(z%lo)  ! a sum of 0 is exact
        if (abs(z%hi) > 0) z%hi = up(z%hi)
    end function add

    elemental type(interval) function negate(a)
        type(interval), intent(in) :: a

        negate = interval(-a%hi, -a%lo)
    end function negate

    elemental type(interval) function subtract(a, b)
        type(interval), intent(in) :: a, b

        subtract = a + (-b)
    end function subtract

    elemental type(interval) function multiply(a, b) result(z)
        type(interval), intent(in) :: a, b
        real(wp) :: p(4)

        p = [a%lo * b%lo, a%lo * b%hi, a%hi * b%lo, a%hi * b%hi]
        p = merge(p, 0.0_wp, abs(p) >= 0)  ! 0 times a bound of infinity
        z = interval(down(min(p(1), p(2), p(3), p(4))), up(max(p(1), p(2), p(3), p(4))))
        if ((a%lo >= 0 .and. b%lo >= 0) .or. (a%hi <= 0 .and. b%hi <= 0)) z%lo = max(z%lo, 0.0_wp)
        if ((a%lo >= 0 .and. b%hi <= 0) .or. (a%hi <= 0 .and. b%lo >= 0)) z%hi = min(z%hi, 0.0_wp)
        if (is_zero(a) .or. is_zero(b)) z = point(0.0_wp)
    end function multiply

    elemental type(interval) function square(a) result(z)
        type(interval), intent(in) :: a

        z = interval(max(a%lo, -a%hi, 0.0_wp), magnitude(a))
        z = z * z
    end function square

    !> Over the part of b that is not 0.
    elemental type(interval) function reciprocal(b) result(z)
        type(interval), intent(in) :: b

        z = entire
        if (is_zero(b)) then
            z = empty
        else if (b%lo >= 0) then
            z%lo = max(down(1 / b%hi), 0.0_wp)
            if (b%lo > 0) z%hi = up(1 / b%lo)
        else if (b%hi <= 0) then
            z%hi = min(up(1 / b%lo), 0.0_wp)
            if (b%hi < 0) z%lo = down(1 / b%hi)
        end if
    end function reciprocal

    elemental type(interval) function divide(a, b) result(z)
        type(interval), intent(in) :: a, b

        z = empty
        if (.not. is_zero(b)) z = a * reciprocal(b)
    end function divide

    !> The part of x for which x y is in the product, for some y in the other factor.
    elemental type(interval) function narrowed_factor(x, product, other) result(z)
        type(interval), intent(in) :: x, product, other

        if (has(other, 0.0_wp) .and. has(product, 0.0_wp)) then
            z = x
        else if (other%lo < 0 .and. other%hi > 0) then
            z = hull(meet(x, product / interval(other%lo, 0.0_wp)), &
                     meet(x, product / interval(0.0_wp, other%hi)))
        else
            z = meet(x, product / other)
        end if
    end function narrowed_factor
end module hompack_intervals
