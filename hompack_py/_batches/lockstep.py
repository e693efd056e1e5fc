"""What a batch tries: Newton's method on a chunk of systems at once, then a plan on each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.box import Box
from hompack_py._calling.budget import Budget, LimitReached
from hompack_py._calling.function import Function
from hompack_py._calling.options import Options
from hompack_py._calling.rows import RowFunction, Systems, TracedRows
from hompack_py._core import largest, native
from hompack_py._core.types import Dense, Indices, Vector
from hompack_py._methods.equations.scan import Scan
from hompack_py._methods.interface import Choices
from hompack_py._plans import complementarity, equations
from hompack_py._plans.search import solve
from hompack_py._problem.posing import accuracy_for, pose
from hompack_py._results.status import Status
from hompack_py._verdict.sign_change import crossing_errors

_ROWS = ("x", "fun", "x_error")
_LOW = 1e-4  # of the residual at the start
_NO_CROSSING = "A scan found no root: the function does not cross 0, or only at a pole or a jump."
_UNDEFINED = "The start, or the function there, is not finite."


class Reached(NamedTuple):
    """Where some systems have got to. Those with the status STALLED await the full solver."""

    x: Dense
    f: Dense
    x_error: Dense
    status: NDArray[np.int8]
    nit: NDArray[np.intc]
    nfev: NDArray[np.intc]
    messages: dict[int, str]


#: Is shown the points and values after each call, and says whether to go on.
Watcher: TypeAlias = Callable[[Dense, Dense], bool]


@dataclass(frozen=True)
class Batch:
    """What all the systems share."""

    function: RowFunction
    method: str
    options: Options
    complementary: bool
    rounding: float
    budget: Budget  #: its deadline is for all, and its limit on calls for each
    coarsest = Function.coarsest

    @property
    def tol(self) -> float:
        return self.options["tol"] or 0.0

    @property
    def accuracy(self) -> float:
        return accuracy_for(self.tol)

    @property
    def diff_step(self) -> float | None:
        return self.options["diff_step"]

    @property
    def has_jacobian(self) -> bool:
        return bool(self.function.model.jac)

    @np.errstate(all="ignore")
    def in_lockstep(self, systems: Systems, watcher: Watcher | None = None) -> Reached:
        x, f = self._first_values(systems)
        lower, upper = (np.ascontiguousarray(bound) for bound in (systems.lower, systems.upper))
        lockstep = native.Lockstep(x, f, lower, upper, systems.x_scale, self)
        meter = _Meter(self.budget, len(x))
        starts, messages, ending = (x[:, 0].copy(), f[:, 0].copy()), {}, Status.STALLED
        try:
            if isinstance(self.function, TracedRows):
                meter.count(np.zeros(0, np.intp))
                program, parameters = self.function.bound(systems, slice(None))
                lockstep.run(program, parameters, meter.nfev, meter.budget)
                if lockstep.wanted(False)[0].size or lockstep.wanted(True)[0].size:
                    raise LimitReached(Status.MAX_NFEV)
            while self._serve(lockstep, systems, meter):
                if watcher is not None and not watcher(*lockstep.state()[:2]):
                    raise LimitReached(Status.STOPPED)
        except LimitReached as limit:
            ending = limit.status
        x, f, error, nit = lockstep.state()
        status = np.full(len(x), ending, np.int8)
        if x.shape[1] == 1 and not self.complementary and ending is Status.STALLED:
            try:
                rootless = self._scan(systems, starts, (x[:, 0], f[:, 0], error[:, 0]), meter)
                status[rootless] = Status.NOT_FOUND
                messages = dict.fromkeys(rootless.tolist(), _NO_CROSSING)
            except LimitReached as limit:
                status[:] = limit.status
        undefined = np.flatnonzero(_is_undefined(f))
        status[error[:, 0] < np.inf], status[undefined] = Status.SUCCESS, Status.LEFT_DOMAIN
        messages |= dict.fromkeys(undefined.tolist(), _UNDEFINED)
        return Reached(x, f, error, status, nit, meter.nfev, messages)

    def _scan(
        self,
        systems: Systems,
        starts: tuple[Vector, Vector],
        reached: tuple[Vector, Vector, Vector],
        meter: "_Meter",
    ) -> Indices:
        """Solve scalar equations that change sign, in `reached`. Gives those that have no hope."""
        x, f, error = reached
        left = np.flatnonzero((error == np.inf) & np.isfinite(f))
        x0, f0, lower, upper = (
            u[left] for u in (*starts, systems.lower[:, 0], systems.upper[:, 0])
        )
        scale = np.abs(x0) + (x0 == 0) if systems.x_scale is None else systems.x_scale[left, 0]

        def evaluate(rows: Indices, points: Vector) -> Vector:
            values, inside = (
                np.full(rows.size, np.nan),
                (lower[rows] <= points) & (points <= upper[rows]),
            )
            if (chosen := left[rows[inside]]).size:
                meter.count(chosen)
                values[inside] = self.function.evaluate(systems, chosen, points[inside, None])[:, 0]
            return values

        scan = Scan(evaluate, x0, f0, scale, lower, upper)
        # A root that does not cross 0 needs the whole verdict. These show signs of one.
        is_low = np.abs(f[left]) <= _LOW * np.abs(f0)
        for rows, points, values, _ in scan if left.size else ():
            errors = crossing_errors(
                lambda some, at, rows=rows: evaluate(rows[some], at),  # type: ignore[misc]
                points, values, np.maximum(np.abs(points), scale[rows]), self.tol, self.rounding,
            )  # fmt: skip
            is_low[rows] |= np.abs(values) <= np.maximum(_LOW * np.abs(f0[rows]), self.tol)
            is_better = (errors < np.inf) | (np.abs(values) < np.abs(f[left[rows]]))
            better = left[rows[is_better]]
            x[better], f[better], error[better] = (u[is_better] for u in (points, values, errors))
            scan.is_open[rows] = errors == np.inf
        is_wanted = bool(self.options["restarts"] or self.options["max_steps"])
        return left[scan.is_open & ~is_low & (not is_wanted)]

    def _serve(self, lockstep: native.Lockstep, systems: Systems, meter: "_Meter") -> bool:
        """Answer every request for a Jacobian, and then those for a value, if there are any."""
        while self.has_jacobian and (wanted := lockstep.wanted(True))[0].size:
            lockstep.answer(True, self.function.evaluate(systems, *wanted, True))
        rows, points = lockstep.wanted(False)
        if rows.size:
            meter.count(rows)
            lockstep.answer(False, self.function.evaluate(systems, rows, points))
        return bool(rows.size)

    def _first_values(self, systems: Systems) -> tuple[Dense, Dense]:
        """The starts, each moved off its bounds if the function is undefined there."""
        x, f = systems.x0.copy(), np.full(systems.x0.shape, np.nan)
        if (rows := np.flatnonzero(~_is_undefined(x))).size:
            f[rows] = self.function.evaluate(systems, rows, x[rows])
        if (rows := rows[_is_undefined(f)[rows]]).size:
            inner = Box(systems.lower[rows], systems.upper[rows]).off_bounds(x[rows])
            if (moved := (inner != x[rows]).any(axis=1)).any():
                rows = rows[moved]
                x[rows], f[rows] = inner[moved], self.function.evaluate(systems, rows, inner[moved])
        return x, f

    @np.errstate(all="ignore")
    def in_full(self, task: tuple[Systems, int]) -> Reached | None:
        """One system that has used so many calls, from its start, unless time has run out."""
        (system, used), options = task, self.options.copy()
        if self.budget.is_out_of_time:
            return None
        budget = self.budget.share(self.budget.max_nfev - used)
        options["x_scale"] = None if system.x_scale is None else system.x_scale[0]
        box = (system.lower[0], system.upper[0])
        is_paired = self.complementary and bool(np.isfinite(box).any())
        model = self.function.alone(system)
        problem = pose(model, system.x0[0], options, box, complementary=is_paired, budget=budget)
        plans = complementarity.PLANS if is_paired else equations.PLANS
        result = solve(problem, plans[self.method], Choices())
        x, f, error, status, nit, nfev = (
            np.array([getattr(result, name)]).reshape((1, -1) if name in _ROWS else 1)
            for name in ("x", "fun", "x_error", "status", "nit", "nfev")
        )
        return Reached(
            x, f, error, status, nit, nfev, {} if result.success else {0: result.message}
        )


class _Meter:
    """Counts each system's calls. The budget counts those for the chunk, which none exceeds."""

    def __init__(self, budget: Budget, size: int) -> None:
        self.budget, self.nfev = budget.share(budget.max_nfev), np.ones(size, np.intc)
        self.budget.nfev = 1

    def count(self, rows: Indices) -> None:
        self.budget.check()
        self.budget.nfev += 1
        self.nfev[rows] += 1


def _is_undefined(rows: Dense) -> NDArray[np.bool_]:
    if largest(rows) < np.inf:  # far quicker than a test of each short row
        return np.zeros(len(rows), dtype=bool)
    return np.asarray(~np.isfinite(rows).all(axis=1))
