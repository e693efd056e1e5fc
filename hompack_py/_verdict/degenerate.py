"""Multiple roots, kinks and plateaus: F grows like a power of the distance from them (Łojasiewicz).

The residual must first come down to rounding. If Newton's method then returns to x from both sides,
the root is isolated. If not, the roots must reach past the start, or end in the edge of a power.
Every part has a fixed budget, and running out of it is a refusal.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._calling import memory
from hompack_py._core import Factors, generic_vector, largest, native
from hompack_py._core.types import EPS, Matrix, Vector
from hompack_py._derivatives.noise import FINEST, measure_noise
from hompack_py._linear.factors import least_squares, shortest_step
from hompack_py._linear.matrices import is_dense, positive_or_typical, terms
from hompack_py._problem.problem import Problem
from hompack_py._verdict.constant_rank import FULL_ACCURACY, along, nearer_point
from hompack_py._verdict.edges import is_true_plateau
from hompack_py._verdict.rounding import is_only_rounding
from hompack_py._verdict.verdict import Verdict
from hompack_py._verdict.zero_set import DAMPING, LEVEL, ZeroSet

_ASIDE = 0.01  # relative to x: this far off, a multiple root is regular, and a decay is not
_RADII = (1e-5, 1e-3, 0.03, 0.25)  # from which to return: the least that is clear of the noise
_REACH = 0.03  # roots that reach so far from x are not isolated
_FLAT = 100.0  # times its rounding: an equation within this at that distance is flat
_SHORTEST = 1e-12  # step of differences, relative to x
_LOOKS = 3  # at a steep root: a damped step can be short before x is as near as it can get
_MOVES = 6  # to a point with less noise
_RUNNING = 1.0  # times its size: polishing a point that is near a root does not move it so far


def degenerate(problem: Problem, x: Vector, f: Vector) -> Verdict:
    has_come_nearer = False
    for _ in range(_MOVES):
        noisy, verdict = _polished(problem, x, f)
        if verdict:
            break
        if has_come_nearer and largest((verdict.x - x) / problem.scale(x)) > _RUNNING:
            return Verdict(verdict.x, verdict.f, is_decay=True)  # it has only run out again
        # The noise must be that of this very point.
        has_shrunk = np.abs(x) > np.maximum(4 * np.abs(verdict.x), FINEST * problem.typical)
        x, f = verdict.x, verdict.f
        if has_shrunk.any() and (noisy is None or np.any(noisy.noise)):
            continue
        if noisy is None:
            break
        near = _Surroundings(noisy, x, f)
        if not near.models or (nearer := nearer_point(noisy, x, near.models[0])) is None:
            return near.verdict()
        del near  # with its factors
        if (value := problem.value(nearer)) is None:
            break
        x, f, has_come_nearer = nearer, value, True
    return verdict


def _polished(problem: Problem, x: Vector, f: Vector) -> tuple[Problem | None, Verdict]:
    """Bring the residual down to rounding, or to the noise that F shows.

    Gives the problem with that noise, or None if neither can be done.
    """
    noisy = problem.with_noise(0 * f)
    if f.any() and _is_steep(problem, x, f):  # only the shortest differences hold for a step
        short = problem.without_jacobian().with_diff_step(_SHORTEST)
        for moved, f_moved in _closer_to_a_steep_root(short, x, f):
            if is_only_rounding(short, moved, f_moved, _SHORTEST / EPS / 4):
                return short, Verdict(moved, f_moved)
    if not problem.is_noisy and is_only_rounding(noisy, x, f):
        return noisy, Verdict(x, f)
    noisy.estimates.noise = measure_noise(problem, x, f)

    def in_own_scale(x: Vector, f: Vector, scale: Vector) -> Factors | None:
        return shortest_step(noisy.jacobian(x, f), np.where(x == 0, EPS * scale, np.abs(x)))

    # The shortest step leaves a tiny unknown to the mercy of the others, so its turn is last.
    for linearise in (noisy.linearise, noisy.linearise_any_rank, in_own_scale)[f.size < x.size :]:
        is_exact = linearise == noisy.linearise
        moved, f_moved, _, error = native.contract(
            noisy, x, f, None, False, FULL_ACCURACY, linearise, is_exact and f.size == x.size
        )
        if is_only_rounding(noisy, moved, f_moved):
            return noisy, Verdict(moved, f_moved, error)
        # Exact steps with a singular Jacobian may have led anywhere.
        if not is_exact or largest((moved - x) / problem.scale(x)) < _ASIDE:
            x, f = moved, f_moved
    return None, Verdict(x, f)


def _closer_to_a_steep_root(
    problem: Problem, x: Vector, f: Vector
) -> Iterator[tuple[Vector, Vector]]:
    """Newton's steps only creep once they are shorter than the differences, so look there first."""
    last = x

    def has_ended(point: Vector, _: Vector) -> bool:
        nonlocal last
        step, last = np.abs(point - last), point
        is_going_to_0 = (step > _ASIDE * np.abs(point)).any()
        return bool(is_going_to_0 or (step <= _SHORTEST / 4 * np.abs(point)).all())

    for _ in range(_LOOKS):
        before = x
        x, f, *_ = native.iterate(
            problem, x, f, problem.typical, FULL_ACCURACY, problem.linearise, on_step=has_ended
        )
        if x is before:
            break
        yield x, f
    yield native.contract(problem, x, f, None, False, FULL_ACCURACY, problem.linearise, False)[:2]


