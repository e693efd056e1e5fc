"""Finish at a degenerate solution, where some unknowns and their f vanish together.

A square system asks for one of the two, leaves the other to chance, and magnifies its rounding.
Here both are asked for, in least squares, wherever either has taken the wrong sign. Each round so
moves to a smaller face of the solutions.
"""

import numpy as np

from hompack_py._core import largest
from hompack_py._core.types import Mask, Vector
from hompack_py._linear.kept import REGULARISATION, KeptAnalysis
from hompack_py._linear.matrices import skew_embedding, times
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.linearisation import SOLVED, Linearisation, linearisation
from hompack_py._problem.problem import Problem

_NEAR = 1e-8  # a residual, relative to x, above which more interior steps are the cheaper
_DOUBTFUL = 10.0  # times the residual: x and f that are both within it may both be 0
_FACES = 12
_FINER = (1e-10, 1e-12)  # dampings, for what the first hides; they are stable only with pivoting


def onto_face(problem: Problem, start: Start) -> Outcome:
    box, x, model = problem.box, start.x, linearisation(problem, start.x, start.f)
    units = model.units
    move = start.f * units.x / units.f
    error = largest(box.natural_map(x, move) / units.x)
    if not error <= _NEAR * largest(x / units.x):
        return Outcome()
    aim = x - move
    nearest = np.where(aim - box.lower < box.upper - aim, box.lower, box.upper)
    is_pressed = box.clip(aim) != aim
    is_doubtful = np.abs(x - nearest) + np.abs(move) < _DOUBTFUL * error * units.x
    is_held, is_zero = is_pressed | is_doubtful, ~is_pressed | is_doubtful
    if (f := problem.value(x := np.where(is_held, nearest, x))) is None:
        return Outcome()

    system, dampings = _LeastSquares(model), [REGULARISATION, *_FINER]
    for _ in range(_FACES):
        system.choose(is_held, is_zero, dampings[0])
        left = largest(f * is_zero / units.f)
        while True:
            target = x - system.step(f)
            if not largest(target) < np.inf or (f := problem.value(x := box.clip(target))) is None:
                return Outcome()
            problem.step(x)
            if model.is_solved(x, f, SOLVED):
                return Outcome(x, f)
            force = f + times(model.jacobian, target - x)
            before, left = left, largest(force * is_zero / units.f)
            signs_hold = largest(units.natural_map(box, x, f) / units.x) < 10 * left
            if not (signs_hold and left < before / 2):
                break
        if signs_hold:  # no face will do better, unless it is the damping that leaves this much
            if left > dampings.pop(0) * largest(x / units.x) or not dampings:
                break
        elif left > error:
            break
        is_held, is_zero = is_held | (x != target), is_zero | ~box.holds(x, force)
    return Outcome(x, f) if model.is_solved(x, f, 2 * SOLVED) else Outcome()  # for the verdict


class _LeastSquares:
    """On some rows and columns of a Jacobian, with one analysis for all."""

    def __init__(self, model: Linearisation) -> None:
        self._units, size = model.units, 2 * model.x.size
        self._matrix = skew_embedding(model.units.of_matrix(model.jacobian))
        self._analysis = KeptAnalysis(np.zeros(size, bool))
        self._ones = (np.ones(size), np.ones(size))

    def choose(self, is_held: Mask, is_zero: Mask, damping: float) -> None:
        self._used = used = np.append(~is_held, is_zero).astype(np.float64)
        self._factors = self._analysis.factorise(
            self._matrix,
            self._ones,
            1 - used,
            used,
            regularisation=damping,
            accuracy=np.inf,
            pivots=damping < REGULARISATION,
        )

    def step(self, f: Vector) -> Vector:
        both = self._factors.solve(self._used * np.append(0 * f, f / self._units.f))
        return (self._used * both)[: f.size] * self._units.x
