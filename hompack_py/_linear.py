"""Linear systems and least squares, through LAPACK or SuperLU. Sparse stays sparse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from hompack_py._extension import largest
from hompack_py._matrices import (
    add_diagonal,
    diagonal_matrix,
    from_blocks,
    is_finite,
    positive_or_typical,
    row_sums,
    scale_rows,
    transposed,
)
from hompack_py._types import EPS, Matrix, Sparse, Vector


class SingularError(Exception):
    """A factorisation met a zero pivot."""


class SparseLU:
    """SuperLU's factors of a square matrix, ordered and scaled for little fill."""

    def __init__(self, matrix: Sparse, *, any_order_is_stable: bool = False) -> None:
        sizes = row_sums(matrix)
        if not (is_finite(matrix) and sizes.min() > 1e-300):
            raise SingularError
        # Scaling by the 1-norm makes a dense row small, so that it is the last to be a pivot.
        self._row_scale = 1 / sizes
        self._matrix = scaled = _with_stored_diagonal(scale_rows(matrix, self._row_scale))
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
        elif not (least > 0 and self._factorise_on_diagonal(trusted=any_order_is_stable)):
            self._refines = False
            self._factorise(pivot_threshold=1.0)

    def _factorise(self, pivot_threshold: float) -> None:
        symmetric = pivot_threshold < 1 and not self._has_dense_line
        try:
            self._lu = splu(
                self._matrix,
                permc_spec="MMD_AT_PLUS_A" if symmetric else "COLAMD",
                diag_pivot_thresh=pivot_threshold,
                options={"SymmetricMode": bool(symmetric)},
            )
        except RuntimeError as error:
            raise SingularError from error

    def _factorise_on_diagonal(self, *, trusted: bool) -> bool:
        """Whether that, with a step of refinement for each solve, is backward stable."""
        try:
            self._factorise(pivot_threshold=0.0)
        except SingularError:
            return False
        self._refines = True
        if trusted:
            return True
        b = generic_vector(self._row_scale.size)
        x = self.solve(b / self._row_scale)
        return largest(b - self._matrix @ x) <= 1e-13 * largest(x)

    def solve(self, b: Vector) -> Vector:
        b = b * self._row_scale
        x = np.asarray(self._lu.solve(b), dtype=np.float64)
        if self._refines:
            x += self._lu.solve(b - self._matrix @ x)
        return x

    def determinant_sign(self) -> int:
        # A permutation of n with c cycles is a product of n − c swaps.
        permutation = self._lu.perm_r[np.argsort(self._lu.perm_c)]
        n = permutation.size
        arrows = sparse.csr_array((np.ones(n), permutation, np.arange(n + 1, dtype=np.int32)))
        cycles, _ = csgraph.connected_components(arrows, directed=False)
        negative_pivots = np.count_nonzero(self._lu.U.diagonal() < 0)
        return -1 if (n - cycles + negative_pivots) % 2 else 1


def _with_stored_diagonal(matrix: Matrix) -> "sparse.csc_array[np.float64]":
    """SuperLU can read out of bounds if the pattern allows no choice of pivots at all."""
    if matrix.diagonal().all():
        return sparse.csc_array(matrix)
    entries, diagonal = sparse.coo_array(matrix), np.arange(matrix.shape[0])
    where: Any = (np.append(entries.row, diagonal), np.append(entries.col, diagonal))
    return sparse.csc_array((np.append(entries.data, 0.0 * diagonal), where), shape=matrix.shape)


def generic_vector(n: int) -> Vector:
    """Entries in [−1, 1] with no pattern that a matrix is likely to share."""
    return np.cos(np.arange(n, dtype=np.float64) ** 2)


def factorise(matrix: Matrix) -> Callable[[Vector], Vector] | None:
    """A function that solves matrix @ x = b, or None if the matrix is singular."""
    if isinstance(matrix, np.ndarray):
        lu, pivots, info = lapack.dgetrf(matrix.T)
        return None if info else lambda b: lapack.dgetrs(lu, pivots, b, trans=1)[0]
    try:
        return SparseLU(matrix).solve
    except SingularError:
        return None


def solve_if_regular(matrix: Matrix, b: Vector) -> Vector | None:
    """The solution of matrix @ x = b, or None if a matrix with entries near 1 is singular."""
    # Rounding seldom leaves an exact zero pivot, but any generic right-hand side shows the rank.
    solver = factorise(matrix)
    if solver is None or not largest(solver(generic_vector(b.size))) < 1e11:
        return None
    return solver(b)


class DampedLeastSquares:
    """Minimises |matrix @ x − b|² + damping |x|², for any b and damping."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        if isinstance(matrix, np.ndarray):
            self._normal = matrix.T @ matrix
        self._damping: float | None = None  # that of the factors which are kept
        self._solver: Callable[[Vector], Vector] | None = None

    def solve(self, b: Vector, damping: float) -> Vector | None:
        """The minimiser, or None if the damping is too small to be felt."""
        if damping != self._damping:
            self._damping, self._solver = damping, self._factorise(damping)
        x = None if self._solver is None else self._solver(b)
        return x if x is not None and largest(x) < np.inf else None

    def _factorise(self, damping: float) -> Callable[[Vector], Vector] | None:
        matrix, n = self._matrix, self._matrix.shape[0]
        if isinstance(matrix, np.ndarray):
            normal = np.asarray(add_diagonal(self._normal.copy(), damping))
            factor, info = lapack.dpotrf(normal.T, clean=False, overwrite_a=True)
            return None if info else lambda b: lapack.dpotrs(factor, b @ matrix)[0]

        # One dense row would fill the normal equations. The augmented ones are quasi-definite.
        root = diagonal_matrix(np.full(n, np.sqrt(damping)))
        augmented = from_blocks([[root, matrix], [transposed(matrix), -root]], dense=False)
        try:
            lu = SparseLU(sparse.csr_array(augmented), any_order_is_stable=True)
        except SingularError:
            return None
        return lambda b: lu.solve(np.concatenate([b, np.zeros(n)]))[n:]


def solve_or_least_squares(matrix: Matrix, b: Vector) -> tuple[Vector | None, bool]:
    """The solution of matrix @ x = b and True, or if the matrix is singular a short x and False."""
    rows = 1 / positive_or_typical(row_sums(matrix))
    matrix, b = scale_rows(matrix, rows), b * rows
    if not (is_finite(matrix) and is_finite(b)):
        return None, False
    if (solution := solve_if_regular(matrix, b)) is not None:
        return solution, True
    if isinstance(matrix, np.ndarray):
        x = linalg.lstsq(matrix, b, cond=1e4 * EPS, lapack_driver="gelsy", check_finite=False)[0]
        return np.asarray(x), False
    return DampedLeastSquares(matrix).solve(b, 1e2 * EPS), False
