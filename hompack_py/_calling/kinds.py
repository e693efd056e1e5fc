"""The ways in which a user's function stands for equations."""

from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._calling.box import Box
from hompack_py._calling.budget import Budget
from hompack_py._calling.function import Function
from hompack_py._calling.inputs import real_matrix, shape_of
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._calling.pattern import read_pattern
from hompack_py._core.types import Matrix, Sparse, UserFunction, Vector
from hompack_py._linear.matrices import add_diagonal, diagonal_matrix, from_blocks


class Equations(Function):
    """F, of which all entries must be 0, however many they are."""

    may_have_more_equations = True


class UnderdeterminedEquations(Equations):
    may_have_fewer_equations = True


class FixedPointFunction(Function):
    """x − f(x), from a model of f."""

    is_fixed_point = True
    unknowns = "fixed point"

    def _read_pattern(self, pattern: object) -> Sparse:
        return super()._read_pattern(pattern) + diagonal_matrix(np.ones(self.inputs))

    def _finish_value(self, x: Vector, f: Vector) -> Vector:
        self.takes_plain_values = False
        return x - f

    def _finish_jacobian(self, raw: object) -> Matrix:
        return add_diagonal(-super()._finish_jacobian(raw), 1.0)


class _WithParameters(Function):
    """A function of w = (p, x), from a model that takes p and x apart."""

    jacobian_has_parameters: bool  #: whether the user's has their columns too

    def __init__(
        self, model: Model, x: Vector, p: Vector, box: Box, options: Options, budget: Budget
    ) -> None:
        self._p_shape, self._count = p.shape, p.size
        super().__init__(model, x.shape, box, options, False, budget)

    def shown(self, x: Vector) -> Any:
        return super().shown(x[-self.outputs :])

    def name(self, axis: int, index: int) -> str:
        return super().name(axis, index - axis * self._count)

    def _read_pattern(self, pattern: object) -> Sparse:
        return sparse.csr_array(self._padded(read_pattern(pattern, (self.outputs,) * 2), 1.0))

    def _padded(self, matrix: Matrix, filling: float) -> Matrix:
        return from_blocks([[np.full((self.outputs, self._count), filling), matrix]], like=matrix)


class ParametricFunction(_WithParameters):
    """From fun(x, p), whose Jacobian and pattern are those of x alone. A traced one's has p too."""

    unknowns, jacobian_has_parameters = "p, x", False

    def _caller(self, user_function: UserFunction, shape: tuple[int, ...]) -> UserFunction:
        args: Any = self.model.args
        count, p_shape = self._count, self._p_shape
        return lambda w: user_function(
            w[count:].reshape(shape), w[:count].reshape(p_shape) if p_shape else w.item(0), *args
        )

    @property
    def _jacobian_shape(self) -> tuple[int, int]:
        return self.outputs, self.outputs

    def plain_jacobian(self, raw: object) -> None:
        return None

    def _finish_jacobian(self, raw: object) -> Matrix:
        return self._padded(real_matrix(raw, self._jacobian_shape, "the Jacobian by x"), 0.0)


class CurveFunction(_WithParameters):
    """From rho(λ, x). Only a point at λ = 1 can be the best one."""

    unknowns, jacobian_has_parameters = "x, p", True
    curve_parameters = 1

    def __init__(
        self, model: Model, x: Vector, p: Vector, box: Box, options: Options, budget: Budget
    ) -> None:
        super().__init__(model, x, p, box, options, budget)
        self.lower, self.upper = np.append(1.0, box.lower[1:]), np.append(1.0, box.upper[1:])
        self.confined = False

    def _caller(self, user_function: UserFunction, shape: tuple[int, ...]) -> UserFunction:
        args: Any = self.model.args
        return lambda w: user_function(w.item(0), w[1:].reshape(shape), *args)

    def _read_pattern(self, pattern: object) -> Sparse:
        if shape_of(pattern, "jac_sparsity") == (self.outputs,) * 2:
            return super()._read_pattern(pattern)
        return read_pattern(pattern, self._jacobian_shape)
