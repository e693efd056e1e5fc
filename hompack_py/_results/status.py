"""How a solve ends."""

from enum import IntEnum

from hompack_py._results.public import public


@public()
class Status(IntEnum):
    """How a solve, or one attempt within it, ended. The same for every solver.

    Attributes
    ----------
    SUCCESS
        A solution was found and checked on the user's own function.
    NOT_FOUND
        ``method="auto"`` tried all that it has.
    NOT_SETTLED
        The residual is within `tol`, but only because the function is small or decays to 0 there.
    STALLED
        A local iteration stopped making progress.
    DIVERGED
        The curve runs off to infinity.
    CLOSED_LOOP
        The curve came back to a point that it had passed.
    LEFT_DOMAIN
        The curve leads to where the function is undefined.
    CURVE_LOST
        No step was short enough to stay on the curve.
    TURNED_BACK
        The curve came back to λ = 0. NFPH then raises its A, and FPH shortens its steps.
    MAX_STEPS, MAX_NFEV, MAX_TIME
        The limit of that name was reached.
    STOPPED
        The callback raised StopIteration.
    INFEASIBLE
        A linear complementarity problem, or a traced function, is proved to have no solution.
    OSCILLATING
        The system given to `steady_state` keeps swinging, periodically or not.
    UNDECIDED
        Where the system given to `steady_state` goes depends on errors as small as rounding.
    """

    SUCCESS = 0
    NOT_FOUND = 1
    NOT_SETTLED = 2
    STALLED = 3
    DIVERGED = 4
    CLOSED_LOOP = 5
    LEFT_DOMAIN = 6
    CURVE_LOST = 7
    TURNED_BACK = 8
    MAX_STEPS = 9
    MAX_NFEV = 10
    MAX_TIME = 11
    STOPPED = 12
    INFEASIBLE = 13
    OSCILLATING = 14
    UNDECIDED = 15
