"""A complementarity problem's Jacobian, with its units and analysis, which methods hand on."""

import numpy as np

from hompack_py._core import Factors, generic_vector
from hompack_py._core.types import Indices, Mask, Vector
from hompack_py._linear.kept import REGULARISATION, SLIGHTEST, KeptAnalysis
from hompack_py._linear.matrices import magnitudes, part, positive_or_typical, times
from hompack_py._linear.scaling import invariant_units
from hompack_py._problem.affine import affine_jacobian
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units

LARGE = 400  #: unknowns, beyond which pivots, and fresh factors of each active set, are too slow
SOLVED = 16  #: rounding errors in x that a method may leave: half of what the verdict excuses
_OUTLYING = 100.0  # times the upper quartile of the unknowns' sizes
_PROHIBITIVE = 1e3  # times the modest sizes in its block: a force counts for no more than this
_NULL = 1e-5  # an unknown with this share of a move along the null space is not determined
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


def _among_the_least(sizes: Vector, blocks: Indices) -> Vector:
    """For each block, the first percentile of its sizes that are not 0."""
    counts, zeros = np.bincount(blocks), np.bincount(blocks, sizes == 0).astype(np.intp)
    places = np.minimum(zeros + (counts - zeros) // 100, counts - 1) + np.cumsum(counts) - counts
    least: Vector = sizes[np.lexsort((sizes, blocks))[places]]
    return least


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

        # A start may be an old solution, whose zeros are only rounding and show no scale.
        self._typical = problem.typical if problem.has_x_scale else np.maximum(problem.typical, 1)
        x_unit, f_unit, self._blocks = invariant_units(self.jacobian)
        self.units = Units(x_unit, f_unit)
        self.units = self.fitted_units(x, f)

    def fitted_units(self, x: Vector, f: Vector) -> Units:
        """Its own, with those of each block brought to the size that this point shows.

        A force that only presses towards a bound shows the solution's size if nothing else does.
        But it may be a prohibitive cost, or a limit of 1e20 that stands for none.
        """
        units, blocks, box = self.units, self._blocks, self._box
        extents = np.minimum(np.abs(np.append(f / units.f, (x - box.origin()) / units.x)), 1e100)
        presses = np.where(f > 0, box.lower > -np.inf, box.upper < np.inf)
        presses = np.append(presses, np.zeros(x.size, bool))
        modest = _among_the_least(extents, blocks)
        np.maximum.at(modest, blocks, extents * ~presses)
        extents = np.minimum(extents, _PROHIBITIVE * modest[blocks])
        squares = np.bincount(blocks, extents**2) / np.bincount(blocks)
        sizes = positive_or_typical(np.sqrt(squares))[blocks]
        return Units(units.x * sizes[x.size :], units.f * sizes[: x.size])

    @property
    def seems_definite(self) -> bool:
        return self.analysis.seems_definite(self.jacobian, self.units)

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
        excuse no residual above `tol`, nor more than rounding in its own scale would.
        """
        unit, error = self.units.x, ulps * self._rounding
        sizes = np.abs(x / unit)[is_inside := self._box.active_mask(x) == 0]
        size = min(sizes.max(), _OUTLYING * np.quantile(sizes, 0.75)) if sizes.size else 0.0
        others = np.minimum(size * unit, self._typical) * is_inside
        return error * self.terms(x) + np.minimum(error * self.terms(others), self._tol)

    def is_solved(self, x: Vector, f: Vector, ulps: float) -> bool:
        """Whether f holds each unknown on a bound, or else is only rounding."""
        return bool((self._box.holds(x, f) | (np.abs(f) <= self.rounding(x, ulps))).all())


class FreeFactors(Factors):
    """Those of the rows and columns that are not held. They last until the analysis's next."""

    def __init__(self, model: Linearisation, is_held: Mask, slightest: bool = False) -> None:
        self.model, self.is_held = model, is_held
        self.free: Indices = np.flatnonzero(~is_held)
        self.matrix = part(model.jacobian, self.free, self.free)
        self.scale = model.units.x[self.free]
        # Slopes that are only the errors of differences must count as 0.
        regularisation = SLIGHTEST if slightest else max(REGULARISATION, 10 * model.error**0.75)
        held = is_held.astype(np.float64)
        self.whole = model.analysis.factorise(
            model.jacobian, model.units, held, 1 - held, regularisation=regularisation
        )

    def solve(self, b: Vector) -> Vector:
        return self.whole.solve(self._padded(b))[self.free]

    def terms(self, x: Vector) -> Vector:
        return self.model.terms(self._padded(x))[self.free]

    def loose(self, x: Vector) -> Mask:
        """Which of the free unknowns can move from x with no effect that these factors see."""
        size = np.maximum(np.abs(x[self.free]), self.scale)
        move = size * generic_vector(size.size, 1)
        return ~(np.abs(move - self.solve(times(self.matrix, move))) <= _NULL * size)

    def _padded(self, vector: Vector) -> Vector:
        padded = np.zeros(self.is_held.size)
        padded[self.free] = vector
        return padded
