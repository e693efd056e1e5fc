"""How much of a residual rounding excuses."""

import numpy as np

from hompack_py._core import generic_vector
from hompack_py._core.types import Mask, Vector
from hompack_py._derivatives.noise import WIDEST
from hompack_py._problem.problem import Problem

MARGIN = 32.0  # an effect within this many times the noise's is explained by it
_NUDGE = 64  # in units of x's own rounding
_FINE = 1e-3  # the share that counts as negligible


def rounding_of(problem: Problem, terms: Vector) -> Vector:
    """The most that is left of equations which add up terms of these sizes."""
    rounding = problem.function.rounding * terms
    return MARGIN * (rounding if problem.noise is None else rounding + problem.noise)


def is_only_rounding(problem: Problem, x: Vector, f: Vector, ulps: float = _NUDGE) -> bool:
    """Whether each residual is within the noise measured, or is swamped by a nudge to x.

    It asks F alone, since a Jacobian can claim far too much: it may be wrong, or right only at x
    itself. And it asks on both sides, since one may have a jump or a penalty.
    """
    left = np.abs(f) * (np.abs(f) > rounding_of(problem, 0 * f))
    is_noise = (f != 0) & (left == 0)
    for seed in (1, 2):
        if left.any():
            nudge = ulps * problem.function.rounding * np.abs(x) * generic_vector(x.size, seed)
            sides = (problem.value(problem.box.reflect(x + sign * nudge)) for sign in (1, -1))
            changes = [np.abs(side - f) for side in sides if side is not None]
            left *= left > np.min(changes or [0 * f], axis=0)
    return not (left.any() or (is_noise.any() and _is_resolved(problem, x, f, is_noise)))


def _is_resolved(problem: Problem, x: Vector, f: Vector, rows: Mask) -> bool:
    """Whether F moves in far finer steps than some residual that is not negligible in x's scale.

    The measure of noise may be wider than F's features, as when a start at 0 hides that x is of
    order 1e-19.
    """
    way, finest = generic_vector(x.size), np.full(f.size, np.inf)
    offset = problem.function.rounding ** (1 / 3) * np.abs(x) * way
    if (beside := problem.value(problem.box.reflect(x + offset))) is not None:
        rows = rows & (np.abs(f) > _FINE * np.abs(beside))
    offset = WIDEST * problem.scale(x) * way
    for shrink in 0.0625 ** np.arange(250 if rows.any() else 0):
        if (value := problem.value(problem.box.reflect(x + shrink * offset))) is not None:
            if not (moves := rows & (value != f)).any():
                break
            finest[moves] = np.abs(value - f)[moves]
    return bool((finest < _FINE * np.abs(f)).any())
