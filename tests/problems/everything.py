"""Every set of problems as calls of the solvers, from seeds and starts of the caller's choosing."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import hompack_py as hp
from problems import (
    awkward,
    boxes,
    complementarity,
    engineering,
    equilibria,
    generated,
    large,
    lifelike,
    minpack,
    planted,
    small,
)


class Run(NamedTuple):
    name: str
    solve: Callable[[], hp.Result]
    is_answer: Callable
    solvable: bool = True


def _is_root(f, within=1e-7):
    return lambda x: np.abs(f(x)).max() <= within


def _solves(f, lower, upper=np.inf):
    return lambda x: np.abs(np.maximum(x - upper, np.minimum(x - lower, f(x)))).max() <= 1e-6


def _run(case, solve, **options):
    return Run(
        case.family, partial(solve, case.f, case.x0, **options), case.is_answer, case.solvable
    )


def _moved(rng, x0):
    return x0 + 0.3 * np.maximum(np.abs(x0), 0.5) * rng.standard_normal(x0.size)


def _starts_within(rng, problem):
    """One that is up to a decade from a given start, and one anywhere up to 100 in the box."""
    given, n = problem.starts[rng.integers(len(problem.starts))], problem.n
    near = np.clip(given * 10 ** rng.uniform(-1, 1, n), problem.lower, problem.upper)
    lower = np.maximum(problem.lower, np.minimum(problem.upper, 0) - 100)
    anywhere = rng.uniform(lower, np.minimum(problem.upper, np.maximum(lower, 0) + 100))
    return [x for x in (near, anywhere) if np.isfinite(problem.f(x)).all()]


def planted_equations(seed):
    for case in planted.equations(seed) + planted.equations(seed, planted.FURTHER):
        yield _run(case, hp.root)


def lifelike_models(seed):
    for case in lifelike.cases(seed):
        yield _run(case, getattr(hp, case.solver), **case.options)


def minpack_systems(seed):
    rng = np.random.default_rng(seed)
    for system, factor in minpack.standard_runs():
        x0, jac = _moved(rng, system.start(factor)), system.jac if seed % 2 else None
        solvable = (system.name, system.n) != ("chebyquad", 8)
        if solvable or factor == 1:
            solve = partial(hp.root, system.f, x0, jac=jac)
            yield Run(f"{system.name} {system.n}", solve, _is_root(system.f), solvable)


_TERMS = (
    lambda a, b: a,
    lambda a, b: a * b,
    lambda a, b: a * a,
    lambda a, b: a * a * b,
    lambda a, b: np.exp(a),
    lambda a, b: np.exp(-a * b),
    lambda a, b: np.sin(a + b),
    lambda a, b: np.tanh(2 * a),
    lambda a, b: a / (1 + b * b),
    lambda a, b: np.log1p(a * a),
    lambda a, b: np.maximum(a, b),
)


def _formula(seed):
    """Sums of random terms with a planted root, from the starts that users give."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 6)
    root, weights = 10 ** rng.uniform(-1, 0.7, n), rng.normal(size=(3, n))
    terms, first, second = rng.choice(_TERMS, 3), np.arange(n), rng.integers(n, size=(3, n))
    firsts = first, rng.permutation(n), rng.permutation(n)

    def made(x):
        parts = zip(weights, terms, firsts, second, strict=True)
        return sum(weight * term(x[i], x[j]) for weight, term, i, j in parts)

    def f(x, wanted=made(root)):  # noqa: B008
        return made(x) - wanted

    return f, [np.zeros(n), np.ones(n), rng.uniform(0, 10, n)][seed % 3]


def formulas(seed):
    f, x0 = _formula(seed)
    yield Run("formula", partial(hp.root, f, x0), _is_root(f))
    yield Run("positive formula", partial(hp.root, f, x0, lower=0), _is_root(f))


def wavy(seed):
    rng, system = np.random.default_rng(seed), small.RandomSystem(seed, 2 + seed % 7, waviness=4)
    yield Run("waves", partial(hp.root, system.f, system.start), _is_root(system.f))
    for n in (1, 1, 2):
        f = partial(small.arctan, steepness=10 ** rng.uniform(2, 4), waviness=rng.uniform(5, 20))
        yield Run(f"arctan {n}", partial(hp.root, f, rng.uniform(-3, 3, n)), _is_root(f))


