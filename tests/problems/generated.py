"""Seeded families of complementarity problems, and sparse problems of any size."""

import numpy as np
from scipy import sparse


def laplacian(m):
    """The five-point stencil on an m × m grid, without the factor 1/h²."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(m, m))
    return sparse.csr_array(sparse.kronsum(line, line))


def obstacle(m):
    """M, q, lower and upper of MCPLIB's membrane between two obstacles, on an m × m grid."""
    t = np.arange(1, m + 1) / (m + 1)
    s = np.outer(np.sin(9.2 * t), np.sin(9.3 * t)).ravel()
    return laplacian(m), np.full(m * m, -1 / (m + 1) ** 2), s**3, s**2 + 0.2


def obstacle_lcp(m):
    """M and q for the membrane's height above the lower obstacle, with the upper one removed."""
    matrix, load, lower, _ = obstacle(m)
    return matrix, load + matrix @ lower


def bratu(m, strength=6.0):
    """F and its Jacobian for −Δu = strength·exp(u) on an m × m grid. It folds near 6.81."""
    matrix, weight = laplacian(m), strength / (m + 1) ** 2
    return (
        lambda u: matrix @ u - weight * np.exp(u),
        lambda u: matrix - sparse.diags(weight * np.exp(u)),
    )


def monotone_lcp(seed, n, rank):
    """M of this rank, and a q with a solution of which about a third is degenerate."""
    rng = np.random.default_rng(seed)
    factor = rng.standard_normal((n, rank))
    skew = rng.standard_normal((rank, rank)) * (seed % 2)
    matrix = factor @ (np.eye(rank) + skew - skew.T) @ factor.T
    kind = rng.integers(3, size=n)
    x, y = rng.uniform(0.1, 3, (2, n)) * [kind == 0, kind == 1]
    return matrix, y - matrix @ x


def scaled_lp(seed, rows, columns, spread):
    """c, G and h of min cᵀx, Gx ≥ h, x ≥ 0, with rows and columns scaled by up to 10^±spread."""
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((rows, columns)) * (rng.random((rows, columns)) < 0.7)
    x, reduced_cost = rng.uniform(0, 2, (2, columns))
    price, slack = rng.uniform(0, 2, (2, rows))
    by_row, by_column = (10 ** rng.uniform(-spread, spread, size) for size in (rows, columns))
    cost = by_column * (matrix.T @ price + reduced_cost)
    return cost, by_row[:, None] * matrix * by_column, by_row * (matrix @ x - slack)


def optimality_system(cost, matrix, floor):
    """M and q of the LCP whose solutions are the primal and dual solutions of `scaled_lp`."""
    rows, columns = matrix.shape
    blocks = [[np.zeros((columns, columns)), -matrix.T], [matrix, np.zeros((rows, rows))]]
    return np.block(blocks), np.concatenate([cost, -floor])


def monotone_ncp(seed, n):
    """f and its Jacobian: a monotone linear part with increasing nonlinear terms."""
    rng = np.random.default_rng(seed)
    factor, skew = rng.standard_normal((2, n, n)) / np.sqrt(n)
    matrix = factor @ factor.T + skew - skew.T
    cubic, bounded, q = rng.uniform(0, 1, n), rng.uniform(0, 4, n), 5 * rng.standard_normal(n)
    return (
        lambda x: matrix @ x + cubic * x**3 + bounded * np.arctan(x) + q,
        lambda x: matrix + np.diag(3 * cubic * x**2 + bounded / (1 + x**2)),
    )


def production_economy(seed, goods, activities):
    """f of a Walrasian equilibrium in (activity levels, prices), with three CES consumers.

    There is no numeraire, so the solutions are a ray, and f is undefined at a price of 0.
    """
    rng = np.random.default_rng(seed)
    shares, owned = rng.uniform(0.1, 1, (3, goods)), rng.uniform(0.1, 5, (3, goods))
    elasticity = rng.uniform(0.2, 3, (3, 1))
    net_output = -rng.uniform(0, 1, (goods, activities))
    made = rng.integers(1, goods, size=activities)
    net_output[made, np.arange(activities)] = rng.uniform(0.5, goods, activities)

    def f(z):
        levels, prices = z[:activities], z[activities:]
        weights = shares * prices**-elasticity
        demand = (owned @ prices / (weights @ prices)) @ weights
        excess_supply = owned.sum(axis=0) + net_output @ levels - demand
        return np.concatenate([-prices @ net_output, excess_supply])

    return f


def bimatrix_game(seed, rows, columns):
    """M and q of the LCP for a Nash equilibrium of two players with random costs."""
    costs = np.random.default_rng(seed).uniform(1, 10, (2, rows, columns))
    blocks = [[np.zeros((rows, rows)), costs[0]], [costs[1].T, np.zeros((columns, columns))]]
    return np.block(blocks), -np.ones(rows + columns)
