"""SuperLU, which takes any sparse square matrix."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from hompack_py._core.native import Factors, generic_vector, largest
from hompack_py._core.types import Matrix, Sparse, Vector
from hompack_py._linear.matrices import diagonal_matrix, is_finite, row_sums, scale_rows


class _ZeroPivotError(Exception):
    """The factorisation broke down."""


class SuperLU(Factors):
    """The factors, ordered and scaled for little fill."""

    @classmethod
    def of(
        cls,
        matrix: Sparse,
        scale: Vector,
        previous: Factors | None = None,
        *,
        any_order_is_stable: bool = False,
        pivots_freely: bool = False,
    ) -> Self | None:
        if isinstance(previous, cls):
            vars(previous).clear()  # so that two sets of factors are never held at once
        try:
            return cls(matrix, scale, any_order_is_stable, pivots_freely)
        except _ZeroPivotError:
            return None

    def __init__(
        self, matrix: Sparse, scale: Vector, any_order_is_stable: bool, pivots_freely: bool
    ) -> None:
        self.matrix, self.scale = matrix, scale
        sizes = row_sums(matrix)
        if not (is_finite(matrix) and sizes.min() > 1e-300):
            raise _ZeroPivotError
        # Scaling by the 1-norm makes a dense row small, so that it is the last to be a pivot.
        self._row_scale = 1 / sizes
        self._scaled = scaled = _with_stored_diagonal(scale_rows(matrix, self._row_scale))
        scaled.indices = scaled.indices.astype(np.int32, copy=False)
        scaled.indptr = scaled.indptr.astype(np.int32, copy=False)
        # Minimum degree takes quadratic time on a dense row or column.
        longest = max(np.diff(matrix.indptr).max(), np.diff(scaled.indptr).max())
        self._has_dense_line = longest > 10 * np.sqrt(sizes.size)

        # Pivots on the diagonal cause far less fill. Unless it dominates, they must be checked.
        least = np.abs(scaled.diagonal()).min()
        self._refines = False
        if least >= 0.25:
            self._factorise(pivot_threshold=0.01)
        elif pivots_freely or not (
            matrix.diagonal().all() and self._factorise_on_diagonal(trusted=any_order_is_stable)
        ):
            self._refines = False
            self._factorise(pivot_threshold=1.0)
            # If a stand-in on the diagonal has been a pivot, these are no factors of the matrix.
            b = sizes * generic_vector(sizes.size, 1)
            if not largest((b - matrix @ self.solve(b)) / sizes) < 0.01:
                raise _ZeroPivotError

    def _factorise(self, pivot_threshold: float) -> None:
        symmetric = pivot_threshold < 1 and not self._has_dense_line
        try:
            self._lu = splu(
                self._scaled,
                permc_spec="MMD_AT_PLUS_A" if symmetric else "COLAMD",
                diag_pivot_thresh=pivot_threshold,
                options={"SymmetricMode": bool(symmetric)},
            )
        except RuntimeError as error:
            if "singular" not in str(error):
                raise MemoryError(f"SuperLU ran out of memory: {error}") from error
            raise _ZeroPivotError from error

    def _factorise_on_diagonal(self, *, trusted: bool) -> bool:
        """Whether that, with a step of refinement for each solve, is backward stable."""
        try:
            self._factorise(pivot_threshold=0.0)
        except _ZeroPivotError:
            return False
        self._refines = True
        if trusted:
            return True
        b = generic_vector(self._row_scale.size, 1)
        x = self.solve(b / self._row_scale)
        return largest(b - self._scaled @ x) <= 1e-13 * largest(x)

    def solve(self, b: Vector) -> Vector:
        b = b * self._row_scale
        x = np.asarray(self._lu.solve(b), dtype=np.float64)
        if self._refines:
            x += self._lu.solve(b - self._scaled @ x)
        return x

    def solve_transposed(self, b: Vector) -> Vector:
        lu: Any = self._lu
        x: Vector = lu.solve(b, "T")
        if self._refines:
            x += lu.solve(b - self._scaled.T @ x, "T")
        return x * self._row_scale

    def sign(self) -> int:
        """That of the determinant."""
        # A permutation of n with c cycles is a product of n − c swaps.
        permutation = self._lu.perm_r[np.argsort(self._lu.perm_c)]
        n = permutation.size
        arrows = sparse.csr_array((np.ones(n), permutation, np.arange(n + 1, dtype=np.int32)))
        cycles, _ = csgraph.connected_components(arrows, directed=False)
        negative_pivots = np.count_nonzero(self._lu.U.diagonal() < 0)
        return -1 if (n - cycles + negative_pivots) % 2 else 1


def _with_stored_diagonal(matrix: Matrix) -> "sparse.csc_array[np.float64]":
    """SuperLU can crash if it is left with no pivot, so give it some far below rounding."""
    by_column = sparse.csc_array(matrix)
    if (missing := by_column.diagonal() == 0).any():
        sizes = row_sums(sparse.csr_array(by_column.T))
        if not sizes.min() > 1e-280:
            raise _ZeroPivotError
        slight = 1e-18 * missing * sizes * generic_vector(sizes.size)
        return sparse.csc_array(by_column + diagonal_matrix(slight))
    return by_column
