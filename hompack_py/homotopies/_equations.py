"""The three homotopies for F(x) = 0, from section 2.1 of Jong and Kim's paper."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.model import Model
from hompack_py._core import native
from hompack_py._core.types import (
    Derivatives,
    Differentiable,
    Matrix,
    UserFunction,
    UserJacobian,
    Vector,
)
from hompack_py._linear.matrices import add_diagonal, is_dense
from hompack_py._results.public import public
from hompack_py.homotopies._base import FunctionHomotopy
from hompack_py.homotopies._matrix import Shift


class _EquationHomotopy(FunctionHomotopy):
    def __init__(
        self, fun: UserFunction, a: ArrayLike, args: object = (), *, jac: UserJacobian = None
    ) -> None:
        self.start = self._pose(Model(fun, args, jac), a)

    @classmethod
    def _of(cls, function: Differentiable, a: Vector, f_a: Vector) -> Self:
        """The map for a function that a solver has already checked."""
        self = cls.__new__(cls)
        self._function, self.start, self._f_start = function, a, f_a
        return self


@public("hompack_py.homotopies")
class NewtonFixedPointHomotopy(_EquationHomotopy):
    """NFPH: ρ(λ, x) = F(x) + (1 − λ)(A(x − a) − F(a)).

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives F(x).
    a : array_like
        The start.
    args : tuple
        Further arguments of `fun` and `jac`.
    jac : callable, True or None
        As in `root`.
    A : float, array_like or sparse matrix
        A positive number, a positive diagonal, or a symmetric positive definite matrix.

    Examples
    --------
    >>> from hompack_py.homotopies import NewtonFixedPointHomotopy
    >>> rho = NewtonFixedPointHomotopy(lambda x: x**2 - 4, [1.0], jac=lambda x: 2 * x, A=3)
    >>> rho(0, rho.start), rho(1, [2]), rho.jacobian(0, rho.start)
    (array([0.]), array([0.]), array([[-3.,  5.]]))
    """

    def __init__(
        self,
        fun: UserFunction,
        a: ArrayLike,
        args: object = (),
        *,
        jac: UserJacobian = None,
        A: object = 1.0,
    ) -> None:
        super().__init__(fun, a, args, jac=jac)
        self._with(Shift.from_user(A, self.start.size))

    def _with(self, shift: Shift) -> Self:
        self._shift = shift
        return self

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        if (f := self._function.value(x)) is None:
            return None
        jacobian = self._function.jacobian(x, f)
        return self._assemble(lam, x, f, jacobian)

    def _assemble(self, lam: float, x: Vector, f: Vector, jacobian: Matrix) -> Derivatives:
        d_lam = self._f_start - self._shift.times(x - self.start)
        return f - (1 - lam) * d_lam, d_lam, self._shift.added_to(jacobian, 1 - lam)


class CompiledNfph:
    """NewtonFixedPointHomotopy for a diagonal A, assembled in Fortran where F′ is dense."""

    def __init__(self, definition: NewtonFixedPointHomotopy) -> None:
        self._definition, self._function = definition, definition._function
        self._constants = np.array(
            [definition.start, definition._f_start, definition._shift.diagonal]
        )

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        if (f := self._function.value(x)) is None:
            return None
        if not is_dense(jacobian := self._function.jacobian(x, f)):
            return self._definition._assemble(lam, x, f, jacobian)
        rho, d_lam = native.assemble_nfph(lam, x, self._constants, f, jacobian)
        return rho, d_lam, jacobian


@public("hompack_py.homotopies")
class NewtonHomotopy(_EquationHomotopy):
    """NH: ρ(λ, x) = F(x) − (1 − λ)F(a), which is NFPH with A = 0.

    Parameters
    ----------
    fun, a, args, jac
        As in `NewtonFixedPointHomotopy`.
    """

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        if (f := self._function.value(x)) is None:
            return None
        jacobian = self._function.jacobian(x, f)
        return f - (1 - lam) * self._f_start, self._f_start, jacobian


@public("hompack_py.homotopies")
class FixedPointHomotopy(_EquationHomotopy):
    """FPH: ρ(λ, x) = λF(x) + (1 − λ)(x − a).

    Parameters
    ----------
    fun, a, args, jac
        As in `NewtonFixedPointHomotopy`.
    """

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        if (f := self._function.value(x)) is None:
            return None
        jacobian = self._function.jacobian(x, f)
        offset = x - self.start
        return lam * f + (1 - lam) * offset, f - offset, add_diagonal(lam * jacobian, 1 - lam)
