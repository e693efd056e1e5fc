"""Equations F(x, p) = 0, as a function of w = (p, x)."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._calling.box import Box
from hompack_py._calling.function import Function
from hompack_py._calling.inputs import real_matrix
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._calling.pattern import read_pattern
from hompack_py._core import native
from hompack_py._core.types import Dense, Derivatives, Matrix, Sparse, UserFunction, Vector
from hompack_py._linear.matrices import as_dense, first_column_apart, from_blocks
from hompack_py._problem.posing import budget_for, pose_at
from hompack_py._problem.problem import Problem


class _Parametric(Function):
    """The user's Jacobian and pattern are those of x alone. A traced one's has p too."""

    unknowns = "p, x"

    def __init__(self, model: Model, x: Vector, p: Vector, box: Box, options: Options) -> None:
        self._p_shape, self._count = p.shape, p.size
        super().__init__(model, x.shape, box, options, False, budget_for(options))

    def _caller(self, user_function: UserFunction, shape: tuple[int, ...]) -> UserFunction:
        args: Any = self.model.args
        count, p_shape = self._count, self._p_shape
        return lambda w: user_function(
            w[count:].reshape(shape), w[:count].reshape(p_shape) if p_shape else w.item(0), *args
        )

    def shown(self, x: Vector) -> Any:
        return super().shown(x[-self.outputs :])

    def name(self, axis: int, index: int) -> str:
        return super().name(axis, index - axis * self._count)

    def plain_jacobian(self, raw: object) -> None:
        return None

    def _read_pattern(self, pattern: object) -> Sparse:
        n = math.prod(self.shape)
        return sparse.csr_array(self._padded(read_pattern(pattern, (n, n)), 1.0))

    def _finish_jacobian(self, raw: object) -> Matrix:
        return self._padded(real_matrix(raw, (self.outputs,) * 2, "the Jacobian by x"), 0.0)

    def _padded(self, matrix: Matrix, filling: float) -> Matrix:
        return from_blocks([[np.full((self.outputs, self._count), filling), matrix]], like=matrix)


class Parameterised:
    latest: Derivatives

    def __init__(self, model: Model, x: Vector, p: Vector, options: Options, box: Box) -> None:
        whole = Box(
            np.append(np.full(p.size, -np.inf), box.lower),
            np.append(np.full(p.size, np.inf), box.upper),
            box.has_bounds,
        )
        function = _Parametric(model, x, p, whole, options)
        self.problem = pose_at(function, np.append(p, x), options, "fun(x, p)")
        self._rows, self._count = np.arange(x.size), p.size

    def equations(self, w: Vector, f: Vector) -> Problem:
        """Those in x alone, at w's parameters and from its x, where the value is f."""
        part = self.problem.part(self._rows, self._rows + self._count, w)
        return part.starting_at(w[self._count :].copy(), f)

    def by_parameters(self, w: Vector, f: Vector) -> Dense:
        """∂F/∂p."""
        part = self.problem.part(self._rows, np.arange(self._count), w)
        if self.problem.function.compiled is not None:
            return as_dense(part.jacobian(w[: self._count].copy(), f))
        return native.differences(part, w[: self._count].copy(), f, None)

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        """For a tracker, with the one parameter as λ."""
        if (f := self.problem.value(w := np.append(lam, x))) is None:
            return None
        d_p, d_x = first_column_apart(self.problem.jacobian(w, f))
        if self.problem.derivative is not None and self.problem.function.compiled is None:
            d_p = self.by_parameters(w, f)[:, 0]
        self.latest = (f, d_p, d_x)
        return self.latest
