"""`root_batch` and `solve_mcp_batch`."""

from dataclasses import replace
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._batches.run import checked_model, run_batch
from hompack_py._calling.model import Model
from hompack_py._calling.options import BatchOptions, checked, lists_options
from hompack_py._calling.pairs import as_real, from_pairs, moduli
from hompack_py._calling.workers import Workers
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._results.batch import BatchResult


@lists_options(BatchOptions)
def root_batch(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    method: Literal["auto", "local"] = "auto",
    workers: Workers = 1,
    **options: Unpack[BatchOptions],
) -> BatchResult:
    """Solve m independent systems F(x) = 0 with one vectorised function.

    Newton's method runs on thousands at once, with the same test of success as in `root`. Each
    system that it leaves gets all of `root`, alone.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` is given any k of the rows, and returns their values in the same shape.
    x0 : array_like, shape (m, n) or (m,)
        A start in each row. A row that is NaN, or whose value is, fails alone.
    args : tuple
        Of an array whose first axis has length m, `fun` gets the same k rows. Anything else is
        passed as it is.
    lower, upper : float or array_like
        As in `root`. They and `x_scale` broadcast against `x0`.
    jac : callable, True or None
        As in `root`, in the shape (k, n, n).
    method : {"auto", "local"}
        The plan for the systems that are left. "local" gives up sooner on those with no root.
    workers : int, concurrent.futures.Executor or Dask client
        As in `find_roots`. It changes no result.

    Returns
    -------
    BatchResult

    Other Parameters
    ----------------
    {options}

    Notes
    -----
    `max_time` is for the whole batch, and the other limits for each system. The callback is given
    all the rows, and the largest of their residuals. `progress` counts finished systems.

    Examples
    --------
    Kepler's equation, for three eccentricities:

    >>> import numpy as np
    >>> import hompack_py as hp
    >>> e = np.array([0.1, 0.5, 0.9])
    >>> hp.root_batch(lambda x, e: x - e * np.sin(x) - 1, np.ones(3), args=(e,)).x
    array([1.08859775, 1.49870113, 1.86208669])
    """
    given = checked(options, BatchOptions)
    model = checked_model(Model(fun, args, jac), x0, (lower, upper), given, is_paired=False)
    if not np.iscomplexobj(x0):
        return run_batch(model, x0, (lower, upper), method, workers, given, False)
    model, x0, given = as_real(model, x0, (lower, upper), given, uses_jac=False)
    real = run_batch(model, x0, (-np.inf, np.inf), method, workers, given, False)
    return replace(
        real,
        x=from_pairs(real.x),
        fun=from_pairs(real.fun),
        x_error=moduli(real.x_error),
        active_mask=real.active_mask[..., 0],
    )


@lists_options(BatchOptions)
def solve_mcp_batch(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    method: Literal["auto", "local"] = "auto",
    workers: Workers = 1,
    **options: Unpack[BatchOptions],
) -> BatchResult:
    """Solve m independent complementarity problems with one vectorised function.

    Parameters
    ----------
    fun, x0, args, jac, method, workers
        As in `root_batch`.
    lower, upper : float or array_like
        As in `solve_mcp`. They broadcast against `x0`.

    Returns
    -------
    BatchResult

    Other Parameters
    ----------------
    {options}

    Examples
    --------
    >>> import numpy as np
    >>> import hompack_py as hp
    >>> wish = np.array([-1, 0.5, 2])
    >>> result = hp.solve_mcp_batch(lambda x, w: x - w, np.zeros(3), (wish,), lower=0, upper=1)
    >>> result.x, result.active_mask
    (array([0. , 0.5, 1. ]), array([-1,  0,  1], dtype=int8))
    """
    given = checked(options, BatchOptions)
    model = checked_model(Model(fun, args, jac), x0, (lower, upper), given, is_paired=True)
    return run_batch(model, x0, (lower, upper), method, workers, given, True)
