"""A guarded curve: steps that also notice when going on is pointless."""

from typing import NamedTuple

from hompack_py._core import largest
from hompack_py._core.layout import FINISHED, OUTSIDE_DOMAIN
from hompack_py._core.types import Backend, Trackable, Vector
from hompack_py._results.status import Status
from hompack_py._tracking.endings import FAR, Anchor, Horizon, is_time_to_anchor
from hompack_py._tracking.geometry import length
from hompack_py._tracking.records import Records
from hompack_py._tracking.tracker import Tracker
from hompack_py._tracking.trail import Trail

_FAR_ENOUGH = 1e4  # times the sizes at the start: a curve has run off, if others are waiting
_AWAY = 5.0  # the same, for a curve that goes on making its way outwards
_LOOK_OUT = 40  # steps, within which a curve that only goes far would arrive; half if λ recedes too
_MOST_CREEPING = 100  # steps in a row at the length of a kink, which a few would pass


class TrackerOptions(NamedTuple):
    """How to follow one curve."""

    backend: Backend
    arc_tol: float
    max_steps: int
    typical: Vector | float = 1.0  #: below this size, x counts as small
    is_fine: bool = False  #: whether `typical` has been cut to resolve a bend
    direction: int = 1  #: the sign of dλ at the start
    stop_below_zero: bool = False
    impossible: tuple[Status, ...] = ()  #: endings which prove that a step has left the curve
    end: float = 1.0  #: the λ at which the curve is to end
    is_impatient: bool = False  #: give up on a curve that seems to be leaving for good
    from_below: bool = False  #: approach the end without reaching it
    longest_step: float = 1.0  #: relative to the size of x
    kink_step: float = 1e-9  #: a turn that is still sharp at this step is a kink
    branch_step: float = 1e-4  #: two curves that come closer than about 1/500 of this are crossing

    def more_careful(self, ending: Status, branch_points: int) -> "TrackerOptions | None":
        """The course on which to try again, if the ending may have been the tracker's fault."""
        if branch_points and self.branch_step:
            # What looked like a crossing may have been a sharp bend, passing close to another.
            return self._replace(branch_step=0.0)
        if ending is Status.CURVE_LOST and not self.is_fine:
            # A bend too sharp to resolve opens out when a small x is measured on its own scale.
            return self._replace(typical=1e-8 * self.typical, is_fine=True)
        if ending in self.impossible and self.longest_step > 1e-3:
            return self._replace(longest_step=self.longest_step / 16)
        return None


def guarded_records(start: Vector, course: TrackerOptions) -> Records:
    records = Records(start)
    records.v.t[0], records.v.typical[1:] = course.direction, course.typical
    options = records.options
    options.guarded, options.from_below = True, course.from_below
    options.rtol, options.atol = 0, course.arc_tol
    options.max_corrections = 6
    options.h_max, options.branch_step = course.longest_step, course.branch_step
    options.kink_step, options.lambda_end = course.kink_step, course.end
    records.state.h = min(records.state.h, course.longest_step)
    return records


class Curve:
    """The zero curve of a homotopy from the last point of `trail`, to which it adds its steps."""

    has_turned = False  #: whether λ has ever been falling

    def __init__(self, homotopy: Trackable, trail: Trail, course: TrackerOptions) -> None:
        self.trail, self.course = trail, course
        self.records = guarded_records(trail.last, course)
        self.tracker, self.v = Tracker(homotopy, self.records, course.backend), self.records.v
        self._creeping, self._distances = 0, [0.0]
        self._start = trail.last[1:]
        self._size = max(largest(self._start), largest(self.v.typical[1:]))
        self._horizon: Horizon | None = None
        self._anchor: Anchor | None = None

    def step(self) -> Status | None:
        """Take one step, or give the reason why the curve ends here."""
        v, trail = self.v, self.trail
        if trail.steps >= self.course.max_steps:
            return Status.MAX_STEPS
        if self.tracker.step() != FINISHED:
            outside = self.records.answer.outcome == OUTSIDE_DOMAIN
            return Status.LEFT_DOMAIN if outside else Status.CURVE_LOST
        trail.add(v.y)
        self.has_turned = self.has_turned or v.t.item(0) < 0
        trail.branch_points = self.records.state.branch_points

        self._creeping = (
            self._creeping + 1 if self.records.state.chord <= self.course.kink_step else 0
        )
        if self._creeping > _MOST_CREEPING:
            return Status.CURVE_LOST
        if self._horizon is None:
            self._horizon = Horizon(v.y_old, v.y, _FAR_ENOUGH if self.course.is_impatient else FAR)
        if self._horizon.is_passed(v.y):
            return Status.DIVERGED
        if self.course.stop_below_zero and v.y.item(0) < 0:
            return Status.TURNED_BACK
        if self._has_looped():
            return Status.CLOSED_LOOP
        if is_time_to_anchor(trail.steps):
            self._anchor = Anchor(v.y, v.t, v.scale)
        return Status.DIVERGED if self.course.is_impatient and self._is_leaving() else None

    def _is_leaving(self) -> bool:
        """Whether x is far out, and half as far again as in the first half of the steps."""
        distances = self._distances
        distances.append(max(distances[-1], largest((self.v.y[1:] - self._start) / self._size)))
        steps = len(distances)
        is_receding = self.v.y.item(0) < -self.course.end
        return steps > _LOOK_OUT / (1 + is_receding) and distances[-1] > max(
            _AWAY, 1.5 * distances[steps // 2]
        )

    def retreat(self) -> None:
        """Take back the last step, and make the next a quarter as long."""
        v, state = self.v, self.records.state
        v.y[:], v.t[:] = v.y_old, v.t_old
        state.h, state.has_chord = state.chord / 4, False
        self.trail.drop_last()

    def _has_looped(self) -> bool:
        anchor, v, chord = self._anchor, self.v, self.records.state.chord
        if (
            anchor is None
            or not anchor.is_crossed(v.y)
            or length(v.y - anchor.point, v.scale) > 1.5 * chord
        ):
            return False
        # A neighbouring strand can pass within a step of the anchor, so look closely.
        tolerance = self.records.options.atol * min(1.0, chord)
        landed = self.tracker.land(anchor.height, 0.0, tolerance) == FINISHED
        return landed and anchor.distance(v.latest) <= 10 * tolerance
