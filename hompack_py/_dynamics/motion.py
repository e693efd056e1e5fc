"""One integration of dx/dt = F(x), until it is at rest or clearly never will be.

Control of the error alone lets two things slip by. Where F looks constant, steps grow until they
pass over its features, so they are kept to a share of the way come. And long implicit steps damp
even a mode that should grow, so they are kept short while the Jacobian has one.
"""

from typing import NamedTuple

import numpy as np

from hompack_py._core import Factors, generic_vector, largest
from hompack_py._core.types import Dense, Mask, Matrix, Vector
from hompack_py._dynamics.bdf import Bdf, Breakdown
from hompack_py._dynamics.rest import NEAR, Rest, rest_near
from hompack_py._dynamics.symmetry import Symmetry
from hompack_py._linear.factors import square_factors
from hompack_py._linear.matrices import add_diagonal, is_finite, terms, transposed
from hompack_py._linear.spectrum import Complex, is_dominated, unstable_eigenvalues
from hompack_py._problem.accurate import plain_errors
from hompack_py._problem.problem import Problem
from hompack_py._problem.scales import FEW
from hompack_py._results.status import Status

STEPS = 100_000  #: of each integration, unless `max_steps` limits them all
_ABSOLUTE = 1e-4  # times its size, below which an unknown's error is absolute
_DEEPEST = 1e-280  # the same when dips are followed: clear of underflow
_ROUNDINGS = 16  # in a rate, below which no accuracy can be had

_STRIDE = 1 / 20  # of the way come: a bell as wide as 1/100 of that then shows at a step's end
_MARGIN = 0.85  # of the longest step, since the motion may gather speed
_FIRST, _BY_ZERO = 3e-3, 3e-2  # of a size: the least that the way come, and |x|, are taken to be
_RESOLVING = 0.5  # the longest step, times the modulus of an unstable eigenvalue
#: Steps between looks at the eigenvalues: on new ground, on old, and for many unknowns.
_OFTEN, _AGAIN, _SELDOM = 6, 16, 100
_LATER = 16  # times the time of the last look, at which there is another in any case
_PUSH = 100  # tolerances, besides one for each step: more than the error that has built up
_OF_ITS_WAY = 0.25  # but an unknown's error is less than this share of how far it has moved

_FAR, _FOR_EVER = 1e30, 1e50  # times the start's size, and times its time scale
_SWINGS = 24  # within a doubling of the time, which make an oscillation
_UNDAMPED, _STEADY = 0.99, 1.1  # the least and the most that their size is, over that before
_FEW_SWINGS, _ALIKE = 3, 0.02  # so many, between like extremes, join one that is already known
_UNDERFLOW = 800  # e-foldings, which bring the least deviation from a repelling state into view
_FADED = 1e-8  # of the first rate: a breakdown below this is the work of rounding, and no blow-up
_STALLED = 200  # steps, which should move x by _SLIGHT of its size or take _BRIEF of the time
_SLIGHT, _BRIEF = 1e-6, 1e-10


class Care(NamedTuple):
    rtol: float
    follows_dips: bool = False  #: whether the error stays relative, however small an unknown gets
    stride: float = _STRIDE
    is_patient: bool = False  #: whether no state is judged until every rate has fallen


class _Window:
    """The motion during a stretch of time."""

    def __init__(self, x: Vector) -> None:
        self.low = self.high = self._x = x
        self.swings, self._direction = np.zeros(x.size, int), np.zeros(x.size)

    def add(self, x: Vector, low: Vector, high: Vector, errors: Vector) -> None:
        has_moved = np.abs(move := x - self._x) > errors
        self.swings += has_moved & (move * self._direction < 0)
        self.low, self.high = np.minimum(self.low, low), np.maximum(self.high, high)
        self._x = np.where(has_moved, x, self._x)
        self._direction = np.where(has_moved, np.sign(move), self._direction)

    def repeats(self, other: "_Window", errors: Vector) -> bool:
        apart = np.maximum(np.abs(self.low - other.low), np.abs(self.high - other.high))
        return self.swings.max() > _FEW_SWINGS and bool(
            (apart <= _ALIKE * other.ranges + errors).all()
        )

    @property
    def ranges(self) -> Vector:
        return self.high - self.low


