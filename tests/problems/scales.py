"""Seeded problems in which an unknown's own size says nothing of its scale.

It starts as a trace, is 0 by symmetry, decays along a tail, or stays on the edge of the domain.
Each family solves one case and says "right", "refused", or "false" with what went wrong.
"""

from functools import cache

import numpy as np
from scipy import optimize

import hompack_py as hp
from problems.networks import arch


def _judged(success, found, truth, rtol=1e-6, atol=0.0):
    if not success:
        return "refused"
    is_right = np.shape(found) == np.shape(truth) and np.allclose(found, truth, rtol, atol)
    return "right" if is_right else f"false: {found} for {truth}"


def _traces(rng, n):
    return 10 ** rng.uniform(-60, -15, n)


def chain(rng):
    """Each species is made from the square of the last. Gives rates, a start and the state."""
    n = rng.integers(3, 7)
    feed, linear, square = rng.uniform(0.5, 2), rng.uniform(0.5, 2, n), rng.uniform(0, 3, n)
    unit, state, made = 10 ** rng.uniform(-3, 3), np.zeros(n), feed
    for k in range(n):
        state[k] = 2 * made / (linear[k] + np.sqrt(linear[k] ** 2 + 4 * square[k] * made))
        made = state[k] ** 2

    def rates(x):
        u = x / unit
        return np.r_[feed, u[:-1] ** 2] - linear * u - square * u * abs(u)

    first = 1.0 if rng.random() < 0.7 else _traces(rng, 1)
    return rates, unit * np.r_[first, _traces(rng, n - 1)], unit * state


def trace_in_root(rng):
    rates, x0, state = chain(rng)
    result = hp.root(rates, x0, method="local")
    return _judged(result.success, result.x, state)


def trace_in_mcp(rng):
    rates, x0, state = chain(rng)
    result = hp.solve_mcp(lambda x: -rates(x), x0, lower=0, method="local")
    return _judged(result.success, result.x, state)


def trace_in_motion(rng):
    rates, x0, state = chain(rng)
    result = hp.steady_state(rates, x0)
    return _judged(result.success, result.x, state)


def trace_in_branch(rng):
    rates, x0, state = chain(rng)
    branch = hp.continuation(lambda x, p: rates(x) + (p - 1) * np.eye(x.size)[0], x0, (2, 1))
    return _judged(branch.success, branch.success and branch.x[-1], state)


def trace_in_fractions(rng):
    """Amounts from their shares of a total. With nothing there, the shares are not defined."""
    amounts = rng.uniform(0.2, 2, n := rng.integers(2, 5))

    def f(x):
        return np.r_[x[1:] / x.sum() - amounts[1:] / amounts.sum(), x.sum() - amounts.sum()]

    result = hp.root(f, _traces(rng, 1) * rng.uniform(0.5, 2, n), method="local")
    return _judged(result.success, result.x, amounts)


def trace_in_field(rng):
    """A rod with a source, too large for a dense Jacobian, that starts all but cold."""
    shape = np.sin(np.linspace(0, np.pi, rng.integers(1100, 1400)))
    state = rng.uniform(0.5, 2) + shape

    def losses(u):
        return 3 * u - np.r_[0, u[:-1]] - np.r_[u[1:], 0] + np.exp(u)

    source = losses(state)
    x0 = 10 ** rng.uniform(-rng.choice([12, 40]), -8) * shape
    result = hp.root(lambda u: losses(u) - source, x0, max_nfev=shape.size)
    return _judged(result.success, result.x, state)


def tiny_x_scale_in_root(rng):
    """Some unknowns start at 0, and some end there, beside constants that round them away."""
    n = rng.integers(2, 5)
    coupling = np.eye(n) + rng.uniform(-0.3, 0.3, (n, n))
    x0, state = rng.uniform(0.2, 1, (2, n)) * (rng.random((2, n)) < 0.5)
    x0[0] = 1.5

    def f(x):
        return coupling @ (np.exp(x) - np.exp(state))

    result = hp.root(f, x0, x_scale=10 ** rng.uniform(-rng.choice([10, 40]), -5), method="local")
    return _judged(result.success, result.x, state, atol=1e-12)


def decay_in_small_units(rng):
    """There is no root, and the start or `x_scale` shows the units in which F decays."""
    unit, share = _traces(rng, 1)[0], 10 ** rng.uniform(-8, 0.5)
    sign, power = rng.choice([-1, 1]), rng.integers(1, 3)

    def f(x):
        return [x[0] + x[1] - 1, np.exp(-((sign * x[1] / unit) ** power))]

    start, x_scale = ((share * unit, None), (0, [1, share * unit]), (0, unit))[rng.integers(3)]
    result = hp.root(f, [0.5, start], x_scale=x_scale, restarts=16)
    return f"false: {result.x} is no root" if result.success else "right"


