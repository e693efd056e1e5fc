"""Pose a model as the right kind of problem, and judge the answer on its own rows."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import per_unknown
from hompack_py._calling.kinds import Equations
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Vector
from hompack_py._linear.matrices import terms
from hompack_py._methods.interface import Choices
from hompack_py._modelling.names import Names, listed
from hompack_py._modelling.parts import Parts, right_sides
from hompack_py._modelling.plans import StructuredSearch, places_of
from hompack_py._modelling.reduction import Reduction
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._plans import equations
from hompack_py._plans.complementarity import PLANS
from hompack_py._plans.search import solve
from hompack_py._plans.table import Plan
from hompack_py._problem.posing import budget_for, pose_at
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
    def __init__(self, parts: Parts, method: str, options: Options) -> None:
        self._parts, self._method, self._options = parts, method, options
        self._tol = options["tol"] or 0.0

    def result(self) -> Result:
        parts, options = self._parts, self._options
        self._budget = budget_for(options)
        if reason := parts.contradiction(self._tol):
            return self._unsearched(Status.INFEASIBLE, reason)
        if not (parts.live.size or parts.pairings.any()):
            return self._unsearched(Status.SUCCESS, "No row has a free variable, and all hold.")
        self._reduction, self._box = reduction, _ = parts.reduction, parts.box
        self._names = (
            Names(reduction.rows, parts.row_names.__getitem__),
            Names(reduction.unknowns, parts.variable_names.__getitem__),
        )
        self._x0 = self._defined_start(parts.x0[reduction.unknowns])
        if options["x_scale"] is not None:
            scale = per_unknown(options["x_scale"], "x_scale", parts.x0.shape)
            options["x_scale"] = scale[reduction.unknowns]
        if reduction.is_equality.all():
            return self._equations()
        return self._as_written(self._complementarity())

    def _unsearched(self, status: Status, message: str) -> Result:
        parts, success = self._parts, status is Status.SUCCESS
        x, error = parts.x0, np.where(parts.is_used & success, 0.0, np.inf)
        f, residual = self._rows_at(x)
        active = Box(*parts.bounds).active_mask(x) * parts.is_used
        return Result(
            x, f, success, status, message, residual, self._method, 1, 0, 0, active, None, (), error
        )

    def _defined_start(self, x0: Vector) -> Vector:
        """Modelling languages start at 0 by default, where many functions are undefined."""
        box, nudge = self._box, (x0 == 0) * generic_vector(x0.size)
        for x in (x0, box.off_bounds(x0), box.off_bounds(box.reflect(x0 + nudge))):
            if largest(self._reduction.function(x)) < np.inf:
                return x
        row = int(np.argmin(np.isfinite(self._reduction.function(x0))))
        reason = f"{self._names[0][row]} is undefined at the start, and beside it"
        raise UnsupportedModel(Refusal.UNDEFINED, reason)

    def _complementarity(self) -> Result:
        box, is_equality, plan = self._box, self._reduction.is_equality, PLANS[self._method]
        is_bounded = (box.lower > -np.inf) | (box.upper < np.inf)
        if not (is_bounded & ~is_equality).any():
            return self._search(box, equations.PLANS[self._method])
        if not (is_loose := is_bounded & is_equality & (box.lower < box.upper)).any():
            return self._search(box, plan, complementary=True)

        # Bounds that belong to no pair would hold a variable with its equality broken.
        relaxed = Box(np.where(is_loose, -np.inf, box.lower), np.where(is_loose, np.inf, box.upper))
        first = self._search(relaxed, plan, complementary=True)
        if first.status not in _GIVEN_UP:
            return first
        self._budget.nfev += first.nfev
        second = self._search(box, plan, complementary=True)
        counts = {
            name: getattr(first, name) + getattr(second, name)
            for name in ("nfev", "njev", "nit", "attempts")
        }
        return replace(
            second if second.success or second.residual < first.residual else first, **counts
        )

    def _as_written(self, result: Result) -> Result:
        """Check the restated inequalities, and warn if a merged bound has broken a condition."""
        parts, x = self._parts, result.x
        if not result.success:
            return result
        if (broken := parts.broken(parts.inequalities, x, self._tol)).size:
            message = f"The solution that was found breaks {listed(parts.row_names, broken)}."
            return replace(result, success=False, status=Status.NOT_FOUND, message=message)
        if (written := parts.remarks.condition_bounds) is None:
            return result
        forces = self._forces(result.fun)
        is_held = parts.is_free & (
            ((x == parts.bounds[0]) & (x > written[0]) & (forces > self._tol))
            | ((x == parts.bounds[1]) & (x < written[1]) & (forces < -self._tol))
        )
        if not (rows := np.flatnonzero((parts.partners >= 0) & is_held[parts.partners])).size:
            return result
        warning = (
            f"As written, {listed(parts.row_names, rows)} does not hold: a bound of "
            f"{listed(parts.variable_names, parts.partners[rows])} that is not in the condition "
            "was merged into it, as for PATH, and the solution is on that bound."
        )
        warnings.warn(warning, stacklevel=4)
        return replace(result, message=f"{result.message} {warning}")

    def _equations(self) -> Result:
        """As many as the unknowns, or not."""
        freedom, reduction = self._parts.freedom, self._reduction
        if freedom and self._method == "nfph":
            reason = "nfph needs as many equalities as variables, and the model is not square"
            raise UnsupportedModel(Refusal.NOT_SQUARE, reason)
        inlets = places_of(self._parts.inlets[reduction.rows], reduction.unknowns)
        search = StructuredSearch(reduction.function._tape, inlets, self._method)
        if (result := self._search(self._box, search.plan())).success:
            notes = [result.message, *[f"Degrees of freedom left: {freedom}."] * (freedom > 0)]
        else:
            notes = [*search.findings(*self._names), result.message]
        return replace(result, message=" ".join(notes))

    def _search(self, box: Box, plan: Plan, complementary: bool = False) -> Result:
        parts, reduction, options = self._parts, self._reduction, self._options
        model, budget = Model(reduction.function), self._budget.share(self._budget.calls_left)
        function = _Rows(model, self._x0.shape, box, options, complementary, budget)
        function.reduction, function.real_box, function.names = reduction, self._box, self._names
        is_linear = complementary and not parts.rows.linear_part()[1].any()
        problem = pose_at(function, self._x0, options, "the rows", is_linear)
        if parts.remarks.variable_factors is not None and not problem.has_x_scale:
            factors = parts.remarks.variable_factors[reduction.unknowns]
            problem.estimates.rescale(np.where(factors > 0, 1 / factors, problem.typical))
        return self._on_own_rows(solve(problem, plan, Choices()))

    def _on_own_rows(self, result: Result) -> Result:
        parts, reduction, box = self._parts, self._reduction, Box(*self._parts.bounds)
        f, residual = self._rows_at(x := box.clip(result.x))
        error = reduction.whole_error(x[reduction.unknowns], result.x_error)
        error[~parts.is_used] = np.inf
        if result.status is Status.NOT_SETTLED and not residual <= self._tol:
            status, message = Status.NOT_FOUND, self._unmet(f)
            result = replace(result, status=status, message=message)
        active = box.active_mask(x) * parts.is_used
        return replace(result, x=x, fun=f, residual=residual, active_mask=active, x_error=error)

    def _unmet(self, f: Vector) -> str:
        parts = self._parts
        rows = parts.equalities if parts.equalities.size else np.arange(f.size)
        worst = parts.row_names[int(rows[np.argmax(np.abs(f[rows]))])]
        cause = (
            "Each point that met the complementarity conditions broke an equality or the bounds "
            "of an unpaired variable. Check those bounds, or try another start."
            if parts.pairings.any()
            else "The rows are small only as they are scaled. Check their scaling factors."
        )
        return f"{cause} The worst row at the best point is {worst}."

    def _rows_at(self, x: Vector) -> tuple[Vector, float]:
        """Their values, and the residual."""
        parts = self._parts
        f = parts.rows.bodies(x) - right_sides(parts.ranges)
        natural = Box(*parts.bounds).residual(x, self._forces(f))
        return f, max(natural, largest(f[parts.equalities]))

    def _forces(self, f: Vector) -> Vector:
        """The value of each variable's partner, or 0."""
        partners, forces = self._parts.partners, np.zeros(self._parts.x0.size)
        forces[partners[partners >= 0]] = f[partners >= 0]
        return forces
