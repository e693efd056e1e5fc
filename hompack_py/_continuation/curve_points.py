"""Points of a curve with their tangents, and the way to any point between two of them."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hompack_py._core.layout import ANSWERED, OUTSIDE_DOMAIN
from hompack_py._core.types import Vector
from hompack_py._problem.parameters import Parameterised
from hompack_py._tracking.geometry import length
from hompack_py._tracking.records import Records
from hompack_py._tracking.tracker import Tracker

_CORRECTIONS = 8
_EXACT, _CLOSE = 1e-9, 1e-5  # a last correction that leaves rounding, and one that noise may


class Kind(Enum):
    REGULAR = auto()
    FOLD = auto()
    BRANCH_POINT = auto()
    HOPF_POINT = auto()


class CurvePoint(NamedTuple):
    w: Vector  #: (p, x)
    t: Vector  #: the tangent, of any length
    scale: Vector  #: lengths are measured in this
    kind: Kind = Kind.REGULAR

    def distance(self, w: Vector) -> float:
        return float(length(w - self.w, self.scale))

    def unit_tangent(self, scale: Vector | None = None) -> Vector:
        return self.t / length(self.t, self.scale if scale is None else scale)

    def moved(self, distance: float) -> "CurvePoint":
        return CurvePoint(self.w + distance * self.unit_tangent(), self.t, self.scale)


def between(a: CurvePoint, b: CurvePoint, share: float) -> CurvePoint:
    """A point of the cubic from one knot to the next."""
    scale, chord = np.maximum(a.scale, b.scale), b.w - a.w
    first, last = (length(chord, scale) * end.unit_tangent(scale) for end in (a, b))
    square, cube = 3 * chord - 2 * first - last, first + last - 2 * chord
    w = a.w + share * (first + share * (square + share * cube))
    return CurvePoint(w, first + share * (2 * square + 3 * share * cube), scale)


def use_scale(family: Parameterised, scale: Vector, has_x_scale: bool = True) -> None:
    """Let differences step in a knot's scale, which for x is that of the whole vector's length."""
    typical = np.append(scale[0], scale[1:] / (scale.size - 1) ** 0.5)
    family.problem.estimates.rescale(typical, has_x_scale=has_x_scale)


class Corrector:
    def __init__(self, family: Parameterised) -> None:
        self.family, records = family, Records(family.problem.x0)
        records.options.guarded = True
        self._tracker = Tracker(family, records, family.problem.options["backend"])

    def __call__(self, guess: CurvePoint) -> CurvePoint | None:
        """The nearest point of the curve, with a tangent that points the guess's way."""
        records, size = self._tracker.records, np.inf
        v = records.v
        v.w[:], v.reference[:], v.scale[:] = guess.w, guess.t, guess.scale
        use_scale(self.family, guess.scale)
        for _ in range(_CORRECTIONS):
            self._tracker.linearise()
            if records.answer.outcome != ANSWERED:
                return None
            v.w += v.z
            before, size = size, length(v.z, v.scale)
            if size <= _EXACT or size > before / 2:
                break
        is_close = size <= max(_CLOSE, 100 * self.family.problem.precision)
        return CurvePoint(v.w.copy(), v.tangent.copy(), guess.scale) if is_close else None

    @property
    def has_left_domain(self) -> bool:
        """Whether that is why the last correction failed."""
        return bool(self._tracker.records.answer.outcome == OUTSIDE_DOMAIN)

    @property
    def orientation(self) -> int:
        """The sign of det [t; DF] at the last point found."""
        return int(self._tracker.records.answer.orientation)

    def between(self, a: CurvePoint, b: CurvePoint, share: float) -> CurvePoint:
        """A point of the curve, or beside a branch point that of the cubic, the better guide."""
        found = self(guess := between(a, b, share))
        return found if found and guess.distance(found.w) <= a.distance(b.w) / 8 else guess

    def crossing(
        self, a: CurvePoint, b: CurvePoint, height: Callable[[CurvePoint], float]
    ) -> CurvePoint:
        """The point between two knots at which a height, whose signs differ at them, is 0."""
        from scipy.optimize import brentq  # slow to import

        seen = {0.0: a, 1.0: b}

        def at(share: float) -> CurvePoint:
            if share not in seen:
                seen[share] = self.between(a, b, share)
            return seen[share]

        share = brentq(lambda share: height(at(share)), 0, 1, xtol=1e-9, maxiter=16, disp=False)
        return at(share)._replace(kind=Kind.REGULAR)
