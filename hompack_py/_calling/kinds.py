"""The ways in which a user's function stands for equations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hompack_py._calling.function import Function
from hompack_py._calling.inputs import in_pairs, number_array, real_matrix, shape_of
from hompack_py._calling.pattern import read_pattern
from hompack_py._core.types import Matrix, Sparse, UserFunction, Vector
from hompack_py._expressions.traced import Unknowns
from hompack_py._linear.matrices import add_diagonal, diagonal_matrix, kronecker, plus


class Equations(Function):
    """F, of which all entries must be 0, however many they are."""

    may_have_more_equations = True


class FixedPointFunction(Function):
    """x − f(x), from a model of f."""

    is_fixed_point = True
    unknowns: Unknowns | None = "fixed point"

    def _read_pattern(self, pattern: object) -> Sparse:
        return super()._read_pattern(pattern) + diagonal_matrix(np.ones(self.inputs))

    def _finish_value(self, x: Vector, f: Vector) -> Vector:
        self.takes_plain_values = False
        return x - f

    def _finish_jacobian(self, raw: object) -> Matrix:
        return add_diagonal(-super()._finish_jacobian(raw), 1.0)


class CurveFunction(Function):
    """ρ as a function of w = (λ, x), from a model that takes λ and x apart."""

    has_parameter, unknowns = True, "x, p"

    def shown(self, x: Vector) -> Any:
        return super().shown(x[-self.outputs :])

    def _read_pattern(self, pattern: object) -> Sparse:
        n = self.outputs
        if shape_of(pattern, "jac_sparsity") != (n, n):
            return super()._read_pattern(pattern)
        column = sparse.csr_array(np.ones((n, 1)))
        return sparse.csr_array(sparse.hstack([column, read_pattern(pattern, (n, n))]))


class _Complex(Function):
    """Complex unknowns and values as pairs of real ones, so that F need not be analytic."""

    unknowns = None

    def _caller(self, user_function: UserFunction, shape: tuple[int, ...]) -> UserFunction:
        args: Any = self.model.args
        user_shape = shape[:-1] if shape == self.shape else shape
        return lambda x: user_function(x.view(complex).reshape(user_shape), *args)

    @property
    def _is_scalar(self) -> bool:
        return self.shape == (2,)

    def _read_value(self, raw: object, name: str) -> Vector:
        pairs = in_pairs(raw, name)
        return pairs.reshape(self.shape) if pairs.size == self.inputs else pairs

    def _read_pattern(self, pattern: object) -> Sparse:
        half = read_pattern(pattern, (self.outputs // 2, self.inputs // 2))
        return sparse.csr_array(kronecker(half, np.ones((2, 2))))

    def _finish_jacobian(self, raw: object) -> Matrix:
        """A complex derivative a + ib acts on a pair as [[a, −b], [b, a]]."""
        given: Any = raw if sparse.issparse(raw) else number_array(raw, "the Jacobian")
        shape = (self.outputs // 2, self.inputs // 2)
        a, b = (real_matrix(part, shape, "the Jacobian") for part in (given.real, given.imag))
        return plus(kronecker(a, np.eye(2)), kronecker(b, np.array([[0.0, -1], [1, 0]])))

    def shown(self, x: Vector) -> Any:
        return x.view(complex).reshape(self.shape[:-1]).copy()

    def shown_value(self, f: Vector) -> Any:
        return f.view(complex).reshape(self.value_shape[:-1])

    def shown_error(self, error: Vector) -> Vector:
        return np.hypot(error[::2], error[1::2]).reshape(self.shape[:-1])

    def name(self, axis: int, index: int) -> str:
        part = ("real", "imaginary")[index % 2]
        return f"the {part} part of {f'x[{index // 2}]' if axis else f'equation {index // 2}'}"

    def active_mask(self, x: Vector) -> NDArray[np.int8]:
        return np.zeros(self.shape[:-1], np.int8)


class ComplexEquations(Equations, _Complex):
    pass


class UnderdeterminedEquations(Equations):
    may_have_fewer_equations = True


class UnderdeterminedComplexEquations(ComplexEquations):
    may_have_fewer_equations = True


class ComplexFixedPoint(FixedPointFunction, _Complex):
    unknowns = None
