"""Finish near a solution: put some variables exactly on their bounds, and solve for the rest.

This is Newton's method on the natural residual. Where solutions are degenerate or not isolated,
the equations for the rest may be singular, and the shortest step is taken.
"""

import numpy as np

from hompack_py._complementarity.problem import Problem, typical_size
from hompack_py._complementarity.units import balanced_units
from hompack_py._extension import largest
from hompack_py._judge import Candidate
from hompack_py._linear import solve_or_least_squares
from hompack_py._matrices import principal_part, times
from hompack_py._run import Point
from hompack_py._types import Mask, Matrix, Vector

_MAX_STEPS = 80  # a singular solution is only approached linearly
_SETTLED = 1e-11


def finish(problem: Problem, x: Vector, f: Vector, patience: int = 3) -> Point | None:
    """The solution near x, which is in the box and has the value f, if there is one.

    It gives up after `patience` steps that fail to improve on the best.
    """
    box, jacobian = problem.box, problem.jacobian(x, f)
    units = balanced_units(jacobian)
    reach = units.x / units.f
    blocked: Mask = np.zeros(x.size, dtype=bool)
    best, best_error = None, np.inf

    for _ in range(_MAX_STEPS):
        wish = box.natural_map(x, reach * f)
        error = largest(wish / units.x)
        if error == 0:
            best = Candidate(x, f)
            break
        on_lower = (wish == x - box.lower) | (blocked & (x == box.lower))
        on_upper = (wish == x - box.upper) | (blocked & (x == box.upper))
        target = np.where(on_lower, box.lower, np.where(on_upper, box.upper, x))
        free = ~(on_lower | on_upper)
        regular = _solve_for_free(target, free, f + times(jacobian, target - x), jacobian, units.x)
        x_new = box.clip(target)

        patience -= not error < 0.9 * best_error
        if error < best_error:
            best, best_error = Candidate(x, f, x_new - x, regular), error
        if patience < 0 or (f_new := problem.value(x_new)) is None:
            break
        settled = largest((x_new - x) / _scale(problem, x)) <= _SETTLED
        if settled and box.residual(x_new, f_new) <= min(problem.tol, box.residual(x, f) + 1e-300):
            best = Candidate(x_new, f_new, x_new - x, regular)
            break
        x, f, blocked = x_new, f_new, x_new != target
        problem.step(x)
        jacobian = problem.jacobian(x, f)

    return None if best is None else _snapped_solution(problem, best) or problem.solution(best)


def _scale(problem: Problem, x: Vector) -> Vector:
    return np.maximum(np.abs(x), typical_size(problem, x))


def _solve_for_free(x: Vector, free: Mask, f: Vector, jacobian: Matrix, unit: Vector) -> bool:
    """Move the free entries of x to where their linearised f is 0. False if that is singular."""
    if not free.any():
        return True
    step, regular = solve_or_least_squares(principal_part(jacobian, free), -f[free], unit[free])
    if step is not None:
        x[free] += step
    return regular


def _snapped_solution(problem: Problem, candidate: Candidate) -> Point | None:
    """Put on its bound any variable whose distance from it is within the error of x.

    At a degenerate solution, where x and f vanish together, rounding would leave it just off.
    """
    x, box = candidate.x, problem.box
    error = 1e3 * problem.run.function.precision * largest(x)
    if candidate.heading is not None:
        error = error + np.minimum(8 * np.abs(candidate.heading), 1e-6 * _scale(problem, x))
    snapped = np.where(x - box.lower <= error, box.lower, x)
    snapped = np.where(box.upper - snapped <= error, box.upper, snapped)
    if np.array_equal(snapped, x) or (f := problem.value(snapped)) is None:
        return None
    return problem.solution(Candidate(snapped, f, candidate.heading, candidate.heading_is_newton))
