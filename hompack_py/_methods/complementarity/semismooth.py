"""Newton's method on the Fischer-Burmeister residual.

See De Luca, Facchinei and Kanzow, Math. Programming 75, 1996.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hompack_py._core import largest
from hompack_py._core.types import Matrix
from hompack_py._linear.matrices import terms
from hompack_py._methods.complementarity.descent import Descent
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units, balanced_units

_DRIFT = 3.4  # in the logarithm of a row's size, after which the units are chosen again
_NEAR = 1e-3  # a step this small, relative to x, is worth handing to a finish


class _LineSearch(NamedTuple):
    memory: int  #: a step need only improve on the worst of this many
    patience: int  #: steps within which the merit must fall by a tenth
    projects: bool


_BRISK, _DOGGED = _LineSearch(3, 6, projects=True), _LineSearch(10, 20, projects=False)


def semismooth(
    problem: Problem, start: Start, *, nonmonotone: bool = False, near: float = _NEAR
) -> Outcome:
    memory, patience, projects = _DOGGED if nonmonotone else _BRISK
    descent, steps = Descent(problem, start.x, start.f, projects=projects), start.steps or 100
    units: Units | None = None
    merits: list[float] = []
    while (steps := steps - 1) >= 0:
        jacobian = descent.linearise()
        # New units make a new merit function, so keep the old ones for as long as they serve.
        if units is None or not _still_serve(units, jacobian):
            units, merits = balanced_units(jacobian), []
        merits.append(descent.merit(units, 0.0))
        if len(merits) > patience and min(merits[-patience:]) > 0.9 * min(merits[:-patience]):
            break
        if not (merits[-1] and descent.step(units, 0.0, max(merits[-memory:]))):
            break
        error, size = descent.merit(units, 0.0), largest(descent.x / units.x)
        if error == 0 or max(error / near, largest(descent.move / units.x)) <= _NEAR * size:
            rest = Start(descent.x, descent.f, steps or -1)
            then = partial(semismooth, problem, rest, nonmonotone=nonmonotone, near=near / 1000)
            if near < _NEAR:
                break
            return Outcome(descent.x, descent.f, status=None, is_rough=True, then=then)
    return Outcome(descent.x, descent.f, is_rough=True)


def _still_serve(units: Units, jacobian: Matrix) -> bool:
    sizes = terms(jacobian, units.x) / units.f
    if largest(np.log(sizes)) < _DRIFT:
        return True
    return largest(np.log(sizes[sizes > 0])) < _DRIFT  # an empty row says nothing
