# The test of a regular root, for one system and for a batch alike.
#
# By Banach's theorem, if x − J⁻¹F(x) contracts on a ball much wider than the correction at its
# centre, a root lies within about that correction. So x is refined until each entry's correction
# is small against that entry, or is only noise. Then the map must lead back to x from a probe well
# outside that error. A function that has faded, underflowed or turned to noise cannot do that.
# It ends FINISHED, with each entry's error in `bound`, or NOT_CONVERGED.

cdef double NOISE_MARGIN = 8  # an effect within this many times the noise's is explained by it
cdef double ULPS = 64  # of its scale: a correction so small is the rounding of x itself
cdef int NOISE_SAMPLES = 3  # two with mixed signs and one without, as any one may cancel

cdef int MOST_ROUNDS = 32  # each gains up to ten digits, and an unknown may be as small as 1e-300
cdef int ROUND_JACOBIANS = 30  # enough for steps that only halve the error to gain those digits
cdef double SHRUNK = 1e-6  # times its size at the start, and an entry may be going to 0
cdef double UNSETTLED = 100  # times its correction: a root of any order below this leaves no more

cdef double PROBE = 1e-6  # its distance, relative to x: far above rounding, and F is straight there
cdef double NARROWER = 1e3  # the second probe, which still moves x by millions of its roundings
cdef double REGION = 100  # it is also this many times further off than the error
cdef double WEAK = 1e-5  # noise that moves x by this share of the probe shows a weak direction
cdef double RETURN = 1e-3  # the share of that distance within which the steps must return
cdef double RATE = 0.6  # of the slowest contraction that counts: above a half, which is a kink's
cdef double MOST_RELAXATION = 8  # of a step, either way: a Jacobian that is worse is no guide


cdef int begin_test(System* s, bint has_factors) except -1 nogil:
    s.rounds, s.remainder = 0, INFINITY
    return examine(s) if has_factors else want_factors(s)


cdef int want_factors(System* s) noexcept nogil:
    copy(newton_vector(s, NEWTON_TYPICAL), s.typical, s.settings.n)
    s.stage, s.request = EXAMINING, NEED_JACOBIAN
    return 0


cdef int refuse(System* s) noexcept nogil:
    s.request = NOT_CONVERGED
    return 0


cdef int examine(System* s) except -1 nogil:
    s.rounds += 1
    if s.rounds > MOST_ROUNDS:
        return refuse(s)
    if has_settled(s, s.x, s.f, False):
        # The noise that excuses a correction must be that of this very point.
        return begin_probe(s) if s.is_small or s.is_fresh or s.settings.linear else want_factors(s)
    choose_own_scale(s)
    if not choose_limit(s):
        return refine(s)
    s.stage, s.request = AT_LIMIT, NEED_VALUE
    return 0


# The error.

cdef inline double size_of(System* s, double* x, Py_ssize_t i) noexcept nogil:
    return max(fabs(x[i]), s.typical[i] if s.settings.has_x_scale else 0)


cdef inline double scale_of(System* s, Py_ssize_t i) noexcept nogil:
    return max(fabs(s.x[i]), s.typical[i])


cdef inline double noise_of(System* s, Py_ssize_t row) noexcept nogil:
    return s.settings.rounding * s.terms[row] + (s.settings.noise[row] if s.settings.noise else 0)


cdef int has_settled(System* s, double* x, double* f, bint at_limit) except -1 nogil:
    cdef Py_ssize_t i, n = s.settings.n
    cdef double move, wanted
    cdef bint is_settled = True
    solve(s, f, s.correction)
    bound_noise(s, x)
    s.is_small = True
    for i in range(n):
        move, wanted = fabs(s.correction[i]), s.settings.accuracy * size_of(s, x, i)
        s.error[i] = move + fabs(s.noise_bound[i]) + DBL_EPSILON * fabs(x[i])
        s.is_small &= move <= wanted
        is_settled &= move <= wanted + NOISE_MARGIN * fabs(s.noise_bound[i])
    if not is_settled or largest_of(f, s.settings.m) <= s.settings.tol:
        return is_settled

    # Only rounding excuses a residual above tol.
    for i in range(n):
        s.work[i] = x[i] if at_limit else scale_of(s, i)
    add_up_terms(s, s.work)
    for i in range(s.settings.m):
        if fabs(f[i]) > s.settings.tol:
            move = noise_of(s, i)
            if fabs(f[i]) > NOISE_MARGIN * move or move > s.settings.coarsest * s.terms[i]:
                return False
    return True


