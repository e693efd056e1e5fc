!> The LAPACK routines of the host process, bound by address.
!>
!> Borrowing SciPy's LAPACK means that none is needed to build, and no second one is loaded.
!> The pointers are set once, at import, and only read afterwards.
module hompack_lapack
    use, intrinsic :: iso_c_binding, only: c_char, c_f_procpointer, c_int64_t, c_intptr_t, &
        c_null_funptr
    use hompack_constants, only: ip, wp
    implicit none (type, external)
    private
    public :: bind_lapack, dgeqp3, dger, dgetrf, dgetrs

    abstract interface
        subroutine lu_factoriser(m, n, a, lda, ipiv, info) bind(c)
            import :: ip, wp
            implicit none (type, external)
            integer(ip), intent(in) :: m, n, lda
            real(wp), intent(inout) :: a(lda, n)
            integer(ip), intent(out) :: ipiv(n), info
        end subroutine lu_factoriser

        subroutine lu_solver(trans, n, nrhs, a, lda, ipiv, b, ldb, info) bind(c)
            import :: c_char, ip, wp
            implicit none (type, external)
            character(kind=c_char), intent(in) :: trans
            integer(ip), intent(in) :: n, nrhs, lda, ldb, ipiv(n)
            real(wp), intent(in) :: a(lda, n)
            real(wp), intent(inout) :: b(ldb, nrhs)
            integer(ip), intent(out) :: info
        end subroutine lu_solver

        subroutine qr_factoriser(m, n, a, lda, jpvt, tau, work, lwork, info) bind(c)
            import :: ip, wp
            implicit none (type, external)
            integer(ip), intent(in) :: m, n, lda, lwork
            real(wp), intent(inout) :: a(lda, n)
            integer(ip), intent(inout) :: jpvt(n)
            real(wp), intent(out) :: tau(m), work(lwork)
            integer(ip), intent(out) :: info
        end subroutine qr_factoriser

        pure subroutine rank_one_updater(m, n, alpha, x, incx, y, incy, a, lda) bind(c)
            import :: ip, wp
            implicit none (type, external)
            integer(ip), intent(in) :: m, n, incx, incy, lda
            real(wp), intent(in) :: alpha, x(m), y(n)
            real(wp), intent(inout) :: a(lda, n)
        end subroutine rank_one_updater
    end interface

    procedure(lu_factoriser), pointer, protected :: dgetrf => null()
    procedure(lu_solver), pointer, protected :: dgetrs => null()
    procedure(qr_factoriser), pointer, protected :: dgeqp3 => null()
    procedure(rank_one_updater), pointer, protected :: dger => null()

contains

    subroutine bind_lapack(getrf, getrs, geqp3, ger) bind(c, name="hompack_bind_lapack")
        integer(c_int64_t), value, intent(in) :: getrf, getrs, geqp3, ger  !! addresses

        call c_f_procpointer(transfer(int(getrf, c_intptr_t), c_null_funptr), dgetrf)
        call c_f_procpointer(transfer(int(getrs, c_intptr_t), c_null_funptr), dgetrs)
        call c_f_procpointer(transfer(int(geqp3, c_intptr_t), c_null_funptr), dgeqp3)
        call c_f_procpointer(transfer(int(ger, c_intptr_t), c_null_funptr), dger)
    end subroutine bind_lapack
end module hompack_lapack
