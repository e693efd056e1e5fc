"""`solve_mcp`, `solve_ncp` and `solve_lcp`."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._complementarity.driver import solve
from hompack_py._matrices import is_finite
from hompack_py._problem.function import DOMAIN_ERRORS, Model
from hompack_py._problem.inputs import real_matrix, start_point
from hompack_py._result import Result
from hompack_py._run import Callback, Settings
from hompack_py._types import Backend, ErrorTypes, UserFunction, UserJacobian


def solve_mcp(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    method: Literal["auto", "nfph"] = "auto",
    A: object = None,
    beta: float | None = None,
    a: ArrayLike | None = None,
    tol: float = 1e-8,
    jac_sparsity: object = None,
    domain_errors: ErrorTypes = DOMAIN_ERRORS,
    callback: Callback | None = None,
    progress: bool = False,
    max_nfev: int | None = None,
    max_time: float | None = None,
    max_steps: int | None = None,
    restarts: int | None = None,
    arc_tol: float | None = None,
    backend: Backend = "fortran",
) -> Result:
    """Solve the mixed complementarity problem x = clip(x − f(x), lower, upper).

    That is: fᵢ ≥ 0 where xᵢ is on its lower bound, fᵢ ≤ 0 where it is on its upper bound, and
    fᵢ = 0 in between. The bounds are part of the problem, and not a box in which to seek a root.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives f(x), as in `root`. With "auto" it is only called within the box.
    x0 : array_like
        The start, of any shape. It is moved into the box, and off a bound where f is undefined.
    args : tuple
        Further arguments of `fun` and `jac`.
    lower, upper : float or array_like
        The bounds, flat or in the shape of `x0`. They may be infinite, or equal.
    jac : callable, True or None
        As in `root`. Where it is infinite or undefined, finite differences stand in.
    method : {"auto", "nfph"}
        "auto" tries semismooth Newton, the homotopy, an interior-point method and seeded restarts.
        "nfph" follows only the curve of `homotopies.RegularisedHomotopy`, and finishes its end.
    A : float, array_like or sparse matrix, optional
        The homotopy's matrix, of size n or 2n: a positive number, a positive diagonal, or a
        symmetric positive definite matrix. Unless it is diagonal, factorisations are 2n × 2n.
    beta : float, optional
        The homotopy's smoothing at λ = 0.
    a : array_like, shape (2n,) or (2, n), optional
        The homotopy's start (a′, a″). If none of `A`, `beta` and `a` is given, all three follow the
        problem's scale. Otherwise the rest are the paper's: A = I, β = 1, and a ≥ β near `x0`.
    tol : float
        Success needs a natural residual, max|x − clip(x − f(x), lower, upper)|, of at most tol or
        as small as rounding allows, and an x that has settled.

    Returns
    -------
    Result
        Its `x` is within the bounds and exactly on the active ones, which `active_mask` marks.
        Its `fun` is f(x).

    Other Parameters
    ----------------
    jac_sparsity, domain_errors, callback, progress, max_nfev, max_time, max_steps, restarts
        As in `root`.
    arc_tol, backend
        As in `root`, but `arc_tol` is 1e-3 by default.

    Raises
    ------
    ValueError, TypeError
        For bad input, including bounds that are NaN, crossed or of the wrong shape.

    Examples
    --------
    >>> import hompack_py as hp
    >>> result = hp.solve_mcp(lambda x: x - [3, 0.5], [0, 0], lower=0, upper=1)
    >>> result.x, result.active_mask
    (array([1. , 0.5]), array([1, 0], dtype=int8))
    """
    model = Model(fun, args, jac, jac_sparsity, domain_errors)
    settings = Settings(
        method, tol, backend, callback, progress, max_nfev, max_time, max_steps, arc_tol, restarts
    )
    return solve(model, x0, (lower, upper), (A, beta, a), settings)


def solve_ncp(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    method: Literal["auto", "nfph"] = "auto",
    A: object = None,
    beta: float | None = None,
    a: ArrayLike | None = None,
    tol: float = 1e-8,
    jac_sparsity: object = None,
    domain_errors: ErrorTypes = DOMAIN_ERRORS,
    callback: Callback | None = None,
    progress: bool = False,
    max_nfev: int | None = None,
    max_time: float | None = None,
    max_steps: int | None = None,
    restarts: int | None = None,
    arc_tol: float | None = None,
    backend: Backend = "fortran",
) -> Result:
    """Solve the nonlinear complementarity problem x ≥ 0, f(x) ≥ 0, xᵢfᵢ(x) = 0.

    This is `solve_mcp` with the bounds [0, ∞).

    Parameters
    ----------
    fun, x0, args, jac, method, A, beta, a, tol
        As in `solve_mcp`.

    Returns
    -------
    Result
        Its `fun` is f(x), and its `residual` is max|min(x, f(x))|.

    Other Parameters
    ----------------
    jac_sparsity, domain_errors, callback, progress, max_nfev, max_time, max_steps, restarts
        As in `root`.
    arc_tol, backend
        As in `solve_mcp`.

    Examples
    --------
    Billups' problem, on which descent methods stay at 0:

    >>> import hompack_py as hp
    >>> result = hp.solve_ncp(lambda x: (x - 1) ** 2 - 1.01, [0])
    >>> result.x, result.method
    (array([2.00498756]), 'nfph')
    """
    model = Model(fun, args, jac, jac_sparsity, domain_errors)
    settings = Settings(
        method, tol, backend, callback, progress, max_nfev, max_time, max_steps, arc_tol, restarts
    )
    return solve(model, x0, (0.0, np.inf), (A, beta, a), settings)


def solve_lcp(
    M: object,
    q: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    method: Literal["auto", "nfph"] = "auto",
    A: object = None,
    beta: float | None = None,
    a: ArrayLike | None = None,
    tol: float = 1e-8,
    callback: Callback | None = None,
    progress: bool = False,
    max_nfev: int | None = None,
    max_time: float | None = None,
    max_steps: int | None = None,
    restarts: int | None = None,
    arc_tol: float | None = None,
    backend: Backend = "fortran",
) -> Result:
    """Solve the linear complementarity problem x ≥ 0, Mx + q ≥ 0, xᵢ(Mx + q)ᵢ = 0.

    Parameters
    ----------
    M : array_like or sparse matrix, shape (n, n)
    q : array_like, shape (n,)
    x0 : array_like, optional
        The start. By default, 0 in the shape of `q`.
    lower, upper : float or array_like
        Other bounds than [0, ∞), as in `solve_mcp`.
    method, A, beta, a, tol
        As in `solve_mcp`.

    Returns
    -------
    Result
        Its `fun` is Mx + q.

    Other Parameters
    ----------------
    callback, progress, max_nfev, max_time, max_steps, restarts, arc_tol, backend
        As in `solve_mcp`.

    Examples
    --------
    >>> import hompack_py as hp
    >>> result = hp.solve_lcp([[2, 1], [1, 2]], [-1, 1])
    >>> result.x, result.fun
    (array([0.5, 0. ]), array([0. , 1.5]))
    """
    constant = start_point(q, "q")
    matrix = real_matrix(M, (constant.size, constant.size), f"M, for a q of size {constant.size},")
    if not is_finite(matrix):
        raise ValueError("M must be finite")
    start = np.zeros_like(constant) if x0 is None else start_point(x0)
    if start.size != constant.size:
        raise ValueError(f"x0 has shape {start.shape}, but q has shape {constant.shape}")
    model = Model(lambda x: matrix @ x.reshape(-1) + constant.reshape(-1), jac=lambda x: matrix)
    settings = Settings(
        method, tol, backend, callback, progress, max_nfev, max_time, max_steps, arc_tol, restarts
    )
    return solve(model, start, (lower, upper), (A, beta, a), settings)
