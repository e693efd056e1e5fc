"""`root` and `fixed_point`."""

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._methods import Choices
from hompack_py._plans.equations import FIXED_POINT_PLANS, PLANS
from hompack_py._plans.search import solve
from hompack_py._plans.table import Plan
from hompack_py._problem import pose
from hompack_py._problem.function import FixedPointFunction, Function, Model
from hompack_py._problem.inputs import require_choice
from hompack_py._problem.options import Options, checked, lists_options
from hompack_py._result import Result
from hompack_py._tracking.ode import TrackerChoice, ode_options
from hompack_py.homotopies._shift import Shift


@lists_options(Options)
def root(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    method: Literal["auto", "nfph", "fph", "nh"] = "auto",
    A: object = None,
    tracker: TrackerChoice = "normal-flow",
    **options: Unpack[Options],
) -> Result:
    """Solve F(x) = 0.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives F(x): one value for each unknown, flat or in the shape of `x0`. It
        gets its own copy of x, in the shape of `x0`. NaN or infinity means outside the domain.
    x0 : array_like
        The start, of any shape.
    args : tuple
        Further arguments of `fun` and `jac`.
    jac : callable, True or None
        ``jac(x, *args)`` gives the n × n Jacobian, dense or SciPy sparse. True means that `fun`
        returns the pair (F, Jacobian). None means finite differences.
    method : {"auto", "nfph", "fph", "nh"}
        "auto" tries Newton's method and Levenberg-Marquardt, then the homotopies, then seeded
        restarts. The others follow only the Newton-fixed-point, fixed-point or Newton homotopy
        from `x0`, and polish its end.
    A : float, array_like or sparse matrix, optional
        NFPH's matrix: a positive number, a positive diagonal, or a symmetric positive definite
        matrix. It is never changed. By default it is chosen from the problem, and chosen again if
        the curve fails. "fph" and "nh" do not use it.
    tracker : {"normal-flow", "ode"} or OdeTracker
        Follow curves by predictor and corrector, or by integrating the tangent.

    Returns
    -------
    Result
        Not converging is a result, with the best point seen. Only bad input raises.

    Other Parameters
    ----------------
    {options}

    Raises
    ------
    ValueError, TypeError
        For bad input, including an F that is not finite at `x0`.
    MemoryError
        If a dense Jacobian of this size cannot fit.

    Examples
    --------
    >>> import hompack_py as hp
    >>> result = hp.root(lambda x: [x[0] ** 2 + x[1] ** 2 - 2, x[0] - x[1]], [3, 1])
    >>> result.success, result.x.round(10)
    (True, array([1., 1.]))
    """
    return _solve(Function, PLANS, Model(fun, args, jac), x0, method, A, tracker, options)


@lists_options(Options)
def fixed_point(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    method: Literal["auto", "nfph", "fph", "nh"] = "auto",
    A: object = None,
    tracker: TrackerChoice = "normal-flow",
    **options: Unpack[Options],
) -> Result:
    """Solve x = f(x).

    This is `root` on x − f(x), except that "auto" begins with the fixed-point homotopy. If f maps a
    bounded convex set into itself, that curve stays in the set and reaches a fixed point from
    almost every start inside it.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives f(x).
    x0, args, method, A, tracker
        As in `root`.
    jac : callable, True or None
        The Jacobian of f, as in `root`.

    Returns
    -------
    Result
        Its `fun` is x − f(x).

    Other Parameters
    ----------------
    {options}

    Examples
    --------
    >>> import math
    >>> import hompack_py as hp
    >>> round(float(hp.fixed_point(math.cos, 0).x), 10)
    0.7390851332
    """
    model = Model(fun, args, jac)
    return _solve(FixedPointFunction, FIXED_POINT_PLANS, model, x0, method, A, tracker, options)


def _solve(
    kind: type[Function],
    plans: dict[str, Plan],
    model: Model,
    x0: ArrayLike,
    method: str,
    A: object,
    tracker: TrackerChoice,
    options: Options,
) -> Result:
    require_choice(method, plans, "method")
    ode = ode_options(tracker)
    with np.errstate(all="ignore"):  # trial points overflow and leave the domain as a rule
        problem = pose(model, x0, checked(options), kind=kind)
        shift = None if A is None else Shift.from_user(A, problem.x0.size)
        return solve(problem, plans[method], Choices(shift, ode=ode))
