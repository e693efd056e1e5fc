!> What dgetrf and dgetrs do, for a matrix so small that calling them costs more than their work.
module hompack_elimination
    use hompack_constants, only: ip, wp
    implicit none (type, external)
    private
    public :: eliminate, small, substitute

    integer(ip), parameter :: small = 32

contains

    !> Overwrite a with its LU factors, by partial pivoting. U's diagonal is left inverted.
    pure subroutine eliminate(a, pivots, n, zero_pivot)
        integer(ip), intent(in) :: n
        real(wp), intent(inout) :: a(n, n)
        integer(ip), intent(out) :: pivots(n)
        integer(ip), intent(out) :: zero_pivot  !! its column, or 0 if there is none
        real(wp) :: kept
        integer(ip) :: i, j, k, row

        do k = 1, n
            row = k
            do i = k + 1, n
                if (abs(a(i, k)) > abs(a(row, k))) row = i
            end do
            pivots(k) = row
            zero_pivot = k
            if (.not. abs(a(row, k)) > 0) return
            do j = 1, n
                kept = a(row, j)
                a(row, j) = a(k, j)
                a(k, j) = kept
            end do
            a(k, k) = 1 / a(k, k)
            a(k + 1:, k) = a(k + 1:, k) * a(k, k)
            do j = k + 1, n
                do i = k + 1, n
                    a(i, j) = a(i, j) - a(i, k) * a(k, j)
                end do
            end do
        end do
        zero_pivot = 0
    end subroutine eliminate

    !> Overwrite b with the solution of the transposed system.
    pure subroutine substitute(lu, pivots, b, n)
        integer(ip), intent(in) :: n, pivots(n)
        real(wp), intent(in) :: lu(n, n)
        real(wp), intent(inout) :: b(n)
        real(wp) :: kept
        integer(ip) :: k

        do k = 1, n
            b(k) = (b(k) - sum(lu(:k - 1, k) * b(:k - 1))) * lu(k, k)
        end do
        do k = n - 1, 1, -1
            b(k) = b(k) - sum(lu(k + 1:, k) * b(k + 1:))
        end do
        do k = n - 1, 1, -1
            kept = b(pivots(k))
            b(pivots(k)) = b(k)
            b(k) = kept
        end do
    end subroutine substitute
end module hompack_elimination
