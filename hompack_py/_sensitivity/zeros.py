"""Keep an unknown that is 0 exactly still, where nothing that moves can reach it."""

from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hompack_py._core import Factors
from hompack_py._core.types import Indices, Mask, Matrix, Vector
from hompack_py._linear.matching import maximum_matching


class KeepingZeros(Factors):
    """Elimination mixes the rounding of all equations, and beside a size of 0 no error is small."""

    def __init__(self, matrix: Matrix, factors: Factors, is_zero: Mask) -> None:
        self.matrix, self.scale = matrix, factors.scale
        self._factors, self._is_zero = factors, is_zero

    def solve(self, b: Vector) -> Vector:
        x = self._factors.solve(b)
        if b.all() or not x[self._is_zero].any():
            return x
        rows, influence = self._structure
        pushed = np.flatnonzero(b[rows])
        distances = csgraph.dijkstra(influence, indices=pushed, unweighted=True, min_only=True)
        return np.where(distances < np.inf, x, 0.0)

    @cached_property
    def _structure(self) -> tuple[Indices, Any]:
        """Each unknown's own equation, and the graph from each to those whose equations hold it."""
        pattern: Any = sparse.csr_matrix(cast(Any, self.matrix), copy=True)
        pattern.eliminate_zeros()
        rows = maximum_matching(pattern)
        return rows, abs(pattern[rows]).T.tocsr()
