!> The tracker's dense linear algebra. The Jacobian arrives transposed, as NumPy stores it.
module hompack_linearisation
    use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
    use hompack_constants, only: answered, ip, no_workspace, outside_domain, roundoff, singular, wp
    use hompack_geometry, only: inner, largest, length
    use hompack_lapack, only: dgeqp3, dgetrf, dgetrs
    use hompack_records, only: curve_vectors, linearisation
    implicit none (type, external)
    private
    public :: linearise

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
        real(wp), allocatable :: solutions(:, :), row_sizes(:)
        integer(ip), allocatable :: pivots(:)
        real(wp) :: least_pivot
        integer(ip) :: n, i, info

        n = size(rho, kind=ip)
        answer = linearisation(rho_norm=norm2(rho), outcome=answered, orientation=1)
        allocate(solutions(n + 1, 2), stat=info)
        if (info == 0) allocate(row_sizes(n), stat=info)
        if (info == 0) allocate(pivots(n + 1), stat=info)
        if (info /= 0) then
            answer%outcome = no_workspace
            return
        end if
        do i = 1, n
            lu(1, i) = d_lam(i) * v%scale(1)
            lu(2:, i) = d_x_transposed(:, i) * v%scale(2:)
            row_sizes(i) = largest(lu(:, i))
        end do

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
            least_pivot = huge(1.0_wp)
            do i = 1, n
                least_pivot = min(least_pivot, abs(lu(i, i)))
            end do
            if (least_pivot <= sqrt(roundoff) * maxval(row_sizes)) then
                answer%outcome = rank_test(d_lam, d_x_transposed)
            end if
        end if
        if (answer%outcome /= answered) return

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
        do i = 1, n
            if ((pivots(i) /= i) .eqv. (lu(i, i) < 0)) answer%orientation = -answer%orientation
        end do
        if (inner(v%tangent, v%reference, v%scale) < 0) then
            v%tangent = -v%tangent
            answer%orientation = -answer%orientation
        end if
        if (guarded .and. .not. largest(v%z) <= huge(1.0_wp)) answer%outcome = singular
    end subroutine linearise

    !> HOMPACK90's: singular if |R(n, n)| <= roundoff |R(1, 1)| in the pivoted QR of D rho.
    integer(ip) function rank_test(d_lam, d_x_transposed) result(outcome)
        real(wp), intent(in) :: d_lam(:), d_x_transposed(:, :)
        real(wp), allocatable :: r(:, :), work(:), tau(:)
        integer(ip), allocatable :: columns(:)
        integer(ip) :: n, info

        n = size(d_lam, kind=ip)
        outcome = no_workspace
        allocate(r(n, n + 1), stat=info)
        if (info == 0) allocate(work(66 * (n + 2)), stat=info)
        if (info == 0) allocate(tau(n), stat=info)
        if (info == 0) allocate(columns(n + 1), stat=info)
        if (info /= 0) return
        r(:, 1) = d_lam
        r(:, 2:) = transpose(d_x_transposed)
        columns = 0
        call dgeqp3(n, n + 1, r, n, columns, tau, work, size(work, kind=ip), info)
        outcome = merge(singular, answered, abs(r(n, n)) <= roundoff * abs(r(1, 1)))
    end function rank_test
end module hompack_linearisation
