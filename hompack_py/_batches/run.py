"""Cut a batch into chunks, hand them out, and put the answers together."""

from contextlib import closing
from functools import partial
from typing import Any, cast

import numpy as np

from hompack_py._batches.lockstep import Batch, Reached
from hompack_py._calling.box import Box
from hompack_py._calling.budget import LimitReached
from hompack_py._calling.inputs import number_array, real_array, require_choice, require_no_units
from hompack_py._calling.labels import LAST, in_order, labels_of, require_order
from hompack_py._calling.memory import require_dense_memory
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._calling.rows import RowFunction, Systems, TracedRows, per_system, split_args
from hompack_py._calling.watch import progress_bar
from hompack_py._calling.workers import Lost, Workers, require_workers, run_all
from hompack_py._core.types import Dense
from hompack_py._expressions.traced import Traced
from hompack_py._problem.posing import budget_for, checked_scale, labels_of_unknowns
from hompack_py._results.batch import BatchResult
from hompack_py._results.result import Iterate
from hompack_py._results.status import Status

# Chunks do not depend on the workers, since vectorised arithmetic may round by its length.
_MOST_ROWS, _MOST_ENTRIES = 4096, 2**22
_MOST_WORK = 2**26  # operations of a tape in one call for a chunk, which nothing can interrupt


def checked_model(
    model: Model, x0: Any, bounds: tuple[object, object], options: Options, is_paired: bool
) -> Model:
    """Refuse units, and labels of the systems or of the unknowns that are out of order."""
    require_no_units(x0, "x0")
    labels, args = labels_of_unknowns(x0, bounds, options), cast(tuple[Any, ...], model.args)
    systems = labels.get(-len(shape)) if (shape := number_array(x0, "x0").shape) else None
    for place, arg in enumerate(args):
        if (own := labels_of(arg, f"args[{place}]")) and arg.shape[:1] == shape[:1]:
            require_order(own.get(-arg.ndim), systems := systems or own.get(-arg.ndim))
    has_columns = is_paired and len(shape) > 1 and LAST in labels
    return in_order(model, {LAST: labels[LAST]}, is_paired) if has_columns else model


def run_batch(
    model: Model,
    x0: object,
    bounds: tuple[object, object],
    method: str,
    workers: Workers,
    options: Options,
    complementary: bool,
) -> BatchResult:
    budget = budget_for(options)
    require_choice(method, ("auto", "local"), "method")
    require_workers(workers)
    starts = real_array(x0, "x0")
    shape = starts.shape
    if not (shape and all(shape[1:])):
        raise ValueError(f"x0 needs one start in each row, but has shape {shape}")
    require_dense_memory(
        n := int(np.prod(shape[1:])), advice="A batch is for small systems: use root."
    )
    box = Box.from_user(
        per_system(bounds[0], "lower", shape), per_system(bounds[1], "upper", shape), shape
    )
    scale = None
    if options["x_scale"] is not None:
        scale = checked_scale(per_system(options["x_scale"], "x_scale", shape), shape).reshape(
            -1, n
        )
    is_traced = isinstance(model.fun, Traced)
    model, own_args = (TracedRows.split_args if is_traced else split_args)(model, len(starts))
    lower, upper = box.lower.reshape(-1, n), box.upper.reshape(-1, n)
    systems = Systems(box.clip(starts.reshape(-1)).reshape(-1, n), lower, upper, scale, own_args)

    function = (TracedRows if is_traced else RowFunction)(
        model, shape[1:], options["domain_errors"]
    )
    unwatched = options | {"callback": None, "progress": False, "keep_path": False}
    with np.errstate(all="ignore"):
        rounding = function.examine(systems)
        batch = Batch(function, method, unwatched, complementary, rounding, budget)
        return _Run(batch, systems, workers, options).result()


