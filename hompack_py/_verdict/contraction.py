"""Bound the error of a fixed point with no Jacobian: it is the residual over F's least slope.

With F = x − f, a contraction leaves no slope near 0. The way back to the start is rich in the slow
directions, so Arnoldi's process from there finds the least slope in a few calls. Along a direction
in which F has faded, that way can never be made up from changes in F.
"""

import numpy as np

from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Vector
from hompack_py._problem.problem import Problem

_PROBE = 1e-6  # relative to x
_LEFT_OVER = 0.02  # the share of the way back that may stay unexplained
_MOST_CALLS = 60
_SAFETY = 4.0  # the least slope seen is above the true one


def bound_error(problem: Problem, x: Vector, f: Vector) -> Vector | None:
    """Each entry's error, if this is a fixed point of a map that contracts, to within tol."""
    if not (problem.function.is_fixed_point and x.size == f.size and largest(f) <= problem.tol):
        return None
    size = problem.size(x)
    unit = largest(size) or largest(problem.typical)
    # An entry that is exactly 0, and mapped to 0, is as right as the rest.
    allowed = 100 * problem.accuracy * size[(x != 0) | (f != 0)].min(initial=unit)
    residual = _SAFETY * (largest(f) + problem.function.precision * unit)
    if residual > allowed:
        return None

    way = (problem.x0 - x) / (largest(problem.x0 - x) or 1.0) + 0.1 * generic_vector(x.size, 1)
    basis, images = [way / np.linalg.norm(way)], list[Vector]()
    while len(images) < _MOST_CALLS:
        if (image := _slope_along(problem, x, f, basis[-1], _PROBE * unit)) is None:
            return None
        images.append(image)
        span, slopes, _ = np.linalg.svd(np.transpose(images), full_matrices=False)
        # A slope that is not far above the error could be that beside a low minimum.
        if not residual <= slopes[-1] * min(allowed, 0.01 * slopes[-1] * unit):
            return None
        if np.linalg.norm(basis[0] - span @ (basis[0] @ span)) <= _LEFT_OVER:
            return np.full(x.size, residual / slopes[-1])
        for _ in range(2):
            image = image - (np.array(basis) @ image) @ basis
        basis.append(image / np.linalg.norm(image))
    return None


def _slope_along(
    problem: Problem, x: Vector, f: Vector, way: Vector, width: float
) -> Vector | None:
    """F's change for each unit along a way, with any part that would leave the box reversed."""
    step = width / largest(way)
    is_out = problem.box.clip(x + step * way) != x + step * way
    slope = np.zeros(x.size)
    for sign, part in ((1, way * ~is_out), (-1, way * is_out)):
        if part.any():
            if (value := problem.value(x + sign * step * part)) is None:
                return None
            slope += sign * (value - f) / step
    return slope
