"""Eliminate down the diagonal, in one order for all the matrices of a pattern.

The order is AMD's, which leaves dense lines to the end. Whether the pivots were good enough shows
in a solve's residual, and is for the caller to see.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import splu

from hompack_py._core.types import Indices, Vector
from hompack_py._linear.symmetry import SymmetricPattern

#: Solves for a right-hand side, with the transpose if the flag is set.
Inverse: TypeAlias = Callable[[Vector, bool], Vector]


class Elimination:
    def __init__(self, pattern: SymmetricPattern) -> None:
        self._pattern, n = pattern, pattern.n
        # By rows the lower triangle is what the upper one is by columns.
        self._lower = np.flatnonzero(pattern.columns <= pattern.rows)
        starts = np.append(0, np.cumsum(np.bincount(pattern.rows[self._lower])))
        layout = (np.zeros(self._lower.size), pattern.columns[self._lower], starts)
        self._triangle, self._ends = sparse.csc_matrix(layout, (n, n)), starts[1:] - 1
        self._solver: Any = None

    def ldl(self, weights: Vector, symmetric: Vector, diagonal: Vector) -> Inverse | None:
        """For symmetric / weights + diag(diagonal), by QDLDL.

        It overwrites the last one's factors.
        """
        np.take(symmetric, self._lower, out=self._triangle.data)
        self._triangle.data[self._ends] += weights * diagonal
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._triangle, upper=True)
            else:
                self._solver.update(self._triangle, upper=True)
        except RuntimeError:  # a pivot is 0
            return None
        solve = self._solver.solve
        return lambda b, transposed: weights * solve(b) if transposed else solve(weights * b)

    def lu(self, entries: Vector) -> Inverse | None:
        """By SuperLU, which leaves the diagonal only for a pivot that is exactly 0."""
        order, places, rows, starts = self._ordered
        matrix = sparse.csc_array((entries[places], rows.copy(), starts.copy()), (order.size,) * 2)
        matrix.eliminate_zeros()
        try:
            lu: Any = splu(
                matrix, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            if "singular" not in str(error):
                raise MemoryError(f"SuperLU ran out of memory: {error}") from error
            return None

        def inverse(b: Vector, transposed: bool) -> Vector:
            x = np.empty(b.size)
            x[order] = lu.solve(b[order], "T" if transposed else "N")
            return x

        return inverse

    @cached_property
    def _ordered(self) -> tuple[Indices, Indices, Any, Any]:
        """The order, and the pattern in it by columns: each entry's place, its row, and starts."""
        pattern = self._pattern
        if self._solver is None:  # QDLDL gives its order only with factors, so take the identity's
            self.ldl(np.ones(pattern.n), np.zeros(pattern.rows.size), np.ones(pattern.n))
        order = np.asarray(self._solver.factors()[2], np.intp)
        self._solver = None  # and its memory
        ordered = pattern.matrix(np.arange(pattern.rows.size))[order][:, order].tocsc()
        return order, ordered.data, ordered.indices.astype(np.intc), ordered.indptr.astype(np.intc)
