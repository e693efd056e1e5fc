"""Whether a traced function's Jacobian is its derivative, which at a join it need not be."""

from functools import cached_property

import numpy as np

from hompack_py._core import Factors, largest, native
from hompack_py._core.types import EPS, Dense, Matrix, Vector
from hompack_py._linear.matrices import part, terms, times
from hompack_py._sensitivity.line import UNDERFLOW
from hompack_py._sensitivity.linearisation import has_small_residual, is_near, polish
from hompack_py._sensitivity.point import Point, generic_signs, spread

_CONTINUOUS = 2  # the grade of an enclosure
_NARROW = 1e-9  # relative to its terms: an enclosure of a slope that leaves no room for a kink
_LARGER = 100.0  # the second box, over the first
_CONTRACTION = 0.5  # J⁻¹ times its change: below 1, the Jacobians nearby are all regular
_POWERS = 3  # of that product, in which a kink that feeds no other has died out
_SAMPLES, _SAFETY = 3, 3.0  # patterns of rounding, and how much they are magnified


class Enclosure:
    """How much the Jacobian by (p, x) varies over a box that holds the solution.

    Intervals let each entry vary by itself, which in effect squares the condition number. Where
    they are too wide but show no kink, the Jacobian is sampled at points as good as x.
    """

    def __init__(
        self, point: Point, factors: Factors, residual: Vector, widths: Matrix, larger: Matrix
    ) -> None:
        self._point, self.factors, self._residual = point, factors, residual
        self._widths, self._larger = widths, larger  # curvature grows with the box; a kink does not

    def error(self, k: int, dx: Vector) -> Vector | None:
        """A bound on that of a parameter's derivative, or None if it crosses a kink."""
        if self._has_kink(move := self._move(dx, k), dx):
            return None
        return spread(self.factors, times(self._widths, move))

    def sampled_error(self, k: int, dx: Vector) -> Vector | None:
        if not self._nearby or self._rounding is None:
            return None
        slopes = [by_p[:, k] + times(by_x, dx) for _, by_p, by_x in self._nearby]
        change = np.max([np.abs(self.factors.solve(each)) for each in slopes], axis=0)
        least = EPS * terms(self._point.by_x, dx)
        rounding = np.maximum(times(self._rounding, self._move(dx, k)), least)
        return np.asarray(change + spread(self.factors, rounding))

    def is_regular(self) -> bool:
        """Whether the solution is the only one nearby, on whichever side of a kink."""
        scale = move = self._point.scale
        for power in range(1, _POWERS + 1):
            move = spread(self.factors, times(self._widths, self._move(move)))
            if largest(move / scale) <= _CONTRACTION**power:
                return True
        if self._has_kink(self._move(scale), scale) or not self._nearby:
            return False
        return all(
            largest((self.factors.solve(times(by_x, step)) - step) / scale)
            <= _CONTRACTION * largest(step / scale)
            for step, _, by_x in self._nearby
        )

    def _move(self, dx: Vector, k: int | None = None) -> Vector:
        return np.append(np.arange(self._point.count) == k, np.abs(dx))

    def _has_kink(self, move: Vector, dx: Vector) -> bool:
        errors = times(self._widths, move)
        is_curvature = times(self._larger, move) >= _LARGER**0.5 * errors
        is_narrow = errors <= _NARROW * terms(self._point.by_x, dx) + UNDERFLOW
        return not (is_narrow | is_curvature).all()

    @cached_property
    def _rounding(self) -> Matrix | None:
        return _widths(self._point, np.zeros(self._point.w.size))

    @cached_property
    def _nearby(self) -> list[tuple[Vector, Dense, Matrix]]:
        """Steps from x, each with the Jacobian there. Empty unless all are finite."""
        found, residual = [], _SAFETY * self._residual
        for seed in range(_SAMPLES):
            step = self.factors.solve(generic_signs(residual.size, seed) * residual)
            for each in (step, -step):
                if (jacobian := self._point.exact_jacobian(each)) is None:
                    return []
                found.append((each, *jacobian))
        return found


def enclose(point: Point) -> Enclosure | None:
    """None unless intervals show that F is continuous all round a solution, and it is regular."""
    compiled = point.problem.function.compiled
    if compiled is None or (factors := point.factors()) is None:
        return None
    noise: Vector = compiled.program.error_bounds(point.w)[point.rows]
    if not (is_near(point, factors.solve(point.f)) or has_small_residual(point, noise)):
        return None
    start = point.w
    polish(point, factors, noise)
    if (jacobian := point.exact_jacobian()) is None:
        return None
    point.by_p, point.by_x = jacobian
    if point.w is not start and (factors := point.factors()) is None:
        return None

    radius, residual = 2 * EPS * np.abs(point.w) + np.finfo(float).tiny, np.abs(point.f) + noise
    radius[point.entries] += 2 * spread(factors, residual)
    if (widths := _widths(point, radius)) is None:
        return None
    larger = _widths(point, _LARGER * radius)
    found = Enclosure(point, factors, residual, widths, widths if larger is None else larger)
    if not found.is_regular():
        return None
    point.confirm_bounds(factors, noise)
    return found


def _widths(point: Point, radius: Vector) -> Matrix | None:
    box, compiled = point.problem.box, point.problem.function.compiled
    assert compiled is not None
    ends = np.column_stack([box.clip(point.w - radius), box.clip(point.w + radius)])
    if not np.isfinite(ends).all():
        return None
    _, entries, grade, _ = native.enclose(compiled.sweeps, compiled.leaves, ends)
    if grade < _CONTINUOUS:
        return None
    widths = compiled.matrix(entries[:, 1] - entries[:, 0])
    return part(widths, point.rows, np.r_[: point.count, point.entries])
