# The entry points of fortran/tape.f90, for a tape whose indices have been checked.

def link_tape(nodes, firsts, int n):
    """Complete the nodes, and return the Jacobian's pattern as compressed rows."""
    cdef int length = len(nodes), count = len(firsts) - 1
    cdef int64_t room = length + 1
    hompack_link(integers(nodes, 3 * length), length)
    starts = np.full(count + 1, -1, np.intc)
    while starts[count] < 0:
        if room >= 2**31:
            raise MemoryError("the model's Jacobian has more than 2^31 entries")
        columns = np.empty(room, np.intc)
        hompack_find_pattern(
            integers(nodes, 3 * length), integers(firsts, count + 1), integers(starts, count + 1),
            integers(columns, room), length, count, n, room,
        )
        room *= 4
    return starts, columns[: starts[count]].copy()


def evaluate_tape(tape, x):
    """The values of the nodes, and of the expressions."""
    cdef int length = len(tape.numbers), count = len(tape.firsts) - 1, n = tape.n
    values, totals = new_vector(length), new_vector(count)
    hompack_evaluate(
        integers(tape.nodes, 3 * length), reals(tape.numbers, length),
        integers(tape.firsts, count + 1), reals(x, n), data(values), data(totals), length, count, n,
    )
    return values, totals


def differentiate_tape(tape, values):
    cdef int length = len(tape.numbers), count = len(tape.firsts) - 1
    cdef int* starts = integers(tape.starts, count + 1)
    entries = new_vector(starts[count])
    hompack_differentiate(
        integers(tape.nodes, 3 * length), reals(tape.numbers, length),
        integers(tape.firsts, count + 1), reals(values, length), starts,
        integers(tape.columns, starts[count]), data(entries), length, count, tape.n,
    )
    return entries
