# Arrays as checked pointers.

cdef inline bint is_plain(object array, int kind):
    return (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef inline void* memory(object array, int kind, Py_ssize_t size) except NULL:
    if not (is_plain(array, kind) and entries_of(<cnp.ndarray>array) == size):
        refuse_array(array, size)
    return cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline Py_ssize_t entries_of(cnp.ndarray array) noexcept:
    return cnp.PyArray_DIM(array, 0) if cnp.PyArray_NDIM(array) == 1 else cnp.PyArray_SIZE(array)


cdef int refuse_array(array, Py_ssize_t size) except -1:
    raise TypeError(f"the core needs a contiguous array of {size}, not {array!r:.80}")


cdef inline double* reals(object array, Py_ssize_t size) except NULL:
    return <double*>memory(array, cnp.NPY_DOUBLE, size)


cdef inline int* integers(object array, Py_ssize_t size) except NULL:
    return <int*>memory(array, cnp.NPY_INT, size)


cdef inline double* data(object array):
    """For an array that was made or checked here."""
    return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline cnp.ndarray contiguous(object array):
    return array if is_plain(array, cnp.NPY_DOUBLE) else np.require(array, np.float64, "CAE")


cdef inline cnp.ndarray new_vector(cnp.npy_intp n):
    return cnp.PyArray_SimpleNew(1, &n, cnp.NPY_DOUBLE)


cdef inline cnp.ndarray zero_rows(cnp.npy_intp count, cnp.npy_intp n):
    cdef cnp.npy_intp[2] shape = [count, n]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)


cdef inline cnp.ndarray copy_of(double* source, Py_ssize_t n):
    cdef cnp.ndarray vector = new_vector(n)
    memcpy(data(vector), source, n * sizeof(double))
    return vector


cdef inline double largest_of(double* u, Py_ssize_t n) noexcept nogil:
    cdef double magnitude = 0, poison = 0
    cdef Py_ssize_t i
    if n < 16:  # not worth a call
        for i in range(n):
            magnitude, poison = max(magnitude, fabs(u[i])), poison + 0 * u[i]
        return magnitude + poison
    hompack_largest(u, n, &magnitude)
    return magnitude


cdef inline double generic(Py_ssize_t i) noexcept nogil:
    """Between 1/2 and 1, in no simple ratios and no pattern that a problem is likely to share."""
    cdef double t = (i + 1.0) * (i + 1.0) * 0.6180339887498949
    return 0.5 + 0.5 * (t - <int64_t>t)


cdef inline double generic_sign(Py_ssize_t i) noexcept nogil:
    return 1 if generic(3 * i + 1) < 0.75 else -1


def largest(u):
    """max|u|, or NaN if an entry is not finite: a tenth of NumPy's time on a short vector."""
    cdef cnp.ndarray entries = contiguous(u)
    return largest_of(data(entries), cnp.PyArray_SIZE(entries))


def generic_vector(Py_ssize_t n, Py_ssize_t seed=0):
    """Entries between 1/2 and 1, which for a positive seed have mixed signs."""
    cdef cnp.ndarray vector = new_vector(n)
    cdef Py_ssize_t i
    for i in range(n):
        data(vector)[i] = generic(i + 17 * seed) * (generic_sign(i + 17 * seed) if seed else 1)
    return vector


cdef floats_in(entries, Py_ssize_t n):
    """A vector from a list or a tuple of n floats, and None from anything else."""
    cdef Py_ssize_t i
    if type(entries) not in (list, tuple) or len(entries) != n:
        return None
    vector = new_vector(n)
    for i in range(n):
        if not isinstance(entry := entries[i], float):
            return None
        data(vector)[i] = entry
    return vector
