# Entry by entry, what NumPy would take several calls for.

def clip(box, x):
    point = contiguous(x)
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(point)
    cdef double* lower = reals(box.lower, n)
    cdef double* upper = reals(box.upper, n)
    clipped = cnp.PyArray_NewCopy(point, cnp.NPY_CORDER)
    for i in range(n):
        if data(clipped)[i] < lower[i]:
            data(clipped)[i] = lower[i]
        elif data(clipped)[i] > upper[i]:
            data(clipped)[i] = upper[i]
    return clipped


cdef inline double natural(double x, double f, double lower, double upper) noexcept:
    """x − clip(x − f), in a form that does not lose f against a large x, and keeps a NaN."""
    return x - lower if f > x - lower else x - upper if f < x - upper else f


def natural_map(box, x, f):
    point, moves = contiguous(x), cnp.PyArray_NewCopy(contiguous(f), cnp.NPY_CORDER)
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(moves)
    cdef double* at = reals(point, n)
    cdef double* lower = reals(box.lower, n)
    cdef double* upper = reals(box.upper, n)
    for i in range(n):
        data(moves)[i] = natural(at[i], data(moves)[i], lower[i], upper[i])
    return moves


def active_mask(box, x):
    point = contiguous(x)
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(point)
    cdef double* lower = reals(box.lower, n)
    cdef double* upper = reals(box.upper, n)
    mask = cnp.PyArray_EMPTY(cnp.PyArray_NDIM(point), cnp.PyArray_DIMS(point), cnp.NPY_INT8, 0)
    cdef signed char* sides = <signed char*>cnp.PyArray_DATA(mask)
    for i in range(n):
        sides[i] = -1 if data(point)[i] == lower[i] else data(point)[i] == upper[i]
    return mask


def survey(lowers, uppers):
    """How many unknowns have no value left, how many a bound, and how many just one value."""
    cdef Py_ssize_t i, n = len(lowers), empty = 0, bounded = 0, fixed = 0
    cdef double* lower = reals(lowers, n)
    cdef double* upper = reals(uppers, n)
    for i in range(n):
        empty += not (lower[i] <= upper[i] and lower[i] < INFINITY and upper[i] > -INFINITY)
        bounded += lower[i] > -INFINITY or upper[i] < INFINITY
        fixed += lower[i] == upper[i]
    return empty, bounded, fixed


def unheld(box, x, f):
    """The unknowns that f does not press against a bound, and whether it just touches any."""
    cdef cnp.npy_intp i, count = 0, n = len(x)
    cdef double* point = reals(x, n)
    cdef double* force = reals(f, n)
    cdef double* lower = reals(box.lower, n)
    cdef double* upper = reals(box.upper, n)
    cdef bint touches = False
    indices = cnp.PyArray_EMPTY(1, &n, cnp.NPY_INTP, 0)
    for i in range(n):
        if (point[i] == lower[i] and force[i] >= 0) or (point[i] == upper[i] and force[i] <= 0):
            touches |= force[i] == 0
        else:
            (<cnp.npy_intp*>cnp.PyArray_DATA(indices))[count] = i
            count += 1
    return indices[:count], touches


def hold(box, x, wish, target):
    """x on each bound that its natural residual asks for, or that cut short its step to a target.

    Also gives the other unknowns.
    """
    cdef cnp.npy_intp i, count = 0, n = len(x)
    cdef double* lower = reals(box.lower, n)
    cdef double* upper = reals(box.upper, n)
    cdef double* move = reals(wish, n)
    cdef double* aim = reals(target, n)
    held, free = copy_of(reals(x, n), n), cnp.PyArray_EMPTY(1, &n, cnp.NPY_INTP, 0)
    cdef double* point = data(held)
    for i in range(n):
        if move[i] == point[i] - lower[i] or aim[i] < lower[i]:
            point[i] = lower[i]
        elif move[i] == point[i] - upper[i] or aim[i] > upper[i]:
            point[i] = upper[i]
        else:
            (<cnp.npy_intp*>cnp.PyArray_DATA(free))[count] = i
            count += 1
    return held, free[:count]


def snapped(box, x, error):
    """x with each entry on its bound that is within a finite error of it, or None if none moves."""
    cdef Py_ssize_t i, n = len(x)
    cdef double* lower = reals(box.lower, n)
    cdef double* upper = reals(box.upper, n)
    cdef double* room = reals(error, n)
    moved = copy_of(reals(x, n), n)
    cdef double* point = data(moved)
    for i in range(n):
        if min(point[i] - lower[i], upper[i] - point[i]) <= room[i] < INFINITY:
            point[i] = lower[i] if point[i] - lower[i] <= upper[i] - point[i] else upper[i]
    return moved if memcmp(point, data(x), n * sizeof(double)) else None
