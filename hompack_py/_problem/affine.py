"""Notice that F is affine, so that one Jacobian serves, and is as good as the user's would be.

Differences must be short only because F curves. Where it does not, long ones are exact to rounding.
"""

import numpy as np

from hompack_py._core import generic_vector
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.matrices import terms, times
from hompack_py._problem.problem import Problem

#: Of the tests, relative to x's scale. The near ones come first, so a curved F is not called afar.
_DISTANCES = (1e-2, 1.0, 1e2, 1e4)
#: Of the differences: F's constant terms, which may dwarf x's effect, then cost no digits.
_STEP = _DISTANCES[-1]
_ROUNDINGS = 1e4  # by which a sum of many terms may miss, relative to their size
_BENT = 1e-4  # the share of a row's change that rounding of its unseen terms does not explain


def affine_jacobian(problem: Problem, x: Vector, f: Vector) -> Matrix | None:
    """The Jacobian, if it predicts F near x and far from it. Most curved F cost two calls."""
    samples = []
    for seed, distance in enumerate(_DISTANCES):
        move = (
            problem.box.reflect(x + distance * problem.scale(x) * generic_vector(x.size, seed)) - x
        )
        middle, end = (problem.value(x + share * move) for share in (0.5, 1.0))
        if middle is None or end is None or _is_bent(f, middle, end):
            return None
        samples.append((move, end))

    problem.colouring()  # so that it is made once, and the variant below has it too
    jacobian = problem.with_diff_step(_STEP).jacobian(x.copy(), f)
    for move, end in samples:
        sizes = np.abs(f) + terms(jacobian, np.abs(x) + np.abs(move))
        if (np.abs(end - f - times(jacobian, move)) > _ROUNDINGS * problem.precision * sizes).any():
            return None
    if x is problem.x0:
        problem.estimates.keep_jacobian(x, jacobian.copy())
    return jacobian


def _is_bent(first: Vector, middle: Vector, last: Vector) -> bool:

    bend, change = np.abs(first - 2 * middle + last), np.abs(last - first)
    return bool((bend > _BENT * (change + _BENT * np.abs(first))).any())
