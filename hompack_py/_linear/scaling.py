"""Units for a square matrix that hardly depend on those in which it is given.

Ruiz's scaling makes the largest entry of each line 1, but so do many others, and which it finds
depends on where it starts. Curtis and Reid's (1972), which brings the logarithms of the entries
nearest to 0, is unique. So it goes first.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hompack_py._core.native import balance
from hompack_py._core.types import Indices, Matrix, Vector

_SWEEPS = 8  # each spreads the scaling by one link, and only neighbours need agree
_NEGLIGIBLE = 1e-9  # an entry so small in a line of size 1 may be rounding, and has no say


def invariant_units(matrix: Matrix) -> tuple[Vector, Vector, Indices]:
    """Those of the columns and of the rows, and the block of each row and then of each column.

    All the units of one block may be multiplied by any number. A linear programme has two blocks,
    for the sizes of its primal and dual solutions are independent.
    """
    whole = sparse.csr_array(matrix)
    n, starts, columns = whole.shape[0], whole.indptr.astype(np.intc), whole.indices.astype(np.intc)
    rows, sizes = np.repeat(np.arange(n), np.diff(starts)), np.abs(whole.data)
    x_unit, f_unit = balance(starts, columns, sizes)
    counts = sizes * x_unit[columns] > _NEGLIGIBLE * f_unit[rows]
    logarithms = np.log(sizes, out=np.zeros(sizes.size), where=counts)

    links = sparse.csr_array((1.0 * counts, columns, starts), (n, n), copy=True)
    links.eliminate_zeros()
    back = links.T
    in_row, in_column = (np.maximum(side @ np.ones(n), 1) for side in (links, back))
    row_sums, column_sums = (np.bincount(lines, logarithms, n) for lines in (rows, columns))
    log_f = row_sums / in_row / 2
    for _ in range(_SWEEPS):
        log_x = (back @ log_f - column_sums) / in_column
        log_f = (links @ log_x + row_sums) / in_row
    x_unit, f_unit = np.exp(log_x), np.exp(log_f)
    x_more, f_more = balance(starts, columns, sizes * x_unit[columns] / f_unit[rows])

    layout = (links.data, links.indices + n, np.append(links.indptr, np.full(n, links.nnz)))
    blocks = csgraph.connected_components(sparse.csr_matrix(layout, (2 * n, 2 * n)), False)[1]
    return x_unit * x_more, f_unit * f_more, np.asarray(blocks, np.intp)
