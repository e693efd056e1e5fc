# The arithmetic of the verdict on a regular root, for one system and for a batch alike.
# hompack_py/_verdict/regular.py gives the reasoning.

cdef double NOISE_MARGIN = 8  # an effect within this many times the noise's is explained by it
cdef double PROBE = 1e-6  # its distance, relative to x
cdef double REGION = 100  # it is also this many times further off than the error
cdef double HOME = 1e-3  # the share of that distance within which the steps must return
cdef double SHRUNK = 1e-6  # times its size at the start, and an entry may be going to 0
cdef int NOISE_SAMPLES = 3


cdef struct Candidate:
    Py_ssize_t n
    double* x
    double* lower
    double* upper
    double* typical
    double* correction
    double* blur  # how far F's noise moves x, with the signs of the weakest direction
    double* error
    bint stated  # whether no accuracy is wanted below `typical`
    bint is_small  # each correction is small against its unknown
    bint is_settled  # or else is only noise


cdef inline double size_of(Candidate* c, Py_ssize_t i) noexcept:
    return max(fabs(c.x[i]), c.typical[i] if c.stated else 0)


cdef inline double scale_of(Candidate* c, Py_ssize_t i) noexcept:
    return max(fabs(c.x[i]), c.typical[i])


cdef inline double noise_share(Py_ssize_t row, int sample) noexcept:
    cdef Py_ssize_t k = row + 17 * sample
    return generic(k) * (generic_sign(k) if sample < NOISE_SAMPLES - 1 else 1)


cdef void add_blur(Candidate* c, double* moves, int sample) noexcept:
    cdef Py_ssize_t i
    for i in range(c.n):
        if sample == 0:
            c.blur[i] = moves[i]
        elif not fabs(moves[i]) <= fabs(c.blur[i]):
            c.blur[i] = copysign(moves[i], c.blur[i])


cdef void settle(Candidate* c, double accuracy) noexcept:
    cdef Py_ssize_t i
    cdef double move
    c.is_small = c.is_settled = True
    for i in range(c.n):
        move = fabs(c.correction[i])
        c.error[i] = move + fabs(c.blur[i]) + DBL_EPSILON * fabs(c.x[i])
        c.is_small &= move <= accuracy * size_of(c, i)
        c.is_settled &= move <= accuracy * size_of(c, i) + NOISE_MARGIN * fabs(c.blur[i])


cdef bint choose_limit(Candidate* c, double* limit) noexcept:
    """x with 0 for each entry that keeps shrinking, and whether there is any."""
    cdef Py_ssize_t i
    cdef bint shrinks, any_shrinks = False
    for i in range(c.n):
        shrinks = fabs(c.x[i]) <= min(100 * fabs(c.correction[i]), SHRUNK * c.typical[i])
        limit[i] = 0 if shrinks else c.x[i]
        any_shrinks |= limit[i] != c.x[i]
    return any_shrinks


cdef void choose_own_scale(Candidate* c, double accuracy, double* scale) noexcept:
    """That in which to go on iterating."""
    cdef Py_ssize_t i
    for i in range(c.n):
        scale[i] = size_of(c, i) + fabs(c.correction[i])
        if not c.is_settled:
            scale[i] += NOISE_MARGIN / accuracy * fabs(c.blur[i])
        if not scale[i] > 0:
            scale[i] = c.typical[i]


cdef inline double probe_width(Candidate* c, Py_ssize_t i) noexcept:
    cdef bint is_known = size_of(c, i) > NOISE_MARGIN * c.error[i]
    return PROBE * generic(i) * (size_of(c, i) if is_known else scale_of(c, i))


cdef int sides_to_probe(Candidate* c, bint exceeds_tol) noexcept:
    """None if the error is too large for any probe to bound."""
    cdef Py_ssize_t i
    cdef int sides = 2 if exceeds_tol else 1  # the slopes that excuse it must not be a penalty's
    cdef double noise
    for i in range(c.n):
        if not REGION * c.error[i] <= scale_of(c, i) / 4:
            return 0
        # A residual above the noise may be the bottom of a crease, which one side would hide.
        noise = NOISE_MARGIN * fabs(c.blur[i]) + 64 * DBL_EPSILON * scale_of(c, i)
        if fabs(c.correction[i]) > noise:
            sides = 2
    return sides


cdef void place_probe(Candidate* c, int sign, double* point) noexcept:
    cdef Py_ssize_t i
    cdef double offset
    for i in range(c.n):
        offset = sign * copysign(probe_width(c, i) + REGION * c.error[i], c.blur[i])
        if not c.lower[i] <= c.x[i] + offset <= c.upper[i]:
            offset = -offset
        point[i] = min(max(c.x[i] + offset, c.lower[i]), c.upper[i])


cdef double step_home(Candidate* c, double* point, double* step, double* bound) noexcept:
    """Take a step back from the probe. The distance that is left must fall to 1."""
    cdef Py_ssize_t i
    cdef double miss, distance = 0
    for i in range(c.n):
        point[i] -= step[i]
        if not (miss := fabs(point[i] - c.x[i])) < INFINITY:
            return INFINITY
        distance = max(distance, miss / (HOME * probe_width(c, i) + NOISE_MARGIN * fabs(c.blur[i])))
        if not c.lower[i] <= point[i] <= c.upper[i]:  # the box must not do the step's work
            if miss > 4 * (probe_width(c, i) + REGION * c.error[i]):
                return INFINITY
        bound[i] = 4 * (c.error[i] + miss)
        point[i] = min(max(point[i], c.lower[i]), c.upper[i])
    return distance


cdef inline bint is_homing(double distance, double before) noexcept:
    return distance < before / 3
