"""A large ∂ρ/∂x that is a Jacobian between diagonals, and is factorised without being formed."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeGuard

from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.matrices import add_diagonal, scale_columns, scale_rows

#: Factorises diag(first) + diag(second) @ the Jacobian, and gives the function that solves with it.
KeptSolver: TypeAlias = Callable[[Vector, Vector], Callable[[Vector], Vector]]

_LEAST_WEIGHT = 1e-100  # stands in for 0, to be divided by


class WeightedJacobian(NamedTuple):
    """diag(diagonal) + diag(rows) @ jacobian @ diag(columns). No weight is negative."""

    jacobian: Matrix
    diagonal: Vector
    rows: Vector
    columns: Vector
    kept_solver: KeptSolver
    #: Whether the weights stay nearly as they are over a step in (λ, x).
    holds_over: Callable[[Vector], bool]

    def solver(self) -> Callable[[Vector], Vector]:
        columns = self.columns.clip(_LEAST_WEIGHT)
        solve = self.kept_solver(self.diagonal / columns, self.rows)
        return lambda b: solve(b) / columns

    def formed(self) -> Matrix:
        weighted = scale_rows(scale_columns(self.jacobian, self.columns), self.rows)
        return add_diagonal(weighted, self.diagonal)


def is_weighted(derivative: object) -> TypeGuard[WeightedJacobian]:
    return type(derivative) is WeightedJacobian
