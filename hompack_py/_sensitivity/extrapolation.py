"""The slope at t = 0 of functions that are sampled at steps of many lengths, with its error.

Secants are extrapolated to t = 0 (Richardson), and each estimate's error is judged by how it
differs from those of shorter steps. A derivative is a limit, so shorter steps overrule longer ones:
an estimate counts only while all those up to its length have a value in common (Lepski, 1990),
and none of them has found the function to bend.
Arrays have a row for each step, in order of length, and a column for each function.
"""

from typing import NamedTuple

import numpy as np

from hompack_py._core.types import Dense, Mask, Vector
from hompack_py._sensitivity.staircase import Change

_SAFETY = 3.0  # of an error bound, over the differences that are seen
_NEIGHBOURS = 3  # shorter estimates to compare with: fewer could agree by chance
_CONTRADICTION = 2.0  # times their error bounds: estimates further apart cannot both be right
_BENT = 30.0  # times the error that noise alone would give: the function has begun to bend
_ABRUPT = 300.0  # times the growth in a difference that the next term of a Taylor series explains
_REGULAR = 0.01  # how nearly a sequence must be geometric not to be noise
_POWER = 0.9  # of the steps' ratio: a sequence with a lower one comes from a cusp, not a jump
_CLEAR = 10.0  # times the noise: a difference whose ratio to another means something
_STENCIL = 0.1, 0.2, 0.3, 0.4  # of the width, on each side


class Fit(NamedTuple):
    slope: Vector
    error: Vector  #: infinite if no estimate counts
    width: Vector  #: the longest step that the estimate uses
    ceiling: Vector  #: the shortest that is overruled, or infinity
    is_abrupt: Mask  #: whether the function stops being smooth all at once
    diverges: Mask  #: whether the shortest secants run away, as at a jump or a cusp


def fit(
    steps: Vector, changes: Dense, noise: Dense, order: int, limit: Vector | None = None
) -> Fit:
    """The best estimate from polynomials up to this degree, with steps below the limit."""
    count, size = changes.shape
    lengths, columns = np.abs(steps), np.arange(size)
    if count < 2:
        never, nothing = np.full(size, np.inf), np.zeros(size, bool)
        return Fit(np.zeros(size), never, np.zeros(size), never, nothing, nothing)

    slopes, errors = np.zeros((count, size)), np.full((count, size), np.inf)
    runaway, sudden = np.zeros((2, count, size), bool)
    cusps = np.full((count, size), np.inf)  # how far estimates part, where a power of t parts them
    usual = errors.copy()  # no lower than known noise often makes them
    ratio = lengths[-1] / lengths[-2]
    estimates = changes / steps[:, None]
    for degree in range(1, min(order, count - 1) + 1):
        if degree > 1:  # Neville's recurrence
            near, far = steps[: 1 - degree, None], steps[degree - 1 :, None]
            estimates = (far * estimates[:-1] - near * estimates[1:]) / (far - near)
        shortest = lengths[: len(estimates), None]
        rounding, differences = noise[: len(estimates)] / shortest, np.diff(estimates, axis=0)
        bounds = _SAFETY * _scatter(differences, shortest) + rounding[1:]
        is_better = bounds < errors[degree:]
        np.copyto(slopes[degree:], estimates[1:], where=is_better)
        np.copyto(errors[degree:], bounds, where=is_better)
        usual[degree:] = np.minimum(usual[degree:], np.maximum(bounds, ratio * rounding[1:]))
        if limit is None:
            found = _runs_away(differences, rounding[:-1])
            runaway[: len(found)] |= found
            first, second = np.abs(differences[: len(found)]), np.abs(differences[1:][: len(found)])
            np.copyto(cusps[: len(found)], first, where=found & (first < _POWER * ratio * second))
            grown = (np.abs(differences) + rounding[1:])[:-1] * ratio**degree
            sudden[degree + 1 :] |= np.abs(differences[1:]) > _ABRUPT * grown

    low = np.maximum.accumulate(slopes - _CONTRADICTION * errors)
    high = np.minimum.accumulate(slopes + _CONTRADICTION * errors)
    is_bent = ratio * errors > _BENT * np.minimum.accumulate(usual)
    is_overruled = np.logical_or.accumulate((low > high) | is_bent | runaway)
    ceiling = np.where(is_overruled, lengths[:, None], np.inf).min(axis=0)
    allowed = lengths[:, None] < (ceiling if limit is None else np.minimum(ceiling, limit))
    counted = np.where(allowed, errors, np.inf)
    best = count - 1 - counted[::-1].argmin(axis=0)
    error = counted[best, columns]
    is_abrupt = ((sudden | runaway) & (lengths[:, None] <= ceiling)).any(axis=0)
    # A cusp fades into the rounding. Only a feature with a smooth centre is seen to settle.
    is_cusp = cusps[is_overruled.argmax(axis=0), columns] < _CLEAR * error
    diverges = is_cusp | (runaway.any(axis=0) & (error == np.inf))
    return Fit(
        slopes[best, columns],
        error,
        np.where(error < np.inf, lengths[best], 0.0),
        ceiling,
        is_abrupt,
        diverges,
    )


def central(change: Change, width: float, noise: Vector) -> tuple[Vector, Vector] | None:
    """The slope and its likely error, from steps that all lie well out in a width known smooth.

    They are too long to show what happens near 0, but rounding harms them less than a ladder.
    """
    found = [change(side * place * width) for place in _STENCIL for side in (1, -1)]
    if len(samples := [each for each in found if each is not None and each[0]]) < len(found):
        return None
    steps = np.array([step for step, _ in samples]) / width
    rises = np.array([rise for _, rise in samples]) / width
    if np.unique(steps).size < steps.size:
        return None
    weights = [
        np.linalg.inv(steps[:count, None] ** np.arange(count))[1]
        for count in (steps.size, steps.size - 2)
    ]
    slope, cruder = (each @ rises[: each.size] for each in weights)
    return slope, np.abs(slope - cruder) + np.linalg.norm(weights[0]) * noise / width


def _scatter(differences: Dense, shortest: Dense) -> Dense:
    """For each estimate but the first, the most that its neighbours' differences imply."""
    amplitudes = np.abs(differences) * shortest[:-1]
    most = amplitudes.copy()
    for shift in range(1, _NEIGHBOURS):
        np.maximum(most[shift:], amplitudes[:-shift], out=most[shift:])
    scatter = np.maximum(np.abs(differences), most / shortest[1:])
    scatter[0] *= _SAFETY  # it has one neighbour only
    return np.asarray(scatter)


def _runs_away(differences: Dense, rounding: Dense) -> Mask:
    """Where estimates part in a geometric sequence as the steps shrink.

    That is the mark of something sharper than those steps. Noise is not so regular.
    """
    ratios = differences[:-1] / differences[1:]
    is_growing = (ratios > 1 - _REGULAR) & (np.abs(differences[1:]) > _CLEAR * rounding[1:])
    is_steady = np.abs(ratios[:-1] / ratios[1:] - 1) < _REGULAR
    is_regular = is_growing[:-1] & is_growing[1:] & is_steady
    return np.asarray(is_regular[:-1] & is_regular[1:])
