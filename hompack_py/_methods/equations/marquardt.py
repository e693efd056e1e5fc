"""Levenberg-Marquardt descent on |F|², for where Newton's step is no guide.

The damping follows Nielsen, Damping Parameter in Marquardt's Method, 1999.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._linear.least_squares import LeastSquares
from hompack_py._linear.matrices import (
    in_units,
    largest_entry,
    positive_or_typical,
    terms,
    times,
    transposed,
)
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

# Ending
_STEPS = 200  # beyond which a valley is better left by a curve
_PATIENCE, _PROGRESS = 8, 0.99  # |F| must fall to this share in so many steps, or is at a minimum
_QUICK, _FAR_DOWN = 5.0, 100.0  # falls of |F|, in one step and in all, that show a root to be near
_SETTLED = 1e-7  # a step this small, relative to x, leaves the rest to the verdict
_FLAT = 1e-12  # a relative fall of |F|² that rounding would hide
_UNDERFLOW = 1e-300  # a Jacobian with no larger entry is 0
# Damping, over the Jacobian's largest squared entry, so that it has no units
_FIRST_DAMPING, _DAMPING_RANGE = 1e-3, 1e30  # Nielsen's, and a guard against overflow
_LEAST_RATIO = 1e-4  # of the actual fall to the predicted, as in MINPACK
_MOST_RELIEF = 0.1  # Nielsen's is 1/3, but each step here costs a Jacobian
# Long steps, relative to x
_REACH = 2.0  # of the first: on a flat, any far point may happen to be lower
_LONG, _AS_PREDICTED, _WIDENING = 0.1, 0.9, 4.0  # such a step, with such a ratio, widens the reach
_LIKE_A_POWER = 0.2, 0.4  # a Newton step leaves from 1/4 to 1/e of a power, or of an exponential


def marquardt(
    problem: Problem,
    start: Start,
    *,
    scaled: bool = False,
    hands_over: bool = True,
    patience: int = _PATIENCE,
) -> Outcome:
    """Descend to a root or a local minimum, in the user's units or in the start's own."""
    x, f, steps = start.x, start.f, start.steps or _STEPS
    descent = _Descent(problem, x, f, scaled)
    norms = [descent.norm(f)]
    while len(norms) <= steps and norms[-1] > 0:
        is_idle = len(norms) > patience and norms[-1] > _PROGRESS * norms[-1 - patience]
        if is_idle and not descent.is_gaining:
            break
        if (found := descent.step(x, f)) is None:
            break
        before, (x, f) = x, found
        if _LIKE_A_POWER[0] < descent.norm(f) / norms[-1] < _LIKE_A_POWER[1]:
            x, f = descent.lengthen(before, x, f)
        norms.append(descent.norm(f))
        problem.step(x)
        if start.is_known is not None and start.is_known(x, f):
            return Outcome(x, f)
        if hands_over and norms[-1] < min(norms[-2] / _QUICK, norms[0] / _FAR_DOWN):
            return Outcome(x, f, is_rough=True)  # Newton's method finishes such a descent sooner
        if norms[-1] < norms[-2] / 2 and largest((x - before) / problem.scale(x)) <= _SETTLED:
            break
    return Outcome(x, f, is_rough=hands_over and len(norms) > steps)


class _Descent:
    def __init__(self, problem: Problem, x: Vector, f: Vector, scaled: bool) -> None:
        self._problem, self._scale, self._sizes = problem, np.ones(x.size), np.ones(f.size)
        self._reach = _REACH
        self.is_gaining = False  #: the last step was long and as good as promised, as on a flat
        if scaled:
            self._scale = problem.scale(x)
            self._sizes = positive_or_typical(
                terms(problem.jacobian(x, f), self._scale) + np.abs(f)
            )
        self._damping = _FIRST_DAMPING

    def norm(self, f: Vector) -> float:
        return float(dnrm2(f / self._sizes))

    def lengthen(self, origin: Vector, x: Vector, f: Vector) -> tuple[Vector, Vector]:
        """Double the step for as long as that halves |F|."""
        while (further := self._problem.value(point := 2 * x - origin)) is not None:
            if not self.norm(further) < self.norm(f) / 2:
                break
            x, f = point, further
        return x, f

    def step(self, x: Vector, f: Vector) -> tuple[Vector, Vector] | None:
        """A point at which |F| is lower, and the value there."""
        problem, norm = self._problem, self.norm(f)
        jacobian, scale = problem.jacobian(x, f), self._scale
        if problem.box.has_bounds:  # Coleman and Li's scaling slows an unknown that nears a bound
            gradient = times(transposed(jacobian), f / self._sizes**2)
            room = np.where(gradient > 0, x - problem.box.lower, problem.box.upper - x)
            scale = scale * np.minimum(room / problem.scale(x), 1.0) ** 0.5
        slope = largest_entry(in_units(jacobian, scale, self._sizes))
        if not _UNDERFLOW < slope < np.inf:
            return None
        model, growth = LeastSquares(jacobian, scale, slope * self._sizes), 2.0
        unit, reference = norm * self._sizes, problem.scale(x)
        twice_f = 2 * f / unit
        while self._damping < _DAMPING_RANGE:
            if (factors := model.damped(self._damping)) is not None:
                trial = problem.box.short_of_bounds(x, x - factors.solve(f))
                change = times(jacobian, move := trial - x) / unit
                predicted = -float((twice_f + change).dot(change))
                if abs(predicted) <= _FLAT and self._damping > _FIRST_DAMPING:
                    return None
                length = largest(move / reference)
                if (
                    predicted > 0
                    and length <= self._reach
                    and (f_new := problem.value(trial)) is not None
                ):
                    ratio = (1 - min(self.norm(f_new) / norm, 2.0) ** 2) / predicted
                    if ratio > _LEAST_RATIO:
                        shrink = max(_MOST_RELIEF, 1 - (2 * min(ratio, 1.0) - 1) ** 3)
                        self._damping = max(self._damping * shrink, 1 / _DAMPING_RANGE)
                        self.is_gaining = ratio > _AS_PREDICTED and length > _LONG
                        self._reach *= _WIDENING if self.is_gaining else 1
                        return trial, f_new
            self._damping *= growth
            growth *= 2
        return None