def _mirrored(rng):
    """An odd load on a row of hardening springs, whose middle stays at 0 but for rounding."""
    half = rng.integers(1, 5)
    left, unit = rng.uniform(0.5, 2, half), 10 ** rng.uniform(-3, 3)
    state = np.r_[left, 0, -left[::-1]]

    def forces(u):
        return 2.3 * u + u**3 - np.r_[0, u[:-1] + 0.1] - np.r_[u[1:] - 0.1, 0] / 3 * 3

    return lambda x, p=1.0: forces(x / unit) - p * forces(state), unit * state, unit


def symmetry_in_root(rng):
    f, state, unit = _mirrored(rng)
    result = hp.root(f, np.where(state == 0, _traces(rng, 1), 1.3 * state), method="local")
    return _judged(result.success, result.x, state, atol=1e-12 * unit)


@cache
def _arch_folds(bays):
    """With the crown's drop in place of the load, the branch has no folds to go round."""
    f, x0 = arch(bays)
    crown, drops = 2 * bays - 3, np.linspace(0, 0.4, 21)

    def at(drop, w):
        def held(w):
            return np.append(f(w[:-1], w[-1]), w[crown] + drop)

        for _ in range(4):
            jacobian = np.transpose([held(w + 1e-30j * e).imag * 1e30 for e in np.eye(w.size)])
            w = w - np.linalg.solve(jacobian, held(w))
        return w

    states = [np.append(x0, 0.0)]
    for drop in drops[1:]:
        states.append(at(drop, states[-1]))
    rises = np.sign(np.diff([state[-1] for state in states]))

    def extreme(k):
        def depth(drop):
            return -rises[k] * at(drop, states[k + 1])[-1]

        return -rises[k] * optimize.minimize_scalar(depth, bounds=drops[[k, k + 2]]).fun

    return [extreme(k) for k in np.flatnonzero(rises[:-1] != rises[1:])]


def symmetry_in_branch(rng, x_scale=None):
    bays, unit = rng.choice([6, 10, 14]), 10 ** rng.uniform(-3, 3)
    f, x0 = arch(bays)
    scale = x_scale and x_scale * unit
    branch = hp.continuation(lambda x, p: f(x / unit, p), x0, (0, 0.2), x_scale=scale)
    return _judged(branch.success, [fold.p for fold in branch.folds], _arch_folds(bays), 1e-5)


def tiny_x_scale(rng):
    return symmetry_in_branch(rng, 10 ** rng.uniform(-20, -9))


def liquidity_trap(periods=60, shock=-0.03, decay=0.4, floor=-0.005):
    """Output, inflation and a rate with a floor, after a shock. Gives f, bounds and the path."""
    natural = shock * decay ** np.arange(periods)

    def f(x):
        y, p, i = x.reshape(3, -1)
        next_y, next_p = np.append(y[1:], 0), np.append(p[1:], 0)
        return np.r_[y - next_y + i - next_p - natural, p - 0.99 * next_p - 0.1 * y, -4 * p - y]

    path, y, p = np.zeros((3, periods)), 0.0, 0.0
    for t in reversed(range(periods)):
        demand = y + p + natural[t]
        y = min(-4 * 0.99 * p / 1.4, demand - floor)
        p = 0.99 * p + 0.1 * y
        path[:, t] = y, p, demand - y
    return f, np.repeat([-np.inf, -np.inf, floor], periods), path.ravel()


def tail(rng):
    periods = rng.integers(30, 70)
    f, lower, path = liquidity_trap(periods, -rng.uniform(0.01, 0.05), rng.uniform(0.1, 0.6))
    result = hp.solve_mcp(f, 0 * path, lower=lower, max_nfev=10 * path.size)
    rates = np.tile(path[-periods:], 3)  # against which the rest of each period is 0
    return _judged(result.success, result.x / rates, path / rates, atol=1e-9)


def edge_of_domain(rng):
    """A gene that promotes itself stays off. A power of a negative amount is not defined."""
    n, power, gain = rng.integers(1, 4), rng.uniform(1.5, 4), rng.uniform(1, 4)
    unit, sign = 10 ** rng.uniform(-3, 3), rng.choice([-1, 1])

    def f(x, p):
        u, other = sign * x[1:] / unit, x[0]
        rates = gain * np.roll(u, 1) ** power / (1 + u**power) - p * u * other
        return np.r_[p + 3 * u.sum() - other**2, rates]

    branch = hp.continuation(f, np.r_[1, np.zeros(n)], (0.5, 3))
    truth = np.outer(np.sqrt(branch.p), np.eye(n + 1)[0])
    return _judged(branch.success, branch.x, truth, atol=1e-12 * unit)


FAMILIES = (
    trace_in_root,
    trace_in_mcp,
    trace_in_motion,
    trace_in_branch,
    trace_in_fractions,
    trace_in_field,
    tiny_x_scale_in_root,
    decay_in_small_units,
    symmetry_in_root,
    symmetry_in_branch,
    tiny_x_scale,
    tail,
    edge_of_domain,
)


def outcome(family, seed):
    return family(np.random.default_rng([seed, *family.__name__.encode()]))


def outcomes(seed):
    for family in FAMILIES:
        yield family.__name__, outcome(family, seed)
