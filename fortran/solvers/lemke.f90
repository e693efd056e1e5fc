!> Complementary pivoting for the LCP z >= 0, w = M z + q >= 0, z . w = 0.
!>
!> The tableau gives the basic variables in terms of the others, and a pivot exchanges two. Ties
!> are broken lexicographically, so that no basis recurs. See Cottle, Pang and Stone, The Linear
!> Complementarity Problem, 1992, chapter 4. The entries of M should be near 1.
module hompack_lemke
    use hompack_constants, only: finished, ip, not_converged, ray_found, wp
    use hompack_lapack, only: dger
    implicit none (type, external)
    private
    public :: begin_lemke, begin_lemke_howson, pivot_on, read_solution, set_up

    ! An entry below this share of the largest in its column is rounding error.
    real(wp), parameter :: negligible = 1.0e-11_wp
    real(wp), parameter :: last_tie = 1.0e-8_wp
    ! A diagonal entry below this share is too poor a pivot for a start that is only a guess.
    real(wp), parameter :: stable = 1.0e-4_wp

    ! Variable j is z(j), -j is w(j), and 0 is Lemke's artificial one. The tableau's column 0 holds
    ! the values. In `labels`, column 1 names the variable of each row, and column 2 of each column.
    integer, parameter :: of_row = 1, of_column = 2