cdef int bound_noise(System* s, double* x) except -1 nogil:
    """How far F's noise moves x, with the signs of the weakest direction."""
    cdef Py_ssize_t i, k
    cdef int sample
    add_up_terms(s, x)
    for sample in range(NOISE_SAMPLES):
        for i in range(s.settings.m):
            k = i + 17 * sample
            s.rows[i] = noise_of(s, i) * generic(k)
            if sample < NOISE_SAMPLES - 1:
                s.rows[i] *= generic_sign(k)
        solve(s, s.rows, s.work)
        for i in range(s.settings.n):
            if sample == 0:
                s.noise_bound[i] = s.work[i]
            elif not fabs(s.work[i]) <= fabs(s.noise_bound[i]):
                s.noise_bound[i] = copysign(s.work[i], s.noise_bound[i])
    return 0


# The refinement.

cdef void choose_own_scale(System* s) noexcept nogil:
    """That in which to go on iterating: each entry's own size, as far as noise lets it show."""
    cdef Py_ssize_t i
    cdef double* scale = newton_vector(s, NEWTON_TYPICAL)
    cdef double move, left = 0, noise_weight = 0
    for i in range(s.settings.n):
        move = fabs(s.correction[i])
        left = max(left, move / s.typical[i])
        if move > s.settings.accuracy * size_of(s, s.x, i) + NOISE_MARGIN * fabs(s.noise_bound[i]):
            noise_weight = NOISE_MARGIN / s.settings.accuracy
    for i in range(s.settings.n):
        scale[i] = size_of(s, s.x, i) + fabs(s.correction[i]) + noise_weight * fabs(s.noise_bound[i])
        if not scale[i] > 0:
            scale[i] = s.typical[i]
    s.distance = left


cdef bint choose_limit(System* s) noexcept nogil:
    """An entry that keeps shrinking is going to 0 or to something tiny. Try 0."""
    cdef Py_ssize_t i
    cdef bint shrinks, any_shrinks = False
    for i in range(s.settings.n):
        shrinks = fabs(s.x[i]) <= min(UNSETTLED * fabs(s.correction[i]), SHRUNK * s.typical[i])
        s.trial[i] = 0 if shrinks and s.lower[i] <= 0 <= s.upper[i] else s.x[i]
        any_shrinks |= s.trial[i] != s.x[i]
    return any_shrinks


cdef int try_limit(System* s, double* f) except -1 nogil:
    if f == NULL or not has_settled(s, s.trial, f, True):
        return refine(s)
    copy(s.x, s.trial, s.settings.n)
    copy(s.f, f, s.settings.m)
    s.steps, s.is_fresh = s.steps + 1, False
    return begin_probe(s)


cdef int refine(System* s) except -1 nogil:
    # Towards a multiple root the corrections shrink, if slowly. Down a fade they do not.
    if s.remainder < INFINITY and s.newton.request != FINISHED and not s.distance < s.remainder / 4:
        return refuse(s)
    s.remainder = s.distance
    begin_newton(s, REFINING, ROUND_JACOBIANS)
    return advance_newton(s, s.f)


cdef int end_refinement(System* s) except -1 nogil:
    if s.request == RANK_LOST or (s.is_fresh and not s.newton.steps):
        return refuse(s)
    return examine(s) if s.newton.steps else want_factors(s)


# The probe.

cdef int begin_probe(System* s) except -1 nogil:
    cdef Py_ssize_t i
    cdef double scale, size
    cdef double* reach = NULL  # found only if some entry needs it
    if s.settings.only_refines:
        return refuse(s)
    # The derivatives that excuse a residual must not be those of a penalty on one side.
    s.sides = 2 if largest_of(s.f, s.settings.m) > s.settings.tol else 1
    for i in range(s.settings.n):
        scale, size = scale_of(s, i), size_of(s, s.x, i)
        if not REGION * s.error[i] <= scale / 4:
            return refuse(s)
        s.probe_scale[i] = size
        if not size > NOISE_MARGIN * s.error[i]:  # it is 0, for all that F can tell
            if reach == NULL:
                reaches_at_x(s, reach := s.work)
            # A wider probe would swamp the small unknowns beside it, as in a tail.
            s.probe_scale[i] = min(scale, reach[i])
        # A residual above the noise may be the bottom of a crease, which one side would hide.
        if fabs(s.correction[i]) > NOISE_MARGIN * fabs(s.noise_bound[i]) + ULPS * DBL_EPSILON * scale:
            s.sides = 2
    s.width = PROBE
    return place_probe(s, 1)


