"""A model in rows and variables."""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.inputs import per_unknown, require_choice
from hompack_py._calling.options import DEFAULTS, RestartOptions, checked, lists_options
from hompack_py._core.types import Indices, Sparse, Vector
from hompack_py._expressions.tape import Tape
from hompack_py._expressions.traced import Traced
from hompack_py._modelling.parts import (
    Parts,
    Remarks,
    are_equalities,
    require_solvable,
    right_sides,
)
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
        remarks: Remarks,
    ) -> None:
        self._rows, self.x0, self.partners = Rows(tape), x0, partners
        self.lower, self.upper = bounds
        self.variable_names, self.row_names = variable_names, row_names
        self._ranges, self._remarks = ranges, remarks
        with np.errstate(all="ignore"):
            require_solvable(self._parts(x0))

    def _parts(self, x0: Vector) -> Parts:
        bounds, names = np.array([self.lower, self.upper]), (self.row_names, self.variable_names)
        return Parts(self._rows, x0, bounds, self._ranges, self.partners, names, self._remarks)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_tape": tuple(self._rows.tape), "_remarks": tuple(self._remarks)}
        del state["_rows"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_ranges" not in state:  # format 2 had no inequalities
            targets, equalities = state.pop("_targets"), state.pop("_equalities")
            state["_ranges"] = np.full((2, targets.size), [[-np.inf], [np.inf]])
            state["_ranges"][:, equalities] = targets[equalities]
        rows, remarks = Rows(Tape(*state.pop("_tape"))), Remarks(*state.get("_remarks", ()))
        vars(self).update(state, _rows=rows, _remarks=remarks)

    def __repr__(self) -> str:
        return (
            f"<AlgebraicModel: {self.x0.size} variables, "
            f"{are_equalities(self._ranges).sum()} equalities, "
            f"{np.sum(self.partners >= 0)} complementarity conditions>"
        )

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
        return self._rows.bodies(per_unknown(x, "x", self.x0.shape)) - right_sides(self._ranges)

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
            return ModelSolve(self._parts(start), method, given).result()


def square_system(model: AlgebraicModel) -> tuple[Traced, Indices, Vector]:
    """The equalities as a function of some variables, which those are, and the rest's values."""
    if (model.partners >= 0).any():
        raise ValueError("all roots can be listed only for a model with no complementarity")
    parts = model._parts(model.x0)
    if reason := parts.contradiction(DEFAULTS["tol"] or 0.0):
        raise ValueError(reason)
    if parts.freedom or not parts.reduction.rows.size:
        raise ValueError("all roots can be listed only for as many equalities as free variables")
    return parts.reduction.function, parts.reduction.unknowns, parts.bounds[0]


def summary(result: Result) -> str:
    counts = f"{result.nit} steps, {result.nfev} evaluations, {result.njev} Jacobians"
    return f"{result.message}\nResidual {result.residual:.3g} after {counts}."
