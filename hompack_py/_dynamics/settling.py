"""Integrate dx/dt = F(x) until it is at rest, and finish by Newton's method when that is safe."""

from collections import deque
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy import sparse

from hompack_py._core import Factors, largest
from hompack_py._core.types import Vector
from hompack_py._dynamics.conservation import with_its_totals
from hompack_py._linear.factors import factorise, square_factors
from hompack_py._linear.matrices import is_dense
from hompack_py._linear.spectrum import margins, spectrum
from hompack_py._problem.accurate import accurate_jacobian
from hompack_py._problem.problem import Problem
from hompack_py._results.status import Status
from hompack_py._verdict.judge import judge
from hompack_py._verdict.verdict import Verdict

_RTOL = 1e-8  # which decides how near to a basin's edge x0 may be
_ABSOLUTE = 1e-4  # times its size at the start, below which an unknown's error is absolute
_NEAR, _THERE = 1e-3, 1e-6  # relative to x: to an isolated steady state, and to one of a family
_FAR, _FOR_EVER = 1e30, 1e50  # times the start's size, and times its time scale
_SWINGS, _UNDAMPED = 24, 0.99  # within a doubling of the time, and their size over that before
_FOLDINGS = 100.0  # by e, which would make the least deviation from a repelling state show
_REMEMBERED = 50  # steps


class _Breakdown(Exception):
    """The motion has overflowed, or gone on until a step's matrix has lost its identity part."""


class _Window:
    """The motion during a doubling of the time."""

    def __init__(self, x: Vector) -> None:
        self.low = self.high = self._x = x
        self.swings, self._way = np.zeros(x.size, int), np.zeros(x.size)

    def add(self, x: Vector) -> None:
        way = np.sign(x - self._x)
        self.swings += way * self._way < 0
        self.low, self.high = np.minimum(self.low, x), np.maximum(self.high, x)
        self._x, self._way = x, way


