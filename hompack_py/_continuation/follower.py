"""What `continuation` does: walk a branch, mark its special points, and see how it ends."""

from collections.abc import Callable, Iterator

import numpy as np

from hompack_py._calling.budget import LimitReached
from hompack_py._continuation import bifurcation
from hompack_py._continuation.curve_points import Corrector, CurvePoint, Kind
from hompack_py._continuation.solutions import NEARLY, on_bound, polished
from hompack_py._continuation.start import first_knot
from hompack_py._continuation.stepper import STEP, ArclengthStepper
from hompack_py._core import generic_vector
from hompack_py._core.types import Dense, Vector
from hompack_py._linear.factors import factorise
from hompack_py._methods.homotopy.following import tracker_options_for
from hompack_py._methods.interface import Start
from hompack_py._problem.parameters import Parameterised
from hompack_py._results.status import Status
from hompack_py._tracking.geometry import inner

_NO_CURVE = "The Jacobian has lost rank all along it, as it does if equations are dependent."
_LIMITS = (Status.MAX_NFEV, Status.MAX_TIME, Status.STOPPED)
_SAME = 1e-5  # the distance within which two points of a branch are one
_OUTSIDE = 1e-8  # a branch that runs along a bound may be this far beyond it
_HUGGING = 1e-10  # p this near an end, relative to it, is not going to cross it
_LOOK_ON, _GROWTH = 200, 10.0  # the steps, and the growth of x, within which a loop must close


