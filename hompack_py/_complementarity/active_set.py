"""Finish near a solution: put some variables exactly on their bounds, and solve for the rest.

This is Newton's method on the natural residual. Where solutions are degenerate or not isolated,
the equations for the rest may be singular, and the shortest step is taken.
"""

from dataclasses import replace

import numpy as np

from hompack_py._complementarity.problem import Problem
from hompack_py._complementarity.units import Units, balanced_units
from hompack_py._extension import largest
from hompack_py._judge.candidate import Candidate, scale_of
from hompack_py._linear import DampedLeastSquares, solve_or_least_squares
from hompack_py._matrices import principal_part, times
from hompack_py._run import Point
from hompack_py._types import Mask, Matrix, Vector

_MAX_STEPS = 80  # a singular solution is only approached linearly
_STRIDE = 12  # steps within which their length must halve
_SETTLED = 1e-11


def finish(problem: Problem, x: Vector, f: Vector, patience: int = 3) -> Point | None:
    """The solution near x, which is in the box and has the value f, if there is one.

    It gives up after `patience` steps that fail to improve on the best.
    """
    box, jacobian = problem.box, problem.jacobian(x, f)
    units = balanced_units(jacobian)
    blocked: Mask = np.zeros(x.size, dtype=bool)
    best, best_error, moves = Candidate(x, f), np.inf, [np.inf] * _STRIDE

    for _ in range(_MAX_STEPS):
        wish = units.natural_map(box, x, f)
        if (error := largest(wish / units.x)) == 0:
            best = Candidate(x, f)
            break
        on_lower = (wish == x - box.lower) | (blocked & (x == box.lower))
        on_upper = (wish == x - box.upper) | (blocked & (x == box.upper))
        held = np.where(on_lower, box.lower, np.where(on_upper, box.upper, x))
        equations = _FreeEquations(
            held, ~(on_lower | on_upper), f + times(jacobian, held - x), jacobian, units
        )
        target, regular = equations.newton()

        patience -= not error < 0.9 * best_error
        if error < best_error:
            best, best_error = Candidate(x, f, box.clip(target) - x, regular), error
        if patience < 0:
            break
        if (f_new := problem.value(x_new := box.clip(target))) is None:
            target, regular = equations.damped(target), False
            if (f_new := problem.value(x_new := box.clip(target))) is None:
                break

        moves.append(largest((x_new - x) / scale_of(x, problem.x0)))
        if moves[-1] <= _SETTLED and box.residual(x_new, f_new) <= problem.tol:
            best = Candidate(x_new, f_new, x_new - x, regular)
            break
        if moves[-1] > 0.5 * max(moves[-1 - _STRIDE : -1]):
            break
        x, f, blocked = x_new, f_new, x_new != target
        problem.step(x)
        jacobian = problem.jacobian(x, f)
    return _snapped_solution(problem, best)


def step_across_ray(matrix: Matrix, b: Vector, newton: Vector) -> Vector | None:
    """A damped step, for when Newton's has left the domain.

    Where only the ratios of prices matter, the solutions form a ray, and Newton's step leads down
    it to 0. Damping removes that part of the step, and leaves the part that corrects the ratios.
    """
    return DampedLeastSquares(matrix).solve(b, max(float(10 * (b @ b) / (newton @ newton)), 1e-14))


class _FreeEquations:
    """The linearised equations of the variables that are not held on a bound."""

    def __init__(self, held: Vector, free: Mask, f: Vector, jacobian: Matrix, units: Units) -> None:
        self._held, self._free, self._unit = held, free, units.x[free]
        self._matrix = principal_part(units.of_matrix(jacobian), free)
        self._b = -(f / units.f)[free]

    def newton(self) -> tuple[Vector, bool]:
        """The point that solves them, and whether it is the only one."""
        if not self._free.any():
            return self._held, True
        step, regular = solve_or_least_squares(self._matrix, self._b)
        return self._moved(step), regular

    def damped(self, newton: Vector) -> Vector:
        step = (newton - self._held)[self._free] / self._unit
        return self._moved(step_across_ray(self._matrix, self._b, step) if step.any() else None)

    def _moved(self, step: Vector | None) -> Vector:
        x = self._held.copy()
        if step is not None:
            x[self._free] += self._unit * step
        return x


def _snapped_solution(problem: Problem, candidate: Candidate) -> Point | None:
    """The candidate, with any variable on its bound whose distance from it is within its error.

    At a degenerate solution, where x and f vanish together, rounding would leave it just off.
    """
    x, box = candidate.x, problem.box
    heading = np.zeros_like(x) if candidate.heading is None else np.abs(candidate.heading)
    room = np.minimum(x - box.lower, box.upper - x)
    sliding = (room > 0) & (room <= np.minimum(8 * heading, 1e-6 * scale_of(x, problem.x0)))
    close = sliding | (room <= 1e3 * problem.run.function.precision * largest(x))
    snapped = np.where(close, np.where(room == x - box.lower, box.lower, box.upper), x)
    if not np.array_equal(snapped, x):
        if (f := problem.value(snapped)) is not None:
            if solution := problem.solution(replace(candidate, x=snapped, f=f)):
                return solution
        elif sliding.any():
            return None  # the residual vanishes only on the way to where f is undefined
    return problem.solution(candidate)
