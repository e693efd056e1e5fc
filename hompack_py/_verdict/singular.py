"""With a singular Jacobian and a residual at noise level, follow the valley's floor both ways.

A floor that soon rises is an isolated root, and one that stays level is a line of roots. Wherever
it rises, `edges` must find the rise to be a root's.
"""

from typing import Self

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._calling import memory
from hompack_py._core import Factors, generic_vector, largest
from hompack_py._core.types import EPS, Matrix, Vector
from hompack_py._linear.factors import least_squares
from hompack_py._linear.matrices import is_dense, positive_or_typical, terms, times
from hompack_py._problem.problem import Problem
from hompack_py._verdict import edges
from hompack_py._verdict.floor import DAMPING, ISOLATED, LEVEL, SHORT_STEP, Floor
from hompack_py._verdict.rounding import is_only_noise, meets_tol, noise_at

_ASIDE = 0.01  # relative to x: this far off, a multiple root is regular, and a fade is not
_FIRST_STEP, _LONGEST_STEP = 1e-9, 0.4
_GLANCE, _STEEP = 1e-4, 1e3  # a floor this high, this near on both sides, needs no walk
_CALMER = 1e3  # a point with this many times less rounding is the one to judge
_NEAR = 3.0  # a point within this many times the start's size of the start has not run off
_WANDERING = 6.0  # a walk this many times longer than its reach is on a bounded floor
_MOST_STEPS = 250


