"""See a branch point coming, since a long step there can land unnoticed on the other branch.

One of DF's singular values falls in proportion to the distance. A small matrix shows them all. Of a
large one, the shortest solution of DF z = b shows the least.
"""

import numpy as np

from hompack_py._continuation.curve_points import CurvePoint
from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Derivatives, Vector
from hompack_py._linear.matrices import as_dense, positive_or_typical, terms
from hompack_py._tracking.geometry import length
from hompack_py._tracking.tracker import Tracker

_SMALL = 60
_DRIFT = 5.0  # in the logarithm of an equation's size, after which b is chosen again


class BranchPointDetector:
    def __init__(self, tracker: Tracker) -> None:
        """The tracker is one of its own, which only solves."""
        self._tracker = tracker
        self._last: Derivatives | None = None
        self._b_sizes = self._z = self.sizes = np.zeros(1)  #: of the equations' terms

    def distance(self, knot: CurvePoint, chord: float, derivatives: Derivatives) -> float:
        """That to a singular point ahead, after a step of this length to the knot."""
        _, d_p, d_x = derivatives
        self.sizes = positive_or_typical(np.abs(d_p) * knot.scale[0] + terms(d_x, knot.scale[1:]))
        fall = (self._fall_of_any if d_p.size <= _SMALL else self._fall_of_least)(knot, derivatives)
        self._last = derivatives
        return chord / (fall - 1) if fall > 1 else np.inf

    def _fall_of_any(self, knot: CurvePoint, derivatives: Derivatives) -> float:
        before, now = (
            np.linalg.svd(self._scaled(each, knot.scale), compute_uv=False)
            for each in (self._last or derivatives, derivatives)
        )
        return largest(before / now)

    def _scaled(self, derivatives: Derivatives, scale: Vector) -> Vector:
        _, d_p, d_x = derivatives
        return np.asarray(np.column_stack([d_p, as_dense(d_x)]) * scale / self.sizes[:, None])

    def _fall_of_least(self, knot: CurvePoint, derivatives: Derivatives) -> float:
        if not largest(np.log(self.sizes / self._b_sizes)) < _DRIFT:
            self._b_sizes = self.sizes
            self._z = self._solution(knot, self._last or derivatives)
        before, self._z = self._z, self._solution(knot, derivatives)
        return float(length(self._z, knot.scale) / length(before, knot.scale))

    def _solution(self, knot: CurvePoint, derivatives: Derivatives) -> Vector:
        v, (_, d_p, d_x) = self._tracker.records.v, derivatives
        v.scale[:], v.reference[:] = knot.scale, knot.t
        self._tracker.answer((self._b_sizes * generic_vector(d_p.size, 1), d_p, d_x))
        return v.z.copy()
