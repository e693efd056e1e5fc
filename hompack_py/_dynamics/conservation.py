"""Totals that dx/dt = F conserves, which pick one steady state out of a family."""

import numpy as np
from scipy import linalg

from hompack_py._calling.kinds import Equations
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._core.types import Dense, Vector
from hompack_py._problem.posing import pose
from hompack_py._problem.problem import Problem

_MOST = 200  # unknowns, beyond which the integrator alone keeps the totals
_ROUNDINGS = 100  # in a rate
_OUTSIDE = 100.0  # times the spread of the rates round a point, and 0 is not among them


def seeming_totals(problem: Problem) -> Dense:
    """The weights of each linear total that F, to within its rounding, is seen never to change."""
    if (rates := _rates_around(problem, problem.x0, problem.typical)) is None:
        return np.zeros((0, problem.x0.size))
    sizes = _sizes(rates)
    weights = linalg.null_space(rates / sizes, _ROUNDINGS * problem.precision).T / sizes
    return np.asarray(weights / (np.abs(weights) @ problem.typical)[:, None])


def is_drifting(problem: Problem, x: Vector, radius: Vector) -> bool:
    """Whether some total has a steady rate all round x.

    The fast terms of an equation can hide a slow one from the Jacobian, and from the test of a
    root. It still shows in F where they are nearly 0.
    """
    if (rates := _rates_around(problem, x - radius / 2, radius)) is None:
        return False
    rates = rates / _sizes(rates)
    mean = rates.mean(axis=0)
    _, spreads, totals = np.linalg.svd((rates - mean) / len(rates) ** 0.5, full_matrices=False)
    return bool((np.abs(totals @ mean) > _OUTSIDE * (spreads + problem.precision)).any())


def _rates_around(problem: Problem, corner: Vector, sides: Vector) -> Dense | None:
    if not 1 < (n := corner.size) <= _MOST:
        return None
    points = corner + sides * np.random.default_rng(0).random((2 * n + 4, n))
    rates = [f for x in points if (f := problem.value(problem.box.reflect(x))) is not None]
    return np.array(rates) if len(rates) >= n + 2 else None


def _sizes(rates: Dense) -> Vector:
    sizes = np.abs(rates).max(axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def with_totals(problem: Problem, weights: Dense) -> Problem:
    """F and, as further equations, the change in each total since the start."""
    x0, box = problem.x0, problem.box

    def fun(x: Vector) -> Vector | None:
        return None if (f := problem.value(x)) is None else np.append(f, weights @ (x - x0))

    options = DEFAULTS | {"tol": problem.tol}
    longer = pose(Model(fun), x0, options, (box.lower, box.upper), kind=Equations)
    return longer.with_scale(problem.typical)
