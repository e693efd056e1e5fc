"""Complementary pivoting on a linear problem, or on each linearisation of a nonlinear one.

The second is Josephy's Newton method, which is the heart of PATH (Dirkse and Ferris, 1995).
"""

import numpy as np

from hompack_py._core import largest, native
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.factors import factorise
from hompack_py._linear.matrices import add_diagonal, as_dense
from hompack_py._linear.pivoting import BoxLcp
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.orientation import oriented
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units, balanced_units

_MEMORY = 6  # a step need only improve on the worst of this many
_PATIENCE = 8  # steps within which the merit must fall by a tenth
_HALVINGS = 20
_PULLS = (0.0, 1e-3, 0.1, 2.0)  # towards x; in balanced units the last makes any problem solvable
_NEAR = 1e-6


def block_pivoting(problem: Problem, start: Start) -> Outcome:
    """It takes a few factorisations where it works, as it nearly always does if M is definite."""
    matrix = as_dense(problem.jacobian(start.x, start.f))
    if (found := native.pivot_in_blocks(problem.box, matrix, start.x, start.f, factorise)) is None:
        return Outcome()
    problem.step(found[0])
    return Outcome(found[0], factors=found[1])


def pivoting(problem: Problem, start: Start) -> Outcome:
    problem, f = oriented(problem, start.x, start.f)
    x = _solve_linearised(problem, start.x, f, problem.jacobian(start.x, f))
    if x is not None:
        problem.step(x)
    return Outcome(x)


def successive_lcps(problem: Problem, start: Start) -> Outcome:
    x, box = start.x, problem.box
    problem, f = oriented(problem, x, start.f)
    units: Units | None = None
    merits: list[float] = []
    for _ in range(start.steps or 40):
        jacobian = problem.jacobian(x, f)
        current = balanced_units(jacobian)
        units = units or current
        merits.append(native.fischer_burmeister(box, units, x, f, 0.0)[0])
        if len(merits) > _PATIENCE and min(merits[-_PATIENCE:]) > 0.9 * min(merits[:-_PATIENCE]):
            break
        for pull in _PULLS:
            matrix = add_diagonal(jacobian.copy(), pull * current.f / current.x)
            target = _solve_linearised(problem, x, f, matrix)
            if target is not None and (
                found := _search(problem, units, x, target, max(merits[-_MEMORY:]))
            ):
                break
        else:
            break
        move, (x, f) = largest((target - x) / problem.scale(x)), found
        problem.step(x)
        if move <= _NEAR:
            break
    return Outcome(x, is_rough=True)


def _solve_linearised(problem: Problem, x: Vector, f: Vector, matrix: Matrix) -> Vector | None:
    lcp = BoxLcp(as_dense(matrix), f, x, problem.box.lower, problem.box.upper)
    found = lcp.lemke(problem.budget.check_time)
    return lcp.lemke_howson(problem.budget.check_time) if found is None and lcp.is_game() else found


def _search(
    problem: Problem, units: Units, x: Vector, target: Vector, merit: float
) -> tuple[Vector, Vector] | None:
    for length in 0.5 ** np.arange(_HALVINGS):
        trial = target if length == 1 else problem.box.clip(x + length * (target - x))
        if (f := problem.value(trial)) is not None:
            reached = native.fischer_burmeister(problem.box, units, trial, f, 0.0)[0]
            if reached <= (1 - 1e-4 * length) * merit:
                return trial, f
    return None
