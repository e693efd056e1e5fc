!> A homotopy H(z, sigma) on a tape of sums, differences and products, in complex arithmetic.
!>
!> The unknowns fall into groups, in each of which H is homogeneous. So each group has a further
!> equation, its patch, which says that a step is orthogonal to some point of reference.
module hompack_complex_tape
    use hompack_constants, only: ip, roundoff, wp
    use hompack_operators, only: op_minus, op_plus
    use hompack_tape, only: tape, tape_record, view_tape
    implicit none (type, external)
    private
    public :: bound_values, evaluate, factorise, homotopy, length, linearise, open_homotopy, &
        reciprocal, size_of, solved

    type :: homotopy
        type(tape) :: t  !! whose last unknown is sigma
        integer(ip) :: n  !! the size of z
        integer(ip) :: paths = 1  !! that it has, which bounds the turns in which one closes
        integer(ip), allocatable :: groups(:), pivots(:)
        complex(wp), allocatable :: values(:), adjoints(:), patch(:)
        complex(wp), allocatable :: f(:), by_sigma(:)  !! with 0 in the rows of the patches
        complex(wp), allocatable :: a(:, :)  !! the transposed Jacobian by z, and then its factors
        real(wp), allocatable :: scale(:)  !! of the columns
        integer(ip), pointer :: halt => null()  !! once it is raised, no step is taken
    end type homotopy

