"""One solve from start to result: its limits, its attempts, and what it tells the user."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hompack_py._messages import failure_message, success_message
from hompack_py._problem.function import Function, Interrupted
from hompack_py._problem.inputs import require_choice, require_count, require_number
from hompack_py._result import Attempt, Iterate, Result, Status
from hompack_py._tracking.backends import BACKENDS
from hompack_py._tracking.curve import Course
from hompack_py._tracking.trail import Trail, make_path, point_at
from hompack_py._types import Backend, Vector

if TYPE_CHECKING:
    from tqdm import tqdm

Callback: TypeAlias = Callable[[Iterate], object]
_LIMITS = (Status.MAX_NFEV, Status.MAX_TIME, Status.STOPPED)


@dataclass(slots=True)
class Settings:
    """The options that all solvers share, checked."""

    method: str
    tol: float
    backend: Backend
    callback: Callback | None
    progress: bool
    max_nfev: int | None
    max_time: float | None
    max_steps: int | None
    arc_tol: float | None = None
    restarts: int | None = None

    def __post_init__(self) -> None:
        require_number(self.tol, "tol", zero=True)
        require_choice(self.backend, BACKENDS, "backend")
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback must be callable, not {self.callback!r:.80}")
        if self.max_nfev is not None:
            require_count(self.max_nfev, "max_nfev")
        if self.max_time is not None:
            require_number(self.max_time, "max_time", zero=True, inf=True)
        if self.max_steps is not None:
            require_count(self.max_steps, "max_steps")
        if self.arc_tol is not None:
            require_number(self.arc_tol, "arc_tol")
        if self.restarts is not None:
            require_count(self.restarts, "restarts", minimum=0)


@dataclass(slots=True)
class Point:
    """A point in the user's variables, with the value and residual there."""

    x: Vector
    f: Vector
    residual: float


_NO_POINT = Point(np.zeros(0), np.zeros(0), np.inf)


@dataclass(slots=True)
class _Curve:
    trail: Trail
    to_user: Callable[[Vector], Vector]


def _unchanged(w: Vector) -> Vector:
    return w


