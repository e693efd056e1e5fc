"""Follow a guarded curve to λ = 1."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._constants import FINISHED
from hompack_py._result import Status
from hompack_py._tracking.curve import Curve
from hompack_py._tracking.tracker import past_one
from hompack_py._tracking.twin.geometry import cubic
from hompack_py._types import Vector

#: Turns a point near the curve's end into a checked solution, or gives None.
Polish: TypeAlias = Callable[[Vector], Vector | None]

_MAX_RETREATS = 4
NEARLY_ONE = 1e-3


def follow_to_one(curve: Curve, polish: Polish) -> Status:
    """Step until a point at λ = 1 polishes to a solution, which then ends the trail."""
    v, retreats = curve.v, 0
    while (ending := curve.step()) is None:
        if v.y.item(0) >= 1:
            landed = curve.tracker.land(past_one, 0.0, curve.course.arc_tol) == FINISHED
            point = v.latest if landed else _nearest_to_one(curve)
            if _ends_near(curve, point, polish, replacing_last=True):
                return Status.SUCCESS
            retreats += 1
            if retreats > _MAX_RETREATS:
                return Status.STALLED
            curve.retreat()
        elif v.t.item(0) <= 0 < v.t_old.item(0):
            # At a double root the curve touches λ = 1 and turns back.
            peak = _nearest_to_one(curve)
            touches = 1 - peak[0] <= 0.1 * (peak[0] - min(v.y[0], v.y_old[0]))
            if touches and _ends_near(curve, peak, polish, replacing_last=True):
                return Status.SUCCESS

    # The tracker cannot quite reach a singular root, or one on the edge of the domain.
    stuck = ending in (Status.CURVE_LOST, Status.LEFT_DOMAIN, Status.MAX_STEPS)
    if stuck and abs(1 - v.y[0]) <= NEARLY_ONE and _ends_near(curve, v.y, polish):
        return Status.SUCCESS
    return ending


def _nearest_to_one(curve: Curve) -> Vector:
    chord = curve.records.state.chord
    samples = [cubic(curve.v, chord, s) for s in np.linspace(0, chord, 9)]
    return min(samples, key=lambda w: abs(w[0] - 1))


def _ends_near(curve: Curve, point: Vector, polish: Polish, replacing_last: bool = False) -> bool:
    x = polish(point[1:].copy())
    # A solution further off would be the polish's find, and not this curve's end.
    reach = max(2 * curve.records.state.chord, 0.05)
    if x is None or dnrm2((x - point[1:]) / curve.v.scale[1:]) > reach:
        return False
    if replacing_last:
        curve.trail.drop_last()
    curve.trail.end_at(x)
    return True
