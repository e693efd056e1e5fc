"""With a singular Jacobian and a residual at noise level, follow the valley's floor both ways.

A floor that soon rises is an isolated root, and one that stays level is a line of roots. Wherever
it rises, `edges` must find the rise to be a root's.
"""

from typing import Self

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest, native
from hompack_py._core.layout import FINISHED
from hompack_py._core.types import EPS, Matrix, Vector
from hompack_py._linear import Factors, across, generic_vector, least_squares
from hompack_py._linear.matrices import is_dense, positive_or_typical, terms, times
from hompack_py._problem import Problem, memory
from hompack_py._verdict import edges
from hompack_py._verdict.regular import NOISE_MARGIN, meets_tol, noise_at

_DAMPING = 1e-10  # slopes below its square root count as 0
_LEVEL = 1e-12  # the floor is level below this share of F's terms, or 100 times the noise
_ASIDE = 0.01  # relative to x: this far off, a multiple root is regular, and a fade is not
_FIRST_STEP, _LONGEST_STEP, _SHORT_STEP = 1e-9, 0.4, 1e-3
_ISOLATED = 0.05  # a floor that is level for longer than this, relative to x, is a line
_GLANCE, _STEEP = 1e-4, 1e3  # a floor this high, this near on both sides, needs no walk
_CALMER = 1e3  # a point with this many times less rounding is the one to judge
_NEAR = 3.0  # a point within this many times the start's size of the start has not run off
_WANDERING = 6.0  # a walk this many times longer than its reach is on a bounded floor
_MOST_STEPS = 250


