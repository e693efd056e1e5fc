"""`solve_mcp`, `solve_ncp` and `solve_lcp`."""

from dataclasses import replace
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import (
    real_matrix,
    require_choice,
    require_no_units,
    require_number,
    start_point,
)
from hompack_py._calling.labels import LAST, ROWS, common_labels, require_order
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options, RestartOptions, checked, lists_options
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._linear.matrices import is_finite
from hompack_py._methods.interface import Choices
from hompack_py._plans import equations
from hompack_py._plans.complementarity import PLANS
from hompack_py._plans.search import solve
from hompack_py._problem.posing import pose
from hompack_py._results.result import Result
from hompack_py.homotopies._matrix import Shift


@lists_options(Options)
def solve_mcp(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    method: Literal["auto", "local", "nfph"] = "auto",
    A: object = None,
    beta: float | None = None,
    a: ArrayLike | None = None,
    **options: Unpack[Options],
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
    method : {"auto", "local", "nfph"}
        "local" tries semismooth Newton, pivoting, smoothing and an interior-point method. "auto"
        goes on to the homotopy and seeded restarts.
        "nfph" follows only the curve of `homotopies.RegularisedHomotopy`, and finishes its end.
    A : float, array_like or sparse matrix, optional
        The homotopy's matrix, of size n or 2n: a positive number, a positive diagonal, or a
        symmetric positive definite matrix. Unless it is diagonal, factorisations are 2n × 2n.
    beta : float, optional
        The homotopy's smoothing at λ = 0.
    a : array_like, shape (2n,) or (2, n), optional
        The homotopy's start (a′, a″). If none of `A`, `beta` and `a` is given, all three follow the
        problem's scale. Otherwise the rest are the paper's: A = I, β = 1, and a ≥ β near `x0`.

    Returns
    -------
    Result
        Its `x` is within the bounds and exactly on the active ones, which `active_mask` marks.
        Its `fun` is f(x).

    Other Parameters
    ----------------
    {options}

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
    return _solve(Model(fun, args, jac), x0, (lower, upper), method, (A, beta, a), checked(options))


@lists_options(Options)
def solve_ncp(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    method: Literal["auto", "local", "nfph"] = "auto",
    A: object = None,
    beta: float | None = None,
    a: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solve the nonlinear complementarity problem x ≥ 0, f(x) ≥ 0, xᵢfᵢ(x) = 0.

    This is `solve_mcp` with the bounds [0, ∞).

    Parameters
    ----------
    fun, x0, args, jac, method, A, beta, a
        As in `solve_mcp`.

    Returns
    -------
    Result
        Its `fun` is f(x), and its `residual` is max|min(x, f(x))|.

    Other Parameters
    ----------------
    {options}

    Examples
    --------
    Billups' problem, on which descent methods stay at 0:

    >>> import hompack_py as hp
    >>> hp.solve_ncp(lambda x: (x - 1) ** 2 - 1.01, [0]).x
    array([2.00498756])
    """
    return _solve(Model(fun, args, jac), x0, (0.0, np.inf), method, (A, beta, a), checked(options))


@lists_options(RestartOptions)
def solve_lcp(
    M: object,
    q: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    method: Literal["auto", "local", "nfph"] = "auto",
    A: object = None,
    beta: float | None = None,
    a: ArrayLike | None = None,
    **options: Unpack[RestartOptions],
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
    method, A, beta, a
        As in `solve_mcp`.

    Returns
    -------
    Result
        Its `fun` is Mx + q. Its `status` is INFEASIBLE if there is proved to be no solution.

    Other Parameters
    ----------------
    {options}

    Examples
    --------
    >>> import hompack_py as hp
    >>> result = hp.solve_lcp([[2, 1], [1, 2]], [-1, 1])
    >>> result.x, result.fun
    (array([0.5, 0. ]), array([0. , 1.5]))
    """
    named = {"q": q, "M": M, "x0": x0, "lower": lower, "upper": upper}
    labels = common_labels(named | {"x_scale": options.get("x_scale")})
    require_order(labels.get(ROWS), labels.get(LAST))  # M's rows pair with its columns
    require_no_units(q, "q")
    constant = start_point(q, "q")
    matrix = real_matrix(M, (constant.size, constant.size), f"M, for a q of size {constant.size},")
    if not is_finite(matrix):
        raise ValueError("M must be finite")
    start = np.zeros(constant.shape) if x0 is None else start_point(x0)
    if start.size != constant.size:
        raise ValueError(f"x0 has shape {start.shape}, but q has shape {constant.shape}")
    flat = constant.reshape(-1)
    model = Model(lambda x: matrix.dot(x.ravel()) + flat, jac=lambda x: matrix)
    given = checked(options, RestartOptions)
    return _solve(model, start, (lower, upper), method, (A, beta, a), given, linear=True)


def _solve(
    model: Model,
    x0: ArrayLike,
    bounds: tuple[object, object],
    method: str,
    homotopy: tuple[object, float | None, object],
    options: Options,
    linear: bool = False,
) -> Result:
    require_choice(method, PLANS, "method")
    with np.errstate(all="ignore"):
        problem = pose(model, x0, options, bounds, complementary=True, linear=linear)
        choices, plan = _read_choices(*homotopy, problem.box), PLANS[method]
        if (
            not (problem.box.has_bounds or linear or any(c is not None for c in choices))
            and plan.is_search
        ):
            problem, plan = replace(problem, complementary=False), equations.PLANS[method]
        return solve(problem, plan, choices)


def _read_choices(A: object, beta: float | None, a: object, box: Box) -> Choices:
    """The user's part of the homotopy, on the unknowns that are not fixed."""
    if A is None and beta is None and a is None:
        return Choices()
    n, both = box.lower.size, np.flatnonzero(np.tile(box.lower < box.upper, 2))
    if beta is not None:
        require_number(beta, "beta")
    start = None if a is None else start_point(a, "a")
    if start is not None and start.size != 2 * n:
        raise ValueError(f"a must be the pair (a′, a″), of {2 * n} entries, but has {start.size}")
    shift = None if A is None else Shift.for_pairs(A, n).part(both)
    return Choices(shift, beta, None if start is None else start.reshape(-1)[both])
