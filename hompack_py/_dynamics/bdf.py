"""Steps along dx/dt = F(x) by Shampine and Reichelt's backward differences, of orders 1 to 5.

A library's integrator will not do. This one has no clock, whose digits a sudden jump would use up.
Its caller moves the state, and changes the Jacobian, the tolerance and the longest step on the way.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyfromroots

from hompack_py._core import Factors, largest
from hompack_py._core.types import Dense, Matrix, Vector
from hompack_py._dynamics.symmetry import Symmetry
from hompack_py._linear.factors import square_factors
from hompack_py._linear.matrices import add_diagonal, terms

_HIGHEST = 5  # order, beyond which the formulas are hardly stable
_ITERATIONS = 4  # of Newton's method in a step
_NEWTON = 0.03  # the share of the tolerance that a step's own equations may leave, as in Radau
_ROUNDING = 2.0**-51  # of x: F cannot feel so short a move, so the next is no shorter
_SAFETY, _LEAST, _MOST = 0.8, 0.2, 10.0  # factors of a step
_WORTHWHILE = 1.1  # the least gain that pays for a factorisation
_FIRST = 0.01  # the first step, times a bound on the eigenvalues

# Indexed by the order. Klopfenstein's corrections allow longer steps at almost the same stability.
_KAPPA = np.array([0, -0.185, -1 / 9, -0.0823, -0.0415, 0])
_HARMONIC = np.append(0, np.cumsum(1 / np.arange(1, _HIGHEST + 1)))
_LEADING = ((1 - _KAPPA) * _HARMONIC).tolist()
_ERROR = (_KAPPA * _HARMONIC + 1 / np.arange(1, _HIGHEST + 2)).tolist()
#: From the differences to the predicted state, and to the known part of the step's equations.
_PREDICTORS = {
    k: np.array([np.ones(k + 1), _HARMONIC[: k + 1] / _LEADING[k]]) for k in range(1, _HIGHEST + 1)
}


def _conversions() -> tuple[Dense, Dense]:
    """From backward differences to the coefficients of their polynomial, and back."""
    orders, powers = range(1, _HIGHEST + 1), np.zeros((_HIGHEST, _HIGHEST))
    for k in orders:
        powers[:k, k - 1] = polyfromroots(-np.arange(k))[1:] / math.factorial(k)
    back = [[np.diff(np.arange(-k, 1.0) ** p, k)[0] for p in orders] for k in orders]
    return powers, np.array(back)


_TO_POWERS, _TO_DIFFERENCES = _conversions()
_POWERS = np.arange(1.0, _HIGHEST + 1)


class Breakdown(Exception):
    """The motion has overflowed, or no step can be taken."""


class Bdf:
    """`rate` and `jacobian` give None where F is undefined."""

    def __init__(
        self,
        rate: Callable[[Vector], Vector | None],
        jacobian: Callable[[Vector], Matrix | None],
        start: tuple[Vector, Vector, Matrix],
        sizes: Vector,
        tolerances: tuple[float, Vector],
        symmetry: Symmetry,
    ) -> None:
        self._rate, self._jacobian, self._sizes, self._symmetry = rate, jacobian, sizes, symmetry
        (x, f, matrix), (self._rtol, self.atol) = start, tolerances
        self.use_jacobian(matrix)
        scale = np.maximum(np.abs(x), sizes)
        fastest = largest(terms(matrix, scale) / scale) / _FIRST
        speed = largest(f / (self.atol + self._rtol * np.abs(x)))
        self.step = 1 / min(max(speed, fastest) or 1.0, 1e300)
        self._history = np.zeros((_HIGHEST + 3, x.size))  # the state and its backward differences
        self._history[:2] = x, self.step * f
        self._order, self._equal_steps, self._weights = 1, 0, sizes

    @property
    def x(self) -> Vector:
        """The state itself, which may be changed in place."""
        return self._history[0]  # type: ignore[no-any-return]

    @property
    def stride(self) -> Vector:
        """The move in one step."""
        return self._history[1]  # type: ignore[no-any-return]

    @property
    def may_lengthen(self) -> bool:
        return self._equal_steps > self._order

    def use_jacobian(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._factors: Factors | None = None

    def advance(self, shortest: float) -> None:
        """Take `step`, shortened until it is accurate."""
        history, order, is_fresh = self._history, self._order, False
        while self.step > shortest:
            both = _PREDICTORS[order].dot(history[: order + 1])
            self._weights = 1 / (self.atol + self._rtol * np.abs(predicted := both[0]))
            if (correction := self._correction(predicted, both[1])) is None:
                if is_fresh or (matrix := self._jacobian(predicted)) is None:
                    self._rescale(0.5)
                else:
                    self.use_jacobian(matrix)
                is_fresh = not is_fresh
            elif (gain := self._gain(order, correction)) < 1:
                self._rescale(max(_LEAST, _SAFETY * gain))
            else:
                history[order + 2] = correction - history[order + 1]
                history[order + 1] = correction
                np.add.accumulate(rows := history[order + 1 :: -1], out=rows)
                self._symmetry.tie_history(history)
                self._equal_steps += 1
                return
        raise Breakdown

    def choose_step(self, longest: float) -> None:
        """And the order. Both change only once the history is all of equal steps, or if need be."""
        factor, order = 1.0, self._order
        if self.may_lengthen:
            orders = range(max(order - 1, 1), min(order + 1, _HIGHEST) + 1)
            gain, self._order = max((self._gain(k, self._history[k + 1]), k) for k in orders)
            factor, self._equal_steps = min(_SAFETY * gain, _MOST), 0
        factor = min(factor, longest / self.step)
        if self._order != order or not 1 <= factor < _WORTHWHILE:
            self._rescale(factor)

    def _size(self, move: Vector) -> float:
        move = move * self._weights
        return math.sqrt(move.dot(move) / move.size)

    def _gain(self, order: int, difference: Vector) -> float:
        """The factor of the step that would make this order's error equal to the tolerance."""
        return math.pow(_ERROR[order] * self._size(difference) + 1e-300, -1 / (order + 1))

    def _rescale(self, factor: float) -> None:
        k = self._order
        change = (_TO_DIFFERENCES[:k, :k] * factor ** _POWERS[:k]).dot(_TO_POWERS[:k, :k])
        self._history[1 : k + 1] = change.dot(self._history[1 : k + 1])
        self.step, self._equal_steps, self._factors = factor * self.step, 0, None

    def _correction(self, x: Vector, known: Vector) -> Vector | None:
        """To a predicted state, if Newton's method is seen to converge."""
        share = self.step / _LEADING[self._order]
        if self._factors is None:
            matrix = add_diagonal(-share * self._matrix, 1.0)
            self._factors = square_factors(matrix, np.maximum(np.abs(x), self._sizes), None)
            if self._factors is None:  # the step is so long that the identity is lost
                raise Breakdown
        total, before = x, 0.0
        for left in range(_ITERATIONS, 0, -1):
            if (f := self._rate(x)) is None:
                return None
            move = self._symmetry.tied_step(self._factors.solve(share * f - known), self._sizes)
            total, size = total + move if before else move, self._size(move)
            ratio = size / before if before else 0.0
            if not size or (before and ratio * size < _NEWTON * (1 - ratio)):
                return total
            if not (ratio < 1 and ratio**left * size <= _NEWTON * (1 - ratio)):
                return total if size <= _ROUNDING * self._size(x) else None
            x, known, before = x + move, known + move, size
        return None
