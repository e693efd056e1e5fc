# Answer the requests of fortran/newton.f90.

def iterate(
    problem,
    x,
    f,
    typical,
    double accuracy,
    linearise,
    Factors factors=None,
    int max_jacobians=60,
    bint cautious=False,
    on_step=None,
):
    """Newton's iteration from x, where the value is f. Returns x, f, the factors and the ending.

    `linearise(x, f, scale)` gives new factors or None. Any `factors` given come first.
    """
    cdef Py_ssize_t i, n = len(x), m = len(f)
    cdef int steps = 0
    cdef NewtonState state
    memset(&state, 0, sizeof(state))
    state.accuracy, state.tol, state.cautious = accuracy, problem.tol, cautious
    state.jacobian_cost, state.residual = problem.jacobian_cost, largest_of(reals(f, m), m)
    state.request = NEED_JACOBIAN

    vectors, value, box = zero_rows(N_NEWTON_VECTORS, n), problem.value, problem.box
    cdef double* v = data(vectors)
    memcpy(v + NEWTON_X * n, reals(x, n), n * sizeof(double))
    memcpy(v + NEWTON_LOWER * n, reals(box.lower, n), n * sizeof(double))
    memcpy(v + NEWTON_UPPER * n, reals(box.upper, n), n * sizeof(double))
    memcpy(v + NEWTON_TYPICAL * n, reals(typical, n), n * sizeof(double))
    cdef bint reusing = factors is not None

    while state.request == NEED_VALUE or (state.request == NEED_JACOBIAN and max_jacobians > 0):
        if state.request == NEED_VALUE:
            trial = copy_of(v + NEWTON_TRIAL * n, n)
            f_trial = value(trial)
        elif reusing:
            f_trial, reusing = f, False
        else:
            max_jacobians -= 1
            scale = new_vector(n)
            for i in range(n):
                data(scale)[i] = max(fabs(data(x)[i]), data(typical)[i])
            factors = None  # so that two are never held at once
            factors = linearise(x, f, scale)
            f_trial = None if factors is None else f

        state.outcome = OUTSIDE_DOMAIN if f_trial is None else ANSWERED
        if f_trial is not None:
            state.trial_residual = largest_of(reals(f_trial, m), m)
            solved = factors.solve(f_trial)
            memcpy(v + NEWTON_SOLVED * n, reals(solved, n), n * sizeof(double))
        hompack_advance_newton(&state, v, n)

        if state.steps > steps:
            steps, x, f = state.steps, trial, f_trial
            if on_step is not None:
                on_step(x)
    return x, f, factors, state.request
