"""Find a valley's floor: the least residual across the valley, a step along it from some point."""

import numpy as np

from hompack_py._core import Factors, largest, native
from hompack_py._core.layout import FINISHED
from hompack_py._core.types import Vector
from hompack_py._linear.factors import across
from hompack_py._linear.matrices import times
from hompack_py._problem.problem import Problem
from hompack_py._verdict.rounding import noise_at

DAMPING = 1e-10  # slopes below its square root count as 0
LEVEL = 1e-12  # the floor is level below this share of F's terms, or 100 times the noise
SHORT_STEP = 1e-3  # relative to x: it misses no bend
ISOLATED = 0.05  # a floor that is level for longer than this, relative to x, is a line


class Floor:
    """That of the valley through a point, where F's terms have these sizes."""

    def __init__(self, problem: Problem, centre: Vector, sizes: Vector) -> None:
        self._problem, self._centre, self._sizes = problem, centre, sizes
        self._level = np.maximum(100 * noise_at(problem, sizes), LEVEL * sizes)
        self._factors: Factors | None = None  # the corrector's last

    def step(
        self, origin: Vector, way: Vector, step: float, jacobians: int = 8
    ) -> tuple[Vector, float]:
        """The point, and its height, which is up to 1 where it is level and NaN if it is lost."""
        problem, point = self._problem, origin + step * way
        if (f := problem.value(point)) is None:
            return point, np.nan
        if point.size == 1 or largest(f / self._level) <= 0.01:
            return point, largest(f / self._level)
        scale = problem.scale(origin)
        x, height, is_least = self._correct(point, f, way, scale, jacobians)
        # Beside a multiple root the corrector is slow and goes far. Further off, that is a loss.
        room = step / 2 if step > 10 * SHORT_STEP else 4 * step  # a short step mends the way
        is_sound = is_least and largest((x - point) / scale) <= room
        is_beside = largest((point - self._centre) / problem.scale(self._centre)) <= ISOLATED
        return x, height if is_sound or is_beside else np.nan

    def _correct(
        self, point: Vector, f_point: Vector, way: Vector, scale: Vector, jacobians: int
    ) -> tuple[Vector, float, bool]:
        """Descend at right angles to the way. Gives x, its height, and whether none is lower."""
        problem = self._problem

        def linearise(x: Vector, f: Vector, _: Vector) -> Factors | None:
            return across(problem.jacobian(x, f), way, scale, self._sizes, DAMPING)

        for factors in dict.fromkeys((self._factors, None)):
            x, f, self._factors, ending = native.iterate(
                problem, point, f_point, scale, LEVEL / 100, linearise, factors, jacobians
            )
            if (height := self._height(f, scale)) <= 1:
                break
        if height <= 1 or ending == FINISHED or (model := self._factors) is None:
            return x, height, height <= 1 or ending == FINISHED

        # Stuck in a weak direction, it may have left a residual in the strong ones.
        strong = across(model.matrix, way, scale, self._sizes, DAMPING**0.5)
        f_lower = None if strong is None else problem.value(lower := x - strong.solve(f))
        if f_lower is not None and self._height(f_lower, scale) < height:
            x, f, height = lower, f_lower, self._height(f_lower, scale)
        # At a kink it never settles, but its model shows how little there is to gain.
        left = f - times(model.matrix, model.solve(f))
        return x, height, height <= 1 or self._height(left, scale) > height / 2

    def _height(self, f: Vector, scale: Vector) -> float:
        # Terms can grow on the way, as they do down a ray of prices towards 0.
        sizes = self._factors.terms(scale) if self._factors else 0.0
        return largest(f / np.maximum(self._level, LEVEL * sizes))
