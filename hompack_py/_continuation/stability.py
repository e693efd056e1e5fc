"""Count the unstable eigenvalues of dx/dt = F along a branch, and locate its Hopf points.

The real parts, in order of size, are continuous along the branch. A Hopf point is a zero of one of
them that belongs to a complex pair, so a neutral saddle is none.
"""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hompack_py._continuation.curve_points import Corrector, CurvePoint, Kind, use_scale
from hompack_py._linear.spectrum import Complex, Spectrum, spectrum
from hompack_py._problem.accurate import accurate_jacobian

NOT_KNOWN = -1  #: as a count of unstable eigenvalues

_HALVINGS = 12  # of a step, in search of a pair of crossings within it
_ON_THE_AXIS = 1e-6  # a real part, over its change in a step
_LOCATED = 1e-2  # the share of a step by which a real part's error may move a Hopf point
_SAME = 1e-7  # the distance within which two points are one


class Point(NamedTuple):
    knot: CurvePoint
    spectrum: Spectrum
    frequency: float | None = None

    @property
    def unstable(self) -> int:
        return int(self.spectrum.is_unstable.sum()) if self.spectrum.is_known else NOT_KNOWN

    @property
    def near_the_axis(self) -> Complex:
        return self.spectrum.values[~self.spectrum.is_clear]


def survey(correct: Corrector, knots: list[CurvePoint]) -> list[Point]:
    """The knots, with the Hopf points among them, and a regular one in every stretch."""
    with correct.family.problem.budget.in_force():
        points = [_point(correct, knot) for knot in knots]
        for _ in range(_HALVINGS):
            if not (doubts := _may_hide_crossings(points)).any():
                break
            points = _halved(correct, points, doubts)
        _step_off_crossings(correct, points)
        points = [
            points[0],
            *(c for a, b in pairwise(points) for c in [*_hopf_points(correct, a, b), b]),
        ]
        is_special = np.array([point.knot.kind is not Kind.REGULAR for point in points])
        return _halved(correct, points, is_special[:-1] & is_special[1:])


def what_is_not_known(points: list[Point] | None) -> str:
    """The end of a branch's message."""
    if not (gaps := [point for point in points or () if point.unstable == NOT_KNOWN]):
        return ""
    p = [point.knot.w[0] for point in gaps]
    cause = (
        "an eigenvalue is nearer to the imaginary axis than its error"
        if all(point.spectrum.is_complete for point in gaps)
        else "not all the eigenvalues that could be unstable were found"
    )
    return (
        f" Its stability is not known at {len(gaps)} of its points, from p = {min(p):.9g} to"
        f" {max(p):.9g}, where Hopf points may be missed: {cause}."
    )


def _point(correct: Corrector, knot: CurvePoint) -> Point:
    family = correct.family
    use_scale(family, knot.scale)
    f = family.problem.value(knot.w)
    equations = family.equations(knot.w, family.problem.f0 if f is None else f)
    found = spectrum(*accurate_jacobian(equations, equations.x0, equations.f0))
    if knot.kind is not Kind.REGULAR and found.values.size:
        nearest = np.abs(found.values).argmin()
        found.values[nearest] = found.errors[nearest] = 0
    return Point(knot, found)


def _halved(correct: Corrector, points: list[Point], which: Any) -> list[Point]:
    more = [points[0]]
    for (a, b), is_chosen in zip(pairwise(points), which, strict=True):
        if is_chosen:
            more.append(_point(correct, correct.between(a.knot, b.knot, 0.5)))
        more.append(b)
    return more


