"""Newton's method on the user's system in hundreds of digits, where rounding hides nothing.

It tests the points that intervals have not proved, and goes on from where a path was lost.
Lengths are relative to each entry, or to a small share of its unit where the entry is smaller.
"""

import decimal
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hompack_py._core.types import EPS, Vector
from hompack_py._polynomials.homotopy import Complex
from hompack_py._polynomials.system import System

_FLOOR = Decimal("1e-20")  # the share of its unit below which an entry counts as 0
_APART = Decimal("1e-45")  # a root is simple if one step brings it back from this far
_SAME = Decimal("1e-60")  # a step that ends the iteration at a simple root
_NEAR = Decimal("1e-20")  # and at a multiple one
_ZERO = Decimal("1e-100")  # more than two further steps leave, even with a root as near as _APART
#: Differences spend half of the digits, and near a root of multiplicity m, F is a power up to m.
_DIGITS, _DIGITS_EACH = 240, 50
_SHAKE, _MISPLACED = (
    Decimal("1e-14"),
    1e-7,
)  # how a multiple root is tested, and how far off it may be

_SHORT = Decimal("1e-6")  # of its aim falls an extrapolation, since at the root there is no step
MANY_STEPS = 150  # at a multiple root, steps that shrink by 2/3 gain 20 digits in 114


