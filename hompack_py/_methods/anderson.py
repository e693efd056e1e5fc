"""Anderson's acceleration of the iteration x ← x − F(x) (Walker and Ni, SINUM 49, 2011).

A mixed step is kept only if its residual is not far above the best so far. Otherwise the plain step
is taken, so that a contraction still converges.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

_MEMORY = 20
_LEEWAY = 2.0  # a mixed step may raise the residual this many times over the best
_PATIENCE = 10  # steps within which the residual must fall, or more where a Jacobian is dearer
_INDEPENDENT = 1e-7  # below this, the stored steps differ by little more than rounding


def anderson(problem: Problem, start: Start) -> Outcome:
    x, f = start.x, start.f
    moves: list[Vector] = []
    changes: list[Vector] = []
    best, records, slope = Outcome(x, f), [largest(f)], 1.0
    patience = _PATIENCE + int(min(problem.jacobian_cost, 400) / 2)
    while not _is_settled(problem, x, f, slope):
        if len(records) > patience and records[-1] > 0.9 * records[-1 - patience]:
            return best
        trial = _mixed(problem, x, f, moves, changes)
        f_trial = problem.value(trial)
        if moves and (
            f_trial is None or largest(f_trial) > _LEEWAY * max(records[-1], largest(f) / 2)
        ):
            moves, changes = [], []
            f_trial = problem.value(trial := problem.box.clip(x - f))
        if f_trial is None or np.array_equal(trial, x) or largest(f_trial) > 1e3 * records[0]:
            return best

        if (change := dnrm2(f_trial - f)) > 0:
            moves = [*moves[1 - _MEMORY :], (trial - x) / change]
            changes = [*changes[1 - _MEMORY :], (f_trial - f) / change]
            slope = min(slope, 1 / dnrm2(moves[-1]))
        x, f = trial, f_trial
        problem.step(x)
        if largest(f) < records[-1]:
            best = Outcome(x, f)
        records.append(min(records[-1], largest(f)))
    return Outcome(x, f)


def _mixed(
    problem: Problem, x: Vector, f: Vector, moves: list[Vector], changes: list[Vector]
) -> Vector:
    """The plain step from the mixture of past points whose residual is least."""
    if moves:
        weights = np.linalg.lstsq(np.transpose(changes), f, rcond=_INDEPENDENT)[0]
        x, f = x - weights @ np.array(moves), f - weights @ np.array(changes)
    return problem.box.clip(x - f)


def _is_settled(problem: Problem, x: Vector, f: Vector, slope: float) -> bool:
    """Whether the residual, over the least slope seen, is small against every entry of x."""
    size = problem.size(x)
    wanted = 5 * slope * problem.accuracy * size[size > 0].min(initial=np.inf)
    return largest(f) <= max(min(wanted, problem.tol), 2 * problem.function.precision * largest(x))
