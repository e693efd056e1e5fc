"""Hand chunks of starts to an executor, and collect what comes back."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from functools import partial
from numbers import Integral
from pickle import PicklingError
from typing import TypeAlias

from hompack_py._core.types import Vector
from hompack_py._result import Result

#: A result, or the text of an exception, which unlike the exception can always be pickled.
Outcome: TypeAlias = Result | str
Solver: TypeAlias = Callable[[Vector], Result]

LOST = "The worker was lost."

_CHUNKS_PER_WORKER = 8
_LARGEST_CHUNK = 256
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def require_workers(workers: object) -> None:
    if isinstance(workers, Executor):
        return
    if isinstance(workers, bool) or not isinstance(workers, Integral):
        raise TypeError(
            "workers must be a number of processes or a concurrent.futures.Executor (for Dask, "
            f"client.get_executor()), not {workers!r:.80}"
        )
    if int(workers) < 1 and workers != -1:
        raise ValueError(f"workers must be at least 1, or -1 for all cores, not {workers}")


def solve_all(
    solver: Solver, starts: Vector, workers: int | Executor
) -> Iterator[tuple[int, Outcome]]:
    """The index and outcome of each start, as they become known."""
    if workers == 1:
        for index in range(len(starts)):
            yield index, _solve_chunk(solver, starts[index : index + 1])[0]
        return

    import loky  # slow to import

    executor: Callable[[], Executor]
    if isinstance(workers, Executor):
        count, executor = 16, lambda: workers
    else:
        count = loky.cpu_count() if workers == -1 else int(workers)
        threads = str(max(loky.cpu_count() // count, 1))
        limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
        executor = partial(loky.get_reusable_executor, count, env=limits)  # anew after a crash
    # The wrapper lets lambdas and closures through an executor that uses plain pickle.
    task = loky.wrap_non_picklable_objects(partial(_solve_chunk, solver), keep_wrapper=False)

    def submit(chunk: range) -> Future[list[Outcome]]:
        return executor().submit(task, starts[chunk.start : chunk.stop])

    size = min(-(-len(starts) // (_CHUNKS_PER_WORKER * count)), _LARGEST_CHUNK)
    indices = range(len(starts))
    yield from _collect(submit, [indices[first : first + size] for first in indices[::size]])


def _solve_chunk(solver: Solver, starts: Vector) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for start in starts:
        try:
            outcomes.append(solver(start))
        except Exception as error:
            outcomes.append(_describe(error))
    return outcomes


def _collect(
    submit: Callable[[range], Future[list[Outcome]]], chunks: list[range]
) -> Iterator[tuple[int, Outcome]]:
    futures: dict[Future[list[Outcome]], range] = {}
    lost: list[range] = []
    try:
        for chunk in chunks:
            try:
                futures[submit(chunk)] = chunk
            except BrokenExecutor:
                lost.append(chunk)
        for future in as_completed(futures):
            if future.cancelled() or future.exception() is not None:
                lost.append(futures[future])
            else:
                yield from zip(futures[future], future.result(), strict=True)
    finally:
        for future in futures:
            future.cancel()

    # A start that kills its process takes others with it. Alone, it can only fail itself.
    for index in (index for chunk in lost for index in chunk):
        try:
            outcome = submit(range(index, index + 1)).result()[0]
        except PicklingError:
            raise
        except Exception as error:
            outcome = f"{LOST} {_describe(error)}"
        yield index, outcome


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
