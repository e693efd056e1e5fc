"""Decide, from the user's own function, whether a point is a root.

A small residual is not enough, since F may be in small units or may fade away. So F must also
*dip* at the point: each equation has to be far larger a little way off, on both sides. That test
compares F only with itself. It needs no Jacobian, and holds at singular roots too.
"""

from functools import lru_cache

import numpy as np

from hompack_py._extension import largest
from hompack_py._judge.candidate import Candidate, Judged, scale_of
from hompack_py._judge.flats import is_fading_valley, is_true_plateau
from hompack_py._matrices import magnitudes, times
from hompack_py._types import Mask, Matrix, Vector

_WIDTHS = (1e-6, 1e-3, 0.25)  # how far off to look, relative to x; a flat root needs the widest
_GOLDEN = 0.6180339887498949
_RESTING = 1e-6  # a relative step below this is no longer going anywhere


def is_root(equations: Judged, candidate: Candidate) -> bool:
    """Whether max|F| ≤ tol, or is as small as rounding allows, and the point has settled."""
    x, f, heading = candidate.x, candidate.f, candidate.heading
    if candidate.confirmed and largest(f) <= equations.tol:
        return True
    scale = scale_of(x, equations.x0)
    drift = 0.0 if heading is None else largest(heading / scale)
    residual = largest(f)

    if residual > equations.tol:
        # Far enough out, rounding hides any residual: x + y = 1, x + y = 2 seems solved at 10¹⁶.
        determined = candidate.heading_is_newton and drift <= _RESTING
        if not (determined or residual <= 1e-8 * largest(equations.f0)):
            return False
        if not _is_rounding_error(equations, x, f, scale):
            return False

    crosses = _each_equation_crosses(equations, x, scale)
    if not (crosses or _each_equation_dips(equations, x, f, scale)):
        return False

    # Far along a direction that fades, rounding hides it from the Jacobian. So it is remembered.
    moving = [] if heading is None or drift <= _RESTING else [heading]
    for way in (*moving, *equations.fading):
        if not _rests_along(equations, x, f, way / largest(way / scale)):
            equations.fading[:] = [way]
            return False
    # The last test needs a factorisation, which a large system with a regular one can spare.
    if f.size == 1 or (f.size > 1000 and candidate.heading_is_newton and not moving):
        return True
    return not is_fading_valley(equations, x, f, scale)


@lru_cache(maxsize=8)
def _generic_direction(n: int) -> Vector:
    """Positive, so that it leads into the usual domains, and in no simple ratios."""
    return np.random.default_rng(0).uniform(0.5, 1.0, n)


def _depth(equations: Judged, width: float) -> float:
    """How many times larger F must be at this distance, for x to be within tol of a simple root."""
    accuracy = min(max(equations.tol, 1e-8, 100 * equations.precision), 1e-3)
    return max(max(width, 1e-4) / accuracy, 4.0)


def _sides(equations: Judged, x: Vector, step: Vector) -> tuple[Vector, Vector] | None:
    """F on both sides of x. At the domain's edge, the inner side stands for both."""
    ahead, behind = equations.value(x + step), equations.value(x - step)
    if ahead is None:
        return None if behind is None else (behind, behind)
    return ahead, ahead if behind is None else behind


def _each_equation_crosses(equations: Judged, x: Vector, scale: Vector) -> bool:
    """Whether F is a straight line through 0 at x, as at any simple root.

    The two probes are in the golden ratio, which rounding noise of a few digits cannot imitate.
    """
    step = max(_WIDTHS[0], 1e3 * equations.precision) * _generic_direction(x.size) * scale
    ahead, behind = equations.value(x + step), equations.value(x - _GOLDEN * step)
    if ahead is None or behind is None:
        return False
    return largest((_GOLDEN * ahead + behind) / (ahead - behind)) < 1e-3


def _each_equation_dips(equations: Judged, x: Vector, f: Vector, scale: Vector) -> bool:
    size, direction = np.abs(f), _generic_direction(x.size)
    # Against an exact zero, mere noise would be a dip. There F must rise from width to width.
    floor = np.where(size > 0, 0.0, np.inf)
    flat: Mask = np.ones(f.size, dtype=bool)
    nearby: list[Vector] = []
    for width in (max(_WIDTHS[0], 1e3 * equations.precision), *_WIDTHS):
        step = width * direction * scale
        if (sides := _sides(equations, x, step)) is not None:
            ahead, behind = np.abs(sides[0]), np.abs(sides[1])
            flat &= np.minimum(ahead, behind) <= np.maximum(_depth(equations, width) * size, floor)
            if not flat.any():
                return True
            height = np.maximum(ahead, behind)
            floor = np.where((size == 0) & (height > 0), 10 * height, floor)
            nearby = [x - step, x + step]
        scale = np.maximum(scale, 1.0)  # only the first look trusts a small x to show its scale
    return not f[flat].any() and is_true_plateau(equations, x, flat, nearby)


def _rests_along(equations: Judged, x: Vector, f: Vector, heading: Vector) -> bool:
    """Whether F dips, or is flat at zero, the way that the iteration was still moving.

    Each equation can dip while a combination of them fades away, as in y + exp(−x) = 0, y = 0.
    """
    residual, heights = largest(f), [0.0]
    for width in _WIDTHS:
        if (sides := _sides(equations, x, width * heading)) is not None:
            heights = sorted(map(largest, sides))
            if heights[0] > max(_depth(equations, width) * residual, 0.01 * heights[-1]):
                return True
    if residual == 0 and heights[0] == 0:
        ends = [x - _WIDTHS[-1] * heading, x + _WIDTHS[-1] * heading]
        return is_true_plateau(equations, x, np.ones(f.size, dtype=bool), ends)
    rounding = largest(times(_last_digit_effects(equations, x, f), np.abs(x)))
    return residual <= 64 * rounding and heights[-1] <= 100 * max(heights[0], rounding)


def _last_digit_effects(equations: Judged, x: Vector, f: Vector) -> Matrix:
    """Times a size of x, how much each equation changes when x changes in its last digit."""
    return equations.precision * magnitudes(equations.jacobian(x, f))


def _is_rounding_error(equations: Judged, x: Vector, f: Vector, scale: Vector) -> bool:
    size, effects = np.abs(f), _last_digit_effects(equations, x, f)
    explained = size <= np.maximum(64 * times(effects, np.abs(x)), equations.tol)
    if explained.all():
        return True
    # Constants inside F round too, unseen by the Jacobian. Allow for them where F changes sign.
    sides = _sides(equations, x, 1e6 * equations.precision * _generic_direction(x.size) * scale)
    if sides is None:
        return False
    crosses = np.sign(sides[0]) != np.sign(sides[1])
    slight = size <= 4096 * times(effects, scale)
    return bool((explained | (crosses & slight)).all())
