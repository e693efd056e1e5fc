# Serve one system from a problem, with factors of any kind.

@cython.final
@cython.auto_pickle(False)
cdef class Single:
    cdef System s
    cdef Settings settings
    cdef object problem, room, noise, x, f
    cdef Factors factors
    cdef Evaluator function  # if the problem is no view of it, and is served directly
    cdef double most_calls

    cdef int set_up(self, problem, x, f, typical, double accuracy) except -1:
        cdef Py_ssize_t n = len(x), m = len(f)
        cdef System* s = &self.s
        function, box, estimates = problem.function, problem.box, problem.estimates
        self.problem, self.noise, self.x, self.f = problem, estimates.noise, x, f
        self.settings = Settings(
            m, n, problem.tol, accuracy, function.rounding, function.coarsest, problem.jacobian_cost,
            0, NULL, estimates.has_x_scale, problem.linear, False,
        )
        if self.noise is not None:
            self.settings.noise = reals(self.noise, m)
        elif not estimates.uses_jacobian and not problem.options["diff_step"]:
            self.settings.resolution = sqrt(DBL_EPSILON)
        self.room = new_vector(system_size(&self.settings))
        lay_out(s, &self.settings, data(self.room))
        copy(s.x, reals(x, n), n)
        copy(s.f, reals(f, m), m)
        copy(s.lower, reals(box.lower, n), n)
        copy(s.upper, reals(box.upper, n), n)
        copy(s.typical, reals(typical, n), n)
        copy(newton_vector(s, NEWTON_TYPICAL), s.typical, n)
        return 0

    cdef void use(self, Factors factors) except *:
        cdef DenseLU dense
        self.factors, self.s.factors = factors, <PyObject*>factors
        if type(factors) is DenseLU:
            dense, self.s.factors = <DenseLU>factors, NULL
            self.s.jacobian = reals(dense.matrix, self.settings.m * self.settings.n)
            self.s.lu, self.s.scale = data(dense.lu), reals(dense.scale, self.settings.n)
            self.s.pivots = integers(dense.pivots, self.settings.n)

    cdef linearise(self, scale):
        """What `Problem.linearise` does, in the commonest case with no Python."""
        problem, function = self.problem, self.function
        if function.call_jac is not None:
            matrix = function.derivative(self.x)
        elif not problem.estimates.uses_jacobian:
            matrix = differences(problem, self.x, self.f, None)
        else:
            return problem.linearise(self.x, self.f, scale)
        if type(matrix) is not cnp.ndarray:
            return problem.factors_of(matrix, self.x, self.f, scale)
        function.budget.njev += 1
        if not self.s.steps:
            problem.estimates.first_jacobian = (problem.x0, matrix)
        return dense_factors(matrix, scale)

    cdef int serve(self, linearise, on_step) except -1:
        """`linearise(x, f, scale)` gives factors or None. `on_step(x, f)` may end it."""
        cdef System* s = &self.s
        cdef Py_ssize_t n = self.settings.n, m = self.settings.m
        value = self.problem.value
        while is_waiting(s):
            if self.function is not None and self.function.budget.nfev >= self.most_calls:
                s.request = NOT_CONVERGED
                break
            if s.request == NEED_JACOBIAN:
                scale_for_factors(s, data(scale := new_vector(n)))
                self.factors = None  # so that two are never held at once
                self.use(linearise(self.x, self.f, scale) if linearise else self.linearise(scale))
                take_factors(s, self.factors is not None)
                continue
            trial = copy_of(s.trial, n)
            f = value(trial) if self.function is None else self.function.value(trial)
            take_value(s, NULL if f is None else reals(f, m))
            if memcmp(s.x, data(self.x), n * sizeof(double)):
                self.x, self.f = trial, f
                if on_step is not None and on_step(trial, f):
                    s.request = NOT_CONVERGED
        return 0


def iterate(
    problem, x, f, typical, double accuracy, linearise, Factors factors=None, int max_jacobians=60,
    bint cautious=False, on_step=None,
):
    """Newton's iteration from x, where the value is f. Returns x, f, the factors and the ending."""
    cdef Single one = Single.__new__(Single)
    one.set_up(problem, x, f, typical, accuracy)
    begin_newton(&one.s, ITERATING, max_jacobians + (factors is not None))
    one.s.newton.cautious = cautious
    if factors is not None:
        one.use(factors)
        advance_newton(&one.s, one.s.f)
    one.serve(linearise, on_step)
    return one.x, one.f, one.factors, one.s.request


def contract(
    problem, x, f, Factors factors, bint are_fresh, double accuracy, linearise, bint probes=True
):
    """Refine x, and test it. Returns x, f, the factors, and each entry's error or None."""
    cdef Single one = Single.__new__(Single)
    one.set_up(problem, x, f, problem.estimates.typical, accuracy)
    one.settings.only_refines, one.s.is_fresh = not probes, are_fresh
    one.use(factors)
    begin_test(&one.s, factors is not None)
    one.serve(linearise, None)
    error = copy_of(one.s.bound, one.settings.n) if one.s.request == FINISHED else None
    return one.x, one.f, one.factors, error


def solve_directly(problem, double most_calls):
    """Cautious Newton's method and then the test, for a dense square problem that nobody watches.

    Only the user's function is Python. Returns x, f, each entry's error or None, and the steps.
    """
    cdef Single one = Single.__new__(Single)
    one.set_up(problem, problem.x0, problem.f0, problem.estimates.typical, problem.accuracy)
    one.function, one.most_calls = problem.function, most_calls
    begin_newton(&one.s, ITERATING, 60)
    one.s.newton.cautious = True
    one.serve(None, None)
    cdef int steps = one.s.steps
    if one.s.request != FINISHED:
        return one.x, one.f, None, steps
    one.most_calls, one.s.is_fresh = INFINITY, False
    begin_test(&one.s, True)
    one.serve(None, None)
    error = copy_of(one.s.bound, one.settings.n) if one.s.request == FINISHED else None
    return one.x, one.f, error, steps
