# The arithmetic of hompack_py/_verdict/regular.py, which is much of a small solve.

cdef double NOISE_MARGIN = 8  # an effect within this many times the noise's is explained by it
cdef double PROBE = 1e-6  # its distance, relative to x
cdef double REGION = 100  # it is also this many times further off than the error
cdef double HOME = 1e-3  # the share of that distance within which the steps must return


@cython.final
@cython.auto_pickle(False)
cdef class Estimate:
    """A point, and what the factors of a Jacobian say of its error."""

    cdef readonly object x, f, factors, correction, error
    cdef readonly object blur  # how far F's noise moves x, with the signs of the weakest direction
    cdef readonly bint is_small  # each correction is small against its unknown
    cdef readonly bint is_settled  # or else is only noise
    cdef object problem, size

    def __init__(self, problem, x, f, Factors factors, double accuracy):
        cdef Py_ssize_t i, sample, n = len(x), m = len(f)
        cdef double rounding = problem.function.rounding, move
        cdef double* point = reals(x, n)
        cdef double* typical = reals(problem.typical, n) if problem.stated else NULL
        cdef double* measured = NULL if problem.noise is None else reals(problem.noise, m)
        self.problem, self.x, self.f, self.factors = problem, x, f, factors
        self.correction, self.is_small, self.is_settled = factors.solve(f), True, True
        self.blur, self.size, self.error = new_vector(n), new_vector(n), new_vector(n)
        cdef double* correction = reals(self.correction, n)
        cdef double* blur = data(self.blur)
        cdef double* size = data(self.size)

        terms = factors.terms(x)
        for sample in range(3):
            noise = copy_of(reals(terms, m), m)
            for i in range(m):
                data(noise)[i] = generic(i + 17 * sample) * (generic_sign(i + 17 * sample) if sample < 2 else 1) * (
                    rounding * data(noise)[i] + (measured[i] if measured else 0)
                )
            moves = factors.solve(noise)
            for i in range(n):
                move = data(moves)[i]
                blur[i] = copysign(max(fabs(move), fabs(blur[i])), blur[i]) if sample else move

        for i in range(n):
            size[i] = max(fabs(point[i]), typical[i] if typical else 0)
            move = fabs(correction[i])
            data(self.error)[i] = move + fabs(blur[i]) + DBL_EPSILON * fabs(point[i])
            self.is_small &= move <= accuracy * size[i]
            self.is_settled &= move <= accuracy * size[i] + NOISE_MARGIN * fabs(blur[i])

    def probe(self):
        """Each entry's error, if Newton's steps lead back to x from well outside that error."""
        cdef Py_ssize_t i, n = len(self.x)
        cdef int sign, sides = 1
        box, value = self.problem.box, self.problem.value
        cdef double* x = data(self.x)
        cdef double* error = data(self.error)
        cdef double* blur = data(self.blur)
        cdef double* typical = reals(self.problem.typical, n)
        cdef double* lower = reals(box.lower, n)
        cdef double* upper = reals(box.upper, n)
        cdef double scale, width, offset
        vectors, bound = zero_rows(2, n), None
        cdef double* way = data(vectors)
        cdef double* home = way + n
        for i in range(n):
            scale = max(fabs(x[i]), typical[i])
            if not REGION * error[i] <= scale / 4:
                return None
            width = data(self.size)[i]
            width = PROBE * generic(i) * (width if width > NOISE_MARGIN * error[i] else scale)
            way[i] = copysign(width + REGION * error[i], blur[i])
            home[i] = HOME * width + NOISE_MARGIN * fabs(blur[i])
            # A residual above the noise may be the bottom of a crease, which one side would hide.
            if fabs(data(self.correction)[i]) > NOISE_MARGIN * fabs(blur[i]) + 64 * DBL_EPSILON * scale:
                sides = 2

        for sign in (1, -1):
            point = new_vector(n)
            for i in range(n):
                offset = sign * way[i]
                if not lower[i] <= x[i] + offset <= upper[i]:
                    offset = -offset
                data(point)[i] = min(max(x[i] + offset, lower[i]), upper[i])
            if (f := value(point)) is None:
                continue
            if (bound := self.come_home(point, f, home, lower, upper)) is None or (sides := sides - 1) == 0:
                break
        return bound

    cdef come_home(self, point, f, double* home, double* lower, double* upper):
        """The error, with what the steps from the probe leave of it, unless they do not return."""
        cdef Py_ssize_t i, n = len(self.x), m = len(self.f)
        cdef double distance = INFINITY, before, miss
        while f is not None:
            change = copy_of(reals(f, m), m)
            for i in range(m):
                data(change)[i] -= data(self.f)[i]
            moved, before, distance = self.factors.solve(change), distance, 0
            bound = new_vector(n)
            for i in range(n):
                data(moved)[i] = data(point)[i] - data(moved)[i]
                miss = fabs(data(moved)[i] - data(self.x)[i])
                distance = max(distance, miss / home[i]) if miss < INFINITY else INFINITY
                data(bound)[i] = 4 * (data(self.error)[i] + miss)
                data(moved)[i] = min(max(data(moved)[i], lower[i]), upper[i])
            if distance <= 1:
                return bound
            if not distance < before / 3:
                break
            f = self.problem.value(point := moved)
        return None
