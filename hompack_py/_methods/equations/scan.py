"""Look for a change of sign in one unknown, and close in on it. Many equations go in lockstep.

F is sampled ever further from the start, across all decades. Each bracket is closed to the last
digit, the nearest first. Failing that, the deepest dips in |F| are narrowed.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.options import DEFAULTS
from hompack_py._core.types import EPS, Dense, Indices, Vector
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

# Distances from the start, in its scale. Their irregular ratios keep out of step with any period.
_RINGS = (
    np.array([1.1e-6, 1.3e-4, 0.011, 0.093, 0.31, 0.67, 0.97, 1.45, 2.3]),
    np.array([0.037, 0.19, 0.47, 0.83, 1.2, 1.8, 3.1, 4.7, 7.3, 13, 29, 97]),
    4.3e2 * 10.0 ** np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 30]),
)
# Distances from 0, or the bound nearest to it, about which F's features are often tiny.
_TOWARDS_A_POINT = 0.71 * 10.0 ** -np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 30, 50])
# A start that is so many decades from 1 may say nothing of a root in common units.
_UNCOMMON, _COMMON = 2, np.array([0.23, 0.83, 1.7, 3.9, 11, 47])
_ACROSS_A_BOX = (np.arange(16) + 0.46) / 16  # off centre, for the same reason as the rings
_BRACKETS = 3  # at each stage, since one may hold only a pole or a jump
_DIPS, _HALVINGS = (
    3,
    14,
)  # a dip is narrowed to 1e-4 of its width, from where Newton's method goes on
_DIP = 0.999  # of both neighbours: a shallower one may be rounding
_ALIKE = 64  # ends within this ratio are bisected by value, and others by exponent
_TINY, _LAST = 1e-300, 2e3  # less than any distance, and more than the logarithm of any


def scan(problem: Problem, start: Start) -> Outcome:
    box, x, f = problem.box, start.x, start.f
    # Raising tol is how the user says that F moves in steps.
    tol = problem.tol * (problem.tol > (DEFAULTS["tol"] or 0))
    candidates = Scan(problem.scalars, x, f, problem.typical, box.lower, box.upper, tol)
    return _offer(iter(candidates))


def _offer(candidates: Iterator["Candidates"]) -> Outcome:
    for _, x, f, is_closed in candidates:
        rest = partial(_offer, candidates)
        return Outcome(x, f, status=None, is_rough=not is_closed, then=rest)
    return Outcome()


#: Some of the equations, a point and the value for each, and whether those are closed brackets.
Candidates = tuple[Indices, Vector, Vector, bool]


class Scan:
    """Yields candidates. The caller clears `is_open` for the equations that they have solved."""

    def __init__(
        self,
        evaluate: Callable[[Indices, Vector], Vector],
        x0: Vector,
        f0: Vector,
        scale: Vector,
        lower: Vector,
        upper: Vector,
        tol: float = 0.0,
    ) -> None:
        self._evaluate, self._x0, self._scale, self._tol = evaluate, x0, scale, tol
        self._lower, self._upper, self.is_open = lower, upper, np.ones(x0.size, dtype=bool)
        # Each row is in order of x. A sample from which a bracket was tried has its other end.
        self._x, self._f, self._tried = x0[:, None], f0[:, None], np.full((x0.size, 1), -np.inf)

    def __iter__(self) -> Iterator[Candidates]:
        for points in self._stages():
            self._sample(points)
            yield from self._brackets()
        tried = np.empty((self._x0.size, 0))
        for _ in range(_DIPS):
            if not (dip := self._deepest_dip(tried))[0].size:
                break
            rows, x, f = self._narrowed(*dip)
            tried = np.c_[tried, np.full(self._x0.size, np.nan)]
            tried[rows, -1] = x
            yield from self._brackets()
            if (kept := self.is_open[rows]).any():
                yield rows[kept], x[kept], f[kept], False

    def _stages(self) -> Iterator[Dense]:
        x0, scale, lower, upper = (
            u[:, None] for u in (self._x0, self._scale, self._lower, self._upper)
        )
        near, wider, far = (x0 + scale * np.r_[ring, -ring] for ring in _RINGS)
        # Most roots are near, so look for a bracket after each of those distances.
        yield from np.moveaxis(near.reshape(x0.size, 2, -1), 2, 0)
        yield np.c_[lower, upper]
        yield np.c_[wider, lower + (upper - lower) * _ACROSS_A_BOX]
        point = np.clip(0.0, lower, upper)
        common = np.where(np.abs(np.log10(scale)) > _UNCOMMON, np.r_[_COMMON, -_COMMON], np.nan)
        yield np.c_[
            far, point + common, point + scale * np.r_[_TOWARDS_A_POINT, 0, -_TOWARDS_A_POINT]
        ]

    def _values(self, rows: Indices, x: Vector) -> Vector:
        f = np.full(x.size, np.nan)
        if (inside := (self._lower[rows] <= x) & (x <= self._upper[rows]) & np.isfinite(x)).any():
            f[inside] = self._evaluate(rows[inside], x[inside])
        return np.where(np.isfinite(f), f, np.nan)

    def _sample(self, points: Dense) -> None:
        rows, values = np.flatnonzero(self.is_open), np.full(points.shape, np.nan)
        for column in range(points.shape[1]):
            values[rows, column] = self._values(rows, points[rows, column])
        self._keep(points, values, np.full(points.shape, -np.inf))

    def _keep(self, x: Dense, f: Dense, tried: Dense) -> None:
        x = np.where(
            (self._lower[:, None] <= x) & (x <= self._upper[:, None]) & np.isfinite(x), x, np.nan
        )
        x, f, tried = np.c_[self._x, x], np.c_[self._f, f], np.c_[self._tried, tried]
        for _ in range(2):  # the second time, with repeats at the end
            order = np.lexsort((tried, x))
            x, f, tried = (np.take_along_axis(u, order, 1) for u in (x, f, tried))
            is_repeat = np.diff(x, append=np.nan) == 0
            x[is_repeat] = f[is_repeat] = np.nan
        self._x, self._f, self._tried = x, f, tried

    def _keep_rows(self, rows: Indices, x: list[Vector], f: list[Vector]) -> None:
        points, values = np.full((2, self._x0.size, len(x)), np.nan)
        points[rows], values[rows] = np.transpose(x), np.transpose(f)
        tried = np.full(points.shape, -np.inf)
        tried[rows, 0] = x[1] if len(x) > 1 else -np.inf
        self._keep(points, values, tried)

    def _brackets(self) -> Iterator[Candidates]:
        for _ in range(_BRACKETS):
            x, signs = self._x, np.sign(self._f)
            changes = (np.abs(np.diff(signs)) > 0) & (self._tried[:, :-1] != x[:, 1:])
            # A value of 0 may be one that has underflowed, so a true change of sign comes first.
            away = np.abs((x[:, :-1] + x[:, 1:]) / 2 - self._x0[:, None])
            away = np.where(
                changes, np.log(away + _TINY) + _LAST * (np.abs(np.diff(signs)) < 2), np.inf
            )
            if not (rows := np.flatnonzero(self.is_open & changes.any(axis=1))).size:
                return
            at = np.argmin(away[rows], axis=1)
            ends = [u[rows, at + k] for u in (x, self._f) for k in (0, 1)]
            for a, b, f_a, f_b in self._closing(rows, *ends):
                is_first = np.abs(f_a) <= np.abs(f_b)
                yield rows, np.where(is_first, a, b), np.where(is_first, f_a, f_b), True
            self._keep_rows(rows, [a, b], [f_a, f_b])

    def _closing(
        self, rows: Indices, a: Vector, b: Vector, f_a: Vector, f_b: Vector
    ) -> Iterator[tuple[Vector, Vector, Vector, Vector]]:
        """The Illinois method, with a bisection wherever two steps have not halved the bracket.

        Gives the closed bracket, and before that the first with an end on a flat within tol. If F
        moves in steps, all that is left to find then is where one of them lies.
        """
        g_a, g_b, last = f_a.copy(), f_b.copy(), np.zeros(a.size)
        widths = [np.full(a.size, np.inf)] * 2
        is_open, tol = (f_a != 0) & (f_b != 0), self._tol
        while True:
            widths.append(1.0 * (_ordinal(b) // 2 - _ordinal(a) // 2))
            middle = _between(a, b)
            if not (is_open := is_open & (a < middle) & (middle < b)).any():
                break
            x = a + (b - a) / (1 - g_b / g_a)
            x = np.clip(x, a + 2 * EPS * np.abs(a), b - 2 * EPS * np.abs(b))
            x = np.where((a < x) & (x < b) & (widths[-1] < widths[-3] / 2), x, middle)
            f = np.full(a.size, np.nan)
            f[is_open] = self._values(rows[is_open], x[is_open])
            is_open &= ~np.isnan(f)
            is_on_a_flat = (((f == f_a) | (f == f_b)) & (np.abs(f) <= tol)).all()
            to_a = is_open & (np.sign(f) == np.sign(f_a))
            to_b = is_open & ~to_a
            g_a, g_b = (
                np.where(to_b & (last > 0), g_a / 2, g_a),
                np.where(to_a & (last < 0), g_b / 2, g_b),
            )
            a, f_a, g_a = np.where(to_a, [x, f, f], [a, f_a, g_a])
            b, f_b, g_b = np.where(to_b, [x, f, f], [b, f_b, g_b])
            last, is_open = 1.0 * to_b - to_a, is_open & (f != 0)
            if is_on_a_flat:
                tol = 0.0
                yield a, b, f_a, f_b
        yield a, b, f_a, f_b

    def _deepest_dip(self, tried: Dense) -> tuple[Indices, Dense, Dense]:
        """Three samples in a row, of which the middle is least, or is next to a 0 or a NaN."""
        x, size = self._x, np.where(np.abs(self._f) > 0, np.abs(self._f), np.inf)
        left, middle, right = size[:, :-2], size[:, 1:-1], size[:, 2:]
        is_dip = (middle < _DIP * np.minimum(left, right)) | (np.maximum(left, right) == np.inf)
        is_dip &= np.isfinite(x[:, 2:]) & (middle < np.inf)
        is_dip &= ~(np.sign(self._f[:, :-2]) * np.sign(self._f[:, 2:]) < 0)  # a pole or a jump
        is_dip &= ~(x[:, 1:-1, None] == tried[:, None, :]).any(axis=2)
        rows = np.flatnonzero(self.is_open & is_dip.any(axis=1))
        at = np.argmin(np.where(is_dip, middle, np.inf)[rows], axis=1) + np.arange(3)[:, None]
        at = np.where(size[rows, at] < size[rows, at[1]], at[1], at)  # keep to the hidden side
        return rows, x[rows, at], self._f[rows, at]

    def _narrowed(self, rows: Indices, x: Dense, f: Dense) -> tuple[Indices, Vector, Vector]:
        """Halve both sides of a dip. What is found of the other sign is kept as a sample."""
        sign, each = np.sign(f[1]), np.arange(rows.size)
        for _ in range(_HALVINGS):
            left, right = _between(x[0], x[1]), _between(x[1], x[2])
            x = np.array([x[0], left, x[1], right, x[2]])
            f = np.array([f[0], self._values(rows, left), f[1], self._values(rows, right), f[2]])
            at = (
                np.nanargmin(np.where(f == 0, np.nan, sign * f)[1:4], axis=0)
                + np.arange(3)[:, None]
            )
            x, f = x[at, each], f[at, each]
            if (sign * f[1] < 0).all():
                break
        self._keep_rows(rows, [x[1]], [f[1]])
        return rows, x[1], f[1]


def _ordinal(x: Vector) -> NDArray[np.int64]:
    """Each number's place among all floats."""
    return np.sign(x).astype(np.int64) * np.abs(x).view(np.int64)


def _between(a: Vector, b: Vector) -> Vector:
    """The middle, in logarithms where a and b are decades apart."""
    place = _ordinal(a) // 2 + _ordinal(b) // 2
    by_place = np.sign(place) * np.abs(place).view(np.float64)
    is_alike = (np.abs(a) < _ALIKE * np.abs(b)) & (np.abs(b) < _ALIKE * np.abs(a))
    return np.where(is_alike, a / 2 + b / 2, by_place)
