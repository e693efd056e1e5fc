"""dx/dp at a solution, by the implicit function theorem, and only with an error that allows it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from hompack_py._core import Factors, largest
from hompack_py._core.types import EPS, Dense, Vector
from hompack_py._linear.matrices import terms, times
from hompack_py._problem.parameters import Parameterised
from hompack_py._sensitivity.enclosure import Enclosure, enclose
from hompack_py._sensitivity.extrapolation import central
from hompack_py._sensitivity.line import UNDERFLOW, Slopes
from hompack_py._sensitivity.linearisation import (
    Linearisation,
    linearise,
    require_smooth,
    sweep_dust,
)
from hompack_py._sensitivity.point import Point, spread

_ACCURACY, _COARSE_ACCURACY = 1e-4, 1e-3  # the error bound that a derivative must meet
_SETTLED = 1e-9  # what a correction may leave, relative to the derivative
_LEAST_LEFT, _PESSIMISM = 1e-6, 30.0  # the share that it leaves: at least; and over that measured
_MOST_CORRECTIONS, _REFINEMENTS = 12, 4
_MOST_SWEEPS = 3  # finer dust shows once the coarser has gone
_SHARP = 1e-8  # an error bound that is not worth more calls
_LARGE_STEPS = 0.61, -0.37, 0.083, -0.047  # relative to a parameter, to 1, and to its smooth width
_LADDER = 1e4  # how much the shortest steps of an estimate may magnify rounding
_ROUNDING = 8 * EPS  # of a sum of several terms, relative to their sizes


def derivatives(family_at: Callable[[Vector], Parameterised], x: Vector, count: int) -> Dense:
    """Those of all the unknowns by the `count` parameters, or a ValueError that says why not."""
    point = Point(family_at(x), count)
    for _ in range(_MOST_SWEEPS):
        if not sweep_dust(point):
            break
        point = Point(family_at(point.w[count:]), count)
    result = np.zeros((x.size, count))
    if not point.rows.size:
        point.confirm_bounds(None, np.zeros(0))
        return result
    enclosure, linearisation = enclose(point), None
    for k in range(count):
        if enclosure is None or (column := _enclosed(point, enclosure, k)) is None:
            linearisation = linearisation or linearise(point)
            column = _measured(point, linearisation, k)
        result[point.rows, k] += column
    return result


def _enclosed(point: Point, enclosure: Enclosure, k: int) -> Vector | None:
    """The recording's own derivative, if all the slopes round the solution give the same."""
    dx, unsolved = _solved(point, enclosure.factors, k)
    for estimate in (enclosure.error, enclosure.sampled_error):
        if (error := estimate(k, dx)) is None:
            return None
        if _relative_error(point, dx, error + unsolved, abs(point.w[k])) <= _accuracy(point):
            return dx
    return None


def _solved(point: Point, factors: Factors, k: int) -> tuple[Vector, Vector]:
    """dx by the Jacobian at hand, and its error. Pivots can lose the digits of a small equation."""
    dx, by_p = np.zeros(point.rows.size), point.by_p[:, k]
    for _ in range(_REFINEMENTS):
        residual = by_p + times(point.by_x, dx)
        if (np.abs(residual) <= _ROUNDING * terms(point.by_x, dx)).all():
            return dx, np.zeros(dx.size)
        dx = dx - (correction := factors.solve(residual))
    return dx, np.abs(correction)


