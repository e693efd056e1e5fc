"""Follow any homotopy to its end with the tracker asked for, and polish that end."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from hompack_py._equations.marquardt import marquardt
from hompack_py._equations.newton import newton
from hompack_py._equations.system import System
from hompack_py._problem.inputs import require_choice
from hompack_py._result import Status
from hompack_py._run import Point
from hompack_py._tracking.curve import Course, Curve
from hompack_py._tracking.normal_flow import NEARLY_ONE, follow_to_one
from hompack_py._tracking.ode import OdeTracker, integrate_to_one
from hompack_py._tracking.trail import Trail
from hompack_py._types import Matrix, Trackable, Vector

TrackerChoice: TypeAlias = Literal["normal-flow", "ode"] | OdeTracker


def ode_options(tracker: TrackerChoice) -> OdeTracker | None:
    """The ODE tracker's options, or None for the normal-flow tracker."""
    if isinstance(tracker, OdeTracker):
        return tracker
    require_choice(tracker, ("normal-flow", "ode"), "tracker")
    return OdeTracker() if tracker == "ode" else None


def require_tracker_fits(ode: OdeTracker | None, jacobian: Matrix) -> None:
    needs_dense = ode is not None and (ode.speed == "cofactor" or ode.integrator == "BDF")
    if needs_dense and not isinstance(jacobian, np.ndarray):
        raise ValueError(
            'with a sparse Jacobian, OdeTracker needs speed="unit" and integrator="RK45"'
        )


def polish(system: System, x: Vector) -> Point | None:
    """The root at x or close by, if there is one."""
    f = system.value(x)
    if f is None:
        return None
    return system.solution(newton(system, x, f)) or system.solution(marquardt(system, x, f, 50))


def follow(
    homotopy: Trackable,
    trail: Trail,
    course: Course,
    ode: OdeTracker | None,
    finish: Callable[[Vector], Point | None],
) -> Status | Point:
    """The solution at the end of the curve from the trail's start, or why there is none."""
    if ode is None:
        return _follow_normal_flow(Curve(homotopy, trail, course), finish)
    end = integrate_to_one(homotopy, trail, course, ode)
    arrived = end.status is Status.SUCCESS
    if (arrived or abs(1 - end.point[0]) <= NEARLY_ONE) and (solution := finish(end.point[1:])):
        if abs(1 - trail.last[0]) < 1e-9:
            trail.drop_last()
        trail.end_at(solution.x)
        return solution
    return Status.STALLED if arrived else end.status


def _follow_normal_flow(curve: Curve, finish: Callable[[Vector], Point | None]) -> Status | Point:
    solution: Point | None = None

    def polished(x: Vector) -> Vector | None:
        nonlocal solution
        solution = finish(x)
        return None if solution is None else solution.x

    status = follow_to_one(curve, polished)
    return solution if solution is not None and status is Status.SUCCESS else status
