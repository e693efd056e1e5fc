"""Step along a branch in the user's own units, with scales that follow the unknowns."""

import numpy as np

from hompack_py._continuation.bifurcation import locate
from hompack_py._continuation.curve_points import Corrector, CurvePoint, between, use_scale
from hompack_py._continuation.detector import BranchPointDetector
from hompack_py._core import largest
from hompack_py._core.layout import FINISHED, OUTSIDE_DOMAIN
from hompack_py._core.types import Vector
from hompack_py._problem.parameters import Parameterised
from hompack_py._problem.scales import are_traces, scales_beside
from hompack_py._results.status import Status
from hompack_py._tracking.curve import TrackerOptions, guarded_records
from hompack_py._tracking.tracker import Tracker

STEP = 0.25  #: the longest, relative to the scales
_FAR = 1e12  # a scale that changes this many times while p stands still has run off
_PACE = 4.0  # a scale is kept while it is within this many times its entry's speed
_VANISHED = 1e-6  # an entry this far below its scale has dropped to 0, and has not decayed
_RESOLVED = 1e-3  # a step this short hides no pair of folds that is worth finding
_LEAP = 0.1  # the distance from a branch point within which to try
_MOST_CREEPING = 100  # steps in a row at the length of a kink
_LEAST_STEPS = 40  # across the span, so that a plot of the branch looks smooth