def _is_steep(problem: Problem, x: Vector, f: Vector) -> bool:
    """Whether F's slope keeps growing as differences shorten, as that of √x does."""
    way = x * generic_vector(x.size, 1)
    short, long = (problem.value(problem.box.reflect(x + h * way)) for h in (_SHORTEST, 1e-4))
    if short is None or long is None:
        return False
    ratio = np.abs(short - f) / np.abs(long - f)
    return bool(((ratio > 10 * _SHORTEST / 1e-4) & (ratio < 0.01)).any())


class _Surroundings:
    """Those of a point whose residual is only rounding."""

    def __init__(self, problem: Problem, x: Vector, f: Vector) -> None:
        self._problem, self._x, self._f, self._scale = problem, x, f, problem.scale(x)
        self._noise = 0 * f if problem.noise is None else problem.noise
        jacobians: list[Matrix] = [problem.jacobian(x, f)]
        if is_dense(jacobians[0]):
            memory.require_dense_memory(x.size, memory.VALLEY)
        self._terms, self._sides = terms(jacobians[0], x), list[Vector]()
        for sign in (1, -1):
            aside = problem.box.reflect(x + sign * _ASIDE * self._scale * generic_vector(x.size))
            if (value := problem.value(aside)) is not None:
                self._sides.append(np.abs(value))
                if len(jacobians) == 1 and x.size > 1:
                    jacobians.append(problem.jacobian(aside, value))
        claimed = np.max([terms(jacobian, self._scale) for jacobian in jacobians], axis=0)
        shown = np.max(self._sides or [claimed], axis=0) / _ASIDE
        claimed = shown if x.size == 1 else claimed
        self._sizes = positive_or_typical(
            np.minimum(claimed, np.where(shown > 0, 1e3 * shown, np.inf))
        )
        models = (least_squares(j, self._scale, self._sizes, DAMPING) for j in jacobians)
        self.models = [model for model in models if model is not None]

    def verdict(self) -> Verdict:
        problem, x, f, scale = self._problem, self._x, self._f, self._scale
        if not (self._sides and self.models and self._meets_tol()):
            return Verdict(x, f)
        floor = _FLAT * (problem.function.rounding * self._terms + self._noise)
        is_flat = (np.min(self._sides, axis=0) <= floor) & (not problem.is_noisy)
        if is_flat.any() and not is_true_plateau(problem, x, 1.0 * is_flat, either=True):
            return Verdict(x, f, is_decay=True)

        way = problem.x0 - x + _ASIDE * scale * generic_vector(x.size, 1)
        for which in (0, -1, -1, 0):
            way = along(self.models[which], way)
            way = way / largest(way / scale) if way.any() else scale
        if is_flat.all():
            return Verdict(x, f, np.full(x.size, np.inf))
        zeros = ZeroSet(problem, x, self._sizes, self.models)
        radii = (1e3 * _SHORTEST,) * (problem.noise is None) + _RADII
        for radius in () if zeros.reaches(way, _REACH, is_straight=True) else radii:
            if all(self._returns_from(sign * radius * way, radius / 10) for sign in (1, -1)):
                return Verdict(x, f, radius / 5 * scale)
            if radius == _RADII[0] and zeros.reaches(way, _REACH, is_straight=False):
                break
        for sign in (1, -1):
            if not (is_true := zeros.has_edge or zeros.is_true_along(sign * way)):
                return Verdict(x, f, is_decay=is_true is False)
        return Verdict(x, f, np.where(np.abs(way) > DAMPING**0.5 * scale, np.inf, LEVEL * scale))

    def _meets_tol(self) -> bool:
        """Rounding excuses a residual above tol only if F is far larger nearby."""
        problem, residual = self._problem, np.abs(self._f)
        is_fine = (
            0.0 if problem.noise is None else problem.noise
        ) <= problem.function.coarsest * self._sizes
        is_excused = is_fine & (residual <= 0.1 * np.max(self._sides, axis=0))
        return bool(((residual <= problem.tol) | is_excused).all())

    def _returns_from(self, offset: Vector, within: float) -> bool:
        problem, x = self._problem, self._x
        start = problem.box.clip(x + offset)
        if (f := problem.value(start)) is None:
            return True  # the domain ends on this side

        def distance(point: Vector) -> float:
            return largest((point - x) / self._scale)

        def has_ended(point: Vector, _: Vector) -> bool:
            return not within < distance(point) < 100 * within

        if not has_ended(start, f):
            start, *_ = native.iterate(
                problem, start, f, self._scale, FULL_ACCURACY, problem.linearise, None, 16,
                False, has_ended,
            )  # fmt: skip
        return distance(start) <= within
