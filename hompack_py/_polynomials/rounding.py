"""Count the roots that a system has but for the rounding of its coefficients.

A rounded cosine and sine have squares that miss 1. That brings roots in from infinity, and breaks
curves into points. So a Gröbner basis is found in many digits, and each coefficient is carried with
its responses to a shaking of the constants. One that their last digits could cancel is dropped.
"""

import decimal
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from hompack_py._core.types import EPS
from hompack_py._polynomials.precise import Number
from hompack_py._polynomials.residues import PRIME, Residues
from hompack_py._polynomials.system import System

_ROUNDING = Decimal(256 * EPS)  # a few roundings of each constant, and room for an unlucky shake
_SHORT = 32  # bits, in which a constant was hardly rounded
_DIGITS = 114
_BITS = 32  # for each unknown's power
_MOST_PRODUCTS = 1_000_000  # of two terms, in all


class _Coefficient(NamedTuple):
    """Of Decimals, or of Numbers if the system is complex."""

    value: Any
    first: Any  #: the responses to two shakes, since one may cancel by chance
    second: Any
    residue: int  #: which tells an exact 0 from a value that is only tiny

    @property
    def doubt(self) -> Decimal:
        return Decimal(_ROUNDING * (abs(self.first) + abs(self.second)))


class _Ring:
    """A monomial is an integer. They add as monomials multiply, and are in graded reverse order."""

    def __init__(self, system: System) -> None:
        self.n, self._budget, self._products = system.n, system.budget, 0
        self._number: Any = Number.of
        if system.has_real_coefficients:
            self._number = lambda number: Decimal(number.real)
        self._degree = 1 << _BITS * self.n
        self.unknowns = [self._degree - (1 << _BITS * j) for j in range(self.n)]
        self._guards = sum(1 << _BITS * (j + 1) - 1 for j in range(self.n))
        self.zero, self.one, self.minus_one = map(self.coefficient, (0, 1, -1))

    def coefficient(self, number: complex) -> _Coefficient:
        value, real, imag = map(self._number, (number, number.real, 1j * number.imag))
        first, second = (
            real * self._number(a) + imag * self._number(b)
            for a, b in zip(_shakes(number.real), _shakes(number.imag), strict=True)
        )
        return _Coefficient(value, first, second, Residues.constant(number).each.get(0, 0))

    def spend(self, products: int) -> None:
        self._budget.check_time()
        self._products += products
        if self._products > _MOST_PRODUCTS:
            raise OverflowError

    def degree(self, monomial: int) -> int:
        return -(-monomial // self._degree)

    def powers(self, monomial: int) -> list[int]:
        return [(-monomial >> _BITS * j) % 2**_BITS for j in range(self.n)]

    def divides(self, a: int, b: int) -> bool:
        return not (a - b) & self._guards

    def multiple(self, a: int, b: int) -> int:
        """The least."""
        highest = map(max, self.powers(a), self.powers(b))
        return sum(power * unknown for power, unknown in zip(highest, self.unknowns, strict=True))


def _shakes(number: float) -> tuple[float, float]:
    """Random shares of it. Like rounding, they are alike for c, −c and 2c."""
    digits = int(math.ldexp(abs(math.frexp(number)[0]), 53))
    if not digits % 2 ** (53 - _SHORT):
        return 0, 0
    angle = 2 * math.pi * np.random.default_rng(digits).random()
    return math.cos(angle), math.sin(angle)


@dataclass
class _Polynomial:
    ring: _Ring
    each: dict[int, _Coefficient]

    def __add__(self, other: "_Polynomial", sign: int = 1) -> "_Polynomial":
        total = _Sum(self.ring)
        total.add(self, self.ring.one)
        total.add(other, self.ring.one if sign > 0 else self.ring.minus_one)
        return total.whole()

    def __sub__(self, other: "_Polynomial") -> "_Polynomial":
        return self.__add__(other, -1)

    def __mul__(self, other: "_Polynomial") -> "_Polynomial":
        total = _Sum(self.ring)
        for monomial, factor in other.each.items():
            total.add(self, factor, monomial)
        return total.whole()

    def shifted(self, monomial: int) -> "_Polynomial":
        return _Polynomial(self.ring, {own + monomial: c for own, c in self.each.items()})

    def __truediv__(self, number: "_Polynomial") -> "_Polynomial":
        if not number.each:
            raise ZeroDivisionError
        value, first, second, residue = number.each[0]
        slope = self.ring.minus_one.value / (value * value)
        inverse = _Coefficient(
            self.ring.one.value / value, slope * first, slope * second, pow(residue, -1, PRIME)
        )
        return self * _Polynomial(self.ring, {0: inverse})


class _Sum:
    def __init__(self, ring: _Ring) -> None:
        self._ring = ring
        self.terms: dict[int, tuple[Any, Any, Any, int]] = {}

    def add(self, polynomial: _Polynomial, factor: _Coefficient, shift: int = 0) -> None:
        self._ring.spend(len(polynomial.each))
        terms, zero = self.terms, self._ring.zero
        for monomial, (value, first, second, residue) in polynomial.each.items():
            before = terms.get(monomial + shift, zero)
            terms[monomial + shift] = (
                before[0] + factor.value * value,
                before[1] + factor.value * first + factor.first * value,
                before[2] + factor.value * second + factor.second * value,
                (before[3] + factor.residue * residue) % PRIME,
            )

    def take(self, monomial: int) -> _Coefficient | None:
        """Remove a term. None if it is 0 within rounding."""
        term = _Coefficient(*self.terms.pop(monomial))
        if not term.residue:
            return None
        if not abs(term.value):
            raise ArithmeticError("the digits are too few")
        return term if abs(term.value) > term.doubt else None

    def whole(self) -> _Polynomial:
        return _Polynomial(self._ring, {k: c for k in list(self.terms) if (c := self.take(k))})


def count_within_rounding(system: System) -> float | None:
    """By multiplicity, and infinite if there is a curve. None if that is too dear."""
    context = decimal.Context(_DIGITS, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    with suppress(ArithmeticError), decimal.localcontext(context):
        ring = _Ring(system)

        def constant(number: complex) -> _Polynomial:
            return _Polynomial(ring, {0: ring.coefficient(number)} if number else {})

        unknowns = [_Polynomial(ring, {unknown: ring.one}) for unknown in ring.unknowns]
        return _standard(ring, _leads(ring, system.replay(unknowns, constant, is_exact=True)))
    return None


def _leads(ring: _Ring, rows: list[_Polynomial]) -> list[int]:
    """Of a Gröbner basis, by Buchberger's method and his two criteria, a degree at a time."""
    tails: dict[int, _Polynomial] = {}  # what each lead equals
    pairs: dict[frozenset[int], int] = {}
    while rows or pairs:
        for lead, tail in _echelon(ring, [_remainder(row, tails) for row in rows]):
            pairs.update({frozenset((lead, old)): ring.multiple(lead, old) for old in tails})
            tails[lead] = tail
        for lead, tail in tails.items():
            tails[lead] = _remainder(tail, tails)
        rows, degree = [], min(map(ring.degree, pairs.values()), default=0)
        for pair in [pair for pair in pairs if ring.degree(pairs[pair]) == degree]:
            ring.spend(len(tails))
            (a, b), multiple = pair, pairs.pop(pair)
            if multiple != a + b and not any(
                ring.divides(c, multiple)
                and frozenset((a, c)) not in pairs
                and frozenset((b, c)) not in pairs
                for c in tails.keys() - pair
            ):
                rows.append(tails[a].shifted(multiple - a) - tails[b].shifted(multiple - b))
    return list(tails)


def _echelon(ring: _Ring, rows: list[_Polynomial]) -> Iterator[tuple[int, _Polynomial]]:
    """Leads and their tails. Each pivot is the best known, lest the others' digits be lost."""
    while rows := [row for row in rows if row.each]:
        lead = max(max(row.each) for row in rows)
        heads = {k: row.each[lead] for k, row in enumerate(rows) if lead in row.each}
        pivot = rows.pop(min(heads, key=lambda k: heads[k].doubt / abs(heads[k].value)))
        scale = _Polynomial(ring, {}) - _Polynomial(ring, {0: pivot.each.pop(lead)})
        yield lead, (tail := pivot / scale)
        rows = [_remainder(row, {lead: tail}) if lead in row.each else row for row in rows]


def _remainder(row: _Polynomial, tails: dict[int, _Polynomial]) -> _Polynomial:
    ring, rest = row.ring, {}
    (total := _Sum(ring)).add(row, ring.one)
    while total.terms:
        if coefficient := total.take(monomial := max(total.terms)):
            lead = _divisor(ring, reversed(tails), monomial)
            if lead is None:
                rest[monomial] = coefficient
            else:
                total.add(tails[lead], coefficient, monomial - lead)
    return _Polynomial(ring, rest)


def _divisor(ring: _Ring, leads: Iterable[int], monomial: int) -> int | None:
    return next((lead for lead in leads if ring.divides(lead, monomial)), None)


def _standard(ring: _Ring, leads: list[int]) -> float:
    """How many monomials no lead divides."""
    if any(_divisor(ring, leads, unknown << _BITS - 2) is None for unknown in ring.unknowns):
        return math.inf
    count, level = 0, {0}
    while level := {monomial for monomial in level if _divisor(ring, leads, monomial) is None}:
        ring.spend(len(level) * len(leads))
        count += len(level)
        level = {monomial + unknown for monomial in level for unknown in ring.unknowns}
    return count
