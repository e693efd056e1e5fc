"""Solutions whose derivatives by their parameters are known in closed form, or do not exist."""

from dataclasses import dataclass, field

import mpmath
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import hompack_py as hp


@dataclass
class Case:
    fun: object
    x: object
    p: object
    truth: object  #: None if there is no derivative
    options: dict = field(default_factory=dict)
    rtol: float = 1e-4  #: what is promised
    atol: object = 0.0  #: for a truth that is 0, or too small to show in the function's values
    can_trace: bool = True


def decades(rng, low, high, size=None):
    return 10.0 ** rng.uniform(low, high, size)


def signed(rng, low, high, size=None):
    return rng.choice([-1.0, 1.0], size) * decades(rng, low, high, size)


def place(rng):
    """A parameter, which is 0 or a round number as often as not."""
    return float(rng.choice([0.0, 1.0, signed(rng, -1, 1), signed(rng, -1, 1)]))


def explicit(rng, h, p, truth, **rest):
    """x = h(p), in random units."""
    x_unit, p_unit = (2.0 ** rng.choice([0, rng.integers(-40, 40)]) for _ in range(2))
    x = float(h(p)) * x_unit
    truth = None if truth is None else truth * x_unit / p_unit
    rest["atol"] = rest.get("atol", 0.0) * x_unit / p_unit
    return Case(lambda x, q: x / x_unit - h(q / p_unit), x, p * p_unit, truth, **rest)


def network(rng, kind=np.float64, returned=np.float64, spread=12):
    """Ax + tanh(x) / 2 − B sin(p) = c in random units, with some of x and p at 0."""
    n, m = rng.integers(1, 6), rng.integers(1, 4)
    a, b = rng.normal(size=(n, n)) / n + 3 * np.eye(n), signed(rng, -0.5, 0.5, (n, m))
    x, p = (rng.uniform(-1, 1, k) * (rng.random(k) < 0.75) for k in (n, m))
    x_unit, p_unit, f_unit = (decades(rng, -spread, spread, k) for k in (n, m, n))
    c = a @ x + np.tanh(x) / 2 - b @ np.sin(p)

    def fun(x, p):
        u, q = x / x_unit, p / p_unit
        if kind is np.float64:
            return (a @ u + np.tanh(u) / 2 - b @ np.sin(q) - c) * f_unit
        u, q = u.astype(kind), q.astype(kind)
        f = a.astype(kind) @ u + np.tanh(u) / 2 - b.astype(kind) @ np.sin(q) - c.astype(kind)
        return f.astype(returned) * f_unit.astype(returned)

    def jac(x, p):
        return f_unit[:, None] * (a + np.diag(0.5 / np.cosh(x / x_unit) ** 2)) / x_unit

    truth = np.linalg.solve(a + np.diag(0.5 / np.cosh(x) ** 2), b * np.cos(p))
    units = x_unit[:, None] / p_unit
    options = {"jac": jac} if rng.random() < 0.5 else {}
    rtol = 1e-4 if kind is np.float64 else 1e-3
    atol = rtol * np.abs(truth).max(axis=0) * units
    return Case(fun, x * x_unit, p * p_unit, truth * units, options, rtol, atol, kind is np.float64)


def inexact_jac(rng):
    case = network(rng)
    while "jac" not in case.options:
        case = network(rng)
    jac, errors = case.options["jac"], decades(rng, -6, -1) * rng.normal(size=(case.x.size,) * 2)
    case.options["jac"], case.can_trace = lambda x, p: jac(x, p) * (1 + errors), False
    return case


def single(rng):
    return network(rng, np.float32, np.float32, 6)


def single_inside(rng):
    return network(rng, np.float32, spread=6)


def half(rng):
    return network(rng, np.float16, rng.choice([np.float16, np.float64]), 0)


def one_rounded_term(rng):
    """Over short steps the other term alone is seen, and is perfectly smooth."""
    p, weight = float(rng.choice([place(rng) / 4, signed(rng, -20, -5)])), signed(rng, -2, 1)
    digits, offset = rng.integers(3, 13), decades(rng, 1, 11)
    term = rng.choice(
        [
            lambda p: float(np.exp(np.float32(p))),
            lambda p: np.round(np.exp(p), digits),
            lambda p: (offset + np.exp(p)) - offset,
            lambda p: np.exp(p) - 1,
        ]
    )
    truth = weight * np.exp(p) + 30 * np.cos(p)
    rest = {"can_trace": False, "rtol": 1e-3}
    return explicit(rng, lambda p: weight * term(p) + 30 * np.sin(p), p, truth, **rest)


