"""Where a Jacobian may be nonzero, arranged for sparse differences."""

from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._calling.inputs import real_array
from hompack_py._core import native
from hompack_py._core.types import Sparse, Vector
from hompack_py._linear.clock import check_time


def read_pattern(value: object, shape: tuple[int, int]) -> Sparse:
    """The stored entries of a sparse matrix, or the nonzero ones of a dense one, as ones."""
    given: Any = value if sparse.issparse(value) else real_array(value, "jac_sparsity")
    if given.ndim < 2:
        given = given.reshape(1, -1)
    if given.shape != shape:
        raise ValueError(f"jac_sparsity has shape {given.shape}, but {shape} is needed")
    entries: Any = sparse.coo_array(given, copy=True)
    if not entries.nnz:
        raise ValueError("jac_sparsity has no entries, so fun could not depend on x")
    return sparse.csr_array((np.ones(entries.nnz), (entries.row, entries.col)), shape)


class Colouring:
    """A pattern by columns, in groups that share no row."""

    def __init__(self, pattern: Sparse) -> None:
        by_column, self._shape = sparse.csc_array(pattern), pattern.shape
        self.starts, self.rows, *by_row = (
            np.ascontiguousarray(indices, np.intc)
            for indices in (by_column.indptr, by_column.indices, pattern.indptr, pattern.indices)
        )
        self.colours = colours = native.colour_columns(
            self.starts, self.rows, *by_row, check_time=check_time
        )
        order = np.argsort(colours, kind="stable").astype(np.intc)
        self.groups = np.split(order, np.cumsum(np.bincount(colours))[:-1])

    def matrix(self, entries: Vector) -> Sparse:
        return sparse.csr_array(sparse.csc_array((entries, self.rows, self.starts), self._shape))
