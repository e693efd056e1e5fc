"""Finish near a solution: put some variables exactly on their bounds, and solve for the rest.

This is Newton's method on the natural residual. Where solutions are degenerate or not isolated,
the equations for the rest may be singular, and the shortest step is taken.
"""

import numpy as np

from hompack_py._core import Factors, largest, native
from hompack_py._core.types import Indices, Matrix, Vector
from hompack_py._linear.factors import across_ray, factorise, shortest_step
from hompack_py._linear.matrices import part, times
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import balanced_units

_PATIENCE = 1  # steps that may fail to improve on the best
_STRIDE = 12  # steps within which their length must halve
_SETTLED = 1e-8  # a step this small, relative to x, leaves the rest to the verdict


def active_set(problem: Problem, start: Start) -> Outcome:
    box, x, f = problem.box, start.x, start.f
    jacobian = problem.jacobian(x, f)
    units = balanced_units(jacobian)
    target = x
    best, best_error, moves, patience = Outcome(x, f), np.inf, [np.inf] * _STRIDE, _PATIENCE

    for _ in range(start.steps or 80):
        wish = units.natural_map(box, x, f)
        if (error := largest(wish / units.x)) == 0:
            return Outcome(x, f)
        patience -= not error < 0.9 * best_error
        if error < best_error and x is not start.x:  # which need not be on its bounds
            best, best_error = Outcome(x, f), error
        if patience < 0:
            break

        held, free = native.hold(box, x, wish, target)
        equations = _FreeEquations(held, free, f + times(jacobian, held - x), jacobian, units.x)
        target = equations.newton()
        if (f_new := problem.value(x_new := box.clip(target))) is None:
            target = equations.across_ray(target)
            if (f_new := problem.value(x_new := box.clip(target))) is None:
                break

        moves.append(largest((x_new - x) / problem.scale(x)))
        x, f = x_new, f_new
        problem.step(x)
        if moves[-1] <= _SETTLED:
            is_same = np.array_equal(native.unheld(box, x, f)[0], free)
            return Outcome(x, f, equations.factors if is_same else None)
        if moves[-1] > 0.5 * max(moves[-1 - _STRIDE : -1]):
            break
        jacobian = problem.jacobian(x, f)
    return best


class _FreeEquations:
    """The linearised equations of the variables that are not held on a bound."""

    def __init__(
        self, held: Vector, free: Indices, f: Vector, jacobian: Matrix, unit: Vector
    ) -> None:
        self._held, self._free, self._unit = held, free, unit[free]
        self._matrix, self._f = part(jacobian, free, free), f[free]
        self.factors = factorise(self._matrix, self._unit) if free.size else None

    def newton(self) -> Vector:
        if not self._free.size:
            return self._held
        return self._moved(self.factors or shortest_step(self._matrix, self._unit))

    def across_ray(self, newton: Vector) -> Vector:
        step, self.factors = (newton - self._held)[self._free], None
        return self._moved(
            across_ray(self._matrix, self._unit, self._f, step) if step.any() else None
        )

    def _moved(self, factors: Factors | None) -> Vector:
        x = self._held.copy()
        if factors is not None:
            x[self._free] -= factors.solve(self._f)
        return x
