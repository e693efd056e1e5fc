"""How any tracker tells that a curve has run off to infinity, or is going round a loop."""

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._tracking.geometry import length

FAR = 1e10  #: times the sizes at the start
_FIRST_ANCHOR = 16


class Horizon:
    """Tells when a curve has run off to infinity."""

    def __init__(self, start: Vector, first_point: Vector, far: float = FAR) -> None:
        # The first step shows how far the curve expects to go, which may be far indeed.
        rise = max(abs(first_point.item(0) - start.item(0)), 1e-100)
        reach = largest(first_point - start) / rise
        self._far, self._limit = far, min(far * max(1.0, largest(start), reach), 1e150)

    def is_passed(self, w: Vector) -> bool:
        return abs(w.item(0)) > self._far or largest(w) > self._limit


def is_time_to_anchor(steps: int) -> bool:
    """Brent's cycle detection: an anchor that is moved at powers of two is at last on any loop."""
    return steps >= _FIRST_ANCHOR and steps.bit_count() == 1


class Anchor:
    """A point of the curve, with the plane through it at right angles to the curve."""

    def __init__(self, point: Vector, tangent: Vector, scale: Vector) -> None:
        self.point, self._scale = point.copy(), scale.copy()
        self._normal = tangent / scale / scale
        self._is_behind = False

    def height(self, w: Vector) -> float:
        return float(self._normal @ (w - self.point))

    def distance(self, w: Vector) -> float:
        return float(length(w - self.point, self._scale))

    def is_crossed(self, w: Vector) -> bool:
        """Whether the step to w has gone forwards through the plane."""
        was_behind, self._is_behind = self._is_behind, self.height(w) < 0
        return was_behind and not self._is_behind
