"""Exact algebra modulo a prime, in which every float has its place, being a fraction."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.budget import Budget

Integers: TypeAlias = NDArray[np.int64]

#: Below 2³¹, so that a product fits in 64 bits, and near no round number. −1 is a square.
PRIME, _IMAGINARY_UNIT = 1_873_460_297, 779_385_656
BITS = 32  # for each unknown's power
_MOST_PRODUCTS = 1_000_000  # of two terms, in one multiplication


@dataclass
class Residues:
    """A polynomial's coefficients, none of them 0, by their powers packed into one integer."""

    each: dict[int, int]

    @classmethod
    def unknown(cls, index: int) -> "Residues":
        return cls({1 << BITS * index: 1})

    @classmethod
    def constant(cls, number: complex) -> "Residues":
        value = _residue(number.real)
        if number.imag:
            value = (value + _IMAGINARY_UNIT * _residue(number.imag)) % PRIME
        return cls({0: value} if value else {})

    def __add__(self, other: "Residues", sign: int = 1) -> "Residues":
        total = self.each.copy()
        for powers, coefficient in other.each.items():
            if value := (total.pop(powers, 0) + sign * coefficient) % PRIME:
                total[powers] = value
        return Residues(total)

    def __sub__(self, other: "Residues") -> "Residues":
        return self.__add__(other, -1)

    def __mul__(self, other: "Residues") -> "Residues":
        if len(self.each) * len(other.each) > _MOST_PRODUCTS:
            raise OverflowError
        total: dict[int, int] = {}
        for powers, coefficient in self.each.items():
            for more, factor in other.each.items():
                total[powers + more] = total.get(powers + more, 0) + coefficient * factor
        return Residues({key: rest for key, value in total.items() if (rest := value % PRIME)})

    def __truediv__(self, number: "Residues") -> "Residues":
        if not number.each:
            raise ZeroDivisionError
        return self * Residues({0: pow(number.each[0], -1, PRIME)})

    def derivative(self, index: int) -> "Residues":
        return Residues(
            {
                powers - (1 << BITS * index): coefficient * power % PRIME
                for powers, coefficient in self.each.items()
                if (power := (powers >> BITS * index) % 2**BITS)
            }
        )

    def terms(self, n: int) -> tuple[NDArray[np.intc], NDArray[np.intc]]:
        """The exponents and coefficients, downwards in the graded reverse lexicographic order."""
        packed = b"".join(powers.to_bytes(n * BITS // 8, "little") for powers in self.each)
        exponents = np.frombuffer(packed, "<i4").reshape(-1, n).astype(np.intc)
        order = np.lexsort([*exponents.T, -exponents.sum(axis=1)])
        return exponents[order], np.array(list(self.each.values()), np.intc)[order]


def _residue(number: float) -> int:
    top, bottom = float(number).as_integer_ratio()
    return top * pow(bottom, -1, PRIME) % PRIME


def eigenvalue_multiplicities(matrix: Integers, budget: Budget) -> Counter[int]:
    """How many eigenvalues there are of each multiplicity."""
    polynomial, distinct = _characteristic(_hessenberg(matrix, budget), budget), []
    while polynomial.size > 1:  # each round lowers every multiplicity by 1
        budget.check_time()
        derivative = polynomial[1:] * np.arange(1, polynomial.size) % PRIME
        common = _common_divisor(polynomial, derivative)
        distinct.append(polynomial.size - common.size)
        polynomial = common
    return +Counter({k: a - b for k, (a, b) in enumerate(pairwise([*distinct, 0]), 1)})


def _product(matrix: Integers, vector: Integers) -> Integers:
    """By the halves of the vector's bits, so that the sums do not overflow."""
    high, low = np.divmod(vector, 2**16)
    return np.asarray((matrix @ high % PRIME * 2**16 + matrix @ low) % PRIME)


def _hessenberg(a: Integers, budget: Budget) -> Integers:
    """A similar matrix with zeros below its subdiagonal, in place."""
    for k in range(1, len(a) - 1):
        budget.check_time()
        rows = k + np.flatnonzero(a[k:, k - 1])
        if not rows.size:
            continue
        pivot, rows = rows[0], rows[1:]
        a[[k, pivot]] = a[[pivot, k]]
        a[:, [k, pivot]] = a[:, [pivot, k]]
        factors = a[rows, k - 1] * pow(int(a[k, k - 1]), -1, PRIME) % PRIME
        a[rows, k - 1 :] = (a[rows, k - 1 :] - factors[:, None] * a[k, k - 1 :]) % PRIME
        a[:, k] = (a[:, k] + _product(a[:, rows], factors)) % PRIME
    return a


def _characteristic(a: Integers, budget: Budget) -> Integers:
    """The polynomial of a Hessenberg matrix, from those of its corners. Powers rise from 0."""
    corners, chains = np.zeros((len(a) + 1, len(a) + 1), np.int64), np.ones(len(a), np.int64)
    corners[0, 0] = 1
    for k in range(len(a)):
        budget.check_time()
        chains[:k] = chains[:k] * a[k, k - 1] % PRIME
        corners[1:, k + 1] = corners[:-1, k]
        lower = _product(corners[: k + 1, : k + 1], a[: k + 1, k] * chains[: k + 1] % PRIME)
        corners[: k + 1, k + 1] = (corners[: k + 1, k + 1] - lower) % PRIME
    return corners[:, -1]


def _common_divisor(a: Integers, b: Integers) -> Integers:
    while b.size:
        a, inverse = a.copy(), pow(int(b[-1]), -1, PRIME)
        for shift in range(a.size - b.size, -1, -1):
            part = a[shift : shift + b.size]
            part[:] = (part - int(part[-1]) * inverse % PRIME * b) % PRIME
        a, b = b, a[: np.flatnonzero(a).max(initial=-1) + 1]
    return a
