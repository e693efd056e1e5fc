"""Give the free unknowns' equations the order and signs that make a problem look monotone.

Both are arbitrary in a model, and leave its solutions alone, but a homotopy minds them.
"""

import numpy as np
from scipy import sparse

from hompack_py._core.types import Vector
from hompack_py._linear.matching import strong_matching
from hompack_py._linear.matrices import part
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import balanced_units

_STAYING = 1e-3  # how well a row suits its own place, so that it moves only for a reason


def oriented(problem: Problem, x: Vector, f: Vector) -> tuple[Problem, Vector]:
    """The same problem with those rows rearranged, and its value at x."""
    free = np.flatnonzero(is_free := np.isinf(problem.box.lower) & np.isinf(problem.box.upper))
    if not free.size:
        return problem, f
    jacobian, bounded = problem.jacobian(x, f), np.flatnonzero(~is_free)
    matrix = sparse.csr_array(balanced_units(jacobian).of_matrix(jacobian))
    # Row i suits unknown j if it rises with it, or answers j's effect on the bounded rows with the
    # opposite sign, as a constraint does its multiplier's.
    suits = sparse.csr_array(
        part(matrix, free, free) - part(matrix, free, bounded) @ part(matrix, bounded, free)
    )
    if not np.isfinite(suits.data).all():
        return problem, f
    rows = strong_matching(sparse.csr_array(abs(suits) + _STAYING * sparse.identity(free.size)))
    assert rows is not None  # the diagonal is one

    order, signs = np.arange(x.size), np.ones(x.size)
    order[free] = free[rows]
    signs[free] = np.where(np.ravel(suits[rows, np.arange(free.size)]) < 0, -1.0, 1.0)
    if (rows == np.arange(free.size)).all() and (signs > 0).all():
        return problem, f  # with what has been learnt of it
    rearranged = problem.part(order, np.arange(x.size), x).weighted(signs)
    return rearranged, signs * f[order]
