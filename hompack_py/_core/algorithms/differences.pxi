# Forward differences that find each unknown's scale, and keep to the box and the domain.
#
# A step is too long where F curves within it, and too short where the change in F is lost in F's
# noise. One rule mends both: the derivative from a longer step stands wherever a shorter cannot
# contradict it. An entry far below its scale is tried with a short step as well as the usual one.

cdef double CLEAR = 1e3  # a change is seen if it is this many times the noise: it has three digits
cdef double AGREEING = 8  # two derivatives agree if this many times the noise explains their gap
cdef int PASSES = 6  # of ever longer steps, which together span 32 decades
cdef double RETREAT = 1e-4  # of a step that leaves the domain both ways: twice, and x cannot show it
cdef double SMALLEST = 1e-280  # a short step from an entry below this would underflow
cdef int TOGETHER = 3  # short steps, from which one call for all is likely to save more than it costs


cdef inline bint is_tiny(double size, double typical, double unit) noexcept nogil:
    return size < sqrt(unit * sqrt(unit)) * typical


cdef inline double usual_step(double x, double typical, bint has_x_scale, double unit) noexcept nogil:
    """It lies between the sizes of x and of a typical x, so that it suits both."""
    cdef double size = fabs(x)
    if size >= typical:
        return unit * (sqrt(typical) * sqrt(size) if has_x_scale else size)
    if has_x_scale or is_tiny(size, typical, unit):
        return unit * typical
    return unit * sqrt(size) * sqrt(typical)


cdef inline double stepped(double x, double step, double lower, double upper, bint first) noexcept nogil:
    """The first choice is forwards, unless the box leaves more room backwards."""
    if (max(upper - x, 0) >= min(step, max(x - lower, 0))) == first:
        return min(x + step, max(upper, x))
    return max(x - step, min(lower, x))


