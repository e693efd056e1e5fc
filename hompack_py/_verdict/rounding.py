"""How much of a residual F's rounding excuses.

Rounding is in proportion to F's terms, which the Jacobian shows. But a Jacobian can claim far too
much, so F must bear it out: the user's may be wrong, or right only at x itself, as that of √x is
near 0, and a difference may have stepped onto a penalty.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._core import generic_vector
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.matrices import terms, times
from hompack_py._problem.noise import WIDEST
from hompack_py._problem.problem import Problem

NOISE_MARGIN = 8.0  # an effect within this many times the noise's is explained by it
_SINGLE_PRECISION = 1e-6  # relative noise up to this counts as rounding, which `tol` cannot beat
_FINE = 1e-3  # the share that counts as negligible
_NUDGE = 4096  # in units of x's own rounding


def noise_at(problem: Problem, sizes: Vector) -> Vector:
    """That of equations which add up terms of these sizes."""
    rounding = problem.function.rounding * sizes
    return rounding if problem.noise is None else rounding + problem.noise


def meets_tol(problem: Problem, f: Vector, sizes: Vector) -> bool:
    """Whether each residual is within tol, or as small as rounding allows."""
    noise = noise_at(problem, sizes)
    rounding = np.where(noise <= _SINGLE_PRECISION * sizes, NOISE_MARGIN * noise, 0.0)
    return bool((np.abs(f) <= np.maximum(problem.tol, rounding)).all())


def is_only_noise(problem: Problem, x: Vector, f: Vector, jacobian: Matrix) -> bool:
    """Whether the terms' rounding or the noise measured explains each residual, and F agrees."""
    needed = np.abs(f) / (4 * NOISE_MARGIN)
    sizes = terms(jacobian, problem.scale(x) if problem.linear else x)
    if (needed > noise_at(problem, sizes)).any():
        return False
    if problem.linear or not f.any():
        return True
    # What only the terms explain is swamped by a nudge to x, whichever way.
    by_terms = np.abs(f) * (needed > noise_at(problem, 0 * sizes))
    if by_terms.any() and any((by_terms > change).any() for _, change in _nudges(problem, x)):
        return False
    return not _is_resolved(problem, x, f)


def _is_resolved(problem: Problem, x: Vector, f: Vector) -> bool:
    """Whether F moves in far finer steps than some residual that is not negligible in x's scale.

    Differences and the measure of noise may both be wider than F's features, as when a start at 0
    hides that x is of order 1e-19.
    """
    way, rows, finest = generic_vector(x.size), f != 0, np.full(f.size, np.inf)
    offset = problem.function.rounding ** (1 / 3) * np.abs(x) * way
    if (beside := problem.value(problem.box.reflect(x + offset))) is not None:
        rows &= np.abs(f) > _FINE * np.abs(beside)
    offset = WIDEST * problem.scale(x) * way
    for shrink in 0.25 ** np.arange(500 if rows.any() else 0):
        if (value := problem.value(problem.box.reflect(x + shrink * offset))) is not None:
            if not (moves := rows & (value != f)).any():
                break
            finest[moves] = np.abs(value - f)[moves]
    return bool((finest < _FINE * np.abs(f)).any())


def is_overstated(problem: Problem, x: Vector, jacobian: Matrix) -> bool:
    """Whether the user's Jacobian claims far more slope than F shows, on either side of a kink."""
    if problem.derivative is None or problem.linear:
        return False
    noise = noise_at(problem, terms(jacobian, problem.scale(x)))
    unseen = np.ones(noise.size, dtype=bool)
    for step, change in _nudges(problem, x):
        unseen &= np.abs(times(jacobian, step)) > NOISE_MARGIN * (change + noise)
        if not unseen.any():
            return False
    return True


def _nudges(problem: Problem, x: Vector) -> Iterator[tuple[Vector, Vector]]:
    """A tiny step on each side, clear of any jump at x, and the size of the change in F."""
    offset = _NUDGE * problem.function.rounding * problem.scale(x) * generic_vector(x.size)
    for sign in (1, -1):
        near, far = (problem.box.reflect(x + steps * offset) for steps in (sign, 2 * sign))
        if (f_near := problem.value(near)) is not None and (f := problem.value(far)) is not None:
            yield far - near, np.abs(f - f_near)
