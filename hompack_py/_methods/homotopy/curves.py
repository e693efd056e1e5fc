"""The NFPH, FPH and NH curves from one start, and how their free choices are made."""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest
from hompack_py._core.types import Differentiable, Trackable, Vector
from hompack_py._derivatives.updated import Updated
from hompack_py._linear.matrices import is_dense, positive_or_typical, row_sums
from hompack_py._methods.homotopy.following import (
    ARC_TOL,
    Leg,
    Legs,
    follow,
    join,
    tracker_options_for,
    typical_size,
)
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._results.status import Status
from hompack_py._tracking.ode import require_tracker_fits
from hompack_py.homotopies import FixedPointHomotopy, NewtonFixedPointHomotopy, NewtonHomotopy
from hompack_py.homotopies._equations import CompiledNfph
from hompack_py.homotopies._matrix import Shift

# The tolerance along a curve. One in a search need only lead near a root, and is not the answer.
_ARC_TOL_IN_A_SEARCH = 1e-4
_STRONGER = 10.0, 1e3  # times A, for a curve that came back: enough for most, and then for the rest
_WEAKER = 1e-6  # times A, which leaves the Newton homotopy but for where F′ is singular
_LEAST_PULL = 1e-12  # keeps A positive at a start that is a root
_PLAIN_SLOPE = 1e3  # F′ within this factor of 1 needs no weight against FPH's x − a
_TINY = 1e-300  # in place of a divisor of 0


def nfph(problem: Problem, start: Start, *, thorough: bool = False) -> Outcome:
    """With the user's A, both ways from the start. Otherwise, with a few choices of A."""
    return follow(problem, start, _Curves(problem, start).nfph(thorough))


def fph(problem: Problem, start: Start, *, sign: int = 1) -> Outcome:
    """The curve of sign·F, whose x does not depend on F's units although its λ does."""
    return follow(problem, start, _Curves(problem, start).fph(sign))


def nh(problem: Problem, start: Start) -> Outcome:
    return follow(problem, start, _Curves(problem, start).nh())


class _Curves:
    def __init__(self, problem: Problem, start: Start) -> None:
        self._problem, self._start, a, f = problem, start, start.x, start.f
        jacobian = problem.jacobian(a, f)
        require_tracker_fits(start.choices.ode, jacobian)
        self._slopes, self._diagonal = row_sums(jacobian), jacobian.diagonal()
        is_dear = problem.derivative is None and is_dense(jacobian) and a.size > 2
        self._updates = is_dear and start.steps is not None and start.choices.ode is None
        typical = typical_size(a, f, self._slopes)
        self._options = tracker_options_for(
            problem,
            start,
            _ARC_TOL_IN_A_SEARCH if start.steps else ARC_TOL,
            typical=problem.typical if problem.has_x_scale else typical,
        )
        # The slope that would undo each equation's residual over a move of x's own size.
        self._pull = np.abs(f) / max(largest(a), typical)
        self._rows = positive_or_typical(self._slopes + self._pull)

    def nfph(self, thorough: bool) -> Legs:
        if (shift := self._start.choices.shift) is not None:
            yield from self.both_ways("", self._nfph(shift))
            return
        # The curve can only return to λ = 0 if F′ + A is singular somewhere, against the paper's
        # Assumption 1. A larger A then restores it.
        first, pull = self._choose_shift()
        if (yield self._with_shift(first)) is Status.TURNED_BACK:
            strong = np.maximum(first, pull * self._rows)
            for factor in _STRONGER:
                if (yield self._with_shift(factor * strong)) is not Status.TURNED_BACK:
                    break
            yield self._with_shift(first)._replace(options=self._options)
        if thorough:
            # Where F′ is negative, any A that outweighs it drives the curve away from the root.
            weak = self._with_shift(_WEAKER * np.minimum(first, positive_or_typical(self._slopes)))
            yield from self.both_ways(weak.detail, weak.homotopy)

    def fph(self, sign: int) -> Legs:
        slope, a, f = float(np.median(self._rows)), self._start.x, self._start.f
        as_given = 1 / _PLAIN_SLOPE <= slope <= _PLAIN_SLOPE or self._start.choices.ode is not None
        # The start is the only zero at λ = 0, so this curve can never come back.
        impossible = (Status.TURNED_BACK, Status.CLOSED_LOOP)
        options = self._options._replace(stop_below_zero=True, impossible=impossible)
        for factor in (1.0,) if as_given else (1 / slope, 1.0):
            multiple = self._problem
            if sign * factor != 1:
                multiple = multiple.weighted(np.full(f.size, sign * factor))
            yield Leg(
                "of −F" if sign < 0 else "",
                FixedPointHomotopy._of(self._sparing(multiple), a, sign * factor * f),
                options,
                lambda lam, factor=factor: factor * lam / (factor * lam + (1 - lam) or _TINY),  # type: ignore[misc]
            )

    def nh(self) -> Legs:
        homotopy = NewtonHomotopy._of(self._sparing(self._problem), self._start.x, self._start.f)
        return self.both_ways("", homotopy)

    def _sparing(self, problem: Problem) -> Differentiable:
        return Updated(problem, self._start.x, self._start.f) if self._updates else problem

    def both_ways(self, detail: str, homotopy: Trackable) -> Legs:
        if (yield Leg(detail, homotopy, self._options)) is not Status.CLOSED_LOOP:
            yield Leg(join(detail, "backwards"), homotopy, self._options._replace(direction=-1))

    def _choose_shift(self) -> tuple[Vector, float]:
        """A diagonal A in each equation's own units, and the mean pull in those units.

        A small A gives a short curve when F is monotone. So it is no more than F′(a) + A needs to
        be diagonally dominant, plus the pull that sets the curve's first step to the size of x.
        """
        deficit = np.maximum(self._slopes - np.abs(self._diagonal) - self._diagonal, 0)
        pull, slope = _rms(self._pull / self._rows), _rms(self._slopes / self._rows)
        first = 2 * deficit + max(min(pull, slope) or pull, _LEAST_PULL) * self._rows
        return first, pull

    def _with_shift(self, diagonal: Vector) -> Leg:
        detail = f"A {'=' if diagonal.size == 1 else 'up to'} {largest(diagonal):.3g}"
        return Leg(
            detail, self._nfph(Shift(diagonal)), self._options._replace(stop_below_zero=True)
        )

    def _nfph(self, shift: Shift) -> Trackable:
        start = self._start
        homotopy = NewtonFixedPointHomotopy._of(
            self._sparing(self._problem), start.x, start.f
        )._with(shift)
        return CompiledNfph(homotopy) if shift.matrix is None else homotopy


def _rms(values: Vector) -> float:
    return float(dnrm2(values) / values.size**0.5)
