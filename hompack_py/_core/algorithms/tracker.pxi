# The quick loop that answers the tracker's requests, bound by address to the f2py extension.

def bind_stepper(size_t advance_step, size_t linearise):
    memcpy(&hompack_advance_step, &advance_step, sizeof(size_t))
    memcpy(&hompack_linearise, &linearise, sizeof(size_t))


def take_step(words, cnp.ndarray rows, workspace, derivatives, answer):
    """Answer a step's requests until it ends. `answer` is for all but a dense Jacobian."""
    cdef Py_ssize_t m = cnp.PyArray_SIZE(rows) // N_CURVE_VECTORS, n = m - 1
    cdef CurveScalars* scalars = <CurveScalars*>reals(words, sizeof(CurveScalars) // sizeof(double))
    cdef double* vectors = reals(rows, N_CURVE_VECTORS * m)
    cdef double* w = vectors + CURVE_W * m
    cdef (double*) value, column, matrix, lu = NULL
    while True:
        hompack_advance_step(scalars, vectors, m)
        if scalars.state.request > NEED_CORRECTION:
            return scalars.state.request
        found = derivatives(w[0], copy_of(w + 1, n))
        if found is not None and type(found[2]) is cnp.ndarray:
            found = contiguous(found[0]), contiguous(found[1]), contiguous(found[2])
            value, column, matrix = reals(found[0], n), reals(found[1], n), reals(found[2], n * n)
            if lu == NULL:
                lu = reals(workspace(), m * m)
            with nogil:
                hompack_linearise(scalars, vectors, value, column, matrix, lu, m)
            if scalars.answer.outcome == NO_WORKSPACE:
                raise MemoryError("no memory is left for the tracker's workspace")
        else:
            answer(found)
        found = None  # so that the next Jacobian can have this one's memory


def assemble_nfph(double lam, x, constants, f, jacobian):
    cdef Py_ssize_t n = len(x)
    rho, d_lam = new_vector(n), new_vector(n)
    hompack_assemble_nfph(
        lam, reals(x, n), reals(constants, 3 * n), reals(f, n), reals(jacobian, n * n),
        data(rho), data(d_lam), n,
    )
    return rho, d_lam
