# The tracker's entry points. Its scalars travel as 8-byte words.

cdef inline CurveScalars* scalars_in(words) except NULL:
    return <CurveScalars*>reals(words, sizeof(CurveScalars) // sizeof(double))


cpdef int advance_step(words, cnp.ndarray rows) except -1:
    cdef int m = cnp.PyArray_SIZE(rows) // N_CURVE_VECTORS
    hompack_advance_step(scalars_in(words), reals(rows, N_CURVE_VECTORS * m), m)
    return scalars_in(words).state.request


def take_step(words, cnp.ndarray rows, list room, derivatives, answer):
    """Answer a step's requests until it ends. `answer` is for all but a dense Jacobian."""
    cdef Py_ssize_t m = cnp.PyArray_SIZE(rows) // N_CURVE_VECTORS
    cdef double* w = reals(rows, N_CURVE_VECTORS * m) + CURVE_W * m
    while (request := advance_step(words, rows)) <= NEED_CORRECTION:
        found = derivatives(w[0], copy_of(w + 1, m - 1))
        if found is not None and type(found[2]) is cnp.ndarray:
            linearise(words, rows, room, found[0], found[1], found[2])
        else:
            answer(found)
        found = None  # so that the next Jacobian can have this one's memory
    return request


def advance_landing(words, cnp.ndarray rows):
    cdef int m = cnp.PyArray_SIZE(rows) // N_CURVE_VECTORS
    hompack_advance_landing(scalars_in(words), reals(rows, N_CURVE_VECTORS * m), m)
    return scalars_in(words).landing.request


cpdef linearise(words, rows, list room, rho, d_lam, d_x):
    """The workspace is kept in `room`, since new pages cost a good part of a factorisation."""
    rho, d_lam, d_x = contiguous(rho), contiguous(d_lam), contiguous(d_x)
    cdef Py_ssize_t n = len(rho)
    if not room:
        room.append(new_vector((n + 1) * (n + 1)))
    cdef CurveScalars* scalars = scalars_in(words)
    cdef double* vectors = reals(rows, N_CURVE_VECTORS * (n + 1))
    cdef double* value = reals(rho, n)
    cdef double* column = reals(d_lam, n)
    cdef double* matrix = reals(d_x, n * n)
    cdef double* lu = reals(room[0], (n + 1) * (n + 1))
    with nogil:
        hompack_linearise(scalars, vectors, value, column, matrix, lu, n + 1)


def assemble_nfph(double lam, x, constants, f, jacobian):
    cdef Py_ssize_t n = len(x)
    rho, d_lam = new_vector(n), new_vector(n)
    hompack_assemble_nfph(
        lam, reals(x, n), reals(constants, 3 * n), reals(f, n), reals(jacobian, n * n),
        data(rho), data(d_lam), n,
    )
    return rho, d_lam
