"""Damped least squares."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from hompack_py._core.native import Factors
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear import matrices
from hompack_py._linear.clock import timed
from hompack_py._linear.superlu import SuperLU


class Solver(Factors):
    """Factors that are given as a function."""

    def __init__(self, matrix: Matrix, scale: Vector, solve: Callable[[Vector], Vector]) -> None:
        self.matrix, self.scale, self._solve = matrix, scale, solve

    def solve(self, b: Vector) -> Vector:
        return self._solve(b)


class LeastSquares:
    """Minimises |(matrix @ x − b) / sizes|² + damping |x / scale|², for any b and damping."""

    def __init__(self, matrix: Matrix, scale: Vector, sizes: Vector) -> None:
        self._matrix, self._scale, self._sizes = matrix, scale, sizes
        self._scaled = scaled = matrices.scale_rows(
            matrices.scale_columns(matrix, scale), 1 / sizes
        )
        if isinstance(scaled, np.ndarray):
            self._normal = scaled.T @ scaled

    @timed
    def damped(self, damping: float) -> Factors | None:
        """The factors, or None if the damping is too small to be felt."""
        scaled, scale, sizes, (m, n) = self._scaled, self._scale, self._sizes, self._scaled.shape
        if isinstance(scaled, np.ndarray):
            normal = np.asarray(matrices.add_diagonal(self._normal.copy(), damping))
            factor, info = lapack.dpotrf(normal.T, clean=False, overwrite_a=True)
            if info:
                return None
            return Solver(
                self._matrix,
                scale,
                lambda b: scale * lapack.dpotrs(factor, b / sizes @ scaled)[0],
            )

        # One dense row would fill the normal equations. The augmented ones are quasi-definite.
        above, below = (matrices.diagonal_matrix(np.full(k, damping**0.5)) for k in (m, n))
        blocks: list[list[Matrix]] = [[above, scaled], [matrices.transposed(scaled), -below]]
        augmented = sparse.csr_array(matrices.from_blocks(blocks, like=scaled))
        if (lu := SuperLU.of(augmented, np.ones(m + n), any_order_is_stable=True)) is None:
            return None
        return Solver(
            self._matrix,
            scale,
            lambda b: scale * lu.solve(np.append(b / sizes, np.zeros(n)))[m:],
        )
