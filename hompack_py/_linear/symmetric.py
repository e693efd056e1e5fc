"""QDLDL's factorisation of a symmetric matrix, whose ordering and analysis can be used again."""

from typing import Any, Self

import numpy as np
import qdldl
from scipy import sparse

from hompack_py._core.native import Factors, generic_vector, largest
from hompack_py._core.types import Sparse, Vector

_BACKWARD_ERROR = 1e-11  # it does not pivot, so an indefinite matrix may prove unstable


class SymmetricLDL(Factors):
    _solver: Any
    _upper: Any  # which entries of the matrix are those of its upper triangle, by columns
    _mirror: Any  # where each entry's image in the diagonal is

    @classmethod
    def of(cls, matrix: Sparse, scale: Vector, previous: Factors | None = None) -> Self | None:
        self = cls()
        self.matrix, self.scale = matrix, scale
        if abs(np.sign(matrix.diagonal()).sum()) < scale.size:
            return None
        if isinstance(previous, cls) and _same_pattern(previous.matrix, matrix):
            self._solver, self._upper, self._mirror = (
                previous._solver,
                previous._upper,
                previous._mirror,
            )
        elif not self._analyse(matrix):
            return None
        if (np.abs(matrix.data - matrix.data[self._mirror]) > 1e-14 * np.abs(matrix.data)).any():
            return None

        upper = self._upper.copy()
        upper.data = matrix.data[self._upper.data]
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(upper, upper=True)
            else:
                self._solver.update(upper, upper=True)
        except RuntimeError:
            return None
        x = self.solve(b := self.terms(scale) * generic_vector(scale.size, 1))
        return (
            self
            if largest((b - matrix @ x) / (self.terms(x) + np.abs(b))) <= _BACKWARD_ERROR
            else None
        )

    def _analyse(self, matrix: Sparse) -> bool:
        """Whether the pattern is symmetric."""
        places = sparse.csr_array(
            (np.arange(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape
        )
        mirrored = sparse.csc_array(places)
        if not _same_pattern(places, mirrored):
            return False
        self._solver, self._mirror = None, mirrored.data
        self._upper = sparse.csc_matrix(sparse.triu(mirrored))
        return True

    def solve(self, b: Vector) -> Vector:
        return np.asarray(self._solver.solve(b))


def _same_pattern(one: Any, other: Any) -> bool:
    return np.array_equal(one.indptr, other.indptr) and np.array_equal(one.indices, other.indices)
