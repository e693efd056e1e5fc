!> Find every root in some boxes: contract each, try for a proof, and otherwise cut it in two.
!>
!> Every box ends empty, proved, doubtful or cut. They wait in a queue, so that a curve of roots in
!> one corner cannot take all the time.
module hompack_subdivision
    use hompack_constants, only: ip, wp
    use hompack_enclosures, only: continuous
    use hompack_interval_tape, only: boxed_tape, contract, enclose_values, is_halted
    use hompack_intervals, only: has, hull, interval, is_empty, magnitude, meet, point
    use hompack_krawczyk, only: gauss_seidel, is_promising, linear_form, linearise_box, &
        narrow_by_rows, precondition, prove, proved, reserve
    implicit none (type, external)
    private
    public :: merge_touching, search, search_counts

    integer(ip), parameter :: has_none = 0, has_one = 1, is_doubtful = 2, is_open = 3
    real(wp), parameter :: narrowest = 1.0e-10_wp  ! relative to its size, a side is cut no finer
    real(wp), parameter :: smallest = 1.0e-40_wp  ! nor closer to 0, relative to the unknown's unit
    integer(ip), parameter :: most_for_newton = 200  ! unknowns: it is dense

    type, bind(c) :: search_counts
        integer(ip) :: done, queued, roots, doubtful
    end type search_counts

