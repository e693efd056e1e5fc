# Many small systems, each with its own state of fortran/newton.f90 and of the verdict.
#
# Every system wants one thing at a time, so one call of the user's function serves them all. A
# complementarity problem is first brought near by the same iteration on the Fischer-Burmeister
# residual. Then its active unknowns are held, and the rest are equations.

cdef int MOST_JACOBIANS = 30  # a system that needs more is no easy one
cdef int MOST_ROUNDS = 12  # of refinement
cdef double ROUGH = 1e-3  # the accuracy at which to guess the active set

cdef enum Phase:
    SOLVED, LEFT, JACOBIAN  # the user's own
    TRIAL, COLUMN, MOVE, LIMIT, HOMING  # each of these waits for the value at `point`


cdef struct System:
    NewtonState newton
    Candidate c
    Phase phase
    int column, jacobians, rounds, steps, sides
    bint is_rough  # on the Fischer-Burmeister residual
    bint is_fresh  # the factors are those at x
    bint is_judging  # the Jacobian is wanted for the verdict, and not for a step
    bint was_nudged
    double distance, roughness
    double* v  # Newton's vectors, whose box is shut where an unknown is held
    double* point
    double* f
    double* lower
    double* upper
    double* scale
    double* x_unit
    double* f_unit
    double* work
    double* bound
    double* jacobian
    double* lu
    int* pivots


