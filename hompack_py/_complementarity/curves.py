"""The regularised homotopy's curve: its free choices, and its approach to λ = 1."""

from dataclasses import dataclass

import numpy as np

from hompack_py._complementarity.active_set import finish
from hompack_py._complementarity.problem import Problem
from hompack_py._complementarity.semismooth import semismooth
from hompack_py._complementarity.units import Units, sized_units
from hompack_py._extension import largest
from hompack_py._result import Status
from hompack_py._run import Point
from hompack_py._tracking.curve import Curve
from hompack_py._tracking.trail import point_at
from hompack_py._types import Matrix, Vector
from hompack_py.homotopies._regularised import ReducedHomotopy, RegularisedHomotopy
from hompack_py.homotopies._shift import Shift

_FIRST_FINISH = 1e-2  # 1 − λ at which to try the finish, and again at each tenth of it
_LAST_GAP = 1e-11  # below this, 1 − λ has too few digits


@dataclass(frozen=True, slots=True)
class Choices:
    """What the user has fixed of the map, on the variables that are not fixed."""

    shift: Shift | None = None
    beta: float | None = None
    start: Vector | None = None

    def __bool__(self) -> bool:
        return not (self.shift is None and self.beta is None and self.start is None)


class _InUnits:
    """A problem's f, with x and f in other units."""

    def __init__(self, problem: Problem, units: Units) -> None:
        self._problem, self._units = problem, units
        self.box = problem.box.in_units(units.x)
        self._latest = problem.f0  # finite differences need the last value without rounding

    def to_problem(self, x: Vector) -> Vector:
        """Undo the scaling, without letting its rounding carry x out of the box."""
        unscaled = x * self._units.x
        return np.where(x == self.box.clip(x), self._problem.box.clip(unscaled), unscaled)

    def value(self, x: Vector) -> Vector | None:
        if (f := self._problem.value(self.to_problem(x))) is None:
            return None
        self._latest = f
        return f / self._units.f

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        return self._units.of_matrix(self._problem.jacobian(self.to_problem(x), self._latest))


def choose_units(problem: Problem, x: Vector, f: Vector) -> Units:
    """Units in which the paper's β = 1, A = I and a ≥ β suit the problem."""
    units = sized_units(problem, x, f, problem.jacobian(x, f))
    # More variables cross more kinks, and wider smoothing lets one step cross many.
    widening = x.size**0.25
    for shrinking in 4.0 ** -np.arange(12):
        start = problem.value(problem.box.inside(x, shrinking * widening * units.x))
        if start is not None and largest((start - f) / units.f) <= 100 * widening:
            break
    return Units(shrinking * widening * units.x, shrinking * units.f)


def nfph(
    problem: Problem,
    x: Vector,
    units: Units,
    choices: Choices,
    detail: str,
    *,
    confined: bool,
    restart: bool = False,
) -> Status:
    """One attempt from near x, with β = 1 and A = I in these units unless they are given."""
    run, n = problem.run, x.size
    function = _InUnits(problem, units)
    box = function.box
    beta = 1.0 if choices.beta is None else choices.beta
    shift = choices.shift or Shift(np.ones(2 * n))

    start = choices.start
    if start is None:
        x_start = box.inside(x / units.x, beta)
        f = function.value(x_start)
        y_start = np.zeros(n) if f is None else f
        y_start = np.where(box.upper == np.inf, np.maximum(y_start, beta), y_start)
        y_start = np.where(box.lower == -np.inf, np.minimum(y_start, -beta), y_start)
        start = np.concatenate([x_start, y_start])
    full = RegularisedHomotopy._of(function, box, start, shift, beta, confined=confined)

    def to_user(w: Vector) -> Vector:
        return point_at(w[0], problem.whole(function.to_problem(w[1 : n + 1])))

    trail = run.begin_curve("nfph", detail, start[:n] if shift.matrix is None else start, to_user)
    if full is None:
        return run.end(Status.LEFT_DOMAIN)
    homotopy = ReducedHomotopy(full) if shift.matrix is None else full
    course = run.course(n, restart=restart, from_below=True, default_arc_tol=1e-3)
    outcome = _approach_one(problem, Curve(homotopy, trail, course), function)
    if isinstance(outcome, Point):
        end = np.concatenate([outcome.x[problem.unfixed] / units.x, np.zeros(n)])
        trail.end_at(end[: homotopy.start.size])
    return run.end(outcome)


def _approach_one(problem: Problem, curve: Curve, function: _InUnits) -> Status | Point:
    """Step towards λ = 1, where the map has kinks, until the finish can take over."""
    w, n = curve.v.y, problem.x0.size
    size = max(largest(w), 1.0)

    def nearest_in_box() -> tuple[Vector, Vector | None]:
        x = problem.box.clip(function.to_problem(w[1 : n + 1]))
        return x, problem.value(x)

    threshold = _FIRST_FINISH
    while (ending := curve.step()) is None and 1 - w[0] > _LAST_GAP:
        if 1 - w[0] <= threshold:
            x, f = nearest_in_box()
            if f is not None and (solution := finish(problem, x, f, patience=1)):
                return solution
            threshold = (1 - w[0]) / 10

    # Where f shrinks or grows by many powers of ten, λ runs out of digits before the curve ends.
    if 1 - w[0] <= _FIRST_FINISH:
        x, f = nearest_in_box()
        if f is not None and isinstance(polished := semismooth(problem, x, f, 100), Point):
            return polished
    if ending in (None, Status.CURVE_LOST) and largest(w) > 1e4 * size:
        return Status.DIVERGED
    return ending or Status.STALLED
