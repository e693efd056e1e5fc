# The entry points of fortran/intervals/interval_bindings.f90. A box has the shape (n, 2).
# A `status` is an array of one C int. Another thread may set it, which ends the work early.

cdef int require_workspace(int status) except -1:
    if status == NO_WORKSPACE:
        raise MemoryError("there is too little memory for interval arithmetic on this function")
    return 0


def enclose(Sweeps sweeps, leaves, box):
    """The values, the Jacobian's entries, their grade, and the box once contracted."""
    cdef TapeRecord* tape = &sweeps.record
    cdef int grade, status = ANSWERED
    x, f, entries = np.array(box, float), zero_rows(tape.m, 2), zero_rows(tape.entry_count, 2)
    hompack_enclose(tape, reals(leaves, tape.leaves), reals(x, 2 * tape.n), data(f), data(entries), &grade, &status)
    require_workspace(status)
    return f, entries, grade, x


def prove(Sweeps sweeps, leaves, boxes, status):
    """For each box, a root's enclosure with the region in which it is alone, and the outcome."""
    cdef TapeRecord* tape = &sweeps.record
    cdef int count = len(boxes)
    if tape.m != tape.n:
        raise ValueError("a proof needs as many equations as unknowns")
    proofs, outcomes = np.zeros((count, 2, tape.n, 2)), np.empty(count, np.intc)
    cdef double* constants = reals(leaves, tape.leaves)
    cdef double* given = reals(boxes, 2 * tape.n * count)
    cdef double* found = data(proofs)
    cdef int* endings = integers(outcomes, count)
    cdef int* flag = integers(status, 1)
    with nogil:
        hompack_prove(tape, constants, given, found, endings, count, flag)
    require_workspace(flag[0])
    return proofs, outcomes


def subdivide(Sweeps sweeps, leaves, units, boxes, int budget, status):
    """The proofs, the doubtful boxes, those still open, and how many were examined."""
    cdef TapeRecord* tape = &sweeps.record
    cdef SearchCounts counts = SearchCounts(0, len(boxes), 0, 0)
    queue = np.empty((counts.queued + 2 * budget, tape.n, 2))
    proofs, doubtful = np.empty((budget, 2, tape.n, 2)), np.empty((budget, tape.n, 2))
    queue[: counts.queued] = boxes
    cdef double* constants = reals(leaves, tape.leaves)
    cdef double* sizes = reals(units, tape.n)
    cdef (double*) waiting = data(queue), found = data(proofs), doubts = data(doubtful)
    cdef int* flag = integers(status, 1)
    with nogil:
        hompack_search(tape, constants, sizes, budget, waiting, found, doubts, &counts, flag)
    require_workspace(flag[0])
    left = queue[counts.done : counts.queued].copy()
    return proofs[: counts.roots].copy(), doubtful[: counts.doubtful].copy(), left, counts.done


def merge_touching(boxes):
    cdef int count
    merged = np.array(boxes, float, order="C")
    hompack_merge_touching(data(merged), merged.shape[1], len(merged), &count)
    return merged[:count].copy()