class Valley:
    """The surroundings of a point whose residual is at noise level."""

    @classmethod
    def through(cls, problem: Problem, x: Vector, f: Vector) -> Self | None:
        jacobian = problem.jacobian(x, f)
        noise = noise_at(problem, terms(jacobian, problem.scale(x) if problem.linear else x))
        if (np.abs(f) > 4 * NOISE_MARGIN * noise).any():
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
        self._factors: Factors | None = None  # the corrector's last
        for sign in () if problem.linear else (1, -1):
            aside = problem.box.reflect(x + sign * _ASIDE * self._scale * generic_vector(x.size))
            if (f := problem.value(aside)) is not None:
                self._sides.append(np.abs(f))
                if len(self._jacobians) == 1:
                    self._jacobians.append(problem.jacobian(aside, f))
                    sizes = np.maximum(sizes, terms(self._jacobians[1], self._scale))
        self._sizes = positive_or_typical(sizes)
        self._level = np.maximum(100 * noise_at(problem, self._sizes), _LEVEL * self._sizes)
        self._models = [self._model(matrix) for matrix in self._jacobians]

    def _model(self, matrix: Matrix) -> Factors | None:
        return least_squares(matrix, self._scale, self._sizes, _DAMPING)

    def _along(self, move: Vector, which: int = 0) -> Vector:
        """The part of a move that a Jacobian does not feel."""
        model = self._models[which]
        return move if model is None else move - model.solve(times(model.matrix, move))

    def nearer_point(self) -> Vector | None:
        """The point of the valley nearest to the start, if rounding is far less there."""
        problem, jacobian = self._problem, self._jacobians[0]
        nearer = self._x + self._along(problem.x0 - self._x)
        is_calmer = self._calmer * terms(jacobian, problem.scale(nearer)) < terms(
            jacobian, self._scale
        )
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
        line = np.where(np.abs(way) > _DAMPING**0.5 * scale, np.inf, _LEVEL * scale)
        if problem.linear:
            return line
        if self._is_near(x):  # most multiple roots show at once
            rise = np.min([self._floor(x, sign * way, _GLANCE, 1)[1] for sign in (1, -1)])
            if rise >= _STEEP:
                return scale * float(2 * _GLANCE * rise ** (-1 / 4))
        length, is_true = self._walk(way)
        if is_true is not None and (is_true or length < _ISOLATED):
            back, is_true_back = self._walk(-way)
            # Where it rises soon on both sides, the shape matters only if the solve has run off.
            is_isolated = length + back < _ISOLATED and is_true_back is not None
            if is_isolated and not self._is_near(x) and self._sinks_again(way, max(length, back)):
                is_true = False
            if (is_true and is_true_back) or (is_isolated and self._is_near(x)):
                return (2 * max(length, back) + EPS) * scale if is_isolated else line
            is_true = is_true and is_true_back
        problem.function.has_faded |= is_true is False or not self._is_near(x)
        return None

    def _sinks_again(self, way: Vector, radius: float) -> bool:
        """A short step along one valley may have climbed the side of another, which has faded."""
        heights = (self._floor(self._x, sign * way, _ISOLATED, 40)[1] for sign in (1, -1))
        return any(height < _ISOLATED / radius for height in heights)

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
        nearest, idle, furthest = x, 0, _DAMPING**0.5 * self._scale
        first_way = heading = way

        def apart(u: Vector, v: Vector) -> float:
            return float(dnrm2((u - v) / problem.typical))

        for _ in range(_MOST_STEPS):
            point, height = self._floor(x, way, step)
            if not height <= 1:
                if step <= max(_SHORT_STEP / largest(way / problem.typical), _FIRST_STEP):
                    length, is_true = self._edge(x, way, step, length)
                    # A floor that is lost only on its way off from the start has shown enough.
                    has_passed = length > _ISOLATED and idle > 1 and self._is_near(nearest)
                    return length, True if is_true is None and has_passed else is_true
                step /= 4  # it may only have missed a bend
                continue
            move = largest((point - x) / problem.scale(point))
            x, way, length = point, (point - x) / move, length + move
            if move > _ASIDE:  # short steps mend the way, and at an edge they can reverse it
                if (way / self._scale) @ (heading / self._scale) < 0:
                    return length, None
                heading = way
            step = min((2 if step > _SHORT_STEP else 32) * step, _LONGEST_STEP)
            if length > _ISOLATED and problem.function.has_faded and not self._is_near(self._x):
                break
            if apart(x, problem.x0) < apart(nearest, problem.x0):
                nearest, idle = x, 0
                if self._is_far_beyond(x):
                    break
            idle, furthest = idle + 1, np.maximum(furthest, np.abs(x - self._x))
            # Go on past the start, and the origin, unless the floor does not reach so far.
            is_past = apart(x, nearest) > apart(nearest, problem.x0) + _NEAR * x.size**0.5
            is_bounded = length > max(_ISOLATED, _WANDERING * largest(furthest / self._scale))
            if is_past or (is_bounded and self._is_near(nearest)):
                return np.inf, True
            if length > _ISOLATED and largest((x - self._x) / furthest) < 0.25:
                # The floor is a loop, or else the walk has turned round at a sharp bend.
                return np.inf, bool((way / furthest) @ (first_way / furthest) > 0) or None
        return np.inf, False

    def _edge(
        self, x: Vector, way: Vector, step: float, length: float
    ) -> tuple[float, bool | None]:
        def profile(distance: float) -> tuple[Vector, float]:
            point, height = self._floor(x, way, distance)
            return (point - x) / self._problem.scale(x), height

        edge = edges.Edge.within(step, profile, 1.0)
        if np.isnan(edge.foot):  # the domain may end a line, but a lost floor proves nothing
            return length + step, self._problem.value(x + step * way) is None or None
        return length + edge.distance, edges.rises_like_a_root(profile, edge)

    def _floor(
        self, origin: Vector, way: Vector, step: float, jacobians: int = 8
    ) -> tuple[Vector, float]:
        """Step, and correct at right angles. Gives the point and its height, or NaN if lost."""
        problem, point = self._problem, origin + step * way
        if (f := problem.value(point)) is None:
            return point, np.nan
        if point.size == 1 or largest(f / self._level) <= 0.01:
            return point, largest(f / self._level)
        scale = problem.scale(origin)

        def linearise(x: Vector, f: Vector, _: Vector) -> Factors | None:
            return across(problem.jacobian(x, f), way, scale, self._sizes, _DAMPING)

        for factors in dict.fromkeys((self._factors, None)):
            x, value, self._factors, ending = native.iterate(
                problem, point, f, scale, _LEVEL / 100, linearise, factors, jacobians
            )
            # Terms can grow on the way, as they do down a ray of prices towards 0.
            sizes = self._factors.terms(scale) if self._factors else 0.0
            if (height := largest(value / np.maximum(self._level, _LEVEL * sizes))) <= 1:
                break
        # Beside a multiple root the corrector is slow and goes far. Further off, that is a loss.
        room = step / 2 if step > 10 * _SHORT_STEP else 4 * step  # a short step mends the way
        is_sound = (height <= 1 or ending == FINISHED) and largest((x - point) / scale) <= room
        is_beside = largest((point - self._x) / self._scale) <= _ISOLATED
        return x, height if is_sound or is_beside else np.nan
