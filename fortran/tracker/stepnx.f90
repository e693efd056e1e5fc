!> The tracker's entry points, which f2py wraps as stepnx.pyf declares them. Each names flat memory
!> and makes one call. A matrix in C order arrives as its transpose.
module hompack_stepnx
    use hompack_constants, only: ip, wp
    use hompack_landing, only: advance_landing
    use hompack_linearisation, only: linearise
    use hompack_records, only: curve_scalars, curve_vectors, n_curve_vectors, view_curve_vectors
    use hompack_stepper, only: advance_step
    implicit none (type, external)
    private
    public :: c_advance_landing, c_advance_step, c_linearise

contains

    subroutine c_advance_step(scalars, vectors, m) bind(c, name="hompack_advance_step")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        type(curve_vectors) :: v

        call view_curve_vectors(vectors, v)
        call advance_step(scalars%options, scalars%state, scalars%answer, v)
    end subroutine c_advance_step

    subroutine c_advance_landing(scalars, vectors, m) bind(c, name="hompack_advance_landing")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        type(curve_vectors) :: v

        call view_curve_vectors(vectors, v)
        call advance_landing(scalars%landing, scalars%state, scalars%answer, v)
    end subroutine c_advance_landing

    subroutine c_linearise(scalars, vectors, rho, d_lam, d_x, lu, m) &
        bind(c, name="hompack_linearise")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        real(wp), intent(in) :: rho(m - 1), d_lam(m - 1), d_x(m - 1, m - 1)
        real(wp), intent(out) :: lu(m, m)
        type(curve_vectors) :: v

        call view_curve_vectors(vectors, v)
        call linearise(scalars%options%guarded /= 0, rho, d_lam, d_x, lu, scalars%answer, v)
    end subroutine c_linearise
end module hompack_stepnx
