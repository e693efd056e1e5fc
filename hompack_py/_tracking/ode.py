"""Follow a curve by integrating its tangent, as in section 4 of Jong and Kim's paper."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import linalg

from hompack_py._calling.inputs import require_choice, require_count, require_number
from hompack_py._core import largest
from hompack_py._core.layout import ANSWERED
from hompack_py._core.types import Dense, Matrix, Trackable, Vector
from hompack_py._linear.matrices import is_dense, is_finite
from hompack_py._results.public import public
from hompack_py._results.status import Status
from hompack_py._tracking.curve import TrackerOptions
from hompack_py._tracking.endings import Anchor, Horizon, is_time_to_anchor
from hompack_py._tracking.records import Records
from hompack_py._tracking.tracker import Tracker
from hompack_py._tracking.trail import Trail

_DRIFT = 300.0  # times rtol: how far the integrator may stray from the curve in one round


@public()
@dataclass(frozen=True)
class OdeTracker:
    """Options of the paper's tracker, for the `tracker` argument of `root` and `track`.

    It integrates ẇ = v(w), where w = (λ, x) and v is a null vector of Dρ, and polishes the point
    at which it stops. ``tracker="ode"`` stands for ``OdeTracker()``.

    Parameters
    ----------
    speed : {"unit", "cofactor"}
        "unit" has |v| = 1 and λ rising at the start, as in the paper's text. "cofactor" has
        vᵢ = (−1)ⁱ det(Dρ without column i), which gives the paper's tables.
    integrator : {"RK45", "BDF"}
        SciPy's explicit or stiff method, for the paper's ode45 and ode15s.
    s_f : float, optional
        Integrate over [0, s_f] at most. By default only `max_steps` is a limit.
    c_n : int
        The number of equal intervals into which checkpoints divide [0, s_f].
    band : float
        Stop in the first interval in which |λ − 1| < band, at the step nearest to λ = 1. The
        paper's tables have 0.1. With 0, go on until λ = 1. Needs `s_f`.
    rtol, atol : float
        The integrator's tolerances.

    Notes
    -----
    "cofactor" and "BDF" need a dense Jacobian.

    Examples
    --------
    >>> import hompack_py as hp
    >>> paper = hp.OdeTracker(speed="cofactor", s_f=5, c_n=70, band=0.1)
    >>> hp.root(lambda x: x**3 + x - 2, [0], method="nfph", A=1, tracker=paper).x.round(8)
    array([1.])
    """

    speed: Literal["unit", "cofactor"] = "unit"
    integrator: Literal["RK45", "BDF"] = "RK45"
    s_f: float | None = None
    c_n: int = 70
    band: float = 0.0
    rtol: float = 1e-7
    atol: float = 1e-9

    def __post_init__(self) -> None:
        require_choice(self.speed, ("unit", "cofactor"), "speed")
        require_choice(self.integrator, ("RK45", "BDF"), "integrator")
        require_count(self.c_n, "c_n")
        require_number(self.band, "band", zero=True)
        require_number(self.rtol, "rtol")
        require_number(self.atol, "atol")
        if self.s_f is not None:
            require_number(self.s_f, "s_f")
        elif self.band:
            raise ValueError("band needs s_f, since it is only checked at the checkpoints")


TrackerChoice: TypeAlias = Literal["normal-flow", "ode"] | OdeTracker


def ode_options(tracker: TrackerChoice) -> OdeTracker | None:
    """The ODE tracker's options, or None for the normal-flow tracker."""
    if isinstance(tracker, OdeTracker):
        return tracker
    require_choice(tracker, ("normal-flow", "ode"), "tracker")
    return OdeTracker() if tracker == "ode" else None


def require_tracker_fits(ode: OdeTracker | None, jacobian: Matrix) -> None:
    if ode and (ode.speed == "cofactor" or ode.integrator == "BDF") and not is_dense(jacobian):
        raise ValueError(
            'with a sparse Jacobian, OdeTracker needs speed="unit" and integrator="RK45"'
        )


@dataclass(frozen=True)
class OdeEnd:
    """Where an integration stopped. SUCCESS means only that `point` is ready to be polished."""

    status: Status
    point: Vector
    intervals: int


class _NoTangentError(Exception):
    """The integrator asked for the velocity where there is none."""


def cofactor_vector(d_rho: Dense) -> Vector:
    """cᵢ = (−1)ⁱ det(Dρ without column i), from one LU factorisation."""
    n = d_rho.shape[0]
    order, lower, upper = linalg.lu(d_rho.T, p_indices=True, check_finite=False)
    # c is normal to the columns of Dρᵀ = lower[order] @ upper, and so to those of lower[order].
    head = linalg.solve_triangular(lower[:n], -lower[n], trans="T", lower=True, check_finite=False)
    inversions = np.count_nonzero(np.triu(order[:, None] > order))
    size = (-1) ** (n + inversions) * np.prod(upper.diagonal())
    return np.asarray(size * np.append(head, 1.0)[order])