class _Run:
    def __init__(self, batch: Batch, systems: Systems, workers: Workers, options: Options) -> None:
        self._batch, self._systems, self._workers = batch, systems, workers
        self._callback, self._shape = options["callback"], (len(systems.x0), *batch.function.shape)
        x, counts = systems.x0, np.zeros((2, len(systems.x0)), np.intc)
        status = np.full(len(x), Status.STALLED, np.int8)
        blanks = np.full(x.shape, np.nan), np.full(x.shape, np.inf)
        self._all = Reached(x.copy(), *blanks, status, counts[0], counts[1], {})
        self._open = np.ones(len(x), dtype=bool)
        self._reports, self._is_stopped = 0, False
        self._bar: Any = progress_bar(" systems", len(x)) if options["progress"] else None

    def result(self) -> BatchResult:
        reached, shape = self._all, self._shape
        try:
            self._in_lockstep()
            self._in_full()
        except LimitReached as limit:
            reached.status[self._open] = limit.status
        finally:
            if self._bar is not None:
                self._bar.close()
        active = Box(self._systems.lower, self._systems.upper).active_mask(reached.x)
        return BatchResult(
            reached.x.reshape(shape),
            reached.f.reshape(shape),
            reached.x_error.reshape(shape),
            active.reshape(shape),
            reached.status == Status.SUCCESS,
            reached.status,
            self._residuals(),
            reached.nit.astype(np.int64),
            reached.nfev.astype(np.int64),
            dict(sorted(reached.messages.items())),
        )

    def _in_lockstep(self) -> None:
        m, n = self._systems.x0.shape
        most = min(_MOST_ROWS, _MOST_ENTRIES // n**2, _MOST_WORK // self._batch.function.work)
        count = -(-m // max(most, 1))
        chunks = [slice(m * k // count, m * (k + 1) // count) for k in range(count)]
        tasks = [self._systems.take(chunk) for chunk in chunks]
        if self._workers == 1 and self._callback is not None:
            for chunk, task in zip(chunks, tasks, strict=True):
                self._keep(chunk, self._batch.in_lockstep(task, partial(self._watch, chunk)), False)
            return
        with closing(run_all(self._batch.in_lockstep, tasks, self._workers)) as answers:
            for index, answer in answers:
                if not isinstance(answer, Lost):
                    self._keep(chunks[index], answer, False)

    def _in_full(self) -> None:
        left, reached = np.flatnonzero(self._open), self._all
        tasks = [
            (self._systems.take(left[[k]]), int(reached.nfev[row])) for k, row in enumerate(left)
        ]
        with closing(run_all(self._batch.in_full, tasks, self._workers)) as answers:
            for index, answer in answers:
                if answer is None:
                    raise LimitReached(Status.MAX_TIME)
                row = int(left[index])
                if isinstance(answer, Lost):
                    reached.status[row], reached.messages[row] = Status.NOT_FOUND, answer.message
                    self._open[row] = False
                else:
                    self._keep(slice(row, row + 1), answer, True)

    def _keep(self, rows: slice, part: Reached, is_final: bool) -> None:
        whole = self._all
        whole.x[rows], whole.f[rows], whole.x_error[rows], whole.status[rows] = part[:4]
        whole.nit[rows] += part.nit
        whole.nfev[rows] += part.nfev
        whole.messages.update({rows.start + row: text for row, text in part.messages.items()})
        self._open[rows] = (part.status == Status.STALLED) & (not is_final)
        if self._bar is not None:
            self._bar.update(int(np.sum(~self._open[rows])))
        if not self._show(self._batch.method if is_final else "newton"):
            raise LimitReached(Status.STOPPED)
        if (part.status == Status.MAX_TIME).any():
            raise LimitReached(Status.MAX_TIME)

    def _watch(self, rows: slice, x: Dense, f: Dense) -> bool:
        self._all.x[rows], self._all.f[rows] = x, f
        return self._show("newton")

    def _show(self, method: str) -> bool:
        """Whether the callback lets the work go on."""
        if self._callback is not None and not self._is_stopped:
            self._reports += 1
            x, worst = self._all.x.reshape(self._shape).copy(), float(self._residuals().max())
            try:
                self._callback(
                    Iterate(x, None, method, worst, self._reports, int(self._all.nfev.max()))
                )
            except StopIteration:
                self._is_stopped = True
        return not self._is_stopped

    def _residuals(self) -> Dense:
        x, f = self._all.x, self._all.f
        if self._batch.complementary:
            f = Box(self._systems.lower, self._systems.upper).natural_map(x, f)
        worst: Dense = np.abs(f.T, order="C").max(axis=0)  # short rows reduce slowly
        worst[np.isnan(worst)] = np.inf
        return worst
