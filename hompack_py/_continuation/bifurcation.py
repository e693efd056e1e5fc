"""Locate a simple branch point, and find the tangent of the other branch there.

At one, DF has a second null vector φ and a left one ψ. The test function is ψ·DF φ, whose error is
of second order in theirs. The corrector is singular there, so the curve is interpolated from points
on either side (Allgower and Georg, Numerical Continuation Methods, chapter 8).
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from hompack_py._continuation.curve_points import Corrector, CurvePoint, Kind, between, use_scale
from hompack_py._core import generic_vector
from hompack_py._core.types import Vector
from hompack_py._derivatives.directional import PLACES, change_along
from hompack_py._linear.factors import null_vectors
from hompack_py._linear.matrices import from_blocks, part, positive_or_typical, terms
from hompack_py._problem.parameters import Parameterised

_Curve: TypeAlias = Callable[[float], CurvePoint]

_ZOOMS, _LOCATED = 5, 1e-9
_CLOSEST = 1e-4  # the corrector's error grows like one over the distance from the branch point
_MEETING = 100.0  # times F's precision
_WIDTH = 3e-4  # of differences of fourth order
_UPRIGHT = 1e-5  # a tangent with less than this share in p is that of a pitchfork


class _Undefined(Exception):
    """F is undefined beside the branch point, or DF has lost more than one rank."""


def locate(correct: Corrector, a: CurvePoint, b: CurvePoint) -> tuple[CurvePoint, bool]:
    """The branch point near the middle of two knots, and whether the branches truly meet there.

    A residual along ψ shows a near miss, since errors in the point reach it only in second order.
    """

    def whole(s: float) -> CurvePoint:
        return between(a, b, 0.5 + s / 4)

    curve: _Curve = whole
    centre, meets = curve(0), False
    with suppress(_Undefined):
        for zoom in range(_ZOOMS):
            curve, miss = _zoomed(correct, curve)
            guess, centre = centre, curve(0)
            meets = zoom > 0 and miss <= _MEETING * correct.family.problem.precision
            is_done = guess.distance(centre.w) <= _LOCATED or centre.distance(curve(1).w) < _CLOSEST
            if zoom and is_done:
                break
    return CurvePoint(centre.w, upright(centre), centre.scale, Kind.BRANCH_POINT), meets


def upright(knot: CurvePoint) -> Vector:
    """The tangent, with no speed in p if that is only the error of a pitchfork's."""
    tangent = knot.unit_tangent()
    tangent[0] *= abs(tangent[0]) > _UPRIGHT * knot.scale[0]
    return tangent


def _zoomed(correct: Corrector, curve: _Curve) -> tuple[_Curve, float]:
    """A shorter piece about a better estimate, and the residual there relative to F's terms."""
    family, centre, offsets = correct.family, curve(0), []
    for place in PLACES:
        found = correct(guess := curve(place))
        if found is None or guess.distance(found.w) > 0.25 * centre.distance(guess.w):
            raise _Undefined
        offsets.append(found.w - centre.w)
    cubic = np.linalg.solve(np.vander(PLACES, increasing=True), offsets)

    def at(s: float) -> CurvePoint:
        w = centre.w + np.array([1, s, s**2, s**3]) @ cubic
        return CurvePoint(w, np.array([0, 1, 2 * s, 3 * s**2]) @ cubic, centre.scale)

    right, left, sizes = _null_vectors(family, at(0))
    tests = [left @ _slope(family, at(s).w, right) for s in PLACES]
    roots = np.roots(np.linalg.solve(np.vander(PLACES), tests))
    if not roots.size or abs(root := min(roots, key=abs)) > 2 or root.imag:
        raise _Undefined
    if (f := family.problem.value(at(root.real).w)) is None:
        raise _Undefined
    return lambda s: at(root.real + s / 5), float(abs(left @ f) / (np.abs(left) @ sizes))


def other_tangent(family: Parameterised, knot: CurvePoint) -> Vector | None:
    """The other root v = φ + αt of the bifurcation equation ψ·D²F[v, v] = 0."""
    try:
        (right, left, _), way = _null_vectors(family, knot), knot.unit_tangent()
        own, mixed = (
            left @ (_slope(family, knot.w + step, right) - _slope(family, knot.w - step, right))
            for step in (_WIDTH * right, _WIDTH * way)
        )
    except _Undefined:
        return None
    return right - own / (2 * mixed) * way if mixed else None


def step_off(correct: Corrector, origin: CurvePoint) -> CurvePoint | None:
    """The first regular point along a tangent from a branch point."""
    for distance in 1e-2 / 4.0 ** np.arange(6):
        found = correct(guess := origin.moved(distance))
        if found is not None and guess.distance(found.w) < 0.02 * distance:
            return found
    return None


def _null_vectors(family: Parameterised, knot: CurvePoint) -> tuple[Vector, Vector, Vector]:
    """φ, with no part in the coordinate that the curve moves most; ψ; and the rows' sizes."""
    use_scale(family, knot.scale)
    if (derivatives := family.derivatives(knot.w.item(0), knot.w[1:])) is None:
        raise _Undefined
    _, d_p, d_x = derivatives
    # A whole row may vanish at the branch point, so its size is taken a little way off.
    aside = knot.w + 0.03 * family.problem.typical * generic_vector(knot.w.size, 1)
    _, far_p, far_x = family.derivatives(aside.item(0), aside[1:]) or derivatives
    extent = np.maximum(knot.scale, np.abs(knot.w))
    sizes = positive_or_typical(np.abs(far_p) * extent[0] + terms(far_x, extent[1:]))
    kept = np.delete(np.arange(knot.w.size), np.argmax(np.abs(knot.t / knot.scale)))
    square = part(from_blocks([[d_p[:, None], d_x]], like=d_x), np.arange(d_p.size), kept)
    if (found := null_vectors(square, knot.scale[kept], sizes)) is None:
        raise _Undefined
    right = np.zeros(knot.w.size)
    right[kept] = found[0]
    return knot._replace(t=right).unit_tangent(), found[1], sizes


def _slope(family: Parameterised, w: Vector, way: Vector) -> Vector:
    width = max(_WIDTH, family.problem.precision**0.25)
    if (change := change_along(family.problem.value, w, width * way)) is None:
        raise _Undefined
    return change / width