def _velocity(
    homotopy: Trackable, start: Vector, course: TrackerOptions, ode: OdeTracker
) -> Callable[[float, Vector], Vector]:
    records = Records(start)
    records.options.guarded = True
    records.v.reference[0] = course.direction
    tracker = Tracker(homotopy, records, course.backend)

    def unit(s: float, w: Vector) -> Vector:
        records.v.w[:] = w
        tracker.linearise()
        if records.answer.outcome != ANSWERED:
            raise _NoTangentError
        records.state.orientation = records.state.orientation or records.answer.orientation
        return np.asarray(
            records.state.orientation * records.answer.orientation * records.v.tangent
        )

    def cofactor(s: float, w: Vector) -> Vector:
        if (derivatives := homotopy.derivatives(float(w[0]), w[1:].copy())) is None:
            raise _NoTangentError
        c = cofactor_vector(np.column_stack([derivatives[1], np.asarray(derivatives[2])]))
        if not (is_finite(c) and c.any()):
            raise _NoTangentError
        return course.direction * c

    return unit if ode.speed == "unit" else cofactor


def integrate_to_one(
    homotopy: Trackable, trail: Trail, course: TrackerOptions, ode: OdeTracker
) -> OdeEnd:
    """Integrate from the last point of `trail`, checkpoint by checkpoint."""
    integration = _Integration(_velocity(homotopy, trail.last, course, ode), trail, course, ode)
    checkpoints = [np.inf] if ode.s_f is None else np.linspace(0, ode.s_f, ode.c_n + 1)[1:]
    for count, checkpoint in enumerate(checkpoints, start=1):
        ending = integration.run_to(checkpoint)
        if ending is None and abs(course.end - integration.nearest[0]) < ode.band:
            ending = Status.SUCCESS
        if ending is not None:
            return OdeEnd(ending, integration.nearest, count)
    return OdeEnd(Status.MAX_STEPS, integration.nearest, ode.c_n)


class _Integration:
    def __init__(
        self,
        velocity: Callable[[float, Vector], Vector],
        trail: Trail,
        course: TrackerOptions,
        ode: OdeTracker,
    ) -> None:
        self._velocity, self._trail, self._course, self._ode = velocity, trail, course, ode
        self._s = 0.0
        self._horizon: Horizon | None = None
        self._anchor: Anchor | None = None
        self.nearest = trail.last  #: the point so far with λ nearest to 1

    def run_to(self, checkpoint: float) -> Status | None:
        """Integrate to the checkpoint, or give the reason for stopping sooner."""
        first_step, room = None, min(checkpoint - self._s, 1.0)
        while room > 1e-12:
            try:
                return self._run_within_domain(checkpoint, first_step)
            except _NoTangentError:
                # SciPy's integrators cannot be told to shorten a step, so start one afresh.
                first_step = room = min(room / 2, checkpoint - self._s)
        return Status.LEFT_DOMAIN

    def _run_within_domain(self, checkpoint: float, first_step: float | None) -> Status | None:
        from scipy import integrate, optimize  # slow to import, and seldom needed

        ode, trail = self._ode, self._trail
        solver = getattr(integrate, ode.integrator)(
            self._velocity,
            self._s,
            trail.last,
            min(checkpoint, 1e300),
            rtol=ode.rtol,
            atol=ode.atol * np.min(self._course.typical),
            first_step=first_step,
        )
        while solver.status == "running":
            if trail.steps >= self._course.max_steps:
                return Status.MAX_STEPS
            solver.step()
            if solver.status == "failed":
                return Status.CURVE_LOST
            w = solver.y
            if w[0] >= self._course.end:
                dense = solver.dense_output()
                s = optimize.brentq(
                    lambda s, dense=dense: dense(s)[0] - self._course.end,
                    self._s,
                    solver.t,
                    xtol=1e-300,
                    disp=False,
                )
                self.nearest = dense(s)
                trail.add(self.nearest)
                return Status.SUCCESS

            self._horizon = self._horizon or Horizon(trail.last, w)
            self._s = solver.t
            trail.add(w)
            if w[0] > self.nearest[0]:
                self.nearest = trail.last
            if self._horizon.is_passed(w):
                return Status.DIVERGED
            if self._course.stop_below_zero and w[0] < 0:
                return Status.TURNED_BACK
            if self._has_looped(solver):
                return Status.CLOSED_LOOP
        return None

    def _has_looped(self, solver: Any) -> bool:
        """Whether the last step has passed through the anchor, the same way as before."""
        from scipy.optimize import brentq

        anchor, dense = self._anchor, solver.dense_output()
        if anchor is not None and anchor.is_crossed(solver.y):
            s = brentq(lambda s: anchor.height(dense(s)), solver.t_old, solver.t, disp=False)
            if anchor.distance(dense(s)) <= _DRIFT * self._ode.rtol:
                return True
        if is_time_to_anchor(self._trail.steps):
            size = max(largest(solver.y[1:]), np.max(self._course.typical))
            scale = np.append(max(1, abs(solver.y[0])), np.full(solver.y.size - 1, size))
            self._anchor = Anchor(solver.y, solver.y - dense(solver.t_old), scale)
        return False
