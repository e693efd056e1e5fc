"""Walk along the points at which F is as good as 0, to see how they end."""

import numpy as np

from hompack_py._core import Factors, largest
from hompack_py._core.types import Vector
from hompack_py._linear.factors import across
from hompack_py._linear.matrices import terms, times, transposed
from hompack_py._problem.problem import Problem
from hompack_py._verdict.edges import FAR, Edge
from hompack_py._verdict.rounding import rounding_of

DAMPING = 1e-10  #: slopes below its square root count as 0
LEVEL = 1e-12  #: F is as good as 0 below this share of its terms
_PAST = 2.0  # times the start's size: how much further from the start than x a walk must get
_WANDERING = 5.0  # a walk this many times longer than its reach is on a closed curve
_MOST_STEPS, _MOST_JACOBIANS = 60, 6


class ZeroSet:
    """That through a point, where F's terms have these sizes. Distances are relative to x."""

    def __init__(self, problem: Problem, x: Vector, sizes: Vector, models: list[Factors]) -> None:
        # An unknown that happens to be small would make a long way of its every wiggle.
        effects = terms(transposed(models[-1].matrix), 1 / sizes) * (scale := problem.scale(x))
        # One that F does not feel at all may have faded, and a wider scale would hide how.
        widening = np.where(effects > LEVEL, np.clip(np.median(effects) / effects, 1, 1e3), 1)
        problem = problem.with_scale(np.where(widening > 1, widening * scale, problem.typical))
        self._problem, self._x, self._sizes = problem, x, sizes
        self._level = np.maximum(4 * rounding_of(problem, sizes), LEVEL * sizes)
        self._factors = models[0]  # the corrector's last
        self._has_moved = False
        self.has_edge = False  #: whether a walk has ended where F rises like a power

    def reaches(self, direction: Vector, distance: float, is_straight: bool) -> bool:
        """If it `is_straight`, that shows with no new Jacobian."""
        if largest(self._level / self._sizes) > distance**4:
            return False  # noise would hide the rise of a multiple root
        kept = self._factors if is_straight else None
        scale = self._problem.scale(self._x)
        ends = (self._step(self._x, sign * direction, distance, kept) for sign in (1, -1))
        return any(h <= 1 and largest((x - self._x) / scale) > distance / 2 for x, h in ends)

    def is_true_along(self, direction: Vector) -> bool | None:
        """Whether it goes on past the start, closes, or ends as roots do. None if it is lost."""
        problem, x, length, reach = self._problem, self._x, 0.0, 0.0
        direction = direction / largest(direction / problem.scale(x))

        def from_start(point: Vector, scale: Vector) -> float:
            return largest((point - problem.x0) / scale)

        radius = from_start(x, problem.typical) + _PAST
        step = shortest = 0.01 * min(from_start(x, problem.scale(x)) or 1.0, 1.0)
        for _ in range(_MOST_STEPS):
            point, height = self._step(x, direction, step)
            if np.isnan(height) and step > shortest / 16:
                step /= 4  # it may only have missed a bend
            elif height > 1 and step > shortest:
                step /= 4
            elif not height <= 1:
                return self._ends_as_roots_do(x, direction, step)
            else:
                scale = problem.scale(point)
                move = largest((point - x) / scale)
                # A correction that is longer than the step is only noise.
                if largest((point - x - step * direction) / scale) <= 1.5 * step:
                    direction = (point - x) / move
                x, length = point, length + move
                reach = max(reach, largest((x - self._x) / scale))
                if from_start(x, problem.typical) > radius or length > _WANDERING * max(
                    reach, 0.05
                ):
                    return True
                # F may show itself only near the start, so that must not be stepped over.
                step = min(3 * step, 0.6, max(from_start(x, scale) / 2, shortest))
        return False

    def _ends_as_roots_do(self, x: Vector, direction: Vector, step: float) -> bool | None:
        if not self._problem.box.contains(x + step * direction):
            return True

        # Differences would straddle a kink at the edge, so factors from beyond it serve nearby.
        outside, problem = self._factors, self._problem

        def profile(distance: float) -> tuple[Vector, float]:
            point, height = self._step(
                x, direction, distance, outside if abs(distance) <= step else None
            )
            return (point - x) / problem.scale(x), height

        edge = Edge.within(step, profile, 1.0)
        if np.isnan(edge.foot):  # the domain may end it
            return problem.value(x + edge.distance * direction) is None or None
        if not (is_power := edge.rises_like_a_power(profile)):
            return is_power
        # The side of a multiple root is a power too, but it soon rises behind as well.
        self.has_edge = (
            largest((x - problem.x0) / problem.typical) <= FAR
            and profile(edge.distance - 4 * edge.width)[1] <= 1
            and not self._step(x, direction, edge.distance + edge.width)[1] <= 1
        )
        return self.has_edge or None

    def _step(
        self, origin: Vector, direction: Vector, step: float, kept: Factors | None = None
    ) -> tuple[Vector, float]:
        """The least residual across the way, a step along it, by Gauss-Newton.

        Gives the point, and its height: up to 1 on the zero set, and NaN if it was not found.
        """
        problem, scale = self._problem, self._problem.scale(origin)
        x = guess = origin + step * direction
        if (f := problem.value(x)) is None:
            return x, np.nan
        if kept is not None:
            while (value := problem.value(trial := x - kept.solve(f))) is not None:
                if not self._height(value, scale) < 0.5 * self._height(f, scale) > 0.01:
                    break
                x, f = trial, value
            return x, self._height(f, scale)
        factors, height, jacobians, is_fresh = None, self._height(f, scale), 0, False
        if height > 1:
            factors = across(self._factors.matrix, direction, scale, self._sizes, DAMPING)
        while height > 1:
            if factors is None:
                if (jacobians := jacobians + 1) > _MOST_JACOBIANS:
                    return x, np.nan
                factors = across(problem.jacobian(x, f), direction, scale, self._sizes, DAMPING)
                if factors is None:
                    return x, np.nan
                self._factors, self._has_moved, is_fresh = factors, True, True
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
        is_beside = largest((x - guess) / scale) <= max(1.5 * abs(step), 1e-3)
        return x, height if is_beside else np.nan

    def _height(self, f: Vector, scale: Vector) -> float:
        # Terms can grow on the way, as they do down a ray of prices towards 0.
        sizes = self._factors.terms(scale) if self._has_moved else 0.0
        return largest(f / np.maximum(self._level, LEVEL * sizes))
