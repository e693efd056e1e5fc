"""Newton's method with no damping, which can cross a ridge that stops every descent.

A watchdog ends it when the steps have stopped getting shorter.
"""

import numpy as np

from hompack_py._core import largest
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

_NEAR = 1e-3  # a step this small, relative to x, is within reach of the damped method
_LONGEST = 4.0  # of any entry's move, relative to it: the damped method trusts no more
_PATIENCE, _PROGRESS = 6, 0.95  # in so many steps, one must be the shortest yet, by this factor
_STEPS = 100  # only a guard, since patience ends it first
_HALVINGS = 8  # to get back within F's domain: any shorter step is the damped method's to take
# In logarithms, a step is a factor of up to e², and the steps stay that long until x has arrived.
_LONGEST_IN_LOGARITHMS, _PATIENCE_IN_LOGARITHMS = 2.0, 30  # which crosses 26 decades


def watchdog(
    problem: Problem, start: Start, *, patience: int = _PATIENCE, longest: float = _LONGEST
) -> Outcome:
    """No entry moves further in a step than `longest` times its scale."""
    x, f, shortest, idle = start.x, start.f, np.inf, 0
    for _ in range(start.steps or _STEPS):
        scale = problem.typical if problem.has_x_scale else problem.scale(x)
        factors = problem.linearise(x, f, scale) or problem.linearise_any_rank(x, f, scale)
        if factors is None or not (length := largest((step := -factors.solve(f)) / scale)) < np.inf:
            break
        if length <= _NEAR:
            return Outcome(x, f, is_rough=True)
        shortest, idle = (length, 0) if length < _PROGRESS * shortest else (shortest, idle + 1)
        if idle > patience:
            break
        step = np.clip(step, -longest * scale, longest * scale)
        if (reached := problem.within_domain(x, step, _HALVINGS)) is None:
            break
        x, f = reached
        problem.step(x)
    return Outcome()


def across_decades(problem: Problem, start: Start) -> Outcome:
    """The same, for a problem whose unknowns are logarithms."""
    return watchdog(
        problem, start, patience=_PATIENCE_IN_LOGARITHMS, longest=_LONGEST_IN_LOGARITHMS
    )
