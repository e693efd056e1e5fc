"""`fsolve`: SciPy's arguments and returns, with `root` behind them."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import qr

from hompack_py._calling.inputs import (
    NotFiniteError,
    real_array,
    require_choice,
    require_no_units,
    require_numbers,
)
from hompack_py._calling.labels import common_labels, in_order
from hompack_py._calling.model import Model
from hompack_py._calling.options import checked
from hompack_py._core.types import Dense, UserFunction, Vector
from hompack_py._expressions.traced import Traced
from hompack_py._linear.matrices import as_dense
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import PLANS
from hompack_py._plans.opening import solve_equations
from hompack_py._problem.posing import pose
from hompack_py._results.status import Status

_IER = {Status.SUCCESS: 1, Status.MAX_NFEV: 2}
_NO_PROGRESS = 5


class _MismatchError(TypeError, ValueError):
    """SciPy raises the first for a wrong shape, and earlier releases the second."""


def fsolve(
    func: UserFunction,
    x0: ArrayLike,
    args: object = (),
    fprime: UserFunction | None = None,
    full_output: bool = False,
    col_deriv: bool = False,
    xtol: float = 1.49012e-08,
    maxfev: int = 0,
    band: tuple[int, int] | None = None,
    epsfcn: float | None = None,
    factor: float = 100,
    diag: ArrayLike | None = None,
    *,
    method: str = "auto",
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
) -> Any:
    """Solve func(x) = 0, in place of `scipy.optimize.fsolve`.

    Parameters
    ----------
    func, x0, args
        As in SciPy: ``func(x, *args)`` gets a flat vector, even from a scalar start.
    fprime : callable, optional
        The Jacobian, or its transpose if `col_deriv` is true.
    full_output, col_deriv : bool
    xtol : float
        The relative error of x. Noise in `func` is excused up to this share of its terms.
    maxfev : int
        The most calls of `func`. With 0 there is no limit.
    band : (int, int), optional
        How many diagonals the Jacobian has below and above the main one.
    epsfcn : float, optional
        The relative noise of `func`, whose square root is the step of differences.
    factor, diag
        Ignored. They tune MINPACK's trust region.
    method, lower, upper
        As in `root`. The default may find a root far from `x0` where SciPy would fail. If your
        program reads a failure as "no root near", pass bounds.

    Returns
    -------
    x : ndarray
        The solution, or the best point with a RuntimeWarning.
    infodict, ier, mesg
        With `full_output`, which gives no warning. `infodict` has SciPy's keys. `ier` is 1 for a
        solution, 2 at `maxfev`, and otherwise 5, as where `func` is not finite at `x0`.

    Examples
    --------
    >>> from hompack_py import fsolve
    >>> fsolve(lambda x: x**2 - 2, 1)
    array([1.41421356])
    """
    require_no_units(x0, "x0")
    start = real_array(x0, "x0").reshape(-1)
    labels = common_labels({"x0": x0, "lower": lower, "upper": upper})
    upright = (lambda *given: np.transpose(fprime(*given))) if fprime and col_deriv else fprime
    own = in_order(Model(func, args, upright), labels, is_paired=False)
    n = start.size

    def fun(x: Any, *args: Any) -> Any:
        require_numbers(f := own.fun(x, *args), "func(x)")
        if f is not None and (f := np.ravel(f)).size != n:
            raise _MismatchError(_mismatch("func", func, (n,), f.shape))
        return f

    def jac(x: Any, *args: Any) -> Any:
        assert callable(own.jac)
        matrix = own.jac(x, *args)
        if (shape := np.shape(matrix)) != (n, n) and not n == np.size(matrix) == 1:
            raise _MismatchError(
                _mismatch("fprime", fprime, (n, n), shape[:: -1 if col_deriv else 1])
            )
        return matrix

    given: dict[str, Any] = {"tol": xtol, "max_nfev": maxfev or None}
    if band is not None and min(band) >= 0 and fprime is None:
        offsets = range(-min(band[0], n - 1), min(band[1], n - 1) + 1)
        given["jac_sparsity"] = sparse.dia_array((np.ones((len(offsets), n)), offsets), (n, n))
    require_choice(method, PLANS, "method")
    model = Model(func, args) if isinstance(func, Traced) else Model(fun, args, fprime and jac)
    with np.errstate(all="ignore"):
        try:
            problem = pose(model, start, checked(given), (lower, upper))
        except NotFiniteError as error:
            nan = np.full(n, np.nan)
            blank = _info(1, 0, np.full((n, n), np.nan), nan, fprime is not None)
            return _returned(start, blank if full_output else None, _NO_PROGRESS, f"{error}.")
        function = problem.function
        function.coarsest = max(function.coarsest, xtol)
        problem.estimates.coarsen(epsfcn or 0.0)
        result = solve_equations(problem, PLANS[method], Choices())
        if function.traits.wrong_jacobian and result.success:
            warnings.warn(function.traits.wrong_jacobian, RuntimeWarning, stacklevel=2)
        info = None
        if full_output:
            (budget := problem.budget).lift()
            jacobian = as_dense(problem.jacobian(result.x.copy(), result.fun.reshape(-1)))
            info = _info(budget.nfev, budget.njev, jacobian, result.fun, fprime is not None)
    message = "The solution converged." if result.success else result.message
    return _returned(result.x, info, _IER.get(result.status, _NO_PROGRESS), message)


def _mismatch(name: str, function: object, wanted: object, shape: object) -> str:
    own_name = f" '{function.__name__}'" if hasattr(function, "__name__") else ""
    return (
        f"fsolve: there is a mismatch between the input and output shape of the '{name}' "
        f"argument{own_name}. Shape should be {wanted} but it is {shape}."
    )


def _info(nfev: int, njev: int, jacobian: Dense, f: Vector, has_fprime: bool) -> dict[str, Any]:
    q, r = qr(jacobian, check_finite=False)
    counts = {"nfev": nfev, "njev": njev} if has_fprime else {"nfev": nfev}
    return counts | {"fjac": q.T, "r": r[np.triu_indices(f.size)], "qtf": q.T @ f, "fvec": f}


def _returned(x: Vector, info: dict[str, Any] | None, ier: int, message: str) -> Any:
    if info is not None:
        return x, info, ier, message
    if ier != 1:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return x
