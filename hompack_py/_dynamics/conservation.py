"""Totals that dx/dt = F conserves, which pick one steady state out of a family."""

import numpy as np
from scipy import linalg

from hompack_py._calling.kinds import Equations
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._core.types import Vector
from hompack_py._problem.posing import pose
from hompack_py._problem.problem import Problem

_MOST = 200  # unknowns, beyond which the integrator alone keeps the totals


def with_its_totals(problem: Problem) -> Problem | None:
    """F and, as further equations, each linear total that F is seen never to change."""
    x0, n = problem.x0, problem.x0.size
    if not 1 < n <= _MOST:
        return None
    box, moves = problem.box, problem.typical * np.random.default_rng(0).random((2 * n + 4, n))
    rates = np.array([f for d in moves if (f := problem.value(box.reflect(x0 + d))) is not None])
    if len(rates) < n + 2:
        return None
    sizes = np.abs(rates).max(axis=0)
    sizes[sizes == 0] = 1
    weights = linalg.null_space(rates / sizes, 100 * problem.precision).T / sizes
    if not len(weights):
        return None
    weights /= (np.abs(weights) @ problem.typical)[:, None]

    def fun(x: Vector) -> Vector | None:
        return None if (f := problem.value(x)) is None else np.append(f, weights @ (x - x0))

    return pose(
        Model(fun), x0, DEFAULTS | {"tol": problem.tol}, (box.lower, box.upper), kind=Equations
    )
