"""What all homotopy maps share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import real_array
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._core.types import Derivatives, Differentiable, Matrix, Vector
from hompack_py._linear.matrices import from_blocks
from hompack_py._problem.posing import pose
from hompack_py._results.public import public
from hompack_py.homotopies._matrix import Shift


@public("hompack_py.homotopies")
class Homotopy(ABC):
    """A map ρ(λ, x) with a known zero at λ = 0, and its analytic Jacobian.

    Follow one with ``track(rho, rho.start, jac=rho.jacobian)``.

    Attributes
    ----------
    start : ndarray, shape (n,)
        The point a, at which ρ(0, a) = 0.
    """

    start: Vector

    @abstractmethod
    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        """Evaluate the map and both its derivatives, with no check of the input.

        Parameters
        ----------
        lam : float
        x : ndarray, shape (n,)

        Returns
        -------
        tuple or None
            (ρ, ∂ρ/∂λ, ∂ρ/∂x), or None where the function is undefined.
        """

    def __call__(self, lam: float, x: ArrayLike) -> Vector:
        """Evaluate the map.

        Parameters
        ----------
        lam : float
        x : array_like, shape (n,)

        Returns
        -------
        ndarray, shape (n,)
            ρ(λ, x), which is NaN where the function is undefined.
        """
        derivatives = self._checked_derivatives(lam, x)
        return np.full(self.start.size, np.nan) if derivatives is None else derivatives[0]

    def jacobian(self, lam: float, x: ArrayLike) -> Matrix:
        """Evaluate the Jacobian.

        Parameters
        ----------
        lam : float
        x : array_like, shape (n,)

        Returns
        -------
        ndarray or sparse array, shape (n, n + 1)
            Dρ(λ, x), with the λ column first.

        Raises
        ------
        ValueError
            Where the function is undefined.
        """
        derivatives = self._checked_derivatives(lam, x)
        if derivatives is None:
            raise ValueError("the function is undefined at this x")
        _, d_lam, d_x = derivatives
        return from_blocks([[d_lam[:, None], d_x]], like=d_x)

    def _checked_derivatives(self, lam: float, x: ArrayLike) -> Derivatives | None:
        point = real_array(x, "x")
        if point.size != self.start.size:
            raise ValueError(f"x has {point.size} entries, but this map takes {self.start.size}")
        with np.errstate(all="ignore"):
            return self.derivatives(float(lam), point.reshape(-1))


class FunctionHomotopy(Homotopy):
    """One that is made of the user's function. It is pickled as plain data, and posed again."""

    _function: Differentiable
    _f_start: Vector

    def _pose(self, model: Model, a: ArrayLike) -> Vector:
        """Check the function at the start, and return that as a flat vector."""
        self._function = problem = pose(model, a, DEFAULTS, name="a")
        if model.jac:
            problem.jacobian(problem.x0, problem.f0)
        self._given = (model.fun, model.args, model.jac, problem.function.shown(problem.x0))
        self._f_start = problem.f0
        return problem.x0

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = vars(self) | {"_function": self._given}
        if shift := state.get("_shift"):
            state["_shift"] = (shift.diagonal, shift.matrix)
        if box := state.get("_box"):
            state["_box"] = (box.lower, box.upper, box.has_bounds)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        parts = {"_shift": Shift, "_box": Box}
        vars(self).update(state, **{k: make(*state[k]) for k, make in parts.items() if k in state})
        fun, args, jac, a = state["_function"]
        self._pose(Model(fun, args, jac), a)
