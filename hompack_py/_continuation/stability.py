"""Count the unstable eigenvalues of dx/dt = F along a branch, and locate its Hopf points.

The real parts, in order of size, are continuous along the branch. A Hopf point is a zero of one of
them that belongs to a complex pair, so a neutral saddle is none. Pairs that pass each other on
the axis leave that order as it was, so those are told apart by their places in the plane.
"""

from functools import partial
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from hompack_py._continuation.curve_points import Corrector, CurvePoint, Kind, use_scale
from hompack_py._core.types import Mask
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
    frequencies: tuple[float, ...] = ()  #: of the pairs that cross the axis here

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
        _mark_crossings_at_points(points)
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

    def real_part(value: complex, knot: CurvePoint) -> float:
        point = _point(correct, knot)
        values = point.spectrum.values
        return float(values[_nearest(point, value)].real) if values.size else -1.0

    found: list[Point] = []
    count = max(a.spectrum.values.size, b.spectrum.values.size)
    for k in np.flatnonzero(signs(a, count) * signs(b, count) < 0).tolist():
        if any(_is_crossing(other, moving(other)[k : k + 1]) for other in found):
            continue
        point = _point(correct, correct.crossing(a.knot, b.knot, partial(height, k)))
        if k < (places := moving(point)).size:
            change = abs(height(k, a.knot) - height(k, b.knot))
            found += _if_on_the_axis(a, point, b, places[k], change)
    for before, after in _pairs_that_cross(a, b):
        middle, change = (before + after) / 2, abs((after - before).real)
        if all(other.spectrum.is_clear[_nearest(other, middle)] for other in found):
            point = _point(correct, correct.crossing(a.knot, b.knot, partial(real_part, middle)))
            found += _if_on_the_axis(a, point, b, _nearest(point, middle), change)
    return sorted(found, key=lambda point: a.knot.distance(point.knot.w))


def _nearest(point: Point, value: complex) -> int:
    return int(np.abs(point.spectrum.values - value).argmin())


def _pairs_that_cross(a: Point, b: Point) -> list[tuple[complex, complex]]:
    """The values at both points of each that changes sides, and can be told from the others."""
    found = []
    for one, other in ((a, b), (b, a)) if a.spectrum.values.size * b.spectrum.values.size else ():
        values = one.spectrum.values
        for value in values[one.spectrum.is_unstable & (values.imag > one.spectrum.errors)]:
            match = other.spectrum.values[k := _nearest(other, value)]
            is_alike = values[_nearest(one, match)] == value and abs(match - value) < value.imag
            if is_alike and match.real < -other.spectrum.errors[k]:
                found.append((value, match))
    return found


def _if_on_the_axis(a: Point, point: Point, b: Point, place: int, change: float) -> list[Point]:
    """The point, if this eigenvalue of it is one of a pair on the axis.

    Its real part moves by `change` from a to b. If that is lost in its error, it is not located.
    """
    values, errors, _ = point.spectrum
    value, error = values[place], errors[place]
    # Noise may keep the search from the very axis. Only a jump across it misses by much.
    miss = error + max(_LOCATED * change, _ON_THE_AXIS * abs(value.imag))
    if abs(value.imag) <= error + _ON_THE_AXIS * change or abs(value.real) > miss:
        return []
    if error > _LOCATED * change:
        return [point]
    is_on = np.abs(values.real - value.real) <= error + _SAME * change
    is_on &= errors <= _LOCATED * change
    others = [_nearest(point, (one + other) / 2) for one, other in _pairs_that_cross(a, b)]
    return [_as_hopf_point(point, is_on, [place, *(k for k in others if is_on[k])])]


def _as_hopf_point(point: Point, is_on: Mask, places: list[int]) -> Point:
    values, errors, _ = point.spectrum
    values.real[is_on] = errors[is_on] = 0
    each = np.sort(np.abs(values.imag[places]))
    each = each[np.diff(each, prepend=0) > _ON_THE_AXIS * each]
    kind = Kind.HOPF_POINT if point.knot.kind is Kind.REGULAR else point.knot.kind
    return Point(point.knot._replace(kind=kind), point.spectrum, tuple(each.tolist()))


def _mark_crossings_at_points(points: list[Point]) -> None:
    """Find the pairs that cross within a run of points at which they are on the axis.

    That is one point if they cross at a fold or a branch point, and more if they cross slowly.
    A run that is too long to place the crossing is of unknown stability.
    """
    lengths = [a.knot.distance(b.knot.w) for a, b in pairwise(points)]
    counts = [np.count_nonzero(point.near_the_axis.imag) for point in points]
    lasting = min(counts)
    for is_run, group in groupby(range(len(points)), lambda k: counts[k] > lasting):
        first, last = (run := list(group))[0], run[-1]
        if not is_run or not 0 < first <= last < len(points) - 1:
            continue
        if any(points[k].frequencies for k in run):
            continue
        if not (pairs := _pairs_that_cross(points[first - 1], points[last + 1])):
            continue
        point = points[middle := run[len(run) // 2]]
        places = [_nearest(point, (one + other) / 2) for one, other in pairs]
        changes = [abs((one - other).real) for one, other in pairs]
        blur = (point.spectrum.errors[places] / changes).max() * sum(lengths[first - 1 : last + 1])
        is_placed = max(blur, sum(lengths[first:last])) <= _LOCATED * max(lengths)
        if is_placed and not point.spectrum.is_clear[places].any():
            points[middle] = _as_hopf_point(point, ~point.spectrum.is_clear, places)
        else:
            for k in run:
                found = points[k].spectrum
                found.errors[~found.is_clear] = np.inf


def _is_crossing(point: Point, places: Any) -> bool:
    return not point.spectrum.is_clear[places].all()