class Settling:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.x, self.time = problem, problem.x0, 0.0
        self.verdict: Verdict | None = None
        self.is_repelling = False
        self._recent: deque[tuple[float, Vector]] = deque([(0.0, self.x)], _REMEMBERED)
        self._watched_until = 0.0  # until then, steps are short enough to show an instability
        self._has_left_domain, self._peaks = False, np.abs(self.x)

    def run(self) -> Status:
        problem = self._problem
        self._totals = with_its_totals(problem)
        if not problem.f0.any() and self._is_at_rest():
            return Status.SUCCESS
        stepper, window, before, look = self._stepper(np.inf), _Window(self.x), np.inf, 0.0
        while problem.watch.nit < (problem.options["max_steps"] or 100_000):
            self._has_left_domain = False
            try:
                stepper.step()
            except _Breakdown:
                return Status.DIVERGED
            self.x, self.time = problem.box.clip(stepper.y.copy()), stepper.t
            if _THERE < largest((stepper.y - self.x) / problem.scale(self.x)) < np.inf:
                return Status.LEFT_DOMAIN
            growth = largest(self.x / problem.typical)
            if stepper.status != "running" or not growth < _FAR:
                is_lost = self._has_left_domain and growth < 10
                return Status.LEFT_DOMAIN if is_lost else Status.DIVERGED
            self._recent.append((self.time, self.x))
            problem.step(self.x)
            window.add(self.x)
            self._peaks = np.maximum(self._peaks, np.abs(self.x))
            if self.time < look:
                continue
            ranges = (window.high - window.low) / problem.scale(self.x)
            if (
                largest(ranges) < 10 * _NEAR
                and self.time >= self._watched_until
                and self._is_at_rest()
            ):
                if not self.is_repelling or (stepper := self._second_look()) is None:
                    return Status.SUCCESS
            elif (
                window.swings[ranges.argmax()] > _SWINGS
                and _UNDAMPED * before < largest(window.high - window.low) < 2 * before
            ):
                return Status.OSCILLATING
            elif stepper.max_step < np.inf and largest(ranges) > 100 * _NEAR:
                self._watched_until, stepper.max_step = 0.0, np.inf
            before, window, look = largest(window.high - window.low), _Window(self.x), 2 * self.time
        return Status.MAX_STEPS

    def _stepper(self, longest: float) -> Any:
        from scipy.integrate import BDF  # slow to import

        problem = self._problem

        def rate(_: float, x: Vector) -> Vector:
            f = problem.value(problem.box.clip(x.copy()))
            self._has_left_domain |= f is None
            return np.full(x.size, np.nan) if f is None else f

        def jacobian(_: float, x: Vector) -> Any:
            f = problem.value(x := problem.box.clip(x.copy()))
            return problem.jacobian(*((problem.x0, problem.f0) if f is None else (x, f)))

        def factors(matrix: Any) -> Factors:
            matrix = matrix if is_dense(matrix) else sparse.csr_array(matrix)
            if (found := square_factors(matrix, problem.scale(self.x), None)) is None:
                raise _Breakdown
            return found

        end = _FOR_EVER / (largest(problem.f0 / problem.typical) or 1.0)
        rtol = max(_RTOL, 100 * problem.function.precision)
        atol = _ABSOLUTE * rtol * problem.typical
        stepper = cast(Any, BDF)(rate, self.time, self.x, end, longest, rtol, atol, jacobian)
        # SciPy's own raise or warn at a breakdown, which could not be told from the user's errors.
        stepper.lu, stepper.solve_lu = factors, lambda found, right: found.solve(right)
        return stepper

    def _is_at_rest(self) -> bool:
        """Whether x is so near a steady state that the motion between them is linear."""
        x, typical = self.x, self._problem.typical
        if not self._problem.stated:  # a start of 0 says nothing of an unknown's size
            typical = np.where(self._peaks > 0, np.minimum(self._peaks, typical), typical)
        x = self._problem.box.clip(np.where(np.abs(x) < _ABSOLUTE * _RTOL * typical, 0.0, x))
        if (f := self._problem.value(x)) is None:
            return False
        # Of a family of steady states, the verdict looks towards the start.
        problem = replace(self._problem, typical=typical, x0=x, f0=f, first_jacobian=None)
        if not (verdict := self._on_its_totals(x, typical) or judge(problem, x, f)):
            return False
        assert verdict.x_error is not None
        gap, scale = x - verdict.x, problem.scale(x)
        matrix, accuracy = accurate_jacobian(problem, verdict.x, verdict.f)
        if largest(gap / scale) > _THERE:
            factors = factorise(matrix, scale) if np.isfinite(verdict.x_error).all() else None
            miss = np.inf if factors is None else largest((factors.solve(f) - gap) / scale)
            if not miss < 0.1 * largest(gap / scale) < 0.1 * _NEAR:
                return False
        values = spectrum(matrix)
        self._unstable = values[values.real > margins(values, 1e3 * accuracy)]
        self.verdict, self.is_repelling = verdict, bool(self._unstable.size)
        return True

    def _on_its_totals(self, x: Vector, typical: Vector) -> Verdict | None:
        if self._totals is None or (f := self._totals.value(x)) is None:
            return None
        verdict = judge(
            replace(self._totals, typical=typical, x0=x, f0=f, first_jacobian=None), x, f
        )
        return verdict._replace(f=verdict.f[: x.size])

    def _second_look(self) -> Any:
        """Long implicit steps settle even on a repelling state, so go back and take short ones.

        None if that has been done: x0 is then on the way in, as it is on a line of symmetry.
        """
        if self._watched_until:
            return None
        longest, recent = 0.5 / np.abs(self._unstable).max(), self._recent
        while len(recent) > 1 and recent[-1][0] - recent[-2][0] > longest:
            recent.pop()
        (self.time, self.x), self.verdict = recent[-1], None
        self._watched_until = self.time + _FOLDINGS / self._unstable.real.max()
        return self._stepper(longest)