contains

    subroutine open_homotopy(record, leaves, groups, h, failure)
        type(tape_record), intent(in) :: record
        complex(wp), intent(in) :: leaves(:)
        integer(ip), intent(in) :: groups(:)  !! of each unknown, from 1
        type(homotopy), intent(out) :: h
        integer, intent(out) :: failure  !! of the allocation
        complex(wp), parameter :: zero = (0.0_wp, 0.0_wp)

        call view_tape(record, h%t)
        h%n = size(groups, kind=ip)
        allocate(h%values(0:h%t%slots - 1), source=zero, stat=failure)
        if (failure == 0) allocate(h%adjoints(0:h%t%slots - 1), source=zero, stat=failure)
        if (failure == 0) allocate(h%patch(h%n), source=zero, stat=failure)
        if (failure == 0) allocate(h%f(h%n), source=zero, stat=failure)
        if (failure == 0) allocate(h%by_sigma(h%n), source=zero, stat=failure)
        if (failure == 0) allocate(h%a(h%n, h%n), source=zero, stat=failure)
        if (failure == 0) allocate(h%groups(h%n), stat=failure)
        if (failure == 0) allocate(h%pivots(h%n), stat=failure)
        if (failure == 0) allocate(h%scale(h%n), stat=failure)
        if (failure /= 0) return
        h%groups(:) = groups
        h%values(:h%t%leaves - 1) = leaves
    end subroutine open_homotopy

    !> Within a factor of the square root of 2 of the modulus, and far cheaper.
    elemental real(wp) function size_of(z)
        complex(wp), intent(in) :: z

        size_of = abs(z%re) + abs(z%im)
    end function size_of

    !> Far cheaper than the compiler's division, and as safe from overflow.
    elemental complex(wp) function reciprocal(z)
        complex(wp), intent(in) :: z
        real(wp) :: scale, x, y

        scale = 1 / size_of(z)
        x = z%re * scale
        y = z%im * scale
        scale = scale / (x * x + y * y)
        reciprocal = cmplx(x * scale, -y * scale, wp)
    end function reciprocal

    pure real(wp) function length(z)
        complex(wp), intent(in) :: z(:)

        length = sqrt(sum(real(z)**2 + aimag(z)**2))
    end function length

    pure subroutine evaluate(h, z, sigma)
        type(homotopy), intent(inout) :: h
        complex(wp), intent(in) :: z(:), sigma
        integer(ip) :: k

        do k = 1, h%n
            h%values(h%t%unknowns(k)) = z(k)
        end do
        h%values(h%t%unknowns(h%n + 1)) = sigma
        call run_forwards(h%t%nodes, h%t%leaves, h%t%slots, h%values)
        do k = 1, h%t%m
            h%f(k) = h%values(h%t%outputs(k))
        end do
    end subroutine evaluate

    pure subroutine linearise(h, z, sigma)
        type(homotopy), intent(inout) :: h
        complex(wp), intent(in) :: z(:), sigma
        integer(ip) :: row, run, k, slot

        call evaluate(h, z, sigma)
        h%a = 0
        do row = 1, h%t%m
            h%adjoints(h%t%outputs(row)) = 1
            do run = h%t%run_starts(row) + 1, h%t%run_starts(row + 1)
                call run_backwards(h%t%nodes, h%t%leaves, h%t%slots, h%values, h%t%runs(:, run), &
                                   h%adjoints)
            end do
            do k = h%t%starts(row) + 1, h%t%starts(row + 1)
                slot = h%t%unknowns(h%t%columns(k) + 1)
                if (h%t%columns(k) < h%n) then
                    h%a(h%t%columns(k) + 1, row) = h%adjoints(slot)
                else
                    h%by_sigma(row) = h%adjoints(slot)
                end if
                h%adjoints(slot) = 0
            end do
        end do
        do k = 1, h%n
            h%a(k, h%t%m + h%groups(k)) = conjg(h%patch(k))
        end do
    end subroutine linearise

    pure subroutine run_forwards(nodes, leaves, slots, values)
        integer(ip), intent(in) :: leaves, slots, nodes(4, leaves:slots - 1)
        complex(wp), intent(inout) :: values(0:slots - 1)
        integer(ip) :: k

        do k = leaves, slots - 1
            select case (nodes(1, k))
            case (op_plus); values(k) = values(nodes(2, k)) + values(nodes(3, k))
            case (op_minus); values(k) = values(nodes(2, k)) - values(nodes(3, k))
            case default; values(k) = values(nodes(2, k)) * values(nodes(3, k))
            end select
        end do
    end subroutine run_forwards

    pure subroutine run_backwards(nodes, leaves, slots, values, run, adjoints, effects)
        integer(ip), intent(in) :: leaves, slots, nodes(4, leaves:slots - 1), run(2)
        complex(wp), intent(in) :: values(0:slots - 1)
        complex(wp), intent(inout) :: adjoints(0:slots - 1)
        real(wp), optional, intent(inout) :: effects  !! gains each value times its adjoint
        complex(wp) :: weight
        integer(ip) :: k, a, b

        do k = run(1), run(2), -1
            weight = adjoints(k)
            adjoints(k) = 0
            if (present(effects)) effects = effects + size_of(weight * values(k))
            a = nodes(2, k)
            b = nodes(3, k)
            select case (nodes(1, k))
            case (op_plus)
                adjoints(a) = adjoints(a) + weight
                adjoints(b) = adjoints(b) + weight
            case (op_minus)
                adjoints(a) = adjoints(a) + weight
                adjoints(b) = adjoints(b) - weight
            case default
                adjoints(a) = adjoints(a) + weight * values(b)
                adjoints(b) = adjoints(b) + weight * values(a)
            end select
        end do
    end subroutine run_backwards

    !> To first order, how far rounding, and a move of each unknown by up to `radius`, may change
    !> H's last value. Adjoints see errors cancel, as they do in a recurrence.
    pure subroutine bound_values(h, radius, bounds)
        type(homotopy), intent(inout) :: h
        real(wp), intent(in) :: radius
        real(wp), intent(out) :: bounds(:)
        integer(ip) :: row, run, k, slot

        bounds = 0
        do row = 1, h%t%m
            h%adjoints(h%t%outputs(row)) = 1
            do run = h%t%run_starts(row) + 1, h%t%run_starts(row + 1)
                call run_backwards(h%t%nodes, h%t%leaves, h%t%slots, h%values, h%t%runs(:, run), &
                                   h%adjoints, bounds(row))
            end do
            bounds(row) = roundoff / 2 * bounds(row)
            do k = h%t%starts(row) + 1, h%t%starts(row + 1)
                slot = h%t%unknowns(h%t%columns(k) + 1)
                if (h%t%columns(k) < h%n) then
                    bounds(row) = bounds(row) + size_of(h%adjoints(slot)) &
                                  * (radius + 2 * roundoff * size_of(h%values(slot)))
                end if
                h%adjoints(slot) = 0
            end do
        end do
    end subroutine bound_values

    !> Entries of z may be decades apart, so each column is scaled by its own.
    pure subroutine factorise(h, z)
        type(homotopy), intent(inout) :: h
        complex(wp), intent(in) :: z(:)

        h%scale = size_of(z) + sqrt(tiny(1.0_wp))
        call eliminate(h%a, h%scale, h%pivots, h%n)
    end subroutine factorise

    !> As in hompack_elimination. A singular matrix gives solutions that are not finite.
    pure subroutine eliminate(a, scale, pivots, n)
        integer(ip), intent(in) :: n
        complex(wp), intent(inout) :: a(n, n)
        real(wp), intent(inout) :: scale(n)  !! which only guides the pivots
        integer(ip), intent(out) :: pivots(n)
        complex(wp) :: kept
        integer(ip) :: i, j, k, row

        do k = 1, n
            row = k
            do i = k + 1, n
                if (scale(i) * size_of(a(i, k)) > scale(row) * size_of(a(row, k))) row = i
            end do
            pivots(k) = row
            scale(row) = scale(k)
            do j = 1, n
                kept = a(row, j)
                a(row, j) = a(k, j)
                a(k, j) = kept
            end do
            a(k, k) = reciprocal(a(k, k))
            a(k + 1:, k) = a(k + 1:, k) * a(k, k)
            do j = k + 1, n
                kept = a(k, j)
                if (size_of(kept) <= 0) cycle
                do i = k + 1, n
                    a(i, j) = a(i, j) - a(i, k) * kept
                end do
            end do
        end do
    end subroutine eliminate

    pure function solved(h, b) result(x)
        type(homotopy), intent(in) :: h
        complex(wp), intent(in) :: b(h%n)
        complex(wp) :: x(h%n), kept
        integer(ip) :: k

        do k = 1, h%n
            x(k) = (b(k) - sum(h%a(:k - 1, k) * x(:k - 1))) * h%a(k, k)
        end do
        do k = h%n - 1, 1, -1
            x(k) = x(k) - sum(h%a(k + 1:, k) * x(k + 1:))
        end do
        do k = h%n - 1, 1, -1
            kept = x(h%pivots(k))
            x(h%pivots(k)) = x(k)
            x(k) = kept
        end do
    end function solved
end module hompack_complex_tape
