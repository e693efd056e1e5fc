"""Count the unstable eigenvalues of dx/dt = F along a branch, and locate its Hopf points.

The real parts, in order of size, are continuous along the branch. A Hopf point is a zero of one of
them that belongs to a complex pair, so a neutral saddle is none.
"""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hompack_py._continuation.curve_points import Corrector, CurvePoint, Kind, use_scale
from hompack_py._core.types import Vector
from hompack_py._linear.spectrum import margins, spectrum
from hompack_py._problem.accurate import accurate_jacobian

_HALVINGS = 12  # of a step, in search of a pair of crossings within it
_ON_THE_AXIS = 1e-6  # a real part, over the imaginary one
_SAME = 1e-7


class Point(NamedTuple):
    knot: CurvePoint
    values: Any  #: the eigenvalues, from right to left
    margins: Vector
    frequency: float | None = None

    @property
    def unstable(self) -> int:
        return int(np.sum(self.values.real > self.margins))


def survey(correct: Corrector, knots: list[CurvePoint]) -> list[Point]:
    """The knots, with the Hopf points among them, and a regular one in every stretch."""
    points = [_point(correct, knot) for knot in knots]
    for _ in range(_HALVINGS):
        if not (doubts := _may_hide_crossings(points)).any():
            break
        points = _halved(correct, points, doubts)
    points = [
        points[0],
        *(c for a, b in pairwise(points) for c in [*_hopf_points(correct, a, b), b]),
    ]
    is_special = np.array([point.knot.kind is not Kind.REGULAR for point in points])
    return _halved(correct, points, is_special[:-1] & is_special[1:])


def _point(correct: Corrector, knot: CurvePoint) -> Point:
    family = correct.family
    use_scale(family, knot.scale)
    f = family.problem.value(knot.w)
    equations = family.equations(knot.w, family.problem.f0 if f is None else f)
    matrix, accuracy = accurate_jacobian(equations, equations.x0, equations.f0)
    values = spectrum(matrix)
    if knot.kind is not Kind.REGULAR:
        values[np.abs(values).argmin()] = 0
    return Point(knot, values, margins(values, accuracy))


def _halved(correct: Corrector, points: list[Point], which: Any) -> list[Point]:
    more = [points[0]]
    for (a, b), is_chosen in zip(pairwise(points), which, strict=True):
        if is_chosen:
            more.append(_point(correct, correct.between(a.knot, b.knot, 0.5)))
        more.append(b)
    return more


def _may_hide_crossings(points: list[Point]) -> Any:
    """For each step, whether some real part bends enough there to reach the axis and return."""
    real = np.array([point.values.real for point in points])
    lengths = np.array([[a.knot.distance(b.knot.w)] for a, b in pairwise(points)]).reshape(-1, 1)
    bends = np.abs(np.diff(np.diff(real, axis=0) / np.maximum(lengths, _SAME), axis=0))
    bends = np.pad(bends, ((1, 1), (0, 0)))[: len(lengths) + 1]
    reach = np.maximum(bends[:-1], bends[1:]) * lengths
    is_clear = np.abs(real) > [point.margins for point in points]
    is_near = np.minimum(np.abs(real[:-1]), np.abs(real[1:])) < reach
    return (is_near & is_clear[:-1] & is_clear[1:]).any(axis=1)


def _hopf_points(correct: Corrector, a: Point, b: Point) -> list[Point]:
    def height(k: int, knot: CurvePoint) -> float:
        point = a if knot is a.knot else b if knot is b.knot else _point(correct, knot)
        return float(point.values[k].real)

    found: list[Point] = []
    is_clear = (np.abs(a.values.real) > a.margins) | (np.abs(b.values.real) > b.margins)
    for k in np.flatnonzero(((a.values.real > 0) != (b.values.real > 0)) & is_clear):
        knot = correct.crossing(a.knot, b.knot, partial(height, int(k)))
        point = _point(correct, knot)
        value, ends = point.values[k], np.abs([a.values[k], b.values[k]])
        is_known = any(knot.distance(other.knot.w) < _SAME for other in found)
        if abs(value.real) < _ON_THE_AXIS * abs(value.imag) and ends.all() and not is_known:
            point.values.real[point.values.real == value.real] = 0
            hopf = knot._replace(kind=Kind.HOPF_POINT)
            found.append(point._replace(knot=hopf, frequency=float(abs(value.imag))))
    return sorted(found, key=lambda point: a.knot.distance(point.knot.w))
