"""The homotopy for complementarity problems, from section 3 of Jong and Kim's paper."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import require_number, start_point
from hompack_py._calling.model import Model
from hompack_py._core.types import (
    Derivatives,
    Differentiable,
    Matrix,
    UserFunction,
    UserJacobian,
    Vector,
)
from hompack_py._linear.matrices import (
    add_diagonal,
    diagonal_matrix,
    from_blocks,
    scale_columns,
    scale_rows,
    times,
)
from hompack_py._results.public import public
from hompack_py._tracking.weighted import KeptSolver, WeightedJacobian
from hompack_py.homotopies._base import FunctionHomotopy
from hompack_py.homotopies._matrix import Shift
from hompack_py.homotopies._smoothing import chks, is_straight, smoothing


class _Field(NamedTuple):
    """f as the map sees it, whose ∂/∂x is jacobian @ diag(columns) + diag(diagonal)."""

    value: Vector
    d_mu: Vector | float
    jacobian: Matrix
    columns: Vector | None = None
    diagonal: Vector | float = 0.0

    def d_x(self, shift: Vector | float) -> Matrix:
        """With this added to its diagonal. The Jacobian may be overwritten."""
        if self.columns is None:
            return add_diagonal(self.jacobian, shift)
        return add_diagonal(scale_columns(self.jacobian, self.columns), self.diagonal + shift)


@public("hompack_py.homotopies")
class RegularisedHomotopy(FunctionHomotopy):
    """NFPH for the smoothed and regularised complementarity problem, in z = (x, y).

    With μ = β(1 − λ) and φ_μ(p, q) = p + q − √((p − q)² + 4μ²)::

        F^μ(z)  = (f(x) − y + μx,  φ_μ(x, y) + μy)
        ρ(λ, z) = F^μ(z) + (1 − λ)(A(z − a) − F^μ(a))

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives f(x).
    a : array_like, shape (2n,) or (2, n)
        The start (a′, a″). The paper's theorem wants a ≥ β and f(a′) > 0.
    args : tuple
        Further arguments of `fun` and `jac`.
    jac : callable, True or None
        The Jacobian of f, as in `root`.
    A : float, array_like or sparse matrix
        A positive number, a positive diagonal, or a symmetric positive definite matrix. One of
        size n, in place of 2n, serves for both x and y.
    beta : float
        The smoothing μ at λ = 0.
    lower, upper : float or array_like
        Other bounds than the paper's. φ_μ is then twice x minus the smoothed projection of x − y
        on the box, and μx is measured from the point of the box nearest to 0.

    Notes
    -----
    The map has kinks at λ = 1, so `solve_ncp` approaches it from below.

    Examples
    --------
    >>> from hompack_py.homotopies import RegularisedHomotopy
    >>> rho = RegularisedHomotopy(lambda x: x - 2, [3.0, 1.0])
    >>> rho(0, rho.start), rho(1, [2, 0])
    (array([0., 0.]), array([0., 0.]))
    """

    def __init__(
        self,
        fun: UserFunction,
        a: ArrayLike,
        args: object = (),
        *,
        jac: UserJacobian = None,
        A: object = 1.0,
        beta: float = 1.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> None:
        require_number(beta, "beta")
        start = start_point(a, "a").reshape(-1)
        n, odd = divmod(start.size, 2)
        if odd:
            raise ValueError(f"a must be the pair (a′, a″), but has {start.size} entries")
        self._pose(Model(fun, args, jac), start[:n])
        box = Box.from_user(lower, upper, (n,))
        self._define(self._function, box, start, Shift.for_pairs(A, n), beta)

    def _define(
        self, function: Differentiable, box: Box, a: Vector, shift: Shift, beta: float
    ) -> None:
        self._function, self._box, self._shift, self._beta = function, box, shift, float(beta)
        self.start, self._n = a, box.lower.size
        self._origin = box.origin()
        self._confined = False

    @classmethod
    def _of(
        cls,
        function: Differentiable,
        box: Box,
        a: Vector,
        shift: Shift,
        beta: float,
        *,
        confined: bool,
    ) -> Self | None:
        """The map for a function that a solver has checked, or None if it is undefined at a′.

        A confined map has f(Π_μ(x)) + x − Π_μ(x) for f(x). That is the same in the box at λ = 1,
        and never calls f outside it.
        """
        self = cls.__new__(cls)
        self._define(function, box, a, shift, beta)
        self._confined = confined
        field = self._field(a[: self._n], beta)
        if field is None:
            return None
        self._f_start = field.value
        return self

    def _field(self, x: Vector, mu: float) -> _Field | None:
        box, point = self._box, x
        if self._confined:
            s = smoothing(x - box.lower, x - box.upper, mu)
            point = box.clip(box.clip(x) + s.excess)
        if (f := self._function.value(point)) is None:
            return None
        jacobian = self._function.jacobian(point, f)
        if not self._confined:
            return _Field(f, 0.0, jacobian)
        d_mu = times(jacobian, s.d_mu) - s.d_mu
        return _Field(f + (x - point), d_mu, jacobian, s.slope, s.flatness)

    def _first_block(
        self, t: float, x: Vector, y: Vector | float, field: _Field
    ) -> tuple[Vector, Vector]:
        """The first n rows without their A term, at λ = 1 − t, and their ∂/∂λ.

        Their ∂/∂x is the field's plus μI, and their ∂/∂y is −I.
        """
        beta, mu = self._beta, self._beta * t
        offset, start_offset = x - self._origin, self.start[: self._n] - self._origin
        at_start = self._f_start - self.start[self._n :] + mu * start_offset
        rho = field.value - y + mu * offset - t * at_start
        return rho, at_start + mu * start_offset - beta * (field.d_mu + offset)

    def _second_block(self, t: float, x: Vector, y: Vector) -> tuple[Vector, ...]:
        """The last n rows without their A term, with ∂/∂λ and the diagonals ∂/∂x and ∂/∂y."""
        beta, mu = self._beta, self._beta * t
        x_start, y_start = self.start[: self._n], self.start[self._n :]
        phi, d_x, d_y, d_mu = chks(self._box, x, y, mu)
        phi_start, _, _, d_mu_start = chks(self._box, x_start, y_start, mu)
        at_start = phi_start + mu * y_start
        rho = phi + mu * y - t * at_start
        d_lam = at_start + mu * (d_mu_start + y_start) - beta * (d_mu + y)
        return rho, d_lam, d_x, d_y + mu

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        z, n, t = x, self._n, 1 - lam
        if (field := self._field(z[:n], self._beta * t)) is None:
            return None
        first, by_x = self._first_block(t, z[:n], z[n:], field), field.d_x(self._beta * t)
        rho, d_lam, d_x, d_y = self._second_block(t, z[:n], z[n:])
        blocks: list[list[Matrix]] = [
            [by_x, diagonal_matrix(np.full(n, -1.0))],
            [diagonal_matrix(d_x), diagonal_matrix(d_y)],
        ]
        d_z = from_blocks(blocks, like=by_x)
        pull = self._shift.times(z - self.start)
        return (
            np.concatenate([first[0], rho]) + t * pull,
            np.concatenate([first[1], d_lam]) - pull,
            self._shift.added_to(d_z, t),
        )


class ReducedHomotopy:
    """A RegularisedHomotopy with a diagonal A, as a map of x alone.

    The first n rows give y outright. Putting that y into the rest leaves n equations, whose zero
    curve is the x part of the full one. Given a `solver` for the function's latest Jacobian, it
    leaves ∂ρ/∂x unformed and that Jacobian unchanged.
    """

    def __init__(self, full: RegularisedHomotopy, solver: KeptSolver | None = None) -> None:
        self._full, self._solver = full, solver
        self.start, self._y_start = np.split(full.start, 2)
        self._x_shift, self._y_shift = np.split(full._shift.diagonal, 2)

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        full, t = self._full, 1 - lam
        mu = full._beta * t
        if (field := full._field(x, mu)) is None:
            return None
        first, x_pull = full._first_block(t, x, 0.0, field), self._x_shift * (x - self.start)
        y, y_by_lam = first[0] + t * x_pull, first[1] - x_pull
        shift = mu + t * self._x_shift

        rho, d_lam, d_x, d_y = full._second_block(t, x, y)
        y_pull, d_y = self._y_shift * (y - self._y_start), d_y + t * self._y_shift
        rho, d_lam = rho + t * y_pull, d_lam - y_pull + d_y * y_by_lam
        if self._solver is None:
            return rho, d_lam, add_diagonal(scale_rows(field.d_x(shift), d_y), d_x)

        columns = np.ones(x.size) if field.columns is None else field.columns
        diagonal = field.diagonal + shift

        def holds_over(step: Vector) -> bool:
            dx = step[1:]
            dy = times(field.jacobian, columns * dx) + diagonal * dx + step[0] * y_by_lam
            return is_straight(full._box, x - y, dx - dy, mu)

        weighted: Any = WeightedJacobian(
            field.jacobian, d_x + d_y * diagonal, d_y, columns, self._solver, holds_over
        )
        return rho, d_lam, weighted
