"""Spare differences along a curve, where each step's corrections stay close to its prediction."""

import numpy as np

from hompack_py._core import largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._derivatives.probed import Probed

_CLOSE = 0.3  # a point this near the last estimate, against the move before that, is a correction
_MOST_UPDATES = 3  # a corrector that needs more has too poor a Jacobian


class Updated:
    """A problem with a dense Jacobian, which Broyden's formula updates between predictions."""

    def __init__(self, problem: Probed, x: Vector, f: Vector) -> None:
        self.value, self._problem = problem.value, problem
        self._anchor, self._stride, self._updates = x, 0.0, 0
        self._x, self._f, self._matrix = x, f, np.zeros(0)

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        scale = self._problem.scale(x)
        distance, step = largest((x - self._anchor) / scale), (x - self._x) / scale
        self._updates += 1
        if self._updates > _MOST_UPDATES or not distance < _CLOSE * self._stride:
            self._anchor, self._stride, self._updates = x, distance, 0
            self._matrix = np.asarray(self._problem.jacobian(x, f))
        elif (length := step @ step) > self._problem.precision:
            miss = f - self._f - self._matrix @ (x - self._x)
            self._matrix += np.outer(miss, step / scale / length)
        self._x, self._f = x, f
        return self._matrix.copy()
