"""The same equations in other variables. A view wraps the user's function, or another view."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from hompack_py._core.types import Indices, Matrix, Sparse, Vector
from hompack_py._linear.matrices import part, scale_columns, scale_rows


class Source(Protocol):
    """Where a problem's values come from. None means outside the domain."""

    @property
    def pattern(self) -> Sparse | None: ...

    def value(self, x: Vector) -> Vector | None: ...

    def derivative(self, x: Vector) -> Matrix | None: ...

    def error_bounds(self, x: Vector) -> Vector | None:
        """On the rounding of each value, if the function is traced."""

    def whole(self, x: Vector) -> Vector:
        """The user's variables."""

    def name(self, axis: int, index: int) -> str:
        """What the user calls an equation, which is on axis 0, or an unknown."""


@dataclass(slots=True)
class Part:
    """Some of the equations in some of the unknowns, with the rest as they are in `at`."""

    inner: Source
    rows: Indices
    columns: Indices
    at: Vector

    @property
    def pattern(self) -> Sparse | None:
        if (pattern := self.inner.pattern) is None:
            return None
        return sparse.csr_array(part(pattern, self.rows, self.columns))

    def value(self, x: Vector) -> Vector | None:
        return None if (f := self.inner.value(self._put(x))) is None else f[self.rows]

    def derivative(self, x: Vector) -> Matrix | None:
        matrix = self.inner.derivative(self._put(x))
        return None if matrix is None else part(matrix, self.rows, self.columns)

    def error_bounds(self, x: Vector) -> Vector | None:
        bounds = self.inner.error_bounds(self._put(x))
        return None if bounds is None else bounds[self.rows]

    def whole(self, x: Vector) -> Vector:
        return self.inner.whole(self._put(x))

    def name(self, axis: int, index: int) -> str:
        return self.inner.name(axis, int((self.rows, self.columns)[axis][index]))

    def _put(self, x: Vector) -> Vector:
        full = self.at.copy()
        full[self.columns] = x
        return full


@dataclass(slots=True)
class Mapped:
    """weights·F(x_of(u)), where each x depends on its own u alone, with this slope."""

    inner: Source
    x_of: Callable[[Vector], Vector]
    slope: Callable[[Vector], Vector]
    weights: Vector

    @property
    def pattern(self) -> Sparse | None:
        return self.inner.pattern

    def value(self, x: Vector) -> Vector | None:
        return None if (f := self.inner.value(self.x_of(x))) is None else self.weights * f

    def derivative(self, x: Vector) -> Matrix | None:
        if (matrix := self.inner.derivative(self.x_of(x))) is None:
            return None
        return scale_rows(scale_columns(matrix, self.slope(x)), self.weights)

    def error_bounds(self, x: Vector) -> Vector | None:
        bounds = self.inner.error_bounds(self.x_of(x))
        return None if bounds is None else np.abs(self.weights) * bounds

    def whole(self, x: Vector) -> Vector:
        return self.inner.whole(self.x_of(x))

    def name(self, axis: int, index: int) -> str:
        return self.inner.name(axis, index)
