"""Remember where F only tends to 0, so that no method runs down the same slope twice."""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._calling.watch import Repeat
from hompack_py._core.types import Vector
from hompack_py._problem.problem import Problem

_LOW = 1e-3  # a residual this far below that at the start may be on its way to 0
_ALIGNED = 0.8  # the cosine above which two ways from the start are one
_RUN_OFF = 5.0  # times the start's size
_STRIDES = 3  # steps in a row that lead further out, and do not shrink as they would near a root


class Decays:
    """Those of a search, as directions from the start in the user's own variables."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._ways = problem, list[Vector]()
        self._distance = self._stride = self._strides = 0.0

    def __bool__(self) -> bool:
        return bool(self._ways)

    def note(self, x: Vector, is_certain: bool) -> None:
        """Of a point that is no root. Unless the verdict has seen F decay, x must have run off."""
        offset = self._offset(x)
        # The methods for complementarity often stop short of a solution that is merely large.
        far = _RUN_OFF**6 if self._problem.complementary else _RUN_OFF
        if offset.any() and not self._problem.linear and (is_certain or np.abs(offset).max() > far):
            self._ways.append(offset / dnrm2(offset))
            self._problem.watch.guard = self._guard

    def is_low(self, residual: float) -> bool:
        return residual <= _LOW * self._problem.residual(self._problem.x0, self._problem.f0)

    def __contains__(self, x: Vector) -> bool:
        offset = self._offset(x)
        return any(way @ offset > _ALIGNED * dnrm2(offset) for way in self._ways)

    def _guard(self, x: Vector) -> None:
        distance, before = dnrm2(self._offset(x)), self._stride
        self._distance, self._stride = distance, distance - self._distance
        is_striding = self._stride > max(0.75 * before, 1e-3 * distance)
        if not (is_striding and self.is_low(self._problem.function.last_residual) and x in self):
            self._strides = 0
        elif (strides := self._strides + 1) < _STRIDES:
            self._strides = strides
        else:
            self._strides = 0
            raise Repeat

    def _offset(self, x: Vector) -> Vector:
        return (x - self._problem.x0) / self._problem.typical