@cython.final
@cython.auto_pickle(False)
cdef class Differences:
    """One estimate. With a pattern, columns of one colour share an evaluation."""

    cdef object value, vectors, row_vectors, pattern
    cdef readonly cnp.ndarray entries  # column by column
    cdef Py_ssize_t m, n
    cdef (double*) x, f, lower, upper
    cdef (double*) shorter, wanted, moved, taken, column_seen, noise_bound, row_seen
    cdef (int*) starts, rows  # NULL if dense

    cdef inline Py_ssize_t begin(self, Py_ssize_t j) noexcept:
        return self.starts[j] if self.starts else 0

    cdef inline Py_ssize_t end(self, Py_ssize_t j) noexcept:
        return self.starts[j + 1] if self.starts else self.m

    cdef inline Py_ssize_t row(self, Py_ssize_t k) noexcept:
        return self.rows[k] if self.starts else k

    cdef inline double* entry(self, Py_ssize_t k, Py_ssize_t j) noexcept:
        return data(self.entries) + (k if self.starts else j * self.m + k)

    cdef void choose_steps(self, double* typical, bint has_x_scale, double unit, bint fine) noexcept:
        cdef Py_ssize_t j
        cdef double size, step
        for j in range(self.n):
            size, step = fabs(self.x[j]), 0
            self.wanted[j] = usual_step(size, typical[j], has_x_scale, unit)
            if size > SMALLEST and fine:  # a multiple root curves within any usual step
                step = unit**1.25 * size
            elif size > SMALLEST and not has_x_scale and is_tiny(size, typical[j], unit):
                step = cbrt(unit * unit) * size
            self.shorter[j] = step if step < self.wanted[j] / 2 else 0

    cdef int take_steps(self, int* columns, Py_ssize_t count) except -1:
        """Update these columns, of which no two share a row."""
        cdef Py_ssize_t c, j, attempt
        cdef double step
        cdef double* point
        cdef bint any_moved
        # Forwards, then backwards, then both ways with ever shorter steps.
        for attempt in range(2 if count > 1 else 6):
            moved, any_moved = copy_of(self.x, self.n), False
            point = data(moved)
            for c in range(count):
                j = columns[c]
                step = self.wanted[j] * RETREAT ** (attempt // 2)
                point[j] = stepped(self.x[j], step, self.lower[j], self.upper[j], attempt % 2 == 0)
                self.moved[j] = point[j] - self.x[j]
                any_moved |= self.moved[j] != 0
            if any_moved and (f := self.value(moved)) is not None:
                for c in range(count):
                    self.update(columns[c], reals(f, self.m))
                return 0
            if count == 1 and attempt == 1 and self.taken[columns[0]]:
                break
        if count > 1:  # some meet the domain's edge going up, and others going down
            self.take_steps(columns, count // 2)
            self.take_steps(columns + count // 2, count - count // 2)
        return 0

    cdef void update(self, Py_ssize_t j, double* f) noexcept:
        cdef Py_ssize_t i, k
        cdef double derivative, step = fabs(self.moved[j]), before = self.taken[j]
        cdef double* entry
        if step == 0:
            return
        for k in range(self.begin(j), self.end(j)):
            i, entry = self.row(k), self.entry(k, j)
            derivative = (f[i] - self.f[i]) / self.moved[j]
            # Constants inside F, which no derivative shows, can swallow a short step whole.
            if not fabs(derivative) < INFINITY or (step < before and derivative == 0):
                continue
            if before == 0:
                entry[0] = derivative
            elif fabs(derivative - entry[0]) * min(step, before) <= AGREEING * self.noise_bound[i]:
                entry[0] = derivative if step > before else entry[0]
            else:
                entry[0] = derivative if step < before else entry[0]
                self.row_seen[i] = self.column_seen[j] = True  # F curves, so longer is no better
        self.taken[j] = max(step, before)

    cdef int take_shorter_steps(self, double precision, double* noise) except -1:
        cdef Py_ssize_t j, count = 0
        for j in range(self.n):
            count += self.shorter[j] > 0
        if not count:
            return 0
        self.bound_noise(precision, noise)
        if count < TOGETHER or not self.predicts_shorter_steps():
            for j in range(self.n):
                self.wanted[j], self.shorter[j] = self.shorter[j], self.wanted[j]
            self.sweep()
            memcpy(self.wanted, self.shorter, self.n * sizeof(double))
        return 0

    cdef bint predicts_shorter_steps(self) except -1:
        """Whether one call, which takes them all, contradicts no derivative."""
        cdef Py_ssize_t i, j, k
        moved = copy_of(self.x, self.n)
        for j in range(self.n):
            if self.shorter[j] > 0 and not self.taken[j]:
                return False
            data(moved)[j] = stepped(
                self.x[j], self.shorter[j] * generic(j), self.lower[j], self.upper[j], True
            )
            self.moved[j] = data(moved)[j] - self.x[j]
        if (value := self.value(moved)) is None:
            return False
        misses = copy_of(reals(value, self.m), self.m)
        for j in range(self.n):
            for k in range(self.begin(j), self.end(j)):
                data(misses)[self.row(k)] -= self.entry(k, j)[0] * self.moved[j]
        for i in range(self.m):
            if not fabs(data(misses)[i] - self.f[i]) <= AGREEING * self.noise_bound[i]:
                return False
        return True

    cdef void bound_noise(self, double precision, double* noise) noexcept:
        cdef Py_ssize_t i, j, k
        for i in range(self.m):
            self.noise_bound[i] = fabs(self.f[i])
        for j in range(self.n):
            for k in range(self.begin(j), self.end(j)):
                self.noise_bound[self.row(k)] += fabs(self.entry(k, j)[0] * self.x[j])
        for i in range(self.m):
            self.noise_bound[i] = precision * self.noise_bound[i] + (noise[i] if noise else 0)

    cdef bint choose_longer_steps(self, double growth) noexcept:
        """Want one for each column that may hold a derivative not yet seen."""
        cdef Py_ssize_t i, j, k
        cdef bint blind_rows = False, lost, any_wanted = False
        for j in range(self.n):
            for k in range(self.begin(j), self.end(j)):
                if fabs(self.entry(k, j)[0]) * self.taken[j] > CLEAR * self.noise_bound[self.row(k)]:
                    self.row_seen[self.row(k)] = self.column_seen[j] = True
        for i in range(self.m):
            blind_rows |= not self.row_seen[i]

        for j in range(self.n):
            lost = not self.column_seen[j]
            for k in range(self.begin(j), self.end(j) if blind_rows else 0):
                lost |= not self.row_seen[self.row(k)] and self.f[self.row(k)] != 0
            if lost and self.taken[j] > self.wanted[j] / 2:
                self.wanted[j] *= growth
            else:
                self.wanted[j] = 0
            any_wanted |= self.wanted[j] > 0
        return any_wanted

    cdef int sweep(self) except -1:
        cdef int j, count
        if not self.starts:
            for j in range(self.n):
                if self.wanted[j] > 0:
                    self.take_steps(&j, 1)
            return 0
        wanted = self.vectors[1]
        for group in self.pattern.groups:
            if count := len(group := group[wanted[group] > 0]):
                self.take_steps(integers(group, count), count)
        return 0


cpdef differences(problem, x, f, pattern):
    """The Jacobian's entries at x, where the value is f. Those that no step can reach are 0."""
    cdef Differences d = Differences.__new__(Differences)
    cdef Py_ssize_t m = len(f), n = len(x), lengthening
    estimates = problem.estimates
    cdef double precision = estimates.traits.precision
    cdef double unit = problem.options["diff_step"] or sqrt(precision)
    box, typical, noise = problem.box, estimates.typical, estimates.noise
    d.value, d.pattern, d.m, d.n = problem.value, pattern, m, n
    d.x, d.f, d.lower, d.upper = reals(x, n), reals(f, m), reals(box.lower, n), reals(box.upper, n)
    d.vectors, d.row_vectors = zero_rows(5, n), zero_rows(2, m)
    d.shorter, d.noise_bound = data(d.vectors), data(d.row_vectors)
    d.wanted, d.moved, d.taken = d.shorter + n, d.shorter + 2 * n, d.shorter + 3 * n
    d.column_seen, d.row_seen = d.shorter + 4 * n, d.noise_bound + m
    if pattern is None:
        d.entries = zero_rows(n, m)
    else:
        d.starts = integers(pattern.starts, n + 1)
        d.rows, d.entries = integers(pattern.rows, d.starts[n]), np.zeros(d.starts[n])

    cdef double* known_noise = NULL if noise is None else reals(noise, m)
    d.choose_steps(reals(typical, n), estimates.has_x_scale, unit, noise is not None)
    for lengthening in range(PASSES):
        d.sweep()
        if not lengthening:
            d.take_shorter_steps(precision, known_noise)
        d.bound_noise(precision, known_noise)
        if not d.choose_longer_steps(precision ** (-0.5 if lengthening > 1 else -0.25)):
            break
    return d.entries if d.starts else cnp.PyArray_NewCopy(d.entries.T, cnp.NPY_CORDER)


def colour_columns(column_starts, rows, row_starts, columns, check_time):
    """In slices, since a dense row makes the work quadratic."""
    cdef int m = len(row_starts) - 1, n = len(column_starts) - 1, size = len(rows), first = 0, last
    cdef int* starts = integers(column_starts, n + 1)
    cdef double longest_row = np.diff(row_starts).max(initial=0)
    colours, work = np.empty(n, np.intc), np.empty(n + 2, np.intc)
    while first < n:
        last = first
        while last + 1 < n and (starts[last + 1] - starts[first]) * longest_row < POLLING_WORK:
            last += 1
        hompack_colour_columns(
            starts, integers(rows, size), integers(row_starts, m + 1), integers(columns, size),
            integers(colours, n), integers(work, n + 2), m, n, size, first, last,
        )
        check_time()  # which is Python, and so hears Ctrl-C too
        first = last + 1
    return colours
