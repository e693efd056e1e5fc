"""What a batch tries: Newton's method on a chunk of systems at once, then a whole plan on each."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.box import Box
from hompack_py._calling.options import Options
from hompack_py._calling.rows import RowFunction, Systems
from hompack_py._core import largest, native
from hompack_py._core.types import Dense, Indices
from hompack_py._methods.interface import Choices
from hompack_py._plans import complementarity, equations
from hompack_py._plans.search import solve
from hompack_py._problem.posing import accuracy_for, pose
from hompack_py._results.status import Status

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
    deadline: float  #: by the clock that other processes share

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
        calls, nfev, ending = 1, np.ones(len(x), np.intc), Status.STALLED
        while ending is Status.STALLED:
            if self.has_jacobian:
                while self._serve(lockstep, systems, jacobians=True).size:
                    pass
            if calls >= (self.options["max_nfev"] or np.inf):
                ending = Status.MAX_NFEV
            elif time.time() > self.deadline:
                ending = Status.MAX_TIME
            elif not (rows := self._serve(lockstep, systems, jacobians=False)).size:
                break
            else:
                nfev[rows] = calls = calls + 1
                if watcher is not None and not watcher(*lockstep.state()[:2]):
                    ending = Status.STOPPED

        x, f, error, nit = lockstep.state()
        status = np.where(error[:, 0] < np.inf, Status.SUCCESS, ending).astype(np.int8)
        undefined = np.flatnonzero(_is_undefined(f))
        status[undefined] = Status.LEFT_DOMAIN
        return Reached(
            x, f, error, status, nit, nfev, dict.fromkeys(undefined.tolist(), _UNDEFINED)
        )

    def _serve(self, lockstep: native.Lockstep, systems: Systems, jacobians: bool) -> Indices:
        rows, points = lockstep.wanted(jacobians)
        if rows.size:
            lockstep.answer(jacobians, self.function.evaluate(systems, rows, points, jacobians))
        return rows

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
        if (left := self.deadline - time.time()) < 0:
            return None
        options["max_time"] = left
        options["x_scale"] = None if system.x_scale is None else system.x_scale[0]
        if options["max_nfev"] is not None:
            options["max_nfev"] -= used
        box = (system.lower[0], system.upper[0])
        is_paired = self.complementary and bool(np.isfinite(box).any())
        model = self.function.alone(system)
        problem = pose(model, system.x0[0], options, box, complementary=is_paired)
        plans = complementarity.PLANS if is_paired else equations.PLANS
        result = solve(problem, plans[self.method], Choices())
        x, f, error, status, nit, nfev = (
            np.array([getattr(result, name)])
            for name in ("x", "fun", "x_error", "status", "nit", "nfev")
        )
        return Reached(
            x, f, error, status, nit, nfev, {} if result.success else {0: result.message}
        )


def _is_undefined(rows: Dense) -> NDArray[np.bool_]:
    if largest(rows) < np.inf:  # far quicker than a test of each short row
        return np.zeros(len(rows), dtype=bool)
    return np.asarray(~np.isfinite(rows).all(axis=1))
