"""Solve a dense box LCP by pivoting, as the standard one that fortran/solvers/lemke.f90 takes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hompack_py._core import native
from hompack_py._core.layout import FINISHED
from hompack_py._core.types import Dense, Indices, Vector
from hompack_py._linear.matrices import equilibrium

_PIVOTS = 20  # for each unknown; a longer path is better given up for another


class BoxLcp:
    """The problem of f(x) = value + matrix @ (x − at) in a box.

    Each x is measured from a bound. A free x is the difference of two parts, and a second bound
    has a multiplier, so that a monotone problem stays one.
    """

    def __init__(
        self, matrix: Dense, value: Vector, at: Vector, lower: Vector, upper: Vector
    ) -> None:
        x_unit, f_unit = equilibrium(matrix)
        has_lower, has_upper = lower > -np.inf, upper < np.inf
        self._lower, self._upper, self._n = lower, upper, at.size
        if is_standard := has_lower.all() and not has_upper.any():
            self._origin, self._unit = lower, x_unit
        else:
            sign = np.where(has_upper & ~has_lower, -1.0, 1.0)
            self._origin = np.where(has_lower, lower, np.where(has_upper, upper, at))
            self._unit, f_unit = sign * x_unit, sign * f_unit
        self._matrix = matrix * self._unit / f_unit[:, None]
        self._q = (value + matrix @ (self._origin - at)) / f_unit
        self._guess = (at != self._origin).astype(np.intc)
        self._free: Indices = np.zeros(0, np.intp)
        self._boxed = self._free
        if not is_standard:
            self._extend(
                np.flatnonzero(~(has_lower | has_upper)), np.flatnonzero(has_lower & has_upper), at
            )

    def _extend(self, free: Indices, boxed: Indices, at: Vector) -> None:
        n, self._free, self._boxed = self._n, free, boxed
        parts, signs = np.append(np.arange(n), free), np.repeat([1.0, -1.0], [n, free.size])
        caps = parts.size + np.arange(boxed.size)
        matrix = np.zeros((parts.size + boxed.size,) * 2)
        matrix[: parts.size, : parts.size] = (
            self._matrix[np.ix_(parts, parts)] * signs * signs[:, None]
        )
        matrix[boxed, caps], matrix[caps, boxed] = 1, -1
        # A bound far beyond all else would swamp the tolerance for ties.
        widths = ((self._upper - self._lower) / self._unit)[boxed]
        shrink = np.minimum(1.0, (native.largest(self._q) or 1.0) / widths)
        matrix[caps] *= shrink[:, None]
        self._matrix, self._q = matrix, np.append(signs * self._q[parts], shrink * widths)
        self._guess = np.append(
            self._guess & (at < self._upper), np.zeros(free.size + boxed.size)
        ).astype(np.intc)

    def is_game(self) -> bool:
        """Whether it is the bimatrix form, in which Lemke's method meets a ray at once."""
        others = self._matrix[:, 0] > 0
        return bool(
            (self._q < 0).all()
            and ((self._matrix > 0) == (others != others[:, None])).all()
            and others.any()
        )

    def lemke(self, check_time: Callable[[], None]) -> Vector | None:
        """From the basis that `at` suggests, and failing that from the bounds."""
        x = self._pivot(self._guess, 0, _PIVOTS, check_time)
        if x is None and self._guess.any():
            return self._pivot(0 * self._guess, 0, _PIVOTS, check_time)
        return x

    def lemke_howson(self, check_time: Callable[[], None]) -> Vector | None:
        """The paths of the strategies differ widely in length, so all get a short turn first."""
        for pivots in (2, _PIVOTS, 10 * _PIVOTS):
            for dropped in range(1, self._q.size + 1):
                if (x := self._pivot(0 * self._guess, dropped, pivots, check_time)) is not None:
                    return x
        return None

    def _pivot(
        self, guess: NDArray[np.intc], dropped: int, pivots: int, check_time: Callable[[], None]
    ) -> Vector | None:
        n, size = self._n, self._q.size
        ending, z = native.lemke(
            self._matrix, self._q, guess, dropped, pivots * size + 50, check_time
        )
        if ending != FINISHED:
            return None
        if size == n:
            return self._origin + self._unit * z
        z[self._free] -= z[n : n + self._free.size]
        x = np.minimum(self._origin + self._unit * z[:n], self._upper)
        capped = self._boxed[z[n + self._free.size :] > 0]
        x[capped] = self._upper[capped]
        return x
