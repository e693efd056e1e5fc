"""Seeded problems like those that users bring, each with a truth known by construction.

`cases(seed)` gives every case of every family. Most have twins: the same model with no root, or
with a root of another kind. Where F is only an approximation, `is_answer` allows for that.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit


@dataclass
class Case:
    family: str
    f: Callable
    x0: np.ndarray
    is_answer: Callable
    solvable: bool
    solver: str
    options: dict  # all that the user would pass, bounds included
    root: np.ndarray | None  # where there is just one, and it is known to rounding


def case(name, f, x0, witness=None, within=1e-6, exact=False, solver="root", **options):
    """With no witness there is no root. `within` is a relative distance from it, or a test."""

    def is_answer(x):
        if witness is None or callable(within):
            return witness is not None and bool(within(x))
        return bool((abs(x - witness) <= within * np.where(witness == 0, 1, abs(witness))).all())

    witness = None if witness is None else np.array(witness, float)
    start, root = np.atleast_1d(np.array(x0, float)), witness if exact else None
    return Case(name, f, start, is_answer, witness is not None, solver, options, root)


def kinetics(rng):
    """Two rate constants of A -> B -> C, from what is left at t = 1. F calls solve_ivp."""
    k = np.array([rng.uniform(0.5, 1.5), rng.uniform(1.8, 3)])
    seen = np.array([np.exp(-k[0]), k[0] / (k[1] - k[0]) * (np.exp(-k[0]) - np.exp(-k[1]))])

    def misfit(**accuracy):
        def f(c):
            if abs(c).max() > 100:
                return np.full(2, np.nan)

            def rates(t, y):
                return [-c[0] * y[0], c[0] * y[0] - c[1] * y[1]]

            return solve_ivp(rates, (0, 1), [1.0, 0.0], **accuracy).y[:, -1] - seen

        return f

    start = k * rng.uniform(0.4, 2, 2)
    yield case("ivp_default", misfit(), start, k, 2e-2, max_nfev=500)
    yield case("ivp_tight", misfit(method="DOP853", rtol=1e-10, atol=1e-12), start, k, max_nfev=300)


def table(rng):
    """Curves read with np.interp, which is flat beyond its ends."""
    flows = np.cumsum(rng.uniform(5, 20, 8))
    heads = 90 - np.cumsum(rng.uniform(1, 10, 8))
    q = np.array([flows[rng.integers(1, 7)], rng.uniform(flows[1], flows[6])])  # one is on a knot
    lift = np.interp(q, flows, heads) - 1e-3 * q.sum() ** 2

    def pumps(x):
        return np.interp(x, flows, heads) - lift - 1e-3 * x.sum() * abs(x.sum())

    yield case("table_knot", pumps, rng.uniform(0, flows[-1], 2), q, exact=True)
    start = rng.uniform(flows[0], flows[-1])
    short = heads[-1] - 10 ** rng.uniform(-4, 0)
    yield case("table_out_of_range", lambda x: np.interp(x, flows, heads) - short, start)
    level = heads.copy()
    level[4] = level[3]
    yield case(
        "table_flat_stretch",
        lambda x: np.interp(x, flows, level) - level[3],
        start,
        flows[3],
        lambda x: flows[3] - 1e-6 <= x[0] <= flows[4] + 1e-6,
    )


def rounded(rng):
    """The yield of a bond whose price is rounded, and a loan's payment whose interest is."""
    years, coupon, y = np.arange(1, rng.integers(5, 30)), rng.uniform(2, 8), rng.uniform(0.02, 0.09)

    def price(r):
        return coupon * ((1 + r[0]) ** -years).sum() + 100 * (1 + r[0]) ** -years[-1]

    digits = int(rng.choice([2, 4, 6]))
    quoted, step = np.round(price([y]), digits), 10.0**-digits

    def near(x):
        return abs(price(x) - price([y])) <= 3 * step

    # F is exactly 0 on one tread of the stairs.
    yield case("rounded_exact_zero", lambda r: np.round(price(r), digits) - quoted, 0.05, y, near)
    yield case(
        "rounded_loose_tol",
        lambda r: np.round(price(r), digits) - price([y]),
        0.05,
        y,
        near,
        tol=2 * step,
    )
    debt, rate = np.round(rng.uniform(5e3, 5e4), 2), rng.uniform(0.002, 0.01)

    def balance(payment):
        left = debt
        for _ in range(24):
            left += np.rint(100 * left * rate) / 100 - payment[0]
        return left

    yield case(
        "rounded_interest",
        balance,
        debt / 24,
        debt * rate / (1 - (1 + rate) ** -24),
        1e-4,
        tol=0.05,
    )


