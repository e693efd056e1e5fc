"""Large sparse complementarity problems with a planted solution, most of them degenerate.

`FAMILIES[name](n, seed)` gives an `Equilibrium` with about n unknowns.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from problems.equilibria import INF, Equilibrium, affine, incidence


def banded(rng, m, n, each=3, width=15):
    """Random entries, so many in each column, near the diagonal of an m × n matrix."""
    columns = np.repeat(np.arange(n), each)
    rows = (columns * m // n + rng.integers(-width, width + 1, columns.size)) % m
    return sparse.csr_array((rng.normal(size=columns.size), (rows, columns)), (m, n))


def bounds(rng, n, shares):
    """With these shares of the unknowns free, above 0, below 0 and boxed."""
    kinds = np.array([(-INF, INF), (0, INF), (-INF, 0), (-1, 2)])
    return kinds[rng.choice(4, n, p=shares)].T


def plant(name, rng, matrix, lower, upper, degenerate=0.3):
    """Half of the bounded unknowns are on a bound, and this share of those have no force."""
    n = lower.size
    inside = np.where(upper == 0, -1, 1) * rng.uniform(0.05, 1.5, n)
    bound = np.where((rng.random(n) < 0.5) & (upper < INF) | (lower == -INF), upper, lower)
    x = np.where(np.isfinite(bound) & (rng.random(n) < 0.5), bound, inside)
    force = (1.0 * (x == lower) - (x == upper)) * rng.random(n) * (rng.random(n) > degenerate)
    return affine(name, matrix, force - matrix @ x, lower, upper)


def programme(name, rng, hessian, rows, shares=(0.15, 0.5, 0.05, 0.3)):
    """Its optimality conditions. Four rows in ten are equalities."""
    primal, dual = bounds(rng, rows.shape[1], shares), bounds(rng, rows.shape[0], (0.4, 0.6, 0, 0))
    matrix = sparse.bmat([[hessian, -rows.T], [rows, None]], "csr")
    return plant(name, rng, matrix, *np.c_[primal, dual])


def boxed_lp(n, seed=0):
    rng, k = np.random.default_rng(seed), 2 * n // 3
    return programme("boxed_lp", rng, sparse.csr_array((k, k)), banded(rng, n - k, k))


def singular_qp(n, seed=0):
    """The Hessian has a third of full rank, and some constraints are written twice."""
    rng, k = np.random.default_rng(seed), 2 * n // 3
    root, rows = banded(rng, k // 3, k, 1), banded(rng, 9 * (n - k) // 10, k)
    return programme("singular_qp", rng, root.T @ root, sparse.vstack([rows, rows[::9]]))


def portfolio(n, seed=0):
    """A convex programme with five dense rows."""
    rng, k = np.random.default_rng(seed), 2 * n // 3
    rows = sparse.vstack([banded(rng, n - k, k), sparse.csr_array(rng.random((5, k)))])
    return programme("portfolio", rng, sparse.diags(rng.random(k) * (rng.random(k) < 0.5)), rows)


def shipping(n, seed=0):
    """The cheapest flow on a grid, with whole costs that tie, and one redundant balance."""
    rng, m = np.random.default_rng(seed), round((n / 5) ** 0.5)
    node = np.arange(m * m).reshape(m, m)
    one, other = np.r_[node[1:].flat, node[:, 1:].flat], np.r_[node[:-1].flat, node[:, :-1].flat]
    links = incidence(np.r_[one, other], np.r_[other, one], m * m)
    most = rng.integers(1, 6, links.shape[1]) * 100.0
    supply = links @ (most * (rng.random(most.size) < 0.3))
    lower, upper = np.r_[0 * most, np.full(m * m, -INF)], np.r_[most, np.full(m * m, INF)]
    matrix = sparse.bmat([[None, -links.T], [links, None]])
    return affine("shipping", matrix, np.r_[rng.integers(1, 5, most.size), -supply], lower, upper)


def monotone(n, seed=0):
    """A singular symmetric part and a skew one, which no weights make symmetric."""
    rng = np.random.default_rng(seed)
    root, skew = banded(rng, n // 3, n, 1), banded(rng, n, n, 1)
    return plant(
        "monotone", rng, root.T @ root + skew - skew.T, *bounds(rng, n, (0.1, 0.6, 0, 0.3))
    )


def p_matrix(n, seed=0):
    """Its diagonal only just dominates each row, and it is not monotone."""
    rng = np.random.default_rng(seed)
    rest = banded(rng, n, n) @ sparse.diags(10 ** rng.uniform(-1, 1, n))
    rest = rest - sparse.diags(rest.diagonal())
    matrix = rest + sparse.diags(1.01 * abs(rest).sum(axis=1) + 0.01)
    return plant("p_matrix", rng, matrix, *bounds(rng, n, (0.1, 0.6, 0, 0.3)))


def convex(n, seed=0):
    """`singular_qp` with a cubic term in the gradient, for every other primal unknown."""
    base = singular_qp(n, seed)
    is_curved = (np.arange(base.x0.size) < 2 * n // 3) & (np.arange(base.x0.size) % 2 == 0)
    return replace(
        base,
        name="convex",
        f=lambda x: base.f(x) + is_curved * (x + x**3),
        jac=lambda x: sparse.csr_array(base.jac(x) + sparse.diags(is_curved * (1 + 3 * x**2))),
        linear=False,
    )


def in_units(problem, seed=0, decades=2):
    """With units of their own for each unknown and row, and a random sign for each free row."""
    rng = np.random.default_rng(seed)
    unit, weight = 10 ** rng.uniform(-decades, decades, (2, problem.x0.size))
    is_free = np.isinf(problem.lower) & np.isinf(problem.upper)
    weight *= np.where(is_free, rng.choice([-1, 1], unit.size), 1)
    rows, columns = sparse.diags(weight), sparse.diags(1 / unit)
    return Equilibrium(
        f"{problem.name} in units",
        lambda x: weight * problem.f(x / unit),
        unit * problem.x0,
        unit * problem.lower,
        unit * problem.upper,
        lambda x: sparse.csr_array(rows @ problem.jac(x / unit) @ columns),
        problem.linear,
    )


FAMILIES = {
    make.__name__: make
    for make in (boxed_lp, singular_qp, portfolio, shipping, monotone, p_matrix, convex)
}
