"""Check a proof that a linear complementarity problem has no solution (Farkas' lemma)."""

import numpy as np

from hompack_py._core.types import Vector
from hompack_py._linear.matrices import terms, times, transposed
from hompack_py._problem.problem import Problem

_ROUNDING = 1e-12  # a slope below this share of its terms counts as 0
_MARGIN = 1e-9  # and the sum must be negative by this share of its own


def proves_infeasible(problem: Problem, ray: Vector) -> bool:
    """Whether ray·f, which is at least 0 at any solution, is negative all over the box."""
    box, x = problem.box, problem.box.origin()
    has_signs = ((ray <= 0) | (box.upper == np.inf)) & ((ray >= 0) | (box.lower == -np.inf))
    if not has_signs.all() or (f := problem.value(x)) is None:
        return False
    by_column = transposed(problem.jacobian(problem.x0, problem.f0))
    slopes, sizes = times(by_column, ray), terms(by_column, ray)
    rising = np.abs(slopes) > _ROUNDING * sizes
    rise = slopes[rising] @ (np.where(slopes > 0, box.upper, box.lower) - x)[rising]
    return bool(ray @ f + rise < -_MARGIN * (np.abs(ray) @ np.abs(f) + sizes @ np.abs(x) + rise))
