!> A table in which each monomial is kept once, and is known by its number.
!>
!> A monomial's key is a random linear form of its exponents, so that a product's key is a sum.
!> Keys have 61 bits, and equal keys are taken for equal monomials.
module hompack_monomials
    use, intrinsic :: iso_fortran_env, only: int64
    use hompack_constants, only: ip
    implicit none (type, external)
    private
    public :: divides, find, find_shifted, monomial_table, open_table, sort_downwards

    integer(int64), parameter :: key_bits = 2_int64**61 - 1

    type :: monomial_table
        integer(ip) :: count = 0
        logical :: is_full = .false.  !! after which its answers mean nothing
        integer(ip), allocatable :: exponents(:, :), degrees(:), buckets(:)
        integer(int64), allocatable :: weights(:), keys(:)
        integer(int64), allocatable :: masks(:)  !! a divisor has no bit that its multiple lacks
    end type monomial_table

contains

    pure subroutine open_table(t, weights, room, failure)
        type(monomial_table), intent(out) :: t
        integer(int64), intent(in) :: weights(:)  !! random, one for each unknown
        integer(ip), intent(in) :: room
        integer, intent(out) :: failure
        integer(ip) :: buckets

        buckets = 2**(bit_size(room) - leadz(room) + 1)  ! of which half stay empty
        allocate(t%exponents(size(weights), room), stat=failure)
        if (failure == 0) allocate(t%degrees(room), stat=failure)
        if (failure == 0) allocate(t%keys(room), stat=failure)
        if (failure == 0) allocate(t%masks(room), stat=failure)
        if (failure == 0) allocate(t%buckets(0:buckets - 1), stat=failure)
        if (failure == 0) allocate(t%weights(size(weights)), stat=failure)
        if (failure /= 0) return
        t%weights(:) = iand(weights, key_bits)
        t%buckets(:) = 0
    end subroutine open_table

    !> Where the key is, or else where it would go.
    pure integer(ip) function bucket_of(t, key) result(bucket)
        type(monomial_table), intent(in) :: t
        integer(int64), intent(in) :: key
        integer(ip) :: last

        last = ubound(t%buckets, 1)
        bucket = int(iand(key, int(last, int64)), ip)
        do while (t%buckets(bucket) /= 0)
            if (t%keys(t%buckets(bucket)) == key) return
            bucket = iand(bucket + 1, last)
        end do
    end function bucket_of

    pure subroutine find(t, exponents, monomial)
        type(monomial_table), intent(inout) :: t
        integer(ip), intent(in) :: exponents(:)
        integer(ip), intent(out) :: monomial
        integer(int64) :: key, mask, doubled
        integer(ip) :: bucket, share, j, bit

        key = 0
        do j = 1, size(exponents, kind=ip)  ! by doubling, since a product would overflow
            doubled = t%weights(j)
            do bit = 0, bit_size(j) - leadz(exponents(j)) - 1
                if (btest(exponents(j), bit)) key = iand(key + doubled, key_bits)
                doubled = iand(2 * doubled, key_bits)
            end do
        end do
        bucket = bucket_of(t, key)
        monomial = t%buckets(bucket)
        if (monomial /= 0) return
        t%is_full = t%count == size(t%keys)
        monomial = t%count
        if (t%is_full) return
        share = 63 / size(exponents, kind=ip)
        mask = 0
        do j = 1, size(exponents, kind=ip)
            mask = ior(shiftl(mask, share), maskr(min(exponents(j), share), int64))
        end do
        t%count = t%count + 1
        monomial = t%count
        t%buckets(bucket) = monomial
        t%exponents(:, monomial) = exponents
        t%degrees(monomial) = sum(exponents)
        t%keys(monomial) = key
        t%masks(monomial) = mask
    end subroutine find

    !> The term, times whatever takes `lead` to `goal`.
    pure subroutine find_shifted(t, term, lead, goal, monomial)
        type(monomial_table), intent(inout) :: t
        integer(ip), intent(in) :: term, lead, goal
        integer(ip), intent(out) :: monomial

        monomial = t%buckets(bucket_of(t, &
                             iand(t%keys(term) + t%keys(goal) - t%keys(lead), key_bits)))
        if (monomial /= 0) return
        call find(t, t%exponents(:, term) + t%exponents(:, goal) - t%exponents(:, lead), monomial)
    end subroutine find_shifted

    pure logical function divides(t, a, b)
        type(monomial_table), intent(in) :: t
        integer(ip), intent(in) :: a, b

        divides = iand(t%masks(a), not(t%masks(b))) == 0
        if (divides) divides = all(t%exponents(:, a) <= t%exponents(:, b))
    end function divides

    !> In the graded reverse lexicographic order.
    pure logical function is_below(t, a, b)
        type(monomial_table), intent(in) :: t
        integer(ip), intent(in) :: a, b
        integer :: j

        is_below = t%degrees(a) < t%degrees(b)
        if (t%degrees(a) /= t%degrees(b)) return
        do j = size(t%weights), 1, -1
            is_below = t%exponents(j, a) > t%exponents(j, b)
            if (t%exponents(j, a) /= t%exponents(j, b)) return
        end do
    end function is_below

    !> The places of the monomials, from the highest to the lowest, by heapsort.
    pure subroutine sort_downwards(t, monomials, order)
        type(monomial_table), intent(in) :: t
        integer(ip), intent(in) :: monomials(:)
        integer(ip), intent(out) :: order(:)
        integer(ip) :: k, lowest

        do k = size(order, kind=ip), 1, -1
            order(k) = k
            call sift(order, k)
        end do
        do k = size(order, kind=ip), 2, -1
            lowest = order(1)
            order(1) = order(k)
            order(k) = lowest
            call sift(order(:k - 1), 1_ip)
        end do

    contains

        pure subroutine sift(heap, top)
            integer(ip), intent(inout) :: heap(:)
            integer(ip), intent(in) :: top
            integer(ip) :: parent, child, kept

            parent = top
            kept = heap(top)
            do while (2 * parent <= size(heap))
                child = 2 * parent
                if (child < size(heap)) then
                    if (is_below(t, monomials(heap(child + 1)), monomials(heap(child)))) then
                        child = child + 1
                    end if
                end if
                if (.not. is_below(t, monomials(heap(child)), monomials(kept))) exit
                heap(parent) = heap(child)
                parent = child
            end do
            heap(parent) = kept
        end subroutine sift
    end subroutine sort_downwards
end module hompack_monomials
