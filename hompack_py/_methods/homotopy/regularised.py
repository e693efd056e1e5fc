"""The regularised homotopy's curve: its free choices, and its approach to λ = 1."""

from functools import partial

import numpy as np

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._methods.homotopy.following import begin_trail, tracker_options_for
from hompack_py._methods.interface import Choices, Outcome, Start
from hompack_py._problem.orientation import oriented
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units, sized_units
from hompack_py._problem.views import Mapped
from hompack_py._results.status import Status
from hompack_py._tracking.curve import Curve
from hompack_py._tracking.trail import point_at
from hompack_py.homotopies._matrix import Shift
from hompack_py.homotopies._regularised import ReducedHomotopy, RegularisedHomotopy

_FIRST_FINISH = 1e-2  # 1 − λ at which to try the finish, and again at each tenth of it
_LAST_GAP = 1e-11  # below this, 1 − λ has too few digits


def regularised(
    problem: Problem, start: Start, *, scaled: bool = False, confined: bool = False
) -> Outcome:
    """The curve with the user's choices, or else β = 1 and A = I in units that may be scaled."""
    n, ones = start.x.size, np.ones(start.x.size)
    units = Units(ones, ones)
    if scaled:
        problem, f0 = oriented(problem, start.x, start.f)
        units = _choose_units(problem, start.x, f0)
    choices = Choices() if scaled else start.choices
    beta, a = choices.beta or 1.0, choices.a
    view = _in_units(problem, units)
    box = view.box
    if a is None:
        x = box.inside(start.x / units.x, beta)
        y = np.zeros(n) if (f := view.value(x)) is None else f
        y = np.where(box.upper == np.inf, np.maximum(y, beta), y)
        a = np.concatenate([x, np.where(box.lower == -np.inf, np.minimum(y, -beta), y)])

    shift = choices.shift or Shift(np.ones(2 * n))
    detail = "kept to the box" if confined else ""
    trail = begin_trail(view, start, detail, a[:n] if shift.matrix is None else a)
    with problem.function.confinement(confined):
        full = RegularisedHomotopy._of(view, box, a, shift, beta, confined=confined)
    if full is None:
        return Outcome(status=Status.LEFT_DOMAIN)
    homotopy = ReducedHomotopy(full) if shift.matrix is None else full
    curve = Curve(homotopy, trail, tracker_options_for(problem, start, 1e-3, from_below=True))
    return _approach_one(problem, curve, units, confined, _FIRST_FINISH)


def _choose_units(problem: Problem, x: Vector, f: Vector) -> Units:
    """Units in which the paper's β = 1, A = I and a ≥ β suit the problem."""
    units = sized_units(problem, x, f, problem.jacobian(x, f))
    # More variables cross more kinks, and wider smoothing lets one step cross many.
    widening = x.size**0.25
    for shrinking in 4.0 ** -np.arange(12):
        start = problem.value(problem.box.inside(x, shrinking * widening * units.x))
        if start is not None and largest((start - f) / units.f) <= 100 * widening:
            break
    return Units(shrinking * widening * units.x, shrinking * units.f)


def _in_units(problem: Problem, units: Units) -> Problem:
    box = problem.box.in_units(units.x)

    def unscaled(u: Vector) -> Vector:
        """Rounding must not carry a point out of the box."""
        x = u * units.x
        return np.where(u == box.clip(u), problem.box.clip(x), x)

    typical = np.minimum(problem.typical / units.x, 1.0)
    view = Mapped(problem.source, unscaled, lambda u: units.x, 1 / units.f)
    return problem.mapped(view, box, problem.x0 / units.x, typical)


def _approach_one(
    problem: Problem, curve: Curve, units: Units, confined: bool, gap: float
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
        rest = partial(_approach_one, problem, curve, units, confined, (1 - w[0]) / 10)
        return outcome._replace(status=None, then=rest)
    size = max(largest(curve.trail.points[0]), 1.0)
    if ending in (None, Status.CURVE_LOST) and largest(w) > 1e4 * size:
        ending = Status.DIVERGED
    return outcome._replace(status=ending or Status.STALLED)
