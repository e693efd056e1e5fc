"""More large monotone problems, of other shapes than those in `equilibria`, and in its form."""

import numpy as np
from scipy import sparse

from problems.equilibria import INF, Equilibrium, affine, incidence, kkt


def grid_links(m):
    node = np.arange(m * m).reshape(m, m)
    return incidence(np.append(node[1:], node[:, 1:]), np.append(node[:-1], node[:, :-1]), m * m)


def spatial_prices(n, seed=0):
    """Towns on a grid trade a good along roads of limited capacity, with isoelastic supply and
    demand that falls exponentially. Each could serve itself. Prices are unique, and flows are not.
    """
    rng = np.random.default_rng(seed)
    m = max(2, round((n / 5) ** 0.5))
    E = sparse.csr_array(sparse.hstack([grid_links(m), -grid_links(m)]))
    N, L = E.shape
    cost, capacity = rng.integers(1, 4, L) * 1.0, rng.uniform(100, 2000, L)
    supply, demand = rng.lognormal(0, 1, N) * (rng.random(N) < 0.3), rng.lognormal(6, 1, N)

    def f(x):
        flow, price = x[:L], x[L:]
        excess = supply * price * np.abs(price) - demand * np.exp(-price / 40) + 1e-2 * price
        return np.r_[cost + E.T @ price, excess - E @ flow]

    def jac(x):
        slope = 2 * supply * np.abs(x[L:]) + demand * np.exp(-x[L:] / 40) / 40 + 1e-2
        return sparse.csr_array(sparse.bmat([[None, E.T], [-E, sparse.diags(slope)]]))

    x0, upper = np.r_[np.zeros(L), np.ones(N)], np.r_[capacity, np.full(N, INF)]
    return Equilibrium("spatial_prices", f, x0, 0.0, upper, jac)


def trend_filter(n, seed=0):
    """The dual of fitting a broken line to a noisy series: a box, and a fourth difference whose
    condition grows like the fourth power of the longest straight piece. The solution is unique.
    """
    rng = np.random.default_rng(seed)
    slopes = np.cumsum(rng.normal(size=n + 2) * (rng.random(n + 2) < 0.02))
    series = np.cumsum(slopes - slopes.mean()) + 5 * rng.normal(size=n + 2)
    D = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (n, n + 2))
    return affine("trend_filter", D @ D.T, -(D @ series), -100.0, 100.0)


def cheapest_flow(n, seed=0):
    """A flow of least cost on a grid, in whole numbers, so that there are many ties. A flow within
    the capacities is planted. The potentials are free, and one equation is redundant.
    """
    rng = np.random.default_rng(seed)
    E = grid_links(max(2, round((n / 3) ** 0.5)))
    N, L = E.shape
    capacity, cost = rng.integers(1, 50, L) * 100.0, rng.integers(1, 6, L) * 0.01
    supply = E @ (capacity * rng.integers(0, 3, L) / 2)
    nothing = sparse.csr_array((L, L))
    return kkt("cheapest_flow", nothing, cost, E, supply, 0.0, capacity, np.ones(N, bool))


def rotating_game(n, seed=0):
    """Players on a ring, whose effects on their neighbours are mostly skew, with cubic costs. No
    weights make the Jacobian symmetric. A solution is planted, with a fifth of it degenerate.
    """
    rng = np.random.default_rng(seed)
    i = np.repeat(np.arange(n), 3)
    links = sparse.csr_array(
        (rng.normal(size=3 * n), (i, (i + rng.integers(1, 9, 3 * n)) % n)), (n, n)
    )
    M = sparse.csr_array(links - links.T + 0.01 * links @ links.T)
    kind, cubic = rng.random(n), rng.random(n) * (rng.random(n) < 0.5)
    planted = rng.lognormal(0, 1, n) * (kind < 0.4)
    q = rng.lognormal(0, 1, n) * (kind > 0.6) - M @ planted - cubic * planted**3
    return Equilibrium(
        "rotating_game",
        lambda x: M @ x + cubic * x**3 + q,
        np.zeros(n),
        0.0,
        INF,
        lambda x: sparse.csr_array(M + sparse.diags(3 * cubic * x**2)),
    )


PROBLEMS = {
    make.__name__: make for make in (spatial_prices, trend_filter, cheapest_flow, rotating_game)
}
