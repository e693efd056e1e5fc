"""Stand-ins for factors, which solve by SciPy's Krylov methods. Their error is a forcing term."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

from hompack_py._core.native import Factors, largest
from hompack_py._core.types import Sparse, Vector

_FORCING = 1e-4  # the residual that a solve may leave, relative to the first
_RESTARTS = 40  # of LGMRES, each after 30 products
_WIDE = 2.0  # a separator's elimination over the work of iterating, beyond which that is quicker


class MatrixFree(Factors):
    """For a Jacobian of which only products are known."""

    def __init__(self, product: Callable[[Vector], Vector], scale: Vector, inverse: Any) -> None:
        self._product, self._inverse, self.scale = product, inverse, scale
        self.matrix = cast(Any, LinearOperator)((scale.size,) * 2, product, dtype=float)
        self._directions: list[Any] = []  # what each solve has learnt, for the next

    def solve(self, b: Vector) -> Vector:
        if not (size := largest(b)) > 0:
            return b.copy()
        x, failed = lgmres(
            self.matrix, b / size, rtol=_FORCING, atol=0.0, maxiter=_RESTARTS, M=self._inverse,
            outer_k=10, outer_v=self._directions,
        )  # fmt: skip
        # A solve that has stalled would pass for a short correction.
        if failed and not np.linalg.norm(self._product(x) - b / size) < 0.1 * np.linalg.norm(
            b / size
        ):
            return np.full(b.size, np.nan)
        return np.asarray(size * x)

    def terms(self, x: Vector) -> Vector:
        """A lower bound, from products with random signs."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (3, x.size))
        return np.asarray(np.max([np.abs(self._product(u * x)) for u in signs], axis=0))


class Iterated(Factors):
    """For a sparse matrix whose factors would be large. They are made only if iteration fails."""

    def __init__(
        self, matrix: Sparse, scale: Vector, depth: int, factorise: Callable[[], Factors | None]
    ) -> None:
        self.matrix, self.scale, self._most, self._factorise = matrix, scale, 10 * depth, factorise
        self._diagonal, self._scaled = matrix.diagonal(), matrix.copy()
        self._scaled.data /= np.repeat(self._diagonal, np.diff(matrix.indptr))
        self._has_failed, self._factors = not self._diagonal.all(), None

    _factors: Factors | None

    def solve(self, b: Vector) -> Vector:
        if not self._has_failed:
            scaled = b / self._diagonal
            size = largest(scaled) or 1.0
            x, _ = bicgstab(self._scaled, scaled / size, rtol=_FORCING, maxiter=self._most)
            left = np.linalg.norm(self._scaled @ x - scaled / size)
            if left <= 2 * _FORCING * np.linalg.norm(scaled / size):
                return np.asarray(size * x)
            self._has_failed = True
        self._factors = self._factors or self._factorise()
        return np.full(b.size, np.nan) if self._factors is None else self._factors.solve(b)


def depth_if_wide(matrix: Sparse) -> int:
    """The depth of the matrix's graph if iterating looks the cheaper, as on a 3-D grid, or else 0.

    The widest level of a breadth-first search stands for the separator that elimination makes
    dense, and the number of levels for the number of iterations.
    """
    graph = abs(matrix)
    far = csgraph.breadth_first_order(graph, 0, directed=False, return_predecessors=False)[-1]
    levels = csgraph.dijkstra(graph, directed=False, indices=far, unweighted=True)
    widths = np.bincount(levels[np.isfinite(levels)].astype(int))
    is_wide = float(widths.max()) ** 3 > _WIDE * matrix.nnz * widths.size
    # A hub makes a graph shallow, but elimination leaves it to the end at no cost.
    return widths.size if is_wide and widths.size > 10 else 0
