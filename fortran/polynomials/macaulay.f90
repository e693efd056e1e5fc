!> Monic polynomials modulo a prime, and a matrix of their multiples by which others are divided.
!>
!> Each column belongs to a monomial. Its pivot, if it has one, is a row which that monomial leads.
!> All the memory is taken at once. What does not fit in it, or takes too long, is given up.
module hompack_macaulay
    use, intrinsic :: iso_fortran_env, only: int64
    use hompack_constants, only: ip
    use hompack_halting, only: is_raised
    use hompack_monomials, only: divides, find_shifted, monomial_table, open_table, sort_downwards
    implicit none (type, external)
    private
    public :: add_multiple, add_pivots, add_row, clear_matrix, has_given_up, keep_remainder, &
        lead_of, open_ring, reduce, ring, take_polynomial

    integer(ip), parameter :: terms_per_monomial = 16
    integer(ip), parameter :: lookup = 8  !! its cost, in multiplications

    type :: ring
        type(monomial_table) :: table
        integer(int64) :: prime  !! below 2^31
        integer(int64) :: allowance  !! multiplications that are left
        logical :: is_cramped = .false.  !! whether something has not fitted
        integer(ip), pointer :: halt => null()
        integer(ip) :: polynomials = 0, basis_size = 0, rows = 0, columns = 0
        !> Polynomial k has the terms after ends(k - 1), up to ends(k). The first is its lead.
        integer(ip), allocatable :: ends(:), monomials(:), coefficients(:)
        integer(ip), allocatable :: basis(:), leads(:)  !! the divisors, and their leads
        !> A row has the coefficients of its source, in the columns that its entries name.
        integer(ip), allocatable :: row_ends(:), sources(:), entries(:)
        integer(ip), allocatable :: column_of(:), monomial_of(:), pivots(:), order(:)
        integer(int64), allocatable :: remainder(:)  !! a dense row, below the prime's square
    end type ring

