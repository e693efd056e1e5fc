"""`fsolve`: SciPy's arguments and returns, with `root` behind them."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hompack_py._api.equations import root
from hompack_py._calling.inputs import real_array
from hompack_py._calling.model import Model
from hompack_py._calling.options import checked
from hompack_py._core.types import EPS, UserFunction
from hompack_py._linear.matrices import as_dense
from hompack_py._problem.posing import pose
from hompack_py._results.status import Status

_IER = {Status.SUCCESS: 1, Status.MAX_NFEV: 2}
_NO_PROGRESS = 5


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
        The `tol` of `root`.
    maxfev : int
        The most calls of `func`. With 0 there is no limit.
    band : (int, int), optional
        How many diagonals the Jacobian has below and above the main one.
    epsfcn : float, optional
        The relative noise of `func`, whose square root is the step of differences.
    factor, diag
        Ignored. They tune MINPACK's trust region.

    Returns
    -------
    x : ndarray
        The solution, or the best point with a RuntimeWarning.
    infodict, ier, mesg
        With `full_output`, which gives no warning. `infodict` has SciPy's keys. `ier` is 1 for a
        solution, 2 at `maxfev`, and otherwise 5.

    Examples
    --------
    >>> from hompack_py import fsolve
    >>> fsolve(lambda x: x**2 - 2, 1)
    array([1.41421356])
    """
    start = real_array(x0, "x0").reshape(-1)
    n = start.size

    def fun(x: Any, *args: Any) -> Any:
        if (f := func(x, *args)) is not None and (f := np.ravel(f)).size != n:
            raise TypeError(
                "fsolve: there is a mismatch between the input and output shape of the 'func' "
                f"argument. Shape should be ({n},) but it is {f.shape}."
            )
        return f

    jac = (lambda *given: np.transpose(fprime(*given))) if fprime and col_deriv else fprime
    options: dict[str, Any] = {"diff_step": epsfcn**0.5 if epsfcn and epsfcn > EPS else None}
    if band is not None and min(band) >= 0 and fprime is None:
        offsets = range(-min(band[0], n - 1), min(band[1], n - 1) + 1)
        options["jac_sparsity"] = sparse.dia_array((np.ones((len(offsets), n)), offsets), (n, n))
    result = root(fun, start, args, jac=jac, tol=xtol, max_nfev=maxfev or None, **options)
    if not full_output:
        if not result.success:
            warnings.warn(result.message, RuntimeWarning, stacklevel=2)
        return result.x

    with np.errstate(all="ignore"):
        problem = pose(Model(fun, args, jac), result.x, checked(options))
        jacobian = as_dense(problem.jacobian(problem.x0, problem.f0))
    q, r = np.linalg.qr(jacobian)
    info = {
        "nfev": result.nfev + problem.function.nfev,
        "fjac": q.T,
        "r": r[np.triu_indices(n)],
        "qtf": q.T @ result.fun,
        "fvec": result.fun,
    }
    if fprime is not None:
        info["njev"] = result.njev + 1
    message = "The solution converged." if result.success else result.message
    return result.x, info, _IER.get(result.status, _NO_PROGRESS), message
