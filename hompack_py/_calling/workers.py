"""Hand pieces of work to processes or to an executor, and collect what comes back."""

import os
import pickle
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from numbers import Integral
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from hompack_py._calling.portable import Portable

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

_GROUPS_PER_WORKER = 8  # so that one slow group does not leave the other workers idle for long
_LARGEST_GROUP = 256
_IDLE_SECONDS = 10  # after which a worker ends, and is started again when it is needed
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class DaskClient(Protocol):
    def get_executor(self) -> Executor: ...


Workers: TypeAlias = int | Executor | DaskClient


class Lost(NamedTuple):
    """Stands for the answer of an item whose worker died."""

    message: str


def require_workers(workers: object) -> None:
    if isinstance(workers, Executor) or hasattr(workers, "get_executor"):
        return
    if isinstance(workers, bool) or not isinstance(workers, Integral):
        raise TypeError(
            "workers must be a number of processes, a concurrent.futures.Executor or a Dask "
            f"client, not {workers!r:.80}"
        )
    if int(workers) < 1 and workers != -1:
        raise ValueError(f"workers must be at least 1, or -1 for all cores, not {workers}")


def run_all(
    work: Callable[[_Item], _Answer], items: Sequence[_Item], workers: Workers
) -> Generator[tuple[int, _Answer | Lost], None, None]:
    """The index and answer of each item, as they become known. Close it to stop the work."""
    if workers == 1 or not items:
        yield from enumerate(map(work, items))
        return
    pool, task = _Pool(workers), Portable(work)
    size = min(-(-len(items) // (_GROUPS_PER_WORKER * pool.count)), _LARGEST_GROUP)
    groups = [range(len(items))[first : first + size] for first in range(0, len(items), size)]
    try:
        lost = []
        for group, answers in pool.run(task, items, groups):
            if isinstance(answers, Lost):
                lost += list(group)
            else:
                yield from zip(group, answers, strict=True)
        # An item that kills its process takes others with it. Alone, it can only fail itself.
        for index in sorted(lost):
            ((_, answers),) = pool.run(task, items, [range(index, index + 1)])
            yield index, answers if isinstance(answers, Lost) else answers[0]
    except BaseException:
        pool.stop()
        raise


def _run_group(task: Portable, items: Sequence[object]) -> list[object]:
    try:
        work = task.get()
    except Exception as error:
        raise ImportError(
            f"a worker could not load the function ({type(error).__name__}: {error}). Install its "
            "module on every worker, or define it in the main script."
        ) from error
    return [work(item) for item in items]


class _Processes(threading.local):
    """A thread's own workers, which are kept from call to call, since they are slow to start."""

    def __init__(self) -> None:
        # By process: a forked child inherits an executor without its threads, and must leave it.
        self._kept: dict[int, tuple[int, Any]] = {}

    def executor(self, count: int) -> Any:
        import loky

        if (kept := self._kept.get(os.getpid())) is None or kept[0] != count:
            self.dismiss()
            threads = str(max(loky.cpu_count() // count, 1))
            limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
            executor = loky.ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, env=limits)
            kept = self._kept[os.getpid()] = (count, executor)
        return kept[1]

    def dismiss(self, at_once: bool = False) -> None:
        if (kept := self._kept.pop(os.getpid(), None)) is not None:
            kept[1].shutdown(kill_workers=at_once)


_PROCESSES = _Processes()


class _Pool:
    def __init__(self, workers: Workers) -> None:
        import loky  # slow to import

        self._futures: dict[Future[list[Any]], range] = {}
        self._given: Any = None
        if hasattr(workers, "get_executor"):
            workers = workers.get_executor()
        if isinstance(workers, Executor):
            self._given, self.count = workers, _size_of(workers) or loky.cpu_count()
        else:
            self.count = loky.cpu_count() if workers == -1 else int(workers)

    def _lost(self, error: Exception) -> Lost:
        if self._given is None:  # so that they start anew
            _PROCESSES.dismiss()
        return Lost(f"The worker was lost. {type(error).__name__}: {error}")

    def run(
        self, task: Portable, items: Sequence[object], groups: list[range]
    ) -> Iterator[tuple[range, list[Any] | Lost]]:
        if self._given is None:
            pickle.dumps(task)  # an error here is the caller's to see
        futures = self._futures = {}
        for group in groups:
            try:
                executor = self._given or _PROCESSES.executor(self.count)
                futures[executor.submit(_run_group, task, [items[i] for i in group])] = group
            except BrokenExecutor as error:
                yield group, self._lost(error)
        for future in as_completed(futures):
            try:
                answers: list[Any] | Lost = future.result()
            except Exception as error:
                is_dask_loss = type(error).__name__ == "KilledWorker"
                if not (is_dask_loss or isinstance(error, BrokenExecutor | CancelledError)):
                    raise
                answers = self._lost(error)
            yield futures.pop(future), answers

    def stop(self) -> None:
        """Processes of our own are ended. Those of the caller finish only what they have begun."""
        if self._given is None:
            _PROCESSES.dismiss(at_once=True)
        else:
            for future in self._futures:
                future.cancel()


def _size_of(executor: Any) -> int | None:
    """The number of workers, for which the interface has no method."""
    if hasattr(executor, "_client"):
        return int(sum(executor._client.nthreads().values()))
    return getattr(executor, "_max_workers", None)
