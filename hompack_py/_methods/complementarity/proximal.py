"""Put some unknowns exactly on their bounds, and solve for the rest by proximal steps.

This is Newton's method on the natural residual, with a slight pull towards the last point. The pull
makes the equations regular where solutions are not isolated, and it vanishes as the steps do
(Rockafellar, SIAM J. Control Optim. 14, 1976). All its matrices have the Jacobian's pattern.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest, native
from hompack_py._core.types import Mask, Vector
from hompack_py._linear.kept import SLIGHTEST
from hompack_py._linear.matrices import times
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.linearisation import SOLVED, FreeFactors, Linearisation, linearisation
from hompack_py._problem.problem import Problem

_STEPS = 30
_PATIENCE = 2  # steps that may cut neither the residual nor the changes to the active set
_PROGRESS = 0.7  # the share to which a step must cut one of those
_CHORD = 0.1  # the same, for a step with old factors
_WILD = 1e3  # times x's size: so long a step has run down the null space of the wrong equations
_HALVINGS = 8


def proximal(problem: Problem, start: Start) -> Outcome:
    """It gives a point only if no step would improve it, since the verdict on others is dear."""
    model = linearisation(problem, start.x, start.f)
    if model.is_solved(start.x, start.f, SOLVED):
        is_held = problem.box.holds(start.x, start.f)
        return Outcome(start.x, start.f, None if is_held.all() else FreeFactors(model, is_held))
    at = _Iterate(problem, start.x, start.f)
    least, fewest, patience = at.error, start.x.size, _PATIENCE
    for _ in range(start.steps or _STEPS):
        factors = FreeFactors(linearisation(problem, at.x, at.f), at.is_held)
        while True:
            before, origin = at.error, at.x
            if not at.advance(factors):
                return Outcome()
            changes = int(np.count_nonzero(at.is_held != factors.is_held))
            # The steps may settle first, if F has more noise than its Jacobian shows.
            move = largest((at.x - origin) / problem.scale(at.x))
            is_solved = factors.model.is_solved(at.x, at.f, SOLVED)
            if is_solved and _hides_soft_modes(factors, at.x, at.f):
                return _without_the_pull(problem, at, factors.model)
            if is_solved or (not changes and move <= problem.accuracy):
                return Outcome(at.x, at.f, factors)
            if changes or not at.error < _CHORD * before:
                break
        if not changes and _hides_soft_modes(factors, at.x, at.f):
            return _without_the_pull(problem, at, factors.model)
        patience -= not (at.error < _PROGRESS * least or 0 < changes < _PROGRESS * fewest)
        least, fewest = min(least, at.error), min(fewest, changes or fewest)
        if patience < 0:
            break
    return Outcome()


def _hides_soft_modes(factors: FreeFactors, x: Vector, f: Vector) -> bool:
    """Those of a stiff structure leave hardly any residual, and the pull all but stops them."""
    model = factors.model
    return model.seems_definite and model.predicts(x, f) and bool(factors.loose(x).any())


def _without_the_pull(problem: Problem, at: "_Iterate", model: Linearisation) -> Outcome:
    """Go on while the steps shrink, since the residual has ceased to show the error."""
    x, f, units, is_free = at.x, at.f, model.units, ~at.is_held
    exact, last = FreeFactors(model, at.is_held, slightest=True).whole, np.inf
    outcome = Outcome(x, f) if model.is_solved(x, f, SOLVED) else Outcome()
    for _ in range(_STEPS):
        step = is_free * exact.solve(is_free * f)
        length, again = largest(step / units.x), exact.solve(step * units.f / units.x)
        is_regular = SLIGHTEST * largest(again / units.x) < length / 2  # or it runs down a valley
        if not (is_regular and length < last / 2):
            break
        if (value := problem.value(x := problem.box.clip(x - step))) is None:
            break
        f, last = value, length
        if model.is_solved(x, f, SOLVED):
            outcome = Outcome(x, f)
    return outcome


class _Iterate:
    """A point, with the unknowns to hold next and the bounds to hold them on."""

    is_held: Mask

    def __init__(self, problem: Problem, x: Vector, f: Vector) -> None:
        self._problem, self._model = problem, linearisation(problem, x, f)
        self._units, self.x, self.f = self._model.units, x, f
        self._first_error = self.error = self._error_at(x, f)
        self._guess_held()

    def _error_at(self, x: Vector, f: Vector) -> float:
        return float(dnrm2(self._units.natural_map(self._problem.box, x, f) / self._units.x))

    def _guess_held(self) -> None:
        """As the natural residual asks, but none goes from one bound straight to the other.

        One that f only touches is free, so that a flat region is not released a layer at a time.
        """
        box, model, x, f = self._problem.box, self._model, self.x, self.f
        self._held, free = native.hold(box, x, model.units.natural_map(box, x, f), x)
        is_released = (self._held != x) | (np.abs(f) <= model.rounding(x, SOLVED))
        self.is_held = ~(is_released & (box.active_mask(x) != 0))
        self.is_held[free] = False

    def advance(self, factors: FreeFactors) -> bool:
        """Take a step that is no worse than the start. Only curvature may shorten it."""
        problem, x, unit = self._problem, self.x, self._units.x
        box, self._model = problem.box, factors.model
        step = factors.whole.solve(np.where(self.is_held, x - self._held, self.f))
        if not largest(step / unit) <= _WILD * max(largest(x / unit), 1):
            return False
        target = np.where(self.is_held, self._held, x - step)
        for halvings in range(_HALVINGS):
            point = box.clip(x + 0.5**halvings * (target - x) if halvings else target)
            if (f := problem.value(point)) is None:
                continue
            if (error := self._error_at(point, f)) < self._first_error:
                break
            self._model.has_missed |= not self._model.predicts(point, f)
            if not self._error_at(point, f - self._model.miss(point, f)) < error / 2:
                return False
        else:
            return False
        self.x, self.f, self.error = point, f, error
        problem.step(point)
        if halvings:
            self._guess_held()
        else:  # as in block pivoting, only a clear breach of a sign or a bound changes the set
            force = f + times(self._model.jacobian, target - point)
            is_tied = np.abs(force) <= self._model.rounding(point, SOLVED)
            is_pressed = box.holds(point, force) | is_tied
            self._held, self.is_held = point, np.where(self.is_held, is_pressed, point != target)
        return True
