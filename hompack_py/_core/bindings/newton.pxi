# Drive fortran/solvers/newton.f90.

cdef void begin_newton(System* s, Stage stage, int jacobians) noexcept nogil:
    """It will want factors first. Its scale is the vector NEWTON_TYPICAL."""
    memset(&s.newton, 0, sizeof(NewtonState))
    s.newton.accuracy, s.newton.tol = s.settings.accuracy, s.settings.tol
    s.newton.jacobian_cost, s.newton.resolution = s.settings.jacobian_cost, s.settings.resolution
    s.newton.residual = largest_of(s.f, s.settings.m)
    s.request = s.newton.request = NEED_JACOBIAN
    s.stage, s.jacobians_left = stage, jacobians


cdef int advance_newton(System* s, double* f) except -1 nogil:
    """Go on from the value at the trial point, or at x after new factors."""
    cdef int steps = s.newton.steps
    s.newton.outcome = OUTSIDE_DOMAIN if f == NULL else ANSWERED
    if f != NULL:
        s.newton.trial_residual = largest_of(f, s.settings.m)
        solve(s, f, newton_vector(s, NEWTON_SOLVED))
    hompack_advance_newton(&s.newton, s.x - NEWTON_X * s.settings.n, s.settings.n)
    if s.newton.steps > steps:
        copy(s.f, f, s.settings.m)
        s.steps, s.is_fresh = s.steps + 1, False

    s.request = s.newton.request
    if s.request == NEED_JACOBIAN:
        s.jacobians_left -= 1
        if s.jacobians_left <= 0:
            s.request = NOT_CONVERGED
    if s.stage == REFINING and not is_waiting(s):
        end_refinement(s)
    return 0


cdef inline bint is_waiting(System* s) noexcept nogil:
    return s.request == NEED_VALUE or s.request == NEED_JACOBIAN