def noisy(rng):
    case, level = network(rng, spread=0), decades(rng, -14, -4)
    fun, case.can_trace, case.rtol, case.atol = case.fun, False, 1e-3, 10 * case.atol
    case.fun = lambda x, p: fun(x, p) + level * rng.normal(size=x.size)
    return case


def small_effect(rng):
    p, offset, weight = place(rng) / 4, signed(rng, 0, 6), signed(rng, -9, 0)
    h, slope = [(np.exp, np.exp(p)), (np.sin, np.cos(p)), (np.positive, 1.0)][rng.integers(3)]
    unseen = 1e-14 * abs(offset) * (abs(weight / offset) < 1e-14)
    return explicit(rng, lambda p: offset + weight * h(p), p, weight * slope, atol=unseen)


def faint_effect(rng):
    """A few dozen roundings high, which is easily taken for none."""
    p, offset = rng.choice([0, signed(rng, -3, 0)]), signed(rng, 0, 6)
    weight = offset * signed(rng, -14, -12)
    return explicit(rng, lambda p: offset + weight * np.sin(p), p, weight * np.cos(p))


def diode(rng):
    """A source, a diode and a leak, with p as the series resistance."""
    saturation, leak, p = decades(rng, -15, -7), decades(rng, -7, -2), decades(rng, -4, -1)
    source, v = decades(rng, -1, 1), rng.uniform(0, 0.45)
    x = source - saturation * np.expm1(v / 0.026) - leak * v
    bias, conductance = v - p * x, saturation * np.exp(v / 0.026) / 0.026 + leak

    def fun(x, p):
        v = bias + p * x
        return source - saturation * np.expm1(v / 0.026) - leak * v - x

    return Case(fun, x, p, -conductance * x / (1 + conductance * p))


def sharp_feature(rng):
    """A threshold, a pulse or a knee on a smooth background, high enough to show."""
    p, width = place(rng), decades(rng, -9, -1)
    height = np.sign(rng.normal()) * max(width * decades(rng, -3, 2), 1e-11)
    centre = p + width * rng.choice([0, signed(rng, -1, 2)])
    z = (p - centre) / width
    shape, slope = [
        (np.tanh, 1 - np.tanh(z) ** 2),
        (lambda z: z * np.exp(-z * z), (1 - 2 * z * z) * np.exp(-z * z)),
        (lambda z: np.sqrt(1 + z * z), z / np.sqrt(1 + z * z)),
        (np.arctan, 1 / (1 + z * z)),
    ][rng.integers(4)]

    def h(p):
        return np.sin(p) + 2 * p + height * shape((p - centre) / width)

    return explicit(rng, h, p, np.cos(p) + 2 + height / width * slope)


def periodic(rng):
    """Ripples, whose periods are often the round numbers that a step might be."""
    p = place(rng)
    rate = 2 * np.pi * rng.choice([10.0 ** rng.integers(8), 2.0 ** rng.integers(24)])
    height = decades(rng, -3, 2) / rate
    truth = 1 + height * rate * np.cos(rate * p)
    return explicit(rng, lambda p: p + height * np.sin(rate * p), p, truth)


def table(rng):
    knots = np.linspace(0, 2, int(decades(rng, 0.5, 3.5)))
    values, p = np.exp(knots), rng.uniform(0, 2)
    truth = (np.diff(values) / np.diff(knots))[np.searchsorted(knots, p) - 1]
    return explicit(rng, lambda p: np.interp(p, knots, values), p, truth, can_trace=knots.size < 99)


