"""Factors of a matrix of any kind, which solve and estimate their condition."""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import native
from hompack_py._core.native import DenseLU, Factors, generic_vector, largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.banded import BandedLU
from hompack_py._linear.clock import timed
from hompack_py._linear.least_squares import LeastSquares
from hompack_py._linear.matching import Reordered, matched_rows
from hompack_py._linear.matrices import (
    add_diagonal,
    as_dense,
    in_units,
    is_finite,
    positive_or_typical,
    terms,
    transposed,
)
from hompack_py._linear.superlu import SuperLU
from hompack_py._linear.symmetric import SymmetricLDL

#: The least damping that the normal equations of a matrix with entries near 1 can feel.
SLIGHT = 1e-13
_ALIKE = 100.0  # sizes within this ratio are in common units, in which the nearest root is wanted
_FIRMLY = 100.0  # the weight of a constraint, against rows of size 1
_QUICK = 500  # unknowns, whose factorisation is not worth timing

#: Each gives factors, or None if the matrix is not its kind or it breaks down.
_SPARSE_SOLVERS = (BandedLU.of, SymmetricLDL.of, SuperLU.of)


def factorise(matrix: Matrix, scale: Vector, previous: Factors | None = None) -> Factors | None:
    """The factors of a matrix whose unknowns are of about this scale, or None if it is singular.

    With more rows than columns they solve in least squares. The `previous` factors may lend
    their analysis and their memory, and must not be used again.
    """
    if type(matrix) is np.ndarray and len(matrix) == scale.size <= _QUICK:
        return native.dense_factors(matrix, scale)
    if matrix.shape[0] != scale.size:
        if matrix.shape[0] < scale.size and scale.max() <= _ALIKE * scale.min():
            scale = np.full(scale.size, scale.max())
        factors = shortest_step(matrix, scale)
    else:
        factors = (square_factors if scale.size <= _QUICK else _timed)(matrix, scale, previous)
    limit = native.SINGULAR_ABOVE
    return factors if factors is not None and factors.condition(limit) <= limit else None


def square_factors(matrix: Matrix, scale: Vector, previous: Factors | None) -> Factors | None:
    """However ill-conditioned. None only if the elimination breaks down."""
    if isinstance(matrix, np.ndarray):
        return None if (lu := DenseLU(matrix, scale)).broke_down else lu
    if scale.size > _QUICK and (rows := matched_rows(matrix)) is not None:
        inner = square_factors(matrix[rows], scale, None)
        return None if inner is None else Reordered(matrix, rows, inner)
    for solver in _SPARSE_SOLVERS:
        if (factors := solver(matrix, scale, previous)) is not None:
            return factors
    return None


_timed = timed(square_factors)


def null_vectors(matrix: Matrix, scale: Vector, sizes: Vector) -> tuple[Vector, Vector] | None:
    """The right and the left one of a matrix that is nearly singular, by inverse iteration."""
    scaled = in_units(matrix, scale, sizes)
    shifted, ones = add_diagonal(scaled.copy(), SLIGHT), np.ones(scale.size)
    right, left = (square_factors(m, ones, None) for m in (shifted, transposed(shifted)))
    if right is None or left is None:
        return None
    # Each is fed with the other, since the two may be at right angles.
    u, vectors = generic_vector(scale.size, 1), []
    for factors in (right, left, right, left):
        u = factors.solve(u)
        vectors.append(u := u / largest(u))
    return (scale * vectors[-2], vectors[-1] / sizes) if largest(u) < np.inf else None


def least_squares(matrix: Matrix, scale: Vector, sizes: Vector, damping: float) -> Factors | None:
    """Factors that minimise |(matrix @ x − b) / sizes|² + damping |x / scale|²."""
    return LeastSquares(matrix, scale, sizes).damped(damping)


def shortest_step(matrix: Matrix, scale: Vector, damping: float = SLIGHT) -> Factors | None:
    """Least squares with each row in its own units, which suits a matrix of any rank."""
    return least_squares(matrix, scale, positive_or_typical(terms(matrix, scale)), damping)


def across(
    matrix: Matrix, way: Vector, scale: Vector, sizes: Vector, damping: float
) -> Factors | None:
    """As `least_squares`, for an x at right angles to `way`."""
    way = way / scale
    return LeastSquares(matrix, scale, sizes, _FIRMLY / dnrm2(way) * way).damped(damping)


def across_ray(matrix: Matrix, scale: Vector, b: Vector, solution: Vector) -> Factors | None:
    """Least squares, damped just enough to remove the long part of a solution for b.

    Where only the ratios of prices matter, the solutions form a ray, and Newton's step leads down
    it to 0. What is left of the step corrects the ratios.
    """
    sizes = positive_or_typical(terms(matrix, scale))
    damping = 10 * np.sum((b / sizes) ** 2) / np.sum((solution / scale) ** 2)
    return least_squares(matrix, scale, sizes, max(float(damping), SLIGHT))


def numerical_rank(matrix: Matrix, scale: Vector, cutoff: float) -> int | None:
    """The singular values above a cutoff, with each row in its own units. None if it is large."""
    if min(matrix.shape) > _QUICK or max(matrix.shape) > 20 * _QUICK:
        return None
    scaled = in_units(matrix, scale, positive_or_typical(terms(matrix, scale)))
    if not is_finite(scaled):
        return None
    return int(np.sum(np.linalg.svd(as_dense(scaled), compute_uv=False) > cutoff))
