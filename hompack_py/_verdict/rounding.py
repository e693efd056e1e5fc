"""How much of a residual F's rounding excuses.

Rounding is in proportion to F's terms, which the Jacobian shows. But a Jacobian can claim far too
much, so F must bear it out: the user's may be wrong, or right only at x itself, as that of √x is
near 0, and a difference may have stepped onto a penalty.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._core.types import Matrix, Vector
from hompack_py._linear import generic_vector
from hompack_py._linear.matrices import terms, times
from hompack_py._problem import Problem

NOISE_MARGIN = 8.0  # an effect within this many times the noise's is explained by it
_SINGLE_PRECISION = 1e-6  # relative noise up to this counts as rounding, which `tol` cannot beat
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
    """Whether each residual is at noise level, so that a nudge to x swamps it, either way."""
    sizes = terms(jacobian, problem.scale(x) if problem.linear else x)
    if (np.abs(f) > 4 * NOISE_MARGIN * noise_at(problem, sizes)).any():
        return False
    unexplained = np.abs(f) - 4 * NOISE_MARGIN * noise_at(problem, 0 * sizes)
    if problem.linear or (unexplained <= 0).all():
        return True
    return all((unexplained <= change).all() for _, change in _nudges(problem, x))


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
