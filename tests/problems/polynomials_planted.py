"""Seeded polynomial systems whose roots are known by construction, and a judge of the answers.

The truth is that of the floats in the function, taken as exact. A system is built in unknowns y,
where its roots can be written down, and is then posed in x, with y = A x computed by the function.
What is multiplied out has one unknown, and is solved anew from its rounded coefficients.
Only where rounding is meant to bring in roots from infinity is the truth that of the ideal system.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import mpmath
import numpy as np
import sympy
from scipy.linalg import hilbert
from scipy.optimize import linear_sum_assignment

import hompack_py as hp

mp = mpmath.mp.clone()
mp.dps = 120
TOLERANCE = 1e-6  # of a root's length, or of 1 for a root at 0


@dataclass
class Planted:
    fun: Callable
    n: int
    roots: list  #: pairs of an isolated root and its multiplicity
    has_curve: bool = False
    is_ideal: bool = False  #: whether the roots are those but for the rounding of the coefficients
    args: tuple = ()


def changed(case, matrix):
    """The same system in x, where y = matrix @ x."""
    inverse = mp.matrix(matrix.tolist()) ** -1
    roots = [(list(inverse * mp.matrix(y)), order) for y, order in case.roots]
    inner = case.fun  # tracing copies what a function closes over, and mpmath's numbers are dear
    return replace(case, fun=lambda x: inner(matrix @ x), roots=roots)


def disguised(rng, case):
    """Perhaps in other unknowns, in other units, and with the equations mixed."""
    forms, mixing = np.eye(case.n) + 0.4 * rng.normal(size=(2, case.n, case.n))
    if rng.random() < 0.6:
        case = changed(case, forms)
    if rng.random() < 0.3:
        case = changed(case, np.diag(10 ** rng.uniform(-6, 6, case.n)))
    if rng.random() < 0.3:
        inner = case.fun
        return replace(case, fun=lambda x: mixing @ np.array(inner(x)))
    return case


def with_roots(t, levels, orders=None):
    orders = [1] * len(levels) if orders is None else orders
    return prod((t - level) ** int(order) for level, order in zip(levels, orders, strict=True))


def grid(levels, orders=None):
    """Each unknown has its own equation."""
    orders = orders or [[1] * len(each) for each in levels]
    roots = zip(product(*levels), map(prod, product(*orders)), strict=True)
    return Planted(
        lambda y: [with_roots(*each) for each in zip(y, levels, orders, strict=True)],
        len(levels),
        [([mp.mpmathify(entry) for entry in y], order) for y, order in roots],
    )


def tower(first, powers):
    """After a system in one unknown, each further unknown is a power of the one before it."""
    inner = first.fun

    def fun(y):
        return [*inner(y[:1]), *(y[k + 1] - y[k] ** p for k, p in enumerate(powers))]

    exponents = np.cumprod([1, *powers]).tolist()
    roots = [([y[0] ** p for p in exponents], order) for y, order in first.roots]
    return Planted(fun, len(exponents), roots)


def multiplied_out(levels, orders):
    coefficients = np.poly(np.repeat(levels, orders)).real.tolist()
    exact = sympy.Poly(map(sympy.Rational, coefficients), sympy.Symbol("t"))
    roots = [
        ([root], order)
        for factor, order in exact.sqf_list()[1]
        for root in mp.polyroots([mp.mpf(c.p) / c.q for c in factor.all_coeffs()], 2000, True, 400)
    ]
    return Planted(
        lambda y: [sum(c * y[0] ** k for k, c in enumerate(coefficients[::-1]))], 1, roots
    )


def some(rng, most, decades=0):
    size = rng.integers(1, most + 1)
    return (rng.normal(size=size) * 10 ** rng.uniform(-decades, decades, size)).tolist()


def some_powers(rng, least=0):
    return rng.integers(1, 4, rng.integers(least, 3)).tolist()


def products(rng):
    return disguised(rng, grid([some(rng, 3) for _ in range(rng.integers(1, 4))]))


def triangular(rng):
    return disguised(rng, tower(grid([some(rng, 3)]), some_powers(rng, 1)))


def many_decades(rng):
    return disguised(rng, grid([some(rng, 3, 8) for _ in range(rng.integers(1, 3))]))


def huge_and_tiny(rng):
    far = float(rng.choice([-1, 1]) * 10 ** rng.uniform(-14, 14))
    return disguised(rng, tower(grid([[*some(rng, 2), far]]), some_powers(rng)))


def high_degree(rng):
    degree, level, far = int(rng.integers(20, 120)), 10 ** rng.uniform(-30, 30), some(rng, 1, 6)
    circle = [mp.root(level, degree) * turn for turn in mp.unitroots(degree)]
    roots = [([root], 1) for root in (*circle, mp.mpf(far[0]))]
    return Planted(lambda y: [(y[0] ** degree - level) * (y[0] - far[0])], 1, roots)


def ill_conditioned(rng):
    n = int(rng.integers(2, 9))
    left, right = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
    graded = left * np.logspace(0, -rng.uniform(4, 17), n) @ right
    levels = [some(rng, 2 if k < 2 else 1) for k in range(n)]
    return changed(grid(levels), hilbert(n) if rng.random() < 0.3 else graded)


def clusters(rng):
    centre = rng.normal() * 10 ** rng.uniform(0, 4)
    levels = [*centre * (1 + 10 ** rng.uniform(-12, -2) * np.arange(rng.integers(2, 5))), 0.5]
    first = grid([levels]) if rng.random() < 0.5 else multiplied_out(levels, 1)
    return disguised(rng, tower(first, [1] * rng.integers(2)))


def nearly_multiple(rng):
    order, centre, gap = int(rng.integers(2, 5)), rng.normal(), 10 ** rng.uniform(-45, -5)
    roots = [([centre + mp.root(gap, order) * turn], 1) for turn in mp.unitroots(order)]
    first = Planted(lambda y: [(y[0] - centre) ** order - gap], 1, roots)
    return disguised(rng, tower(first, [2] * rng.integers(2)))


def multiple_factored(rng):
    levels = [some(rng, 2) for _ in range(rng.integers(1, 3))]
    return disguised(rng, grid(levels, [rng.integers(1, 4, len(a)).tolist() for a in levels]))


def multiple_expanded(rng):
    """Tenths are rounded, which splits the roots. Quarters are not."""
    levels = rng.choice(np.arange(-12, 13), rng.integers(1, 4), replace=False)
    is_exact = rng.random() < 0.7
    orders = rng.integers(1, 7 if is_exact else 3, levels.size)
    first = multiplied_out(levels / (4 if is_exact else 10), orders)
    return disguised(rng, tower(first, [1] * rng.integers(2)))


def tangencies(rng):
    order, at, slope = int(rng.integers(2, 20)), *rng.normal(size=2).tolist()

    def fun(y):
        return [y[1] - slope * y[0] - (y[0] - at) ** order, y[1] - slope * y[0]]

    return disguised(rng, Planted(fun, 2, [([mp.mpf(at), mp.mpf(at) * slope], order)]))


def curves(rng):
    """Another system times a line or a parabola, which may be double."""
    kind = rng.integers(4)
    if kind == 0:
        points = tangencies(rng)
    else:
        levels = [some(rng, 2, 4 * (kind == 1)) for _ in range(2)]
        points = grid(levels, [[1 + (kind == 2)] * len(levels[0]), [1] * len(levels[1])])
    a, b, bend, order = *rng.normal(size=2).tolist(), int(rng.integers(1, 3)), 1 + (kind == 3)
    inner = points.fun

    def fun(y):
        return [(y[1] - a * y[0] ** bend - b) ** int(order) * row for row in inner(y)]

    return disguised(rng, Planted(fun, 2, points.roots, has_curve=True))


def nearly_curves(rng):
    """Two lines that are a hair apart, each times another line."""
    a, b, c, gap = *rng.normal(size=3).tolist(), 10 ** rng.uniform(-25, -3)

    def fun(y):
        return [(y[1] - a * y[0]) * (y[0] - b), (y[1] - a * y[0] - gap) * (y[0] - c)]

    roots = [([mp.mpf(b), mp.mpf(a) * b + gap], 1), ([mp.mpf(c), mp.mpf(a) * c], 1)]
    return disguised(rng, Planted(fun, 2, roots))


def deficient(rng):
    """A chain of hyperbolas, most of whose paths go to infinity."""
    levels, links = some(rng, 3, rng.choice([0, 6])), some(rng, 3)

    def fun(y):
        return [with_roots(y[0], levels), *(y[k] * y[k + 1] - c for k, c in enumerate(links))]

    roots = [([mp.mpf(level)], 1) for level in levels]
    for (y, _), link in product(roots, links):
        y.append(link / y[-1])
    return disguised(rng, Planted(fun, 1 + len(links), roots))


def no_roots(rng):
    """Two level curves of one function."""
    level, gap, power = rng.normal(), 10 ** rng.uniform(-20, 1), int(rng.integers(1, 4))

    def fun(y):
        return [y[0] ** power * y[1] - level, y[0] ** power * y[1] - level - gap]

    return disguised(rng, Planted(fun, 2, []))


def iterated_maps(rng):
    """The points that z² + c takes to a target in some steps."""
    steps, c, target = int(rng.integers(2, 7)), rng.uniform(-2, 1), rng.normal()

    def fun(y):
        z = y[0]
        for _ in range(steps):
            z = z * z + c
        return [z - target]

    points = [mp.mpf(target)]
    for _ in range(steps):
        points = [sign * mp.sqrt(z - c) for z in points for sign in (1, -1)]
    return Planted(fun, 1, [([z], 1) for z in points])


def complex_coefficients(rng):
    """Some roots are real, and some are nearly so."""
    levels = [
        [complex(a, rng.choice([0, 1e-9, 1, 1]) * rng.normal()) for a in some(rng, 3)]
        for _ in range(rng.integers(1, 3))
    ]
    return disguised(rng, grid(levels, [rng.choice([1, 1, 2], len(a)).tolist() for a in levels]))


def beside_a_curve(rng):
    """A double root that a line misses by little."""
    a, b, at, gap = *rng.normal(size=3).tolist(), 10 ** rng.uniform(-8, -2)
    points = grid([[at], [a * at + b + gap]], [[2], [1]])
    inner = points.fun

    def fun(y):
        return [(y[1] - a * y[0] - b) * row for row in inner(y)]

    return Planted(fun, 2, points.roots, has_curve=True)


def turned_spheres(rng):
    """Each is written in its own frame, whose rounded axes are not quite orthonormal."""
    n = int(rng.integers(2, 4))
    frames = np.linalg.qr(rng.normal(size=(n, n, n)))[0]
    centres, root = rng.normal(size=(n, n)), rng.normal(size=n)
    normal = np.linalg.svd(centres[1:] - centres[0])[2][-1]
    roots = root, root - 2 * normal * (normal @ (root - centres[0]))

    def fun(x):
        return [
            np.sum((frame @ (x - centre)) ** 2) - np.sum((root - centre) ** 2)
            for frame, centre in zip(frames, centres, strict=True)
        ]

    return Planted(fun, n, [(list(map(mp.mpf, y)), 1) for y in roots], is_ideal=True)


def nearly_circles(rng):
    """An ellipse that is off a circle by more than rounding, so that its huge roots are meant."""
    a, b, stretch = *rng.normal(size=2).tolist(), 1 + 10 ** rng.uniform(-12.5, -4)
    first = mp.polyroots([1 - mp.mpf(stretch), a, mp.mpf(stretch) - b], 500, True, 400)
    roots = [([y, sign * mp.sqrt(1 - y**2)], 1) for y in first for sign in (1, -1)]

    def fun(y):
        return [y[0] ** 2 + y[1] ** 2 - 1, y[0] ** 2 + stretch * y[1] ** 2 + a * y[0] - b]

    return disguised(rng, Planted(fun, 2, roots))


def stochastic_matrices(rng):
    """The other eigenvectors sum to 0 but for rounding, so they cannot be scaled to sum to 1."""
    n = int(rng.integers(2, 5))
    moves = rng.dirichlet(np.ones(n), n)
    shares = np.linalg.solve((np.eye(n) - moves + 1).T, np.ones(n))

    def fun(x):
        return [*(x[:n] @ moves - x[n] * x[:n]), x[:n].sum() - 1]

    return Planted(fun, n + 1, [([*map(mp.mpf, shares), mp.one], 1)], is_ideal=True)


def traced_with_args(rng):
    """The arguments choose a branch, and a coefficient is a function of one."""
    matrix, levels = np.eye(2) + 0.3 * rng.normal(size=(2, 2)), some(rng, 3)
    p, q = rng.normal(size=2).tolist()

    def fun(x, p, q):
        y = np.linalg.solve(matrix, x)
        return [with_roots(y[0], levels), y[1] ** 2 - np.exp(q) if p > 0 else y[1] - 1 / p]

    second = [mp.exp(q / 2), -mp.exp(q / 2)] if p > 0 else [1 / mp.mpf(p)]
    roots = [(list(mp.matrix(matrix) * mp.matrix(y)), 1) for y in product(levels, second)]
    return Planted(hp.trace(fun, np.ones(2), (1.0, 1.0)), 2, roots, args=(p, q))


FAMILIES = [
    products,
    triangular,
    many_decades,
    huge_and_tiny,
    high_degree,
    ill_conditioned,
    clusters,
    nearly_multiple,
    multiple_factored,
    multiple_expanded,
    tangencies,
    curves,
    nearly_curves,
    deficient,
    no_roots,
    iterated_maps,
    complex_coefficients,
    beside_a_curve,
    turned_spheres,
    nearly_circles,
    stochastic_matrices,
    traced_with_args,
]


def judged(case, found):
    """Every point must be a root of its own, with or without success."""
    if "not isolated" in found.message and not case.has_curve:
        return "false: a curve"
    if case.is_ideal:
        kept = np.abs(found.x).max(axis=1) < 1 / TOLERANCE
        parts = {name: getattr(found, name)[kept] for name in ("x", "multiplicity", "proved")}
        found = replace(found, **parts)
    if len(found.x) > len(case.roots):
        return f"false: {len(found.x)} roots for {len(case.roots)}"
    truth = np.array([list(map(complex, y)) for y, _ in case.roots]).reshape(-1, case.n)
    sizes = np.abs(truth).max(axis=1)
    gaps = np.abs(found.x[:, None] - truth).max(axis=2) / np.where(sizes > 0, sizes, 1)
    for k, j in zip(*linear_sum_assignment(np.sqrt(gaps)), strict=True):
        is_real = np.abs(truth[j].imag).max() <= 1e-80 * sizes[j]
        if not gaps[k, j] <= TOLERANCE:
            return f"false: a root is off by {gaps[k, j]:.1e}"
        if found.multiplicity[k] != case.roots[j][1]:
            return f"false: multiplicity {found.multiplicity[k]} for {case.roots[j][1]}"
        if found.proved[k] and case.roots[j][1] > 1:
            return "false: a multiple root is proved simple"
        if is_real != (found.real == found.x[k]).all(axis=1).any():
            return f"false: a root is called {'complex' if is_real else 'real'}"
    is_whole = len(found.x) == len(case.roots)
    if "Completeness is proved" in found.message and not (
        is_whole and found.proved.all() and found.success
    ):
        return "false: completeness is proved"
    if not found.success:
        return "refused"
    if case.has_curve and "not isolated" not in found.message:
        return "false: no curve"
    return "right" if is_whole else f"false: {len(found.x)} roots for {len(case.roots)}"


def case_of(family, seed):
    return family(np.random.default_rng([seed, FAMILIES.index(family)]))


def outcome(case):
    try:
        found = hp.polynomial_roots(case.fun, case.n, case.args)
    except Exception as error:
        return f"crash: {type(error).__name__}: {error}"
    return judged(case, found)


def outcomes(seed):
    for family in FAMILIES:
        yield family.__name__.replace("_", " "), outcome(case_of(family, seed))
