!> Dense linear algebra for Newton's method.
!>
!> Jacobians arrive transposed, which is how NumPy stores them. Factorising the transpose saves a
!> strided copy, and makes the pivots independent of the units of each equation.
module hompack_dense
    use hompack_constants, only: answered, ip, singular, wp
    use hompack_elimination, only: eliminate, small, substitute
    use hompack_lapack, only: dgetrf, dgetrs
    implicit none (type, external)
    private
    public :: add_product, add_up_terms, factorise, solve, solve_normal

contains

    !> The LU factors of a square matrix whose columns are scaled, which guides the pivots.
    subroutine factorise(transposed, scale, lu, pivots, outcome)
        real(wp), intent(in), contiguous :: transposed(:, :), scale(:)
        real(wp), intent(out), contiguous :: lu(:, :)
        integer(ip), intent(out), contiguous :: pivots(:)
        integer(ip), intent(out) :: outcome  !! answered, or singular for a pivot of 0
        integer(ip) :: n, i, info

        n = size(pivots, kind=ip)
        do i = 1, n
            lu(:, i) = transposed(:, i) * scale
        end do
        if (n > small) then
            call dgetrf(n, n, lu, n, pivots, info)
        else
            call eliminate(lu, pivots, n, info)
        end if
        outcome = merge(answered, singular, info == 0)
    end subroutine factorise

    !> Overwrite b with the solution of J x = b, given the results of `factorise`.
    subroutine solve(lu, pivots, scale, b)
        real(wp), intent(in), contiguous :: lu(:, :), scale(:)
        integer(ip), intent(in), contiguous :: pivots(:)
        real(wp), intent(inout), contiguous :: b(:)
        integer(ip) :: n, info

        n = size(pivots, kind=ip)
        select case (n)
        case (2)  ! a constant size lets the compiler unroll the loops
            call substitute(lu, pivots, b, 2_ip)
        case (3)
            call substitute(lu, pivots, b, 3_ip)
        case (1, 4:small)
            call substitute(lu, pivots, b, n)
        case default
            call dgetrs("T", n, 1_ip, lu, n, pivots, b, n, info)
        end select
        b = b * scale
    end subroutine solve

    !> The x that brings J x nearest to b, from A = J scale / sizes and the factor of A^T A = U^T U.
    pure subroutine solve_normal(scaled_transposed, u, sizes, scale, b, x)
        real(wp), intent(in), contiguous :: scaled_transposed(:, :), u(:, :)
        real(wp), intent(in), contiguous :: sizes(:), scale(:), b(:)
        real(wp), intent(out), contiguous :: x(:)
        integer :: k

        x = 0
        do k = 1, size(b)
            x = x + b(k) / sizes(k) * scaled_transposed(:, k)
        end do
        do k = 1, size(x)
            x(k) = (x(k) - sum(u(:k - 1, k) * x(:k - 1))) / u(k, k)
        end do
        do k = size(x), 1, -1
            x(k) = x(k) / u(k, k)
            x(:k - 1) = x(:k - 1) - x(k) * u(:k - 1, k)
        end do
        x = x * scale
    end subroutine solve_normal

    !> |J| |x|: the size of the terms in each row of J x.
    pure subroutine add_up_terms(transposed, x, terms)
        real(wp), intent(in), contiguous :: transposed(:, :), x(:)
        real(wp), intent(out) :: terms(:)
        real(wp) :: total
        integer :: i, j

        do i = 1, size(terms)
            total = 0
            !$omp simd reduction(+: total)
            do j = 1, size(x)
                total = total + abs(transposed(j, i) * x(j))
            end do
            terms(i) = total
        end do
    end subroutine add_up_terms

    !> total + J x.
    pure subroutine add_product(transposed, x, total)
        real(wp), intent(in), contiguous :: transposed(:, :), x(:)
        real(wp), intent(inout) :: total(:)
        real(wp) :: row
        integer :: i, j

        do i = 1, size(total)
            row = 0
            !$omp simd reduction(+: row)
            do j = 1, size(x)
                row = row + transposed(j, i) * x(j)
            end do
            total(i) = total(i) + row
        end do
    end subroutine add_product
end module hompack_dense
