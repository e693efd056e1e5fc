"""How many of the standard runs each solver solves, with analytic Jacobians and default options."""

import warnings
from functools import partial

import numpy as np
from problems.complementarity import PROBLEMS
from problems.minpack import standard_runs
from scipy import optimize

import hompack_py as hp

HEADER = [
    "solver",
    "solved",
    "nearly",
    "false successes",
    "median F",
    "median Jacobians",
    "total F",
]


def tables():
    equations = [(s.f, s.jac, s.start(factor), -np.inf, np.inf) for s, factor in standard_runs()]
    boxes = [(p.f, p.jac, start, p.lower, p.upper) for p in PROBLEMS for start in p.starts]
    peers = {
        "hybr": partial(by_scipy, "hybr"),
        "lm": partial(by_scipy, "lm"),
        "CompEcon": by_compecon,
    }
    for runs, solve, methods in (
        (equations, by_root, ("auto", "nfph", "fph", "nh")),
        (boxes, by_solve_mcp, ("auto", "nfph")),
    ):
        solvers = {f'`"{method}"`': partial(solve, method) for method in methods} | peers
        yield HEADER, ([name, *score(solver, runs)] for name, solver in solvers.items())


class Counted:
    def __init__(self, function):
        self._function, self.calls = function, 0

    def __call__(self, x):
        self.calls += 1
        return self._function(x)


def score(solver, runs):
    residuals, claims, counts = [], [], []
    for f, jac, x0, lower, upper in runs:
        counted = Counted(f), Counted(jac)
        x, claimed = solver(*counted, x0.copy(), lower, upper)
        residuals.append(np.abs(np.maximum(x - upper, np.minimum(x - lower, f(x)))).max())
        claims.append(claimed)
        counts.append([function.calls for function in counted])
    solved, close = (np.less_equal(residuals, tol) for tol in (1e-8, 1e-6))
    false = "" if None in claims else np.count_nonzero(claims & ~close)
    medians = np.median(counts, axis=0).astype(int)
    return solved.sum(), (close & ~solved).sum(), false, *medians, np.sum(counts, axis=0)[0]


def by_root(method, f, jac, x0, lower, upper):
    return _if_claimed(hp.root(f, x0, jac=jac, method=method), x0)


def by_solve_mcp(method, f, jac, x0, lower, upper):
    return _if_claimed(hp.solve_mcp(f, x0, jac=jac, lower=lower, upper=upper, method=method), x0)


def _if_claimed(result, x0):
    """We get no credit for a small residual that we ourselves reject."""
    return (result.x if result.success else x0), result.success


def by_scipy(method, f, jac, x0, lower, upper):
    """With bounds, on the Fischer-Burmeister residual, whose Jacobian needs F as well."""
    if np.ndim(lower) == 0:
        result = optimize.root(f, x0, jac=jac, method=method)
        return result.x, bool(result.success)

    def residual(x):
        capped, by_room, by_f = _fischer_burmeister(upper - x, -f(x))
        value, by_x, by_capped = _fischer_burmeister(x - lower, -capped)
        return value, by_x + by_capped * by_room, by_capped * by_f

    def jacobian(x):
        _, by_x, by_f = residual(x)
        return np.diag(by_x) + by_f[:, None] * jac(x)

    result = optimize.root(lambda x: residual(x)[0], x0, jac=jacobian, method=method)
    return result.x, bool(result.success)


def _fischer_burmeister(room, force):
    norm = np.maximum(np.hypot(room, force), 1e-300)
    bounded = [room + force - norm, 1 - room / norm, 1 - force / norm]
    return np.where(np.isinf(room), [force, 0 * force, 1 + 0 * force], bounded)


def by_compecon(f, jac, x0, lower, upper):
    """It returns no verdict, and its bounds have the opposite sign convention."""
    from compecon import MCP, NLP

    def negated(x):
        return -f(np.atleast_1d(x)), -jac(np.atleast_1d(x))

    with warnings.catch_warnings(action="ignore"):
        try:
            problem = NLP(negated) if np.ndim(lower) == 0 else MCP(negated, lower, upper)
            return np.atleast_1d(problem.zero(x0)), None
        except (ValueError, np.linalg.LinAlgError):  # on a singular or infinite Jacobian
            return x0, None
