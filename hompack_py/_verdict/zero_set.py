"""Walk along the points at which F is as good as 0, to see how they end."""

from dataclasses import replace

import numpy as np

from hompack_py._core import Factors, largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.factors import across
from hompack_py._linear.matrices import terms, times, transposed
from hompack_py._problem.problem import Problem
from hompack_py._verdict.edges import Edge
from hompack_py._verdict.rounding import rounding_of

DAMPING = 1e-10  #: slopes below its square root count as 0
LEVEL = 1e-12  #: F is as good as 0 below this share of its terms
_PAST = 2.0  # times the start's size: how much further from the start than x a walk must get
_WANDERING = 5.0  # a walk this many times longer than its reach is on a closed curve
_MOST_STEPS, _MOST_JACOBIANS = 60, 6


class ZeroSet:
    """That through a point, where F's terms have these sizes. Distances are relative to x."""

    def __init__(self, problem: Problem, x: Vector, sizes: Vector, jacobian: Matrix) -> None:
        # An unknown that happens to be small would make a long way of its every wiggle.
        effects = terms(transposed(jacobian), 1 / sizes) * (scale := problem.scale(x))
        widening = np.where(effects > 0, np.clip(np.median(effects) / effects, 1, 30), 1)
        problem = replace(
            problem, typical=np.where(widening > 1, widening * scale, problem.typical)
        )
        self._problem, self._x, self._sizes = problem, x, sizes
        self._level = np.maximum(4 * rounding_of(problem, sizes), LEVEL * sizes)
        self._factors: Factors | None = None  # the corrector's last

    def reaches(self, way: Vector, distance: float) -> bool:
        return any(self._step(self._x, sign * way, distance)[1] <= 1 for sign in (1, -1))

    def is_true_along(self, way: Vector) -> bool | None:
        """Whether it goes on past the start, closes, or ends as roots do. None if it is lost."""
        problem, x, length, reach = self._problem, self._x, 0.0, 0.0
        way = way / largest(way / problem.scale(x))

        def from_start(point: Vector, scale: Vector) -> float:
            return largest((point - problem.x0) / scale)

        radius = from_start(x, problem.typical) + _PAST
        step = shortest = 0.01 * min(from_start(x, problem.scale(x)) or 1.0, 1.0)
        for _ in range(_MOST_STEPS):
            point, height = self._step(x, way, step)
            if np.isnan(height) and step > shortest / 16:
                step /= 4  # it may only have missed a bend
            elif not height <= 1:
                return self._ends_as_roots_do(x, way, step)
            else:
                scale = problem.scale(point)
                move = largest((point - x) / scale)
                if largest((point - x - step * way) / scale) <= step / 2:  # or it might turn round
                    way = (point - x) / move
                x, length = point, length + move
                reach = max(reach, largest((x - self._x) / scale))
                if from_start(x, problem.typical) > radius or length > _WANDERING * max(
                    reach, 0.05
                ):
                    return True
                # F may show itself only near the start, so that must not be stepped over.
                step = min(3 * step, 0.6, max(from_start(x, scale) / 2, shortest))
        return False

    def _ends_as_roots_do(self, x: Vector, way: Vector, step: float) -> bool | None:
        if self._problem.value(x + step * way) is None:
            return True  # the domain ends it

        def profile(distance: float) -> tuple[Vector, float]:
            point, height = self._step(x, way, distance)
            return (point - x) / self._problem.scale(x), height

        edge = Edge.within(step, profile, 1.0)
        if not (is_power := edge.rises_like_a_power(profile)):
            return is_power
        # The side of a multiple root is a power too, but it soon rises behind as well.
        return profile(edge.distance - 4 * edge.width)[1] <= 1 or None

    def _step(self, origin: Vector, way: Vector, step: float) -> tuple[Vector, float]:
        """The least residual across the way, a step along it, by Gauss-Newton.

        Gives the point, and its height: up to 1 on the zero set, and NaN if it was not found.
        """
        problem, scale = self._problem, self._problem.scale(origin)
        x = guess = origin + step * way
        if (f := problem.value(x)) is None:
            return x, np.nan
        factors, height, jacobians, is_fresh = self._factors, self._height(f, scale), 0, False
        while height > 1:
            if factors is None:
                if (jacobians := jacobians + 1) > _MOST_JACOBIANS:
                    return x, np.nan
                factors = across(problem.jacobian(x, f), way, scale, self._sizes, DAMPING)
                if factors is None:
                    return x, np.nan
                self._factors, is_fresh = factors, True
            correction = factors.solve(f)
            if (
                is_fresh
                and self._height(f - times(factors.matrix, correction), scale) > height / 1.1
            ):
                break  # there is no more to gain
            value = problem.value(trial := x - correction)
            lower = np.inf if value is None else self._height(value, scale)
            if value is not None and lower < height:
                x, f = trial, value
            elif is_fresh:
                return x, np.nan
            factors, height, is_fresh = (
                factors if lower < height / 4 else None,
                min(lower, height),
                False,
            )
        is_beside = largest((x - guess) / scale) <= max(abs(step) / 2, 1e-3)
        return x, height if is_beside else np.nan

    def _height(self, f: Vector, scale: Vector) -> float:
        # Terms can grow on the way, as they do down a ray of prices towards 0.
        sizes = self._factors.terms(scale) if self._factors else 0.0
        return largest(f / np.maximum(self._level, LEVEL * sizes))
