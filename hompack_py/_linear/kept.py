"""Factorise diag + diag·J again and again, with the ordering and symbolic work done once.

Every Newton step for a complementarity problem has such a matrix. A little is added to its diagonal
so that any order of pivots will do: if J is monotone and its rows can be weighted to make it
symmetric, the sum is quasi-definite (Vanderbei, SIAM J. Optim. 5, 1995). Iterative refinement then
takes out what was added, as far as the matrix is regular.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import lapack

from hompack_py._core.native import Factors, largest
from hompack_py._core.types import Mask, Matrix, Sparse, Vector
from hompack_py._linear.clock import timed
from hompack_py._linear.elimination import Elimination, Inverse
from hompack_py._linear.matrices import add_diagonal, in_units, scale_rows, terms
from hompack_py._linear.superlu import SuperLU
from hompack_py._linear.symmetry import SymmetricPattern, Symmetriser, monotone_signs

#: About √ε: a pivot of this size changes the matrix as much as the rounding that it causes.
REGULARISATION = 1e-8
SLIGHTEST = 1e-13  #: is stable only with pivoting, or in a definite matrix
_FIRMER = (
    100.0  # times as much is tried if the pivots prove unstable, before they are chosen freely
)
_UNSTABLE = 0.1  # the share of b that sound factors never leave unexplained
_HELD = 1e30  # a diagonal entry beside which the rest of its row is nothing
_REFINEMENTS = 10  # at most, for one solve
_GAIN = 2.0  # by which each must cut the residual for there to be another


class KeptAnalysis:
    """What the Jacobians of one solve have in common. Make one, and call `factorise` at each step.

    A sparse Jacobian goes to QDLDL if weights on its rows make it symmetric, to within the errors
    of differences, and otherwise to SuperLU in the same order. If a solve shows those pivots to be
    unstable, they are chosen again. Entries may come and go: the analysis is repeated only when one
    appears in a new place. A dense Jacobian goes to LAPACK.

    `is_free` marks the rows whose sign means nothing, as those of unbounded unknowns. They are
    regularised with the sign that suits the matrix.
    """

    def __init__(self, is_free: Mask) -> None:
        self._is_free = is_free
        self._jacobian: _Scaled | None = None
        self._structure: _Structure | None = None

    @property
    def is_symmetric(self) -> bool:
        """Whether the last Jacobian went to QDLDL."""
        return self._jacobian is not None and self._jacobian.symmetric is not None

    def factorise(
        self,
        jacobian: Matrix,
        units: tuple[Vector, Vector],
        diagonal: Vector | float = 0.0,
        weights: Vector | float = 1.0,
        *,
        regularisation: float = REGULARISATION,
        accuracy: float = 1e-12,
        pivots: bool = False,
    ) -> "KeptFactors":
        """The factors of diag(diagonal) + diag(weights) @ jacobian. Earlier ones become invalid.

        `units` are those of x and f in which the Jacobian's rows are of size 1, and the
        `regularisation` is in them. A weight may be 0, which holds that unknown. Solves are refined
        until the residual is `accuracy` times b, or stops falling. Passing the same Jacobian and
        units as last time, as objects that have not been changed, spares their scaling. If it
        `pivots` from the first, which is dear, any regularisation is stable.
        """
        scaled = self._scaled(jacobian, units)
        return KeptFactors(scaled, diagonal, weights, regularisation, accuracy, pivots)

    def seems_definite(self, jacobian: Matrix, units: tuple[Vector, Vector]) -> bool:
        """Whether it is a Hessian with no constraints' rows, as a stiffness matrix is.

        If it is monotone too, its factors are Cholesky's, and stable however little is added.
        """
        return self._scaled(jacobian, units).seems_definite

    def _scaled(self, jacobian: Matrix, units: tuple[Vector, Vector]) -> "_Scaled":
        last = self._jacobian
        if last is None or last.original is not jacobian or last.units is not units:
            if isinstance(jacobian, np.ndarray):
                self._jacobian = last = _ScaledDense(jacobian, units, self._is_free)
            else:
                if self._structure is None or not self._structure.admits(jacobian):
                    self._structure = _Structure(jacobian, self._structure)
                self._jacobian = last = _ScaledSparse(
                    jacobian, units, self._is_free, self._structure
                )
        return last


class KeptFactors(Factors):
    """Where the matrix is singular, a solve is a proximal step: short if b is in its range, and of
    length b / regularisation if not. It gives NaN only if no factors at all can be had.
    """

    def __init__(
        self,
        jacobian: "_Scaled",
        diagonal: Vector | float,
        weights: Vector | float,
        regularisation: float,
        accuracy: float,
        pivots: bool,
    ) -> None:
        self.scale, f_unit = jacobian.units
        self.jacobian, self._scaled, self._accuracy = jacobian.original, jacobian, accuracy
        self._given = (diagonal, weights)
        # Dividing each row by its weight keeps the Jacobian's symmetry.
        diagonal = diagonal * self.scale / f_unit
        least = np.abs(diagonal) / _HELD
        weights = np.where(np.abs(weights) > least / _HELD, weights, np.maximum(least, 1e-150))
        self._diagonal, self._row_unit = diagonal / weights, weights * f_unit
        self._row_sizes = 1 + np.abs(self._diagonal)
        self._attempts = jacobian.inverses(self._diagonal, regularisation, pivots)
        self._factorise()

    @property
    def matrix(self) -> Matrix:  # type: ignore[override]
        """It is formed only on request."""
        diagonal, weights = self._given
        return add_diagonal(scale_rows(self.jacobian, weights + 0 * self.scale), diagonal)

    def terms(self, x: Vector) -> Vector:
        return terms(self.matrix, x)

    @timed
    def _factorise(self) -> None:
        self._inverse: Inverse | None = None
        for self._inverse, self._added, self._is_pivoted in self._attempts:  # noqa: B020
            if self._inverse is not None:
                return

    def solve(self, b: Vector) -> Vector:
        return self.scale * self._refined(b / self._row_unit, False)

    def solve_transposed(self, b: Vector) -> Vector:
        return self._refined(b * self.scale, True) / self._row_unit

    def solve_within(self, b: Vector, residual: float) -> Vector:
        """Go on until the residual, in units, is so small, by generalised conjugate residuals.

        That also finds the few directions in which the matrix is smaller than the regularisation.
        So b must be in its range to within that residual. What is left is kept as `residual`.
        """
        x, sizes = self._refined(b := b / self._row_unit, False), self._row_sizes
        left, found = self._left / sizes, list[tuple[Vector, Vector]]()
        while self._inverse and len(found) < _REFINEMENTS and largest(left) > residual:
            way = self._inverse(left * sizes, False)
            image = (self._scaled.matrix @ way + self._diagonal * way) / sizes
            for earlier, its_image in found:
                share = its_image @ image
                way, image = way - share * earlier, image - share * its_image
            if not 0 < (length := np.linalg.norm(image)) < np.inf:
                break
            found.append((way := way / length, image := image / length))
            x, left = x + (image @ left) * way, left - (image @ left) * image
        self.residual = largest(left)
        return self.scale * x

    def _refined(self, b: Vector, is_transposed: bool) -> Vector:
        matrix: Any = self._scaled.matrix.T if is_transposed else self._scaled.matrix
        sizes = 1.0 if is_transposed else self._row_sizes
        self._left = b  # the residual of the last solve
        if (size := largest(b / sizes)) == 0:
            return np.zeros(b.size)
        while self._inverse is not None and size < np.inf:
            x = self._inverse(b, is_transposed)
            error = largest((left := b - matrix @ x - self._diagonal * x) / sizes)
            limit = _UNSTABLE * size
            if (
                error <= limit
                or self._is_pivoted
                or largest((left - self._added * x) / sizes) <= limit
            ):
                break
            self._factorise()
        else:
            return np.full(b.size, np.nan)

        for _ in range(_REFINEMENTS):
            self._left = left
            if error <= self._accuracy * size:
                break
            better = x + self._inverse(left, is_transposed)
            left, before = b - matrix @ better - self._diagonal * better, error
            if not (error := largest(left / sizes)) < before / _GAIN:
                break
            x = better
        return x


class _Scaled:
    """A Jacobian in its units."""

    original: Matrix
    units: tuple[Vector, Vector]
    matrix: Matrix
    symmetric: tuple[Vector, Vector] | None = None  #: weights, and the entries that they give
    seems_definite = False

    def inverses(
        self, diagonal: Vector, regularisation: float, pivots: bool
    ) -> Iterator[tuple[Inverse | None, Vector, bool]]:
        """Ever safer ones, each with what was added to the diagonal and whether it pivots."""
        raise NotImplementedError


class _ScaledDense(_Scaled):
    def __init__(self, jacobian: Matrix, units: tuple[Vector, Vector], is_free: Mask) -> None:
        self.original, self.units, self.matrix = jacobian, units, in_units(jacobian, *units)
        matrix: Any = self.matrix
        # As `monotone_signs`, but each free row looks only to the bounded ones.
        free, bounded = np.flatnonzero(is_free), ~is_free
        suits = matrix[free, free] - (matrix[free] * matrix.T[free]) @ bounded
        self._signs = np.ones(is_free.size)
        self._signs[free[suits < 0]] = -1

    def inverses(
        self, diagonal: Vector, regularisation: float, pivots: bool
    ) -> Iterator[tuple[Inverse | None, Vector, bool]]:
        added, sizes = regularisation * self._signs, 1 + np.abs(diagonal)
        matrix = add_diagonal(scale_rows(self.matrix, 1 / sizes), (diagonal + added) / sizes)
        lu, swaps, info = lapack.dgetrf(matrix.T, overwrite_a=True)

        def inverse(b: Vector, is_transposed: bool) -> Vector:
            if is_transposed:
                return np.asarray(lapack.dgetrs(lu, swaps, b)[0] / sizes)
            return np.asarray(lapack.dgetrs(lu, swaps, b / sizes, trans=1)[0])

        yield None if info else inverse, added, True


class _Structure:
    """All that depends only on where the entries are."""

    pattern: SymmetricPattern

    def __init__(self, jacobian: Sparse, earlier: "_Structure | None") -> None:
        rows, columns = _places_of(jacobian)
        if earlier is not None:
            rows, columns = (
                np.r_[rows, earlier.pattern.rows],
                np.r_[columns, earlier.pattern.columns],
            )
        self.pattern = SymmetricPattern(jacobian.shape[0], rows, columns)
        self.symmetrise, self.elimination = Symmetriser(self.pattern), Elimination(self.pattern)
        self.signs: Vector | None = None
        self._layout: tuple[Any, Any] = ((), ())
        self.admits(jacobian)

    def admits(self, jacobian: Sparse) -> bool:
        """Whether it has a place for each entry. If so, `places` has them."""
        layout = (jacobian.indptr, jacobian.indices)
        if not all(map(np.array_equal, layout, self._layout)):
            if (places := self.pattern.places(*_places_of(jacobian))) is None:
                return False
            self.places, self._layout = places, (layout[0].copy(), layout[1].copy())
        return True


def _places_of(matrix: Sparse) -> tuple[Any, Any]:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices


class _ScaledSparse(_Scaled):
    def __init__(
        self, jacobian: Sparse, units: tuple[Vector, Vector], is_free: Mask, structure: _Structure
    ) -> None:
        self.original, self.units, self._structure = jacobian, units, structure
        pattern = structure.pattern
        entries = np.bincount(structure.places, jacobian.data, pattern.rows.size)
        self._entries = entries * units[0][pattern.columns] / units[1][pattern.rows]
        self.matrix, self.symmetric = (
            pattern.matrix(self._entries),
            structure.symmetrise(self._entries),
        )
        if structure.signs is None:
            structure.signs = monotone_signs(pattern, self._entries, is_free)
        self._signs = structure.signs
        if self.symmetric is not None:
            diagonal = self.symmetric[1][pattern.diagonal]
            self.seems_definite = bool((diagonal > 0).all() or (diagonal < 0).all())

    def inverses(
        self, diagonal: Vector, regularisation: float, pivots: bool
    ) -> Iterator[tuple[Inverse | None, Vector, bool]]:
        elimination, slight = self._structure.elimination, regularisation * self._signs
        for added in () if pivots else (slight, _FIRMER * slight):
            if self.symmetric is not None:
                yield elimination.ldl(*self.symmetric, diagonal + added), added, False
            else:
                yield elimination.lu(self._shifted(diagonal + added)), added, False
        yield self._pivoted(diagonal + slight), slight, True

    def _shifted(self, diagonal: Vector) -> Vector:
        pattern = self._structure.pattern
        entries = self._entries * (np.abs(diagonal) < _HELD / 2)[pattern.rows]
        entries[pattern.diagonal] += diagonal
        return entries

    def _pivoted(self, diagonal: Vector) -> Inverse | None:
        matrix = self._structure.pattern.matrix(self._shifted(diagonal)).copy()
        matrix.eliminate_zeros()
        if (lu := SuperLU.of(matrix, np.ones(diagonal.size), pivots_freely=True)) is None:
            return None
        return lambda b, is_transposed: lu.solve_transposed(b) if is_transposed else lu.solve(b)
