# Block principal pivoting (Júdice and Pires, Computers and Operations Research 21, 1994).

cdef int MOST_EXCHANGES = 20
cdef int SETBACKS = 3  # exchanges in a row that may fail to leave fewer unknowns wrong


def pivot_in_blocks(box, matrix, x0, f0, factorise):
    """Solve the LCP of f0 + matrix @ (x − x0), by moving all that is wrong at once.

    Gives x and the factors of its free block, or None if that does not settle.
    """
    cdef Py_ssize_t i, j, count, n = len(x0), wrong, fewest = n + 1, setbacks = 0
    cdef double* lower = reals(box.lower, n)
    cdef double* upper = reals(box.upper, n)
    cdef double* entries = reals(matrix, n * n)
    x, f = copy_of(reals(x0, n), n), copy_of(reals(f0, n), n)
    indices, sides = np.empty(n, np.intc), np.empty(n, np.intc)
    cdef int* free = integers(indices, n)
    cdef int* side = integers(sides, n)
    cdef double* point = data(x)
    for i in range(n):
        side[i] = -1 if point[i] == lower[i] else point[i] == upper[i]
    factors = None

    for exchange in range(MOST_EXCHANGES):
        wrong = count = 0
        moves = zero_rows(1, n)[0]
        for i in range(n):
            if side[i] * data(f)[i] > 0:
                side[i], wrong = 0, wrong + 1
            elif not lower[i] <= point[i] <= upper[i]:
                side[i], wrong = -1 if point[i] < lower[i] else 1, wrong + 1
                data(moves)[i] = (lower[i] if side[i] < 0 else upper[i]) - point[i]
                point[i] = lower[i] if side[i] < 0 else upper[i]
            if side[i] == 0:
                free[count], count = i, count + 1
        if exchange and not wrong:
            return x, factors
        fewest, setbacks = min(fewest, wrong or fewest), 0 if wrong < fewest else setbacks + 1
        if setbacks > SETBACKS:
            break
        hompack_add_product(entries, data(moves), data(f), n)
        factors = None
        if count:
            block, b, scale = zero_rows(count, count), new_vector(count), new_vector(count)
            for i in range(count):
                data(b)[i], data(scale)[i] = data(f)[free[i]], 1
                for j in range(count):
                    data(block)[i * count + j] = entries[free[i] * n + free[j]]
            if (factors := factorise(block, scale)) is None:
                break
            step = factors.solve(b)
            memset(data(moves), 0, n * sizeof(double))
            for i in range(count):
                data(moves)[free[i]] = -data(step)[i]
                point[free[i]] -= data(step)[i]
            hompack_add_product(entries, data(moves), data(f), n)
    return None
