"""Newton's method on the Fischer-Burmeister residual.

See De Luca, Facchinei and Kanzow, Math. Programming 75, 1996.
"""

from functools import partial

import numpy as np

from hompack_py._core import largest
from hompack_py._core.types import Matrix
from hompack_py._linear.matrices import terms
from hompack_py._methods.complementarity.descent import Descent
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units, balanced_units

_STEPS = 100  # unless the plan gives fewer; a descent that will succeed seldom takes half
_DRIFT = 3.4  # in the logarithm of a row's size, 30-fold, after which the units are chosen again
_NEAR = 1e-3  # a step this small, relative to x, is worth handing to a finish
_NEARER = 1e3  # times, before the finish is tried a second and last time
_MEMORY = 3  # a step need only improve on the worst of this many
_PATIENCE = 6  # steps within which the merit must make progress, since other methods are waiting
_PROGRESS = 0.9  # the share to which it must fall


def semismooth(problem: Problem, start: Start, *, near: float = _NEAR) -> Outcome:
    descent, steps = Descent(problem, start.x, start.f, projects=True), start.steps or _STEPS
    units: Units | None = None
    merits: list[float] = []
    while (steps := steps - 1) >= 0:
        jacobian = descent.linearise()
        # New units make a new merit function, so keep the old ones for as long as they serve.
        if units is None or not _still_serve(units, jacobian):
            units, merits = balanced_units(jacobian), []
        merits.append(descent.merit(units, 0.0))
        if min(merits[-_PATIENCE:]) > _PROGRESS * min(merits[:-_PATIENCE], default=np.inf):
            break
        if not (merits[-1] and descent.step(units, 0.0, max(merits[-_MEMORY:]))):
            break
        error, size = descent.merit(units, 0.0), largest(descent.x / units.x)
        if error == 0 or max(error / near, largest(descent.move / units.x)) <= _NEAR * size:
            rest = Start(descent.x, descent.f, steps or -1)
            then = partial(semismooth, problem, rest, near=near / _NEARER)
            if near < _NEAR:
                break
            return Outcome(descent.x, descent.f, status=None, is_rough=True, then=then)
    return Outcome(descent.x, descent.f, is_rough=True)


def _still_serve(units: Units, jacobian: Matrix) -> bool:
    sizes = terms(jacobian, units.x) / units.f
    if largest(np.log(sizes)) < _DRIFT:
        return True
    return largest(np.log(sizes[sizes > 0])) < _DRIFT  # an empty row says nothing
