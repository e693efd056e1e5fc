"""The regularised homotopy's curve: its free choices, and its approach to λ = 1.

The paper leaves the units, β, A and a open. Here A = βI, so with t = 1 − λ the map smooths each
kink over βt units, adds a pull of 2βt to a Jacobian whose rows are of size 1, and displaces the
problem by t times a's distance from a solution. The pull and the displacement bend the curve at
every kink that they cross, and a large problem has too many to take one by one. So there the
smoothing is made to outweigh both, and the curve runs near the central path.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg.blas import dnrm2
from scipy.sparse.linalg import LinearOperator, gmres

from hompack_py._core import largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.matrices import times
from hompack_py._methods.homotopy.following import begin_trail, join, tracker_options_for
from hompack_py._methods.interface import Choices, Outcome, Start
from hompack_py._problem.linearisation import LARGE, Linearisation, linearisation
from hompack_py._problem.orientation import oriented
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units, sized_units
from hompack_py._problem.views import Mapped
from hompack_py._results.status import Status
from hompack_py._tracking.curve import Curve
from hompack_py._tracking.trail import point_at
from hompack_py.homotopies._matrix import Shift
from hompack_py.homotopies._regularised import ReducedHomotopy, RegularisedHomotopy

# The curve's shape.
_LARGE_WIDTH = 2.0**7  # the first smoothing, over x's size; with more, 1 − λ runs out of digits
_LARGE_BETA = 2.0**-8  # with less, the pull is too slight for the kept factors before the finish
_WIDENING = 0.25  # the power of n by which a small problem's is widened, to cross kinks together
_SHRINKINGS = 4.0 ** -np.arange(12)  # of the units, tried in turn until f is tame at the start
_TAME = 100.0  # times the change in f that the Jacobian would allow

# Following it.
_ARC_TOL = 1e-3  # only the end need be accurate, and the finish sees to that
_ACCURACY = 1e-6  # of each solve with kept factors: well within the corrector's tolerance
_KRYLOV = 30  # steps at most, which cost a few factorisations; the corrector mends what is left

# Its end.
_FIRST_FINISH = 1e-2  # 1 − λ at which to try the finish, and again at each tenth of it
_LAST_GAP = 1e-11  # below this, 1 − λ has too few digits
_RUN_OFF = 1e4  # times the start's size: a curve that is lost so far out was diverging


def regularised(
    problem: Problem,
    start: Start,
    *,
    scaled: bool = False,
    confined: bool = False,
    may_keep: bool = True,
) -> Outcome:
    """The curve with the user's choices, or else with ours in units that may be scaled.

    Kept factors give no determinant, whose sign guards the steps near a turning point. So a curve
    that turns back on them, and fails, is followed again without.
    """
    again = partial(regularised, problem, start, scaled=scaled, confined=confined, may_keep=False)
    n, ones = start.x.size, np.ones(start.x.size)
    choices = Choices() if scaled else start.choices
    units, beta, margin = Units(ones, ones), choices.beta or 1.0, choices.beta or 1.0
    if scaled:
        problem, f0 = oriented(problem, start.x, start.f)
        units, beta, margin = _choose_shape(problem, start.x, f0)
    size = margin if scaled else 1.0
    view = _in_units(problem, units, size)
    a = _first_point(view, start.x / units.x, margin) if choices.a is None else choices.a
    shift = choices.shift or Shift(np.full(2 * n, beta if scaled else 1.0))

    detail = join("kept to the box" * confined, "with more care" * (not may_keep))
    trail = begin_trail(view, start, detail, a[:n] if shift.matrix is None else a)
    kept = _Kept(problem, view, units) if may_keep and n > LARGE and shift.matrix is None else None
    with problem.function.confinement(confined):
        full = RegularisedHomotopy._of(kept or view, view.box, a, shift, beta, confined=confined)
    if full is None:
        return Outcome(status=Status.LEFT_DOMAIN)
    solver = None if kept is None else kept.solver
    homotopy = ReducedHomotopy(full, solver) if shift.matrix is None else full
    options = tracker_options_for(problem, start, _ARC_TOL, from_below=True, typical=size)
    curve = Curve(homotopy, trail, options)
    return _approach_one(problem, curve, units, confined, again if kept else None, _FIRST_FINISH)


def _choose_shape(problem: Problem, x: Vector, f: Vector) -> tuple[Units, float, float]:
    """The units, β, and a's margin inside the bounds, which is also the size of x in those units.

    The paper's a ≥ β is kept on small problems. A monotone problem's curve needs no such bound.
    """
    if x.size <= LARGE:
        units, widening = sized_units(problem, x, f, problem.jacobian(x, f)), x.size**_WIDENING
        share = _tame_share(problem, x, f, units, widening)
        return Units(share * widening * units.x, share * units.f), 1.0, 1.0
    units, margin = linearisation(problem, x, f).units, _LARGE_BETA / _LARGE_WIDTH
    factor = _tame_share(problem, x, f, units, _LARGE_WIDTH) / margin
    # Powers of two convert x and f without rounding, which differences would feel.
    x_unit, f_unit = (np.exp2(np.round(np.log2(factor * unit))) for unit in units)
    return Units(x_unit, f_unit), _LARGE_BETA, margin


def _tame_share(problem: Problem, x: Vector, f: Vector, units: Units, margin: float) -> float:
    """The share of a margin inside the box at which f is defined, and has not exploded."""
    for share in _SHRINKINGS:
        inside = problem.value(problem.box.inside(x, share * margin * units.x))
        if inside is not None and largest((inside - f) / units.f) <= _TAME * margin:
            break
    return float(share)


def _first_point(problem: Problem, x: Vector, margin: float) -> Vector:
    """(a′, a″): the nearest to (x, f) that is so far inside the bounds of both."""
    box = problem.box
    x = box.inside(x, margin)
    y = np.zeros(x.size) if (f := problem.value(x)) is None else f
    y = np.where(box.upper == np.inf, np.maximum(y, margin), y)
    return np.concatenate([x, np.where(box.lower == -np.inf, np.minimum(y, -margin), y)])


def _in_units(problem: Problem, units: Units, size: float) -> Problem:
    box = problem.box.in_units(units.x)

    def unscaled(u: Vector) -> Vector:
        """Rounding must not carry a point out of the box."""
        x = u * units.x
        return np.where(u == box.clip(u), problem.box.clip(x), x)

    typical = np.minimum(problem.typical / units.x, size)
    view = Mapped(problem.source, unscaled, lambda u: units.x, 1 / units.f)
    return problem.mapped(view, box, problem.x0 / units.x, typical)


class _Kept:
    """A view in other units, with the Jacobian and analysis that the problem's methods share."""

    _model: Linearisation | None = None

    def __init__(self, problem: Problem, view: Problem, units: Units) -> None:
        self._problem, self._view, self._units = problem, view, units

    def value(self, x: Vector) -> Vector | None:
        return self._view.value(x)

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        """It is not to be changed, since it serves again if f is affine."""
        model = linearisation(self._problem, x * self._units.x, f * self._units.f)
        if model is not self._model:
            self._model, self._jacobian = model, self._units.of_matrix(model.jacobian)
        return self._jacobian

    def solver(self, diagonal: Vector, weights: Vector) -> Callable[[Vector], Vector]:
        """For diag(diagonal) + diag(weights) @ the last Jacobian.

        Where solutions are not unique, only the map's own pull keeps that regular. Once the pull is
        slighter than the factors' regularisation, they serve as GMRES's preconditioner.
        """
        model, (x_unit, f_unit) = self._model, self._units
        assert model is not None
        factors = model.analysis.factorise(
            model.jacobian, model.units, diagonal / x_unit, weights / f_unit, accuracy=np.inf
        )

        def product(b: Vector) -> Vector:
            z = factors.solve(b) / x_unit
            return diagonal * z + weights * times(self._jacobian, z)

        def solve(b: Vector) -> Vector:
            z = factors.solve(b) / x_unit
            defect = b - diagonal * z - weights * times(self._jacobian, z)
            if not (allowed := _ACCURACY * dnrm2(b)) < dnrm2(defect) < np.inf:
                return z
            operator = LinearOperator((b.size, b.size), product, dtype=b.dtype)
            more, _ = gmres(operator, defect, rtol=0, atol=allowed, restart=_KRYLOV, maxiter=1)
            return z + factors.solve(more) / x_unit

        return solve