contains

    !> Go on until the queue is empty or `budget` boxes are done. Each array has room for that.
    subroutine search(g, units, budget, queue, roots, doubtful, counts)
        type(boxed_tape), intent(inout) :: g
        real(wp), intent(in) :: units(:)  !! a size for each unknown that says little of its roots
        integer(ip), intent(in) :: budget
        type(interval), intent(inout) :: queue(:, :), doubtful(:, :)
        type(interval), intent(inout) :: roots(:, :, :)  !! each enclosure, and where it is alone
        type(search_counts), intent(inout) :: counts
        type(linear_form) :: form, scratch
        type(interval) :: x(size(units))
        integer(ip) :: fate, side
        logical :: is_smooth, is_hidden

        is_hidden = .false.
        call reserve(g, form, merge(g%t%n, 0_ip, has_newton(g)))
        call reserve(g, scratch, merge(g%t%n, 0_ip, has_newton(g)))
        do while (counts%done < min(counts%queued, budget))
            if (is_halted(g)) exit
            counts%done = counts%done + 1
            x = queue(:, counts%done)
            call examine(g, x, form, scratch, roots(:, :, counts%roots + 1), is_smooth, fate)
            if (fate == has_one) counts%roots = counts%roots + 1
            if (fate == is_open) then
                side = side_to_cut(g, x, form, units, is_smooth)
                if (.not. is_smooth) call look_for_evidence(g, x, units, is_hidden)
                if (side == 0 .or. (is_hidden .and. .not. is_smooth)) fate = is_doubtful
            end if
            if (fate == is_open) then
                counts%queued = counts%queued + 2
                queue(:, counts%queued - 1) = x
                queue(:, counts%queued) = x
                queue(side, counts%queued - 1)%hi = cut(x(side), units(side))
                queue(side, counts%queued)%lo = cut(x(side), units(side))
            else if (fate == is_doubtful) then
                counts%doubtful = counts%doubtful + 1
                doubtful(:, counts%doubtful) = x
            end if
        end do
    end subroutine search

    pure logical function has_newton(g)
        type(boxed_tape), intent(in) :: g

        has_newton = g%t%m == g%t%n .and. g%t%n <= most_for_newton
    end function has_newton

    subroutine examine(g, x, form, scratch, root, is_smooth, fate)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(inout) :: x(:), root(:, :)
        type(linear_form), intent(inout) :: form, scratch
        logical, intent(out) :: is_smooth
        integer(ip), intent(out) :: fate
        type(interval) :: before(size(x)), linearised(size(x))
        integer(ip) :: round, pass, outcome
        logical :: is_regular, is_noise

        fate = has_none
        is_smooth = .false.
        do round = 1, 40
            do pass = 1, 20
                before = x
                call contract(g, x)
                if (any(is_empty(x))) return
                if (.not. has_shrunk(x, before, 0.9_wp)) exit
                if (is_halted(g)) exit
            end do
            linearised = x
            call linearise_box(g, x, form, is_smooth)
            if (.not. is_smooth) exit
            call narrow_by_rows(g, form, x)
            if (any(is_empty(x))) return

            is_regular = has_newton(g)
            if (is_regular) call precondition(g, linearised, form, is_regular)
            if (is_regular) call gauss_seidel(form, x)
            if (any(is_empty(x))) return
            ! Where rounding hides F at the centre of a small box, cutting it can show no more.
            is_noise = all(has(form%f, 0.0_wp)) .and. all(x%hi - x%lo <= 1.0e-6_wp * magnitude(x))
            if (is_regular) is_regular = is_promising(form, linearised) .or. is_noise .or. &
                all(x%hi - x%lo <= narrowest * magnitude(x) + 1.0e-100_wp)
            if (is_regular) then
                call prove(g, x, scratch, 4_ip, root(:, 1), root(:, 2), outcome)
                if (outcome == proved) then
                    ! The region reaches beyond the box, and the root may be a neighbour's.
                    if (.not. any(is_empty(meet(root(:, 1), x)))) fate = has_one
                    return
                end if
            end if
            if (is_noise) then
                fate = is_doubtful
                return
            end if
            if (.not. has_shrunk(x, linearised, 0.7_wp)) exit
            if (is_halted(g)) exit
        end do
        fate = is_open
    end subroutine examine

    !> Where overflow hides F even at single points, from corner to corner, cutting shows no more.
    pure subroutine look_for_evidence(g, x, units, is_hidden)
        type(boxed_tape), intent(inout) :: g
        type(interval), intent(in) :: x(:)
        real(wp), intent(in) :: units(:)
        logical, intent(out) :: is_hidden
        real(wp) :: places(size(x), 3)
        type(interval) :: f(g%t%m)
        integer(ip) :: j, k, grade

        do j = 1, size(x, kind=ip)
            places(j, :) = [cut(x(j), units(j)), max(x(j)%lo, -huge(1.0_wp)), &
                            min(x(j)%hi, huge(1.0_wp))]
        end do
        do k = 1, 3
            call enclose_values(g, point(places(:, k)), f, grade)
            is_hidden = grade /= continuous .and. all(has(f, 0.0_wp))
            if (.not. is_hidden) return
        end do
    end subroutine look_for_evidence

    pure logical function has_shrunk(x, before, share)
        type(interval), intent(in) :: x(:), before(:)
        real(wp), intent(in) :: share

        has_shrunk = any(x%hi - x%lo < share * (before%hi - before%lo))
    end function has_shrunk

    !> That with the most share in the rows' ranges (the relative smear), or 0 if none can be
    !> cut. Slopes say nothing of a jump or a pole, so there it is the widest.
    pure integer(ip) function side_to_cut(g, x, form, units, is_smooth) result(side)
        type(boxed_tape), intent(in) :: g
        type(interval), intent(in) :: x(:)
        type(linear_form), intent(in) :: form
        real(wp), intent(in) :: units(:)
        logical, intent(in) :: is_smooth
        real(wp) :: widths(size(x)), scores(size(x)), smears(size(x))
        logical :: may_cut(size(x))
        integer(ip) :: row, k, j, count

        widths = min(x%hi - x%lo, 1.0e150_wp)
        do j = 1, size(x, kind=ip)
            may_cut(j) = widths(j) > narrowest * min(magnitude(x(j)), 1.0e150_wp) &
                + smallest * units(j) &
                .and. x(j)%lo < cut(x(j), units(j)) .and. cut(x(j), units(j)) < x(j)%hi
        end do
        scores = widths / max(min(magnitude(x), 1.0e149_wp), units)
        if (is_smooth) then
            scores = 1.0e-3_wp * scores
            do row = 1, g%t%m
                count = g%t%starts(row + 1) - g%t%starts(row)
                do k = 1, count
                    j = g%t%columns(g%t%starts(row) + k) + 1
                    smears(k) = min(magnitude(form%jacobian(g%t%starts(row) + k)), &
                        1.0e150_wp) * widths(j)
                end do
                do k = 1, count
                    j = g%t%columns(g%t%starts(row) + k) + 1
                    scores(j) = scores(j) + smears(k) / (sum(smears(:count)) + tiny(1.0_wp))
                end do
            end do
        end if
        side = maxloc(scores, dim=1, mask=may_cut, kind=ip)
    end function side_to_cut

    !> A little off the middle, where roots tend to be, and in logarithms across many decades.
    pure recursive real(wp) function cut(a, unit) result(place)
        type(interval), intent(in) :: a
        real(wp), intent(in) :: unit
        real(wp), parameter :: share = 0.4921875_wp, decades = 1.0e4_wp

        if (-a%lo > a%hi) then
            place = -cut(interval(-a%hi, -a%lo), unit)
        else if (a%lo < -decades * unit) then
            place = unit / 81
        else if (a%hi > decades * max(a%lo, unit)) then
            place = max(a%lo, unit)
            place = min(sqrt(place) * sqrt(a%hi), 97 * place * (place / unit), huge(place) / 8)
        else if (a%lo > 0 .and. a%hi > decades * a%lo) then
            place = sqrt(a%lo) * sqrt(a%hi)
        else if (a%lo >= 0 .and. a%hi > decades * a%lo .and. a%hi < unit / decades) then
            place = a%hi / 1021
        else
            place = (1 - share) * a%lo + share * a%hi
        end if
    end function cut

    !> Replace boxes that touch by their hull, until none do. The first `count` are left.
    pure subroutine merge_touching(boxes, count)
        type(interval), intent(inout) :: boxes(:, :)
        integer(ip), intent(out) :: count
        type(interval) :: x(size(boxes, 1))
        integer(ip) :: next, k

        count = 0
        do next = 1, size(boxes, 2, kind=ip)
            x = boxes(:, next)
            k = count
            do while (k > 0)
                if (touch(x, boxes(:, k))) then
                    x = hull(x, boxes(:, k))
                    boxes(:, k) = boxes(:, count)
                    count = count - 1
                    k = count
                else
                    k = k - 1
                end if
            end do
            count = count + 1
            boxes(:, count) = x
        end do
    end subroutine merge_touching

    !> Contraction opens gaps in what was one cluster, so those count as none.
    pure logical function touch(a, b)
        type(interval), intent(in) :: a(:), b(:)
        type(interval) :: gap
        integer :: j

        touch = .false.
        do j = 1, size(a)
            gap = interval(min(a(j)%hi, b(j)%hi), max(a(j)%lo, b(j)%lo))
            if (gap%hi - gap%lo > 1.0e-6_wp * min(abs(gap%lo), abs(gap%hi)) + 1.0e-30_wp) return
        end do
        touch = .true.
    end function touch
end module hompack_subdivision
