# The entry points of fortran/solvers/complementarity.f90 and fortran/solvers/lemke.f90.

cdef double PIVOTING_SLICE = 2e7  # updates of an entry, between looks at the clock and at Ctrl-C


def fischer_burmeister(box, units, x, f, double mu):
    """The residual's norm, the residual, and its diagonal derivatives by x and by f."""
    cdef Py_ssize_t i, n = len(x)
    cdef double total = 0
    phi, d_x, d_f = new_vector(n), new_vector(n), new_vector(n)
    hompack_fischer_burmeister(
        reals(x, n), reals(f, n), reals(box.lower, n), reals(box.upper, n), reals(units[0], n),
        reals(units[1], n), mu, data(phi), data(d_x), data(d_f), n,
    )
    for i in range(n):
        total += data(phi)[i] * data(phi)[i]
    return sqrt(total), phi, d_x, d_f


def balance(starts, columns, entries):
    cdef int n = len(starts) - 1
    cdef int size = integers(starts, n + 1)[n]
    x_units, f_units = new_vector(n), new_vector(n)
    hompack_balance(
        integers(starts, n + 1), integers(columns, size), reals(entries, size), data(x_units),
        data(f_units), n,
    )
    return x_units, f_units


def lemke(matrix, q, guessed, int dropped, int64_t most_pivots, check_time):
    """The ending and z, by Lemke's method, or by Lemke and Howson's if a pair is `dropped`."""
    cdef cnp.npy_intp n = len(q), count = 2 * (n + 1)
    cdef int entering, ending, pivots = max(1, min(most_pivots, <int>(PIVOTING_SLICE / n / n)))
    storage, z = new_vector(n * (n + 2)), new_vector(n)
    names = cnp.PyArray_EMPTY(1, &count, cnp.NPY_INT, 0)
    cdef double* tableau = data(storage)
    cdef int* labels = integers(names, count)
    if not 0 <= dropped <= n:
        raise ValueError(f"there is no pair {dropped}")

    hompack_begin_pivoting(
        reals(matrix, n * n), reals(q, n), integers(guessed, n), dropped, tableau, labels,
        &entering, &ending, n,
    )
    while ending == NOT_CONVERGED and most_pivots > 0:
        with nogil:
            hompack_pivot_on(tableau, labels, dropped, pivots, &entering, &ending, n)
        most_pivots -= pivots
        check_time()
    hompack_read_solution(tableau, labels, data(z), n)
    return ending, z
