"""Ask the function for the scale of an unknown whose own size says nothing, as at 0.

Steps that grow about tenfold first rise out of F's rounding, and then meet its curvature. The scale
is where that begins, or else where the unknown's effect would match an equation's other terms.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._core import generic_vector
from hompack_py._core.types import Indices, Mask, Vector
from hompack_py._problem.problem import Problem

_FEW = 40  # unknowns, which are asked one at a time
_CLEAR, _BENT = 1e-5, 1e-2  # the change in a slope from one step to the next, relative to it
_CLEAR_AT = 1e-11  # the step, relative to the scale, at which rounding lets a slope be so clear
_RATIO = np.pi**2  # of one step to the last: with 10, rounding errors could fall into step
_NOTICED = 0.1  # the share of an equation's size that a change must reach
_DECADES = 64  # either side of 1, within which a scale is sought
_OWN_SHARE = 1e-3  # of the scale found, below which an entry's own size is too small a scale


def reaches(problem: Problem, x: Vector, parameters: int) -> Vector:
    """The scale that F shows for each entry: infinite if it is exactly linear, and NaN if silent.

    The first entries are parameters, each in its own units.
    """
    found, entries = np.full(x.size, np.nan), np.arange(x.size)
    if (f := problem.value(x)) is not None:
        for group in (entries[:parameters], entries[parameters:]):
            for j in group if group.size <= _FEW else ():
                found[j] = _scale_along(problem, x, f, np.array([j]))
        # Together, neighbours on a grid cancel the linear terms that hide the curvature.
        is_left = (x == 0) & ~np.isfinite(found) & (entries >= parameters)
        if (rest := np.flatnonzero(is_left)).size > 1:
            found[rest] = _scale_along(problem, x, f, rest)
    return found


def natural_scales(x: Vector, reach: Vector, default: Vector | float) -> Vector:
    """Each entry's own size, unless that is 0 or nearly."""
    is_known = np.isfinite(reach)
    own = np.maximum(np.abs(x), np.where(is_known, _OWN_SHARE * reach, 0.0))
    return np.where(x == 0, np.where(is_known, reach, default), own)


def least_steps(problem: Problem, sizes: Vector) -> Vector:
    """For each entry that starts at 0, the least move that changes an equation of these sizes.

    This needs no slope, so it serves where F is flat at the start. Other entries are given NaN.
    """
    found, zeros = np.full(problem.x0.size, np.nan), np.flatnonzero(problem.x0 == 0)
    for entries in zeros[:, None] if zeros.size <= _FEW else [zeros]:
        low, high, is_found = -_DECADES, _DECADES, False
        while high - low > 1:
            middle = (low + high) // 2
            changes = list(_changes(problem, entries, 10.0**middle))
            is_noticed = any(
                ((change > _NOTICED * sizes) & (sizes > 0)).any() for change in changes
            )
            if is_noticed or not changes:
                high, is_found = middle, is_noticed
            else:
                low = middle
        if is_found and low > -_DECADES:  # or else F jumps at 0
            found[entries] = 10.0**high
    return found


def _changes(problem: Problem, entries: Indices, step: float) -> Iterator[Vector]:
    """Those in F for a step each way from the start, where the box and the domain allow it."""
    for sign in (1, -1):
        x = problem.x0.copy()
        x[entries] = sign * step * generic_vector(entries.size)
        if (x := problem.box.clip(x))[entries].any() and (f := problem.value(x)) is not None:
            yield np.abs(f - problem.f0)


def _scale_along(problem: Problem, x: Vector, f: Vector, entries: Indices) -> float:
    size, way = abs(x.item(entries[0])), np.zeros(x.size)
    way[entries] = 1
    steps = size * _RATIO ** np.arange(-10, 18) if size else _RATIO ** np.arange(-30, 15)
    steps = (size + steps) - size  # as they will be once rounded
    slopes, is_clear, balance = np.zeros(f.size), np.zeros(f.size, dtype=bool), np.nan
    noise = np.zeros(f.size)
    for number, step in enumerate(steps):
        if (value := problem.value(x + step * way)) is None and not is_clear.any():
            value = problem.value(x + step * (way := -way))
        if value is None:
            return float(step / 10) if is_clear.any() else np.nan
        before, slopes = slopes, (value - f) / step
        change = np.abs(slopes - before)
        if (is_bent := is_clear & (change > _BENT * np.abs(before))).any():
            # One term may have been lost in another's rounding until now, as p is in exp(p) + p.
            if not _is_stepped(problem, x, way, step, before, change)[is_bent].all():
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
    problem: Problem, x: Vector, way: Vector, step: float, slopes: Vector, change: Vector
) -> Mask:
    """Whether F still has its old slopes after a step, and so has jumped rather than bent."""
    values = [problem.value(x + share * step * way) for share in (1, 1.01, 1.02)]
    if any(value is None for value in values):
        return np.zeros(slopes.size, dtype=bool)
    local = np.diff(np.array(values), axis=0) / (0.01 * step)
    return np.asarray(np.abs(local - slopes).min(axis=0) < 0.01 * change)