class Run:
    """Keeps the books of a solve.

    A strategy is straight-line code that calls `begin` and `end` around each attempt. The first
    success, or a limit, leaves it by raising Interrupted.
    """

    def __init__(self, settings: Settings, function: Function) -> None:
        self.settings, self.function = settings, function
        self.best = _NO_POINT
        self.status = Status.NOT_FOUND
        self.nit = 0
        self._attempts: list[Attempt] = []
        self._open: tuple[str, str, int, int, int] | None = None
        self._curve: _Curve | None = None  # the open attempt's
        self._reported: tuple[Status, _Curve] | None = None
        self._bar: tqdm[Any] | None = None
        if settings.max_nfev is not None:
            function.max_nfev = settings.max_nfev
        if settings.max_time is not None:
            function.deadline = time.monotonic() + settings.max_time

    def offer(self, x: Vector, f: Vector, residual: float) -> None:
        """Keep the point if it is the best so far. Its arrays must never change."""
        if residual < self.best.residual:
            self.best = Point(x, f, residual)

    def course(
        self, n: int, *, restart: bool = False, default_arc_tol: float = 1e-6, **options: Any
    ) -> Course:
        """How to follow a curve. Where other curves are waiting, one gets fewer steps."""
        settings = self.settings
        steps = 10_000 if settings.method != "auto" else 200 if restart or n > 1000 else 1000
        arc_tol = settings.arc_tol or max(default_arc_tol, 100 * self.function.precision)
        if self.function.estimates_jacobian:  # which blurs a kink over the length of its steps
            options["kink_step"] = 30 * self.function.precision**0.5
        return Course(settings.backend, arc_tol, settings.max_steps or steps, **options)

    def restarts(self, n: int) -> int:
        if self.settings.restarts is not None:
            return self.settings.restarts
        return 32 if n <= 100 else 8 if n <= 1000 else 0

    def was_cut_short(self, method: str, detail: str) -> bool:
        wanted = (method, detail, Status.MAX_STEPS)
        return any((a.method, a.detail, a.status) == wanted for a in self._attempts)

    def begin(self, method: str, detail: str = "") -> None:
        self._open = (method, detail, self.nit, self.function.nfev, self.function.njev)

    def begin_curve(
        self, method: str, detail: str, x: Vector, to_user: Callable[[Vector], Vector] | None = None
    ) -> Trail:
        """Begin an attempt from (0, x). `to_user` maps its points to the user's (λ, x)."""
        convert = to_user or _unchanged

        def on_step(w: Vector) -> None:
            if self._bar is None and self.settings.callback is None:
                self.nit += 1
                return
            w = convert(w)
            self.step(w[1:], w.item(0))

        self.begin(method, detail)
        self._curve = _Curve(Trail(point_at(0.0, x), on_step), convert)
        return self._curve.trail

    def step(self, x: Vector, lam: float | None = None) -> None:
        """Count an accepted step to x, in the user's variables, and tell whoever is watching."""
        self.nit += 1
        if self._bar is None and self.settings.callback is None:
            return
        assert self._open is not None
        method, residual = self._open[0], self.best.residual
        if self._bar is not None:
            where = "" if lam is None else f"λ = {lam:.6f}, "
            self._bar.set_description(method, refresh=False)
            self._bar.set_postfix_str(f"{where}best residual {residual:.1e}", refresh=False)
            self._bar.update()
        if self.settings.callback is not None:
            point = x.reshape(self.function.shape).copy()
            try:
                self.settings.callback(
                    Iterate(point, lam, method, residual, self.nit, self.function.nfev)
                )
            except StopIteration:
                raise Interrupted(Status.STOPPED) from None

    def end(self, outcome: Status | Point) -> Status:
        """End the open attempt with a failure, or the whole solve with a checked solution."""
        if isinstance(outcome, Point):
            self.best = outcome
            raise Interrupted(Status.SUCCESS)
        self._close(outcome)
        return outcome

    def _close(self, status: Status) -> None:
        if self._open is not None:
            method, detail, nit, nfev, njev = self._open
            counts = (self.nit - nit, self.function.nfev - nfev, self.function.njev - njev)
            self._attempts.append(Attempt(method, detail, status, *counts))

        # A failure shows the first curve that was followed to its end, or the one cut short.
        replaceable = self._reported is None or self._reported[0] is Status.TURNED_BACK
        if self._curve is not None and (replaceable or status in _LIMITS):
            self._reported = (status, self._curve)
        if status is Status.SUCCESS:
            self._reported = None if self._curve is None else (status, self._curve)
        self._open = self._curve = None

    def execute(self, strategy: Callable[[], object]) -> None:
        """Run the strategy until it succeeds, gives up, or meets a limit."""
        if self.settings.progress:
            from tqdm.auto import tqdm

            self._bar = tqdm(unit=" steps")
        try:
            strategy()
        except Interrupted as interruption:
            self.status = interruption.status
            self._close(self.status)
        else:
            if self.best.residual <= self.settings.tol:
                self.status = Status.NOT_SETTLED
            elif self.settings.method != "auto" and self._reported is not None:
                self.status = self._reported[0]
        finally:
            if self._bar is not None:
                self._bar.close()

    def result(self, active_mask: NDArray[np.int8] | None = None) -> Result:
        function, best, attempts = self.function, self.best, self._attempts
        success = self.status is Status.SUCCESS
        if success:
            message = success_message(attempts)
        else:
            message = failure_message(
                self.status, best.residual, attempts, function.last_domain_error
            )
        path = None
        if self._reported is not None:
            curve = self._reported[1]
            path = make_path(
                np.array([curve.to_user(w) for w in curve.trail.points]), function.shape
            )
        shape = function.shape
        return Result(
            x=best.x.reshape(shape),
            fun=best.f.reshape(shape),
            success=success,
            status=self.status,
            message=message,
            residual=best.residual,
            method=attempts[-1].method if success else self.settings.method,
            nfev=function.nfev,
            njev=function.njev,
            nit=self.nit,
            active_mask=np.zeros(shape, np.int8)
            if active_mask is None
            else active_mask.reshape(shape),
            path=path,
            attempts=tuple(attempts),
        )
