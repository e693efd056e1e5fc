!> The driver's entry point for counting the roots of polynomials modulo a prime.
module hompack_count_bindings
    use, intrinsic :: iso_c_binding, only: c_int64_t
    use hompack_constants, only: ip
    use hompack_groebner, only: add_polynomial, complete_basis, is_finite, list_standard, &
        multiply_standard
    use hompack_macaulay, only: has_given_up, open_ring, ring
    implicit none (type, external)
    private
    public :: c_count_roots

    integer(ip), parameter :: endless = -1, given_up = -2, cramped = -3

contains

    !> The last of the m polynomials is no equation. If the roots are as many as the matrix has
    !> rows, it becomes that of multiplying by this polynomial.
    subroutine c_count_roots(n, m, ends, exponents, coefficients, weights, prime, allowance, room, &
                             halt, order, matrix, count, failure) &
        bind(c, name="hompack_count_roots")
        integer(ip), value, intent(in) :: n, m, room, order
        integer(ip), intent(in) :: ends(0:m), exponents(n, ends(m)), coefficients(ends(m))
        integer(c_int64_t), intent(in) :: weights(n)
        integer(c_int64_t), value, intent(in) :: prime, allowance
        integer(ip), target, intent(inout) :: halt
        integer(c_int64_t), intent(out) :: matrix(order, order)
        integer(ip), intent(out) :: count, failure
        integer(ip), allocatable :: standard(:)
        type(ring) :: r
        integer(ip) :: k

        r%prime = prime
        r%allowance = allowance
        r%halt => halt
        count = given_up
        call open_ring(r, weights, room, failure)
        if (failure == 0) allocate(standard(size(r%basis)), stat=failure)
        if (failure /= 0) return
        do k = 1, m - 1
            call add(k)
        end do
        call complete_basis(r, failure)
        if (failure /= 0) return
        if (.not. has_given_up(r)) then
            count = endless
            if (is_finite(r)) call list_standard(r, standard, count)
        end if
        if (count == order) then
            call add(m)
            if (.not. has_given_up(r)) then
                call multiply_standard(r, r%polynomials, standard(:count), matrix)
            end if
        end if
        if (has_given_up(r)) count = merge(cramped, given_up, r%is_cramped .or. r%table%is_full)

    contains

        subroutine add(which)
            integer(ip), intent(in) :: which

            call add_polynomial(r, exponents(:, ends(which - 1) + 1:ends(which)), &
                                coefficients(ends(which - 1) + 1:ends(which)))
        end subroutine add
    end subroutine c_count_roots
end module hompack_count_bindings