def simulated(rng):
    """Moments of a simulation whose draws are fixed."""
    z, truth = rng.normal(size=2000), np.array([rng.uniform(0.5, 1.5), rng.uniform(0.3, 0.8)])
    strikes = np.exp(truth[0] + truth[1] * np.array([[-0.7], [0.8]]))

    def payoffs(p):
        return np.maximum(np.exp(p[0] + abs(p[1]) * z) - strikes, 0).mean(1)

    def shares(p):
        return (np.exp(p[0] + abs(p[1]) * z) < strikes).mean(1)

    paid, counted, start = payoffs(truth), shares(truth), truth * rng.uniform(0.7, 1.4, 2)

    def near(within):
        return lambda p: abs([p[0], abs(p[1])] - truth).max() <= within

    yield case("simulated_payoffs", lambda p: payoffs(p) - paid, start, truth, near(1e-6))
    yield case(
        "simulated_counts",
        lambda p: shares(p) - counted,
        start,
        truth,
        near(0.03),
        tol=2e-3,
        max_nfev=3000,
    )


def notch(rng):
    """A charge that starts at a threshold makes F jump across 0."""
    threshold, gap = rng.uniform(2e4, 9e4), 10 ** rng.uniform(-2, 3)

    def net(x):
        return 0.7 * x + 2e-6 * x * abs(x)

    wanted = net(threshold) + rng.uniform(0.2, 0.8) * gap

    def f(x):
        return np.array([net(x[0]) + gap * (x[0] > threshold) - wanted, x[1] - 0.1 * x[0]])

    yield case("jump_across_zero", f, [threshold * rng.uniform(0.5, 2), 1e3])
    beside = threshold * (1 + 10 ** rng.uniform(-7, -2))

    def g(x):
        return np.array(
            [net(x[0]) + gap * (x[0] > threshold) - net(beside) - gap, x[1] - 0.1 * x[0]]
        )

    yield case(
        "root_beside_jump",
        g,
        [threshold * rng.uniform(0.5, 2), 1e3],
        [beside, 0.1 * beside],
        exact=True,
    )


def dates(rng):
    """The unknown is a date: a year, a Julian day, or seconds since 1970."""
    now, unit = [(2025.0, 1.0), (2460800.5, 5.0), (1.75e9, 3600.0)][rng.integers(3)]
    span, share = unit * rng.uniform(0.5, 3), rng.uniform(0.55, 0.95)
    when = now + span * np.log(share / (1 - share))
    yield case(
        "date_of_crossing",
        lambda t: expit((t - now) / span) - share,
        now,
        when,
        lambda t: abs(t[0] - when) <= 1e-3 * span,
        exact=True,
    )
    yield case("date_never_reached", lambda t: 40 * np.exp(-(t - now) / span), now)
    peak = now + span * rng.uniform(0.3, 1)

    def slope(t):
        return (peak - t) / span * np.exp(-(((t - peak) / span) ** 2) / 2)

    yield case(
        "date_of_peak", slope, now, peak, lambda t: abs(t[0] - peak) <= 1e-3 * span, exact=True
    )


def logit(rng):
    """Score equations of a logistic regression. With separated data they have no root."""
    X = np.c_[np.ones(60), rng.normal(size=(60, 2)), np.arange(60) < 8]
    beta = rng.uniform(0.3, 1.2, 4) * rng.choice([-1, 1], 4)

    def score(X, y):
        return lambda b: X.T @ (y - expit(X @ b))

    yield case("logit", score(X, expit(X @ beta)), np.zeros(4), beta, exact=True)
    yield case("logit_separated", score(X[:, :3], 1.0 * (X[:, 1] > 0.3 * X[:, 2])), np.zeros(3))
    y = np.where(X[:, 3] == 1, 1.0, rng.random(60) < expit(X @ beta))  # one group is all ones
    yield case("logit_one_group_separated", score(X, y), np.zeros(4))
    twice = np.c_[X, 1 - X[:, 3]]  # a dummy for each group, and a constant too
    yield case(
        "logit_dummy_trap",
        score(twice, expit(X @ beta)),
        np.zeros(5),
        np.r_[beta, 0],
        lambda b: abs(twice @ b - X @ beta).max() <= 1e-6,
    )


def exchange(rng):
    """Excess demands for gross substitutes, with no numeraire: one ray of prices clears them."""
    n = rng.integers(3, 7)
    taste, sigma, p = rng.uniform(0.2, 1, (3, n)), rng.uniform(1, 3, (3, 1)), rng.uniform(0.3, 3, n)

    def demand(p, income):
        weights = taste * p**-sigma
        return weights * (income / (weights @ p))[:, None]

    income = rng.uniform(5, 50, 3)
    owned = np.outer(income / income.sum(), demand(p, income).sum(0))

    def supply(x):
        return (owned - demand(x, owned @ x)).sum(0)

    def on_ray(x):
        return (x > 0).all() and abs(x / x.sum() * p.sum() / p - 1).max() <= 1e-6

    yield case("price_ray", supply, np.ones(n), p, on_ray)
    yield case("price_ray_mcp", supply, np.ones(n), p, on_ray, solver="solve_mcp", lower=0.0)


