"""`root` and `fixed_point`."""

from typing import Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.function import Function
from hompack_py._calling.inputs import require_choice
from hompack_py._calling.kinds import (
    Equations,
    FixedPointFunction,
    UnderdeterminedEquations,
)
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS, EquationOptions, Options, checked, lists_options
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import FIXED_POINT_PLANS, PLANS
from hompack_py._plans.opening import solve_equations
from hompack_py._plans.table import Plan
from hompack_py._problem.posing import pose
from hompack_py._results.result import Result
from hompack_py._tracking.ode import TrackerChoice, ode_options
from hompack_py.homotopies._matrix import Shift


class _Kind(NamedTuple):
    function: type[Function]
    plans: dict[str, Plan]


_NO_CHOICES = Choices()
_ROOT = _Kind(Equations, PLANS)
_UNDERDETERMINED = _Kind(UnderdeterminedEquations, PLANS)
_FIXED_POINT = _Kind(FixedPointFunction, FIXED_POINT_PLANS)


@lists_options(EquationOptions)
def root(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    method: Literal["auto", "local", "nfph", "fph", "nh"] = "auto",
    A: object = None,
    tracker: TrackerChoice = "normal-flow",
    underdetermined: bool = False,
    **options: Unpack[EquationOptions],
) -> Result:
    """Solve F(x) = 0.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives F(x), flat or in the shape of `x0`. With more equations than
        unknowns, all must hold. It gets its own copy of x, in the shape of `x0`. NaN, infinity or
        None means outside the domain.
    x0 : array_like
        The start, of any shape. If it is complex, so are the unknowns.
    args : tuple
        Further arguments of `fun` and `jac`.
    lower, upper : float or array_like
        The box in which to seek a root. `fun` is never called outside it, and `x0` is moved in.
    jac : callable, True or None
        ``jac(x, *args)`` gives the Jacobian: dense, SciPy sparse, or a `LinearOperator`. True means
        that `fun` returns the pair (F, Jacobian). None means finite differences.
    method : {"auto", "local", "nfph", "fph", "nh"}
        "auto" tries local methods, then the homotopies and seeded restarts. "local" stops after
        the local methods. The others follow only the Newton-fixed-point, fixed-point or Newton
        homotopy from `x0`, and polish its end.
    A : float, array_like or sparse matrix, optional
        NFPH's matrix: a positive number, a positive diagonal, or a symmetric positive definite
        matrix. It is never changed. By default it is chosen from the problem, and chosen again if
        the curve fails. "fph" and "nh" do not use it.
    tracker : {"normal-flow", "ode"} or OdeTracker
        Follow curves by predictor and corrector, or by integrating the tangent.
    underdetermined : bool
        Allow fewer equations than unknowns, which is more often a mistake. The root is near `x0`.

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
    kind = _UNDERDETERMINED if underdetermined else _ROOT
    return _solve(kind, Model(fun, args, jac), x0, (lower, upper), method, A, tracker, options)


@lists_options(EquationOptions)
def fixed_point(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    method: Literal["auto", "local", "nfph", "fph", "nh"] = "auto",
    A: object = None,
    tracker: TrackerChoice = "normal-flow",
    **options: Unpack[EquationOptions],
) -> Result:
    """Solve x = f(x).

    This is `root` on x − f(x), except that it begins with Anderson's acceleration, which needs no
    Jacobian for a contraction, and then the fixed-point homotopy. If f maps a bounded convex set
    into itself, that curve stays in the set and reaches a fixed point from almost any start in it.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives f(x).
    x0, args, lower, upper, method, A, tracker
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
    return _solve(
        _FIXED_POINT, Model(fun, args, jac), x0, (lower, upper), method, A, tracker, options
    )


def _solve(
    kind: _Kind,
    model: Model,
    x0: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike],
    method: str,
    A: object,
    tracker: TrackerChoice,
    given: Options,
) -> Result:
    require_choice(method, kind.plans, "method")
    ode = None if tracker == "normal-flow" else ode_options(tracker)
    options, plan = (
        checked(given, EquationOptions) if given else DEFAULTS.copy(),
        kind.plans[method],
    )
    with np.errstate(all="ignore"):  # trial points overflow and leave the domain as a rule
        problem = pose(model, x0, options, bounds, kind=kind.function, takes_complex=True)
        shift = None if A is None else Shift.from_user(A, problem.x0.size)
        if not plan.is_search and problem.f0.size != np.sum(problem.box.lower < problem.box.upper):
            raise ValueError(
                f'method="{method}" needs as many equations as unknowns that are not fixed. '
                'Otherwise use "auto" or "local".'
            )
        return solve_equations(
            problem, plan, _NO_CHOICES if shift is None and ode is None else Choices(shift, ode=ode)
        )
