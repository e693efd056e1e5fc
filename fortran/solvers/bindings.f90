!> The C entry points, which generate.py declares for the driver. Each names flat memory and makes
!> one call. A matrix in C order arrives as its transpose.
module hompack_bindings
    use hompack_assembly, only: assemble_nfph
    use hompack_colouring, only: colour_columns
    use hompack_complementarity, only: balance, fischer_burmeister
    use hompack_constants, only: ip, wp
    use hompack_dense, only: add_product, add_up_terms, factorise, solve, solve_normal
    use hompack_geometry, only: largest
    use hompack_lemke, only: begin_lemke, begin_lemke_howson, pivot_on, read_solution, set_up
    use hompack_newton, only: advance_newton, n_newton_vectors, newton_state, newton_vectors, &
        view_newton_vectors
    use hompack_tape, only: bound_errors, differentiate, evaluate, tape, tape_record, view_tape
    implicit none (type, external)
    private
    public :: c_balance, c_begin_pivoting, c_fischer_burmeister, c_pivot_on, c_read_solution
    public :: c_add_product, c_solve_normal, c_differentiate, c_evaluate, c_bound_errors
    public :: c_add_up_terms, c_advance_newton, c_assemble_nfph
    public :: c_colour_columns, c_factorise, c_largest, c_solve

contains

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

        call view_newton_vectors(vectors, v)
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

    subroutine c_solve_normal(scaled, factor, sizes, scale, b, x, m, n) &
        bind(c, name="hompack_solve_normal")
        integer(ip), value, intent(in) :: m, n
        real(wp), intent(in) :: scaled(n, m), factor(n, n), sizes(m), scale(n), b(m)
        real(wp), intent(out) :: x(n)

        call solve_normal(scaled, factor, sizes, scale, b, x)
    end subroutine c_solve_normal

    subroutine c_add_up_terms(matrix, x, terms, m, n) bind(c, name="hompack_add_up_terms")
        integer(ip), value, intent(in) :: m, n
        real(wp), intent(in) :: matrix(n, m), x(n)
        real(wp), intent(out) :: terms(m)

        call add_up_terms(matrix, x, terms)
    end subroutine c_add_up_terms

    subroutine c_add_product(matrix, x, total, n) bind(c, name="hompack_add_product")
        integer(ip), value, intent(in) :: n
        real(wp), intent(in) :: matrix(n, n), x(n)
        real(wp), intent(inout) :: total(n)

        call add_product(matrix, x, total)
    end subroutine c_add_product

    subroutine c_colour_columns(column_starts, rows, row_starts, columns, colours, work, &
                                m, n, entries, first, last) bind(c, name="hompack_colour_columns")
        integer(ip), value, intent(in) :: m, n, entries, first, last
        integer(ip), intent(in) :: column_starts(n + 1), rows(entries)
        integer(ip), intent(in) :: row_starts(m + 1), columns(entries)
        integer(ip), intent(inout) :: colours(n), work(n + 2)

        call colour_columns(column_starts, rows, row_starts, columns, first, last, colours, work)
    end subroutine c_colour_columns

    subroutine c_largest(u, n, magnitude) bind(c, name="hompack_largest")
        integer(ip), value, intent(in) :: n
        real(wp), intent(in) :: u(n)
        real(wp), intent(out) :: magnitude

        magnitude = largest(u)
    end subroutine c_largest

    subroutine c_fischer_burmeister(x, f, lower, upper, x_units, f_units, mu, phi, d_x, d_f, n) &
        bind(c, name="hompack_fischer_burmeister")
        integer(ip), value, intent(in) :: n
        real(wp), value, intent(in) :: mu
        real(wp), intent(in) :: x(n), f(n), lower(n), upper(n), x_units(n), f_units(n)
        real(wp), intent(out) :: phi(n), d_x(n), d_f(n)

        call fischer_burmeister(x, f, lower, upper, x_units, f_units, mu, phi, d_x, d_f)
    end subroutine c_fischer_burmeister

    subroutine c_balance(starts, columns, entries, x_units, f_units, n) &
        bind(c, name="hompack_balance")
        integer(ip), value, intent(in) :: n
        integer(ip), intent(in) :: starts(n + 1), columns(starts(n + 1))
        real(wp), intent(in) :: entries(starts(n + 1))
        real(wp), intent(out) :: x_units(n), f_units(n)

        call balance(starts, columns, entries, x_units, f_units)
    end subroutine c_balance

    subroutine c_begin_pivoting(matrix, q, guessed, dropped, tableau, labels, entering, ending, n) &
        bind(c, name="hompack_begin_pivoting")
        integer(ip), value, intent(in) :: n, dropped
        real(wp), intent(in) :: matrix(n, n), q(n)
        integer(ip), intent(in) :: guessed(n)
        real(wp), intent(out) :: tableau(n, n + 2)
        integer(ip), intent(out) :: labels(n + 1, 2), entering, ending

        call set_up(matrix, q, guessed, tableau, labels)
        if (dropped == 0) then
            call begin_lemke(tableau, labels, entering, ending)
        else
            call begin_lemke_howson(tableau, labels, dropped, entering, ending)
        end if
    end subroutine c_begin_pivoting

    subroutine c_pivot_on(tableau, labels, dropped, most_pivots, entering, ending, n) &
        bind(c, name="hompack_pivot_on")
        integer(ip), value, intent(in) :: n, dropped, most_pivots
        real(wp), intent(inout) :: tableau(n, n + 2)
        integer(ip), intent(inout) :: labels(n + 1, 2), entering
        integer(ip), intent(out) :: ending

        call pivot_on(tableau, labels, dropped, most_pivots, entering, ending)
    end subroutine c_pivot_on

    subroutine c_read_solution(tableau, labels, z, n) bind(c, name="hompack_read_solution")
        integer(ip), value, intent(in) :: n
        real(wp), intent(in) :: tableau(n, n + 2)
        integer(ip), intent(in) :: labels(n + 1, 2)
        real(wp), intent(out) :: z(n)

        call read_solution(tableau, labels, z)
    end subroutine c_read_solution

    subroutine c_evaluate(record, x, values, f) bind(c, name="hompack_evaluate")
        type(tape_record), intent(in) :: record
        real(wp), intent(in) :: x(record%n)
        real(wp), intent(inout) :: values(record%slots)
        real(wp), intent(out) :: f(record%m)
        type(tape) :: t

        call view_tape(record, t)
        call evaluate(t, x, values, f)
    end subroutine c_evaluate

    subroutine c_differentiate(record, values, slopes, adjoints, entries) &
        bind(c, name="hompack_differentiate")
        type(tape_record), intent(in) :: record
        real(wp), intent(in) :: values(record%slots)
        real(wp), intent(inout) :: slopes(2, record%slots), adjoints(record%slots)
        real(wp), intent(out) :: entries(record%entry_count)
        type(tape) :: t

        call view_tape(record, t)
        call differentiate(t, values, slopes, adjoints, entries)
    end subroutine c_differentiate

    subroutine c_bound_errors(record, values, slopes, errors, bounds) &
        bind(c, name="hompack_bound_errors")
        type(tape_record), intent(in) :: record
        real(wp), intent(in) :: values(record%slots)
        real(wp), intent(inout) :: slopes(2, record%slots), errors(record%slots)
        real(wp), intent(out) :: bounds(record%m)
        type(tape) :: t

        call view_tape(record, t)
        call bound_errors(t, values, slopes, errors, bounds)
    end subroutine c_bound_errors
end module hompack_bindings