class Valley:
    """The surroundings of a point whose residual is at noise level."""

    @classmethod
    def through(cls, problem: Problem, x: Vector, f: Vector, jacobian: Matrix) -> Self | None:
        if not is_only_noise(problem, x, f, jacobian):
            return None
        if is_dense(jacobian):
            memory.require_dense_memory(x.size, memory.VALLEY)
        valley = cls(problem, x, jacobian)
        return valley if meets_tol(problem, f, valley._sizes) else None

    def __init__(self, problem: Problem, x: Vector, jacobian: Matrix) -> None:
        self._problem, self._x, self._scale = problem, x, problem.scale(x)
        self._jacobians, sizes = [jacobian], terms(jacobian, self._scale)
        # Moving along a valley can upset the forces on the bounds, so it needs more cause.
        self._calmer = _CALMER**2 if problem.complementary else _CALMER
        self._sides: list[Vector] = []
        for sign in () if problem.linear else (1, -1):
            aside = problem.box.reflect(x + sign * _ASIDE * self._scale * generic_vector(x.size))
            if (f := problem.value(aside)) is not None:
                self._sides.append(np.abs(f))
                if len(self._jacobians) == 1:
                    self._jacobians.append(problem.jacobian(aside, f))
                    sizes = np.maximum(sizes, terms(self._jacobians[1], self._scale))
        self._sizes = positive_or_typical(sizes)
        self._floor = Floor(problem, x, self._sizes)
        self._models = [self._model(matrix) for matrix in self._jacobians]

    def _model(self, matrix: Matrix) -> Factors | None:
        return least_squares(matrix, self._scale, self._sizes, DAMPING)

    def _along(self, move: Vector, which: int = 0) -> Vector:
        """The part of a move that a Jacobian does not feel."""
        model = self._models[which]
        return move if model is None else move - model.solve(times(model.matrix, move))

    def nearer_point(self) -> Vector | None:
        """The point of the valley nearest to the start, if rounding is far less there."""
        problem, jacobian = self._problem, self._jacobians[0]
        nearer = self._x + self._along(problem.x0 - self._x)
        here, there = terms(jacobian, self._scale), terms(jacobian, problem.scale(nearer))
        is_calmer = self._calmer * there < here
        # The scale of a start at 0 is a guess, but the residual there shows F's terms.
        shown = np.abs(problem.f0) + terms(jacobian, nearer)
        is_calmer |= (problem.f0 != 0) & (self._calmer * shown < terms(jacobian, self._x))
        return problem.box.clip(nearer) if is_calmer.any() or self._is_far_beyond(nearer) else None

    def bound_error(self) -> Vector | None:
        """Each entry's error, which is infinite along a line of roots, or None for a fade."""
        problem, x, scale = self._problem, self._x, self._scale
        if self._sides:
            flat = np.min(self._sides, axis=0) <= 100 * noise_at(
                problem, terms(self._jacobians[0], x)
            )
            if flat.any() and not edges.is_true_plateau(problem, x, 1.0 * flat, either=True):
                problem.function.has_faded = True
                return None

        way = problem.x0 - x + 0.01 * scale * generic_vector(x.size, 1)
        for which in (0, -1, 0, 0):
            way = self._along(way, which)
            way = way / largest(way / scale) if way.any() else scale
        line = np.where(np.abs(way) > DAMPING**0.5 * scale, np.inf, LEVEL * scale)
        if problem.linear:
            return line
        if self._is_near(x):  # most multiple roots show at once
            rise = np.min([self._floor.step(x, sign * way, _GLANCE, 1)[1] for sign in (1, -1)])
            if rise >= _STEEP:
                return scale * float(2 * _GLANCE * rise ** (-1 / 4))
        length, is_true = self._walk(way)
        if is_true is not None and (is_true or length < ISOLATED):
            back, is_true_back = self._walk(-way)
            # Where it rises soon on both sides, the shape matters only if the solve has run off.
            is_isolated = length + back < ISOLATED and is_true_back is not None
            if not self._is_near(x) and self._sinks_again(way, {1: length, -1: back}):
                is_true = False
            if (is_true and is_true_back) or (is_isolated and self._is_near(x)):
                return (2 * max(length, back) + EPS) * scale if is_isolated else line
            is_true = is_true and is_true_back
        problem.function.has_faded |= is_true is False or not self._is_near(x)
        return None

    def _sinks_again(self, way: Vector, lengths: dict[int, float]) -> bool:
        """A short step along one valley may have climbed the side of another, which has faded."""
        short = {sign: length for sign, length in lengths.items() if length < ISOLATED}
        heights = (self._floor.step(self._x, sign * way, ISOLATED, 40)[1] for sign in short)
        return any(height * max(short.values()) < ISOLATED for height in heights)

    def _is_far_beyond(self, x: Vector) -> bool:
        """Whether the point being judged is so much further out that its rounding hides more."""
        typical = self._problem.typical
        return largest(self._scale / typical) > self._calmer * largest(
            self._problem.scale(x) / typical
        )

    def _is_near(self, x: Vector) -> bool:
        return largest((x - self._problem.x0) / self._problem.typical) <= _NEAR

    def _walk(self, way: Vector) -> tuple[float, bool | None]:
        """How far the floor stays level, and whether it ends as roots do, if that shows."""
        problem, x, step, length = self._problem, self._x, _FIRST_STEP, 0.0
        nearest, idle, furthest = x, 0, DAMPING**0.5 * self._scale
        first_way = heading = way

        def apart(u: Vector, v: Vector) -> float:
            return float(dnrm2((u - v) / problem.typical))

        for _ in range(_MOST_STEPS):
            point, height = self._floor.step(x, way, step)
            if not height <= 1:
                if step <= max(SHORT_STEP / largest(way / problem.typical), _FIRST_STEP):
                    length, is_true = self._edge(x, way, step, length)
                    # A floor that is lost only on its way off from the start has shown enough.
                    has_passed = length > ISOLATED and idle > 1 and self._is_near(nearest)
                    return length, True if is_true is None and has_passed else is_true
                step /= 4  # it may only have missed a bend
                continue
            move = largest((point - x) / problem.scale(point))
            x, way, length = point, (point - x) / move, length + move
            if move > _ASIDE:  # short steps mend the way, and at an edge they can reverse it
                if (way / self._scale) @ (heading / self._scale) < 0:
                    return length, None
                heading = way
            step = min((2 if step > SHORT_STEP else 32) * step, _LONGEST_STEP)
            if length > ISOLATED and problem.function.has_faded and not self._is_near(self._x):
                break
            if apart(x, problem.x0) < apart(nearest, problem.x0):
                nearest, idle = x, 0
                if self._is_far_beyond(x):
                    break
            idle, furthest = idle + 1, np.maximum(furthest, np.abs(x - self._x))
            # Go on past the start, and the origin, unless the floor does not reach so far.
            is_past = apart(x, nearest) > apart(nearest, problem.x0) + _NEAR * x.size**0.5
            is_bounded = length > max(ISOLATED, _WANDERING * largest(furthest / self._scale))
            if is_past or (is_bounded and self._is_near(nearest)):
                return np.inf, True
            if length > ISOLATED and largest((x - self._x) / furthest) < 0.25:
                # The floor is a loop, or else the walk has turned round at a sharp bend.
                return np.inf, bool((way / furthest) @ (first_way / furthest) > 0) or None
        return np.inf, False

    def _edge(
        self, x: Vector, way: Vector, step: float, length: float
    ) -> tuple[float, bool | None]:
        def profile(distance: float) -> tuple[Vector, float]:
            point, height = self._floor.step(x, way, distance)
            return (point - x) / self._problem.scale(x), height

        edge = edges.Edge.within(step, profile, 1.0)
        if np.isnan(edge.foot):  # the domain may end a line, but a lost floor proves nothing
            return length + step, self._problem.value(x + step * way) is None or None
        return length + edge.distance, edges.rises_like_a_root(profile, edge)
