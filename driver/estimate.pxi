# One system's candidate, with factors of any kind.

@cython.final
@cython.auto_pickle(False)
cdef class Estimate:
    """A point, and what the factors of a Jacobian say of its error."""

    cdef readonly object x, f, correction
    cdef readonly Factors factors
    cdef object value, arrays
    cdef Candidate c

    def __init__(self, problem, x, f, Factors factors, double accuracy):
        cdef Py_ssize_t i, n = len(x), m = len(f)
        cdef int sample
        cdef double rounding = problem.function.rounding
        box, typical, noise, room = problem.box, problem.typical, problem.noise, zero_rows(2, n)
        cdef double* measured = NULL if noise is None else reals(noise, m)
        self.value, self.arrays = problem.value, (box, typical, room)
        self.x, self.f, self.factors, self.correction = x, f, factors, factors.solve(f)
        self.c = Candidate(
            n, reals(x, n), reals(box.lower, n), reals(box.upper, n), reals(typical, n),
            reals(self.correction, n), data(room), data(room) + n, problem.stated, False, False,
        )
        terms = factors.terms(x)
        for sample in range(NOISE_SAMPLES):
            b = copy_of(reals(terms, m), m)
            for i in range(m):
                data(b)[i] = rounding * data(b)[i] + (measured[i] if measured else 0)
                data(b)[i] *= noise_share(i, sample)
            moves = factors.solve(b)
            add_blur(&self.c, reals(moves, n), sample)
        settle(&self.c, accuracy)

    @property
    def is_small(self):
        return self.c.is_small

    @property
    def is_settled(self):
        return self.c.is_settled

    def limit(self):
        limit = new_vector(self.c.n)
        return limit if choose_limit(&self.c, data(limit)) else None

    def own_scale(self, double accuracy):
        scale = new_vector(self.c.n)
        choose_own_scale(&self.c, accuracy, data(scale))
        return scale

    def probe(self, bint exceeds_tol):
        """Each entry's error, if Newton's steps lead back to x from well outside that error."""
        cdef int sign, sides = sides_to_probe(&self.c, exceeds_tol)
        bound = None
        for sign in (1, -1):
            if sides:
                place_probe(&self.c, sign, data(point := new_vector(self.c.n)))
                if (f := self.value(point)) is not None:
                    bound = self.come_home(point, f)
                    sides = 0 if bound is None else sides - 1
        return bound

    cdef come_home(self, point, f):
        cdef Py_ssize_t i, n = self.c.n, m = len(self.f)
        cdef double distance = INFINITY, before
        while f is not None:
            change, point, bound = copy_of(reals(f, m), m), copy_of(data(point), n), new_vector(n)
            for i in range(m):
                data(change)[i] -= data(self.f)[i]
            step, before = self.factors.solve(change), distance
            if (distance := step_home(&self.c, data(point), reals(step, n), data(bound))) <= 1:
                return bound
            f = self.value(point) if is_homing(distance, before) else None
        return None
