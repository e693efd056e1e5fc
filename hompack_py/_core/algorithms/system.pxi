# One system of equations on its way to a root, by reverse communication.
#
# It wants one thing at a time: F at `trial`, or the factors of the Jacobian at x. So single.pxi can
# serve one system from Python, and lockstep.pxi thousands with one call.

cdef enum Stage:
    ITERATING  # Newton's method, and no more
    REFINING, EXAMINING, AT_LIMIT, PROBING  # those of contraction.pxi


cdef struct Settings:
    Py_ssize_t m, n  # equations and unknowns
    double tol, accuracy, rounding
    double coarsest  # relative noise up to this counts as rounding, which tol cannot beat
    double jacobian_cost, resolution
    double* noise  # of each equation, or NULL
    bint has_x_scale  # whether no accuracy is wanted below `typical`
    bint linear
    bint only_refines  # whether to stop short of the probe


cdef struct System:
    Settings* settings
    NewtonState newton
    Stage stage
    int request  # NEED_VALUE, NEED_JACOBIAN, or an ending
    int steps, jacobians_left, rounds, side, sides
    bint is_fresh  # the factors are those at x
    bint is_small  # each correction is small against its unknown
    double remainder, distance, width
    (double*) x, trial, lower, upper, typical  # all but `typical` are among Newton's vectors
    (double*) f, rows, terms  # by equation
    (double*) correction, noise_bound, error, bound, work, last_trial, last_step
    double* probe_scale
    # The factors are dense ones, unless there is an object to ask.
    (double*) jacobian, lu, scale
    int* pivots
    PyObject* factors


cdef inline Py_ssize_t system_size(Settings* settings) noexcept nogil:
    return (N_NEWTON_VECTORS + 9) * settings.n + 3 * settings.m


cdef void lay_out(System* s, Settings* settings, double* room) noexcept nogil:
    cdef Py_ssize_t n = settings.n, m = settings.m
    memset(s, 0, sizeof(System))
    s.settings, s.x, s.trial = settings, room + NEWTON_X * n, room + NEWTON_TRIAL * n
    s.lower, s.upper = room + NEWTON_LOWER * n, room + NEWTON_UPPER * n
    room += N_NEWTON_VECTORS * n
    s.typical, s.correction, s.noise_bound, s.error = room, room + n, room + 2 * n, room + 3 * n
    s.bound, s.work, s.last_trial, s.last_step = room + 4 * n, room + 5 * n, room + 6 * n, room + 7 * n
    s.probe_scale = room + 8 * n
    s.f, s.rows, s.terms = room + 9 * n, room + 9 * n + m, room + 9 * n + 2 * m


cdef inline double* newton_vector(System* s, int which) noexcept nogil:
    return s.x + (which - NEWTON_X) * s.settings.n


cdef inline void copy(double* target, double* source, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        target[i] = source[i]


cdef inline void scale_for_factors(System* s, double* scale) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(s.settings.n):
        scale[i] = max(fabs(s.x[i]), newton_vector(s, NEWTON_TYPICAL)[i])


cdef inline int solve(System* s, double* b, double* x) except -1 nogil:
    if s.factors != NULL:
        return ask_to_solve(s, b, x)
    copy(x, b, s.settings.n)
    hompack_solve(s.lu, s.pivots, s.scale, x, s.settings.n)
    return 0


cdef inline int add_up_terms(System* s, double* x) except -1 nogil:
    """|J| |x|, in `terms`."""
    if s.factors != NULL:
        return ask_for_terms(s, x)
    hompack_add_up_terms(s.jacobian, x, s.terms, s.settings.m, s.settings.n)
    return 0


cdef inline int reaches_at_x(System* s, double* reach) except -1 nogil:
    add_up_terms(s, s.x)
    if s.factors != NULL:
        return ask_for_reaches(s, reach)
    find_reaches(s.jacobian, s.terms, reach, s.settings.m, s.settings.n)
    return 0


cdef int ask_for_reaches(System* s, double* reach) except -1 with gil:
    found = reaches((<Factors>s.factors).matrix, copy_of(s.terms, s.settings.m))
    copy(reach, reals(found, s.settings.n), s.settings.n)
    return 0


cdef int ask_to_solve(System* s, double* b, double* x) except -1 with gil:
    solved = (<Factors>s.factors).solve(copy_of(b, s.settings.m))
    copy(x, reals(solved, s.settings.n), s.settings.n)
    return 0


cdef int ask_for_terms(System* s, double* x) except -1 with gil:
    terms = (<Factors>s.factors).terms(copy_of(x, s.settings.n))
    copy(s.terms, reals(terms, s.settings.m), s.settings.m)
    return 0


cdef int take_value(System* s, double* f) except -1 nogil:
    """Answer NEED_VALUE, with NULL outside the domain."""
    if s.stage == AT_LIMIT:
        return try_limit(s, f)
    if s.stage == PROBING:
        return check_contraction(s, f)
    return advance_newton(s, f)


cdef int take_factors(System* s, bint are_regular) except -1 nogil:
    """Answer NEED_JACOBIAN."""
    s.is_fresh = True
    if s.stage == EXAMINING:
        return examine(s) if are_regular else refuse(s)
    return advance_newton(s, s.f if are_regular else NULL)
