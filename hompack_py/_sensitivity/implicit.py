"""dx/dp at a solution, by the implicit function theorem, and only with an error that allows it."""

import numpy as np
from scipy import sparse

from hompack_py._core import largest
from hompack_py._core.types import Dense, Vector
from hompack_py._linear.matrices import terms, times
from hompack_py._problem.parameters import Parameterised
from hompack_py._sensitivity.enclosure import Enclosure, enclose
from hompack_py._sensitivity.line import UNDERFLOW, Slopes
from hompack_py._sensitivity.linearisation import Linearisation, linearise, require_smooth
from hompack_py._sensitivity.point import Point, spread

_ACCURACY, _COARSE_ACCURACY = 1e-4, 1e-3  # the error bound that a derivative must meet
_SETTLED = 1e-9  # what a correction may leave, relative to the derivative
_LEAST_LEFT, _PESSIMISM = 1e-6, 30.0  # the share that it leaves: at least; and over that measured
_MOST_CORRECTIONS = 12


def derivatives(family: Parameterised, count: int) -> Dense:
    """Those of all the unknowns by the `count` parameters, or a ValueError that says why not."""
    point = Point(family, count)
    result = np.zeros((family.problem.f0.size, count))
    if not point.rows.size:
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
    dx = -enclosure.factors.solve(point.by_p[:, k].copy())
    move = np.append(np.arange(point.count) == k, np.abs(dx))
    if (errors := enclosure.errors(move, terms(point.by_x, dx))) is None:
        return None
    error = _relative_error(point, dx, spread(enclosure.factors, errors), abs(point.w[k]))
    return dx if error <= _accuracy(point) else None


def _measured(point: Point, linearisation: Linearisation, k: int) -> Vector:
    """F must not change along (dp, dx), so its slope there is what is left to correct."""
    factors, before = linearisation.factors, np.inf
    share_left = min(max(_PESSIMISM * linearisation.mismatch, _LEAST_LEFT), 1.0)
    dx = first = -factors.solve(point.by_p[:, k].copy())
    for number in range(_MOST_CORRECTIONS):
        slopes = point.along(dx, k)
        if not number and dx.any() and (slopes.has_jump | (slopes.error == np.inf)).any():
            # A first guess from differences can be so wild that its line shows nothing.
            point.by_p[:, k], dx = 0.0, np.zeros(dx.size)
            continue
        require_smooth(point, slopes)
        correction, error = factors.solve(slopes.slope), spread(factors, slopes.error)
        dx, width = dx - correction, float(slopes.width.min())
        point.by_p[:, k] = -times(point.by_x, dx)
        left = share_left * np.maximum(np.abs(correction) - error, 0.0)
        size = _relative_error(point, dx, left, width)
        if not size > _SETTLED or (number > 2 and size > before / 2):
            break
        before = size

    bound = error + left + linearisation.drift * np.abs(dx)
    relative = _relative_error(point, dx, bound, width)
    if not (relative <= _accuracy(point) or _is_stationary(point, dx, slopes)):
        known = f"only to {relative:.0e} of itself" if relative < 1 else "to no digit"
        raise ValueError(
            "the derivative is lost in fun's rounding or noise: from the steps across which fun is "
            f"smooth, it is known {known}. The cause may be a large offset in x or p, low "
            "precision, a nearly singular Jacobian, or a kink or a jump close by."
        )
    if point.problem.function.compiled is not None and (np.abs(first - dx) <= error).all():
        return first  # the recording's own, which the values have borne out
    return np.where(np.abs(dx) > error, dx, 0.0)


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
