"""Time and memory on large sparse problems. Each piece of work has a process of its own."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import perf_counter

import numpy as np
from problems.generated import bratu, laplacian, obstacle, obstacle_lcp
from problems.large import PROBLEMS
from scipy import optimize
from scipy.sparse.linalg import splu

import hompack_py as hp

SIZES = (2_500, 10_000, 40_000)
HEADER = ["work", "measure", "result", "target"]


def tables():
    yield HEADER, rows()


def black_boxes():
    header = ["problem, with F alone", *(f"time over `krylov`, n = {n:,}" for n in SIZES)]
    yield [*header, "peak memory"], black_box_rows()


def million():
    yield HEADER, obstacle_rows(1000, "15, 4 GB")


def huge():
    yield ["problem", "n", "peak memory", "growth from n / 10: time", "added memory"], huge_rows()


def huge_rows():
    for name, n in (("bratu_2d", 1_000_000), ("diffusion_3d", 250_000)):
        small, big = (measure(partial(by_default, name), size, repeats=1) for size in (n // 10, n))
        growth = (f"{big[k] / small[k]:.0f}×" for k in (0, 2))
        yield name, f"{n:,}", f"{big[1] / 1e9:.2f} GB", *growth


def black_box_rows():
    ratios = []
    for name in PROBLEMS:
        cells = []
        for n in SIZES:
            seconds, peak, _ = measure(partial(by_default, name), n, repeats=2)
            if (peer := by_krylov(name, n, patience=min(40 * seconds, 45))) is not None:
                ratios.append(seconds / peer)
            cells.append(f"{seconds / peer:.2f}" if peer else "unsolved")
        yield name, *cells, f"{peak / 1e6:.0f} MB"
    yield "geometric mean of all", f"{np.exp(np.mean(np.log(ratios))):.2f}", "", "", ""


def is_right(x, problem, digits=6):
    return abs(x - problem.root).max() <= 10.0**-digits * abs(problem.root).max()


def by_default(name, n):
    problem = PROBLEMS[name](n)

    def solve():
        result = hp.root(problem.f, problem.x0)
        assert result.success
        assert is_right(result.x, problem)

    return solve


def by_krylov(name, n, patience):
    """Its seconds, or None if it is not right to four digits within the patience."""
    problem, began = PROBLEMS[name](n), perf_counter()

    def look_at_clock(*_):
        if perf_counter() - began > patience:
            raise TimeoutError

    try:
        x = optimize.root(problem.f, problem.x0, method="krylov", callback=look_at_clock).x
    except (TimeoutError, ValueError):
        return None
    return perf_counter() - began if is_right(x, problem, 4) else None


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
