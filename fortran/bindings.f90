!> The C entry points that core.pyf wraps. Each gives names to flat memory and makes one call.
module hompack_bindings
    use, intrinsic :: iso_c_binding, only: c_int64_t, c_intptr_t, c_null_funptr
    use hompack_assembly, only: assemble_nfph
    use hompack_colouring, only: colour_columns
    use hompack_constants, only: answered, ip, need_jacobian, wp
    use hompack_dense, only: factorise, linearise, solve
    use hompack_geometry, only: largest
    use hompack_landing, only: advance_landing
    use hompack_lapack, only: bind_lapack
    use hompack_newton, only: advance_newton, n_newton_vectors, newton_state, newton_vectors, &
        view_newton_vectors
    use hompack_records, only: curve_vectors, landing_state, linearisation, n_curve_vectors, &
        step_options, step_state, view_curve_vectors
    use hompack_stepper, only: advance_step
    implicit none (type, external)
    private
    public :: c_advance_dense_newton, c_advance_landing, c_advance_newton, c_advance_step
    public :: c_assemble_nfph, c_bind_lapack, c_colour_columns, c_largest, c_linearise
    public :: curve_scalars

    type, bind(c) :: curve_scalars
        type(step_options) :: options
        type(step_state) :: state
        type(landing_state) :: landing
        type(linearisation) :: answer
    end type curve_scalars

contains

    subroutine c_bind_lapack(getrf, getrs, geqp3) bind(c, name="hompack_bind_lapack")
        integer(c_int64_t), value, intent(in) :: getrf, getrs, geqp3

        call bind_lapack(transfer(int(getrf, c_intptr_t), c_null_funptr), &
                         transfer(int(getrs, c_intptr_t), c_null_funptr), &
                         transfer(int(geqp3, c_intptr_t), c_null_funptr))
    end subroutine c_bind_lapack

    subroutine c_advance_step(scalars, vectors, m, request) bind(c, name="hompack_advance_step")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        integer(ip), intent(out) :: request
        type(curve_vectors) :: v

        v = view_curve_vectors(vectors)
        call advance_step(scalars%options, scalars%state, scalars%answer, v)
        request = scalars%state%request
    end subroutine c_advance_step

    subroutine c_advance_landing(scalars, vectors, m, request) &
        bind(c, name="hompack_advance_landing")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        integer(ip), intent(out) :: request
        type(curve_vectors) :: v

        v = view_curve_vectors(vectors)
        call advance_landing(scalars%landing, scalars%state, scalars%answer, v)
        request = scalars%landing%request
    end subroutine c_advance_landing

    subroutine c_linearise(scalars, vectors, rho, d_lam, d_x, lu, m) &
        bind(c, name="hompack_linearise")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        real(wp), intent(in) :: rho(m - 1), d_lam(m - 1), d_x(m - 1, m - 1)
        real(wp), intent(out) :: lu(m, m)
        type(curve_vectors) :: v

        v = view_curve_vectors(vectors)
        call linearise(scalars%options%guarded /= 0, rho, d_lam, d_x, lu, scalars%answer, v)
    end subroutine c_linearise

    subroutine c_assemble_nfph(lambda, x, constants, f, jacobian, rho, d_lam, n) &
        bind(c, name="hompack_assemble_nfph")
        real(wp), value, intent(in) :: lambda
        integer(ip), value, intent(in) :: n
        real(wp), intent(in) :: x(n), f(n)
        real(wp), intent(in) :: constants(n, 3)  !! a, F(a) and the diagonal of A
        real(wp), intent(inout) :: jacobian(n, n)
        real(wp), intent(out) :: rho(n), d_lam(n)

        call assemble_nfph(lambda, x, constants(:, 1), constants(:, 2), constants(:, 3), f, &
                           jacobian, rho, d_lam)
    end subroutine c_assemble_nfph

    subroutine c_advance_newton(state, vectors, n, request) bind(c, name="hompack_advance_newton")
        type(newton_state), intent(inout) :: state
        integer(ip), value, intent(in) :: n
        real(wp), intent(inout), target :: vectors(n, n_newton_vectors)
        integer(ip), intent(out) :: request
        type(newton_vectors) :: v

        v = view_newton_vectors(vectors)
        call advance_newton(state, v)
        request = state%request
    end subroutine c_advance_newton

    !> Answer Newton's request for a dense Jacobian, and advance.
    subroutine c_advance_dense_newton(state, vectors, f, lu, pivots, n, request) &
        bind(c, name="hompack_advance_dense_newton")
        type(newton_state), intent(inout) :: state
        integer(ip), value, intent(in) :: n
        real(wp), intent(inout), target :: vectors(n, n_newton_vectors)
        real(wp), intent(in) :: f(n)  !! F at x for need_jacobian, at the trial point for need_value
        real(wp), intent(inout) :: lu(n, n)  !! for need_jacobian, the Jacobian; then its factors
        integer(ip), intent(inout) :: pivots(n)
        integer(ip), intent(out) :: request
        type(newton_vectors) :: v

        v = view_newton_vectors(vectors)
        state%outcome = answered
        state%trial_residual = largest(f)
        if (state%request == need_jacobian) call factorise(lu, pivots, state%outcome)
        v%solved = f
        if (state%outcome == answered) call solve(lu, pivots, v%solved)
        call advance_newton(state, v)
        request = state%request
    end subroutine c_advance_dense_newton

    subroutine c_colour_columns(column_starts, rows, row_starts, columns, colours, m, n, entries) &
        bind(c, name="hompack_colour_columns")
        integer(ip), value, intent(in) :: m, n, entries
        integer(ip), intent(in) :: column_starts(n + 1), rows(entries)
        integer(ip), intent(in) :: row_starts(m + 1), columns(entries)
        integer(ip), intent(out) :: colours(n)

        call colour_columns(column_starts, rows, row_starts, columns, colours)
    end subroutine c_colour_columns

    subroutine c_largest(u, n, magnitude) bind(c, name="hompack_largest")
        integer(ip), value, intent(in) :: n
        real(wp), intent(in) :: u(n)
        real(wp), intent(out) :: magnitude

        magnitude = largest(u)
    end subroutine c_largest
end module hompack_bindings
