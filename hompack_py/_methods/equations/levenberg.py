"""Levenberg's steps with no descent, for a model whose start is singular and far from consistent.

The damping is in proportion to the residual (Fan and Yuan, 2005), with each row over its largest
term. As in process simulators, each unknown's move is limited apart from the others'.
"""

import numpy as np
from scipy import sparse

from hompack_py._core import largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.least_squares import LeastSquares
from hompack_py._linear.matrices import positive_or_typical, terms
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

_DAMPING = 1e-4  # times the residual: enough to make a singular step finite, and no more
_LONGEST = (
    0.4  # of each unknown's move, relative to it: under a half, so that flows keep their sign
)
_NEAR = 1e-5  # a residual this small against the terms is within reach of Newton's method
_PATIENCE, _PROGRESS = 10, 0.95  # in so many steps, the least residual must fall to this share
_STEPS = 60  # so many of the longest cross eight decades
_HALVINGS = 12  # to get back within F's domain, by a step that still shows
_PASSES = 6  # the longest chain of unknowns at 0 along which a size is handed on


def levenberg(problem: Problem, start: Start) -> Outcome:
    x, f, least, idle = start.x, start.f, np.inf, 0
    jacobian = problem.jacobian(x, f)
    typical = problem.typical if problem.has_x_scale else _sizes(problem, jacobian, x, f)
    for _ in range(start.steps or _STEPS):
        scale = np.maximum(np.abs(x), typical)
        sizes = positive_or_typical(terms(jacobian, scale))
        if (residual := largest(f / sizes)) <= _NEAR:
            return Outcome(x, f, is_rough=True)
        least, idle = (residual, 0) if residual < _PROGRESS * least else (least, idle + 1)
        if idle > _PATIENCE:
            break
        if (factors := LeastSquares(jacobian, scale, sizes).damped(_DAMPING * residual)) is None:
            break
        step = np.clip(-factors.solve(f), -_LONGEST * scale, _LONGEST * scale)
        if (reached := problem.within_domain(x, step, _HALVINGS)) is None:
            break
        (x, f), jacobian = reached, problem.jacobian(*reached)
        problem.step(x)
    return Outcome()


def _sizes(problem: Problem, jacobian: Matrix, x: Vector, f: Vector) -> Vector:
    """An unknown that starts at 0 is as large as it must be to match the rest of some row."""
    entries, sizes = sparse.coo_array(jacobian), np.where(x == 0, 0.0, problem.typical)
    for _ in range(_PASSES):
        needed, found = (terms(jacobian, sizes) + np.abs(f))[entries.row], np.zeros(x.size)
        np.maximum.at(found, entries.col, np.nan_to_num(needed / np.abs(entries.data), posinf=0))
        sizes = np.where(sizes == 0, found, sizes)
    return np.where(sizes == 0, problem.typical, sizes)