def _broken(rng, p, at):
    size = signed(rng, -3, 1)
    term, before, after = [
        (lambda p: np.abs(p - at), -1, 1),
        (lambda p: np.maximum(p, at), 0, 1),
        (lambda p: np.where(p > at, 1e-3, 0.0), 0, 0),
        (lambda p: np.where(p >= at, 1 + p, 0.0), 0, 1),
    ][rng.integers(4)]
    truth = None if p == at else np.cos(p) + 20 + size * (before if p < at else after)
    return explicit(rng, lambda p: np.sin(p) + 20 * p + size * term(p), p, truth)


def at_a_break(rng):
    return _broken(rng, p := place(rng), p)


def near_a_break(rng):
    return _broken(rng, p := place(rng), p + signed(rng, -14, -1))


def cusp(rng):
    p, size, power = place(rng), signed(rng, -5, 0), rng.uniform(0.2, 0.9)
    return explicit(rng, lambda q: 1 + q + size * np.sign(q - p) * np.abs(q - p) ** power, p, None)


def kink_in_x(rng):
    at, slope, p = place(rng), rng.uniform(0.05, 0.9), place(rng)
    away = rng.choice([0, signed(rng, -10, -1)])
    x = at + away
    c = x + slope * abs(x - at) - p
    truth = 1 / (1 + slope * np.sign(away)) if away else None
    return Case(lambda x, p: x + slope * np.abs(x - at) - p - c, x, p, truth)


def smooth_join(rng):
    p, a = place(rng), signed(rng, -1, 1)
    h, truth = [
        (lambda q: a * q + np.maximum(q - p, 0) ** 2, a),
        (lambda q: np.where(q < p, a * (q - p), a * np.expm1(q - p)), a),
        (lambda q: np.interp(q - p, [-2, 0, 3], [-2 * a, 0, 3 * a]), a),
        (lambda q: np.logaddexp(a * (q - p), 0), a / 2),
        (lambda q: np.maximum(a * q, a * q), a),
        (lambda q: a * q + (q - p) * np.abs(q - p), a),
    ][rng.integers(6)]
    return explicit(rng, h, p, truth)


def special_case(rng):
    """A limit that is written out at its own point, rightly or not."""
    base, at = rng.uniform(1.5, 9), rng.choice([0.0, 1.0])
    slip = rng.choice([0, 0, signed(rng, -3, 0)])

    def h(p):
        return np.log(base) + slip if p == at else (base ** (p - at) - 1) / (p - at)

    return explicit(rng, h, float(at), None if slip else np.log(base) ** 2 / 2)


def stationary(rng):
    p, offset = place(rng), rng.choice([0, signed(rng, -2, 2)])
    h = rng.choice([np.cos, np.square, lambda z: z**3, lambda z: np.maximum(z, 0.1)])
    return explicit(rng, lambda q: offset + h(q - p), p, 0.0, atol=1e-9)


def edge(rng):
    at, away = place(rng), rng.choice([0, decades(rng, -12, -1)])
    p = at + away
    if rng.random() < 0.5:
        return explicit(rng, lambda p: np.exp(np.sqrt(p - at) ** 2), p, np.exp(p - at))
    return explicit(rng, lambda p: 1 + np.sqrt(p - at), p, 0.5 / np.sqrt(p - at) if away else None)


def fold(rng):
    at, away = place(rng), rng.choice([0, signed(rng, -7, -1)])
    x = at + away
    options = {"jac": lambda x, p: 2 * (x - at)} if rng.random() < 0.5 else {}
    truth = 0.5 / (x - at) if away else None
    return Case(lambda x, p: (x - at) ** 2 - p, x, (x - at) ** 2, truth, options)


def multiple_root(rng):
    """Branches cross here, and x is as far off as a solver leaves it."""
    at, p, slope = rng.uniform(1, 2), place(rng), rng.choice([0, signed(rng, -1, 1)])
    x, power = at + signed(rng, -12, -6), rng.integers(1, 3)
    return Case(lambda x, q: (x - at) * ((x - at) ** power - slope * (q - p)), x, p, None)


def ill_conditioned(rng):
    n = rng.integers(2, 6)
    left, right = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
    values = np.geomspace(1, decades(rng, -13, -3), n)
    a, x, b = left * values @ right.T, rng.uniform(1, 2, n), rng.normal(size=n)
    c = a @ x - b * np.exp(0.5)
    with mpmath.workdps(40):
        exact = mpmath.lu_solve(mpmath.matrix(a.tolist()), mpmath.matrix(b.tolist()))
    truth = np.array(exact.tolist(), float)[:, 0] * np.exp(0.5)
    options = {"jac": lambda x, p: a} if rng.random() < 0.5 else {}
    atol = 1e-4 * np.abs(truth).max()
    return Case(lambda x, p: a @ x - b * np.exp(p) - c, x, 0.5, truth, options, atol=atol)


