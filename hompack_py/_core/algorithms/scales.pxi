# The scale of an unknown. hompack_py/_problem/scales.py states the rule, and has its dearer parts.

cdef void guess_sizes(double* x, double* lower, double* upper, double* size, Py_ssize_t n) noexcept nogil:
    """The start's hint. An entry of 0 is given 1, or less if the rest or its box are smaller."""
    cdef Py_ssize_t i
    cdef double guess = min(largest_of(x, n), 1) or 1
    for i in range(n):
        size[i] = fabs(x[i]) or min(guess, upper[i] - lower[i]) or 1


def size_of_start(x, box):
    cdef Py_ssize_t n = len(x)
    size = new_vector(n)
    guess_sizes(reals(x, n), reals(box.lower, n), reals(box.upper, n), data(size), n)
    return size


cdef void find_reaches(
    double* jacobian, double* terms, double* reach, Py_ssize_t m, Py_ssize_t n
) noexcept nogil:
    """The change in each unknown that would match the terms of its equations, or else infinity.

    The sum is harmonic, so the equation that feels the unknown most decides.
    """
    cdef Py_ssize_t i, j
    memset(reach, 0, n * sizeof(double))
    for i in range(m):
        for j in range(n if terms[i] > 0 else 0):
            reach[j] += fabs(jacobian[i * n + j]) / terms[i]
    for j in range(n):
        reach[j] = 1 / reach[j] if 0 < reach[j] < INFINITY else INFINITY


def reaches(jacobian, terms):
    """The same for any matrix. An operator shows none."""
    if not hasattr(jacobian, "__abs__"):
        return np.full(jacobian.shape[1], INFINITY)
    with np.errstate(all="ignore"):
        shares = abs(jacobian).T @ np.where(terms > DBL_MIN, 1 / terms, 0.0)
        return np.where(shares < INFINITY, 1 / shares, INFINITY)