def _measured(point: Point, linearisation: Linearisation, k: int) -> Vector:
    """F must not change along (dp, dx), so its slope there is what is left to correct."""
    factors, before, last = linearisation.factors, np.inf, 0.0
    share_left = min(max(_PESSIMISM * linearisation.mismatch, _LEAST_LEFT), 1.0)
    dx = first = _solved(point, factors, k)[0]
    for number in range(_MOST_CORRECTIONS):
        slopes = point.along(dx, k)
        if not number and dx.any() and (slopes.has_jump | (slopes.error == np.inf)).any():
            # A first guess from differences can be so wild that its line shows nothing.
            point.by_p[:, k], dx = 0.0, np.zeros(dx.size)
            continue
        if not number and linearisation.has_kink and slopes.has_kink.any():
            # It can also cross a kink that the derivative does not.
            dx = dx - factors.solve(slopes.slope)
            continue
        require_smooth(point, slopes)
        correction, error = factors.solve(slopes.slope), spread(factors, slopes.error)
        dx, width = dx - correction, float(slopes.width.min())
        point.by_p[:, k] = -times(point.by_x, dx)
        excess = np.maximum(np.abs(correction) - error, 0.0)
        if last:  # the Jacobian was checked along one line only, and may be worse along this
            share_left = min(max(share_left, 2 * largest(excess / point.scale) / last), 1.0)
        left, last = share_left * excess, largest(correction / point.scale)
        size = _relative_error(point, dx, left, width)
        if not size > _SETTLED or (number > 2 and size > before / 2):
            break
        before = size

    bound = error + left + linearisation.drift * np.abs(dx)
    relative = _relative_error(point, dx, bound, width)
    if not (relative <= _accuracy(point) or _is_stationary(point, dx, slopes)):
        if (np.abs(dx) <= error).all() and _has_no_effect(point, k, slopes):
            return np.zeros(dx.size)
        known = f"only to {relative:.0e} of itself" if relative < 1 else "to no digit"
        raise ValueError(
            "the derivative is lost in fun's rounding or noise: from the steps across which fun is "
            f"smooth, it is known {known}. The cause may be a large offset in x or p, low "
            "precision, a nearly singular Jacobian, or a kink or a jump close by."
        )
    if point.problem.function.compiled is not None and (np.abs(first - dx) <= error).all():
        return first  # the recording's own, which the values have borne out
    if _relative_error(point, dx, error, width) > _SHARP and not point.is_coarse:
        dx = _sharpened(point, factors, k, dx, slopes, error)
    return np.where(np.abs(dx) > error, dx, 0.0)


def _sharpened(
    point: Point, factors: Factors, k: int, dx: Vector, slopes: Slopes, error: Vector
) -> Vector:
    """With more digits, if steps that are all long give a value within the error of dx."""
    width = float(slopes.width.min())
    if (found := central(point.line(dx, k)[0], width, slopes.noise)) is None:
        return dx
    correction, doubt = factors.solve(found[0]), spread(factors, found[1])
    return np.where((np.abs(correction) <= error) & (doubt < error), dx - correction, dx)


def _has_no_effect(point: Point, k: int, slopes: Slopes) -> bool:
    """Whether the parameter cancels, so that even a large change in it alters only the rounding."""
    change, length = point.line(np.zeros(point.rows.size), k)
    if not (slopes.error * (length or 1.0) <= _LADDER * _ROUNDING * point.sizes).all():
        return False
    steps = np.outer([max(length, 1.0), slopes.width.min(), length], _LARGE_STEPS).ravel()
    rises = [found[1] for step in steps if (found := change(step)) is not None]
    return 2 * len(rises) >= steps.size and bool((np.abs(rises) <= _ROUNDING * point.sizes).all())


def _accuracy(point: Point) -> float:
    return max(_COARSE_ACCURACY if point.is_coarse else _ACCURACY, point.problem.tol)


def _relative_error(point: Point, dx: Vector, error: Vector, width: float) -> float:
    """Relative to the largest entry of dx, with each unknown in the units of its size.

    The size of one that is near 0 is the least that would match the other terms of an equation,
    anywhere within `width` of p.
    """
    if not error.any():
        return 0.0
    sizes = terms(point.by_x, np.abs(point.x) + width * np.abs(dx)) + UNDERFLOW**0.9
    entries = sparse.coo_array(point.by_x)
    weights = np.zeros(dx.size)
    np.fmax.at(weights, entries.col, np.abs(entries.data) / sizes[entries.row])
    shares = error / np.abs(dx)
    if rate := largest(weights * dx):
        shares = np.fmin(shares, weights * error / rate)
    return float(np.max(shares, where=error != 0, initial=0.0))


def _is_stationary(point: Point, dx: Vector, slopes: Slopes) -> bool:
    """Whether the derivative is as good as 0 beside those at parameters nearby."""
    most = terms(point.by_x, dx) + slopes.error
    return bool(((most <= _accuracy(point) * slopes.swing) | (slopes.is_flat & ~dx.any())).all())
