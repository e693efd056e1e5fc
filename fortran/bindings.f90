!> The C entry points, which generate.py declares for the driver. Each names flat memory and makes
!> one call. A matrix in C order arrives as its transpose.
module hompack_bindings
    use, intrinsic :: iso_c_binding, only: c_int64_t, c_intptr_t, c_null_funptr
    use hompack_assembly, only: assemble_nfph
    use hompack_colouring, only: colour_columns
    use hompack_constants, only: ip, wp
    use hompack_dense, only: add_up_terms, factorise, linearise, solve
    use hompack_geometry, only: largest
    use hompack_landing, only: advance_landing
    use hompack_lapack, only: bind_lapack
    use hompack_newton, only: advance_newton, n_newton_vectors, newton_state, newton_vectors, &
        view_newton_vectors
    use hompack_records, only: curve_scalars, curve_vectors, n_curve_vectors, view_curve_vectors
    use hompack_stepper, only: advance_step
    implicit none (type, external)
    private
    public :: c_add_up_terms, c_advance_landing, c_advance_newton, c_advance_step, c_assemble_nfph
    public :: c_bind_lapack, c_colour_columns, c_factorise, c_largest, c_linearise, c_solve

contains

    subroutine c_bind_lapack(getrf, getrs, geqp3) bind(c, name="hompack_bind_lapack")
        integer(c_int64_t), value, intent(in) :: getrf, getrs, geqp3

        call bind_lapack(transfer(int(getrf, c_intptr_t), c_null_funptr), &
                         transfer(int(getrs, c_intptr_t), c_null_funptr), &
                         transfer(int(geqp3, c_intptr_t), c_null_funptr))
    end subroutine c_bind_lapack

    subroutine c_advance_step(scalars, vectors, m) bind(c, name="hompack_advance_step")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        type(curve_vectors) :: v

        v = view_curve_vectors(vectors)
        call advance_step(scalars%options, scalars%state, scalars%answer, v)
    end subroutine c_advance_step

    subroutine c_advance_landing(scalars, vectors, m) bind(c, name="hompack_advance_landing")
        type(curve_scalars), intent(inout) :: scalars
        integer(ip), value, intent(in) :: m  !! n + 1
        real(wp), intent(inout), target :: vectors(m, n_curve_vectors)
        type(curve_vectors) :: v

        v = view_curve_vectors(vectors)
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

    subroutine c_advance_newton(state, vectors, n) bind(c, name="hompack_advance_newton")
        type(newton_state), intent(inout) :: state
        integer(ip), value, intent(in) :: n
        real(wp), intent(inout), target :: vectors(n, n_newton_vectors)
        type(newton_vectors) :: v

        v = view_newton_vectors(vectors)
        call advance_newton(state, v)
    end subroutine c_advance_newton

    subroutine c_factorise(matrix, scale, lu, pivots, n, outcome) bind(c, name="hompack_factorise")
        integer(ip), value, intent(in) :: n
        real(wp), intent(in) :: matrix(n, n), scale(n)
        real(wp), intent(out) :: lu(n, n)
        integer(ip), intent(out) :: pivots(n), outcome

        call factorise(matrix, scale, lu, pivots, outcome)
    end subroutine c_factorise

    subroutine c_solve(lu, pivots, scale, b, n) bind(c, name="hompack_solve")
        integer(ip), value, intent(in) :: n
        real(wp), intent(in) :: lu(n, n), scale(n)
        integer(ip), intent(in) :: pivots(n)
        real(wp), intent(inout) :: b(n)

        call solve(lu, pivots, scale, b)
    end subroutine c_solve

    subroutine c_add_up_terms(matrix, x, terms, m, n) bind(c, name="hompack_add_up_terms")
        integer(ip), value, intent(in) :: m, n
        real(wp), intent(in) :: matrix(n, m), x(n)
        real(wp), intent(out) :: terms(m)

        call add_up_terms(matrix, x, terms)
    end subroutine c_add_up_terms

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
