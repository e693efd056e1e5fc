"""Time and memory on large sparse problems. Each piece of work has a process of its own."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import perf_counter

import numpy as np
from problems.generated import bratu, laplacian, obstacle, obstacle_lcp
from scipy.sparse.linalg import splu

import hompack_py as hp

HEADER = ["work", "measure", "result", "target"]


def tables():
    yield HEADER, rows()


def million():
    yield HEADER, obstacle_rows(1000, "15, 4 GB")


def obstacle_rows(m, target):
    floor, _, _ = measure(one_splu, m, repeats=3 if m < 500 else 1)
    for name, work in (("one obstacle", one_obstacle), ("two obstacles", two_obstacles)):
        seconds, peak, _ = measure(work, m, repeats=3 if m < 300 else 1)
        result = f"{seconds / floor:.1f}, {peak / 1e9:.2f} GB"
        yield f"`solve_lcp`, {name}, {m}² grid", "time over one `splu`, peak memory", result, target


def rows():
    yield from obstacle_rows(200, "12")

    matrix, q = obstacle_lcp(100)
    for factor in (1, 10_000):
        scaled = factor * matrix
        result = hp.solve_ncp(
            lambda x, M: M @ x + q, 0 * q, scaled, jac=lambda x, M: M, method="nfph"
        )
        assert result.success
        yield (
            f'`solve_ncp(method="nfph")`, one obstacle, 100² grid, matrix × {factor}',
            "Jacobians",
            result.njev,
            "150",
        )

    ours, floor = (
        np.divide(measure(work, 316, repeats=3), measure(work, 100, repeats=15))
        for work in (bratus_problem, one_splu)
    )
    for label, k in (("time", 0), ("added memory", 2)):
        yield (
            "`root`, Bratu, 100² to 316² grid",
            f"growth of {label}",
            f"{ours[k]:.1f}×",
            f"`splu`: {floor[k]:.1f}×",
        )


def one_splu(m):
    return partial(splu, laplacian(m).tocsc())


def one_obstacle(m):
    return partial(hp.solve_lcp, *obstacle_lcp(m))


def two_obstacles(m):
    matrix, q, lower, upper = obstacle(m)
    return partial(hp.solve_lcp, matrix, q, lower=lower, upper=upper)


def bratus_problem(m):
    fun, jac = bratu(m)
    return partial(hp.root, fun, np.zeros(m * m), jac=jac)


def measure(prepare, m, repeats=1):
    """The least time, the peak memory of the process, and how much of that the work added."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_measure_here, prepare, m, repeats).result()


def _measure_here(prepare, m, repeats):
    prepare(10)()  # loads the code
    work, times, peaks = prepare(m), [], []
    before = _peak_memory()
    for _ in range(repeats):
        began = perf_counter()
        assert getattr(work(), "success", True)
        times.append(perf_counter() - began)
        peaks.append(_peak_memory())
    return min(times), peaks[0], peaks[0] - before


def _peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
