"""The loop that runs any plan, and keeps its books."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from hompack_py._calling.budget import LimitReached
from hompack_py._calling.watch import Repeat
from hompack_py._core import largest, native
from hompack_py._core.types import Vector
from hompack_py._methods.homotopy.following import join
from hompack_py._methods.interface import Choices, Drawn, Outcome, Start
from hompack_py._plans.decays import Decays
from hompack_py._plans.diagnosis import conflict, diagnose
from hompack_py._plans.messages import failure_message, success_message
from hompack_py._plans.recall import with_recall
from hompack_py._plans.restarts import is_beside_a_stall
from hompack_py._plans.table import Calibrate, Choose, Plan, Progress, Restarts, Resume, Row, Try
from hompack_py._problem.calibration import calibrate
from hompack_py._problem.problem import Problem
from hompack_py._results.result import Attempt, Path, Result
from hompack_py._results.status import Status
from hompack_py._tracking.trail import make_path
from hompack_py._verdict.infeasibility import proves_infeasible
from hompack_py._verdict.judge import judge
from hompack_py._verdict.verdict import Verdict

_FINISHING_STEPS = 50  # from a point that is near a root: enough for a multiple one
_SAME = 1e-6  # relative to x: points this close are one to the verdict, whose probe is as wide
_MOST_REJECTIONS = 3  # of one point in full, since each method leaves it with other rounding
_BRIEFLY = 150  # Jacobians' worth of calls for a paused curve: about as many as its first turn took
_NOTHING_TO_FIND = (Try("newton", lambda _, start: Outcome(start.x, start.f), "all are fixed"),)


def solve(problem: Problem, plan: Plan, choices: Choices) -> Result:
    search = Search(problem, plan, choices)
    search.run()
    return search.result()


_ONLY_KRYLOV = (
    "F shows no sparse pattern, and a dense Jacobian would not fit in memory, so only "
    "Newton-Krylov was tried. Pass jac_sparsity, or a sparse jac, if there is one."
)


class Search:
    def __init__(self, problem: Problem, plan: Plan, choices: Choices) -> None:
        problem = with_recall(problem)
        self._whole, self._plan = problem, plan
        if problem.box.has_bounds and native.survey(problem.box.lower, problem.box.upper)[2]:
            columns = np.flatnonzero(problem.box.lower < problem.box.upper)
            rows = columns if problem.complementary else np.arange(problem.f0.size)
            problem = problem.part(rows, columns, problem.x0)
        self._problem, self._budget = problem, problem.budget
        self._progress = Progress(problem, choices, (problem.x0, problem.f0), Decays(self._whole))
        self._later: list[tuple[str, str, Callable[[], Outcome]]] = []
        self._refused: list[Vector] = []
        self._attempts: list[Attempt] = []
        self._curve: Drawn | None = None  # the open attempt's
        self._is_from_the_start = True  # and whether that began at x0
        self._shown: tuple[Status, Drawn] | None = None
        self.causes: list[str] = []
        self.verdict: Verdict | None = None
        self.status = Status.NOT_FOUND

    def run(self, opening: Outcome | None = None) -> None:
        """Go through the plan until it succeeds, runs out, or meets a limit.

        The `opening` is the outcome of its first attempt, if that has been made.
        """
        self._opening = opening
        with self._problem.watch:
            try:
                self.status = self._run_plan()
            except LimitReached as limit:
                self.status = limit.status
        self._budget.allow(np.inf)

    def _run_plan(self) -> Status:
        problem, plan = self._problem, self._plan
        if self._run_rows(plan.rows if problem.x0.size else _NOTHING_TO_FIND):
            return Status.SUCCESS
        is_low = problem.function.best_residual <= problem.tol
        if problem.is_matrix_free:
            self.causes = [_ONLY_KRYLOV]
        elif plan.is_search:
            with suppress(LimitReached):
                self.causes = diagnose(self._progress)
        if is_low or plan.is_search:
            return Status.NOT_SETTLED if is_low else Status.NOT_FOUND
        return self._shown[0] if self._shown else Status.STALLED

    def _run_rows(self, rows: tuple[Row, ...]) -> bool:
        # A generator would turn a StopIteration that F raises into a RuntimeError.
        for place, row in enumerate(rows):  # noqa: SIM110
            if self._run_row(row, rows[:place]):
                return True
        return False

    def _run_row(self, row: Row, above: tuple[Row, ...]) -> bool:
        match row:
            case Try():
                return row.when(self._progress) and self._try(row)
            case Choose():
                return self._run_rows(row.rows if row.when(self._progress) else row.otherwise)
            case Calibrate():
                return self._recalibrate(row.rows or above)
            case Resume():
                return self._resume()
            case Restarts():
                return self._restart(row)

    def _resume(self) -> bool:
        # Where F is known to decay, a long curve is most likely doing so too.
        calls = _BRIEFLY * (self._problem.x0.size + 1) if self._progress.decays else np.inf
        while self._later:
            if self._attempt(*self._later.pop(0), calls):
                return True
        return False

    def _restart(self, restarts: Restarts) -> bool:
        progress = self._progress
        origin = progress.origin
        for x in restarts.points(progress):
            progress.restart += 1
            if (f := self._problem.value(x)) is not None:
                progress.origin = (x, f)
                if self._run_rows(restarts.rows):
                    return True
        progress.origin = origin
        return False

    def _recalibrate(self, failed: tuple[Row, ...]) -> bool:
        return not self._problem.linear and calibrate(self._problem) and self._run_rows(failed)

    def _try(self, row: Try) -> bool:
        progress = self._progress
        x, f = row.start(progress)
        start = Start(x, f, row.steps, row.pause, progress.choices, self._announce)
        detail, self._is_from_the_start = row.detail, x is self._problem.x0
        if progress.origin[0] is not self._problem.x0:
            detail = join(detail, f"restart {progress.restart}")
            start = start._replace(is_known=self._is_known)
        return self._attempt(row.name, detail, partial(row.method, self._problem, start), row.calls)

    def _is_known(self, x: Vector, f: Vector) -> bool:
        return is_beside_a_stall(self._problem, self._progress.stalls, x, f)

    def _announce(self, curve: Drawn) -> None:
        self._curve = curve

    def _attempt(
        self, name: str, detail: str, work: Callable[[], Outcome] | None, calls: float = np.inf
    ) -> bool:
        """Run a method, and whatever it would do next, until the verdict accepts a point."""
        watch, budget = self._problem.watch, self._budget
        watch.method = name
        budget.allow(calls)
        while work is not None:
            counts = (watch.nit, budget.nfev, budget.njev)
            try:
                if (outcome := self._opening) is None:
                    outcome = work()
                else:
                    self._opening, counts = None, (0, 1, 0)
                while not (found := self._examine(outcome)) and outcome.status is None:
                    assert outcome.then is not None
                    outcome = outcome.then()
            except Repeat:
                outcome, found = Outcome(status=Status.DIVERGED), False
                self._progress.repeats += bool(self._progress.restart)
            except LimitReached as limit:
                if limit.status is not Status.MAX_NFEV or budget.is_out_of_calls:
                    self._close(name, detail, limit.status, counts, is_last=True)
                    raise
                outcome, found = Outcome(status=Status.MAX_STEPS), False  # only its turn is over
            status = Status.SUCCESS if found else outcome.status or Status.STALLED
            self._close(name, detail, status, counts, is_last=found)
            if found:
                return True
            if outcome.later is not None:
                self._later.append((name, detail, outcome.later))
            work = outcome.then
        budget.allow(np.inf)
        return False

    def _examine(self, outcome: Outcome) -> bool:
        problem, x = self._problem, outcome.x
        if outcome.ray is not None and proves_infeasible(problem, outcome.ray):
            self.causes = [conflict(problem, outcome.ray)]
            raise LimitReached(Status.INFEASIBLE if problem.linear else Status.NOT_FOUND)
        if outcome.is_exhausted:
            self.causes = ["Interval arithmetic has excluded every point within the bounds."]
            raise LimitReached(Status.INFEASIBLE)
        if x is None or (f := problem.value(x) if outcome.f is None else outcome.f) is None:
            return False
        if self._is_only_the_start(x, f, outcome):
            return self._stalls(x, f)
        if not outcome.is_rough:
            return self._accepts(Outcome(x, f, outcome.factors), outcome) or self._stalls(x, f)
        start = Start(x, f)
        if outcome.arrive or self._progress.restart:
            start = Start(x, f, _FINISHING_STEPS, is_known=self._is_known)
        for finish in self._plan.finishers:
            if self._accepts(finished := finish(problem, start), outcome):
                return True
            if (
                finished.x is not None
                and finished.f is not None
                and problem.residual(finished.x, finished.f) < problem.residual(x, f)
            ):
                x, f = finished.x, finished.f
        return outcome.arrive is None and self._stalls(x, f)

    def _is_only_the_start(self, x: Vector, f: Vector, outcome: Outcome) -> bool:
        """Whether the first method could not take a step, and the verdict can wait.

        Should the start be a root, with rounding above tol, the descent that follows ends there.
        """
        problem = self._problem
        return (
            self._plan.opens_with_newton
            and not (self._attempts or problem.is_matrix_free or outcome.is_rough)
            and outcome.factors is None
            and x is problem.x0
            and x.size > 1  # or else a scan follows
            and largest(f) > problem.tol
        )

    def _stalls(self, x: Vector, f: Vector) -> bool:
        self._progress.stalls.append((x, f))
        return False

    def _accepts(self, finished: Outcome, outcome: Outcome) -> bool:
        if finished.x is None or finished.f is None:
            return False
        problem, decays, x, f = self._problem, self._progress.decays, finished.x, finished.f
        is_known = bool(decays) and decays.explain(problem.whole(x))
        thorough = not is_known and (
            len(self._refused) < _MOST_REJECTIONS or self._times_rejected(x) < _MOST_REJECTIONS
        )
        budget = self._budget
        unspent = budget.allowance - budget.nfev  # the verdict's calls are not the attempt's
        budget.allow(np.inf)
        if not (verdict := judge(problem, x, f, finished.factors, thorough)):
            self._refused.append(x)
            budget.allow(unspent)
            if self._plan.is_search and not is_known:
                decays.note(problem.whole(x), problem.residual(x, f), verdict.is_decay)
            return False
        end = verdict.x
        if self._problem is not self._whole:
            x, error = self._problem.whole(verdict.x), np.zeros(self._whole.x0.size)
            error[self._whole.box.lower < self._whole.box.upper] = verdict.x_error
            if (value := self._whole.value(x)) is None:
                return False
            verdict = Verdict(x, value, error)
        if not self._whole.function.admits(verdict.x, verdict.f):
            return False
        if outcome.arrive is not None and not outcome.arrive(end):
            return False
        self.verdict = verdict
        return True

    def _times_rejected(self, x: Vector) -> int:
        scale = self._problem.scale(x)
        return sum(largest((x - other) / scale) <= _SAME for other in self._refused)

    def _close(
        self, name: str, detail: str, status: Status, before: tuple[int, int, int], is_last: bool
    ) -> None:
        problem, curve = self._problem, self._curve
        nit, nfev, njev = before
        counts = (
            problem.watch.nit - nit,
            problem.budget.nfev - nfev,
            problem.budget.njev - njev,
        )
        self._attempts.append(
            Attempt(name, join(curve.detail, detail) if curve else detail, status, *counts)
        )
        # A failure shows the first curve from the start to reach an ending, or the one cut short.
        is_wanted = self._shown is None or self._shown[0] is Status.TURNED_BACK
        if curve and (is_last or (is_wanted and self._is_from_the_start)):
            self._shown = (status, curve)
        elif status is Status.SUCCESS:
            self._shown = None
        self._curve = None

    def points(self) -> list[Vector]:
        """The user's (λ, x) along the curve that the result describes."""
        curve = self._shown and self._shown[1]
        return [curve.to_user(w) for w in curve.trail.points] if curve else []

    def _path(self) -> Path | None:
        if self._shown is None or not self._problem.options["keep_path"]:
            return None
        return make_path(np.array(self.points()), self._problem.function.shown)

    def result(self) -> Result:
        problem, attempts = self._whole, self._attempts
        function = problem.function
        if self.verdict is not None:
            x, f, x_error, _ = self.verdict
            message, method = success_message(attempts, function), attempts[-1].method
        else:
            x, f, x_error = function.best_x, function.best_f, np.full(problem.x0.size, np.inf)
            message, method = (
                failure_message(self.status, attempts, problem, self.causes),
                self._plan.name,
            )
        assert x_error is not None
        return Result(
            function.shown(x),
            function.shown_value(f),
            self.verdict is not None,
            self.status,
            message,
            problem.residual(x, f),
            method,
            problem.budget.nfev,
            problem.budget.njev,
            problem.watch.nit,
            function.active_mask(x),
            self._path(),
            tuple(attempts),
            function.shown_error(x_error),
        )
