"""The paper's curve beside the default on large monotone problems, and the cost of F alone."""

from functools import partial
from time import perf_counter

from problems import equilibria, monotone

import hompack_py as hp

MODELS = equilibria.PROBLEMS | monotone.PROBLEMS
MONOTONE = ("electricity", "staircase_lp", "traffic", "american_basket", *monotone.PROBLEMS)
LIMIT = 20  # seconds, for one solve


def tables():
    counts = ["steps", "Jacobians", "seconds"]
    headings = [f"{method}: {count}" for method in ("nfph", "default") for count in counts]
    yield ["problem", "n", *headings], curve_rows()
    yield (
        ["problem", "n", "calls with F alone", "time over that with `jac`", "target"],
        plain_rows(),
    )


def timed(model, **options):
    """The result, or None if it is no solution, and the time."""
    solve = partial(hp.solve_mcp, model.f, model.x0, lower=model.lower, upper=model.upper)
    began = perf_counter()
    result = solve(max_time=LIMIT, keep_path=False, **options)
    seconds = perf_counter() - began
    return result if result.success and model.residual(result.x) < 1e-8 else None, seconds


def curve_rows():
    for name in MONOTONE:
        for n in (2_000, 20_000):
            model = MODELS[name](n)
            row = [name, f"{model.x0.size:,}"]
            for method in ("nfph", "auto"):
                result, seconds = timed(model, jac=model.jac, method=method)
                counts = ("unsolved", "") if result is None else (result.nit, result.njev)
                row += [*counts, f"{seconds:.2f}"]
            yield row


def plain_rows():
    for name, target in (("electricity", 4), ("staircase_lp", ""), ("american_basket", "")):
        model = MODELS[name](20_000)
        runs = [[timed(model, jac=jac) for jac in (None, model.jac)] for _ in range(2)]
        alone, given = (min(run[k][1] for run in runs) for k in (0, 1))
        result = runs[0][0][0]
        calls = "unsolved" if result is None else result.nfev
        yield name, f"{model.x0.size:,}", calls, f"{alone / given:.1f}", target
