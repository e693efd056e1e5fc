"""Large complementarity problems by the default call, beside Clarabel on the convex ones.

`tables` gives all the parts, and `python benchmarks/equilibria.py PART...` prints some of them.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from time import perf_counter

import numpy as np
from problems import networks
from problems.equilibria import PROBLEMS, Equilibrium, changed
from scipy import sparse

import hompack_py as hp

SEEDS = range(3)
_MOST_SECONDS = 40  # for one solve
_WORK = ["model", "unknowns", "solved", "worst residual"]


def tables():
    for part in PARTS.values():
        yield from part()


def beside_clarabel():
    header = [*_WORK, "steps", "Clarabel's", "time ratio", "target"]
    cases = (("electricity", 20_000, 2.5), ("staircase_lp", 20_000, 2.5), ("electricity", 10**5, 3))
    yield header, (_beside_clarabel(*case) for case in cases)


def largest():
    header = [*_WORK, "seconds", "peak MB", "time, over a tenth the size's", "memory, likewise"]
    sizes = {"electricity": 10**5, "american_basket": 10**5, "zero_lower_bound": 10**5}
    yield header, (_growth(*case) for case in (sizes | {"traffic": 30_000}).items())


def not_monotone():
    cases = (("armington", 2500), ("friction", 2500), ("friction", 10_000), ("power_grid", 2000))
    yield [*_WORK, "Jacobians", "seconds"], (_alone(*case) for case in cases)


def warm():
    sizes = {"electricity": 20_000, "staircase_lp": 20_000, "american_basket": 20_000}
    sizes |= {"zero_lower_bound": 20_000, "traffic": 6000, "armington": 1000, "friction": 2500}
    header = [*_WORK, "steps after a change of 0.1%", "from cold", "time ratio", "target"]
    yield header, (_warm(*case) for case in sizes.items())


def f_alone():
    header = [*_WORK, "calls of F", "time, over that with the Jacobian", "target"]
    yield header, (_f_alone(name, 20_000, 4) for name in ["electricity"])


PARTS = {part.__name__: part for part in (beside_clarabel, largest, not_monotone, warm, f_alone)}


def _make(name, n, seed):
    if name != "power_grid":
        return PROBLEMS[name](n, seed)
    f, jac, flat, upper = networks.power_grid(n, seed)
    return Equilibrium(name, f, flat, -upper, upper, jac)


class _Run:
    def __init__(self, problem):
        options = {"lower": problem.lower, "upper": problem.upper, "max_time": _MOST_SECONDS}
        began = perf_counter()
        self.result = hp.solve_mcp(problem.f, problem.x0, jac=problem.jac, **options)
        self.seconds, self.residual = perf_counter() - began, problem.residual(self.result.x)


def _work(name, runs):
    solved = sum(run.result.success and run.residual < 1e-8 for run in runs)
    worst = max(run.residual for run in runs)
    return f"`{name}`", runs[0].result.x.size, f"{solved} of {len(runs)}", f"{worst:.0e}"


def _each(figures, form="{}"):
    return ", ".join(map(form.format, figures))


def _quicker(runs):
    return min(runs, key=lambda run: run.seconds)


def _beside_clarabel(name, n, target):
    runs, steps, ratios = [], [], []
    for seed in SEEDS:
        problem = _make(name, n, seed)
        peer = _clarabel(problem)
        turns = [(_Run(problem), peer()) for _ in range(2)]
        runs.append(_quicker(run for run, _ in turns))
        seconds, iterations = min(timing for _, timing in turns)
        steps.append(iterations)
        ratios.append(runs[-1].seconds / seconds)
    ours = _each(run.result.nit for run in runs)
    return *_work(name, runs), ours, _each(steps), _each(ratios, "{:.2f}"), target


def _clarabel(problem):
    """A call that solves the programme whose conditions these are, and gives its time and steps."""
    import clarabel

    matrix, q = problem.jac(problem.x0), problem.f(0 * problem.x0)
    # The multipliers come last, and their block of the matrix is 0.
    entries = matrix.tocoo()
    k = np.minimum(entries.row, entries.col).max() + 1
    rows, is_equality = matrix[k:, :k], np.isinf(problem.lower[k:])
    lower, upper, one = problem.lower[:k], problem.upper[:k], sparse.eye_array(k, format="csr")
    is_fixed = lower == upper
    below, above = np.isfinite(lower) & ~is_fixed, np.isfinite(upper) & ~is_fixed
    blocks = [-rows[is_equality], one[is_fixed], -rows[~is_equality], -one[below], one[above]]
    sides = [q[k:][is_equality], lower[is_fixed], q[k:][~is_equality], -lower[below], upper[above]]
    constraints, zeros = sparse.csc_matrix(sparse.vstack(blocks)), sides[0].size + sides[1].size
    cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(constraints.shape[0] - zeros)]
    hessian, settings = sparse.csc_matrix(sparse.triu(matrix[:k, :k])), clarabel.DefaultSettings()
    settings.verbose = False

    def solve():
        began = perf_counter()
        data = (hessian, q[:k], constraints, np.concatenate(sides), cones, settings)
        solution = clarabel.DefaultSolver(*data).solve()
        assert "Solved" in str(solution.status), solution.status
        return perf_counter() - began, solution.iterations

    return solve


def _growth(name, n):
    (runs, peak, added), (smaller, _, less) = (_in_new_process(name, size) for size in (n, n // 10))
    seconds = [run.seconds for run in runs]
    growth = sum(seconds) / sum(run.seconds for run in smaller)
    figures = (_each(seconds, "{:.1f}"), f"{peak:.0f}", f"{growth:.0f}", f"{added / less:.0f}")
    return *_work(name, runs), *figures


def _in_new_process(name, n):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, name, n).result()


def _with_memory(name, n):
    """The runs, the process's peak in MB, and how much of that they added."""

    def peak():
        with open("/proc/self/status") as status:  # getrusage would give the parent's peak
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1024

    before = peak()
    runs = [_Run(_make(name, n, seed)) for seed in SEEDS]
    return runs, peak(), max(peak() - before, 1)


def _alone(name, n):
    runs = [_Run(_make(name, n, seed)) for seed in SEEDS]
    seconds = _each((run.seconds for run in runs), "{:.1f}")
    return *_work(name, runs), _each(run.result.njev for run in runs), seconds


def _warm(name, n):
    runs, colds = [], []
    for seed in SEEDS:
        problem = _make(name, n, seed)
        after = changed(problem, _Run(problem).result.x)
        runs.append(_Run(after))
        colds.append(_Run(replace(after, x0=problem.x0)))
    steps = (_each(run.result.nit for run in group) for group in (runs, colds))
    return *_work(name, runs), *steps, _ratios(runs, colds), 1


def _f_alone(name, n, target):
    problems = [_make(name, n, seed) for seed in SEEDS]
    runs, exact = [_Run(replace(p, jac=None)) for p in problems], [_Run(p) for p in problems]
    return *_work(name, runs), _each(run.result.nfev for run in runs), _ratios(runs, exact), target


def _ratios(runs, others):
    return _each((a.seconds / b.seconds for a, b in zip(runs, others, strict=True)), "{:.2f}")


if __name__ == "__main__":
    for chosen in sys.argv[1:] or PARTS:
        for header, rows in PARTS[chosen]():
            print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
            for row in rows:
                print(f"| {' | '.join(map(str, row))} |", flush=True)
