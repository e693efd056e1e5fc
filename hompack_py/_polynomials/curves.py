"""Tell an isolated singular root from a point on a curve, by trying to walk along the curve.

Round a multiple root, too, rounding hides the function's rise, but only for a short way.
Distances are shares of the point's size.
"""

import numpy as np
from scipy import linalg

from hompack_py._calling.budget import Budget
from hompack_py._polynomials.homotopy import Complex, Homotopy

_FIRST, _SHORTEST = 1e-4, 1e-11  # the first stride, and one that rounding does not yet hide
_SLANT = 100  # times as far off may the curve meet a plane across a direction that is only a guess
_STRIDES, _STUMBLES = 60, 8  # the most that are tried, and that may fail before one is doubled
_STEPS = 100  # of the Gauss-Newton method, which are many on a multiple curve
_RADIUS = 1e-13  # a point this near to a root is one
_NULL, _TRIES = 1e-5, 12


def is_on_curve(
    homotopy: Homotopy, x: Complex, error: float, paths: int, budget: Budget
) -> bool | None:
    """Of a point at which so many paths end. None if the walk cannot tell."""
    jacobian = homotopy.linearise(_projective(homotopy, x))[1][:, : x.size]
    if x.size == 1 or not np.isfinite(jacobian).all():
        return None
    _, values, vectors = np.linalg.svd(jacobian)
    # A curve leaves along the null space, which may hold false leads too.
    null = vectors[values <= max(_NULL * max(values[0], 1), values[-1])].conj()
    guesses = np.random.default_rng(0).normal(size=(_TRIES, len(null), 2)) @ [1, 1j] @ null
    size, farthest = max(1.0, np.abs(x).max()), 0.0
    for guess in guesses[: 2 if len(null) == 1 else _TRIES]:
        budget.check_time()
        stride = guess * (_FIRST * size / np.linalg.norm(guess))
        if (near := _root_across(homotopy, x, stride, _SLANT, size)) is not None:
            stride = (near - x) * (_FIRST * size / np.linalg.norm(near - x))
            farthest = max(farthest, _walk(homotopy, x, stride, size, budget))
        if farthest >= 1:  # but the first stride may have leapt to a curve that only passes by
            stride *= max(10 * error / size, _SHORTEST) / _FIRST
            return _root_across(homotopy, x, stride, 10, size) is not None or None
    return False if farthest <= 10 * _RADIUS ** (1 / paths) else None


def _walk(homotopy: Homotopy, x: Complex, stride: Complex, size: float, budget: Budget) -> float:
    """How far from x there are roots all the way, up to 1."""
    here, stumbles = x, 0
    for _ in range(_STRIDES):
        budget.check_time()
        if (there := _root_across(homotopy, here, stride, 0.5, size)) is not None:
            here, stride = there, (there - here) * (1.5 if stumbles else 4)
            stumbles = max(stumbles - 1, 0)
        elif here is x or (stumbles := stumbles + 1) > _STUMBLES:
            break
        else:
            stride = stride / 3
        if np.linalg.norm(here - x) >= size:
            break
    return float(np.linalg.norm(here - x) / size)


def _projective(homotopy: Homotopy, x: Complex) -> Complex:
    return np.append(x, np.ones(homotopy.size - x.size)).astype(complex)


def _root_across(
    homotopy: Homotopy, x: Complex, stride: Complex, reach: float, size: float
) -> Complex | None:
    """One in the plane across the end of the stride, within so many times its length."""
    n, plane = x.size, linalg.null_space(stride.conj()[None])
    z = _projective(homotopy, start := x + stride)
    for _ in range(_STEPS):
        f, jacobian, bounds = homotopy.linearise(z, _RADIUS * size)
        norms = bounds + np.finfo(float).tiny
        slopes = jacobian[:, :n] @ plane / norms[:, None]
        if not (np.isfinite(slopes).all() and np.isfinite(f / norms).all()):
            break
        if (np.abs(f) <= bounds).all():
            return z[:n]
        step = plane @ np.linalg.lstsq(slopes, f / norms, rcond=1e-14)[0]
        z[:n] -= step
        is_stuck = np.linalg.norm(step) <= _RADIUS * size / 100
        if is_stuck or not np.linalg.norm(z[:n] - start) <= reach * np.linalg.norm(stride):
            break
    return None
