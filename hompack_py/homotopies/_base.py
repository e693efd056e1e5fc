"""What all homotopy maps share."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._core.types import Derivatives, Differentiable, Matrix, Vector
from hompack_py._linear.matrices import from_blocks
from hompack_py._problem import pose
from hompack_py._problem.function import Model
from hompack_py._problem.inputs import real_array
from hompack_py._problem.options import DEFAULTS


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


def evaluate_start(model: Model, a: ArrayLike) -> tuple[Differentiable, Vector, Vector]:
    """The user's function, the flat start, and the value there."""
    problem = pose(model, a, DEFAULTS, name="a")
    if model.jac:
        problem.jacobian(problem.x0, problem.f0)
    return problem, problem.x0, problem.f0
