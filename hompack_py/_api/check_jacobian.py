"""`check_jacobian`: compare a hand-written Jacobian with finite differences."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hompack_py._calling.function import Function
from hompack_py._calling.inputs import real_matrix, require_number
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._core.types import Matrix, UserFunction, UserJacobian, Vector
from hompack_py._linear.matrices import is_dense, transposed
from hompack_py._problem.posing import pose
from hompack_py._results.public import public

_SHOWN = 10


@public()
@dataclass(frozen=True, repr=False)
class JacobianCheck:
    """What `check_jacobian` found. It is true if no entry is wrong, and prints as a report.

    Attributes
    ----------
    wrong : tuple of (int, int, float, float)
        For each wrong entry, worst first: its row, its column, the value given, and the estimate.
    success : bool
        Whether none is.
    message : str
    """

    wrong: tuple[tuple[int, int, float, float], ...]

    def __bool__(self) -> bool:
        return self.success

    def __repr__(self) -> str:
        return self.message

    @property
    def success(self) -> bool:
        return not self.wrong

    @property
    def message(self) -> str:
        if not self.wrong:
            return "The Jacobian agrees with finite differences."
        lines = [f"Wrong entries in the Jacobian: {len(self.wrong)}"]
        lines += [
            f"  [{row}, {column}] is {given:.6g}, but finite differences give {estimate:.6g}"
            for row, column, given, estimate in self.wrong[:_SHOWN]
        ]
        return "\n".join(lines + ["  ..."] * (len(self.wrong) > _SHOWN))


def check_jacobian(
    fun: UserFunction, x: ArrayLike, args: object = (), *, jac: UserJacobian, rtol: float = 1e-5
) -> JacobianCheck:
    """Name the entries of a Jacobian that disagree with finite differences at x.

    It works a column at a time, with up to eight evaluations for each, and forms no dense matrix
    from a sparse one. Choose an x without zeros or symmetry, where mistakes cannot hide.

    Parameters
    ----------
    fun, args, jac
        As in `root`.
    x : array_like
        Where to compare.
    rtol : float
        The relative error that an entry may have, beyond the estimate's own.

    Returns
    -------
    JacobianCheck

    Examples
    --------
    >>> import hompack_py as hp
    >>> def fun(x):
    ...     return [x[0] * x[1], x[1] ** 3]
    >>> hp.check_jacobian(fun, [1, 2], jac=lambda x: [[x[1], x[0]], [0, 2 * x[1] ** 2]])
    Wrong entries in the Jacobian: 1
      [1, 1] is 8, but finite differences give 12
    """
    if not (jac is True or callable(jac)):
        raise TypeError(f"jac must be a function or True, not {jac!r:.80}")
    require_number(rtol, "rtol")
    wrong: list[tuple[int, int, float, float]] = []
    with np.errstate(all="ignore"):
        problem = pose(Model(fun, args, jac), x, DEFAULTS, name="x")
        function, point, f = problem.function, problem.x0, problem.f0
        matrix = real_matrix(function.given_jacobian(point), (f.size, point.size), "the Jacobian")
        columns = transposed(matrix)
        terms = np.abs(f) + np.nan_to_num(abs(matrix) @ np.abs(point), nan=0.0, posinf=0.0)
        for column in range(point.size):
            given = _row(columns, column)
            estimate, error = _estimate_column(function, point, f, column, terms)
            suspect = ~(np.abs(given - estimate) <= rtol * np.abs(estimate) + error)
            rows = np.flatnonzero(suspect & (error < np.inf))
            wrong += [(int(i), column, float(given[i]), float(estimate[i])) for i in rows]
    return JacobianCheck(tuple(sorted(wrong, key=lambda entry: -abs(entry[2] - entry[3]))))


def _row(matrix: Matrix, index: int) -> Vector:
    if is_dense(matrix):
        return np.asarray(matrix[index])
    return sparse.csr_array(matrix)[[index]].toarray().reshape(-1)


def _estimate_column(
    function: Function, x: Vector, f: Vector, column: int, terms: Vector
) -> tuple[Vector, Vector]:
    """Slopes and bounds on their error, each from whichever of two scales gives the smaller."""
    estimate, error = np.zeros_like(f), np.full_like(f, np.inf)
    for size in {abs(x[column]) or 1.0, max(abs(x[column]), 1.0)}:
        h = function.traits.precision ** (1 / 3) * size
        long, short = (_quotient(function, x, f, column, step) for step in (h, h / 2))
        bound = 4 * np.abs(long - short) + 16 * function.traits.precision * terms / h
        better = bound < error
        estimate[better], error[better] = short[better], bound[better]
    return estimate, error


def _quotient(function: Function, x: Vector, f: Vector, column: int, h: float) -> Vector:
    """A central difference, or a one-sided one at the domain's edge."""
    step = np.zeros_like(x)
    step[column] = h
    sides = [function.value(x + step), function.value(x - step)]
    ahead, behind = (f if side is None else side for side in sides)
    return (ahead - behind) / (h * sum(side is not None for side in sides))
