"""A continuous function of one unknown has a root wherever it changes sign (Bolzano).

A pole or a jump changes sign too. So F must keep its signs and grow on the way out from x, and what
is left at x must be swamped by a nudge on either side. Neither needs a finite slope.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from hompack_py._calling.options import DEFAULTS
from hompack_py._core.types import Indices, Mask, Vector
from hompack_py._problem.problem import Problem
from hompack_py._verdict.verdict import Verdict

#: Gives F for some of the scalar equations, each at its own x, with NaN outside the domain.
Scalars: TypeAlias = Callable[[Indices, Vector], Vector]

_NUDGE = 64  # in units of x's own rounding
_RATIO = 32.0  # of one distance to the last
_GROWTH = 1.5  # of F over that, which a power of 1/8 has
_FURTHEST = 0.5  # relative to x's scale


def sign_change(problem: Problem, x: Vector, f: Vector) -> Verdict:
    if not x.size == f.size == 1:
        return Verdict(x, f)
    rounding = problem.function.rounding
    error = crossing_errors(problem.scalars, x, f, problem.scale(x), problem.tol, rounding)
    return Verdict(x, f, error if error[0] < np.inf else None)


def crossing_errors(
    evaluate: Scalars, x: Vector, f: Vector, scale: Vector, tol: float, rounding: float
) -> Vector:
    """For each equation, a distance from x within which F crosses 0, or else infinity."""
    error, rows = np.full(x.size, np.inf), np.arange(x.size)
    distance = _NUDGE * rounding * np.where(x == 0, rounding * scale, np.abs(x))
    distance = np.maximum(distance, np.spacing(0.0))  # one that has underflowed could not grow

    def side(rows: Indices, sign: int) -> Vector:
        return evaluate(rows, x[rows] + sign * distance[rows])

    def sides() -> Vector:
        left, right = side(rows, -1), np.zeros(rows.size)
        if (may_cross := left != 0).any():
            right[may_cross] = side(rows[may_cross], 1)
        return np.array([left, right])

    near = np.array([side(rows, -1), side(rows, 1)])
    # Raising tol is how the user says that F is noisy, or moves in steps.
    is_tolerated = np.abs(f) <= tol * (tol > (DEFAULTS["tol"] or 0))
    goes_on = (np.abs(f) <= np.abs(near - f).min(axis=0)) | is_tolerated
    # An exact 0 on both sides is most often one of F's own steps, which are far wider.
    distance[~near.any(axis=0)] *= _RATIO**3
    streak = np.zeros(x.size, int)
    while (rows := rows[goes_on]).size:
        distance[rows] *= _RATIO
        near, far = near[:, goes_on], sides()
        grows = _crosses(near) & (far / near >= _GROWTH).all(axis=0)
        # Noise can do that once. At the last distance there is no room for twice.
        streak[rows] = np.where(grows, streak[rows] + 1, 0)
        is_last = _RATIO * distance[rows] > _FURTHEST * scale[rows]
        is_root = (streak[rows] == 2) | (grows & is_last & (far / near >= 8).all(axis=0))
        error[rows[is_root]] = (distance[rows] / _RATIO ** streak[rows])[is_root]
        # Growth shows only between two distances at which F has crossed.
        has_room = _RATIO**2 * distance[rows] <= _FURTHEST * scale[rows]
        near, goes_on = far, ~(is_root | is_last | np.isnan(far).any(axis=0))
        goes_on &= has_room | _crosses(far)
    return error


def _crosses(sides: Vector) -> Mask:
    crosses: Mask = np.sign(sides[0]) * np.sign(sides[1]) < 0
    return crosses
