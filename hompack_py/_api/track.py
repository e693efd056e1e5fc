"""`track`: follow the zero curve of the user's own homotopy."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.inputs import start_point
from hompack_py._calling.labels import common_labels, in_order
from hompack_py._calling.model import Model
from hompack_py._calling.options import FunctionOptions, checked, lists_options
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._plans.track import solve_along
from hompack_py._problem.parameters import Parameterised
from hompack_py._results.result import Result
from hompack_py._tracking.ode import TrackerChoice, ode_options


@lists_options(FunctionOptions)
def track(
    rho: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    tracker: TrackerChoice = "normal-flow",
    **options: Unpack[FunctionOptions],
) -> Result:
    """Follow the curve ρ(λ, x) = 0 from (0, x0) to λ = 1.

    It sets out with λ rising, and goes round turning points and through λ < 0.

    Parameters
    ----------
    rho : callable
        ``rho(lam, x, *args)`` gives one value for each unknown.
    x0 : array_like
        A zero of ρ(0, ·), or a point from which a local method finds one.
    args : tuple
        Further arguments of `rho` and `jac`.
    jac : callable, True or None
        ``jac(lam, x, *args)`` gives the n × (n + 1) Jacobian, dense or sparse, with the λ column
        first. True and None are as in `root`. `jac_sparsity` is its pattern, or that of its last
        n columns.
    tracker
        As in `root`.

    Returns
    -------
    Result
        Its `fun` is ρ(1, x), and its `method` is "track". After a failure, `x` is the best point
        seen at λ = 1, or the curve's nearest; `fun` is NaN if ρ(1, x) could not be evaluated.

    Other Parameters
    ----------------
    {options}

    Raises
    ------
    ValueError
        For bad input, including an `x0` with no zero of ρ(0, ·) near it.

    Examples
    --------
    This curve turns back twice on its way to λ = 1.

    >>> import hompack_py as hp
    >>> result = hp.track(lambda lam, x: x**3 - 3 * x + 18 - 36 * lam, -3.0)
    >>> round(float(result.x), 10)
    3.0
    """
    ode, given = ode_options(tracker), checked(options, FunctionOptions)
    labels = common_labels({"x0": x0, "x_scale": given["x_scale"]})
    model = in_order(Model(rho, args, jac), labels, is_paired=False)
    with np.errstate(all="ignore"):
        return solve_along(Parameterised.homotopy(model, start_point(x0), given), ode)