contains

    subroutine open_ring(r, weights, room, failure)
        type(ring), intent(inout) :: r
        integer(int64), intent(in) :: weights(:)
        integer(ip), intent(in) :: room  !! for terms
        integer, intent(out) :: failure
        integer(ip) :: most

        most = room / terms_per_monomial
        call open_table(r%table, weights, most, failure)
        if (failure == 0) allocate(r%ends(0:most), stat=failure)
        if (failure == 0) allocate(r%monomials(room), stat=failure)
        if (failure == 0) allocate(r%coefficients(room), stat=failure)
        if (failure == 0) allocate(r%basis(most), stat=failure)
        if (failure == 0) allocate(r%leads(most), stat=failure)
        if (failure == 0) allocate(r%row_ends(0:most), stat=failure)
        if (failure == 0) allocate(r%sources(most), stat=failure)
        if (failure == 0) allocate(r%entries(room), stat=failure)
        if (failure == 0) allocate(r%column_of(most), stat=failure)
        if (failure == 0) allocate(r%monomial_of(most), stat=failure)
        if (failure == 0) allocate(r%pivots(most), stat=failure)
        if (failure == 0) allocate(r%order(most), stat=failure)
        if (failure == 0) allocate(r%remainder(most), stat=failure)
        if (failure /= 0) return
        r%ends(0) = 0
        r%row_ends(0) = 0
        r%column_of(:) = 0
    end subroutine open_ring

    logical function has_given_up(r)
        type(ring), intent(in) :: r

        has_given_up = is_raised(r%halt)
        has_given_up = has_given_up .or. r%allowance < 0 .or. r%is_cramped .or. r%table%is_full
    end function has_given_up

    pure integer(ip) function lead_of(r, polynomial)
        type(ring), intent(in) :: r
        integer(ip), intent(in) :: polynomial

        lead_of = r%monomials(r%ends(polynomial - 1) + 1)
    end function lead_of

    !> The terms that have been written after the last polynomial's become a new, monic one.
    pure subroutine take_polynomial(r, last)
        type(ring), intent(inout) :: r
        integer(ip), intent(in) :: last
        integer(int64) :: inverse, square
        integer(ip) :: first, bit

        if (r%polynomials == ubound(r%ends, 1)) r%is_cramped = .true.
        if (r%is_cramped) return
        first = r%ends(r%polynomials) + 1
        inverse = 1
        square = r%coefficients(first)
        do bit = 0, 30  ! Fermat's little theorem
            if (btest(r%prime - 2, bit)) inverse = mod(inverse * square, r%prime)
            square = mod(square**2, r%prime)
        end do
        r%coefficients(first:last) = int(mod(inverse * r%coefficients(first:last), r%prime), ip)
        r%polynomials = r%polynomials + 1
        r%ends(r%polynomials) = last
    end subroutine take_polynomial

    pure subroutine clear_matrix(r)
        type(ring), intent(inout) :: r
        integer(ip) :: column

        do column = 1, r%columns
            r%column_of(r%monomial_of(column)) = 0
        end do
        r%columns = 0
        r%rows = 0
    end subroutine clear_matrix

    !> The multiple of a polynomial that has this lead.
    subroutine add_row(r, polynomial, lead, is_pivot)
        type(ring), intent(inout) :: r
        integer(ip), value, intent(in) :: polynomial, lead
        logical, intent(in) :: is_pivot
        integer(ip) :: first, count, last, own, monomial, k

        first = r%ends(polynomial - 1)
        count = r%ends(polynomial) - first
        last = r%row_ends(r%rows)
        r%allowance = r%allowance - lookup * count
        if (last + count > size(r%entries) .or. r%rows == size(r%sources)) r%is_cramped = .true.
        if (has_given_up(r)) return
        own = lead_of(r, polynomial)
        do k = 1, count
            call find_shifted(r%table, r%monomials(first + k), own, lead, monomial)
            if (r%column_of(monomial) == 0) then
                r%columns = r%columns + 1
                r%column_of(monomial) = r%columns
                r%monomial_of(r%columns) = monomial
                r%pivots(r%columns) = 0
                r%remainder(r%columns) = 0
            end if
            r%entries(last + k) = r%column_of(monomial)
        end do
        r%rows = r%rows + 1
        r%row_ends(r%rows) = last + count
        r%sources(r%rows) = polynomial
        if (is_pivot) r%pivots(r%entries(last + 1)) = r%rows
    end subroutine add_row

    !> Give a pivot to each column that the basis divides, and put the columns in order.
    subroutine add_pivots(r)
        type(ring), intent(inout) :: r
        integer(ip) :: column, k

        column = 0
        do while (column < r%columns)
            if (has_given_up(r)) return
            column = column + 1
            if (r%pivots(column) /= 0) cycle
            r%allowance = r%allowance - r%basis_size
            do k = 1, r%basis_size
                if (.not. divides(r%table, r%leads(k), r%monomial_of(column))) cycle
                call add_row(r, r%basis(k), r%monomial_of(column), .true.)
                exit
            end do
        end do
        call sort_downwards(r%table, r%monomial_of(:r%columns), r%order(:r%columns))
    end subroutine add_pivots

    !> To the remainder.
    pure subroutine add_multiple(r, row, factor)
        type(ring), intent(inout) :: r
        integer(ip), value, intent(in) :: row
        integer(int64), intent(in) :: factor  !! from 1 to the prime
        integer(ip) :: count

        count = r%row_ends(row) - r%row_ends(row - 1)
        r%allowance = r%allowance - count
        call subtract(r%remainder, r%entries(r%row_ends(row - 1) + 1:), &
                      r%coefficients(r%ends(r%sources(row) - 1) + 1:), count, r%prime - factor, &
                      r%prime**2)
    end subroutine add_multiple

    pure subroutine subtract(dense, columns, coefficients, count, factor, modulus)
        integer(int64), contiguous, intent(inout) :: dense(:)
        integer(ip), intent(in) :: count, columns(count), coefficients(count)
        integer(int64), value, intent(in) :: factor, modulus
        integer(int64) :: difference
        integer(ip) :: k

        do k = 1, count
            difference = dense(columns(k)) - factor * coefficients(k)
            dense(columns(k)) = difference + iand(shifta(difference, 63), modulus)
        end do
    end subroutine subtract

    !> Clear the remainder in each column that has a pivot, and take the rest modulo the prime.
    pure subroutine reduce(r, lead)
        type(ring), intent(inout) :: r
        integer(ip), intent(out) :: lead  !! the first column that is left, or 0
        integer(ip) :: column, k

        lead = 0
        r%allowance = r%allowance - r%columns
        do k = 1, r%columns
            column = r%order(k)
            if (r%remainder(column) == 0) cycle
            r%remainder(column) = mod(r%remainder(column), r%prime)
            if (r%remainder(column) == 0) cycle
            if (r%pivots(column) /= 0) then
                call add_multiple(r, r%pivots(column), r%prime - r%remainder(column))
            else if (lead == 0) then
                lead = column
            end if
        end do
    end subroutine reduce

    !> Move the remainder into a new polynomial, which becomes the pivot of its lead.
    subroutine keep_remainder(r)
        type(ring), intent(inout) :: r
        integer(ip) :: last, column, k

        last = r%ends(r%polynomials)
        if (last + r%columns > size(r%monomials)) r%is_cramped = .true.
        if (has_given_up(r)) return
        do k = 1, r%columns
            column = r%order(k)
            if (r%remainder(column) == 0) cycle
            last = last + 1
            r%monomials(last) = r%monomial_of(column)
            r%coefficients(last) = int(r%remainder(column), ip)
            r%remainder(column) = 0
        end do
        call take_polynomial(r, last)
        call add_row(r, r%polynomials, lead_of(r, r%polynomials), .true.)
    end subroutine keep_remainder
end module hompack_macaulay
