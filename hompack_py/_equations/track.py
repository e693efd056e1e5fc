"""`track`: follow the zero curve of the user's own homotopy."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._equations.curves import typical_size
from hompack_py._equations.ending import (
    TrackerChoice,
    follow,
    ode_options,
    polish,
    require_tracker_fits,
)
from hompack_py._equations.marquardt import marquardt
from hompack_py._equations.newton import newton
from hompack_py._equations.system import System
from hompack_py._extension import largest
from hompack_py._matrices import first_column_apart, row_sums
from hompack_py._problem.function import DOMAIN_ERRORS, CurveFunction, Interrupted, Model
from hompack_py._problem.inputs import start_point
from hompack_py._result import Result, Status
from hompack_py._run import Callback, Point, Run, Settings
from hompack_py._tracking.curve import Course
from hompack_py._tracking.ode import OdeTracker
from hompack_py._tracking.trail import point_at
from hompack_py._types import (
    Backend,
    Derivatives,
    ErrorTypes,
    Matrix,
    UserFunction,
    UserJacobian,
    Vector,
)


def track(
    rho: UserFunction,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    tol: float = 1e-8,
    jac_sparsity: object = None,
    domain_errors: ErrorTypes = DOMAIN_ERRORS,
    callback: Callback | None = None,
    progress: bool = False,
    max_nfev: int | None = None,
    max_time: float | None = None,
    max_steps: int | None = None,
    arc_tol: float | None = None,
    tracker: TrackerChoice = "normal-flow",
    backend: Backend = "fortran",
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
        first. True and None are as in `root`.
    tol : float
        As in `root`, for ρ(1, x).

    Returns
    -------
    Result
        Its `fun` is ρ(1, x), and its `method` is "track". After a failure, `x` is the best point
        seen at λ = 1, or the curve's nearest; `fun` is NaN if ρ(1, x) could not be evaluated.

    Other Parameters
    ----------------
    jac_sparsity : array_like or sparse matrix, optional
        The pattern of the n × (n + 1) Jacobian, or of its last n columns.
    domain_errors, callback, progress, max_nfev, max_time, max_steps, arc_tol, tracker, backend
        As in `root`.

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
    settings = Settings(
        "track", tol, backend, callback, progress, max_nfev, max_time, max_steps, arc_tol
    )
    ode, x = ode_options(tracker), start_point(x0)
    function = CurveFunction(Model(rho, args, jac, jac_sparsity, domain_errors), x.shape, x.size)
    with np.errstate(all="ignore"):
        tracking = _Tracking(Run(settings, function), x.reshape(-1), ode)
        tracking.run.execute(tracking.follow)
        return tracking.result()


class _Tracking:
    def __init__(self, run: Run, x0: Vector, ode: OdeTracker | None) -> None:
        self.run, self._function, self._x0, self._ode = run, run.function, x0, ode
        self._rho0 = self._function.first_value(point_at(0.0, x0), "rho(0, x0)")
        self._points = [point_at(0.0, x0)]
        self._function.max_nfev -= 1  # kept for the value at the point returned

    def derivatives(self, lam: float, x: Vector) -> "Derivatives | None":
        w = point_at(lam, x)
        rho = self._function.value(w)
        return None if rho is None else (rho, *first_column_apart(self._function.jacobian(w, rho)))

    def follow(self) -> None:
        run, jacobian = self.run, self._function.first_jacobian(self._points[0], self._rho0)
        require_tracker_fits(self._ode, jacobian)
        d_lam, d_x = first_column_apart(jacobian)
        typical = typical_size(self._x0, d_lam, row_sums(d_x))
        course: Course | None = run.course(self._x0.size, typical=typical)

        start, detail = self._start_on_curve(row_sums(jacobian), typical), ""
        while course is not None:
            trail = run.begin_curve("track", detail, start)
            self._points = trail.points
            ending = run.end(follow(self, trail, course, self._ode, self._finish))
            course = None if self._ode else course.more_careful(ending, trail.branch_points)
            detail = "with more care"

    def result(self) -> Result:
        run = self.run
        if run.status is not Status.SUCCESS:
            self._function.max_nfev += 1
            self._function.deadline = None
            x = min(self._points, key=lambda w: abs(1 - w[0]))[1:]
            with suppress(Interrupted):
                self._system_at(1.0, x, run)
            if run.best.residual == np.inf:
                run.best = Point(x, np.full(x.size, np.nan), np.inf)
        return run.result()

    def _start_on_curve(self, slopes: Vector, typical: float) -> Vector:
        x0, rho0 = self._x0, self._rho0
        if (np.abs(rho0) <= 1e-12 * slopes * max(largest(x0), typical)).all():
            return x0
        # A run of its own, since points that are good at λ = 0 are no answer to the problem.
        aside = Run(
            Settings("auto", 1e-8, "fortran", None, False, None, None, None), self._function
        )
        if system := self._system_at(0.0, x0, aside):
            for iterate in (newton, marquardt):
                if solution := system.solution(iterate(system, x0, rho0)):
                    return solution.x
        raise ValueError(
            f"x0 is not on the curve: max|rho(0, x0)| is {largest(rho0):.3g}, and no zero of "
            "rho(0, x) was found near it"
        )

    def _finish(self, x: Vector) -> Point | None:
        system = self._system_at(1.0, x, self.run)
        return None if system is None else polish(system, x)

    def _system_at(self, lam: float, x: Vector, run: Run) -> System | None:
        """ρ(lam, ·) as equations, starting from x, or None if it is undefined there."""

        def value(x: Vector) -> Vector | None:
            return self._function.value(point_at(lam, x))

        def jacobian(x: Vector, f: Vector) -> Matrix:
            return first_column_apart(self._function.jacobian(point_at(lam, x), f))[1]

        f = value(x)
        return None if f is None else System(run, value, jacobian, x, f)
