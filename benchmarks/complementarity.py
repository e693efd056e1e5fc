"""Speed on small and dense complementarity problems."""

from functools import partial

import numpy as np
from problems.complementarity import josephy, kojima_shindo, nash10
from scipy import linalg
from timing import time_ratio

import hompack_py as hp


def tables():
    yield ["work", "against", "time ratio", "target"], rows()


def rows():
    problems = (kojima_shindo(), josephy(), nash10())
    ratios = [over_its_own_calls(problem, x0) for problem in problems for x0 in problem.starts]
    yield (
        f"`solve_mcp`, {len(ratios)} runs of Kojima-Shindo, Josephy and Nash, geometric mean",
        "its own calls of f, Jacobians and `lu_factor`",
        f"{np.exp(np.log(ratios).mean()):.2f}",
        2.5,
    )
    for n, target in ((10, 10), (50, 2), (200, 1)):
        ratio = np.exp(np.mean([np.log(against_lemke(n, seed)) for seed in range(5)]))
        work = f"`solve_lcp`, positive definite, n = {n}, geometric mean of 5"
        yield work, "QuantEcon's `lcp_lemke`", f"{ratio:.2f}", target


def over_its_own_calls(problem, x0):
    bounds = {"lower": problem.lower, "upper": problem.upper}
    solve = partial(hp.solve_mcp, problem.f, x0, jac=problem.jac, **bounds)
    result = solve()
    assert result.success

    def floor():
        for _ in range(result.nfev):
            problem.f(result.x)
        for _ in range(result.njev):
            linalg.lu_factor(problem.jac(result.x))

    return time_ratio(solve, floor, 0.3)


def against_lemke(n, seed):
    from quantecon.optimize import lcp_lemke

    rng = np.random.default_rng(seed)
    factor, q = rng.standard_normal((n, n)), rng.standard_normal(n)
    matrix = factor @ factor.T / n + 0.1 * np.eye(n)
    ours, peer = (partial(solve, matrix, q) for solve in (hp.solve_lcp, lcp_lemke))
    np.testing.assert_allclose(ours().x, peer().z, atol=1e-8)
    return time_ratio(ours, peer, 0.5)
