"""A map that contracts about x has one fixed point, within about the first step of x (Banach)."""

import numpy as np

from hompack_py._core import Factors, generic_vector, largest, native
from hompack_py._core.types import Vector
from hompack_py._derivatives.directional import directional_derivative
from hompack_py._linear.matrices import times
from hompack_py._problem.problem import Problem
from hompack_py._verdict.rounding import rounding_of
from hompack_py._verdict.verdict import Verdict

_RUNNING = 1.0  # times its size: refining a point that is near a root does not move it so far
_PROBE = 1e-6  # relative to x
_LEFT_OVER = 0.02  # the share of the way back that may stay unexplained
_MOST_CALLS = 60
_SAFETY = 4.0  # the least slope seen is above the true one


def contraction(
    problem: Problem, x: Vector, f: Vector, factors: Factors | None, are_fresh: bool
) -> Verdict:
    """That of Newton's map, which hompack_py/_core/algorithms/contraction.pxi tests."""
    moved, f_moved, factors, error = native.contract(
        problem, x, f, factors, are_fresh, problem.accuracy, problem.linearise
    )
    if error is None:
        if largest((moved - x) / problem.scale(x)) > _RUNNING:  # F shrinks, and the steps do not
            return Verdict(x, f, is_decay=largest(f_moved) < largest(f))
    elif f.size > x.size:  # all must hold, and not just in least squares
        assert factors is not None
        left = np.abs(f_moved - times(factors.matrix, factors.solve(f_moved)))
        allowed = 100 * problem.accuracy * factors.terms(problem.size(moved))
        if (left > allowed + rounding_of(problem, factors.terms(moved))).any():
            error = None
    return Verdict(moved, f_moved, error)


def contraction_of_map(problem: Problem, x: Vector, f: Vector) -> Verdict:
    return Verdict(x, f, _error_of_fixed_point(problem, x, f))


def _error_of_fixed_point(problem: Problem, x: Vector, f: Vector) -> Vector | None:
    """With no Jacobian, it is the residual over the least slope of F = x − f(x).

    The way back to the start is rich in the slow directions, so Arnoldi's process from there finds
    that slope in a few calls. If F has decayed along that way, no changes in F can make it up.
    """
    if not (problem.function.is_fixed_point and x.size == f.size and largest(f) <= problem.tol):
        return None
    size = problem.size(x)
    unit = largest(size) or largest(problem.typical)
    # An entry that is exactly 0, and mapped to 0, is as right as the rest.
    allowed = 100 * problem.accuracy * size[(x != 0) | (f != 0)].min(initial=unit)
    residual = _SAFETY * (largest(f) + problem.precision * unit)
    if residual > allowed:
        return None

    way = (problem.x0 - x) / (largest(problem.x0 - x) or 1.0) + 0.1 * generic_vector(x.size, 1)
    basis, images = [way / np.linalg.norm(way)], list[Vector]()
    while len(images) < _MOST_CALLS and (length := largest(basis[-1])) > 0:
        image = directional_derivative(
            problem.value, problem.box, x, f, basis[-1], _PROBE * unit / length
        )
        if not np.isfinite(image).all():
            return None
        images.append(image)
        span, singular_values, _ = np.linalg.svd(np.transpose(images), full_matrices=False)
        # A slope that is not far above the error could be that beside a low minimum.
        if not residual <= singular_values[-1] * min(allowed, 0.01 * singular_values[-1] * unit):
            return None
        if np.linalg.norm(basis[0] - span @ (basis[0] @ span)) <= _LEFT_OVER:
            return np.full(x.size, residual / singular_values[-1])
        for _ in range(2):
            image = image - (np.array(basis) @ image) @ basis
        basis.append(image / np.linalg.norm(image))
    return None
