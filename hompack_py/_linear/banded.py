"""LAPACK's banded factorisation, for a sparse matrix whose entries lie near its diagonal."""

from typing import Self

import numpy as np
from scipy.linalg import lapack

from hompack_py._core.native import Factors
from hompack_py._core.types import Sparse, Vector

_WIDEST = 40  # diagonals; beyond this an ordering for little fill repays its cost


class BandedLU(Factors):
    @classmethod
    def of(cls, matrix: Sparse, scale: Vector, previous: Factors | None = None) -> Self | None:
        rows = np.repeat(np.arange(scale.size), np.diff(matrix.indptr))
        offsets = matrix.indices - rows
        below, above = -int(offsets.min(initial=0)), int(offsets.max(initial=0))
        if below + above >= _WIDEST:
            return None
        # That of the transpose, whose pivots do not depend on the units of the equations.
        band = np.zeros((scale.size, 2 * above + below + 1))
        band[rows, above + below + offsets] = matrix.data * scale[matrix.indices]
        self = cls()
        self.matrix, self.scale, self._widths = matrix, scale, (above, below)
        self._lu, self._pivots, info = lapack.dgbtrf(band.T, above, below, overwrite_ab=True)
        return None if info else self

    _lu: Vector
    _pivots: Vector
    _widths: tuple[int, int]

    def solve(self, b: Vector) -> Vector:
        x: Vector = lapack.dgbtrs(self._lu, *self._widths, b, self._pivots, trans=1)[0]
        return self.scale * x
