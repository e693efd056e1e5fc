"""Count the roots exactly, which floating point cannot.

To a path, a huge root looks like infinity, close roots like a multiple one, and a tangency like a
curve. A Gröbner basis of the system modulo a prime knows nothing of where the roots are, but
tells how many there are of each multiplicity, and whether there is a curve. Its counts are those
of the floats as they stand. They are no proof: the prime may divide a number that matters, or a
random choice be special, each with a chance of about one in the prime.
"""

from collections import Counter
from functools import cached_property, partial

import numpy as np

from hompack_py._core import native
from hompack_py._polynomials.halting import run_haltable
from hompack_py._polynomials.residues import PRIME, Integers, Residues, eigenvalue_multiplicities
from hompack_py._polynomials.rounding import count_within_rounding
from hompack_py._polynomials.system import System

_ENDLESS, _GIVEN_UP, _CRAMPED = -1, -2, -3  # as in fortran/polynomials/count_bindings.f90
_ROOM = (2**18, 2**22, 2**25)  # for terms, of 17 bytes or so; the small is quicker to set up
_MOST_ROOTS = 3000  # whose multiplicities are sought, in a dense matrix
_DEARER = 100  # times the Fortran's multiplication is one of Python's


class Census:
    """What is not known is None."""

    def __init__(self, system: System) -> None:
        self._system, self._allowance = system, 0.0
        self.total: int | None = None  #: the roots, by their multiplicities, if there is no curve
        self.has_curve: bool | None = None

    def take(self, allowance: float) -> None:
        """If it needs no more multiplications than these, which each further question gets too."""
        if allowance <= self._allowance:
            return
        self._allowance = allowance
        if self.has_curve is None and self._rows is not None:
            count, _ = self._count(self._rows, self._system.n)
            if count != _GIVEN_UP:
                self.total, self.has_curve = (None, True) if count == _ENDLESS else (count, False)

    @cached_property
    def multiplicities(self) -> Counter[int] | None:
        """How many roots have each, if there is no curve."""
        if self._rows is None or self.total is None or self.total > _MOST_ROOTS:
            return None
        count, matrix = self._count(self._rows, self._system.n, self.total)
        if count != self.total:
            return None
        return eigenvalue_multiplicities(matrix, self._system.budget)

    @cached_property
    def simple(self) -> int | None:
        """How many roots are simple. Beside a curve, those where t det J = 1 for some t."""
        if not self.has_curve or self._rows is None:
            return None if self.multiplicities is None else self.multiplicities[1]
        n = self._system.n
        try:
            regular = Residues.unknown(n) * self._determinant(self._rows) - Residues.constant(1)
        except OverflowError:
            return None
        count, _ = self._count([*self._rows, regular], n + 1)
        return count if count >= 0 else None

    @cached_property
    def within_rounding(self) -> float | None:
        """The total but for the rounding of the coefficients, and infinite for a curve."""
        return None if self.total is None else count_within_rounding(self._system)

    @property
    def by_rounding(self) -> int:
        """How many roots are known to have been brought in from infinity by rounding.

        If it is all of them, the system is only ill-conditioned, and they are what is wanted.
        """
        if self.total is None or not self.within_rounding:
            return 0
        return int(max(self.total - self.within_rounding, 0))

    @cached_property
    def _rows(self) -> list[Residues] | None:
        unknowns = list(map(Residues.unknown, range(self._system.n)))
        try:
            return self._system.replay(unknowns, Residues.constant, is_exact=True)
        except ArithmeticError:
            return None

    def _determinant(self, rows: list[Residues]) -> Residues:
        """The Jacobian's, from the minors of its first rows, by the set of their columns."""
        minors, work = {0: Residues.constant(1)}, 0
        for row in rows:
            slopes = [row.derivative(j) for j in range(len(rows))]
            smaller, minors = minors, {}
            for columns, minor in smaller.items():
                self._system.budget.check_time()
                for j, slope in enumerate(slopes):
                    if columns >> j & 1 or not slope.each:
                        continue
                    work += _DEARER * (1 + len(minor.each) * len(slope.each))
                    if work > self._allowance:
                        raise OverflowError
                    before, term = minors.get(columns | 1 << j, Residues({})), minor * slope
                    is_odd = (columns >> j).bit_count() % 2
                    minors[columns | 1 << j] = before - term if is_odd else before + term
        return next(iter(minors.values()), Residues({}))

    def _count(self, rows: list[Residues], n: int, order: int = 0) -> tuple[int, Integers]:
        """With the matrix, if it has this order, of a linear form that differs at all the roots."""
        rng = np.random.default_rng(0)
        form = np.eye(n, dtype=np.intc), rng.integers(1, PRIME, n, np.intc)
        exponents, coefficients = zip(
            *(row.terms(n) for row in rows if row.each), form, strict=True
        )
        ends = np.cumsum([0, *map(len, coefficients)], dtype=np.intc)
        terms = ends, np.vstack(exponents), np.concatenate(coefficients)
        weights, allowance = rng.integers(2**61, size=n, dtype=np.int64), int(self._allowance)
        for room in _ROOM:
            call = partial(native.count_roots, *terms, weights, PRIME, allowance, room, order)
            count, matrix = run_haltable(call, allowance, self._system.budget)
            if count != _CRAMPED:
                return count, matrix
        return _GIVEN_UP, matrix