@cython.final
@cython.auto_pickle(False)
cdef class Lockstep:
    """Systems from their starts and first values. Those that it leaves need the full solver."""

    cdef System* systems
    cdef object records, vectors, points, pivots
    cdef Py_ssize_t m, n
    cdef double tol, accuracy, rounding, step
    cdef bint complementary, has_jacobian

    def __init__(self, starts, values, lower, upper, typical, settings):
        cdef Py_ssize_t k, m = len(starts), n = cnp.PyArray_DIM(starts, 1)
        cdef System* s
        cdef double* own
        self.m, self.n, self.tol, self.accuracy = m, n, settings.tol, settings.accuracy
        self.rounding, self.step = settings.rounding, settings.diff_step or sqrt(settings.rounding)
        self.complementary, self.has_jacobian = settings.complementary, settings.has_jacobian
        cdef Py_ssize_t width = n * (N_NEWTON_VECTORS + 12 + 2 * n)
        self.records = zero_rows(m, sizeof(System) // sizeof(double))
        self.vectors, self.pivots = new_vector(m * width), np.empty(m * n, np.intc)
        self.points = new_vector(m * n)
        self.systems = <System*>data(self.records)
        for k in range(m):
            s = self.systems + k
            s.v, s.pivots = data(self.vectors) + k * width, integers(self.pivots, m * n) + k * n
            own = s.v + N_NEWTON_VECTORS * n
            s.c = Candidate(
                n, s.v + NEWTON_X * n, s.v + NEWTON_LOWER * n, s.v + NEWTON_UPPER * n, own,
                own + n, own + 2 * n, own + 3 * n, typical is not None, False, False,
            )
            s.point, s.f, s.lower, s.upper = data(self.points) + k * n, own + 4 * n, own + 5 * n, own + 6 * n
            s.scale, s.x_unit, s.f_unit = own + 7 * n, own + 8 * n, own + 9 * n
            s.work, s.bound, s.jacobian = own + 10 * n, own + 11 * n, own + 12 * n
            s.lu = s.jacobian + n * n
            self.copy(s.c.x, reals(starts, m * n) + k * n)
            self.copy(s.f, reals(values, m * n) + k * n)
            self.copy(s.lower, reals(lower, m * n) + k * n)
            self.copy(s.upper, reals(upper, m * n) + k * n)
            if typical is None:
                guess_sizes(s.c.x, s.lower, s.upper, s.c.typical, n)
            else:
                self.copy(s.c.typical, reals(typical, m * n) + k * n)
            s.phase, s.roughness = LEFT, ROUGH
            if largest_of(s.f, n) < INFINITY:
                self.begin(s)

    def wanted(self, bint jacobians):
        """The systems that wait for a value, or else for a Jacobian, and their points."""
        cdef cnp.npy_intp k, count = 0, m = self.m
        rows, points = cnp.PyArray_EMPTY(1, &m, cnp.NPY_INTP, 0), new_vector(m * self.n)
        for k in range(m):
            if self.waits(k, jacobians):
                (<cnp.npy_intp*>cnp.PyArray_DATA(rows))[count] = k
                self.copy(data(points) + count * self.n, data(self.points) + k * self.n)
                count += 1
        return rows[:count], points.reshape(m, self.n)[:count]

    def answer(self, bint jacobians, answers):
        """Take what was wanted, with NaN outside the domain."""
        cdef Py_ssize_t k, count = 0, size = self.n * (self.n if jacobians else 1)
        for k in range(self.m):
            count += self.waits(k, jacobians)
        cdef double* given = reals(answers, count * size)
        for k in range(self.m):
            if self.waits(k, jacobians):
                if not jacobians:
                    self.take_value(self.systems + k, given)
                elif largest_of(given, size) < INFINITY:
                    memcpy(self.systems[k].jacobian, given, size * sizeof(double))
                    self.take_jacobian(self.systems + k)
                else:
                    self.want_column(self.systems + k, 0)
                given += size

    def state(self):
        """Each system's x, value, error, which is infinite unless it is solved, and steps."""
        cdef Py_ssize_t i, k, n = self.n
        cdef System* s
        x, f, error = zero_rows(self.m, n), zero_rows(self.m, n), zero_rows(self.m, n)
        steps = np.empty(self.m, np.intc)
        for k in range(self.m):
            s = self.systems + k
            self.copy(data(x) + k * n, s.c.x)
            self.copy(data(f) + k * n, s.f)
            for i in range(n):
                data(error)[k * n + i] = INFINITY
                if s.phase == SOLVED:
                    data(error)[k * n + i] = 0 if is_fixed(s, i) else s.bound[i]
            integers(steps, self.m)[k] = s.steps
        return x, f, error, steps

    cdef inline bint waits(self, Py_ssize_t k, bint jacobians) noexcept:
        return self.systems[k].phase == JACOBIAN if jacobians else self.systems[k].phase > JACOBIAN

    cdef inline void copy(self, double* target, double* source) noexcept:
        cdef Py_ssize_t i
        for i in range(self.n):
            target[i] = source[i]

    # The iteration.

    cdef void begin(self, System* s) noexcept:
        self.copy(s.c.lower, s.lower)
        self.copy(s.c.upper, s.upper)
        s.is_rough = self.complementary
        self.iterate_afresh(s)

    cdef void iterate_afresh(self, System* s) noexcept:
        self.copy(s.v + NEWTON_TYPICAL * self.n, s.c.typical)
        self.reset_newton(s)
        self.want_jacobian(s, False)

    cdef void reset_newton(self, System* s) noexcept:
        memset(&s.newton, 0, sizeof(NewtonState))
        s.newton.accuracy = s.roughness if s.is_rough else self.accuracy
        s.newton.tol = INFINITY if s.is_rough else self.tol
        s.newton.jacobian_cost = 2 if self.has_jacobian else self.n
        s.newton.request = NEED_JACOBIAN
        # As after a full step, so that a wild one is shortened and does not end the iteration.
        s.newton.steps, s.newton.damping = 1, 1

    cdef void advance(self, System* s, double* x, double* f) noexcept:
        """Answer Newton's request with the value f at x, and ask for what it wants next."""
        cdef int steps = s.newton.steps
        cdef double* solved = s.v + NEWTON_SOLVED * self.n
        s.newton.outcome = OUTSIDE_DOMAIN
        if largest_of(f, self.n) < INFINITY:
            self.residual(s, x, f, solved)
            s.newton.outcome, s.newton.trial_residual = ANSWERED, largest_of(solved, self.n)
            if s.newton.request == NEED_JACOBIAN:
                s.newton.residual = s.newton.trial_residual
            self.solve(s, solved)
        hompack_advance_newton(&s.newton, s.v, self.n)
        if s.newton.steps > steps:
            self.copy(s.f, f)
            s.steps, s.is_fresh = s.steps + 1, False

        if s.newton.request == NEED_VALUE:
            self.copy(s.point, s.v + NEWTON_TRIAL * self.n)
            s.phase = TRIAL
        elif s.newton.request == NEED_JACOBIAN:
            self.want_jacobian(s, False)
        elif s.is_rough:
            self.hold_active(s)
        else:
            self.judge(s)

    cdef void take_value(self, System* s, double* f) noexcept:
        cdef Py_ssize_t i, j = s.column, n = self.n
        if s.phase == TRIAL:
            self.advance(s, s.point, f)
        elif not largest_of(f, n) < INFINITY:
            s.phase = LEFT
        elif s.phase == COLUMN:
            for i in range(n):
                s.jacobian[i * n + j] = (f[i] - s.f[i]) / (s.point[j] - s.c.x[j])
            self.want_column(s, j + 1)
        elif s.phase == HOMING:
            self.come_home(s, f)
        elif s.phase == LIMIT:
            self.try_limit(s, f)
        else:
            self.copy(s.c.x, s.point)
            self.copy(s.f, f)
            self.iterate_afresh(s)

    cdef void residual(self, System* s, double* x, double* f, double* phi) noexcept:
        """Where rough, its derivatives by x and f are left in `work` and `bound`."""
        cdef Py_ssize_t i
        if s.is_rough:
            hompack_fischer_burmeister(
                x, f, s.lower, s.upper, s.x_unit, s.f_unit, 0, phi, s.work, s.bound, self.n
            )
        for i in range(self.n):
            if self.is_held(s, i):
                phi[i] = 0
            elif not s.is_rough:
                phi[i] = f[i]

    cdef inline bint is_held(self, System* s, Py_ssize_t i) noexcept:
        return self.complementary and is_fixed(s, i)

    cdef inline void solve(self, System* s, double* b) noexcept:
        hompack_solve(s.lu, s.pivots, s.scale, b, self.n)

    # The Jacobian.

    cdef void want_jacobian(self, System* s, bint is_judging) noexcept:
        s.jacobians, s.is_judging = s.jacobians + 1, is_judging
        if s.jacobians > MOST_JACOBIANS:
            s.phase = LEFT
        elif self.has_jacobian:
            self.copy(s.point, s.c.x)
            s.phase = JACOBIAN
        else:
            self.want_column(s, 0)

    cdef void want_column(self, System* s, Py_ssize_t j) noexcept:
        cdef Py_ssize_t i
        while j < self.n and is_fixed(s, j):
            for i in range(self.n):
                s.jacobian[i * self.n + j] = 0
            j += 1
        if j == self.n:
            self.take_jacobian(s)
            return
        cdef double step = usual_step(s.c.x[j], s.c.typical[j], s.c.stated, self.step)
        self.copy(s.point, s.c.x)
        s.point[j] = stepped(s.c.x[j], step, s.lower[j], s.upper[j], True)
        s.phase, s.column = COLUMN, j

    cdef void take_jacobian(self, System* s) noexcept:
        cdef Py_ssize_t i, j, n = self.n
        cdef int outcome
        cdef double* row
        for i in range(n):
            s.scale[i] = max(fabs(s.c.x[i]), s.v[NEWTON_TYPICAL * n + i])
        if s.is_rough:
            self.choose_units(s)
            self.residual(s, s.c.x, s.f, s.point)
        for i in range(n if self.complementary else 0):
            row = s.jacobian + i * n
            for j in range(n):
                if is_fixed(s, i) or is_fixed(s, j):
                    row[j] = i == j
                elif s.is_rough:
                    row[j] = s.bound[i] * row[j] + (s.work[i] if i == j else 0)
        hompack_factorise(s.jacobian, s.scale, s.lu, s.pivots, n, &outcome)
        s.is_fresh = True
        if outcome != ANSWERED:
            self.nudge(s)
        elif s.is_judging:
            self.judge(s)
        else:
            self.advance(s, s.c.x, s.f)

    cdef void choose_units(self, System* s) noexcept:
        """A move of one unit in x changes f by about one unit."""
        cdef Py_ssize_t i
        self.copy(s.x_unit, s.scale)
        hompack_add_up_terms(s.jacobian, s.scale, s.f_unit, self.n, self.n)
        for i in range(self.n):
            s.f_unit[i] = s.f_unit[i] or fabs(s.f[i]) or 1

    cdef void nudge(self, System* s) noexcept:
        """A start that all the systems share is often singular, as 0 is for x² − a."""
        cdef Py_ssize_t i
        s.phase = LEFT if s.was_nudged or s.steps else MOVE
        s.was_nudged = True
        for i in range(self.n):
            s.point[i] = stepped(
                s.c.x[i], 0.1 * generic(i) * s.scale[i], s.c.lower[i], s.c.upper[i], True
            )

    # The verdict.

    cdef void hold_active(self, System* s) noexcept:
        cdef Py_ssize_t i
        cdef double wish
        for i in range(self.n):
            s.point[i], wish = s.c.x[i], s.c.x[i] - s.f[i] * s.x_unit[i] / s.f_unit[i]
            if not s.lower[i] < wish < s.upper[i]:
                s.point[i] = s.lower[i] if wish <= s.lower[i] else s.upper[i]
                s.c.lower[i] = s.c.upper[i] = s.point[i]
        s.phase, s.is_rough = MOVE, False

    cdef void fail(self, System* s) noexcept:
        """The active set may have been guessed too soon, which deserves one more try."""
        s.phase = LEFT
        if self.complementary and s.roughness == ROUGH:
            s.roughness = ROUGH**3
            self.begin(s)

    cdef bint has_settled(self, System* s, double* f, bint at_limit) noexcept:
        cdef Py_ssize_t i, n = self.n
        cdef int sample
        self.residual(s, s.c.x, f, s.c.correction)
        self.solve(s, s.c.correction)
        hompack_add_up_terms(s.jacobian, s.c.x, s.bound, n, n)
        for sample in range(NOISE_SAMPLES):
            for i in range(n):
                s.work[i] = noise_share(i, sample) * self.rounding * s.bound[i]
            self.solve(s, s.work)
            add_blur(&s.c, s.work, sample)
        settle(&s.c, self.accuracy)
        if not s.c.is_settled or largest_of(f, n) <= self.tol:
            return s.c.is_settled

        for i in range(n):
            s.work[i] = s.c.x[i] if at_limit else scale_of(&s.c, i)
        hompack_add_up_terms(s.jacobian, s.work, s.bound, n, n)
        for i in range(n):
            if fabs(f[i]) > max(self.tol, NOISE_MARGIN * self.rounding * s.bound[i]):
                if not self.is_held(s, i):
                    return False
        return True

    cdef void judge(self, System* s) noexcept:
        s.rounds += 1
        if s.rounds > MOST_ROUNDS:
            s.phase = LEFT
        elif self.has_settled(s, s.f, False):
            if s.c.is_small or s.is_fresh:
                self.probe(s)
            else:  # the noise that excuses a correction must be that of this very point
                self.want_jacobian(s, True)
        elif s.newton.request != FINISHED:
            self.fail(s)
        else:
            choose_own_scale(&s.c, self.accuracy, s.v + NEWTON_TYPICAL * self.n)
            if choose_limit(&s.c, s.point) and self.is_inside(s):
                s.phase = LIMIT
            else:
                self.refine(s)

    cdef bint is_inside(self, System* s) noexcept:
        cdef Py_ssize_t i
        for i in range(self.n):
            if not s.c.lower[i] <= s.point[i] <= s.c.upper[i]:
                return False
        return True

    cdef void refine(self, System* s) noexcept:
        self.reset_newton(s)
        self.advance(s, s.c.x, s.f)

    cdef void try_limit(self, System* s, double* f) noexcept:
        cdef double* x = s.c.x
        s.c.x = s.point
        cdef bint has_settled = self.has_settled(s, f, True)
        s.c.x = x
        if has_settled:
            self.copy(s.c.x, s.point)
            self.copy(s.f, f)
            s.is_fresh = False
            self.probe(s)
        else:
            self.refine(s)

    cdef void probe(self, System* s) noexcept:
        if self.complementary and not self.has_its_signs(s):
            self.fail(s)
        elif (sides := sides_to_probe(&s.c, self.exceeds_tol(s))) == 0:
            s.phase = LEFT
        else:
            s.sides = sides
            self.probe_side(s, 1)

    cdef bint exceeds_tol(self, System* s) noexcept:
        self.residual(s, s.c.x, s.f, s.work)
        return largest_of(s.work, self.n) > self.tol

    cdef void probe_side(self, System* s, int sign) noexcept:
        place_probe(&s.c, sign, s.point)
        s.phase, s.distance = HOMING, INFINITY

    cdef bint has_its_signs(self, System* s) noexcept:
        """Where x and f vanish together, only the full verdict can tell."""
        cdef Py_ssize_t i
        cdef double x
        for i in range(self.n):
            x = s.c.x[i]
            if s.lower[i] == s.upper[i]:
                continue
            if is_fixed(s, i):
                if not (s.f[i] > 0 if x == s.lower[i] else s.f[i] < 0):
                    return False
            elif min(x - s.lower[i], s.upper[i] - x) <= 4 * s.c.error[i]:
                return False
        return True

    cdef void come_home(self, System* s, double* f) noexcept:
        cdef Py_ssize_t i
        cdef double before = s.distance
        for i in range(self.n):
            s.work[i] = 0 if self.is_held(s, i) else f[i] - s.f[i]
        self.solve(s, s.work)
        s.distance = step_home(&s.c, s.point, s.work, s.bound)
        if s.distance <= 1:
            s.phase, s.sides = SOLVED, s.sides - 1
            if s.sides:
                self.probe_side(s, -1)
        elif not is_homing(s.distance, before):
            s.phase = LEFT
            if not s.is_fresh:
                self.want_jacobian(s, True)


cdef inline bint is_fixed(System* s, Py_ssize_t i) noexcept:
    return s.c.lower[i] == s.c.upper[i]
