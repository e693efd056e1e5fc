# Serve many small systems, so that one call of the user's function answers them all.
#
# A complementarity problem is shown to its system as equations: first the Fischer-Burmeister
# residual, which brings it near, and then f itself with the active unknowns held.

cdef int MOST_JACOBIANS = 30  # a system that needs more is no easy one
cdef double ROUGH = 1e-3  # the accuracy at which to guess the active set

cdef enum Phase:
    SOLVED, LEFT, JACOBIAN  # the user's own
    TRIAL, COLUMN, MOVE  # each of these waits for the value at the system's `trial`


cdef struct Row:
    System s
    Phase phase
    int column, jacobians
    bint is_rough, was_nudged
    double roughness
    double* f  # the user's value at x
    (double*) lower, upper  # the system's own box is shut where an unknown is held
    (double*) x_unit, f_unit, shown


@cython.final
@cython.auto_pickle(False)
cdef class Lockstep:
    """Systems from their starts and first values. Those that it leaves need the full solver."""

    cdef Row* rows
    cdef Settings settings
    cdef object records, vectors, pivots
    cdef Py_ssize_t count, n
    cdef double step
    cdef bint complementary, has_jacobian

    def __init__(self, starts, values, lower, upper, typical, batch):
        cdef Py_ssize_t k, count = len(starts), n = cnp.PyArray_DIM(starts, 1)
        cdef Row* r
        cdef double* own
        self.count, self.n, self.step = count, n, batch.diff_step or sqrt(batch.rounding)
        self.complementary, self.has_jacobian = batch.complementary, batch.has_jacobian
        self.settings = Settings(
            n, n, batch.tol, batch.accuracy, batch.rounding, batch.coarsest,
            2 if self.has_jacobian else n, 0, NULL, typical is not None, False, False,
        )
        cdef Py_ssize_t width = system_size(&self.settings) + n * (7 + 2 * n)
        self.records = new_vector(count * (sizeof(Row) // sizeof(double)))
        self.vectors, self.pivots = new_vector(count * width), np.empty(count * n, np.intc)
        self.rows = <Row*>data(self.records)
        for k in range(count):
            r, own = self.rows + k, data(self.vectors) + k * width
            lay_out(&r.s, &self.settings, own)
            own += system_size(&self.settings)
            r.f, r.lower, r.upper, r.x_unit = own, own + n, own + 2 * n, own + 3 * n
            r.f_unit, r.shown, r.s.scale = own + 4 * n, own + 5 * n, own + 6 * n
            r.s.jacobian, r.s.lu = own + 7 * n, own + n * (7 + n)
            r.s.pivots = integers(self.pivots, count * n) + k * n
            copy(r.s.x, reals(starts, count * n) + k * n, n)
            copy(r.f, reals(values, count * n) + k * n, n)
            copy(r.lower, reals(lower, count * n) + k * n, n)
            copy(r.upper, reals(upper, count * n) + k * n, n)
            if typical is None:
                guess_sizes(r.s.x, r.lower, r.upper, r.s.typical, n)
            else:
                copy(r.s.typical, reals(typical, count * n) + k * n, n)
            r.phase, r.roughness, r.jacobians, r.was_nudged = LEFT, ROUGH, 0, False
            if largest_of(r.f, n) < INFINITY:
                self.begin(r)

    def wanted(self, bint jacobians):
        """The systems that wait for a value, or else for a Jacobian, and their points."""
        cdef cnp.npy_intp k, found = 0, count = self.count
        rows, points = cnp.PyArray_EMPTY(1, &count, cnp.NPY_INTP, 0), new_vector(count * self.n)
        for k in range(count):
            if self.waits(k, jacobians):
                (<cnp.npy_intp*>cnp.PyArray_DATA(rows))[found] = k
                copy(data(points) + found * self.n, self.rows[k].s.trial, self.n)
                found += 1
        return rows[:found], points.reshape(count, self.n)[:found]

    def answer(self, bint jacobians, answers):
        """Take what was wanted, with NaN outside the domain."""
        cdef Py_ssize_t k, found = 0, size = self.n * (self.n if jacobians else 1)
        for k in range(self.count):
            found += self.waits(k, jacobians)
        cdef double* given = reals(answers, found * size)
        for k in range(self.count):
            if self.waits(k, jacobians):
                if jacobians:
                    copy(self.rows[k].s.jacobian, given, size)
                    self.take_jacobian(self.rows + k)
                else:
                    self.take_value(self.rows + k, given)
                given += size

    def run(self, Program program, parameters, nfev, Meter budget):
        """Answer every request from a tape, one system after another, with the GIL released."""
        cdef Py_ssize_t k, n = self.n, width = cnp.PyArray_DIM(parameters, 1)
        cdef double* given = reals(parameters, self.count * width)
        cdef int* calls = integers(nfev, self.count)
        cdef Row* r
        cdef double unpolled = 0, cost = program.sweeps.work + n**3 / 3.0
        if program.tape.m != n or program.tape.n != n:
            raise ValueError("the tape is not that of these systems")
        with nogil:
            for k in range(self.count):
                r = self.rows + k
                program.set_parameters(given + k * width, width)
                while r.phase >= JACOBIAN and calls[k] < budget.max_nfev:
                    if (unpolled := unpolled + cost) > POLLING_WORK:
                        unpolled = 0
                        with gil:
                            budget.poll()
                    if r.phase == JACOBIAN:
                        program.differentiate(r.s.trial)
                        memset(r.s.jacobian, 0, n * n * sizeof(double))
                        program.spread(r.s.jacobian)
                        self.take_jacobian(r)
                    else:
                        program.evaluate(r.s.trial)
                        calls[k] += 1
                        self.take_value(r, program.f)

    def state(self):
        """Each system's x, value, error, which is infinite unless it is solved, and steps."""
        cdef Py_ssize_t i, k, n = self.n
        cdef Row* r
        x, f, error = zero_rows(self.count, n), zero_rows(self.count, n), zero_rows(self.count, n)
        steps = np.empty(self.count, np.intc)
        for k in range(self.count):
            r = self.rows + k
            copy(data(x) + k * n, r.s.x, n)
            copy(data(f) + k * n, r.f, n)
            for i in range(n):
                data(error)[k * n + i] = INFINITY
                if r.phase == SOLVED:
                    data(error)[k * n + i] = 0 if is_fixed(r, i) else r.s.bound[i]
            integers(steps, self.count)[k] = r.s.steps
        return x, f, error, steps

    cdef inline bint waits(self, Py_ssize_t k, bint jacobians) noexcept nogil:
        return self.rows[k].phase == JACOBIAN if jacobians else self.rows[k].phase > JACOBIAN

    cdef void begin(self, Row* r) noexcept nogil:
        copy(r.s.lower, r.lower, self.n)
        copy(r.s.upper, r.upper, self.n)
        r.is_rough = self.complementary
        self.iterate(r)

    cdef void iterate(self, Row* r) noexcept nogil:
        copy(newton_vector(&r.s, NEWTON_TYPICAL), r.s.typical, self.n)
        begin_newton(&r.s, ITERATING, MOST_JACOBIANS)
        if r.is_rough:
            r.s.newton.accuracy, r.s.newton.tol = r.roughness, INFINITY
        # As after a full step, so that a wild one is shortened and does not end the iteration.
        r.s.newton.steps, r.s.newton.damping = 1, 1
        self.want_jacobian(r)

    cdef int go_on(self, Row* r) except -1 nogil:
        """Ask for what the system wants, or see to its ending."""
        if r.s.stage == ITERATING and r.s.request == FINISHED and not r.is_rough:
            begin_test(&r.s, True)
        if r.s.request == NEED_VALUE:
            r.phase = TRIAL
        elif r.s.request == NEED_JACOBIAN:
            self.want_jacobian(r)
        elif r.is_rough:
            self.hold_active(r)
        elif r.s.request == FINISHED and (not self.complementary or self.has_its_signs(r)):
            r.phase = SOLVED
        elif self.complementary and r.roughness == ROUGH:  # the active set was guessed too soon
            r.roughness = ROUGH**3
            self.begin(r)
        else:
            r.phase = LEFT
        return 0

    cdef int take_value(self, Row* r, double* f) except -1 nogil:
        cdef Py_ssize_t i, j = r.column, n = self.n
        cdef bint is_defined = largest_of(f, n) < INFINITY
        cdef int steps = r.s.steps
        if r.phase == TRIAL:
            take_value(&r.s, self.show(r, r.s.trial, f) if is_defined else NULL)
            if r.s.steps > steps:
                copy(r.f, f, n)
            self.go_on(r)
        elif not is_defined:
            r.phase = LEFT
        elif r.phase == COLUMN:
            for i in range(n):
                r.s.jacobian[i * n + j] = (f[i] - r.f[i]) / (r.s.trial[j] - r.s.x[j])
            self.want_column(r, j + 1)
        else:
            copy(r.s.x, r.s.trial, n)
            copy(r.f, f, n)
            self.iterate(r)
        return 0

    # The Jacobian.

    cdef void want_jacobian(self, Row* r) noexcept nogil:
        r.jacobians += 1
        if r.jacobians > MOST_JACOBIANS:
            r.phase = LEFT
        elif self.has_jacobian:
            copy(r.s.trial, r.s.x, self.n)
            r.phase = JACOBIAN
        else:
            self.want_column(r, 0)

    cdef void want_column(self, Row* r, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i
        while j < self.n and is_fixed(r, j):
            for i in range(self.n):
                r.s.jacobian[i * self.n + j] = 0
            j += 1
        if j == self.n:
            self.factorise(r)
            return
        cdef double step = usual_step(r.s.x[j], r.s.typical[j], self.settings.has_x_scale, self.step)
        copy(r.s.trial, r.s.x, self.n)
        r.s.trial[j] = stepped(r.s.x[j], step, r.lower[j], r.upper[j], True)
        r.phase, r.column = COLUMN, j

    cdef void take_jacobian(self, Row* r) noexcept nogil:
        if largest_of(r.s.jacobian, self.n * self.n) < INFINITY:
            self.factorise(r)
        else:
            self.want_column(r, 0)

    cdef void factorise(self, Row* r) noexcept nogil:
        cdef System* s = &r.s
        cdef int outcome
        scale_for_factors(s, s.scale)
        if r.is_rough:
            self.choose_units(r)
        copy(s.f, self.show(r, s.x, r.f), self.n)
        s.newton.residual = largest_of(s.f, self.n)
        if self.complementary:
            self.show_jacobian(r)
        hompack_factorise(s.jacobian, s.scale, s.lu, s.pivots, self.n, &outcome)
        if outcome == ANSWERED:
            take_factors(s, True)
            self.go_on(r)
        else:
            self.nudge(r)

    cdef void nudge(self, Row* r) noexcept nogil:
        """A start that all the systems share is often singular, as 0 is for x² − a."""
        cdef Py_ssize_t i
        cdef System* s = &r.s
        r.phase = LEFT if r.was_nudged or s.steps else MOVE
        r.was_nudged = True
        for i in range(self.n):
            s.trial[i] = stepped(s.x[i], 0.1 * generic(i) * s.scale[i], s.lower[i], s.upper[i], True)

    # Complementarity as equations.

    cdef inline double* show(self, Row* r, double* x, double* f) noexcept nogil:
        """The system's residual. If rough, its derivatives by x and f are in `work` and `bound`."""
        cdef Py_ssize_t i
        if not self.complementary:
            return f
        if r.is_rough:
            hompack_fischer_burmeister(
                x, f, r.lower, r.upper, r.x_unit, r.f_unit, 0, r.shown, r.s.work, r.s.bound, self.n
            )
        for i in range(self.n):
            r.shown[i] = 0 if is_fixed(r, i) else r.shown[i] if r.is_rough else f[i]
        return r.shown

    cdef void show_jacobian(self, Row* r) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double* row
        for i in range(self.n):
            row = r.s.jacobian + i * self.n
            for j in range(self.n):
                if is_fixed(r, i) or is_fixed(r, j):
                    row[j] = i == j
                elif r.is_rough:
                    row[j] = r.s.bound[i] * row[j] + (r.s.work[i] if i == j else 0)

    cdef void choose_units(self, Row* r) noexcept nogil:
        """A move of one unit in x changes f by about one unit."""
        cdef Py_ssize_t i
        copy(r.x_unit, r.s.scale, self.n)
        hompack_add_up_terms(r.s.jacobian, r.s.scale, r.f_unit, self.n, self.n)
        for i in range(self.n):
            r.f_unit[i] = r.f_unit[i] or fabs(r.f[i]) or 1

    cdef void hold_active(self, Row* r) noexcept nogil:
        cdef Py_ssize_t i
        cdef double wish
        cdef System* s = &r.s
        for i in range(self.n):
            s.trial[i], wish = s.x[i], s.x[i] - r.f[i] * r.x_unit[i] / r.f_unit[i]
            if not r.lower[i] < wish < r.upper[i]:
                s.trial[i] = r.lower[i] if wish <= r.lower[i] else r.upper[i]
                s.lower[i] = s.upper[i] = s.trial[i]
        r.phase, r.is_rough = MOVE, False

    cdef bint has_its_signs(self, Row* r) noexcept nogil:
        """Where x and f vanish together, only the full verdict can tell."""
        cdef Py_ssize_t i
        cdef double x
        for i in range(self.n):
            x = r.s.x[i]
            if r.lower[i] == r.upper[i]:
                continue
            if is_fixed(r, i):
                if not (r.f[i] > 0 if x == r.lower[i] else r.f[i] < 0):
                    return False
            elif min(x - r.lower[i], r.upper[i] - x) <= 4 * r.s.error[i]:
                return False
        return True


cdef inline bint is_fixed(Row* r, Py_ssize_t i) noexcept nogil:
    return r.s.lower[i] == r.s.upper[i]
