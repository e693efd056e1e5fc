"""`steady_state`."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.budget import LimitReached
from hompack_py._calling.model import Model
from hompack_py._calling.options import MotionOptions, checked, lists_options
from hompack_py._core import largest
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._dynamics.settling import Settling
from hompack_py._problem.posing import pose
from hompack_py._results.result import Attempt, Result
from hompack_py._results.status import Status

_METHOD = "bdf"
_ENDINGS = {
    Status.SUCCESS: "The system comes to rest.",
    Status.OSCILLATING: "The system keeps oscillating.",
    Status.DIVERGED: "The system blows up, or drifts for ever.",
    Status.LEFT_DOMAIN: "The system moves out of its bounds, or to where fun is undefined.",
    Status.UNDECIDED: (
        "Where the system goes cannot be told: errors as small as rounding change its end. It "
        "passes too near to the edge of a basin."
    ),
    Status.STOPPED: "The callback stopped the integration.",
}
_REPELLING = "That state is unstable: x0 leads exactly to it, but starts beside x0 do not."
_NOT_KNOWN = "Whether that state is stable is not known: {}."
_CAUSES = (
    "not all the eigenvalues that matter were found, and long steps can hide the growth of one",
    "an eigenvalue is on the imaginary axis, or within its error of it",
)


@lists_options(MotionOptions)
def steady_state(
    fun: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    **options: Unpack[MotionOptions],
) -> Result:
    """Find the state at which dx/dt = fun(x) comes to rest, from x0.

    Parameters
    ----------
    fun, x0, args, jac
        As in `root`. Here the signs and the order of the equations matter.
    lower, upper : float or array_like
        `fun` is never called outside them. A motion that leaves them ends in `LEFT_DOMAIN`.

    Returns
    -------
    Result
        A success is in x0's own basin, keeps its conserved totals, and has passed the test of
        `root`. Its message says if the state is unstable, or if that is not known. A failure, such
        as `OSCILLATING`, `DIVERGED` or `UNDECIDED`, has the last state reached. `nit` counts the
        time steps, with those of any checks. `max_steps` allows 100,000 to each by default.

    Other Parameters
    ----------------
    {options}

    Examples
    --------
    >>> import hompack_py as hp
    >>> hp.steady_state(lambda x: x - x**3, [0.01]).x
    array([1.])
    """
    given = checked(options, MotionOptions)
    with np.errstate(all="ignore"):
        problem = pose(Model(fun, args, jac), x0, given, (lower, upper), takes_complex=True)
        function, watch, settling = problem.function, problem.watch, Settling(problem)
        watch.method = _METHOD
        try:
            with watch:
                status = settling.run()
            last = problem.value(settling.motion.x)
        except LimitReached as limit:
            status, last = limit.status, None
    message = _ENDINGS.get(status, f"The system was still moving at {status.name.lower()}.")
    motion = settling.motion
    if status not in _ENDINGS and watch.method != _METHOD:
        message = f"Where the system goes was still being checked at {status.name.lower()}."
    if status is Status.SUCCESS:
        assert motion.rest is not None
        x, f, error = motion.rest.x, motion.rest.f, motion.rest.x_error
        if motion.rest.spectrum.is_unstable.any():
            message += f" {_REPELLING}"
        elif not motion.rest.is_stability_known:
            message += f" {_NOT_KNOWN.format(_CAUSES[motion.rest.spectrum.is_complete])}"
    else:
        x, f = (function.best_x, function.best_f) if last is None else (motion.x, last)
        error, message = (
            np.full(x.size, np.inf),
            f"{message} It was followed to t = {motion.time:.6g}.",
        )
    counts = (problem.budget.nfev, problem.budget.njev)
    return Result(
        function.shown(x),
        function.shown_value(f),
        status is Status.SUCCESS,
        status,
        message,
        largest(f),
        _METHOD,
        *counts,
        watch.nit,
        function.active_mask(x),
        None,
        (Attempt(_METHOD, "", status, watch.nit, *counts),),
        function.shown_error(error),
    )
