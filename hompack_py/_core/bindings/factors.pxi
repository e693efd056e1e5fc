# What every factorisation offers, and the dense one.

cdef double SINGULAR_CONDITION = 1e13  # above it, rounding leaves under three digits
SINGULAR_ABOVE = SINGULAR_CONDITION


cdef class Factors:
    """The factors of `matrix`, whose unknowns have the sizes `scale`."""

    cdef public object matrix, scale
    cdef object magnitudes

    cpdef solve(self, b):
        """The x that brings matrix @ x nearest to b."""
        raise NotImplementedError

    cpdef terms(self, x):
        """|matrix| @ |x|."""
        if self.magnitudes is None:
            self.magnitudes = abs(self.matrix)
        return self.magnitudes @ np.abs(x)

    cpdef double condition(self, double enough=0) except? -1:
        """Estimate how far rounding the entries moves a solution, in the best units for it.

        This is the spectral radius of |inverse| |matrix| (Bauer, 1963), by the power method. An
        estimate in the units of `scale` is an upper bound, and is returned if it is `enough`.
        """
        cdef Py_ssize_t i, n = len(self.scale)
        cdef double* scale = reals(self.scale, n)
        cdef double growth = 1, before
        x = self.scale
        for _ in range(2):
            b = self.terms(x)
            for i in range(len(b)):
                data(b)[i] *= generic(i) * generic_sign(i)
            x, before, growth = self.solve(b), growth, 0
            if not largest_of(reals(x, n), n) < INFINITY:
                return INFINITY
            for i in range(n):
                growth = max(growth, fabs(data(x)[i]) / scale[i])
            if growth <= enough:
                return growth
        return growth / before


cdef class DenseLU(Factors):
    cdef cnp.ndarray lu, pivots
    cdef int n
    cdef readonly bint broke_down

    def __init__(self, matrix, scale):
        self.factorise(matrix, scale)

    cdef void factorise(self, matrix, scale) except *:
        cdef int n = len(scale), outcome
        cdef cnp.npy_intp size = n
        self.matrix, self.scale, self.n = contiguous(matrix), scale, n
        self.lu, self.pivots = new_vector(size * size), cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT, 0)
        cdef double* entries = reals(self.matrix, size * size)
        cdef double* sizes = reals(scale, n)
        cdef double* lu = data(self.lu)
        cdef int* pivots = integers(self.pivots, n)
        if n <= 32:  # not worth the lock
            hompack_factorise(entries, sizes, lu, pivots, n, &outcome)
        else:
            with nogil:
                hompack_factorise(entries, sizes, lu, pivots, n, &outcome)
        self.broke_down = outcome != ANSWERED

    cpdef solve(self, b):
        cdef int n = self.n
        x = copy_of(reals(b, n), n)
        hompack_solve(data(self.lu), integers(self.pivots, n), reals(self.scale, n), data(x), n)
        return x

    cpdef terms(self, x):
        return dense_terms(self.matrix, x)


cpdef dense_factors(matrix, scale):
    """Those of a square matrix, or None if it is singular."""
    cdef DenseLU lu = DenseLU.__new__(DenseLU)
    lu.factorise(matrix, scale)
    return None if lu.broke_down or not lu.condition(SINGULAR_CONDITION) <= SINGULAR_CONDITION else lu


cdef class DenseLeastSquares(Factors):
    """From the Cholesky factor of the normal equations."""

    cdef object scaled, sizes, cholesky

    def __init__(self, matrix, scale, scaled, sizes, cholesky):
        self.matrix, self.scale, self.scaled, self.sizes = matrix, scale, scaled, sizes
        self.cholesky = cholesky

    cpdef solve(self, b):
        cdef Py_ssize_t m = len(self.sizes), n = len(self.scale)
        x = new_vector(n)
        hompack_solve_normal(
            reals(self.scaled, m * n), reals(self.cholesky, n * n), reals(self.sizes, m),
            reals(self.scale, n), reals(b, m), data(x), m, n,
        )
        return x


def in_units(matrix, x_unit, f_unit):
    cdef Py_ssize_t i, j, m = len(f_unit), n = len(x_unit)
    scaled = cnp.PyArray_NewCopy(matrix, cnp.NPY_CORDER)
    cdef double* entries = reals(scaled, m * n)
    x_unit, f_unit = contiguous(x_unit), contiguous(f_unit)
    cdef double* columns = data(x_unit)
    cdef double weight
    for i in range(m):
        weight = 1 / data(f_unit)[i]
        for j in range(n):
            entries[i * n + j] = entries[i * n + j] * columns[j] * weight
    return scaled


cpdef dense_terms(matrix, x):
    cdef Py_ssize_t m = len(matrix), n = len(x)
    entries, terms = contiguous(matrix), new_vector(m)
    hompack_add_up_terms(reals(entries, m * n), reals(x, n), data(terms), m, n)
    return terms


def bind_lapack(int64_t getrf, int64_t getrs, int64_t geqp3, int64_t ger):
    hompack_bind_lapack(getrf, getrs, geqp3, ger)
