"""A model in rows and variables, and which problem it is."""

import time
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hompack_py._core import largest
from hompack_py._core.types import Indices, Mask, Sparse, Vector
from hompack_py._linear import generic_vector
from hompack_py._linear.matrices import terms
from hompack_py._methods import Choices
from hompack_py._modelling.reduction import Reduction
from hompack_py._modelling.tape import Tape
from hompack_py._plans import complementarity, equations
from hompack_py._plans.search import solve
from hompack_py._problem import pose_at
from hompack_py._problem.box import Box
from hompack_py._problem.function import Model
from hompack_py._problem.inputs import per_unknown, require_choice
from hompack_py._problem.kinds import Equations
from hompack_py._problem.options import Options, RestartOptions, checked, lists_options
from hompack_py._result import Result, Status

_GIVEN_UP = (Status.NOT_FOUND, Status.NOT_SETTLED, Status.STALLED)


class Refusal(Enum):
    CROSSED_BOUNDS = auto()
    UNDEFINED = auto()
    NOT_SQUARE = auto()
    SIDE_INEQUALITIES = auto()
    OTHER = auto()


class UnsupportedModel(ValueError):
    """A model is not a square system or a complementarity problem that can be begun."""

    def __init__(self, refusal: Refusal, reason: str) -> None:
        super().__init__(refusal, reason)
        self.refusal, self._reason = refusal, reason

    def __str__(self) -> str:
        if self.refusal in (Refusal.CROSSED_BOUNDS, Refusal.UNDEFINED):
            return self._reason
        return f"{self._reason}; only square systems and complementarity problems are solved"


