"""Follow a guarded curve to the points that may be its end."""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core.layout import FINISHED
from hompack_py._core.types import Vector
from hompack_py._results.status import Status
from hompack_py._tracking.curve import Curve
from hompack_py._tracking.geometry import cubic
from hompack_py._tracking.trail import point_at

NEARLY = 1e-3  #: a curve that is stuck this close to its end may be at a singular root
_MOST_RETREATS = 4
_MOST_TOUCHES = 12  # a curve that keeps touching its end is running down a fade


class Approach:
    def __init__(self, curve: Curve) -> None:
        self.curve, self._end = curve, curve.course.end
        self._retreats = self._touches = 0
        self._is_past = False

    def next_point(self, last_step: float = np.inf) -> tuple[Vector | None, Status | None]:
        """Step to a point that may be the end, or to an ending, or to both, or to `last_step`."""
        curve, v, end = self.curve, self.curve.v, self._end
        if self._is_past:  # and that was no solution
            self._is_past, self._retreats = False, self._retreats + 1
            if self._retreats > _MOST_RETREATS:
                return None, Status.STALLED
            curve.retreat()
        while (ending := curve.step()) is None:
            if v.y.item(0) >= end:
                self._is_past = True
                landed = curve.tracker.land_at(end, curve.course.arc_tol) == FINISHED
                return v.latest.copy() if landed else self._nearest(), None
            if v.t.item(0) <= 0 < v.t_old.item(0):
                # At a double root the curve touches its end and turns back.
                peak = self._nearest()
                if end - peak[0] <= 0.1 * (peak[0] - min(v.y[0], v.y_old[0])):
                    self._touches += 1
                    return peak, Status.STALLED if self._touches > _MOST_TOUCHES else None
            if curve.trail.steps >= last_step:
                return None, None
        stuck = ending in (Status.CURVE_LOST, Status.LEFT_DOMAIN, Status.MAX_STEPS)
        return v.y.copy() if stuck and abs(end - v.y[0]) <= NEARLY else None, ending

    def _nearest(self) -> Vector:
        chord = self.curve.records.state.chord
        samples = [cubic(self.curve.v, chord, s) for s in np.linspace(0, chord, 9)]
        return min(samples, key=lambda w: abs(w[0] - self._end))

    def arrive(self, point: Vector, x: Vector) -> bool:
        """End the trail at the solution x, unless it is too far off to be this curve's."""
        curve = self.curve
        if dnrm2((x - point[1:]) / curve.v.scale[1:]) > max(2 * curve.records.state.chord, 0.05):
            return False
        curve.trail.end_at(point_at(self._end, x), replacing_last=True)
        return True