contains

    !> The tableau in which z(j) is basic for as many as may be of the j that are `guessed`.
    pure subroutine set_up(transposed, q, guessed, tableau, labels)
        real(wp), intent(in) :: transposed(:, :), q(:)
        integer(ip), intent(in) :: guessed(:)
        real(wp), intent(out), contiguous :: tableau(:, 0:)  !! (n, 0:n + 1)
        integer(ip), intent(out) :: labels(:, :)  !! (n + 1, 2)
        integer(ip) :: n, j

        n = size(q, kind=ip)
        tableau(:, 0) = q
        tableau(:, 1:n) = transpose(transposed)
        tableau(:, n + 1) = 0
        labels = 0
        labels(:n, of_column) = [(j, j = 1, n)]
        labels(:n, of_row) = -labels(:n, of_column)
        do j = 1, n
            if (guessed(j) == 0) cycle
            if (tableau(j, j) > stable * maxval(abs(tableau(:, j)))) then
                call exchange(tableau, labels, j, j)
            end if
        end do
    end subroutine set_up

    !> Raise the artificial variable until all the basic ones are at least 0.
    pure subroutine begin_lemke(tableau, labels, entering, ending)
        real(wp), intent(inout), contiguous :: tableau(:, 0:)
        integer(ip), intent(inout) :: labels(:, :)
        integer(ip), intent(out) :: entering, ending
        integer(ip) :: n, i

        n = size(tableau, 1, kind=ip)
        entering = 0
        ending = finished
        if (minval(tableau(:, 0)) >= 0) return
        ! Unequal entries make ties rare.
        tableau(:, n + 1) = [(1 + mod(i * 0.6180339887498949_wp, 1.0_wp) / 4, i = 1, n)]
        call raise_until_feasible(tableau, labels, entering, ending)
    end subroutine begin_lemke

    !> For a game, where M = [0 A; B 0] and q < 0, raise one strategy and then the best reply to it.
    pure subroutine begin_lemke_howson(tableau, labels, dropped, entering, ending)
        real(wp), intent(inout), contiguous :: tableau(:, 0:)
        integer(ip), intent(inout) :: labels(:, :)
        integer(ip), intent(in) :: dropped  !! the pair that is not complementary on the way
        integer(ip), intent(out) :: entering, ending

        entering = dropped
        call raise_until_feasible(tableau, labels, entering, ending)
        if (ending == not_converged) call raise_until_feasible(tableau, labels, entering, ending)
        if (abs(entering) == dropped) ending = finished
        if (minval(tableau(:, 0)) < -negligible) ending = ray_found
    end subroutine begin_lemke_howson

    pure subroutine raise_until_feasible(tableau, labels, entering, ending)
        real(wp), intent(inout), contiguous :: tableau(:, 0:)
        integer(ip), intent(inout) :: labels(:, :), entering
        integer(ip), intent(out) :: ending
        integer(ip) :: row, column

        column = findloc(labels(:, of_column), entering, dim=1)
        row = minloc(tableau(:, 0) / tableau(:, column), dim=1, mask=tableau(:, column) > 0)
        ending = ray_found
        if (row == 0) return
        entering = -labels(row, of_row)
        call exchange(tableau, labels, row, column)
        ending = not_converged
    end subroutine raise_until_feasible

    !> Bring in the complement of each variable that leaves, until one of the pair `dropped` does.
    pure subroutine pivot_on(tableau, labels, dropped, most_pivots, entering, ending)
        real(wp), intent(inout), contiguous :: tableau(:, 0:)
        integer(ip), intent(inout) :: labels(:, :), entering
        integer(ip), intent(in) :: dropped  !! 0 in Lemke's method
        integer(ip), intent(in) :: most_pivots
        integer(ip), intent(out) :: ending  !! finished, ray_found, or not_converged so far
        integer(ip) :: pivots, row, column

        do pivots = 1, most_pivots
            column = findloc(labels(:, of_column), entering, dim=1)
            row = 0
            if (column > 0) row = blocking_row(tableau, labels, column, dropped)
            ending = ray_found
            if (row == 0) return
            entering = -labels(row, of_row)
            call exchange(tableau, labels, row, column)
            ending = finished
            if (abs(entering) == dropped) return
        end do
        ending = not_converged
    end subroutine pivot_on

    !> The basic variable that first falls to 0 as that of this column rises, or 0 if none does.
    pure integer(ip) function blocking_row(tableau, labels, column, dropped) result(row)
        real(wp), intent(in), contiguous :: tableau(:, 0:)
        integer(ip), intent(in) :: labels(:, :), column, dropped
        real(wp) :: rates(size(tableau, 1)), keys(size(tableau, 1)), slack, step
        logical :: tied(size(tableau, 1))
        integer(ip) :: n, j, place

        n = size(tableau, 1, kind=ip)
        rates = -tableau(:, column)
        tied = rates > negligible * maxval(abs(rates))
        row = 0
        if (.not. any(tied)) return
        rates = merge(rates, 1.0_wp, tied)
        keys = max(tableau(:, 0), 0.0_wp)
        slack = negligible / 100 * maxval(keys)
        step = minval((keys + slack) / rates, mask=tied)
        ! The last step often ends in a tie, which rounding must not decide.
        row = findloc(tied .and. abs(labels(:n, of_row)) == dropped .and. &
                      keys / rates <= step * (1 + last_tie), .true., dim=1)
        if (row > 0) return
        tied = tied .and. keys / rates <= step

        ! As if q(j) were raised by epsilon**j, whose effect is that of lowering w(j).
        do j = 1, n
            if (count(tied) <= 1) exit
            place = findloc(labels(:, of_column), -j, dim=1)
            if (place > 0) then
                keys = -tableau(:, place) / rates
            else
                keys = merge(1 / rates, 0.0_wp, labels(:n, of_row) == -j)
            end if
            tied = tied .and. &
                keys <= minval(keys, mask=tied) + negligible * maxval(abs(keys), mask=tied)
        end do
        row = findloc(tied, .true., dim=1)
    end function blocking_row

    pure subroutine exchange(tableau, labels, row, column)
        real(wp), intent(inout), contiguous :: tableau(:, 0:)
        integer(ip), intent(inout) :: labels(:, :)
        integer(ip), intent(in) :: row, column
        real(wp) :: multipliers(size(tableau, 1)), entries(size(tableau, 2)), pivot
        integer(ip) :: n, leaving

        n = size(tableau, 1, kind=ip)
        pivot = tableau(row, column)
        multipliers = tableau(:, column) / pivot
        entries = tableau(row, :)
        call dger(n, n + 2, -1.0_wp, multipliers, 1_ip, entries, 1_ip, tableau, n)
        tableau(row, :) = -entries / pivot
        tableau(:, column) = multipliers
        tableau(row, column) = 1 / pivot
        leaving = labels(row, of_row)
        labels(row, of_row) = labels(column, of_column)
        labels(column, of_column) = leaving
    end subroutine exchange

    pure subroutine read_solution(tableau, labels, z)
        real(wp), intent(in) :: tableau(:, 0:)
        integer(ip), intent(in) :: labels(:, :)
        real(wp), intent(out) :: z(:)
        integer :: i

        z = 0
        do i = 1, size(z)
            if (labels(i, of_row) > 0) z(labels(i, of_row)) = max(tableau(i, 0), 0.0_wp)
        end do
    end subroutine read_solution
end module hompack_lemke
