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
        self._count()

    def _part_by(self, values: Vector) -> None:
        _, first, which = np.unique(self._leader + 1j * values, True, True)
        self._leader = first[which]

    def _count(self) -> None:
        is_first = self._leader == np.arange(self._leader.size)
        self._is_free = ~self._is_still & is_first
        self._still = np.flatnonzero(self._is_still)
        self._has_equals, self._has_ties = not is_first.all(), not self._is_free.all()

    def tied(self, x: Vector) -> Vector:
        """A copy of a state, without the rounding between equals."""
        if not self._has_equals:
            return x.copy()
        leading = x[self._leader]
        return np.where(np.abs(x - leading) <= _ROUNDING * np.abs(x), leading, x)

    def see(self, x: Vector, f: Vector) -> None:
        if self._still.size and largest(f[self._still]):
            self._is_still &= f == 0
            self._count()
        if self._has_equals and (largest(x - x[self._leader]) or largest(f - f[self._leader])):
            self._part_by(x)
            self._part_by(f)
            self._count()

    def tied_step(self, step: Vector, scale: Vector) -> Vector:
        if self._has_equals:
            leading = step[self._leader]
            step = np.where(np.abs(step - leading) <= _SOLVED * np.abs(step), leading, step)
        if self._still.size and largest(step[self._still]):
            sizes = np.abs(step / scale)
            step = np.where(self._is_still & (sizes <= _SOLVED * largest(sizes)), 0.0, step)
        return step

    def tie_history(self, rows: Dense) -> None:
        if self._has_equals:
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