def bounds(rng):
    n = rng.integers(2, 7)
    a, b = rng.normal(size=(n, n)) / n + 3 * np.eye(n), signed(rng, -1, 0, (n, 2))
    is_held, p = rng.random(n) < 0.5, rng.uniform(-1, 1, 2)
    x, force = decades(rng, -6, 0, n) * ~is_held, decades(rng, -5, 0, n) * is_held
    if is_degenerate := is_held.any() and rng.random() < 0.3:
        force[is_held.argmax()] = 0
    c, truth, free = a @ x + x**3 - b @ p - force, np.zeros((n, 2)), np.flatnonzero(~is_held)
    truth[free] = np.linalg.solve((a + np.diag(3 * x**2))[np.ix_(free, free)], b[free])
    atol, truth = 1e-8 * np.abs(truth).max(), None if is_degenerate else truth
    return Case(lambda x, p: a @ x + x**3 - b @ p - c, x, p, truth, {"lower": 0}, atol=atol)


def complex_unknown(rng):
    z, a, p = complex(*rng.uniform(1, 2, 2)), complex(*rng.normal(size=2)), place(rng)
    c = z**3 + z.conjugate() - a * p
    u = 3 * z * z
    truth = (u.conjugate() * a - a.conjugate()) / (abs(u) ** 2 - 1)
    return Case(lambda z, p: z**3 + np.conj(z) - a * p - c, z, p, truth, can_trace=False)


def grid(rng):
    n, p = rng.integers(20, 300), rng.uniform(0.1, 3)
    a = sparse.csr_array(sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) * n**2)
    x = np.sin(np.linspace(0, rng.integers(1, 4) * np.pi, n)) / 2
    c = a @ x + p * np.exp(x)

    def jac(x, p):
        return a + sparse.diags(p * np.exp(x))

    truth = -spsolve(sparse.csc_matrix(jac(x, p)), np.exp(x))
    options = {"jac": jac} if rng.random() < 0.5 else {"jac_sparsity": a}
    return Case(lambda x, p: a @ x + p * np.exp(x) - c, x, p, truth, options, can_trace=n < 60)


def near_a_bound(rng):
    """x is as inexact as it may be, which can put it on the wrong side of a change of bounds."""
    gap, slip = rng.choice([0, signed(rng, -10, -5)]), signed(rng, -10, -6.5)
    a, p = rng.uniform(0.1, 0.9), rng.uniform(1, 2)

    def fun(x, q):
        return np.array([x[0] + a * x[1] - q, x[1] - x[0] + p - gap])

    free = max(gap + slip, 0) / (1 + a)
    truth = np.array([1, 1]) / (1 + a) if gap > 0 else np.array([1, 0]) if gap else None
    return Case(fun, np.array([p + slip - a * free, free]), p, truth, {"lower": 0}, atol=1e-9)


def force_that_jumps(rng):
    p, side, after = place(rng), rng.choice([-1, 1]), rng.choice([-1.0, 2.0])

    def fun(x, q):
        return [x[0] - q - 20, x[1] + np.where(side * (q - p) > 0, after, 1.0)]

    truth = np.array([1, 0]) if after > 0 else None
    return Case(fun, np.array([p + 20, 0]), p, truth, {"lower": 0})


def trace_species(rng):
    """An equilibrium and a balance, in either order, with both amounts bounded by 0."""
    major, minor, order = rng.uniform(1, 2), decades(rng, -18, -4), rng.permutation(2)

    def fun(x, p):
        return np.array([x[0] * x[1] - major * minor, x[0] + x[1] - p])[order]

    truth = np.array([major, -minor]) / (major - minor)
    return Case(fun, np.array([major, minor]), major + minor, truth, {"lower": 0})


