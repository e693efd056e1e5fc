# The paths of a polynomial homotopy, whose tape has z and then sigma as its unknowns.

def follow_paths(Sweeps sweeps, leaves, groups, starts, double tolerance, bint may_be_regular):
    """Each path's end, the error of that, and how it has ended."""
    cdef TapeRecord* tape = &sweeps.record
    cdef int count = len(starts)
    constants, ends = leaves.view(float), np.array(starts, complex, order="C").view(float)
    errors, endings = np.empty(count), np.empty(count, np.intc)
    cdef double* given = reals(constants, 2 * tape.leaves)
    cdef (double*) points = reals(ends, 2 * count * (tape.n - 1)), radii = data(errors)
    cdef (int*) members = integers(groups, tape.n - 1), outcomes = integers(endings, count)
    with nogil:
        hompack_follow_paths(
            tape, given, members, points, tolerance, may_be_regular, radii, outcomes, count
        )
    return ends.view(complex), errors, endings


def linearise_complex(Sweeps sweeps, leaves, groups, double radius):
    """The value, the Jacobian, and how far rounding and a move by `radius` may change the value."""
    cdef TapeRecord* tape = &sweeps.record
    constants, rows, bounds = leaves.view(float), zero_rows(tape.m, 2 * tape.n + 2), np.empty(tape.n - 1)
    hompack_linearise_complex(
        tape, reals(constants, 2 * tape.leaves), integers(groups, tape.n - 1), radius, data(rows), data(bounds)
    )
    table = rows.view(complex)
    return table[:, -1], table[:, :-1], bounds[: tape.m]
