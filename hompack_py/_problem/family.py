"""Equations that depend on a parameter."""

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import start_point
from hompack_py._calling.kinds import CurveFunction
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._core.types import Derivatives, Vector
from hompack_py._linear.matrices import first_column_apart
from hompack_py._problem.posing import budget_for, pose_at
from hompack_py._problem.problem import Problem


class Family:
    """ρ(λ, x), from x0 at λ = `begin`. Only a point at λ = `end` can be the best one."""

    def __init__(
        self, model: Model, x0: object, begin: float, end: float, options: Options
    ) -> None:
        x = start_point(x0)
        box = Box.from_user(-np.inf, np.inf, (x.size + 1,))
        function = CurveFunction(model, x.shape, box, options, False, budget_for(options))
        function.lower, function.upper = (
            np.append(end, box.lower[1:]),
            np.append(end, box.upper[1:]),
        )
        function.confined = False
        self.problem = pose_at(function, np.append(begin, x), options, "rho(0, x0)")
        self.problem.estimates.rescale(np.append(end, self.problem.typical[1:]))

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None:
        w = np.append(lam, x)
        if (rho := self.problem.value(w)) is None:
            return None
        return rho, *first_column_apart(self.problem.jacobian(w, rho))

    def at(self, lam: float) -> Problem:
        """ρ(lam, ·) as equations in x."""
        w, rows = self.problem.x0, np.arange(self.problem.f0.size)
        return self.problem.part(rows, rows + 1, np.append(lam, w[1:]))
