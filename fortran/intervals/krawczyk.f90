!> Interval Newton methods (Neumaier, Interval Methods for Systems of Equations, chapter 5).
!>
!> If F is continuous on X, then F(x) is in F(c) + J (x - c) there. With C near the inverse of J,
!> every root in X is in Krawczyk's K = c - C F(c) + (I - C J)(X - c). If K is inside the interior
!> of X, there is exactly one.
module hompack_krawczyk
    use hompack_constants, only: answered, ip, roundoff, wp
    use hompack_dense, only: factorise, solve
    use hompack_enclosures, only: continuous, zero
    use hompack_interval_tape, only: boxed_tape, enclose_jacobian, enclose_values, is_halted, &
        note_allocation
    use hompack_intervals, only: down, hull, interval, is_empty, magnitude, meet, middle, &
        narrowed_factor, operator(*), operator(+), operator(-), point, up
    implicit none (type, external)
    private
    public :: gauss_seidel, is_promising, linear_form, linearise_box, narrow_by_rows, precondition
    public :: prove, reserve, not_continuous, not_contracting, not_regular, proved

    integer(ip), parameter :: proved = 0, not_continuous = 1, not_regular = 2, not_contracting = 3

    type :: linear_form
        real(wp), allocatable :: centre(:)
        type(interval), allocatable :: f(:), jacobian(:)  !! at the centre, and over the box
        !! C J and C F(c), as middles and radii. The first index is the column.
        real(wp), allocatable :: a(:, :), a_radius(:, :), b(:), b_radius(:)
        real(wp), allocatable :: transposed(:, :), lu(:, :)  !! workspace
    end type linear_form

