"""Put a large sparse matrix's rows in the order of its columns, so that theirs costs nothing."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hompack_py._core.native import Factors
from hompack_py._core.types import Indices, Sparse, Vector


def matched_rows(matrix: Sparse) -> Indices | None:
    """A row for each column, with as large an entry as can be had. None if the order will do."""
    if (
        np.count_nonzero(matrix.diagonal()) >= matrix.shape[0] / 4
        or not np.diff(matrix.indptr).all()
    ):
        return None
    sizes = np.abs(matrix.data)
    greatest = np.repeat(np.maximum.reduceat(sizes, matrix.indptr[:-1]), np.diff(matrix.indptr))
    for share in (0.99, 0.1, 1e-3, 1e-8, 0.0):
        layout = (
            sizes > share * greatest,
            matrix.indices.astype(np.intc),
            matrix.indptr.astype(np.intc),
        )
        strong = sparse.csr_matrix(layout, matrix.shape)
        strong.eliminate_zeros()
        if (rows := csgraph.maximum_bipartite_matching(strong)).min() >= 0:
            return np.asarray(rows, np.intp)
    return None


class Reordered(Factors):
    """From the factors of `matrix[rows]`."""

    def __init__(self, matrix: Sparse, rows: Indices, factors: Factors) -> None:
        self.matrix, self.scale, self._rows, self._factors = matrix, factors.scale, rows, factors

    def solve(self, b: Vector) -> Vector:
        return self._factors.solve(b[self._rows])