def _may_hide_crossings(points: list[Point]) -> Any:
    """For each step, whether some real part bends enough there to reach the axis and return."""
    real = np.full((len(points), max(point.spectrum.values.size for point in points)), np.nan)
    for row, (_, found, _) in zip(real, points, strict=True):
        row[: found.values.size] = np.where(found.is_clear, found.values.real, 0)
    lengths = np.array([[a.knot.distance(b.knot.w)] for a, b in pairwise(points)]).reshape(-1, 1)
    bends = np.abs(np.diff(np.diff(real, axis=0) / np.maximum(lengths, _SAME), axis=0))
    bends = np.pad(bends, ((1, 1), (0, 0)))[: len(lengths) + 1]
    nearest = np.minimum(np.abs(real[:-1]), np.abs(real[1:]))
    is_near = (nearest > 0) & (nearest < np.maximum(bends[:-1], bends[1:]) * lengths)
    is_known = np.array([point.spectrum.is_known for point in points])
    return is_near.any(axis=1) & (is_known[:-1] | is_known[1:])


def _step_off_crossings(correct: Corrector, points: list[Point]) -> None:
    """Move each regular point that happens to be on a crossing. At an end, count it as one."""
    for k, point in enumerate(points):
        beside = [points[j] for j in (k - 1, k + 1) if 0 <= j < len(points)]
        most = max((other.near_the_axis.size for other in beside), default=np.inf)
        if point.knot.kind is not Kind.REGULAR or point.near_the_axis.size <= most:
            continue
        if len(beside) == 2:
            points[k] = _point(correct, correct.between(point.knot, beside[1].knot, 0.25))
        else:
            found, there = point.spectrum, np.abs(beside[0].spectrum.values.real)
            is_on = ~found.is_clear & (found.errors < _ON_THE_AXIS * there.min(initial=np.inf))
            found.values.real[is_on] = found.errors[is_on] = 0


def _hopf_points(correct: Corrector, a: Point, b: Point) -> list[Point]:
    """Those between two points. One that cannot be located is a point of unknown stability."""
    lasting = min(a.near_the_axis, b.near_the_axis, key=len)

    def moving(point: Point) -> Any:
        """The places of its eigenvalues, but for those that stay at the axis."""
        places = np.arange(point.spectrum.values.size)
        for value in lasting[: places.size]:
            places = np.delete(places, np.abs(point.spectrum.values[places] - value).argmin())
        return places

    def signs(point: Point, count: int) -> Any:
        """Those that are left out count as stable."""
        found, places = point.spectrum, moving(point)
        seen = np.sign(found.values.real[places]) * found.is_clear[places]
        return np.pad(seen, (0, count - seen.size), constant_values=-1)

    def height(k: int, knot: CurvePoint) -> float:
        point = a if knot is a.knot else b if knot is b.knot else _point(correct, knot)
        real = point.spectrum.values.real[moving(point)]
        return float(real[k]) if k < real.size else -1.0

    found: list[Point] = []
    count = max(a.spectrum.values.size, b.spectrum.values.size)
    for k in np.flatnonzero(signs(a, count) * signs(b, count) < 0).tolist():
        if any(_is_crossing(other, moving(other)[k : k + 1]) for other in found):
            continue
        point = _point(correct, correct.crossing(a.knot, b.knot, partial(height, k)))
        if k >= (places := moving(point)).size:
            continue
        values, errors, _ = point.spectrum
        value, error = values[places[k]], errors[places[k]]
        change = abs(height(k, a.knot) - height(k, b.knot))
        miss = error + _ON_THE_AXIS * max(change, abs(value.imag))
        is_pair = abs(value.imag) > error + _ON_THE_AXIS * change
        if not is_pair or abs(value.real) > miss:
            continue
        if error <= _LOCATED * change:
            is_on = np.abs(values.real - value.real) <= error + _SAME * change
            is_on &= errors <= _LOCATED * change
            values.real[is_on] = errors[is_on] = 0
            hopf = point.knot._replace(kind=Kind.HOPF_POINT)
            point = Point(hopf, point.spectrum, float(abs(value.imag)))
        found.append(point)
    return sorted(found, key=lambda point: a.knot.distance(point.knot.w))


def _is_crossing(point: Point, places: Any) -> bool:
    return not point.spectrum.is_clear[places].all()
