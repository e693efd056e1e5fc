"""What a symmetric start keeps for ever, and the integrator's rounding would break."""

import numpy as np
from scipy import sparse

from hompack_py._core import largest
from hompack_py._core.types import Dense, Indices, Matrix, Vector
from hompack_py._linear.matrices import is_dense

_ROUNDING = 1e-13  # relative: what the integrator's own arithmetic puts between equal values
_SOLVED = 1e-6  # the same for a Newton correction, whose matrix may come from differences


class Symmetry:
    """The unknowns whose rate has always been exactly 0, and those that have always been equal.

    An absent species is of the first kind. A tie ends as soon as F itself breaks it.
    """

    def __init__(self, x0: Vector, f0: Vector) -> None:
        self._is_still = f0 == 0
        self._leader: Indices = np.zeros(x0.size, np.intp)  # the first of each one's equals
        self._part_by(x0)
        self._part_by(f0)

    def _part_by(self, values: Vector) -> None:
        if (values != values[self._leader]).any():
            _, first, which = np.unique(self._leader + 1j * values, True, True)
            self._leader = first[which]
        self._is_first = self._leader == np.arange(values.size)
        self._is_free = ~self._is_still & self._is_first
        self._has_ties = not self._is_free.all()

    def tied(self, x: Vector) -> Vector:
        """A copy of a state, without the rounding between equals."""
        if not self._has_ties:
            return x.copy()
        leading = x[self._leader]
        return np.where(np.abs(x - leading) <= _ROUNDING * np.abs(x), leading, x)

    def see(self, x: Vector, f: Vector) -> None:
        if self._has_ties:
            self._is_still &= f == 0
            self._part_by(x)
            self._part_by(f)

    def tied_step(self, step: Vector, scale: Vector) -> Vector:
        if not self._has_ties:
            return step
        leading, sizes = step[self._leader], np.abs(step / scale)
        step = np.where(np.abs(step - leading) <= _SOLVED * np.abs(step), leading, step)
        return np.where(self._is_still & (sizes <= _SOLVED * largest(sizes)), 0.0, step)

    def tie_history(self, rows: Dense) -> None:
        if self._has_ties:
            rows[:] = rows[:, self._leader]

    def reduced(self, matrix: Matrix) -> Matrix:
        """A Jacobian, for the moves that keep the symmetry."""
        if not self._has_ties:
            return matrix
        free, moving = np.flatnonzero(self._is_free), np.flatnonzero(~self._is_still)
        places = moving, np.searchsorted(free, self._leader[moving])
        if is_dense(matrix):
            folded = np.zeros((free.size, free.size))
            np.add.at(folded.T, places[1], matrix[np.ix_(free, moving)].T)
            return folded
        spread = sparse.csr_array((np.ones(moving.size), places), (matrix.shape[0], free.size))
        return sparse.csr_array(matrix[free] @ spread)

    def free_part(self, vector: Vector) -> Vector:
        return np.asarray(vector[self._is_free])

    def expanded(self, move: Vector) -> Vector:
        whole = np.zeros(self._leader.size)
        whole[self._is_free] = move
        return np.asarray(whole[self._leader])

    @property
    def freedom(self) -> int:
        return int(self._is_free.sum())