def _approach_one(
    problem: Problem,
    curve: Curve,
    units: Units,
    confined: bool,
    if_turned: Callable[[], Outcome] | None,
    gap: float,
) -> Outcome:
    """Step towards λ = 1, where the map has kinks, until a finish can take over."""
    w, n = curve.v.y, problem.x0.size
    with problem.function.confinement(confined):
        while (ending := curve.step()) is None and 1 - w[0] > max(gap, _LAST_GAP):
            pass

    def arrive(x: Vector) -> bool:
        curve.trail.end_at(point_at(1.0, np.append(x / units.x, np.zeros(w.size - n - 1))))
        return True

    x = problem.box.clip(units.x * w[1 : n + 1]) if 1 - w[0] <= _FIRST_FINISH else None
    outcome = Outcome(x, is_rough=True, arrive=arrive)
    if ending is None and 1 - w[0] > _LAST_GAP:
        rest = partial(_approach_one, problem, curve, units, confined, if_turned, (1 - w[0]) / 10)
        return outcome._replace(status=None, then=rest)
    size = max(largest(curve.trail.points[0]), 1.0)
    if ending in (None, Status.CURVE_LOST) and largest(w) > _RUN_OFF * size:
        ending = Status.DIVERGED
    return outcome._replace(
        status=ending or Status.STALLED, then=if_turned if curve.has_turned else None
    )