class ArclengthStepper:
    def __init__(
        self,
        family: Parameterised,
        start: CurvePoint,
        span: Vector,
        options: TrackerOptions,
        least: Vector | None,
    ) -> None:
        """The scales may shrink to the `least`, or with None as far as the unknowns do."""
        self._family, self._span, self._options, self._least = family, span, options, least
        self._root_n = np.append(1, np.full(start.w.size - 1, (start.w.size - 1) ** 0.5))
        self._sizes = self._peaks = start.scale / self._root_n
        self._mark = (start.w[0], self._sizes)  # where p last made headway
        self._origin, self._correct = start.w, Corrector(family)
        self._row_sizes: Vector | None = None  # as they were after the last sound step
        self.is_on_curve = True
        self._begin(start)

    def _begin(self, knot: CurvePoint) -> None:
        self.knot, self._creeping = knot, 0
        self._previous: CurvePoint | None = None
        self._detector, self._ahead = BranchPointDetector(self._new_tracker(knot)), np.inf
        self._tracker = self._new_tracker(knot)
        self._records = self._tracker.records
        self._records.v.t[:], self._records.options.keeps_scale = knot.t, True

    def _new_tracker(self, knot: CurvePoint) -> Tracker:
        return Tracker(self._family, guarded_records(knot.w, self._options), self._options.backend)

    def step(self) -> Status | CurvePoint | None:
        """Move `knot` on, and give any branch point that it has passed, or why it cannot move."""
        if (point := self._leap()) is not None:
            return point
        outcome = self._step()
        if outcome is Status.CURVE_LOST and self._least is None:
            # An unknown may have decayed into its own rounding error.
            self._sizes = self._least = self._peaks
            self._begin(self.knot)
            return self._step()
        return outcome

    def _leap(self) -> CurvePoint | None:
        """Cross a branch point ahead from well before it, where the tangents are still sound."""
        last, ahead = self.knot, self._ahead
        if not ahead <= _LEAP or self._previous is None:
            return None
        guess = between(self._previous, last, 1 + 2 * ahead / last.distance(self._previous.w))
        found = self._correct(guess)
        if found is None or self._correct.orientation == self._records.state.orientation:
            return None
        point, meets = locate(self._correct, last, found)
        if not meets:
            return None
        self._begin(found)
        self.is_on_curve = True
        return point

    def _step(self) -> Status | CurvePoint | None:
        records, last = self._records, self.knot
        v, state = records.v, records.state
        self._rescale()
        if self._has_run_off():
            return Status.DIVERGED
        passed = state.branch_points
        while True:
            if self._tracker.step() != FINISHED or self._creeping > _MOST_CREEPING:
                is_outside = records.answer.outcome == OUTSIDE_DOMAIN
                return Status.LEFT_DOMAIN if is_outside else Status.CURVE_LOST
            knot = CurvePoint(v.y.copy(), v.t.copy(), v.scale.copy())
            if state.branch_points > passed or not _may_hide_folds(last, knot):
                break
            v.y[:], v.t[:] = v.y_old, v.t_old
            state.h, state.has_chord = state.chord / 3, False
        self._creeping = self._creeping + 1 if state.chord <= self._options.kink_step else 0
        self._previous, self.knot = last, knot
        self._ahead = self._detector.distance(knot, state.chord, self._family.latest)
        state.h = min(state.h, max(self._ahead / 2, self._options.branch_step))
        self._check()
        return locate(self._correct, last, knot)[0] if state.branch_points > passed else None

    def _check(self) -> None:
        """Differences make a steep slope of a jump, up which steps creep with short corrections."""
        problem, before = self._family.problem, np.abs(self._family.latest[0])
        sizes = self._detector.sizes if self._row_sizes is None else self._row_sizes
        allowed = max(problem.tol, 100 * problem.precision) * sizes
        allowed = np.clip(before / 2, allowed, 100 * allowed)
        w, f = self._family.within_domain(self.knot.w)
        self.knot, self._records.v.y[:] = self.knot._replace(w=w), w
        self.is_on_curve = f is not None and bool((np.abs(f) <= allowed).all())
        if self.is_on_curve and self._records.state.chord > _RESOLVED:
            self._row_sizes = self._detector.sizes

    def _has_run_off(self) -> bool:
        p, sizes = self.knot.w[0], self._sizes
        if abs(p - self._mark[0]) > widest_scale(self._span) / 10:
            self._mark = (p, sizes)
        # p may be creeping up on 0, unless the span ends before that.
        has_faded = sizes[0] < self._mark[1][0] / _FAR and self._span.min() <= 0 <= self._span.max()
        return bool(has_faded or largest(sizes[1:] / self._mark[1][1:]) > _FAR)

    def _rescale(self) -> None:
        """An entry that decays keeps its digits, and one that crosses 0 keeps its scale."""
        w, sizes = np.abs(self.knot.w), self._sizes
        speed = np.abs(self.knot.unit_tangent(sizes * self._root_n))
        jacobian = self._family.latest[2]
        is_trace = np.append(False, are_traces(jacobian, w[1:]))
        # Steps are cut on the way into a branch point, which finer scales would put off for ever.
        if self._least is None and self._ahead > 2 * STEP and not self._records.state.h_rejected:
            shrunk = np.minimum(sizes, np.maximum(2 * w, _PACE * speed))
            sizes = np.where(is_trace | (w <= _VANISHED * sizes), sizes, shrunk)
        if is_trace.any():
            sizes = np.maximum(sizes, is_trace * np.append(0, scales_beside(jacobian, speed[1:])))
        self._sizes = sizes = np.maximum(sizes, np.minimum(w, np.abs(self.knot.w - self._origin)))
        sizes[0] = min(sizes[0], widest_scale(self._span))
        self._peaks = np.maximum(self._peaks, sizes)
        use_scale(self._family, sizes * self._root_n)
        self._records.v.scale[:] = sizes * self._root_n


def widest_scale(span: Vector) -> float:
    """That of p, so that the span takes enough steps."""
    return float(abs(span[1] - span[0]) / (_LEAST_STEPS * STEP))


def _may_hide_folds(a: CurvePoint, b: CurvePoint) -> bool:
    """Whether p, which goes the same way at both ends of a step, nearly stops between them."""
    if a.t[0] * b.t[0] <= 0 or b.distance(a.w) <= _RESOLVED:
        return False
    first, middle, last = (between(a, b, share).t[0] / np.sign(a.t[0]) for share in (0, 0.5, 1))
    bend = 2 * (first - 2 * middle + last)
    slope = last - first - bend
    is_dipping = 0 < -slope < 2 * bend and first - slope**2 / (4 * bend) < min(first, last) / 2
    return bool(is_dipping and max(first, last) > 1e-6 * b.scale[0])
