"""Ask the function how far an entry can move before F bends, which a branch's first step must know.

Steps that grow about tenfold first rise out of F's rounding, and then meet its curvature. The
distance is where that begins, or else where the entry's effect would match an equation's terms.
"""

import numpy as np

from hompack_py._core.types import Indices, Mask, Vector
from hompack_py._problem.problem import Problem
from hompack_py._problem.scales import FEW

_CLEAR, _BENT = 1e-5, 1e-2  # the change in a derivative from one step to the next, relative to it
_CLEAR_AT = 1e-11  # the step, relative to the scale, at which rounding lets it be so clear
_RATIO = np.pi**2  # of one step to the last: with 10, rounding errors could fall into step


def bend_distances(problem: Problem, x: Vector, parameters: int) -> Vector:
    """That along each entry: infinite if F is exactly linear in it, and NaN if F is silent.

    The first entries are parameters, each in its own units.
    """
    found, entries = np.full(x.size, np.nan), np.arange(x.size)
    if (f := problem.value(x)) is not None:
        for group in (entries[:parameters], entries[parameters:]):
            for j in group if group.size <= FEW else ():
                found[j] = _distance_along(problem, x, f, np.array([j]))
        # Together, neighbours on a grid cancel the linear terms that hide the curvature.
        is_left = (x == 0) & ~np.isfinite(found) & (entries >= parameters)
        if (rest := np.flatnonzero(is_left)).size > 1:
            found[rest] = _distance_along(problem, x, f, rest)
    return found


def _distance_along(problem: Problem, x: Vector, f: Vector, entries: Indices) -> float:
    size, direction = abs(x.item(entries[0])), np.zeros(x.size)
    direction[entries] = 1
    steps = size * _RATIO ** np.arange(-10, 18) if size else _RATIO ** np.arange(-30, 15)
    steps = (size + steps) - size  # as they will be once rounded
    derivatives, is_clear, balance = np.zeros(f.size), np.zeros(f.size, dtype=bool), np.nan
    noise = np.zeros(f.size)
    for number, step in enumerate(steps):
        if (value := problem.value(x + step * direction)) is None and not is_clear.any():
            value = problem.value(x + step * (direction := -direction))
        if value is None:
            return float(step / 10) if is_clear.any() else np.nan
        before, derivatives = derivatives, (value - f) / step
        change = np.abs(derivatives - before)
        if (is_bent := is_clear & (change > _BENT * np.abs(before))).any():
            # One term may have been lost in another's rounding until now, as p is in exp(p) + p.
            if not _is_stepped(problem, x, direction, step, before, change)[is_bent].all():
                return float(step)
            noise, is_clear = np.maximum(noise, is_bent * change * step), is_clear & ~is_bent
            balance = np.nan
        is_steady = change + noise / step < _CLEAR * np.abs(before)
        if (newly := is_steady & ~is_clear).any() and number > 1:
            balance = step / _CLEAR_AT / 10
        is_clear |= newly
        if step >= balance:
            break
    return np.inf if is_clear.any() and np.isnan(balance) else float(balance)


def _is_stepped(
    problem: Problem, x: Vector, direction: Vector, step: float, derivatives: Vector, change: Vector
) -> Mask:
    """Whether F still has its old derivatives after a step, and so has jumped rather than bent."""
    values = [problem.value(x + share * step * direction) for share in (1, 1.01, 1.02)]
    if any(value is None for value in values):
        return np.zeros(derivatives.size, dtype=bool)
    local = np.diff(np.array(values), axis=0) / (0.01 * step)
    return np.asarray(np.abs(local - derivatives).min(axis=0) < 0.01 * change)