def fixed_points(seed):
    rng, case = np.random.default_rng(seed), awkward.contraction(seed)
    n = rng.integers(2, 10)
    weights, bias = 4 * rng.standard_normal((n, n)), rng.standard_normal(n)
    for name, g, x0 in (
        case,
        ("neurons", lambda x: np.tanh(weights @ x + bias), np.zeros(n)),
        ("expanding", lambda x: weights @ x + np.sin(x) + bias, np.zeros(n)),
    ):
        yield Run(name, partial(hp.fixed_point, g, x0), _is_root(lambda x, g=g: g(x) - x, 1e-6))


def idle_rows(seed):
    case = awkward.idle_row(seed)
    yield Run(case.family, partial(hp.root, case.f, case.x0), _is_root(case.f))


def bounded(seed, prepare=lambda f, x0: f):
    rng = np.random.default_rng(seed)
    for p in engineering.PROBLEMS:
        for x0 in _starts_within(rng, p):
            solve = partial(hp.root, prepare(p.f, x0), x0, lower=p.lower, upper=p.upper)
            yield Run(p.name, partial(solve, max_nfev=20_000), p.solved)


def unbounded(seed):
    """The engineering systems with their bounds forgotten, so that any root will do."""
    rng = np.random.default_rng(seed)
    for p in engineering.PROBLEMS:
        for x0 in _starts_within(rng, p)[:1]:
            yield Run(p.name, partial(hp.root, p.f, x0, max_nfev=20_000), _is_root(p.f, 1e-5))


def traced(seed):
    yield from bounded(seed, hp.trace)
    rng = np.random.default_rng(seed)
    for box in boxes.PROBLEMS:
        x0 = rng.uniform(np.maximum(box.lower, -100), np.minimum(box.upper, 100))
        if np.isfinite(box.f(x0)).all():
            solve = partial(hp.root, hp.trace(box.f, x0), x0, lower=box.lower, upper=box.upper)
            yield Run(box.name, solve, _is_root(box.f), bool(box.simple or box.doubtful))


def large_systems(seed):
    problem = list(large.PROBLEMS.values())[seed % len(large.PROBLEMS)](1400 + seed % 300)
    solve = partial(hp.root, problem.f, problem.x0)
    yield Run(problem.name, solve, _is_root(problem.f))


def standard_mcps(seed):
    rng = np.random.default_rng(seed)
    for p in complementarity.PROBLEMS:
        for x0 in _starts_within(rng, p):
            jac = p.jac if seed % 2 else None
            solve = partial(hp.solve_mcp, p.f, x0, jac=jac, lower=p.lower, upper=p.upper)
            yield Run(p.name, solve, _solves(p.f, p.lower, p.upper))
    economy = generated.production_economy(seed, 6, 9)
    yield Run("economy", partial(hp.solve_ncp, economy, np.ones(15)), _solves(economy, 0))
    system = small.RandomSystem(seed, 2 + seed % 7, waviness=4)
    yield Run("waves", partial(hp.solve_ncp, system.f, abs(system.start)), _solves(system.f, 0))


def formulas_as_ncps(seed):
    """A positive root solves the complementarity problem too, which is seldom monotone."""
    f, x0 = _formula(seed)
    yield Run("formula", partial(hp.solve_ncp, f, x0, max_nfev=10_000), _solves(f, 0))


def planted_lcps(seed):
    for case in planted.complementarity(seed):
        as_mcp = _run(case, hp.solve_mcp, lower=case.lower, jac=lambda x, M=case.M: M)
        yield as_mcp
        yield as_mcp._replace(solve=partial(hp.solve_lcp, case.M, case.q, lower=case.lower))


def large_equilibria(seed):
    p = list(equilibria.PROBLEMS.values())[seed % len(equilibria.PROBLEMS)](600, seed)
    solve = partial(hp.solve_mcp, p.f, p.x0, jac=p.jac, lower=p.lower, upper=p.upper, max_time=30)
    yield Run(p.name, solve, _solves(p.f, p.lower, p.upper))


#: Each set, with the seeds that make a fair share of one trial.
SETS = {
    planted_equations: 12,
    lifelike_models: 8,
    minpack_systems: 6,
    formulas: 150,
    wavy: 12,
    fixed_points: 21,
    idle_rows: 16,
    bounded: 3,
    unbounded: 3,
    traced: 1,
    large_systems: 6,
    standard_mcps: 10,
    formulas_as_ncps: 40,
    planted_lcps: 10,
    large_equilibria: 7,
}
