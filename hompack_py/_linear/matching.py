"""Match rows to columns, in a time that no order of them can spoil.

SciPy's sparse matchings can run for minutes on a shuffled grid, deaf to Ctrl-C. Dinic's maximum
flow takes O(entries × √n) at worst, and the dense assignment O(n³).
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hompack_py._core.native import Factors
from hompack_py._core.types import Indices, Sparse, Vector

_ASSIGNED = 500  # unknowns, up to which the best matching is found as a dense assignment
_SHARES = (0.99, 0.1, 1e-3, 1e-8, 0.0)  # of its row's largest, which a matched entry must exceed


def maximum_matching(pattern: Any) -> Indices:
    """The row of each column in a largest matching of the stored entries, or −1."""
    (m, n), entries = pattern.shape, sparse.coo_matrix(pattern)
    source, sink = m + n, m + n + 1
    tails = np.concatenate([np.full(m, source), entries.row, m + np.arange(n)])
    heads = np.concatenate([np.arange(m), m + entries.col, np.full(n, sink)])
    network: Any = sparse.csr_matrix(
        (np.ones(tails.size, np.intc), (tails, heads)), (sink + 1,) * 2
    )
    flow = sparse.coo_matrix(csgraph.maximum_flow(network, source, sink).flow)
    is_matched, rows = (flow.data > 0) & (flow.row < m), np.full(n, -1, np.intp)
    rows[flow.col[is_matched] - m] = flow.row[is_matched]
    return rows


def strong_matching(matrix: Sparse) -> Indices | None:
    """The row of each column of a finite square matrix, with large entries. None if there is none.

    For a small matrix their product is the greatest. For a large one, the least of them is about
    as large a share of its row as can be had.
    """
    n, sizes = matrix.shape[0], np.abs(matrix.data)
    if not np.diff(matrix.indptr).all():
        return None
    if n <= _ASSIGNED:
        return _best_assignment(np.abs(matrix.toarray()))
    rows = np.repeat(np.arange(n), np.diff(matrix.indptr))
    greatest = np.maximum.reduceat(sizes, matrix.indptr[:-1])[rows]
    for share in _SHARES:
        is_strong = sizes > share * greatest
        places = (rows[is_strong], matrix.indices[is_strong])
        if np.count_nonzero(places[0] == places[1]) == n:
            return np.arange(n)
        if np.bincount(places[1], minlength=n).all():
            matched = maximum_matching(sparse.coo_matrix((sizes[is_strong], places), (n, n)))
            if matched.min() >= 0:
                return matched
    return None


def _best_assignment(sizes: Vector) -> Indices | None:
    from scipy.optimize import linear_sum_assignment

    costs = -np.log(sizes.T, out=np.full(sizes.shape, -np.inf), where=sizes.T > 0)
    try:
        return np.asarray(linear_sum_assignment(costs)[1], np.intp)
    except ValueError:  # every assignment has a zero
        return None


def matched_rows(matrix: Sparse) -> Indices | None:
    """An order of the rows in which that of the columns costs nothing. None if theirs will do."""
    if np.count_nonzero(matrix.diagonal()) >= matrix.shape[0] / 4:
        return None
    return strong_matching(matrix)


class Reordered(Factors):
    """From the factors of `matrix[rows]`."""

    def __init__(self, matrix: Sparse, rows: Indices, factors: Factors) -> None:
        self.matrix, self.scale, self._rows, self._factors = matrix, factors.scale, rows, factors

    def solve(self, b: Vector) -> Vector:
        return self._factors.solve(b[self._rows])
