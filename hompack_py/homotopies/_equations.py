"""The three homotopies for F(x) = 0, from section 2.1 of Jong and Kim's paper."""

from typing import Self

from numpy.typing import ArrayLike

from hompack_py._matrices import add_diagonal
from hompack_py._problem.function import Model
from hompack_py._types import Derivatives, Differentiable, UserFunction, UserJacobian, Vector
from hompack_py.homotopies._base import Homotopy, evaluate_start
from hompack_py.homotopies._shift import Shift


class _EquationHomotopy(Homotopy):
    def __init__(
        self, fun: UserFunction, a: ArrayLike, args: object = (), *, jac: UserJacobian = None
    ) -> None:
        self._function, self.start, self._f_start = evaluate_start(Model(fun, args, jac), a)

    @classmethod
    def _of(cls, function: Differentiable, a: Vector, f_a: Vector) -> Self:
        """The map for a function that a solver has already checked."""
        self = cls.__new__(cls)
        self._function, self.start, self._f_start = function, a, f_a
        return self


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

    def derivatives(self, lam: float, x: Vector) -> "Derivatives | None":
        f = self._function.value(x)
        if f is None or (jacobian := self._function.jacobian(x, f)) is None:
            return None
        d_lam = self._f_start - self._shift.times(x - self.start)
        return f - (1 - lam) * d_lam, d_lam, self._shift.added_to(jacobian, 1 - lam)


class NewtonHomotopy(_EquationHomotopy):
    """NH: ρ(λ, x) = F(x) − (1 − λ)F(a), which is NFPH with A = 0.

    Parameters
    ----------
    fun, a, args, jac
        As in `NewtonFixedPointHomotopy`.
    """

    def derivatives(self, lam: float, x: Vector) -> "Derivatives | None":
        f = self._function.value(x)
        if f is None or (jacobian := self._function.jacobian(x, f)) is None:
            return None
        return f - (1 - lam) * self._f_start, self._f_start, jacobian


class FixedPointHomotopy(_EquationHomotopy):
    """FPH: ρ(λ, x) = λF(x) + (1 − λ)(x − a).

    Parameters
    ----------
    fun, a, args, jac
        As in `NewtonFixedPointHomotopy`.
    """

    def derivatives(self, lam: float, x: Vector) -> "Derivatives | None":
        f = self._function.value(x)
        if f is None or (jacobian := self._function.jacobian(x, f)) is None:
            return None
        offset = x - self.start
        return lam * f + (1 - lam) * offset, f - offset, add_diagonal(lam * jacobian, 1 - lam)
