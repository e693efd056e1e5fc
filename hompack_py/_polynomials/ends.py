"""Follow some paths, and test each end that may be a simple root."""

from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.budget import LimitReached
from hompack_py._core.types import EPS, Dense, Indices, Vector
from hompack_py._expressions import intervals
from hompack_py._expressions.intervals import Proof
from hompack_py._expressions.tape import Compiled, Tape
from hompack_py._polynomials.homotopy import Complex, Course, Homotopy
from hompack_py._polynomials.precise import Newton, Point, rounding_error
from hompack_py._polynomials.system import System

_ACCURATE = 1e-10  # a relative error, beyond which a root is refined and infinity is not seen
_REFINEMENTS = 10  # Newton's steps, which double the digits


class Ending(IntEnum):
    """All but the last are those of fortran/polynomials/endgame.f90.

    A regular end has been tested. The other kinds are only what the path looked like.
    """

    REGULAR = 0
    SINGULAR = 1
    INFINITE = 2
    FAILED = 3
    PAUSED = 4
    UNTRACKED = 5


class Ends(NamedTuple):
    last: Complex  #: the last point on each path, in projective space
    tau: Vector  #: log σ there
    ending: NDArray[Any]
    x: Complex  #: in the homotopy's units
    error: Vector
    is_real: NDArray[np.bool_]
    is_proved: NDArray[np.bool_]
    enclosure: Dense  #: (k, 2n, 2), of a regular end, in the user's units
    digits: NDArray[np.object_]  #: the precise point, if the end has been refined


def unfollowed(points: Complex, taus: Vector, n: int, ending: Ending = Ending.UNTRACKED) -> Ends:
    count = len(points)
    x, error = np.zeros((count, n), complex), np.zeros(count)
    flags, boxes = np.zeros((2, count), bool), np.full((count, 2 * n, 2), np.nan)
    endings, digits = np.full(count, ending), np.full(count, None)
    return Ends(points.copy(), taus.copy(), endings, x, error, flags[0], flags[1], boxes, digits)


@dataclass(frozen=True)
class Tracker:
    system: System
    homotopy: Homotopy
    parts: Tape  #: the system in real and imaginary parts

    def __call__(self, piece: tuple[Complex, Vector, Course]) -> Ends:
        with suppress(LimitReached), np.errstate(all="ignore"):
            return self._follow(*piece)
        return unfollowed(*piece[:2], self.system.n)

    def _follow(self, points: Complex, taus: Vector, course: Course) -> Ends:
        z, error, ending, last, taus = self.homotopy.follow(points, taus, course)
        ends = unfollowed(last, taus, self.system.n)
        least = np.abs(z[:, self.system.n :]).min(axis=1)
        ends.ending[:], ends.x[:] = ending, self.homotopy.affine(z)
        ends.error[:] = error / least * (1 + np.abs(ends.x).max(axis=1))
        ends.ending[(ending == Ending.REGULAR) & (least <= error) & (error < _ACCURATE)] = (
            Ending.INFINITE
        )
        is_finite = np.isfinite(ends.x * self.homotopy.units).all(axis=1) & np.isfinite(ends.error)
        ends.ending[(ends.ending <= Ending.SINGULAR) & ~is_finite] = Ending.FAILED
        self._prove(ends, np.flatnonzero(ends.ending <= Ending.SINGULAR))
        for path in np.flatnonzero(
            (ends.ending == Ending.REGULAR) & ~self._is_settled(ends)
        ).tolist():
            newton = Newton(self.system, self.homotopy.units)
            limit = newton.limit(ends.x[path] * self.homotopy.units, _REFINEMENTS)
            if not (limit and self.accept(ends, path, limit.x)):
                ends.ending[path], ends.is_proved[path] = Ending.FAILED, False
        return ends

    def _is_settled(self, ends: Ends) -> NDArray[np.bool_]:
        """Whether a proof has told closely where the root is, and whether it is real."""
        widths = np.diff(ends.enclosure).reshape(*ends.x.shape, 2).max(axis=2)
        is_settled = ends.is_proved & (self.system.has_real_coefficients | ~ends.is_real)
        for units in (1, self.homotopy.units):
            sizes = np.abs(ends.x * self.homotopy.units / units).max(axis=1)
            is_settled &= (widths / units).max(axis=1) <= _ACCURATE * sizes
        return np.asarray(is_settled)

    def accept(self, ends: Ends, path: int, root: Point) -> bool:
        """Make a precise simple root the path's end, if floats can hold it."""
        x = root.astype(complex)
        scaled = x / self.homotopy.units
        if not np.isfinite(scaled).all():
            return False
        box = _around(x[None])[0]
        ends.x[path], ends.error[path] = scaled, rounding_error(scaled)
        if not (ends.is_proved[path] and intervals.overlap(box, ends.enclosure[path])):
            ends.is_proved[path], ends.enclosure[path] = False, box
            self._prove(ends, np.array([path]), may_move=False)
        # The proof is then of another root, which may be anywhere in its enclosure.
        if self.system.has_functions and not self._is_settled(ends)[path]:
            ends.is_proved[path], ends.enclosure[path] = False, box
        ends.ending[path], ends.digits[path] = Ending.REGULAR, root
        ends.is_real[path] = not any(entry.imag for entry in root)
        return True

    def _prove(self, ends: Ends, which: Indices, *, may_move: bool = True) -> None:
        """A root is real if the region in which it is alone holds its conjugate too."""
        if not which.size:
            return
        units, x, error = self.homotopy.units, ends.x[which], ends.error[which, None]
        looks_real = (np.abs(x.imag) <= error).all(axis=1, keepdims=True)
        boxes = _around(np.where(looks_real, x.real, x) * units)
        size = self.parts.inputs
        compiled = Compiled(self.parts.sweeps(range(size)), self.parts.leaves, (size, size))
        proofs, outcomes = intervals.prove(compiled, boxes)
        root, region = proofs[:, 0], proofs[:, 1]
        middles = np.ascontiguousarray(intervals.middles(root)).view(complex) / units
        is_proved = outcomes == Proof.PROVED
        if may_move:  # but the test may have wandered to another root
            is_proved &= (np.abs(middles - x) <= 100 * error).all(axis=1)
        else:
            is_proved &= intervals.overlap(root, ends.enclosure[which])
        is_real = intervals.overlap(root[:, 1::2], np.zeros(2))
        if self.system.has_real_coefficients:
            is_proved &= ~is_real | intervals.is_inside(-root[:, 1::2, ::-1], region[:, 1::2])
        proved = which[is_proved]
        ends.is_proved[proved], ends.enclosure[proved] = True, root[is_proved]
        ends.is_real[proved], ends.ending[proved] = is_real[is_proved], Ending.REGULAR
        if may_move:
            ends.x[proved] = middles[is_proved]


def _around(x: NDArray[Any]) -> Dense:
    """Boxes of the real and imaginary parts, a rounding error wide."""
    radii = np.repeat(2 * EPS * np.abs(x), 2, axis=1)
    return np.asarray(x.view(float)[..., None] + radii[..., None] * [-1, 1])
