"""Newton's method on the smoothed Fischer-Burmeister residual, with the smoothing cut by tens.

It is the paper's idea of smoothing, without the curve.
"""

from functools import partial

import numpy as np

from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.matrices import positive_or_typical, terms
from hompack_py._methods.complementarity.descent import Descent
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units
from hompack_py._results.status import Status

_PUSH = 0.1  # of x's size, into the box: on a bound f may be undefined, or have no slope
_STEPS = 80  # in all, unless the plan gives fewer
_STEPS_EACH = 25  # for one smoothing, so that a hard one leaves some for the next
_FAILURE = _STEPS_EACH // 2  # steps charged for a line search that fails, which is as dear
_MEMORY = 10  # a step need only improve on the worst of this many, so it can leave a valley
_CUT = 10  # of the smoothing: the last point is then a few Newton steps from the next
_FIRST_FINISH = 1e-5  # a smoothing at which the active set usually shows
_NEXT_FINISH = 1e3  # times less, if it did not
_LAST = 1e-13  # a smoothing that rounding hides


def smoothing(problem: Problem, start: Start, *, scaled: bool = False, mu: float = 1.0) -> Outcome:
    """From a start pushed inside the box, in the user's units or in those of each point reached."""
    x = problem.box.inside(start.x, _PUSH * (problem.scale(start.x) if scaled else 1.0))
    if (f := problem.value(x)) is None:
        return Outcome(status=Status.LEFT_DOMAIN)
    path = _SmoothingPath(problem, Descent(problem, x, f, projects=False), scaled, start.steps)
    return path.follow(mu, _FIRST_FINISH)


class _SmoothingPath:
    def __init__(self, problem: Problem, descent: Descent, scaled: bool, steps: int | None) -> None:
        self._problem, self._descent, self._scaled = problem, descent, scaled
        self._steps = steps or _STEPS
        self._units = self._choose_units(descent.x, descent.linearise())
        self._is_linearised = True

    def _choose_units(self, x: Vector, jacobian: Matrix) -> Units:
        if not self._scaled:
            return Units(np.ones(x.size), np.ones(x.size))
        typical = self._problem.typical
        least = typical if self._problem.has_x_scale else min(typical.max(), 1.0)
        unit = np.maximum(np.abs(x), least)
        return Units(unit, positive_or_typical(terms(jacobian, unit)))

    def follow(self, mu: float, last: float) -> Outcome:
        while mu > last and self._steps > 0:
            self._centre(mu)
            mu /= _CUT
        outcome = Outcome(self._descent.x, self._descent.f, is_rough=True)
        if self._steps > 0 and mu > _LAST:
            return outcome._replace(status=None, then=partial(self.follow, mu, last / _NEXT_FINISH))
        return outcome

    def _centre(self, mu: float) -> None:
        """Step until the residual is no larger than the smoothing itself."""
        descent, merits = self._descent, list[float]()
        while (
            len(merits) < _STEPS_EACH and descent.merit(self._units, mu) > mu * descent.x.size**0.5
        ):
            if not self._is_linearised:
                descent.linearise()
            self._steps, self._is_linearised = self._steps - 1, False
            merits.append(descent.merit(self._units, mu))
            if not descent.step(self._units, mu, max(merits[-_MEMORY:])):
                self._steps -= _FAILURE
                break
