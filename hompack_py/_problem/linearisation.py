"""A complementarity problem's Jacobian, with its units and analysis, which methods hand on."""

from functools import cached_property

import numpy as np

from hompack_py._core import Factors
from hompack_py._core.types import Indices, Mask, Matrix, Vector
from hompack_py._linear.kept import REGULARISATION, KeptAnalysis
from hompack_py._linear.matrices import magnitudes, part, positive_or_typical, times
from hompack_py._linear.scaling import invariant_units
from hompack_py._problem.affine import affine_jacobian
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units

LARGE = 400  #: unknowns, beyond which pivots, and fresh factors of each active set, are too slow
SOLVED = 16  #: rounding errors in x that a method may leave: half of what the verdict excuses
_OUTLYING = 100.0  # times the upper quartile of the unknowns' sizes
_STRAIGHT = 1e-11  # the share of its terms by which an affine function may miss a prediction


def linearisation(problem: Problem, x: Vector, f: Vector) -> "Linearisation":
    """That at x, where the value is f. The last one serves for as long as it predicts F."""
    last = problem.estimates.linearisation
    if not (isinstance(last, Linearisation) and (problem.linear or last.predicts(x, f))):
        problem.estimates.linearisation = last = Linearisation(problem, x, f)
    return last


def has_curved(problem: Problem) -> bool:
    """Whether the start's Jacobian has failed to predict F."""
    last = problem.estimates.linearisation
    return isinstance(last, Linearisation) and (last.x is not problem.x0 or last.has_missed)


def kept_analysis(problem: Problem) -> KeptAnalysis:
    """The one that all the methods share."""
    estimates, box = problem.estimates, problem.box
    if estimates.analysis is None:
        estimates.analysis = KeptAnalysis(np.isinf(box.lower) & np.isinf(box.upper))
    return estimates.analysis


class Linearisation:
    """In its `units` the Jacobian's rows are of size 1, and so on the whole are x and f."""

    has_missed = False  #: whether a method has seen it fail to predict F

    def __init__(self, problem: Problem, x: Vector, f: Vector) -> None:
        is_first = problem.estimates.linearisation is None
        affine = affine_jacobian(problem, x, f) if is_first and not problem.derivative else None
        self.x, self.f = x, f
        self.jacobian = problem.jacobian(x, f) if affine is None else affine
        is_exact = problem.derivative or affine is not None
        self.analysis, self._magnitudes = kept_analysis(problem), magnitudes(self.jacobian)
        #: The relative error of the Jacobian's entries.
        self.error = problem.function.rounding if is_exact else problem.precision**0.5
        self._box, self._tol, self._rounding = problem.box, problem.tol, problem.function.rounding

        x_unit, f_unit, blocks = invariant_units(self.jacobian)
        extents = np.abs(np.append(f / f_unit, (x - problem.box.origin()) / x_unit))
        squares = np.bincount(blocks, np.minimum(extents, 1e100) ** 2) / np.bincount(blocks)
        sizes = positive_or_typical(np.sqrt(squares))[blocks]
        self.units = Units(x_unit * sizes[x.size :], f_unit * sizes[: x.size])

    def terms(self, x: Vector) -> Vector:
        """|jacobian| @ |x|."""
        return times(self._magnitudes, np.abs(x))

    def miss(self, x: Vector, f: Vector) -> Vector:
        """What the Jacobian does not explain of the value f at x."""
        return f - self.f - times(self.jacobian, x - self.x)

    def predicts(self, x: Vector, f: Vector) -> bool:
        sizes = _STRAIGHT * (np.abs(x) + np.abs(self.x)) + 10 * self.error * np.abs(x - self.x)
        return bool((np.abs(self.miss(x, f)) <= self.terms(sizes) + _STRAIGHT * np.abs(f)).all())

    def rounding(self, x: Vector, ulps: float) -> Vector:
        """What so many rounding errors in x leave of each equation.

        An unknown off its bounds that should be 0 is left with the errors of the others. Those
        excuse no residual above `tol`, and a few huge unknowns do not set their size.
        """
        unit, error = self.units.x, ulps * self._rounding
        sizes = np.abs(x / unit)[is_inside := self._box.active_mask(x) == 0]
        size = min(sizes.max(), _OUTLYING * np.quantile(sizes, 0.75)) if sizes.size else 0.0
        others = size * unit * is_inside
        return error * self.terms(x) + np.minimum(error * self.terms(others), self._tol)

    def is_solved(self, x: Vector, f: Vector, ulps: float) -> bool:
        """Whether f holds each unknown on a bound, or else is only rounding."""
        return bool((self._box.holds(x, f) | (np.abs(f) <= self.rounding(x, ulps))).all())


class FreeFactors(Factors):
    """Those of the rows and columns that are not held. They last until the analysis's next."""

    def __init__(self, model: Linearisation, is_held: Mask) -> None:
        self.model, self.is_held = model, is_held
        self.free: Indices = np.flatnonzero(~is_held)
        self.scale = model.units.x[self.free]
        # Slopes that are only the errors of differences must count as 0.
        regularisation = max(REGULARISATION, 10 * model.error**0.75)
        held = is_held.astype(np.float64)
        self.whole = model.analysis.factorise(
            model.jacobian, model.units, held, 1 - held, regularisation=regularisation
        )

    @cached_property
    def matrix(self) -> Matrix:  # type: ignore[override]
        return part(self.model.jacobian, self.free, self.free)

    def solve(self, b: Vector) -> Vector:
        return self.whole.solve(self._padded(b))[self.free]

    def terms(self, x: Vector) -> Vector:
        return self.model.terms(self._padded(x))[self.free]

    def _padded(self, vector: Vector) -> Vector:
        padded = np.zeros(self.is_held.size)
        padded[self.free] = vector
        return padded
