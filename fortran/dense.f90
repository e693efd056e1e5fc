!> Dense linear algebra for the tracker and for Newton's method.
!>
!> Jacobians arrive transposed, which is how NumPy stores them. Factorising the transpose saves a
!> strided copy, and makes the pivots independent of the units of each equation.
module hompack_dense
    use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
    use hompack_constants, only: answered, ip, outside_domain, roundoff, singular, wp
    use hompack_elimination, only: eliminate, small, substitute
    use hompack_geometry, only: inner, largest, length
    use hompack_lapack, only: dgeqp3, dgetrf, dgetrs
    use hompack_records, only: curve_vectors, linearisation
    implicit none (type, external)
    private
    public :: add_product, add_up_terms, factorise, linearise, solve, solve_normal

contains

    !> The unit null vector of D rho = [d_lam | d_x], the shortest z with D rho z = -rho, and the
    !> sign of det [tangent; D rho], from one LU factorisation.
    !>
    !> D rho is bordered by the unit vector of the one coordinate that pivoting leaves over, so the
    !> square matrix is regular whenever D rho has full rank, turning points included.
    subroutine linearise(guarded, rho, d_lam, d_x_transposed, lu, answer, v)
        logical, intent(in) :: guarded  !! false: treat rank and NaN as HOMPACK90 does
        real(wp), intent(in), contiguous :: rho(:), d_lam(:), d_x_transposed(:, :)
        real(wp), intent(out), contiguous :: lu(:, :)  !! workspace, (n + 1, n + 1)
        type(linearisation), intent(out) :: answer
        type(curve_vectors), intent(inout) :: v  !! reads scale and reference; sets tangent and z
        real(wp) :: solutions(size(rho) + 1, 2), row_sizes(size(rho))
        integer(ip) :: pivots(size(rho) + 1), n, i, info

        n = size(rho, kind=ip)
        do i = 1, n
            lu(1, i) = d_lam(i) * v%scale(1)
            lu(2:, i) = d_x_transposed(:, i) * v%scale(2:)
            row_sizes(i) = largest(lu(:, i))
        end do
        answer = linearisation(rho_norm=norm2(rho), outcome=answered, orientation=1)

        if (.not. largest(row_sizes) <= huge(1.0_wp)) then
            v%tangent = ieee_value(1.0_wp, ieee_quiet_nan)
            v%z = v%tangent
            if (guarded) answer%outcome = outside_domain
            return
        end if

        call dgetrf(n + 1, n, lu, n + 1, pivots, info)
        if (info /= 0) then
            answer%outcome = singular
        else if (.not. guarded) then
            ! Only a small pivot is worth the pivoted QR that HOMPACK90's rank test needs.
            if (minval([(abs(lu(i, i)), i = 1, n)]) <= sqrt(roundoff) * maxval(row_sizes)) then
                if (fails_rank_test(d_lam, d_x_transposed)) answer%outcome = singular
            end if
        end if
        if (answer%outcome == singular) return

        lu(:n, n + 1) = 0
        lu(n + 1, n + 1) = 1
        pivots(n + 1) = n + 1
        solutions = 0
        solutions(n + 1, 1) = 1
        solutions(:n, 2) = -rho
        call dgetrs("T", n + 1, 2_ip, lu, n + 1, pivots, solutions, n + 1, info)

        v%tangent = solutions(:, 1) * v%scale
        v%tangent = v%tangent / length(v%tangent, v%scale)
        v%z = solutions(:, 2) * v%scale
        v%z = v%z - inner(v%z, v%tangent, v%scale) * v%tangent

        ! Each swap and each negative pivot flips the sign, and so does each of the n rows that the
        ! border passes on its way to the top.
        if (mod(count([((pivots(i) /= i) .eqv. (lu(i, i) < 0), i = 1, n)]), 2) == 1) then
            answer%orientation = -1
        end if
        if (inner(v%tangent, v%reference, v%scale) < 0) then
            v%tangent = -v%tangent
            answer%orientation = -answer%orientation
        end if
        if (guarded .and. .not. largest(v%z) <= huge(1.0_wp)) answer%outcome = singular
    end subroutine linearise

    !> HOMPACK90's test: |R(n, n)| <= roundoff |R(1, 1)| in the pivoted QR factorisation of D rho.
    logical function fails_rank_test(d_lam, d_x_transposed)
        real(wp), intent(in) :: d_lam(:), d_x_transposed(:, :)
        real(wp), allocatable :: r(:, :), work(:)
        real(wp) :: tau(size(d_lam))
        integer(ip) :: columns(size(d_lam) + 1), n, info

        n = size(d_lam, kind=ip)
        allocate(r(n, n + 1), work(66 * (n + 2)))
        r(:, 1) = d_lam
        r(:, 2:) = transpose(d_x_transposed)
        columns = 0
        call dgeqp3(n, n + 1, r, n, columns, tau, work, size(work, kind=ip), info)
        fails_rank_test = abs(r(n, n)) <= roundoff * abs(r(1, 1))
    end function fails_rank_test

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
