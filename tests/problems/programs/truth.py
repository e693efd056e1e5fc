"""A program's values, derivatives and roots in exact arithmetic.

Each answer is None, or False, unless it is beyond doubt. So rounding at a jump, or cancellation,
costs a check but raises no false alarm.
"""

import math
from typing import NamedTuple

import numpy as np

from .exact import Number, Run, array, mp, near
from .libraries import load

# The most blur at which a bound on a value's error is trusted, and at which a derivative is.
CLEAR, SHARP = 1e-3, 1e-9
STEP = mp.mpf(10) ** -35  # of differences, as a share of x: far below rounding, far above 1e-100


class Value(NamedTuple):
    exact: np.ndarray  # of mpmath's numbers, or NaN
    error: np.ndarray
    run: Run

    @property
    def is_finite(self):
        return bool(np.isfinite(self.exact.astype(float)).all())


class Root(NamedTuple):
    x: np.ndarray  # of mpmath's numbers
    slack: np.ndarray  # how far rounding each operation could move it
    may_be_rounded: bool


def precise(x):
    return np.array([mp.mpf(u) for u in x], object)


def scale_of(x):
    return np.where(x == 0, 1.0, np.abs(x))


class Truth:
    def __init__(self, program):
        self._program, self._names = program, load(program.code)
        self._extra = [self._names["EXTRA"]] if program.extra else []
        if program.is_changed:
            self._extra = [self._names["changed"](*self._extra)]

    def at(self, point, x=None, radius=0.0, **how):
        """The value at the point, or at an exact x with its arguments, give or take a radius."""
        run = Run(**how)
        x = point.x if x is None else x
        unknowns = [
            Number(run, np.float64(u), mp.mpf(u), float(error))
            for u, error in zip(x, np.broadcast_to(radius, len(x)), strict=True)
        ]
        target, w = (array([Number(run, u) for u in v]) for v in (point.target, point.w))
        p, q = Number(run, point.p), Number(run, point.q)
        extra = [Number(run, u) if type(u) is float else u for u in self._extra]
        try:
            value = list(self._names["f"](array(unknowns), target, p, q, w, *extra))
        except (ArithmeticError, ValueError, TypeError, LookupError, AssertionError):
            value = [Number(run, math.nan)] * len(x)
        assert all(isinstance(near(u), float) for u in value)
        exact = np.array([u.value for u in value], object)
        return Value(exact, np.array([u.error for u in value], float), run)

    def value(self, point):
        """The value, if rounding decides nothing and the function itself bears it out."""
        value, own = self.at(point), self._program(point)
        if not value.run.blur < CLEAR or value.is_finite != np.isfinite(own).all():
            return None
        if value.is_finite and not (abs(value.exact - own) <= value.error).all():
            return None
        return value

    def slope(self, point, direction, side=1):
        """On one side of the point, which is itself left out, and the limit of the value there."""
        x, step = precise(point.x), STEP * precise(direction)
        steps = (1, 2) if side > 0 else (-3, -7)  # unlike, so that a cube root's sides disagree
        a, b = (self.at(point, x + k * step, bounds_errors=False).exact for k in steps)
        slope = (b - a) / ((steps[1] - steps[0]) * STEP)
        return slope.astype(float), a - slope * steps[0] * STEP

    def derivative(self, point, direction):
        """Along a direction, with what rounding allows it, and whether F is plainly smooth.

        An entry is NaN where the sides disagree, or the partial derivatives do not add up to it.
        """
        value = self.value(point)
        if not (value and value.is_finite and value.run.blur < SHARP) or value.run.has_extreme:
            return None
        # Errors add up without their signs, so this measures the terms that may cancel.
        terms = self.at(point, radius=1e-14 * np.abs(direction)).error / 1e-14
        allowed = 1e-6 * terms + 1e-25

        def two_sided(along):
            (right, above), (left, below) = (self.slope(point, along, side) for side in (1, -1))
            gap = np.maximum(abs(above - value.exact), abs(below - value.exact)).astype(float)
            agree = np.abs(right - left) <= 1e-12 * np.abs(right) + 1e-25
            return np.where(agree & (gap <= value.error + 1e-50), right, np.nan)

        slope = two_sided(direction)
        allowed += 1e-6 * np.abs(slope)
        if len(direction) > 1:
            parts = sum(two_sided(along) for along in np.diag(direction))
            slope = np.where(np.abs(parts - slope) <= 1e-3 * allowed, slope, np.nan)
        return slope, allowed, not (value.run.has_tie or value.run.has_special)

    def root_near(self, point, start):
        """A simple root, by Newton's method, that rounding can neither hide nor remove."""
        x, scale = precise(start), scale_of(np.array(start, float))
        for _ in range(8):
            if not (value := self.at(point, x, bounds_errors=False)).is_finite:
                return None
            moves = np.diag(STEP * precise(scale))
            moved = [self.at(point, x + move, bounds_errors=False) for move in moves]
            if not all(each.is_finite for each in moved):
                return None
            jacobian = np.array([(each.exact - value.exact) / STEP for each in moved]).T
            try:
                inverse = np.array(mp.inverse(jacobian.tolist()).tolist(), object)
            except (ZeroDivisionError, TypeError):  # mpmath's two ways to say that it is singular
                return None
            step = inverse @ value.exact
            x = x - step * scale
            if max(abs(step)) < STEP:
                break
        else:
            return None
        value = self.at(point, x, radius=2.0**-50 * abs(x).astype(float), solves_exactly=True)
        slack = 2 * scale * (abs(inverse).astype(float) @ value.error)
        around = self.at(point, x, radius=slack)
        if not (around.is_finite and around.run.blur < CLEAR / 100 and (slack < scale).all()):
            return None
        return Root(x, slack, value.run.may_be_rounded)

    def has_no_root_in(self, point, lower, upper):
        middle = lower / 2 + upper / 2
        value = self.at(point, middle, radius=upper - lower + 2.0**-50 * np.abs(middle))
        if not value.run.blur < CLEAR / 100:
            return False
        if not value.is_finite:
            # An overflow is floating point's alone: exact arithmetic may have a root there.
            own = self._program(point._replace(x=middle))
            return not (value.run.has_extreme or np.isfinite(own).all())
        return not value.run.has_extreme and bool((abs(value.exact) > 4 * value.error).any())
