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

_STEPS_EACH = 25  # for one smoothing
_MEMORY = 10  # a step need only improve on the worst of this many
_FIRST_FINISH, _LAST = 1e-5, 1e-13  # smoothings


def smoothing(
    problem: Problem, start: Start, *, scaled: bool = False, push: float = 0.1, mu: float = 1.0
) -> Outcome:
    """From a start pushed inside the box, in the user's units or in those of each point reached."""
    x = problem.box.inside(start.x, push * (problem.scale(start.x) if scaled else 1.0))
    if (f := problem.value(x)) is None:
        return Outcome(status=Status.LEFT_DOMAIN)
    return _Cuts(problem, Descent(problem, x, f, projects=False), scaled, start.steps or 80).down(
        mu, _FIRST_FINISH
    )


class _Cuts:
    def __init__(self, problem: Problem, descent: Descent, scaled: bool, steps: int) -> None:
        self._problem, self._descent, self._scaled, self._steps = problem, descent, scaled, steps
        self._units = self._choose_units(descent.x, descent.linearise())
        self._is_linearised = True

    def _choose_units(self, x: Vector, jacobian: Matrix) -> Units:
        if not self._scaled:
            return Units(np.ones(x.size), np.ones(x.size))
        typical = self._problem.typical
        unit = np.maximum(np.abs(x), typical if self._problem.stated else min(typical.max(), 1.0))
        return Units(unit, positive_or_typical(terms(jacobian, unit)))

    def down(self, mu: float, last: float) -> Outcome:
        while mu > last and self._steps > 0:
            self._centre(mu)
            mu /= 10
        outcome = Outcome(self._descent.x, self._descent.f, is_rough=True)
        if self._steps > 0 and mu > _LAST:
            return outcome._replace(status=None, then=partial(self.down, mu, last / 1e3))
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
                self._steps -= _STEPS_EACH // 2
                break