def pipes(rng):
    """Heads in a Hazen-Williams network. A pipe with no flow has an infinite slope."""
    ends = np.array([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)])
    links = np.eye(5)[ends[:, 0]] - np.eye(5)[ends[:, 1]]
    resistance = 10 ** rng.uniform(2, 3.5, 6)

    def inflow(h):
        drop = links @ np.r_[100.0, h]
        return -(links.T @ (np.sign(drop) * (abs(drop) / resistance) ** 0.54))[1:]

    heads, start = 100 - np.cumsum(rng.uniform(1, 5, 4)), np.array([95.0, 90, 85, 80])
    for name, entries in [
        ("pipes", [0, 1, 2, 3]),
        ("pipes_idle_link", [0, 0, 2, 3]),
        ("pipes_dead_end", [0, 1, 2, 2]),
    ]:
        drawn = inflow(heads[entries])
        yield case(
            name, lambda h, drawn=drawn: inflow(h) - drawn, start, heads[entries], exact=True
        )


def rough_jacobian(rng):
    """The user's Jacobian is slightly wrong: it lacks a small term, or is off by a factor."""
    n = rng.integers(2, 7)
    B, root = rng.normal(size=(n, n)), rng.uniform(0.5, 2, n)
    A = B @ B.T / n + np.eye(n)

    def made(x):
        return A @ x + 0.3 * x**3 + 0.3 * np.sin(x)

    f, start = lambda x: made(x) - made(root), root * rng.uniform(0.3, 3, n)
    yield case(
        "jac_lacks_a_term", f, start, root, exact=True, jac=lambda x: A + np.diag(0.9 * x * x)
    )
    factor = rng.uniform(0.7, 2, (n, 1))
    yield case(
        "jac_off_by_a_factor",
        f,
        start,
        root,
        exact=True,
        jac=lambda x: factor * (A + np.diag(0.9 * x * x + 0.3 * np.cos(x))),
    )
    floor = 10 ** rng.uniform(-7, -2)
    yield case(
        "jac_wrong_no_root",
        lambda x: np.array([(x[0] - x[1]) ** 2 + floor, x[0] + x[1] - 2]),
        start[:2],
        jac=lambda x: np.array([[2 * (x[0] - x[1]) + 0.05, 2 * (x[1] - x[0])], [1, 1]]),
    )


def bellman(rng):
    """Value iteration, which contracts slowly. Undiscounted, it has no fixed point."""
    n, beta = 12, 1 - 10 ** rng.uniform(-4, -1)
    moves = rng.dirichlet(np.full(n, 0.3), (3, n))
    value = rng.uniform(1, 2) / (1 - beta) + rng.uniform(0, 1, n)
    regret = rng.uniform(0, 0.5, (3, n))
    reward = value - beta * moves @ value - (regret - regret.min(0))
    yield case(
        "bellman",
        lambda v: (reward + beta * moves @ v).max(0),
        np.zeros(n),
        value,
        exact=True,
        solver="fixed_point",
    )
    yield case(
        "bellman_undiscounted",
        lambda v: (1 + regret + moves @ v).max(0),
        np.zeros(n),
        solver="fixed_point",
        max_nfev=5000,
    )


def market(rng):
    """Complementarity: pairs that vanish together, and a demand that no price can meet."""
    n = rng.integers(3, 9)
    B, kind = rng.normal(size=(n, n)), rng.permutation(np.arange(n) % 3)
    A, x = B @ B.T / n + 0.1 * np.eye(n) + (B - B.T) / 2, (kind == 0) * rng.uniform(1, 5, n)

    def made(u):
        return A @ u + u**1.5

    shift = (kind == 1) * rng.uniform(1, 5, n) - made(x)
    mcp = {"solver": "solve_mcp", "lower": 0.0}
    yield case("mcp_degenerate", lambda u: made(u) + shift, np.ones(n), x, exact=True, **mcp)
    cap, half = rng.uniform(50, 200), rng.uniform(1, 10)
    for name, need in [
        ("mcp_short_of_capacity", cap * (1 + 10 ** rng.uniform(-5, -1))),
        ("mcp_at_capacity", cap),
    ]:
        # Supply only tends to its cap as the price rises.
        def f(p, need=need):
            return np.array(
                [cap * p[0] / (half + p[0]) - need, p[1] - 20 / (1 + p[1]) - 1 / (1 + p[0])]
            )

        yield case(name, f, np.ones(2), **mcp)


FAMILIES = (
    kinetics,
    table,
    rounded,
    simulated,
    notch,
    dates,
    logit,
    exchange,
    pipes,
    rough_jacobian,
    bellman,
    market,
)


def cases(seed, families=FAMILIES):
    return [
        one
        for family in families
        for one in family(np.random.default_rng([seed, *family.__name__.encode()]))
    ]
