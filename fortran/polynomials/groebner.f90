!> A Groebner basis modulo a prime, by the method F4 (Faugere, J. Pure Appl. Algebra 139, 1999).
!>
!> The monomials that no lead of the basis divides are called standard. There are as many as the
!> system has finite roots, each counted by its multiplicity, and without end if it has a curve.
module hompack_groebner
    use, intrinsic :: iso_fortran_env, only: int64
    use hompack_constants, only: ip
    use hompack_macaulay, only: add_multiple, add_pivots, add_row, clear_matrix, has_given_up, &
        keep_remainder, lead_of, reduce, ring, take_polynomial
    use hompack_monomials, only: divides, find, sort_downwards
    implicit none (type, external)
    private
    public :: add_polynomial, complete_basis, is_finite, list_standard, multiply_standard

    type :: pair
        integer(ip) :: members(2), multiple  !! polynomials, and the least that both leads divide
    end type pair

    type :: pair_queue
        integer(ip) :: count = 0
        type(pair), allocatable :: pairs(:)
        integer(ip), allocatable :: multiples(:), order(:)  !! room for those of a new polynomial
    end type pair_queue

contains

    !> One that is not 0, and whose first term is its lead.
    subroutine add_polynomial(r, exponents, coefficients)
        type(ring), intent(inout) :: r
        integer(ip), intent(in) :: exponents(:, :), coefficients(:)
        integer(ip) :: last, k

        last = r%ends(r%polynomials)
        if (last + size(coefficients) > size(r%monomials)) r%is_cramped = .true.
        if (has_given_up(r)) return
        do k = 1, size(coefficients, kind=ip)
            call find(r%table, exponents(:, k), r%monomials(last + k))
            r%coefficients(last + k) = coefficients(k)
        end do
        call take_polynomial(r, last + size(coefficients, kind=ip))
    end subroutine add_polynomial

    !> Of the polynomials that have been added.
    subroutine complete_basis(r, failure)
        type(ring), intent(inout) :: r
        integer, intent(out) :: failure
        type(pair_queue) :: q
        integer(int64) :: seed
        integer(ip) :: first, k

        allocate(q%pairs(size(r%basis)), stat=failure)
        if (failure == 0) allocate(q%multiples(size(r%basis)), stat=failure)
        if (failure == 0) allocate(q%order(size(r%basis)), stat=failure)
        if (failure /= 0) return
        first = 1
        seed = 20011
        do
            do k = first, r%polynomials
                if (has_given_up(r)) return
                call admit(r, q, k)
            end do
            if (q%count == 0) return
            call pose_lowest_pairs(r, q, k)
            call find_remainders(r, k, seed, first)
            if (has_given_up(r)) return
        end do
    end subroutine complete_basis

    !> Put a polynomial in the basis, and queue those of its pairs that may leave a remainder
    !> (Gebauer and Moeller, J. Symbolic Computation 6, 1988).
    subroutine admit(r, q, new)
        type(ring), intent(inout) :: r
        type(pair_queue), intent(inout) :: q
        integer(ip), intent(in) :: new
        integer(ip) :: lead, old, kept, j, k

        lead = lead_of(r, new)
        r%allowance = r%allowance - q%count - 200_int64 * r%basis_size
        old = 0
        do k = 1, q%count
            if (is_linked(r, q%pairs(k), lead)) cycle
            old = old + 1
            q%pairs(old) = q%pairs(k)
        end do
        q%count = old
        if (old + r%basis_size > size(q%pairs)) r%is_cramped = .true.
        if (has_given_up(r)) return

        do k = 1, r%basis_size
            call find(r%table, max(r%table%exponents(:, r%leads(k)), r%table%exponents(:, lead)), &
                      q%multiples(k))
        end do
        call sort_downwards(r%table, q%multiples(:r%basis_size), q%order(:r%basis_size))
        kept = old
        candidates: do k = r%basis_size, 1, -1
            do j = old + 1, kept
                if (divides(r%table, q%pairs(j)%multiple, q%multiples(q%order(k)))) cycle candidates
            end do
            kept = kept + 1
            q%pairs(kept) = pair([r%basis(q%order(k)), new], q%multiples(q%order(k)))
        end do candidates
        do k = old + 1, kept  ! leads that share no unknown leave no remainder
            if (r%table%degrees(q%pairs(k)%multiple) == r%table%degrees(lead) &
                + r%table%degrees(lead_of(r, q%pairs(k)%members(1)))) cycle
            q%count = q%count + 1
            q%pairs(q%count) = q%pairs(k)
        end do

        kept = 0
        do k = 1, r%basis_size
            if (divides(r%table, lead, r%leads(k))) cycle
            kept = kept + 1
            r%basis(kept) = r%basis(k)
            r%leads(kept) = r%leads(k)
        end do
        r%basis_size = kept + 1
        r%basis(kept + 1) = new
        r%leads(kept + 1) = lead
    end subroutine admit

    !> Whether the pair follows from the two lower ones that its members make with this lead.
    pure logical function is_linked(r, p, lead)
        type(ring), intent(in) :: r
        type(pair), intent(in) :: p
        integer(ip), intent(in) :: lead
        integer :: k

        is_linked = divides(r%table, lead, p%multiple)
        do k = 1, 2
            if (.not. is_linked) return
            is_linked = sum(max(r%table%exponents(:, lead_of(r, p%members(k))), &
                                r%table%exponents(:, lead))) < r%table%degrees(p%multiple)
        end do
    end function is_linked

    !> Move the pairs of the lowest degree from the queue to the first rows of a new matrix.
    subroutine pose_lowest_pairs(r, q, rows)
        type(ring), intent(inout) :: r
        type(pair_queue), intent(inout) :: q
        integer(ip), intent(out) :: rows
        integer(ip) :: degree, left, k

        degree = huge(degree)
        do k = 1, q%count
            degree = min(degree, r%table%degrees(q%pairs(k)%multiple))
        end do
        call clear_matrix(r)
        left = 0
        do k = 1, q%count
            if (r%table%degrees(q%pairs(k)%multiple) == degree) then
                call add_row(r, q%pairs(k)%members(1), q%pairs(k)%multiple, .true.)
                call add_row(r, q%pairs(k)%members(2), q%pairs(k)%multiple, .false.)
            else
                left = left + 1
                q%pairs(left) = q%pairs(k)
            end if
        end do
        q%count = left
        rows = r%rows
        call add_pivots(r)
    end subroutine pose_lowest_pairs

    !> Most rows leave none, so random sums of them are divided, until one leaves none.
    subroutine find_remainders(r, rows, seed, first)
        type(ring), intent(inout) :: r
        integer(ip), intent(in) :: rows
        integer(int64), intent(inout) :: seed
        integer(ip), intent(out) :: first  !! of the polynomials that are to join the basis
        integer(ip) :: before, row, lead, column, k

        before = r%rows
        first = r%polynomials + 1
        do
            if (has_given_up(r)) return
            do row = 1, rows
                seed = mod(48271 * seed, 2147483647_int64)
                if (r%pivots(r%entries(r%row_ends(row - 1) + 1)) == row) cycle
                call add_multiple(r, row, 1 + mod(seed, r%prime - 1))
            end do
            call reduce(r, lead)
            if (lead == 0) exit
            call keep_remainder(r)
        end do
        ! Divide them by each other too, which makes them shorter.
        first = r%polynomials + 1
        do k = 1, r%columns
            column = r%order(k)
            if (r%pivots(column) <= before) cycle
            call add_multiple(r, r%pivots(column), 1_int64)
            r%pivots(column) = 0
            call reduce(r, lead)
            call keep_remainder(r)
            if (has_given_up(r)) return
        end do
    end subroutine find_remainders

    !> Whether a power of each unknown is among the leads.
    pure logical function is_finite(r)
        type(ring), intent(in) :: r
        integer(ip) :: j, k

        do j = 1, size(r%table%weights, kind=ip)
            is_finite = .false.
            do k = 1, r%basis_size
                if (r%table%exponents(j, r%leads(k)) == r%table%degrees(r%leads(k))) then
                    is_finite = .true.
                end if
            end do
            if (.not. is_finite) return
        end do
    end function is_finite

    !> Each is reached once, by raising an unknown that is not before the last that it has.
    subroutine list_standard(r, standard, count)
        type(ring), intent(inout) :: r
        integer(ip), intent(out) :: standard(:)  !! with room for the table's every monomial
        integer(ip), intent(out) :: count
        integer(ip) :: exponents(size(r%table%weights)), done, j

        count = 0
        done = 0
        exponents = 0
        call offer()
        do while (done < count)
            if (has_given_up(r)) return
            done = done + 1
            do j = size(exponents, kind=ip), 1, -1
                exponents = r%table%exponents(:, standard(done))
                exponents(j) = exponents(j) + 1
                call offer()
                if (exponents(j) > 1) exit
            end do
        end do

    contains

        subroutine offer()
            integer(ip) :: monomial, k

            call find(r%table, exponents, monomial)
            if (r%table%is_full) return
            do k = 1, r%basis_size
                if (divides(r%table, r%leads(k), monomial)) return
            end do
            count = count + 1
            standard(count) = monomial
        end subroutine offer
    end subroutine list_standard

    !> Column k is the remainder of a polynomial times standard monomial k. The eigenvalues are
    !> that polynomial's values at the roots, each as often as the root's multiplicity.
    subroutine multiply_standard(r, polynomial, standard, matrix)
        type(ring), intent(inout) :: r
        integer(ip), value, intent(in) :: polynomial
        integer(ip), intent(in) :: standard(:)
        integer(int64), intent(out) :: matrix(size(standard), size(standard))
        integer(ip) :: lead, column, j, k

        call clear_matrix(r)
        do k = 1, size(standard, kind=ip)
            call find(r%table, r%table%exponents(:, lead_of(r, polynomial)) &
                      + r%table%exponents(:, standard(k)), lead)
            call add_row(r, polynomial, lead, .false.)
        end do
        call add_pivots(r)
        matrix = 0
        do k = 1, size(standard, kind=ip)
            if (has_given_up(r)) return
            call add_multiple(r, k, 1_int64)
            call reduce(r, lead)
            do j = 1, size(standard, kind=ip)
                column = r%column_of(standard(j))
                if (column == 0) cycle
                matrix(j, k) = r%remainder(column)
                r%remainder(column) = 0
            end do
        end do
    end subroutine multiply_standard
end module hompack_groebner
