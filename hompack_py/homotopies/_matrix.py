"""The matrix A of the Newton-fixed-point homotopy."""

from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._calling.inputs import first_index, real_array, real_matrix, shape_of
from hompack_py._core.types import Indices, Matrix, Vector
from hompack_py._linear.matrices import (
    add_diagonal,
    is_finite,
    is_positive_definite,
    largest_entry,
    part,
    plus,
    times,
)


class Shift:
    """A symmetric positive definite A, held as a diagonal whenever it is one."""

    def __init__(self, diagonal: Vector, matrix: Matrix | None = None) -> None:
        self.diagonal = diagonal
        self.matrix = matrix

    @classmethod
    def from_user(cls, A: object, n: int) -> "Shift":
        if not sparse.issparse(A):
            A = array = real_array(A, "A")
            if array.ndim < 2:
                if array.shape not in ((), (n,)):
                    raise ValueError(f"a diagonal A needs {n} entries, but has {array.size}")
                return cls(_positive(np.full(n, array)))

        matrix = real_matrix(A, (n, n), "A")
        if not is_finite(matrix):
            raise ValueError("A must be finite")
        diagonal = _positive(np.array(matrix.diagonal()))
        if largest_entry(add_diagonal(matrix.copy(), -diagonal)) == 0:
            return cls(diagonal)
        asymmetry: Any = matrix - matrix.T
        if largest_entry(asymmetry) > 1e-10 * diagonal.max():
            raise ValueError("A must be symmetric positive definite, but is not symmetric")
        if not is_positive_definite(matrix):
            raise ValueError("A must be symmetric positive definite, but has an eigenvalue <= 0")
        return cls(diagonal, matrix)

    @classmethod
    def for_pairs(cls, A: object, n: int) -> "Shift":
        """An A for z = (x, y), given either whole or as one block that serves for both."""
        if shape_of(A, "A")[:1] != (n,):
            return cls.from_user(A, 2 * n)
        half = cls.from_user(A, n)
        if half.matrix is None:
            return cls(np.tile(half.diagonal, 2))
        block = sparse.csr_array(half.matrix)
        return cls(np.tile(half.diagonal, 2), sparse.csr_array(sparse.block_diag([block, block])))

    def times(self, x: Vector) -> Vector:
        return self.diagonal * x if self.matrix is None else times(self.matrix, x)

    def added_to(self, jacobian: Matrix, weight: float) -> Matrix:
        """jacobian + weight·A, as dense or sparse as the Jacobian, which may be overwritten."""
        if self.matrix is None:
            return add_diagonal(jacobian, weight * self.diagonal)
        return plus(jacobian, weight * self.matrix)

    def part(self, keep: Indices) -> "Shift":
        matrix = None if self.matrix is None else part(self.matrix, keep, keep)
        return Shift(self.diagonal[keep], matrix)


def _positive(diagonal: Vector) -> Vector:
    bad = ~((diagonal > 0) & (diagonal < np.inf))
    if bad.any():
        raise ValueError(
            f"A must be positive definite and finite, but its diagonal is {diagonal[bad][0]} "
            f"at index {first_index(bad)}"
        )
    return diagonal