cdef inline double probe_width(System* s, Py_ssize_t i) noexcept nogil:
    return s.width * generic(i) * s.probe_scale[i]


cdef int place_probe(System* s, int side) noexcept nogil:
    cdef Py_ssize_t i
    cdef double offset, weakest = 0
    for i in range(s.settings.n):
        weakest = max(weakest, fabs(s.noise_bound[i]) / probe_width(s, i))
    for i in range(s.settings.n):
        # If J is ill-conditioned, the doubt is all in its weakest direction.
        offset = fabs(s.noise_bound[i]) / weakest if weakest > WEAK else probe_width(s, i)
        offset = side * copysign(offset + REGION * s.error[i], s.noise_bound[i])
        if not s.lower[i] <= s.x[i] + offset <= s.upper[i]:
            offset = -offset
        s.trial[i] = min(max(s.x[i] + offset, s.lower[i]), s.upper[i])
    s.stage, s.request, s.side, s.distance = PROBING, NEED_VALUE, side, INFINITY
    return 0


cdef int check_contraction(System* s, double* f) except -1 nogil:
    cdef Py_ssize_t i
    cdef double distance
    cdef bint is_first = s.distance == INFINITY
    if f == NULL and is_first:  # the domain ends on this side
        if s.side > 0:
            s.sides = 1
            return place_probe(s, -1)
        s.request = FINISHED if s.sides == 2 else NOT_CONVERGED
        return 0
    if f != NULL:
        for i in range(s.settings.m):
            s.rows[i] = f[i] - s.f[i]
        solve(s, s.rows, s.work)
        if (distance := step_back(s, 1 if is_first else relaxation(s))) <= 1:
            if s.sides == 2 and s.side > 0:
                return place_probe(s, -1)
            s.request = FINISHED
            return 0
        if distance < s.distance:  # the most that a steady contraction would leave
            s.distance = min(distance, 8 / RETURN) if is_first else RATE * s.distance
            return 0
    if not s.is_fresh:
        return want_factors(s)
    if s.width < PROBE:
        return refuse(s)
    s.width = PROBE / NARROWER  # F may bend or jump within a millionth of x, as it does with a date
    return place_probe(s, 1)


cdef double relaxation(System* s) noexcept nogil:
    """A positive multiple of the step that makes up for a kink, or a rough Jacobian."""
    cdef Py_ssize_t i
    cdef double change, along = 0, square = 0
    for i in range(s.settings.n):
        change = (s.work[i] - s.last_step[i]) / probe_width(s, i)
        along += change * (s.trial[i] - s.last_trial[i]) / probe_width(s, i)
        square += change * change
    return along / square if square / MOST_RELAXATION < along < MOST_RELAXATION * square else 1


cdef double step_back(System* s, double multiple) noexcept nogil:
    """Take the step that is in `work`. The distance that is left must fall to 1."""
    cdef Py_ssize_t i
    cdef double miss, distance = 0
    for i in range(s.settings.n):
        s.last_trial[i], s.last_step[i] = s.trial[i], s.work[i]
        s.trial[i] -= multiple * s.work[i]
        if not (miss := fabs(s.trial[i] - s.x[i])) < INFINITY:
            return INFINITY
        distance = max(distance, miss / (RETURN * probe_width(s, i) + NOISE_MARGIN * fabs(s.noise_bound[i])))
        if not s.lower[i] <= s.trial[i] <= s.upper[i]:  # the box must not do the step's work
            if miss > 4 * (probe_width(s, i) + REGION * s.error[i]):
                return INFINITY
        s.bound[i] = 4 * (s.error[i] + miss)
        s.trial[i] = min(max(s.trial[i], s.lower[i]), s.upper[i])
    return distance
