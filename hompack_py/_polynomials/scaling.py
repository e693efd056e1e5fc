"""Units for the unknowns that bring the coefficients near 1, by least squares in logarithms.

That is Morgan's method (Solving Polynomial Systems Using Continuation, chapter 5). The system is
multiplied out for this alone.
"""

from dataclasses import dataclass

import numpy as np

from hompack_py._core.types import Vector
from hompack_py._polynomials.system import System

_MOST_PRODUCTS = 200_000  # of two terms, in one multiplication
_CANCELLED = 1e-13  # a sum below this share of its parts is only rounding
_WIDEST = 1000  # the logarithm of a unit that is still a float, as its inverse is
_BITS = 32  # for each unknown's power


@dataclass
class _Terms:
    """Coefficients by their powers, which are packed into one integer."""

    each: dict[int, complex]

    def __add__(self, other: "_Terms") -> "_Terms":
        total = _Terms(self.each.copy())
        for powers, coefficient in other.each.items():
            total._add(powers, coefficient)
        return total

    def __sub__(self, other: "_Terms") -> "_Terms":
        return self + other / _Terms({0: -1.0})

    def __mul__(self, other: "_Terms") -> "_Terms":
        if len(self.each) * len(other.each) > _MOST_PRODUCTS:
            raise OverflowError
        total = _Terms({})
        for powers, coefficient in self.each.items():
            for more, factor in other.each.items():
                total._add(powers + more, coefficient * factor)
        return total

    def __truediv__(self, number: "_Terms") -> "_Terms":
        return _Terms({powers: value / number.each[0] for powers, value in self.each.items()})

    def _add(self, powers: int, coefficient: complex) -> None:
        total = self.each.pop(powers, 0) + coefficient
        if abs(total) > _CANCELLED * abs(coefficient):
            self.each[powers] = total


def units(system: System) -> Vector:
    """Powers of 2, or all 1 if there are too many terms."""
    n = system.n
    try:
        rows = system.replay(
            [_Terms({1 << _BITS * j: 1.0}) for j in range(n)], lambda c: _Terms({0: c})
        )
    except OverflowError:
        return np.ones(n)
    tables = [np.zeros((1, n + 1))]
    for row in rows:
        system.budget.check_time()
        table = [
            [*((powers >> _BITS * j) % 2**_BITS for j in range(n)), np.log2(abs(coefficient))]
            for powers, coefficient in row.each.items()
            if 0 < abs(coefficient) < np.inf
        ]
        if table:  # less its mean, which the equation's own unit takes up
            tables.append(table - np.mean(table, axis=0))
    whole = np.vstack(tables)
    logarithms = np.linalg.lstsq(whole[:, :n], -whole[:, n], rcond=1e-9)[0]
    return np.asarray(np.exp2(logarithms.round().clip(-_WIDEST, _WIDEST)), float)
