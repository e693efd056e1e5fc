"""Monotone problems in which a few numbers dwarf the rest, or whose matrix is ill-conditioned.

Each gives an `Equilibrium` and a function that measures a point's relative error from the truth.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from problems.equilibria import INF, affine, kkt


def _programme(name, c, A, b, lower=0.0, curvature=0.0):
    """With Ax ≥ b. A slight curvature only chooses among the linear programme's solutions."""
    usable, binding = c < 1e6, b > -1e6
    A = sparse.csr_array(A)
    least = linprog(c[usable], -A[binding][:, usable], -b[binding], bounds=(lower, None)).fun
    hessian = curvature * sparse.identity(c.size)
    problem = kkt(name, hessian, c, A, b, lower, INF, np.zeros(b.size, bool))
    return problem, lambda x: abs(c @ x[: c.size] / least - 1)


def transport(rng, plants=20, markets=25):
    sent = sparse.kron(sparse.identity(plants), np.ones((1, markets)))
    received = sparse.kron(np.ones((1, plants)), sparse.identity(markets))
    demand = rng.integers(1, 20, markets)
    supply = 1.2 * rng.multinomial(demand.sum(), np.ones(plants) / plants)
    cost = 1.0 * rng.integers(1, 9, plants * markets)
    return cost, sparse.vstack([-sent, received]), np.r_[-supply, demand]


def forbidden_routes(seed, big=1e12):
    c, A, b = transport(rng := np.random.default_rng(seed))
    return _programme("forbidden_routes", np.where(rng.random(c.size) < 0.4, big, c), A, b)


def endless_supply(seed, big=1e20):
    c, A, b = transport(np.random.default_rng(seed))
    return _programme("endless_supply", c, A, np.r_[-big, b[1:]])


def idle_limits(seed, big=1e20):
    c, A, b = transport(np.random.default_rng(seed))
    rows = sparse.vstack([A, -sparse.identity(c.size)])
    return _programme("idle_limits", c, rows, np.r_[b, np.full(c.size, -big)])


def slightly_curved(seed):
    return _programme("slightly_curved", *transport(np.random.default_rng(seed)), curvature=1e-6)


def minimax_fit(seed, points=300, terms=8):
    """In powers of t, which are nearly dependent."""
    t = np.linspace(0, 1, points)
    powers, y = np.vander(t, terms), np.sqrt(t + np.random.default_rng(seed).uniform(0.005, 0.02))
    rows = np.c_[np.r_[powers, -powers], np.ones(2 * points)]
    return _programme("minimax_fit", np.r_[np.zeros(terms), 1], rows, np.r_[y, -y], -INF)


def beam(seed, n=1500, supports=0):
    """Its condition is about n⁴. Whole numbers make the planted deflection exact."""
    rng, second = np.random.default_rng(seed), sparse.diags([1.0, -2, 1], [-1, 0, 1], (n, n))
    shape = np.round(1e6 * (2 + np.sin(rng.uniform(2, 4) * np.linspace(0, 1, n))))
    touches = np.isin(np.arange(n), rng.choice(n, supports))
    lower = np.where(touches, shape, 0.0)
    problem = affine("beam", second @ second, touches - second @ (second @ shape), lower)
    return problem, lambda x: abs(x / shape - 1).max()


def propped_beam(seed):
    return beam(seed, 600, supports=3)


FAMILIES = {
    make.__name__: make
    for make in (
        forbidden_routes,
        endless_supply,
        idle_limits,
        slightly_curved,
        minimax_fit,
        beam,
        propped_beam,
    )
}
