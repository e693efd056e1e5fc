"""What every method that follows curves shares: one curve after another, each to its end."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hompack_py._calling.watch import Repeat
from hompack_py._core import largest
from hompack_py._core.types import Trackable, Vector
from hompack_py._linear.matrices import positive_or_typical
from hompack_py._methods.interface import Drawn, Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._results.status import Status
from hompack_py._tracking.approach import NEARLY, Approach
from hompack_py._tracking.curve import Curve, TrackerOptions
from hompack_py._tracking.ode import integrate_to_one
from hompack_py._tracking.trail import Trail, point_at

ARC_TOL = 1e-6  #: along a curve that the user has asked for, and may plot
_ABOVE_NOISE = 100.0  # times F's precision: the corrector cannot meet a finer tolerance
_KINK_WIDTHS = 30.0  # differences blur a kink over their step, so turn it in a far longer one
_STEPS = 10_000  # so many mean that a curve is too long to follow
_SMALLEST = 1e-100  # of a scale, whose square must not underflow
_SMALL = 0.1  # of its typical size: a larger entry is already measured on about its own scale
_AT_ONE = 1e-9  # an integrator's last point this near λ = 1 is the end itself


class Leg(NamedTuple):
    """One curve to follow."""

    detail: str
    homotopy: Trackable
    options: TrackerOptions
    true_lambda: Callable[[float], float] = float  #: gives the λ that the user is shown


#: Yields each curve, and is told how it ended. It must not call the user's function.
Legs: TypeAlias = Generator[Leg, Status, None]


def tracker_options_for(
    problem: Problem, start: Start, arc_tol: float, **fields: Any
) -> TrackerOptions:
    options, precision = problem.options, problem.precision
    if problem.derivative is None:  # differences blur a kink over the length of their steps
        fields["kink_step"] = _KINK_WIDTHS * precision**0.5
    fields["is_impatient"] = start.steps is not None and options["max_steps"] is None
    arc_tol = options["arc_tol"] or max(arc_tol, _ABOVE_NOISE * precision)
    return TrackerOptions(
        options["backend"], arc_tol, options["max_steps"] or start.steps or _STEPS, **fields
    )


def typical_size(a: Vector, f: Vector, slopes: Vector) -> float:
    """A small start is taken to show the problem's scale, unless F says that the root is far."""
    size = largest(a)
    if not 0 < size < 1:
        return 1.0
    return min(1.0, max(size, largest(f / positive_or_typical(slopes)), _SMALLEST))


def begin_trail(
    problem: Problem,
    start: Start,
    detail: str,
    x: Vector,
    true_lambda: Callable[[float], float] = float,
) -> Trail:
    """A trail from (0, x), whose steps are counted and shown. Entries beyond x's are left out."""
    n = problem.x0.size
    trail = Trail(
        point_at(0.0, x),
        lambda w: problem.step(w[1 : n + 1], true_lambda(w.item(0))),
        problem.options["keep_path"],
    )
    start.announce(
        Drawn(detail, trail, lambda w: _shown(problem, true_lambda(w.item(0)), w[1 : n + 1]))
    )
    return trail


def _shown(problem: Problem, lam: float, x: Vector) -> Vector:
    """(λ, x) in the user's variables, among which λ may be already."""
    return point_at(lam, problem.whole(x)[problem.function.curve_parameters :])


def follow(problem: Problem, start: Start, legs: Legs) -> Outcome:
    return _Following(problem, start, next(legs), legs).begin()


class _Following:
    def __init__(self, problem: Problem, start: Start, leg: Leg, rest: Legs | None) -> None:
        self._problem, self._start, self._leg, self._rest = problem, start, leg, rest
        self._pause = start.pause or np.inf

    def begin(self) -> Outcome:
        leg, start = self._leg, self._start
        self._trail = begin_trail(self._problem, start, leg.detail, start.x, leg.true_lambda)
        if start.choices.ode is None:
            self._approach = Approach(Curve(leg.homotopy, self._trail, leg.options))
            return self._go_on()
        end = integrate_to_one(leg.homotopy, self._trail, leg.options, start.choices.ode)
        arrived = end.status is Status.SUCCESS
        outcome = self._ended(Status.STALLED if arrived else end.status)
        if arrived or abs(1 - end.point[0]) <= NEARLY:
            return outcome._replace(x=end.point[1:].copy(), is_rough=True, arrive=self._end_ode)
        return outcome

    def _end_ode(self, x: Vector) -> bool:
        self._trail.end_at(point_at(1.0, x), replacing_last=abs(1 - self._trail.last[0]) < _AT_ONE)
        return True

    def _go_on(self) -> Outcome:
        try:
            point, ending = self._approach.next_point(self._pause)
        except Repeat:  # the other legs may lead elsewhere
            return Outcome(status=Status.DIVERGED, then=self._next(Status.DIVERGED))
        outcome = Outcome(status=None, then=self._go_on) if ending is None else self._ended(ending)
        if point is not None:
            arrive = partial(self._approach.arrive, point)
            return outcome._replace(x=point[1:], is_rough=True, arrive=arrive)
        if ending is None:
            return Outcome(
                status=Status.MAX_STEPS, then=self._next(Status.MAX_STEPS), later=self._resume
            )
        return outcome

    def _resume(self) -> Outcome:
        leg, trail, problem = self._leg, self._trail, self._problem
        self._pause = np.inf
        self._start.announce(
            Drawn(
                join(leg.detail, "with more steps"),
                trail,
                lambda w: _shown(problem, leg.true_lambda(w.item(0)), w[1:]),
            )
        )
        return self._go_on()

    def _ended(self, ending: Status) -> Outcome:
        leg, start = self._leg, self._start
        if (options := self._more_careful(ending)) is None:
            return Outcome(status=ending, then=self._next(ending))
        again = leg._replace(
            detail=join(leg.detail.removesuffix(_CARE).rstrip(", "), _CARE), options=options
        )
        if self._pause == np.inf:
            careful = _Following(self._problem, start._replace(pause=None), again, self._rest)
            return Outcome(status=ending, then=careful.begin)
        careful = _Following(self._problem, start._replace(pause=None), again, None)
        return Outcome(status=ending, then=self._next(ending), later=careful.begin)

    def _more_careful(self, ending: Status) -> TrackerOptions | None:
        options, trail = self._leg.options, self._trail
        if self._start.choices.ode:
            return None
        # Only a small x would be measured anew. Any other curve would be lost in the same place.
        is_lost = ending is Status.CURVE_LOST and options.is_impatient and not trail.branch_points
        if is_lost and (np.abs(trail.last[1:]) >= _SMALL * options.typical).all():
            return None
        return options.more_careful(ending, trail.branch_points)

    def _next(self, ending: Status) -> Callable[[], Outcome] | None:
        rest, self._rest = self._rest, None
        if rest is None:
            return None
        try:
            return _Following(self._problem, self._start, rest.send(ending), rest).begin
        except StopIteration:
            return None


_CARE = "with more care"


def join(*details: str) -> str:
    return ", ".join(filter(None, details))
