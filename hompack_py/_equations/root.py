"""`root` and `fixed_point`."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._equations import strategy
from hompack_py._equations.ending import TrackerChoice, ode_options
from hompack_py._equations.system import System
from hompack_py._problem.function import DOMAIN_ERRORS, FixedPointFunction, Function, Model
from hompack_py._problem.inputs import require_choice, start_point
from hompack_py._result import Result
from hompack_py._run import Callback, Run, Settings
from hompack_py._types import Backend, ErrorTypes, UserFunction, UserJacobian
from hompack_py.homotopies._shift import Shift


def root(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    method: Literal["auto", "nfph", "fph", "nh"] = "auto",
    A: object = None,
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
    tracker: TrackerChoice = "normal-flow",
    backend: Backend = "fortran",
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
    tol : float
        Success needs max|F(x)| ≤ tol, or as small as rounding allows, and an x that has settled.

    Returns
    -------
    Result
        Not converging is a result, with the best point seen. Only bad input raises.

    Other Parameters
    ----------------
    jac_sparsity : array_like or sparse matrix, optional
        Where the Jacobian may be nonzero. Finite differences are then sparse, and cost one
        evaluation for each group of columns that share no row.
    domain_errors : exception class or tuple of them
        What `fun` and `jac` raise to mean outside the domain. At `x0`, every exception propagates.
    callback : callable, optional
        Called with an `Iterate` after each step. Raising StopIteration ends the solve.
    progress : bool
        Show a progress bar.
    max_nfev : int, optional
        The most calls of `fun`.
    max_time : float, optional
        The most seconds, checked before each call of `fun`.
    max_steps : int, optional
        The most steps on one curve. By default 10,000, though "auto" gives most curves fewer.
    restarts : int, optional
        The most restarts of "auto". By default 32, or 8 above 100 unknowns, or 0 above 1,000.
    arc_tol : float, optional
        The last correction of a step is within this, relative to the size of x. By default 1e-6,
        or 1e-4 on the first curves of "auto".
    tracker : {"normal-flow", "ode"} or OdeTracker
        Follow curves by predictor and corrector, or by integrating the tangent.
    backend : {"fortran", "python"}
        The compiled tracker, or its NumPy twin.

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
    model = Model(fun, args, jac, jac_sparsity, domain_errors)
    settings = Settings(
        method, tol, backend, callback, progress, max_nfev, max_time, max_steps, arc_tol, restarts
    )
    return _solve(Function, model, x0, A, settings, tracker)


def fixed_point(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    method: Literal["auto", "nfph", "fph", "nh"] = "auto",
    A: object = None,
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
    tracker: TrackerChoice = "normal-flow",
    backend: Backend = "fortran",
) -> Result:
    """Solve x = f(x).

    This is `root` on x − f(x), except that "auto" begins with the fixed-point homotopy. If f maps a
    bounded convex set into itself, that curve stays in the set and reaches a fixed point from
    almost every start inside it.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives f(x).
    x0, args, method, A, tol
        As in `root`.
    jac : callable, True or None
        The Jacobian of f, as in `root`.

    Returns
    -------
    Result
        Its `fun` is x − f(x).

    Other Parameters
    ----------------
    jac_sparsity, domain_errors, callback, progress, max_nfev, max_time, max_steps, restarts
        As in `root`.
    arc_tol, tracker, backend
        As in `root`.

    Examples
    --------
    >>> import math
    >>> import hompack_py as hp
    >>> round(float(hp.fixed_point(math.cos, 0).x), 10)
    0.7390851332
    """
    model = Model(fun, args, jac, jac_sparsity, domain_errors)
    settings = Settings(
        method, tol, backend, callback, progress, max_nfev, max_time, max_steps, arc_tol, restarts
    )
    return _solve(FixedPointFunction, model, x0, A, settings, tracker)


def _solve(
    kind: type[Function],
    model: Model,
    x0: ArrayLike,
    A: object,
    settings: Settings,
    tracker: TrackerChoice,
) -> Result:
    require_choice(settings.method, ("auto", "nfph", "fph", "nh"), "method")
    ode = ode_options(tracker)
    x = start_point(x0)
    shift = None if A is None else Shift.from_user(A, x.size)

    function = kind(model, x.shape, x.size)
    run, x = Run(settings, function), x.reshape(-1)
    with np.errstate(all="ignore"):  # trial points overflow and leave the domain as a rule
        system = System(run, function.value, function.jacobian, x, function.first_value(x))
        run.execute(
            lambda: strategy.solve(system, shift, ode, fph_first=kind is FixedPointFunction)
        )
        return run.result()