def obstacle(rng):
    """A string that is pressed onto a floor, which is far from 0 beside the gaps next to it."""
    n, floor = rng.integers(20, 200), decades(rng, 0, 5)
    a = sparse.csr_array(sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) * n**2)
    beyond = np.arange(n) - rng.integers(n // 2) - 0.5
    x, free = floor + np.maximum(beyond / n, 0) ** 2, np.flatnonzero(beyond > 0)
    c, truth = a @ x + 1 - (beyond < 0), np.zeros(n)
    truth[free] = -spsolve(sparse.csc_matrix(a[free][:, free]), np.ones(free.size))
    options = {"lower": floor, "jac": lambda x, p: a}
    return Case(lambda x, p: a @ x + p - c, x, 1.0, truth, options, can_trace=n < 60)


def optimum(rng):
    """The optimality conditions of a convex programme in random units, as `solve_mcp` solves them.

    Some have no force against a bound that they reach.
    """
    n = rng.integers(3, 9)
    m = rng.integers(1, n)
    rows, b = rng.normal(size=(m, n)), rng.normal(size=n + m)
    a = np.block([[np.eye(n), -rows.T], [rows, np.zeros((m, m))]])
    is_held = np.append(rng.permutation(n) < rng.integers(n - m + 1), rng.random(m) < 0.3)
    x, force = decades(rng, -3, 0, n + m) * ~is_held, decades(rng, -3, 0, n + m) * is_held
    if is_degenerate := is_held.any() and rng.random() < 0.3:
        force[is_held.argmax()] = 0
    bend, free = np.arange(n + m) < n, np.flatnonzero(~is_held)
    c, unit = a @ x + bend * x**3 - b - force, decades(rng, -2, 2, n + m)

    def fun(y, p):
        return (a @ (y / unit) + bend * (y / unit) ** 3 - b * p - c) / unit

    truth = np.zeros(n + m)
    truth[free] = np.linalg.solve((a + np.diag(3 * bend * x**2))[np.ix_(free, free)], b[free])
    atol, truth = 1e-6 * np.abs(truth).max() * unit, None if is_degenerate else truth * unit
    found = hp.solve_mcp(fun, np.ones(n + m), (1.0,), lower=0)
    return Case(fun, found.x if found.success else x * unit, 1.0, truth, {"lower": 0}, atol=atol)


def mixed_equations(rng):
    """Simple equations, of which a matrix that is ill conditioned takes combinations."""
    n = rng.integers(2, 9)
    left, right = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
    a = left * np.geomspace(1, decades(rng, -8, -5), n) @ right.T
    x, b = rng.uniform(1, 2, n), rng.uniform(1, 2, n)
    c = np.exp(x) - b
    options = {"jac": lambda x, p: a * np.exp(x)} if rng.random() < 0.5 else {}
    return Case(lambda x, p: a @ (np.exp(x) - b * p - c), x, 1.0, b / np.exp(x), options)


def curved_and_ill_conditioned(rng):
    """Here the error in x does alter the derivative, by the square of the condition number."""
    n = rng.integers(2, 5)
    left, right = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
    a = left * np.geomspace(1, decades(rng, -10, -3), n) @ right.T
    root, b, bend = rng.uniform(1, 2, n), rng.normal(size=n), signed(rng, -3, 0, n)
    with mpmath.workdps(40):
        exact = mpmath.lu_solve(mpmath.matrix(a.tolist()), mpmath.matrix(b.tolist()))
    truth = np.array(exact.tolist(), float)[:, 0]

    def fun(x, p):
        return a @ (x - root) + bend * (x - root) ** 2 - b * p

    x = root + np.linalg.solve(a, 1e-16 * rng.normal(size=n))
    return Case(fun, x, 0.0, truth, atol=1e-4 * np.abs(truth).max())


def kink_aside(rng):
    """A valve at its threshold, which p may leave there. Its own equation may be flat beyond."""
    a, at, p = signed(rng, -1, 1), place(rng), place(rng)
    push, leak = [(0, 0), (0, 0), (signed(rng, -2, 0), 0), (0, 1)][rng.integers(4)]
    side = rng.choice([-1, 1])

    def fun(x, q):
        flow = np.maximum(side * (x[1] - at), 0)
        return [x[0] ** 3 - 8 + p - q + a * flow, x[1] - at - side * leak * flow - push * (q - p)]

    truth = None if push or leak else np.array([1 / 12, 0])
    return Case(fun, np.array([2, at]), p, truth, atol=1e-12)


def cancelling(rng):
    """p alters nothing but the rounding."""
    x, p = rng.uniform(0.5, 2), rng.uniform(0.5, 2)
    fun = rng.choice(
        [
            lambda y, p: np.log(y * p) - np.log(x) - np.log(p),
            lambda y, p: y * p / (1 + p) + y / (1 + p) - x,
            lambda y, p: (y * np.sin(p)) ** 2 + (y * np.cos(p)) ** 2 - x * x,
        ]
    )
    return Case(fun, x, p, 0.0, atol=1e-12)


def dust(rng):
    """An epidemic that has died out, with what a solver leaves in place of 0."""
    infection, recovery, death = rng.uniform(0.1, 0.5), rng.uniform(0.6, 1), decades(rng, -2, 0)

    def fun(x, births):
        cases = infection * x[0] * x[1]
        changes = [births - cases, cases - recovery * x[1], recovery * x[1]]
        return np.array(changes) - death * x

    x = np.append(1, signed(rng, -2, 0, 2) * decades(rng, -30, -10))
    return Case(fun, x, death, np.array([1 / death, 0, 0]), atol=1e-9)


def tail(rng):
    """A reactant that is used up as it diffuses, so that it decays towards underflow."""
    n, rate, second = rng.integers(40, 160), decades(rng, 1, 6), rng.choice([0, 1])
    a = sparse.csr_array(sparse.diags([-1.0, 2 + rate, -1.0], [-1, 0, 1], (n, n)))
    source, x = rate * np.eye(n)[0], np.zeros(n)

    def fun(x, p):
        return a @ x + second * x**2 - p * source

    def jac(x, p):
        return sparse.csc_matrix(a + sparse.diags(2.0 * second * x))

    for _ in range(6):
        x = x - spsolve(jac(x, 1.0), fun(x, 1.0))
    truth = spsolve(jac(x, 1.0), source)
    options = [{}, {"jac": jac}, {"jac_sparsity": a}][rng.integers(3)]
    if rng.random() < 0.5:
        x = hp.root(fun, np.full(n, rng.choice([0.0, 1.0])), (1.0,), **options).x
    return Case(fun, x, 1.0, truth, options, atol=1e-12, can_trace=n < 80)


FAMILIES = (
    *(network, inexact_jac, bounds, complex_unknown, grid, ill_conditioned, fold, stationary),
    *(single, single_inside, half, one_rounded_term, noisy),
    *(small_effect, faint_effect, diode, sharp_feature, periodic, table),
    *(at_a_break, near_a_break, cusp, kink_in_x, smooth_join, special_case, edge),
    *(near_a_bound, force_that_jumps, trace_species, obstacle, optimum, multiple_root),
    *(mixed_equations, curved_and_ill_conditioned, kink_aside, cancelling, dust, tail),
)


def case_of(family, seed):
    with np.errstate(all="ignore"):
        return family(np.random.default_rng([seed, *family.__name__.encode()]))


def outcome(case, is_traced=False):
    fun, options = case.fun, case.options
    try:
        if is_traced:
            fun = hp.trace(fun, case.x, (case.p,))
            options = {name: value for name, value in options.items() if name == "lower"}
    except TypeError:
        return "refused"
    try:
        found = hp.sensitivity(fun, case.x, case.p, **options)
    except Exception as error:
        return "refused" if type(error) is ValueError else f"crash: {error!r}"
    if case.truth is None:
        return f"false: {found} where there is no derivative"
    if (np.abs(found - case.truth) <= case.rtol * np.abs(case.truth) + case.atol).all():
        return "right"
    return f"false: {found} for {case.truth}"


def outcomes(seed):
    """Where there is no derivative a refusal is the right answer."""
    for family in FAMILIES:
        case = case_of(family, seed)
        for is_traced in (False, True)[: 1 + case.can_trace]:
            found = outcome(case, is_traced)
            name = family.__name__.replace("_", " ") + ", traced" * is_traced
            yield name, "right" if found == "refused" and case.truth is None else found
