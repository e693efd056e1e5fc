"""Verdicts and answers against a known truth, with no Jacobians and default options."""

import warnings
from collections import defaultdict
from contextlib import suppress
from functools import partial

import numpy as np
from problems import engineering, lifelike, planted
from problems.generated import bimatrix_game
from scipy import optimize

import hompack_py as hp

SEEDS = range(200)


def tables():
    header = ["families", "solver", "runs", "false successes", "missed", "median F, solved"]
    yield [*header, "median F, no root"], planted_equations()
    header = ["runs", "false successes", "missed", "calls over hybr's", "at worst"]
    yield [*header, "median F, no root", "in one unknown"], lifelike_models()
    yield ["solver", "right", "wrong successes", "median F"], engineering_runs()
    header = ["problems", "solver", "runs", "wrong answers", "median Jacobians", "most Jacobians"]
    yield header, planted_lcps()


def planted_equations():
    for name, families, seeds in (
        ("first", planted.EQUATIONS, SEEDS),
        ("further", planted.FURTHER, SEEDS[:100]),
    ):
        cases = [case for seed in seeds for case in planted.equations(seed, families)]
        for label, solve in (("`root`", hp.root), ("hybr", optimize.root)):
            false, missed, calls = 0, 0, defaultdict(list)
            for case in cases:
                result = solve(case.f, case.x0)
                is_right = bool(result.success and case.is_answer(result.x))
                false += bool(result.success) and not is_right
                missed += case.solvable and not is_right
                if is_right or not case.solvable:
                    calls[case.solvable].append(result.nfev)
            solvable = sum(case.solvable for case in cases)
            medians = (int(np.median(calls[key])) for key in (True, False))
            title = f"the {name} {len(families)}"
            yield title, label, len(cases), false, f"{missed} of {solvable}", *medians


def lifelike_models():
    cases = [case for seed in range(1000, 1100) for case in lifelike.cases(seed)]
    false, missed, ratios, rootless = 0, 0, [], []
    for case in cases:
        result = getattr(hp, case.solver)(case.f, case.x0, **case.options)
        is_right = result.success and case.is_answer(result.x)
        false += result.success and not is_right
        missed += case.solvable and not is_right
        rootless += [] if case.solvable else [(case.x0.size, result.nfev)]
        if is_right and case.solver != "solve_mcp":
            f = case.f if case.solver == "root" else lambda x, g=case.f: g(x) - x
            peer = optimize.root(f, case.x0, jac=case.options.get("jac"))
            ratios += [result.nfev / peer.nfev] * (bool(peer.success) and case.is_answer(peer.x))
    sizes, calls = np.transpose(rootless)
    yield (
        len(cases),
        false,
        f"{missed} of {len(cases) - len(rootless)}",
        f"{np.exp(np.mean(np.log(ratios))):.2f}",
        f"{max(ratios):.0f}",
        int(np.median(calls)),
        int(np.median(calls[sizes == 1])),
    )


def engineering_runs():
    def ours(f, x0, lower, upper):
        return hp.root(f, x0, lower=lower, upper=upper)

    def hybr(f, x0, lower, upper):
        return optimize.root(f, x0)

    def least_squares(f, x0, lower, upper):
        result = optimize.least_squares(f, x0, bounds=(lower, upper))
        result.success &= np.abs(result.fun).max() <= 1e-6  # it only claims a minimum
        return result

    solvers = {"`root` with bounds": ours, "hybr": hybr, "`least_squares`": least_squares}
    runs = [(problem, x0) for problem in engineering.PROBLEMS for x0 in problem.starts]
    for label, solve in solvers.items():
        right, wrong, calls = 0, 0, []
        for problem, x0 in runs:
            calls.append(0)

            def counted(x, f=problem.f, calls=calls):
                calls[-1] += 1
                return f(x)

            with warnings.catch_warnings(action="ignore"), suppress(ValueError):
                result = solve(counted, x0, problem.lower, problem.upper)
                right += bool(result.success and problem.solved(result.x))
                wrong += bool(result.success and not problem.solved(result.x))
        yield label, f"{right} of {len(runs)}", wrong, int(np.median(calls))


def planted_lcps():
    def as_lcp(case):
        return hp.solve_lcp(case.M, case.q, lower=case.lower)

    def as_mcp(case):
        return hp.solve_mcp(case.f, case.x0, lower=case.lower, jac=lambda x: case.M)

    planted_cases = [case for seed in SEEDS for case in planted.complementarity(seed)]
    games = [_game(seed, side) for side in (25, 50, 100) for seed in range(10)]
    for name, cases, label, solve in (
        ("planted", planted_cases, "`solve_lcp`", as_lcp),
        ("planted", planted_cases, "`solve_mcp`", as_mcp),
        ("games of 25, 50 and 100 a side", games, "`solve_lcp`", as_lcp),
    ):
        results = [solve(case) for case in cases]
        wrong = sum(
            not case.is_answer(result.x) if result.success else case.solvable
            for case, result in zip(cases, results, strict=True)
        )
        jacobians = [result.njev for result in results]
        yield name, label, len(cases), wrong, int(np.median(jacobians)), max(jacobians)


def _game(seed, side):
    matrix, q = bimatrix_game(seed, side, side)

    def is_answer(x):
        return np.abs(np.minimum(x, matrix @ x + q)).max() <= 1e-9

    return planted.Case("game", partial(np.dot, matrix), 0 * q, is_answer, lower=0.0, M=matrix, q=q)
