# The entry points of fortran/polynomials. A homotopy's tape has z and then sigma as its unknowns.
# `halt` holds one integer, which another thread may set to end the call, whose answer is then void.

def follow_paths(
    Sweeps sweeps, leaves, groups, int paths, points, taus, double pause_at, double tolerance,
    bint may_be_regular, halt
):
    """Each path's end, the error of that, how it has ended, and its last point and tau."""
    cdef TapeRecord* tape = &sweeps.record
    cdef int count = len(points), failure
    constants, last = leaves.view(float), np.array(points, complex, order="C").view(float)
    depths, ends = np.array(taus, float), np.empty_like(last)
    errors, endings = np.empty(count), np.empty(count, np.intc)
    cdef (double*) given = reals(constants, 2 * tape.leaves), tau = reals(depths, count)
    cdef (double*) point = reals(last, 2 * count * (tape.n - 1)), z = data(ends), radii = data(errors)
    cdef (int*) members = integers(groups, tape.n - 1), outcomes = integers(endings, count)
    cdef int* flag = integers(halt, 1)
    with nogil:
        hompack_follow_paths(
            tape, given, members, paths, point, tau, pause_at, tolerance, may_be_regular, flag, z, radii,
            outcomes, count, &failure
        )
    if failure:
        raise MemoryError("there is no room to follow the paths")
    return ends.view(complex), errors, endings, last.view(complex), depths


def linearise_complex(Sweeps sweeps, leaves, groups, double radius):
    """The value, the Jacobian, and how far rounding and a move by `radius` may change the value."""
    cdef TapeRecord* tape = &sweeps.record
    cdef int failure
    constants, rows, bounds = leaves.view(float), zero_rows(tape.m, 2 * tape.n + 2), np.empty(tape.n - 1)
    hompack_linearise_complex(
        tape, reals(constants, 2 * tape.leaves), integers(groups, tape.n - 1), radius, data(rows),
        data(bounds), &failure
    )
    if failure:
        raise MemoryError("there is no room for the Jacobian")
    table = rows.view(complex)
    return table[:, -1], table[:, :-1], bounds[: tape.m]


def count_roots(
    ends, exponents, coefficients, weights, int64_t prime, int64_t allowance, int room, int order, halt
):
    """The count, and a matrix of this order. See count_bindings.f90."""
    cdef int n = len(weights), m = len(ends) - 1, terms = ends[m], count, failure
    matrix = np.empty((order, order), np.int64)
    cdef (int*) last = integers(ends, m + 1), powers = integers(exponents, n * terms)
    cdef (int*) factors = integers(coefficients, terms), flag = integers(halt, 1)
    cdef int64_t* keys = <int64_t*>memory(weights, cnp.NPY_INT64, n)
    cdef int64_t* entries = <int64_t*>data(matrix)
    with nogil:
        hompack_count_roots(
            n, m, last, powers, factors, keys, prime, allowance, room, flag, order, entries, &count, &failure
        )
    if failure:
        raise MemoryError("there is no room to count the roots")
    return count, matrix