contains

    !> With room for the preconditioned form of so many unknowns, which may be none.
    subroutine reserve(g, form, n)
        type(boxed_tape), intent(in) :: g
        type(linear_form), intent(out) :: form
        integer(ip), intent(in) :: n
        integer(ip) :: failure

        allocate(form%centre(g%t%n), stat=failure)
        if (failure == 0) allocate(form%f(g%t%m), stat=failure)
        if (failure == 0) allocate(form%jacobian(size(g%t%columns)), stat=failure)
        if (failure == 0) allocate(form%b(n), stat=failure)
        if (failure == 0) allocate(form%b_radius(n), stat=failure)
        if (failure == 0) allocate(form%a(n, n), stat=failure)
        if (failure == 0) allocate(form%a_radius(n, n), stat=failure)
        if (failure == 0) allocate(form%transposed(n, n), stat=failure)
        if (failure == 0) allocate(form%lu(n, n), stat=failure)
        call note_allocation(g, failure)
    end subroutine reserve

    !> The Jacobian is enclosed in any case, since it guides the choice of a cut.
    pure subroutine linearise_box(g, x, form, is_valid)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(in) :: x(:)
        type(linear_form), intent(inout) :: form
        logical, intent(out) :: is_valid  !! the box is finite, and F continuous on it
        integer(ip) :: grade

        call enclose_values(g, x, form%f, grade)
        call enclose_jacobian(g, form%jacobian)
        is_valid = grade == continuous .and. all(magnitude(x) < huge(1.0_wp) / 4)
        if (.not. is_valid) return
        form%centre = middle(x)
        call enclose_values(g, point(form%centre), form%f, grade)
        is_valid = .not. any(is_empty(form%f))
    end subroutine linearise_box

    !> Solve each row of the form for each of its unknowns.
    pure subroutine narrow_by_rows(g, form, x)
        type(boxed_tape), intent(in) :: g
        type(linear_form), intent(in) :: form
        type(interval), intent(inout) :: x(:)
        type(interval) :: later(size(x) + 1), earlier
        integer(ip) :: row, first, count, k, j

        do row = 1, g%t%m
            first = g%t%starts(row)
            count = g%t%starts(row + 1) - first
            later(count + 1) = zero
            do k = count, 1, -1
                j = g%t%columns(first + k) + 1
                later(k) = later(k + 1) + form%jacobian(first + k) * (x(j) - point(form%centre(j)))
            end do
            earlier = form%f(row)
            do k = 1, count
                j = g%t%columns(first + k) + 1
                call narrow_entry(x(j), form%centre(j), form%jacobian(first + k), &
                    earlier + later(k + 1))
                if (is_empty(x(j))) return
                earlier = earlier + form%jacobian(first + k) * (x(j) - point(form%centre(j)))
            end do
        end do
    end subroutine narrow_by_rows

    !> To where slope (x - centre) + rest may be 0.
    pure subroutine narrow_entry(x, centre, slope, rest)
        type(interval), intent(inout) :: x
        real(wp), intent(in) :: centre
        type(interval), intent(in) :: slope, rest
        type(interval) :: offset

        offset = narrowed_factor(x - point(centre), -rest, slope)
        if (is_empty(offset)) then
            x = offset
        else
            x = meet(x, offset + point(centre))
        end if
    end subroutine narrow_entry

    !> Multiply by C in floats, and widen the radii by all that their rounding can amount to.
    subroutine precondition(g, x, form, is_regular)
        type(boxed_tape), intent(in) :: g
        type(interval), intent(in) :: x(:)
        type(linear_form), intent(inout) :: form
        logical, intent(out) :: is_regular
        real(wp) :: scale(size(x)), c(size(x)), error, mid
        integer(ip) :: pivots(size(x)), n, row, k, j, outcome

        n = size(x, kind=ip)
        is_regular = all(magnitude(form%jacobian) < 1.0e300_wp) &
            .and. all(magnitude(form%f) < 1.0e300_wp)
        if (.not. is_regular) return
        form%transposed = 0
        do row = 1, n
            do k = g%t%starts(row) + 1, g%t%starts(row + 1)
                form%transposed(g%t%columns(k) + 1, row) = middle(form%jacobian(k))
            end do
        end do
        scale = merge(magnitude(x), 1.0_wp, magnitude(x) > 1.0e-100_wp)
        call factorise(form%transposed, scale, form%lu, pivots, outcome)
        is_regular = outcome == answered
        if (.not. is_regular) return

        error = 2 * (n + 2) * roundoff
        form%a = 0
        form%a_radius = 0
        form%b = 0
        form%b_radius = 0
        do row = 1, n
            is_regular = .not. is_halted(g)
            if (.not. is_regular) return
            c = 0
            c(row) = 1
            call solve(form%lu, pivots, scale, c)
            do k = g%t%starts(row) + 1, g%t%starts(row + 1)
                j = g%t%columns(k) + 1
                mid = form%transposed(j, row)
                form%a(:, j) = form%a(:, j) + c * mid
                form%a_radius(:, j) = form%a_radius(:, j) &
                    + abs(c) * padded(form%jacobian(k), mid, error)
            end do
            mid = middle(form%f(row))
            form%b = form%b + c * mid
            form%b_radius = form%b_radius + abs(c) * padded(form%f(row), mid, error)
        end do
        form%lu = transpose(form%a)
        form%a = form%lu
        form%lu = transpose(form%a_radius)
        form%a_radius = up(form%lu * (1 + error))
        form%b_radius = up(form%b_radius * (1 + error))
        is_regular = sum(abs(form%a) + form%a_radius) + sum(abs(form%b) + form%b_radius) < huge(mid)
    end subroutine precondition

    pure real(wp) function padded(a, centre, error)
        type(interval), intent(in) :: a
        real(wp), intent(in) :: centre, error

        padded = max(a%hi - centre, centre - a%lo) * (1 + error) + error * abs(centre)
    end function padded

    pure subroutine gauss_seidel(form, x)
        type(linear_form), intent(in) :: form
        type(interval), intent(inout) :: x(:)
        type(interval) :: rest, offsets(size(x))
        integer :: i, j

        offsets = x - point(form%centre)
        do i = 1, size(x)
            rest = around(form%b(i), form%b_radius(i))
            do j = 1, size(x)
                if (j /= i) rest = rest + around(form%a(j, i), form%a_radius(j, i)) * offsets(j)
            end do
            call narrow_entry(x(i), form%centre(i), around(form%a(i, i), form%a_radius(i, i)), rest)
            if (is_empty(x(i))) return
            offsets(i) = x(i) - point(form%centre(i))
        end do
    end subroutine gauss_seidel

    elemental type(interval) function around(centre, radius)
        real(wp), intent(in) :: centre, radius

        around = interval(down(centre - radius), up(centre + radius))
    end function around

    !> A bound on |(I - C J)(X - c)|.
    pure function spread_of(form, x) result(radii)
        type(linear_form), intent(in) :: form
        type(interval), intent(in) :: x(:)
        real(wp) :: radii(size(x)), reach(size(x)), row(size(x))
        integer :: i

        reach = magnitude(x - point(form%centre))
        do i = 1, size(x)
            row = abs(form%a(:, i))
            row(i) = abs(1 - form%a(i, i))
            radii(i) = up(sum((row + form%a_radius(:, i)) * reach) &
                * (1 + 2 * (size(x) + 4) * roundoff))
        end do
    end function spread_of

    pure function krawczyk(form, x) result(k)
        type(linear_form), intent(in) :: form
        type(interval), intent(in) :: x(:)
        type(interval) :: k(size(x))

        k = point(form%centre) - around(form%b, up(form%b_radius + spread_of(form, x)))
    end function krawczyk

    !> Whether the form contracts well enough for a proof to be worth trying.
    pure logical function is_promising(form, x)
        type(linear_form), intent(in) :: form
        type(interval), intent(in) :: x(:)

        is_promising = all(spread_of(form, x) <= 0.3_wp * (x%hi - x%lo) + 2 * form%b_radius)
    end function is_promising

    !> Seek a region around x that holds exactly one root, by inflation (Rump, Acta Numerica 19).
    subroutine prove(g, x, form, tries, root, region, outcome)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(in) :: x(:)
        type(linear_form), intent(inout) :: form
        integer(ip), intent(in) :: tries
        type(interval), intent(out) :: root(:), region(:)  !! a tight enclosure, and that region
        integer(ip), intent(out) :: outcome
        type(interval) :: before(size(x))
        integer(ip) :: try
        logical :: is_sound

        root = x
        do try = 1, tries
            region = hull(root, x)
            region = region + around(0.0_wp, 0.1_wp * (region%hi - region%lo) &
                                     + 4 * roundoff * magnitude(region) + 1.0e-290_wp)
            call apply(g, region, form, root, outcome)
            if (outcome /= proved) return
            if (all(root%lo > region%lo .and. root%hi < region%hi)) exit
            outcome = not_contracting
        end do
        do try = 1, merge(60, 0, outcome == proved)
            before = root
            call apply(g, before, form, root, outcome)
            is_sound = outcome == proved
            root = merge(meet(root, before), before, is_sound)
            outcome = proved
            if (all(root%hi - root%lo >= 0.95_wp * (before%hi - before%lo))) exit
        end do
    end subroutine prove

    subroutine apply(g, x, form, k, outcome)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(in) :: x(:)
        type(linear_form), intent(inout) :: form
        type(interval), intent(out) :: k(:)
        integer(ip), intent(out) :: outcome
        logical :: is_sound

        k = x
        outcome = not_continuous
        if (is_halted(g)) return
        call linearise_box(g, x, form, is_sound)
        if (.not. is_sound) return
        outcome = not_regular
        call precondition(g, x, form, is_sound)
        if (.not. is_sound) return
        outcome = proved
        k = krawczyk(form, x)
    end subroutine apply
end module hompack_krawczyk
