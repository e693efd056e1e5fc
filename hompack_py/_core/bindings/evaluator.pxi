# Counted calls of the user's function.

cdef int SURELY_FITS = 1000  # unknowns of a dense Jacobian, which need no look at the memory


cdef class Evaluator:
    """Calls a function within limits and a box, and keeps the best point. It keeps the x given."""

    cdef public object call, errors, lower, upper, best_x, best_f, last_error
    cdef public object call_jac  # once it has given a first Jacobian
    cdef public object jacobian_error  # the last that differences had to stand in for
    cdef public Py_ssize_t inputs, outputs
    cdef public Meter budget
    cdef public double best_residual, last_residual
    cdef public bint confined, complementary, takes_plain_values
    cdef readonly bint has_risen, has_fallen  # whether the first equation has been above 0, and below
    cdef public Program program  # which stands for `call`, if the function is traced
    cdef object last_x, last_f

    def __init__(self, call, errors, lower, upper, bint complementary, Meter budget not None):
        self.call, self.errors, self.lower, self.upper = call, errors, lower, upper
        self.inputs, self.complementary, self.confined = len(lower), complementary, True
        self.budget, self.best_residual = budget, INFINITY

    cpdef value(self, x):
        """F(x), or None outside its domain. Nobody may change either array afterwards."""
        cdef Py_ssize_t n = self.inputs
        cdef double* point = reals(x, n)
        if self.last_x is not None and memcmp(point, data(self.last_x), n * sizeof(double)) == 0:
            return self.last_f
        self.budget.require_call()
        if not largest_of(point, n) < INFINITY or (self.confined and not self.contains(point)):
            return None

        self.budget.nfev += 1
        if self.program is not None:
            self.program.evaluate(point)
            f = copy_of(self.program.f, self.program.tape.m)
            return f if self.record(x, f) < INFINITY else None
        try:
            raw = self.call(copy_of(point, n))
        except self.errors as error:
            self.last_error = f"{type(error).__name__}: {error}"
            return None
        if (
            self.takes_plain_values
            and type(raw) is cnp.ndarray
            and is_plain(raw, cnp.NPY_DOUBLE)
            and cnp.PyArray_NDIM(raw) == 1
            and cnp.PyArray_SIZE(raw) == self.outputs
        ):
            f = copy_of(data(raw), self.outputs)
        elif self.takes_plain_values and (f := floats_in(raw, self.outputs)) is not None:
            pass
        elif (f := self.converted(x, raw)) is None:
            return None
        return f if self.record(x, f) < INFINITY else None

    cpdef derivative(self, x):
        """The user's Jacobian, or None where it is infinite or undefined, as that of √x is at 0."""
        if self.call_jac is None:
            return self.first_derivative(x)
        try:
            raw = self.call_jac(copy_of(reals(x, self.inputs), self.inputs))
        except self.errors as error:
            self.jacobian_error = f"{type(error).__name__}: {error}"
            return None
        plain = self.plain_jacobian(raw)
        return self.converted_jacobian(raw) if plain is None else plain

    cpdef plain_jacobian(self, raw):
        """A copy of a dense Jacobian that is finite and needs no conversion, or else None."""
        if not (
            self.takes_plain_values
            and type(raw) is cnp.ndarray
            and is_plain(raw, cnp.NPY_DOUBLE)
            and cnp.PyArray_NDIM(raw) == 2
            and cnp.PyArray_DIM(raw, 0) == self.outputs
            and cnp.PyArray_DIM(raw, 1) == self.inputs <= SURELY_FITS
            and largest_of(data(raw), self.outputs * self.inputs) < INFINITY
        ):
            return None
        return cnp.PyArray_NewCopy(raw, cnp.NPY_CORDER)

    cpdef double record(self, x, f) except? -1:
        """Note a value, and return its residual, which is NaN unless it is finite."""
        cdef double* point = reals(x, self.inputs)
        cdef double* value = reals(f, self.outputs)
        cdef double* lower = data(self.lower)
        cdef double* upper = data(self.upper)
        cdef double residual = largest_of(value, self.outputs)
        cdef Py_ssize_t i
        if not residual < INFINITY:
            return residual
        if self.complementary:
            residual = 0
            for i in range(self.inputs):
                residual = max(residual, fabs(natural(point[i], value[i], lower[i], upper[i])))
        self.last_x, self.last_f, self.last_residual = x, f, residual
        self.has_risen |= value[0] > 0
        self.has_fallen |= value[0] < 0
        if residual < self.best_residual and self.contains(point):
            self.best_x, self.best_f, self.best_residual = x, f, residual
        return residual

    cdef bint contains(self, double* point) except -1:
        cdef double* lower = reals(self.lower, self.inputs)
        cdef double* upper = reals(self.upper, self.inputs)
        cdef Py_ssize_t i
        for i in range(self.inputs):
            if point[i] < lower[i] or point[i] > upper[i]:
                return False
        return True