class AlgebraicModel:
    """A square system or complementarity problem, as `read_nl` returns it.

    Attributes
    ----------
    x0, lower, upper : ndarray
        The variables' start and bounds.
    variable_names, row_names : sequence of str
    partners : ndarray of int
        For each row, the variable to which it is complementary, or −1.
    """

    def __init__(
        self,
        tape: Tape,
        x0: Vector,
        bounds: Vector,
        ranges: Vector,
        partners: Indices,
        variable_names: Sequence[str],
        row_names: Sequence[str],
    ) -> None:
        self._tape, self.x0, self.partners = tape, x0, partners
        self.lower, self.upper = bounds
        self.variable_names, self.row_names = variable_names, row_names
        is_equality = (ranges[0] == ranges[1]) & np.isfinite(ranges[0])
        self._equalities = np.flatnonzero(is_equality)
        self._targets = np.where(is_equality, ranges[0], 0.0)
        self._require_square(~is_equality & ((ranges[0] > -np.inf) | (ranges[1] < np.inf)))

    def __repr__(self) -> str:
        return (
            f"<AlgebraicModel: {self.x0.size} variables, {self._equalities.size} equalities, "
            f"{np.sum(self.partners >= 0)} complementarity conditions>"
        )

    def _require_square(self, is_inequality: Mask) -> None:
        if is_inequality.any():
            first, count = self.row_names[int(is_inequality.argmax())], is_inequality.sum()
            reason = (
                f"the model has side inequalities, paired with no variable ({count}, first {first})"
            )
            raise UnsupportedModel(Refusal.SIDE_INEQUALITIES, reason)
        pairings = np.bincount(self.partners[self.partners >= 0], minlength=self.x0.size)
        if (pairings > 1).any():
            name = self.variable_names[int(pairings.argmax())]
            reason = f"{name} is paired with {pairings.max()} rows"
            raise UnsupportedModel(Refusal.NOT_SQUARE, f"the model is not square: {reason}")
        left = np.sum((pairings == 0) & (self.lower != self.upper))
        if not left <= self._equalities.size <= np.sum(pairings == 0):
            raise UnsupportedModel(
                Refusal.NOT_SQUARE,
                f"the model is not square: beside {pairings.sum()} complementarity conditions, it "
                f"has {self._equalities.size} equalities for {left} variables",
            )
        if not (self._equalities.size or pairings.any()):
            raise UnsupportedModel(Refusal.NOT_SQUARE, "the model has nothing to solve")

    def fun(self, x: ArrayLike) -> Vector:
        """Evaluate the rows.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        ndarray
            Each row's body, less its right side if it is an equality.
        """
        return self._tape.bodies(per_unknown(x, "x", self.x0.shape)) - self._targets

    def jac(self, x: ArrayLike) -> Sparse:
        """Evaluate the exact Jacobian of `fun`.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        scipy.sparse.csr_array
        """
        return self._tape.matrix(self._tape.slopes(per_unknown(x, "x", self.x0.shape)))

    @lists_options(RestartOptions)
    def solve(
        self,
        *,
        x0: ArrayLike | None = None,
        method: Literal["auto", "local", "nfph"] = "auto",
        **options: Unpack[RestartOptions],
    ) -> Result:
        """Solve the model: as `root` does, or with complementarity conditions as `solve_mcp` does.

        Parameters
        ----------
        x0 : array_like, optional
            Another start than the model's own.
        method : {"auto", "local", "nfph"}

        Returns
        -------
        Result
            Its `x` has the model's variables, and its `fun` the rows. Every equality holds in a
            success, whatever bounds the variables have.

        Other Parameters
        ----------------
        {options}
        """
        require_choice(method, complementarity.PLANS, "method")
        given = checked(options, RestartOptions)
        crossed = ~(self.lower <= self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
        if crossed.any():
            name = self.variable_names[int(crossed.argmax())]
            raise UnsupportedModel(
                Refusal.CROSSED_BOUNDS, f"the bounds of {name} leave it no value"
            )
        with np.errstate(all="ignore"):
            start = self.x0 if x0 is None else per_unknown(x0, "x0", self.x0.shape)
            return _Solve(self, start, method, given).result()


class _Rows(Equations):
    """A reduced model, whose points are shown in the model's own variables."""

    reduction: Reduction
    real_box: Box

    def shown(self, x: Vector) -> Any:
        return self.reduction.whole(x)

    def admits(self, x: Vector, f: Vector) -> bool:
        """Each equality must hold, and its variable be within bounds: they are not a pair."""
        if not self.complementary or not self.reduction.is_equality.any():
            return True
        rounding = 64 * self.rounding * terms(self.reduction.jacobian(x), x)
        is_broken = self.reduction.is_equality & self.box.holds(x, f) & ~(np.abs(f) <= rounding)
        return not is_broken.any() and self.real_box.contains(x)


class _Solve:
    def __init__(self, model: AlgebraicModel, x0: Vector, method: str, options: Options) -> None:
        self._model, self._method, self._options = model, method, options
        bounds = np.array([model.lower, model.upper])
        self._reduction = reduction = Reduction(
            model._tape, bounds, model._targets, model.partners, model._equalities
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
            if largest(self._reduction.value(x)) < np.inf:
                return x
        row = self._reduction.rows[np.argmin(np.isfinite(self._reduction.value(x0)))]
        reason = f"{self._model.row_names[row]} is undefined at the start, and beside it"
        raise UnsupportedModel(Refusal.UNDEFINED, reason)

    def result(self) -> Result:
        box, is_equality = self._box, self._reduction.is_equality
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

    def _search(self, box: Box, complementary: bool) -> Result:
        model, reduction, options = self._model, self._reduction, self._options
        user = Model(reduction.value, jac=reduction.jacobian)
        function = _Rows(user, self._x0.shape, box, options, complementary)
        function.reduction, function.real_box = reduction, self._box
        function.names = (
            [model.row_names[i] for i in reduction.rows],
            [model.variable_names[j] for j in reduction.unknowns],
        )
        problem = pose_at(function, self._x0, options, "the rows")
        problem.linear = model._tape.is_linear and complementary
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


def summary(result: Result) -> str:
    counts = f"{result.nit} steps, {result.nfev} evaluations, {result.njev} Jacobians"
    return f"{result.message}\nResidual {result.residual:.3g} after {counts}."
