"""Newton's method with no damping, which can cross a ridge that stops every descent.

A watchdog ends it when the steps have stopped getting shorter.
"""

import numpy as np

from hompack_py._core import largest
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

_NEAR = 1e-3  # a step this small, relative to x, is within reach of the damped method
_HALVINGS = 8


def watchdog(problem: Problem, start: Start, *, patience: int = 6, longest: float = 4.0) -> Outcome:
    """No entry moves further in a step than `longest` times its scale."""
    x, f, shortest, idle = start.x, start.f, np.inf, 0
    for _ in range(start.steps or 100):
        scale = problem.typical if problem.has_x_scale else problem.scale(x)
        factors = problem.linearise(x, f, scale) or problem.linearise_any_rank(x, f, scale)
        if factors is None or not (length := largest((step := -factors.solve(f)) / scale)) < np.inf:
            break
        if length <= _NEAR:
            return Outcome(x, f, is_rough=True)
        shortest, idle = (length, 0) if length < 0.95 * shortest else (shortest, idle + 1)
        if idle > patience:
            break
        step = np.clip(step, -longest * scale, longest * scale)
        if (reached := problem.within_domain(x, step, _HALVINGS)) is None:
            break
        x, f = reached
        problem.step(x)
    return Outcome()
