"""Damped least squares."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from hompack_py._core.native import DenseLeastSquares, Factors
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear import matrices
from hompack_py._linear.clock import timed
from hompack_py._linear.superlu import SuperLU


class LeastSquares:
    """Minimises |(matrix @ x − b) / sizes|² + damping |x / scale|², for any b and damping.

    A `border` is one more row, already scaled, whose b is 0.
    """

    def __init__(
        self, matrix: Matrix, scale: Vector, sizes: Vector, border: Vector | None = None
    ) -> None:
        self._matrix, self._scale, self._sizes, self._border = matrix, scale, sizes, border
        self._scaled = scaled = matrices.in_units(matrix, scale, sizes)
        if isinstance(scaled, np.ndarray):
            self._normal = scaled.T.dot(scaled)
            if border is not None:
                self._normal += border[:, None] * border

    @timed
    def damped(self, damping: float) -> Factors | None:
        """The factors, or None if the damping is too small to be felt."""
        scaled = self._scaled
        if isinstance(scaled, np.ndarray):
            normal = np.asarray(matrices.add_diagonal(self._normal.copy(), damping))
            factor, info = lapack.dpotrf(normal.T, clean=False, overwrite_a=True)
            if info:
                return None
            return DenseLeastSquares(self._matrix, self._scale, scaled, self._sizes, factor.T)

        # One dense row would fill the normal equations. The augmented ones are quasi-definite.
        if self._border is not None:
            scaled = matrices.from_blocks([[scaled], [self._border[None, :]]], like=scaled)
        above, below = (matrices.diagonal_matrix(np.full(k, damping**0.5)) for k in scaled.shape)
        blocks: list[list[Matrix]] = [[above, scaled], [matrices.transposed(scaled), -below]]
        augmented = sparse.csr_array(matrices.from_blocks(blocks, like=scaled))
        lu = SuperLU.of(augmented, np.ones(sum(scaled.shape)), any_order_is_stable=True)
        return None if lu is None else _Augmented(self._matrix, self._scale, self._sizes, lu)


class _Augmented(Factors):
    def __init__(self, matrix: Matrix, scale: Vector, sizes: Vector, lu: Factors) -> None:
        self.matrix, self.scale, self._sizes, self._lu = matrix, scale, sizes, lu

    def solve(self, b: Vector) -> Vector:
        padded = np.zeros(self._lu.scale.size)
        padded[: b.size] = b / self._sizes
        return self.scale * self._lu.solve(padded)[-self.scale.size :]