class Number:
    """A complex number, in the precision of the decimal context."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Decimal, imag: Decimal = Decimal(0)) -> None:
        self.real, self.imag = real, imag

    @classmethod
    def of(cls, number: complex) -> "Number":
        return cls(Decimal(number.real), Decimal(number.imag))

    def __add__(self, other: "Number") -> "Number":
        return Number(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Number") -> "Number":
        return Number(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Number") -> "Number":
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Number(a * c - b * d, a * d + b * c)

    def __truediv__(self, other: "Number") -> "Number":
        scale = 1 / (other.real * other.real + other.imag * other.imag)
        return self * Number(other.real * scale, -other.imag * scale)

    def __abs__(self) -> Decimal:
        return abs(self.real) + abs(self.imag)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))


Point: TypeAlias = Any  #: an array of Numbers


def point(x: Sequence[complex] | Complex) -> Point:
    return np.array([Number.of(entry) for entry in x], object)


def rounding_error(x: Complex) -> float:
    """That of a limit as floats, in units of 1."""
    return float(EPS * (np.abs(x).max() + EPS))


class Limit(NamedTuple):
    x: Point
    is_simple: bool
    is_straight: bool  #: whether each step was shorter than the last


class Newton:
    """Points are in the user's units. A singular Jacobian or an overflow ends in failure."""

    def __init__(self, system: System, units: Vector, multiplicity: int = 1) -> None:
        self._system, self._floors = system, [_FLOOR * Decimal(unit) for unit in units]
        self._units = units
        self._multiplicity = multiplicity  #: the highest that is to be met
        self._digits = _DIGITS + _DIGITS_EACH * (multiplicity - 1)
        self._generic = point(np.exp(2j * np.pi * np.random.default_rng(0).random(system.n)))
        self.steps = 0  #: that have been found so far

    def limit(self, start: Complex, steps: int, known: Sequence[Point] = ()) -> Limit | None:
        """Where it converges, keeping off these roots."""
        with suppress(ArithmeticError), self._context():
            x, last, is_straight = point(start), None, True
            step = self._step(x)
            for count in range(steps):
                length = self._length(step, x)
                if length <= _SAME:
                    return self._tested(x - step, is_straight)
                if last is not None:
                    shrinkage = length / self._length(last, x)
                    is_straight &= shrinkage < 1
                    if self._multiplicity > 1 and length <= _NEAR and shrinkage > _NEAR.sqrt():
                        return Limit(x, False, is_straight)
                    if leap := self._extrapolated(x, step, last):
                        (x, step), last = leap, None
                        continue
                # A deflated step overshoots the nearly linear equations, so plain ones follow.
                if known and count % 3 == 2:
                    x, last, is_straight = x - self._deflated(x, step, known), None, False
                else:
                    x, last = x - step, step
                step = self._step(x)
        return None

    def is_near_root(self, x: Complex, multiplicity: int) -> bool:
        """Newton's step goes at least 1/m of the way to a near root of multiplicity m."""
        with suppress(ArithmeticError), self._context():
            near = point(x)
            step = self._step(
                near + self._generic * [Number(_SHAKE * a) for a in self._sizes(near)]
            )
            gaps, sizes = multiplicity * np.abs(step.astype(complex)), np.abs(x)
            if not sizes.any():
                sizes = float(_FLOOR) * self._units
            return all((gaps / u).max() <= _MISPLACED * (sizes / u).max() for u in (1, self._units))
        return False

    def are_same(self, a: Point, b: Point) -> bool:
        with self._context():
            return self._length(a - b, a) < _APART

    def _context(self) -> AbstractContextManager[decimal.Context]:
        traps: Any = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
        widest: Any = {"Emin": decimal.MIN_EMIN, "Emax": decimal.MAX_EMAX}
        return decimal.localcontext(decimal.Context(self._digits, traps=traps, **widest))

    def _sizes(self, x: Point) -> list[Decimal]:
        return [abs(entry) + floor for entry, floor in zip(x, self._floors, strict=True)]

    def _length(self, step: Point, x: Point) -> Decimal:
        return Decimal(max(abs(a) / size for a, size in zip(step, self._sizes(x), strict=True)))

    def _tested(self, x: Point, is_straight: bool) -> Limit | None:
        """A step may be short at a multiple root too, but from nearby only a simple one is hit."""
        sizes = self._sizes(x)
        aside = x + self._generic * [Number(_APART * size) for size in sizes]
        if self._length(aside - self._step(aside) - x, x) > (_APART * _SAME).sqrt():
            return Limit(x, False, is_straight) if self._multiplicity > 1 else None
        x = x - self._step(x)
        for entry, size in zip(x, sizes, strict=True):
            entry.real *= abs(entry.real) > _ZERO * size
            entry.imag *= abs(entry.imag) > _ZERO * size
        return Limit(x, True, is_straight)

    def _extrapolated(self, x: Point, step: Point, last: Point) -> tuple[Point, Point] | None:
        """Steps that shrink by 1 − 1/k lead to k steps further on. That point, if it is better."""
        j = np.argmax(np.abs(step) / self._sizes(x))
        order = complex(last[j] / (last[j] - step[j]))
        if not 1.5 < order.real < 1e6 or abs(order - (whole := round(order.real))) > 0.2:
            return None
        leap = x - step * Number(whole * (1 - _SHORT))
        with suppress(ArithmeticError):
            further = self._step(leap)
            if 2 * self._length(further, x) < self._length(step, x):
                return leap, further
        return None

    def _deflated(self, x: Point, step: Point, known: Sequence[Point]) -> Point:
        """The step for F over a linear function that vanishes at each known root (Maehly)."""
        divisor = Number(Decimal(1))
        for root in known:
            away = x - root
            form = np.array(
                [
                    Number(a.real / f**2, -a.imag / f**2)
                    for a, f in zip(away, self._floors, strict=True)
                ]
            )
            divisor -= (form @ step) / (form @ away)
        return step / divisor

    def _step(self, x: Point) -> Point:
        """By differences, and elimination in which each row's pivot is its largest entry."""
        self.steps += 1
        shifts = np.array([Number(size.scaleb(-self._digits // 2)) for size in self._sizes(x)])
        f = self._value(x)
        columns = [
            self._value([*x[:j], x[j] + shift, *x[j + 1 :]]) - f for j, shift in enumerate(shifts)
        ]
        table = np.column_stack([*columns, f])
        pivots: list[int] = []
        for k in range(len(x)):
            self._system.budget.check_time()
            pivots.append(
                pivot := max(set(range(len(x))) - {*pivots}, key=lambda j: abs(table[k, j]))
            )
            row = table[k] * (Number(Decimal(1)) / table[k, pivot])
            table -= table[:, [pivot]] * row
            table[k] = row
        return table[np.argsort(pivots), -1] * shifts

    def _value(self, x: Point) -> Point:
        return np.array(self._system.replay(x, Number.of, is_exact=True), object)
