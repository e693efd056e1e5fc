# Run a tape, whose indices Python has checked, with no Python.

def mark_needed(nodes, marks):
    cdef int slots = len(marks), count = len(nodes)
    hompack_mark_needed(integers(nodes, 4 * count), slots - count, slots, integers(marks, slots))


@cython.final
@cython.auto_pickle(False)
cdef class Sweeps:
    """A tape with some of its leaves chosen as the unknowns, and its Jacobian's pattern."""

    cdef TapeRecord record
    cdef readonly object starts, columns
    cdef readonly Py_ssize_t work  # the operations of a value and a Jacobian
    cdef object arrays

    def __init__(self, nodes, int leaves, outputs, unknowns):
        cdef int count = len(nodes), m = len(outputs), n = len(unknowns)
        cdef int64_t room = count + m + 1
        column_of = np.full(leaves, -1, np.intc)
        column_of[unknowns] = np.arange(n)
        run_starts, starts = np.empty(m + 1, np.intc), np.full(m + 1, -1, np.intc)
        while starts[m] < 0:
            if room >= 2**30:
                raise MemoryError("the Jacobian has more than 2^30 entries")
            runs, columns = np.empty((room, 2), np.intc), np.empty(room, np.intc)
            hompack_plan_sweeps(
                integers(nodes, 4 * count), leaves, leaves + count, integers(outputs, m), m,
                integers(column_of, leaves), room, integers(run_starts, m + 1),
                integers(runs, 2 * room), integers(starts, m + 1), integers(columns, room),
            )
            room *= 4
        runs, columns = runs[: run_starts[m]].copy(), columns[: starts[m]].copy()
        self.starts, self.columns = starts, columns
        self.arrays = nodes, outputs, unknowns, run_starts, runs
        self.work = 2 * count + len(runs) + (runs[:, 0] - runs[:, 1]).sum()
        self.record = TapeRecord(
            leaves, leaves + count, m, n, len(runs), len(columns), integers(nodes, 4 * count),
            integers(outputs, m), integers(unknowns, n), integers(run_starts, m + 1),
            integers(runs, 2 * len(runs)), integers(starts, m + 1), integers(columns, len(columns)),
        )


@cython.final
@cython.auto_pickle(False)
cdef class Program:
    """Sweeps with values for the leaves, and a workspace. So each solve has its own."""

    cdef readonly Sweeps sweeps
    cdef TapeRecord* tape
    cdef object room
    cdef (double*) values, slopes, adjoints, entries, f
    cdef bint has_values

    def __init__(self, Sweeps sweeps, leaves):
        self.sweeps, self.tape = sweeps, &sweeps.record
        cdef Py_ssize_t slots = self.tape.slots
        self.room = new_vector(4 * slots + self.tape.entry_count + self.tape.m)
        self.values = data(self.room)
        self.slopes, self.adjoints = self.values + slots, self.values + 3 * slots
        self.entries, self.f = self.adjoints + slots, self.adjoints + slots + self.tape.entry_count
        memset(self.adjoints, 0, slots * sizeof(double))
        copy(self.values, reals(leaves, self.tape.leaves), self.tape.leaves)

    def value(self, x):
        self.evaluate(reals(x, self.tape.n))
        return copy_of(self.f, self.tape.m)

    def jacobian(self, x):
        matrix = zero_rows(self.tape.m, self.tape.n)
        self.differentiate(reals(x, self.tape.n))
        self.spread(data(matrix))
        return matrix

    def jacobian_entries(self, x):
        """In the order of the pattern."""
        self.differentiate(reals(x, self.tape.n))
        return copy_of(self.entries, self.tape.entry_count)

    def error_bounds(self, x):
        errors, bounds = new_vector(self.tape.slots), new_vector(self.tape.m)
        self.evaluate(reals(x, self.tape.n))
        hompack_bound_errors(self.tape, self.values, self.slopes, data(errors), data(bounds))
        return bounds

    def each_value(self, points, parameters):
        """For each row of x, with that row of the parameters."""
        cdef Py_ssize_t k, count = len(points), n = self.tape.n, m = self.tape.m
        cdef Py_ssize_t width = cnp.PyArray_DIM(parameters, 1)
        cdef double* x = reals(points, count * n)
        cdef double* given = reals(parameters, count * width)
        values = zero_rows(count, m)
        for k in range(count):
            self.set_parameters(given + k * width, width)
            self.evaluate(x + k * n)
            copy(data(values) + k * m, self.f, m)
        return values

    cdef inline void set_parameters(self, double* parameters, Py_ssize_t count) noexcept nogil:
        """Those whose slots follow the unknowns'."""
        copy(self.values + self.tape.n, parameters, min(count, self.tape.leaves - self.tape.n))
        self.has_values = False

    cdef inline void evaluate(self, double* x) noexcept nogil:
        hompack_evaluate(self.tape, x, self.values, self.f)
        self.has_values = True

    cdef void differentiate(self, double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.tape.n):
            self.has_values &= self.values[(<int*>self.tape.unknowns)[j]] == x[j]
        if not self.has_values:
            self.evaluate(x)
        hompack_differentiate(self.tape, self.values, self.slopes, self.adjoints, self.entries)

    cdef void spread(self, double* matrix) noexcept nogil:
        """Put the entries into a matrix of zeros."""
        cdef Py_ssize_t i, k
        cdef int* starts = <int*>self.tape.starts
        for i in range(self.tape.m):
            for k in range(starts[i], starts[i + 1]):
                matrix[i * self.tape.n + (<int*>self.tape.columns)[k]] = self.entries[k]
