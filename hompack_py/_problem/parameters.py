"""Equations F(x, p) = 0, as a function of w = (p, x)."""

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._calling.kinds import CurveFunction, ParametricFunction
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._core import native
from hompack_py._core.types import EPS, Dense, Derivatives, Vector
from hompack_py._linear.matrices import as_dense, first_column_apart, times
from hompack_py._problem.posing import budget_for, pose_at
from hompack_py._problem.problem import Problem

_ROUNDING = 1e3 * EPS  # of its scale: what a solve leaves in a 0, and less than any tracker's step


class Parameterised:
    """A family of equations, from x at p. The box bounds x alone."""

    latest: Derivatives

    def __init__(
        self, model: Model, x: Vector, p: Vector, options: Options, box: Box,
        kind: type[ParametricFunction | CurveFunction] = ParametricFunction,
        name: str = "fun(x, p)",
    ) -> None:  # fmt: skip
        whole = Box(
            np.append(np.full(p.size, -np.inf), box.lower),
            np.append(np.full(p.size, np.inf), box.upper),
            box.has_bounds,
        )
        function = kind(model, x, p, whole, options, budget_for(options))
        self.problem = pose_at(function, np.append(p, x), options, name)
        self._rows, self._count = np.arange(x.size), p.size
        self._jacobian_has_p = kind.jacobian_has_parameters or function.compiled is not None

    @classmethod
    def homotopy(cls, model: Model, x: Vector, options: Options) -> "Parameterised":
        """ρ(λ, x), from x at λ = 0."""
        box = Box.from_user(-np.inf, np.inf, (x.size,))
        family = cls(model, x, np.array(0.0), options, box, CurveFunction, "rho(0, x0)")
        family.problem.estimates.rescale(np.append(1.0, family.problem.typical[1:]))
        return family

    def at(self, lam: float) -> Problem:
        """The equations in x alone at this λ, with the family's own first x and first value."""
        return self.equations(np.append(lam, self.problem.x0[1:]), self.problem.f0)

    def equations(self, w: Vector, f: Vector) -> Problem:
        """Those in x alone, at w's parameters and from its x, where the value is f."""
        part = self.problem.part(self._rows, self._rows + self._count, w)
        return part.starting_at(w[self._count :].copy(), f)

    def by_parameters(self, w: Vector, f: Vector) -> Dense:
        """∂F/∂p."""
        part = self.problem.part(self._rows, np.arange(self._count), w)
        if self._jacobian_has_p:
            return as_dense(part.jacobian(w[: self._count].copy(), f))
        return native.differences(part, w[: self._count].copy(), f, None)

    def within_domain(self, w: Vector) -> tuple[Vector, Vector | None]:
        """w and its value. An unknown that rounding took from 0 out of the domain goes back."""
        if (f := self.problem.value(w)) is not None:
            return w, f
        is_zero = np.abs(w) <= _ROUNDING * self.problem.typical
        is_zero[: self._count] = False
        if not w[is_zero].any():
            return w, None
        return (w := np.where(is_zero, 0.0, w)), self.problem.value(w)

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        """For a tracker, with the one parameter as λ."""
        w, f = self.within_domain(asked := np.append(lam, x))
        if f is None:
            return None
        d_p, d_x = first_column_apart(self.problem.jacobian(w, f))
        if self.problem.derivative is not None and not self._jacobian_has_p:
            d_p = self.by_parameters(w, f)[:, 0]
        self.latest = (f if w is asked else f + times(d_x, x - w[1:]), d_p, d_x)
        return self.latest
