"""Follow some paths, and put each regular end to the interval test."""

import time
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hompack_py._core.types import EPS, Dense, Vector
from hompack_py._expressions import intervals
from hompack_py._expressions.intervals import Proof
from hompack_py._expressions.tape import Compiled, Tape
from hompack_py._polynomials.homotopy import Complex, Homotopy


class Ending(IntEnum):
    """The first four are those of fortran/polynomials/endgame.f90."""

    REGULAR = 0
    SINGULAR = 1
    INFINITE = 2
    FAILED = 3
    CURVE = 4
    UNTRACKED = 5


class Ends(NamedTuple):
    ending: NDArray[Any]
    x: Complex  #: in the homotopy's units
    error: Vector
    enclosure: Dense  #: (k, 2n, 2), in the user's units, and NaN unless it is proved
    is_real: NDArray[np.bool_]


def blank(count: int, n: int, ending: Ending) -> Ends:
    nan = np.full((count, 2 * n, 2), np.nan)
    x = np.zeros((count, n), complex)
    return Ends(np.full(count, ending), x, np.zeros(count), nan, np.zeros(count, bool))


@dataclass(frozen=True)
class Tracker:
    homotopy: Homotopy
    parts: Tape  #: the system in real and imaginary parts
    has_real_coefficients: bool
    deadline: float

    def __call__(self, piece: tuple[Complex, float, bool]) -> Ends:
        homotopy, n = self.homotopy, self.homotopy.n
        ends = blank(len(piece[0]), n, Ending.UNTRACKED)
        if time.time() >= self.deadline:
            return ends
        z, error, ends.ending[:] = homotopy.follow(*piece)
        with np.errstate(all="ignore"):
            least = np.abs(z[:, n:]).min(axis=1)
            ends.x[:] = z[:, :n] / z[:, n + homotopy.groups]
            ends.error[:] = error / least * (1 + np.abs(ends.x).max(axis=1))
            ends.ending[(ends.ending == Ending.REGULAR) & (least <= error)] = Ending.INFINITE
            self._prove(ends, np.flatnonzero(ends.ending <= Ending.SINGULAR))
        return ends

    def _prove(self, ends: Ends, which: NDArray[Any]) -> None:
        """A root is real if the region in which it is alone holds its conjugate too."""
        units, x, error = self.homotopy.units, ends.x[which], ends.error[which, None]
        looks_real = (np.abs(x.imag) <= error).all(axis=1, keepdims=True)
        x = np.where(looks_real, x.real, x) * units
        radii = np.repeat(2 * EPS * np.abs(x), 2, axis=1)
        boxes = x.view(float)[..., None] + radii[..., None] * [-1, 1]
        size = self.parts.inputs
        compiled = Compiled(self.parts.sweeps(range(size)), self.parts.leaves, (size, size))
        proofs, outcomes = intervals.prove(compiled, boxes)
        root, region = proofs[:, 0], proofs[:, 1]
        middles = np.ascontiguousarray(intervals.middles(root)).view(complex) / units
        # The test may have wandered to another root.
        is_proved = (outcomes == Proof.PROVED) & (
            np.abs(middles - ends.x[which]) <= 100 * error
        ).all(axis=1)
        is_real = intervals.overlap(root[:, 1::2], np.zeros(2))
        if self.has_real_coefficients:
            is_proved &= ~is_real | intervals.is_inside(-root[:, 1::2, ::-1], region[:, 1::2])
        proved = which[is_proved]
        ends.x[proved], ends.enclosure[proved] = middles[is_proved], root[is_proved]
        ends.is_real[proved], ends.ending[proved] = is_real[is_proved], Ending.REGULAR
