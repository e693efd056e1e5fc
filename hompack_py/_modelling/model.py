"""A model in rows and variables."""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.inputs import per_unknown, require_choice
from hompack_py._calling.options import RestartOptions, checked, lists_options
from hompack_py._core.types import Indices, Mask, Sparse, Vector
from hompack_py._expressions.tape import Tape
from hompack_py._expressions.traced import Traced
from hompack_py._modelling.reduction import Reduction
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._modelling.rows import Rows
from hompack_py._modelling.solving import ModelSolve
from hompack_py._plans import complementarity
from hompack_py._results.public import public
from hompack_py._results.result import Result


@public()
class AlgebraicModel:
    """A system of equations or a complementarity problem, as `read_nl` returns it.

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
        self._rows, self.x0, self.partners = Rows(tape), x0, partners
        self.lower, self.upper = bounds
        self.variable_names, self.row_names = variable_names, row_names
        is_equality = (ranges[0] == ranges[1]) & np.isfinite(ranges[0])
        self._equalities = np.flatnonzero(is_equality)
        self._targets = np.where(is_equality, ranges[0], 0.0)
        self._require_square(~is_equality & ((ranges[0] > -np.inf) | (ranges[1] < np.inf)))

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_tape": tuple(self._rows.tape)}
        del state["_rows"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _rows=Rows(Tape(*state["_tape"])))
        del vars(self)["_tape"]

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
        if pairings.any() and not left <= self._equalities.size <= np.sum(pairings == 0):
            raise UnsupportedModel(
                Refusal.NOT_SQUARE,
                f"the model is not square: beside {pairings.sum()} complementarity conditions, it "
                f"has {self._equalities.size} equalities for {left} variables",
            )
        if not (self.x0.size and (self._equalities.size or pairings.any())):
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
        return self._rows.bodies(per_unknown(x, "x", self.x0.shape)) - self._targets

    def jac(self, x: ArrayLike) -> Sparse:
        """Evaluate the exact Jacobian of `fun`.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        scipy.sparse.csr_array
        """
        return self._rows.slopes(per_unknown(x, "x", self.x0.shape))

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
            return ModelSolve(self, start, method, given).result()


def square_system(model: AlgebraicModel) -> tuple[Traced, Indices]:
    """The equalities as a function of some variables, and which those are. The rest are fixed."""
    if (model.partners >= 0).any():
        raise ValueError("all roots can be listed only for a model with no complementarity")
    bounds = np.array([model.lower, model.upper])
    reduction = Reduction(model._rows, bounds, model._targets, model.partners, model._equalities)
    return reduction.function, reduction.unknowns


def summary(result: Result) -> str:
    counts = f"{result.nit} steps, {result.nfev} evaluations, {result.njev} Jacobians"
    return f"{result.message}\nResidual {result.residual:.3g} after {counts}."
