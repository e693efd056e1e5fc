"""Seeded families of two kinds of easy problem that are hard on a solver's assumptions.

`idle_row(seed)` has an equation that says nothing, so its Jacobian is singular everywhere.
`contraction(seed)` is a map with kinks, whose fixed point plain iteration finds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import binom


class Case(NamedTuple):
    family: str
    f: Callable
    x0: np.ndarray


# Each gives fewer equations than unknowns, that have roots, and a start. Some are singular there.
def arm(rng):
    links = rng.uniform(0.4, 1.2, rng.integers(3, 7))

    def hand(angles):
        return np.array([links @ np.cos(np.cumsum(angles)), links @ np.sin(np.cumsum(angles))])

    target = hand(rng.uniform(0.2, 2.5 / links.size + 0.2, links.size))
    start = rng.integers(2) * rng.uniform(-0.3, 0.3, links.size)
    return lambda angles: hand(angles) - target, start


def spheres(rng):
    n = rng.integers(2, 7)
    centres, point = 3 * rng.normal(size=(rng.integers(1, n), n)), rng.normal(size=n)
    radii = np.linalg.norm(point - centres, axis=1)
    return lambda x: ((x - centres) ** 2).sum(1) - radii**2, np.full(n, float(rng.integers(2)))


def balances(rng):
    n = rng.integers(3, 9)
    matrix = rng.normal(size=(rng.integers(1, n), n))
    totals = matrix @ rng.uniform(1, 5, n)
    return lambda x: matrix @ x - totals, rng.uniform(1, 5, n)


def moments(rng):
    n = rng.integers(3, 7)
    powers = np.vander(np.linspace(-1, 1, n), rng.integers(1, 3), increasing=True).T
    wanted = powers @ np.exp(rng.normal(size=n))
    return lambda logs: powers @ np.exp(logs) - wanted, np.zeros(n)


# Each gives one more equation from x and the others' values.
IDLE_ROWS = {
    "zero": lambda x, f: 0.0,
    "slack": lambda x, f: max(x[0] - 1e3, 0.0),
    "repeated": lambda x, f: f[0],
    "summed": lambda x, f: f.sum(),
}
UNDERDETERMINED = (arm, spheres, balances, moments)


def idle_row(seed):
    """The system is made square with idle rows, in any order and any units."""
    rng = np.random.default_rng(seed)
    family, kind = UNDERDETERMINED[seed % 4], list(IDLE_ROWS)[seed // 4 % 4]
    few, start = family(rng)
    order, units = rng.permutation(start.size), 10 ** rng.uniform(-2, 2, start.size)

    def f(x):
        values = few(x)
        idle = [IDLE_ROWS[kind](x, values)] + [0.0] * (x.size - values.size - 1)
        return units * np.r_[values, idle][order]

    return Case(f"{family.__name__}, {kind}", f, start)


# Each gives a contraction and a start.
def job_search(rng, n, rate):
    wages = np.linspace(1, rng.uniform(2, 8), n) * 10 ** rng.uniform(0, 3)
    odds, benefit = binom.pmf(np.arange(n), n - 1, rng.uniform(0.3, 0.8)), wages[0] * (1 - rate)
    benefit *= rng.uniform(1, 3)
    return lambda v: np.maximum(wages, benefit + rate * odds @ v), wages * rng.integers(2)


def stopping(rng, n, rate):
    """A perpetual option on a random walk."""
    payoff, up = np.maximum(rng.uniform(0.3, 0.7) - np.linspace(0, 1, n), 0), rng.uniform(0.4, 0.6)

    def f(v):
        return np.maximum(
            payoff, rate * (up * np.r_[v[1:], v[-1]] + (1 - up) * np.r_[v[0], v[:-1]])
        )

    return f, payoff * rng.integers(2)


def savings(rng, n, rate):
    """Value iteration on a grid, with a move that is certain."""
    capital = np.linspace(0.05, 0.5, n)
    eaten = capital[:, None] ** rng.uniform(0.25, 0.4) - capital
    utility = np.log(np.maximum(eaten, 1e-9))
    return lambda v: (utility + rate * v).max(1), np.zeros(n)


def decisions(rng, n, rate):
    moves, reward = rng.dirichlet(np.full(n, 0.05), (4, n)), rng.normal(size=(4, n))
    return lambda v: (reward + rate * moves @ v).max(0), rng.normal(size=n) * rng.integers(2)


def clearing(rng, n, rate):
    """What banks can pay of their debts to each other."""
    shares, debts = rate * rng.dirichlet(np.full(n, 0.1), n), rng.uniform(1, 10, n)
    cash = rng.uniform(0, 5 * (1 - rate), n)
    return lambda paid: np.minimum(debts, cash + paid @ shares), debts


def lasso(rng, n, rate):
    """Gradient steps, each followed by a soft threshold."""
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
    step, pull = rotation * np.linspace(0, rate, n) @ rotation.T, rng.normal(size=n)

    def f(x):
        moved = step @ x + pull
        return np.sign(moved) * np.maximum(np.abs(moved) - 0.5, 0)

    return f, np.zeros(n)


def network(rng, n, rate):
    """A layer of rectifiers that feeds itself."""
    weights, bias = rate * np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=n)
    return lambda z: np.maximum(weights @ z + bias, 0), np.zeros(n)


CONTRACTIONS = (job_search, stopping, savings, decisions, clearing, lasso, network)


def contraction(seed):
    rng, family = np.random.default_rng(seed), CONTRACTIONS[seed % len(CONTRACTIONS)]
    n, rate = int(10 ** rng.uniform(0.7, 2.3)), 1 - 10 ** rng.uniform(-2.3, -0.7)
    return Case(family.__name__, *family(rng, n, rate))


def iterated(case):
    """The fixed point, and the plain steps after which x moves by under 1e-10 of its size."""
    x, steps = case.x0, 0
    while (move := np.abs((new := case.f(x)) - x).max()) > 1e-15 * np.abs(new).max():
        x, steps = new, steps + (move > 1e-10 * np.abs(new).max())
    return new, steps + 1
