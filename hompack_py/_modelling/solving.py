"""Pose a model as the right kind of problem, and judge the answer on its own rows."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import per_unknown
from hompack_py._calling.kinds import Equations
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Vector
from hompack_py._linear.matrices import terms
from hompack_py._methods.interface import Choices
from hompack_py._modelling.reduction import Reduction
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._modelling.structure import structural_faults
from hompack_py._plans import complementarity, equations
from hompack_py._plans.search import solve
from hompack_py._problem.posing import pose_at
from hompack_py._results.result import Result
from hompack_py._results.status import Status

_GIVEN_UP = (Status.NOT_FOUND, Status.NOT_SETTLED, Status.STALLED)


class _Rows(Equations):
    """A reduced model, whose points are shown in the model's own variables."""

    may_have_fewer_equations = True
    reduction: Reduction
    real_box: Box

    def shown(self, x: Vector) -> Any:
        return self.reduction.whole(x)

    def admits(self, x: Vector, f: Vector) -> bool:
        """Each equality must hold, and its variable be within bounds: they are not a pair."""
        if not self.complementary or not self.reduction.is_equality.any():
            return True
        rounding = 64 * self.rounding * terms(self.reduction.function.jac(x), x)
        is_broken = self.reduction.is_equality & self.box.holds(x, f) & ~(np.abs(f) <= rounding)
        return not is_broken.any() and self.real_box.contains(x)


class ModelSolve:
    """The model is an `AlgebraicModel`, whose module imports this one."""

    def __init__(self, model: Any, x0: Vector, method: str, options: Options) -> None:
        self._model, self._method, self._options = model, method, options
        bounds = np.array([model.lower, model.upper])
        self._reduction = reduction = Reduction(
            model._rows, bounds, model._targets, model.partners, model._equalities
        )
        lower, upper = bounds[:, reduction.unknowns]
        self._box = Box.from_user(lower, upper, lower.shape)
        self._x0 = self._defined_start(self._box.clip(x0[reduction.unknowns]))
        if options["x_scale"] is not None:
            options["x_scale"] = per_unknown(options["x_scale"], "x_scale", x0.shape)[
                reduction.unknowns
            ]

    def _defined_start(self, x0: Vector) -> Vector:
        """Modelling languages start at 0 by default, where many functions are undefined."""
        box, nudge = self._box, (x0 == 0) * generic_vector(x0.size)
        for x in (x0, box.off_bounds(x0), box.off_bounds(box.reflect(x0 + nudge))):
            if largest(self._reduction.function(x)) < np.inf:
                return x
        row = self._reduction.rows[np.argmin(np.isfinite(self._reduction.function(x0)))]
        reason = f"{self._model.row_names[row]} is undefined at the start, and beside it"
        raise UnsupportedModel(Refusal.UNDEFINED, reason)

    def result(self) -> Result:
        box, is_equality = self._box, self._reduction.is_equality
        if is_equality.all():
            return self._equations()
        is_bounded = (box.lower > -np.inf) | (box.upper < np.inf)
        if not (is_bounded & ~is_equality).any():
            return self._search(box, complementary=False)
        if not (is_loose := is_bounded & is_equality & (box.lower < box.upper)).any():
            return self._search(box, complementary=True)

        # Bounds that belong to no pair would hold a variable with its equality broken.
        began, options = time.monotonic(), self._options
        relaxed = Box(np.where(is_loose, -np.inf, box.lower), np.where(is_loose, np.inf, box.upper))
        first = self._search(relaxed, complementary=True)
        if first.status not in _GIVEN_UP:
            return first
        if options["max_time"] is not None:
            options["max_time"] -= time.monotonic() - began
        if options["max_nfev"] is not None:
            options["max_nfev"] -= first.nfev
        second = self._search(box, complementary=True)
        counts = {
            name: getattr(first, name) + getattr(second, name)
            for name in ("nfev", "njev", "nit", "attempts")
        }
        return replace(
            second if second.success or second.residual < first.residual else first, **counts
        )

    def _equations(self) -> Result:
        """As many as the unknowns, or not."""
        model, reduction = self._model, self._reduction
        freedom = int(np.sum(self._box.lower < self._box.upper)) - reduction.rows.size
        if freedom and self._method == "nfph":
            reason = "nfph needs as many equalities as variables, and the model is not square"
            raise UnsupportedModel(Refusal.NOT_SQUARE, reason)
        result = self._search(self._box, complementary=False)
        if not result.success:
            rows = [model.row_names[i] for i in reduction.rows]
            variables = [model.variable_names[j] for j in reduction.unknowns]
            notes = structural_faults(reduction.function._compiled(()), rows, variables)
        else:
            notes = [f"Degrees of freedom left: {freedom}."] * (freedom > 0)
        return replace(result, message=" ".join([result.message, *notes]))

    def _search(self, box: Box, complementary: bool) -> Result:
        model, reduction, options = self._model, self._reduction, self._options
        user = Model(reduction.function)
        function = _Rows(user, self._x0.shape, box, options, complementary)
        function.reduction, function.real_box = reduction, self._box
        function.names = (
            [model.row_names[i] for i in reduction.rows],
            [model.variable_names[j] for j in reduction.unknowns],
        )
        problem = pose_at(function, self._x0, options, "the rows")
        problem.linear = complementary and not model._rows.linear_part()[1].any()
        plans = complementarity.PLANS if complementary else equations.PLANS
        return self._on_own_rows(solve(problem, plans[self._method], Choices()))

    def _on_own_rows(self, result: Result) -> Result:
        model, reduction = self._model, self._reduction
        box = Box(model.lower, model.upper)
        x = box.clip(result.x)
        f, is_paired = model.fun(x), model.partners >= 0
        forces = np.zeros(x.size)
        forces[model.partners[is_paired]] = f[is_paired]
        residual = max(box.residual(x, forces), largest(f[model._equalities]))
        error = reduction.whole_error(x[reduction.unknowns], result.x_error)
        active: NDArray[np.int8] = box.active_mask(x)
        if result.status is Status.NOT_SETTLED and not residual <= (self._options["tol"] or 0):
            message = (
                "Each point that met the complementarity conditions broke an equality or the "
                "bounds of an unpaired variable. Check those bounds, or try another start. "
                f"The worst row at the best point is {model.row_names[self._worst_row(f)]}."
            )
            result = replace(result, status=Status.NOT_FOUND, message=message)
        return replace(result, x=x, fun=f, residual=residual, active_mask=active, x_error=error)

    def _worst_row(self, f: Vector) -> int:
        equalities = self._model._equalities
        return int(equalities[np.argmax(np.abs(f[equalities]))])