class Motion:
    """The problem's scale is the size of each unknown.

    With a `push` of 1 or −1, it is pushed that way along whatever grows, by more than its error.
    """

    status: Status

    def __init__(self, problem: Problem, care: Care, push: int = 0) -> None:
        self._problem, self._care, self._push = problem, care, push
        self._rtol = max(care.rtol, 100 * problem.precision)
        self._symmetry = Symmetry(problem.x0, problem.f0)
        self.x, self.time = problem.x0, 0.0
        self.rest: Rest | None = None
        self.foldings = 0.0  #: by e, of the fastest growth so far
        self.has_dipped = False  #: whether an unknown was below its accuracy while something grew
        self.longest_strides = np.zeros(self.x.size)
        self.noise = np.zeros(self.x.size)  #: what rounding in F does to each unknown
        self._low = self._high = self.x
        self._window = _Window(self.x)  # since the time last doubled
        self._f, self._fastest = problem.f0, np.abs(problem.f0)
        self._f_noise = np.zeros(self.x.size)
        self._growing: Complex = np.zeros(0, complex)  # the unstable eigenvalues at the last look
        self._repelling = self._growing  # and those of a steady state that x is beside
        self._left_domain = -np.inf  # the last step at which F was undefined
        self.steps, self._looked, self._pushed = 0, (0, 0.0), (0, -np.inf)

    @property
    def ranges(self) -> Vector:
        return self._high - self._low

    @property
    def peaks(self) -> Vector:
        return np.maximum(-self._low, self._high)

    def run(self, steps: int = STEPS, known: "Motion | None" = None) -> "Motion":
        """It ends sooner if it joins the oscillation of a `known` motion."""
        cycle = known._window if known and known.status is Status.OSCILLATING else None
        try:
            self.status = self._integrate(steps, cycle)
        except Breakdown:  # F is undefined just ahead, or it overflows there
            is_lost = self.steps - self._left_domain < _STALLED and largest(self._f) < 1e300
            if is_lost:
                self.status = Status.LEFT_DOMAIN
            elif largest(self._f) < _FADED * largest(self._problem.f0):
                self.status = Status.SUCCESS if self._is_at_rest() else Status.UNDECIDED
            else:
                self.status = Status.DIVERGED
        return self

    def _integrate(self, steps: int, cycle: _Window | None) -> Status:
        problem = self._problem
        if not problem.f0.any() and self._is_at_rest():
            return Status.SUCCESS
        units = np.maximum(problem.typical, 1.0)
        end = min(_FOR_EVER / (largest(problem.f0 / units) or 1.0), 1e300)
        start = problem.x0, problem.f0, problem.jacobian(problem.x0, problem.f0)
        tolerances = self._rtol, self._atol()
        self._stepper = Bdf(
            self._rate, self._jacobian, start, problem.typical, tolerances, self._symmetry
        )
        before, look = np.inf, 0.0
        stall, repelled = (0, self.x, 0.0), np.inf
        last = problem.options["max_steps"] or problem.watch.nit + steps
        while problem.watch.nit < last:
            if (trail := self._equal_steps(last)) is None:
                return Status.LEFT_DOMAIN
            if self.time > end or not largest(self.x / units) < _FAR:
                return Status.DIVERGED
            if self._has_moved(stall[1]):
                stall = self.steps, self.x, self.time
            elif self.steps > stall[0] + _STALLED:  # it chatters at a kink, or is stuck at an edge
                if self._is_at_rest():
                    return Status.SUCCESS
                if self.time - stall[2] < _BRIEF * self.time:
                    raise Breakdown
                stall = self.steps, self.x, self.time
            low, high, window = trail.min(axis=0), trail.max(axis=0), self._window
            window.add(self.x, low, high, errors := _PUSH * self._tolerance())
            self._low, self._high = np.minimum(self._low, low), np.maximum(self._high, high)
            self._prepare_next_steps()
            if self.time < look:
                continue
            ranges = window.ranges / problem.scale(self.x)
            if largest(ranges) > 100 * NEAR:
                self._repelling, repelled = self._repelling[:0], np.inf
            if largest(ranges) < 10 * NEAR:
                if self._is_at_rest():
                    return Status.SUCCESS
                if self._repelling.size:
                    repelled = min(repelled, self.foldings)
                    if self.foldings > repelled + _UNDERFLOW:
                        return Status.UNDECIDED
            if (cycle is not None and window.repeats(cycle, errors)) or (
                window.swings[ranges.argmax()] > _SWINGS
                and _UNDAMPED * before < largest(window.ranges) < _STEADY * before
            ):
                return Status.OSCILLATING
            before, self._window, look = largest(window.ranges), _Window(self.x), 2 * self.time
        return Status.MAX_STEPS

    def _equal_steps(self, last: int) -> Dense | None:
        """The states up to the next choice of a step, or None if they leave the bounds."""
        problem, stepper, trail = self._problem, self._stepper, []
        while True:
            stepper.advance(max(self.time / _FAR, 1e-305))
            self.x, self.time = stepper.x.copy(), self.time + stepper.step
            if problem.box.has_bounds:
                self.x = problem.box.clip(self.x)
                excess = largest((stepper.x - self.x) / problem.scale(self.x))
                if 100 * self._rtol < excess < np.inf:
                    return None
            self.steps += 1
            problem.step(self.x)
            trail.append(self.x)
            if stepper.may_lengthen or len(trail) == _OFTEN or problem.watch.nit == last:
                return np.array(trail)

    def _has_moved(self, since: Vector) -> bool:
        return largest((self.x - since) / self._problem.scale(self.x)) > _SLIGHT

    def _rate(self, x: Vector) -> Vector | None:
        problem, symmetry = self._problem, self._symmetry
        if (f := problem.value(x := problem.box.clip(symmetry.tied(x)))) is not None:
            symmetry.see(x, f)
        elif np.isfinite(x).all():
            self._left_domain = self.steps
        return f

    def _jacobian(self, x: Vector) -> Matrix | None:
        problem = self._problem
        f = problem.value(x := problem.box.clip(self._symmetry.tied(x)))
        return None if f is None else problem.jacobian(x, f)

    def _atol(self) -> Vector:
        problem, peaks = self._problem, self.peaks
        floor = _ABSOLUTE * (problem.typical if problem.has_x_scale else problem.scale(peaks))
        if self._care.follows_dips:  # but nothing that sets out from 0 has any digits at first
            floor[(problem.x0 != 0) | (peaks > _ABSOLUTE * floor)] = _DEEPEST
        return np.maximum(self._rtol * floor + self.noise, 1e-300)

    def _tolerance(self) -> Vector:
        return np.asarray(self._stepper.atol + self._rtol * np.abs(self.x))

    def _prepare_next_steps(self) -> None:
        stepper, (steps, time) = self._stepper, self._looked
        ahead, strides = self.x + _OFTEN * stepper.stride, np.abs(stepper.stride)
        is_new = (ahead < self._low) | (ahead > self._high)
        self.longest_strides = np.maximum(self.longest_strides, strides)
        interval = max(_OFTEN if is_new.any() else _AGAIN, min(ahead.size / 2, _SELDOM))
        interval = max(interval, self._problem.jacobian_cost)
        if self.steps >= steps + interval or self.time > _LATER * time:
            self._look(stepper.step)
        longest = stepper.step / (largest(strides / self._spacing(is_new)) or 1e-300)
        if (unstable := self._unstable()).size:
            longest = min(longest, _RESOLVING / largest(np.abs(unstable)))
        stepper.choose_step(_MARGIN * longest)

    def _unstable(self) -> Complex:
        return self._growing if self._growing.size else self._repelling

    def _spacing(self, is_new: Mask) -> Vector:
        """How far each unknown may move in a step: less on new ground, and near 0."""
        x, sizes, ranges = self.x, self._problem.typical, self.ranges
        if x.size > FEW:
            way = np.maximum(ranges, largest(ranges / self._problem.scale(self.peaks)) * sizes)
        else:
            fine = np.minimum(np.abs(x - self._problem.x0), np.maximum(np.abs(x), _BY_ZERO * sizes))
            way = np.where(is_new, fine, ranges)
        least = 100 * (self._rtol * np.abs(x) + self.noise)
        return np.maximum(self._care.stride * np.maximum(way, _FIRST * sizes), least)

    def _look(self, step: float) -> None:
        """Take a new Jacobian, and see from it what grows, and what accuracy can be had."""
        problem, symmetry, stepper = self._problem, self._symmetry, self._stepper
        elapsed, self._looked = self.time - self._looked[1], (self.steps, self.time)
        if (f := problem.value(x := symmetry.tied(self.x))) is None:
            return
        if not is_finite(matrix := problem.jacobian(x, f)):
            raise Breakdown
        stepper.use_jacobian(matrix)
        self._f, self._fastest = f, np.maximum(self._fastest, np.abs(f))
        self._f_noise = _ROUNDINGS * problem.precision * terms(matrix, x)
        self.noise = self._f_noise / np.maximum(1 / step, np.abs(matrix.diagonal()))
        stepper.atol = self._atol()
        reduced, before = symmetry.reduced(matrix), self._unstable().real.max(initial=0.0)
        self._growing = self._growing[:0]
        # Growth that is slow beside the whole time so far will be seen at a later look.
        if symmetry.freedom and not is_dominated(add_diagonal(reduced.copy(), -0.01 / self.time)):
            self._growing = unstable_eigenvalues(
                reduced, lambda: symmetry.reduced(plain_errors(problem, x, f, matrix))
            )
        rate = self._unstable().real.max(initial=0.0)
        self.foldings += elapsed * max(rate, before)
        if rate:
            blur = symmetry.free_part(stepper.atol - self._rtol * np.abs(x))
            self.has_dipped |= bool(blur.max(initial=0.0) > 0)
            if self._push and self.foldings >= self._pushed[1] + 1:
                self._be_pushed(reduced)

    def _be_pushed(self, reduced: Matrix) -> None:
        """Along the growing modes, by the most that errors of the tolerance's size could."""
        stepper, symmetry, x = self._stepper, self._symmetry, np.abs(self.x)
        count, self._pushed = self.steps - self._pushed[0], (self.steps, self.foldings)
        errors = (_PUSH + count) * self._tolerance()
        errors = np.minimum(errors, _OF_ITS_WAY * self.ranges) + 4 * self._problem.precision * x
        errors, scale = symmetry.free_part(errors), symmetry.free_part(self._problem.scale(x))
        # With R as this matrix's inverse, R(R − 1)/2 keeps what grows, but not the stiff or slow.
        matrix = add_diagonal(reduced / (-2 * np.abs(self._unstable()).max()), 1.0)
        right = square_factors(matrix, scale, None)
        left = square_factors(transposed(matrix).copy(), 1 / scale, None)
        if right is None or left is None:
            return

        def growing_part(factors: Factors, vector: Vector) -> Vector:
            return factors.solve(factors.solve(vector.copy()) - vector) / 2

        signs = np.sign(growing_part(left, generic_vector(scale.size) / scale))
        stepper.x[:] += self._push * symmetry.expanded(growing_part(right, signs * errors))

    def back_from_rest(self, share: float) -> Vector:
        """The end, with each unknown moved by a share of its range to the side it came from."""
        assert self.rest is not None
        gap, middle = self.x - self.rest.x, (self._low + self._high) / 2 - self.rest.x
        sides = np.sign(np.where(np.abs(gap) > _PUSH * self._tolerance(), gap, middle))
        return self._problem.box.clip(self.x + share * sides * self.ranges)

    def _is_at_rest(self) -> bool:
        problem, peaks = self._problem, self.peaks
        is_slowing = np.abs(self._f) <= self._fastest / 2 + self._f_noise
        if self._care.is_patient and not is_slowing.all():
            return False
        if not problem.has_x_scale:
            problem = problem.with_scale(np.where(peaks > 0, peaks, problem.typical))
        if (rest := rest_near(problem, self.x, self._symmetry, is_slowing)) is None:
            return False
        self._repelling = rest.approach.values[rest.approach.is_unstable]
        self.rest = None if self._repelling.size else rest
        return self.rest is not None
