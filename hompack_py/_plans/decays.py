"""Remember where F only tends to a limit, so that no search runs down or judges one decay twice."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._calling.watch import Repeat
from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._problem.problem import Problem

# Shares of the residual at the start: one that is on its way to 0, and one that is as good as 0.
_LOW, _GONE = 1e-3, 1e-7
_ALIGNED = 0.8  # the cosine above which two directions from the start are one
_RUN_OFF = 5.0  # times the start's size
_RUN_FAR = _RUN_OFF**6  # the methods for complementarity often stop short of a large solution
_FALLEN = 0.05  # a decay that has come down to this share of the first residual sets its own level
_APART = 1e-3  # relative to x: points nearer than this are one
_STRIDES = 3  # steps in a row that lead further out, and do not shrink as they would near a root
_STEADY = 0.75  # of the stride before: steps towards a root of order under 4 shrink by more


class _Decay(NamedTuple):
    x: Vector
    direction: Vector  #: from the start, of length 1
    is_certain: bool  #: the verdict has seen it
    is_gone: bool  #: F is as good as 0 there


class Decays:
    """Those of a search. Points are in the user's own variables, after any parameter."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known: list[_Decay] = []
        self._distance = self._stride = self._strides = self._low = 0.0

    def __bool__(self) -> bool:
        return bool(self._known)

    def __contains__(self, x: Vector) -> bool:
        return bool(self._towards(x))

    def note(self, x: Vector, residual: float, is_certain: bool) -> None:
        """Of a point that is no root. Unless the verdict has seen F decay, x must have run off."""
        problem, offset, x = self._problem, self._offset(x), self._unknowns(x)
        is_far = np.abs(offset) > (_RUN_FAR if problem.complementary else _RUN_OFF)
        if problem.linear or not (is_far.any() or (is_certain and offset.any())):
            return
        first = problem.residual(problem.x0, problem.f0)
        if not (is_gone := is_certain or residual <= _GONE * first):
            further = problem.box.clip(x + is_far * (x - problem.x0))
            if (f := problem.value(further)) is None or problem.residual(further, f) > 2 * residual:
                return
        self._known.append(_Decay(x, offset / dnrm2(offset), is_certain, is_gone))
        self._low = max(self._low, _LOW * first, 2 * residual * (residual < _FALLEN * first))
        problem.watch.guard = self._guard

    def explain(self, x: Vector) -> bool:
        """Runs down a decay end far apart. Where two meet, there may be a multiple root."""
        x = self._unknowns(x)
        known, scale = [d for d in self._towards(x) if d.is_gone], self._problem.scale(x)
        return bool(known) and all(
            d.is_certain or largest((x - d.x) / scale) > _APART for d in known
        )

    def _towards(self, x: Vector) -> list[_Decay]:
        offset = self._offset(x)
        return [
            decay for decay in self._known if decay.direction @ offset > _ALIGNED * dnrm2(offset)
        ]

    def _guard(self, x: Vector) -> None:
        distance, before = dnrm2(self._offset(x)), self._stride
        self._distance, self._stride = distance, distance - self._distance
        is_striding = self._stride > max(_STEADY * before, _APART * distance)
        is_down = is_striding and self._problem.function.last_residual <= self._low and x in self
        self._strides = self._strides + 1 if is_down else 0
        if self._strides == _STRIDES:
            self._strides = 0
            raise Repeat

    def _offset(self, x: Vector) -> Vector:
        return (self._unknowns(x) - self._problem.x0) / self._problem.typical

    def _unknowns(self, x: Vector) -> Vector:
        return x[x.size - self._problem.x0.size :]