class Follower:
    """The knots of a branch so far, and how it has ended."""

    def __init__(self, family: Parameterised, span: Vector, bounds: Dense) -> None:
        self.bounds = bounds  #: the lower and upper ones of x
        self._family, self.span, self.correct = family, span, Corrector(family)
        self.problem = family.problem
        self._x_scale = self.problem.typical if self.problem.has_x_scale else None
        self.knots: list[CurvePoint] = []
        self._furthest: CurvePoint | None = None  # the walk's, which may have been too poor to keep
        self.status, self.is_closed, self.cause = Status.SUCCESS, False, ""

    def from_guess(self) -> None:
        """Set out from the root nearest the start."""
        try:
            if not isinstance(
                start := first_knot(self.correct, self.span, self._x_scale), CurvePoint
            ):
                self.status, self.cause = start
                return
            if self._excess(start).max() > _OUTSIDE:
                self.status, self.cause = Status.NOT_FOUND, "That nearest x0 is outside the bounds."
                return
            self.knots = [start]
            with self.problem.watch:
                if start.w[0] == self.span[0]:
                    self.status = self._follow(start, may_look_on=True)
                else:
                    self.status = self._both_ways(start, self._leave)
                    self._run_with_the_span()
                if self.status not in _LIMITS and not self._is_a_curve():
                    self.knots, self.is_closed = [start], False
                    self.status, self.cause = Status.CURVE_LOST, _NO_CURVE
        except LimitReached as limit:
            self.status = limit.status

    def from_branch_point(self, knot: CurvePoint) -> None:
        """Follow the other branch there, both ways."""
        with self.problem.watch:
            self.status = self._both_ways(knot, self._set_out)

    def _both_ways(self, knot: CurvePoint, set_out: Callable[[CurvePoint, int], Status]) -> Status:
        self.knots = [knot]
        first = set_out(knot, -1)
        if self.is_closed or first in _LIMITS:
            return first
        half, self.knots = _reversed(self.knots[1:]), [knot]
        second = set_out(knot, 1)
        self.knots = half + self.knots
        return first or second

    def _leave(self, knot: CurvePoint, sign: int) -> Status:
        self.knots, self._furthest = [knot._replace(t=sign * knot.t)], None
        try:
            return self._follow(self.knots[0])
        except LimitReached as limit:
            return limit.status

    def _run_with_the_span(self) -> None:
        headway = (self.knots[-1].w[0] - self.knots[0].w[0]) * (self.span[1] - self.span[0])
        if headway < 0 or self.is_closed:
            self.knots = _reversed(self.knots)

    def _excess(self, knot: CurvePoint) -> Dense:
        """How far each unknown is beyond its lower bound and its upper one, in its scale."""
        return np.asarray((self.bounds - knot.w[1:]) * [[1], [-1]] / knot.scale[1:])

    def _ends_on_the_box(self, near: CurvePoint, excess: Dense) -> bool:
        """On the bound with the most excess."""
        side, entry = np.unravel_index(excess.argmax(), excess.shape)
        landed = on_bound(self._family, near, int(entry) + 1, self.bounds[side, entry])
        if landed is None or not self.span.min() <= landed.w[0] <= self.span.max():
            return False
        if landed.distance(self.knots[-1].w) <= _OUTSIDE:
            self.knots.pop()
        self.knots.append(landed)
        return True

    def _leaves_the_box(self, knot: CurvePoint) -> bool:
        """Whether the step to this knot does, within the span. If so the branch ends there."""
        if not (is_out := self._excess(knot) > _OUTSIDE).any():
            return False

        def excess(other: CurvePoint) -> Dense:
            return np.where(is_out, self._excess(other), -np.inf)

        near = self.knots[-1]
        if excess(near).max() >= 0:
            return True
        near = self.correct.crossing(near, knot, lambda other: excess(other).max())
        if not self.span.min() <= near.w[0] <= self.span.max():
            return False
        if not self._ends_on_the_box(near, excess(near)):  # as at a branch point on the bound
            self.knots.append(
                near._replace(w=np.append(near.w[0], np.clip(near.w[1:], *self.bounds)))
            )
        return True

    def _set_out(self, knot: CurvePoint, sign: int) -> Status:
        try:
            if (tangent := bifurcation.other_tangent(self._family, knot)) is None:
                return Status.CURVE_LOST
            self.knots = [knot._replace(t=sign * bifurcation.upright(knot._replace(t=tangent)))]
            start = bifurcation.step_off(self.correct, self.knots[0])
            return Status.CURVE_LOST if start is None else self._follow(start)
        except LimitReached as limit:
            return limit.status

    def _follow(self, start: CurvePoint, may_look_on: bool = False) -> Status:
        """Add knots up to the end of the branch."""
        knots, first = self.knots, self.span.item(0)
        for knot in self._walk(start):
            if isinstance(knot, Status):
                return self._give_up(knot)
            if self._closes(knot) or self._leaves_the_box(knot):
                return Status.SUCCESS
            if not self.span.min() <= knot.w[0] <= self.span.max() or knot.w[0] == self.span[1]:
                end = min(self.span, key=lambda p: abs(p - knot.w[0]))
                if (landed := self._solution(knots[-1], knot, end)) is None:
                    return Status.NOT_SETTLED
                before = knots.copy()
                knots += [landed] * (landed.distance(knots[-1].w) > 0)
                if may_look_on and end == first and len(before) > 1:
                    self._look_on(before, knot)
                return Status.SUCCESS
            knots.append(knot)
            if self._is_hugging():
                return self._give_up(Status.DIVERGED)
        return Status.MAX_STEPS

    def _look_on(self, inside: list[CurvePoint], outside: CurvePoint) -> None:
        """A loop comes back to the first p before it closes, so see whether this is one."""
        ended, self.knots = self.knots, [*inside, outside]
        first, last = self.span
        reach = _GROWTH * np.max([knot.scale[1:] for knot in self.knots], axis=0)
        try:
            for _, knot in zip(range(_LOOK_ON), self._walk(outside), strict=False):
                if (
                    isinstance(knot, Status)
                    or self._excess(knot).max() > _OUTSIDE
                    or self._closes(knot)
                ):
                    break
                if not abs(knot.w[0] - first) < abs(last - first) or (knot.scale[1:] > reach).any():
                    break
                self.knots.append(knot)
        except LimitReached:
            pass
        finally:
            self.knots = self.knots if self.is_closed else ended

    def _walk(self, start: CurvePoint) -> Iterator[CurvePoint | Status]:
        """The knots after the last one kept, with the special points among them."""
        problem = self.problem
        options = tracker_options_for(
            problem, Start(start.w, start.w), 1e-7, end=np.inf, longest_step=STEP
        )
        walk = ArclengthStepper(self._family, start, self.span, options, self._x_scale)
        problem.watch.method = "continuation"
        while problem.watch.nit < options.max_steps:
            if isinstance(passed := walk.step(), Status):
                yield passed
                return
            self._furthest = walk.knot
            problem.step(walk.knot.w, walk.knot.w.item(0))
            if passed is not None and start.distance(passed.w) < _SAME:
                passed = None  # it has only set out from there
            for knot in filter(None, (passed, walk.knot if walk.is_on_curve else None)):
                if (last := self.knots[-1]).t[0] * knot.t[0] < 0 and not _is_upright(last, knot):
                    yield self._fold(last, knot)
                yield knot

    def _is_a_curve(self) -> bool:
        """Whether a point beside the branch is corrected back to it, as on a surface it is not."""
        regular = [knot for knot in self.knots[1:-1] if knot.kind is Kind.REGULAR]
        for knot in regular[:: len(regular) // 3 + 1]:
            offset = NEARLY / 10 * knot.scale * generic_vector(knot.w.size, 1) / knot.w.size**0.5
            if (found := self.correct(knot._replace(w=knot.w + offset))) is not None:
                along = float(inner(found.w - knot.w, knot.unit_tangent(), knot.scale))
                if knot.moved(along).distance(found.w) < _SAME / 10:
                    return True
            elif self.correct.has_left_domain and self._has_full_rank(knot):
                return True  # it runs along the edge, where there is no room to go beside it
        return not regular

    def _has_full_rank(self, knot: CurvePoint) -> bool:
        if (derivatives := self._family.derivatives(knot.w.item(0), knot.w[1:])) is None:
            return False
        factors = factorise(derivatives[2], knot.scale[1:])
        return factors is not None and factors.condition() < 0.01 / self.problem.precision**0.5

    def _fold(self, a: CurvePoint, b: CurvePoint) -> CurvePoint:
        fold = self.correct.crossing(a, b, lambda knot: knot.unit_tangent(b.scale)[0])
        return fold._replace(t=np.append(0.0, fold.t[1:]), kind=Kind.FOLD)

    def _closes(self, knot: CurvePoint) -> bool:
        """Whether the step to this knot passes the start, the same way. If so it ends there."""
        start, last = self.knots[0], self.knots[-1]
        way = start.unit_tangent()

        def height(other: CurvePoint) -> float:
            return float(inner(other.w - start.w, way, start.scale))

        found = knot
        if start.distance(knot.w) > _SAME:
            if not height(last) < 0 <= height(knot) or knot.distance(start.w) > 2 * STEP:
                return False
            found = self.correct.crossing(last, knot, height)
        is_aligned = inner(found.unit_tangent(start.scale), way, start.scale) > 0.99
        self.is_closed = bool(
            len(self.knots) > 3 and start.distance(found.w) <= _SAME and is_aligned
        )
        self.knots += [start._replace(kind=Kind.REGULAR)] * self.is_closed
        return self.is_closed

    def _is_hugging(self) -> bool:
        """Whether p has been creeping up on an end, as it does down an asymptote."""
        earlier, latest = (np.abs(self.knots[-k:][0].w[0] - self.span) for k in (8, 1))
        is_near = latest <= np.minimum(earlier, _HUGGING * np.abs(self.span))
        return len(self.knots) > 8 and bool(is_near.any())

    def _give_up(self, status: Status) -> Status:
        """A walk that cannot go on may be just short of a solution at an end."""
        knots, last = self.knots, self._furthest or self.knots[-1]
        end = min(self.span, key=lambda p: abs(p - last.w[0]))
        peaks = np.max([knot.scale for knot in knots], axis=0)
        landed = polished(self._family, last._replace(scale=peaks), end)
        if landed is not None and landed.distance(knots[0].w) > NEARLY:
            knots.append(landed)
            return Status.SUCCESS
        if status is Status.LEFT_DOMAIN:  # which is often the box
            last = last._replace(scale=peaks)
            if self._ends_on_the_box(last, self._excess(last)):
                return Status.SUCCESS
        return status

    def _solution(self, a: CurvePoint, b: CurvePoint, p: float) -> CurvePoint | None:
        """The checked solution at a p between those of two knots."""
        if a.w[0] == p and a is self.knots[0]:
            return a
        return polished(self._family, self.correct.crossing(a, b, lambda knot: knot.w[0] - p), p)


def _reversed(knots: list[CurvePoint]) -> list[CurvePoint]:
    return [knot._replace(t=-knot.t) for knot in reversed(knots)]


def _is_upright(a: CurvePoint, b: CurvePoint) -> bool:
    """Whether p stands so still that the sign of its speed is only noise."""
    return all(abs(knot.unit_tangent()[0]) <= 1e-8 * knot.scale[0] for knot in (a, b))
