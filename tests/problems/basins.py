"""Motions dx/dt = f(x) whose end is known by construction, for `steady_state`.

Each family draws a `Motion` in its natural variables, and `disguised` changes their units, signs
and order, and the unit of time. None of the truths comes from an integration.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

import hompack_py as hp


@dataclass
class Motion:
    f: Callable
    x0: np.ndarray
    end: np.ndarray | str  #: the state reached, or the name of the status if there is none
    size: np.ndarray | float = 1.0  #: another state is at least about this far from that one
    is_unstable: bool = False
    lower: np.ndarray | float = -np.inf
    upper: np.ndarray | float = np.inf


def decades(rng, low, high, size=None):
    return 10 ** rng.uniform(low, high, size)


def side(rng):
    return rng.choice([-1.0, 1.0])


def narrow_feature(rng):
    """A long approach at a steady speed, with a dent in it that may or may not stop the motion."""
    centre, depth = rng.uniform(0.1, 0.9), rng.choice([0.7, 1.2, 3, 30])
    width, origin = centre * decades(rng, -2, -1.2), rng.choice([0, 0, -1, 1, 300])

    def speed(z):
        return np.tanh(200 * (1 - z)) - depth * np.exp(-(((z - centre) / width) ** 2))

    end = 1.0 if depth < 1 else brentq(speed, centre - 6 * width, centre)
    return Motion(lambda x: speed(x - origin), np.array([origin]), np.array([origin + end]), width)


def slow_repeller(rng):
    """A start beside a repeller, with a far faster mode and a far slower one."""
    fast, slow, offset = decades(rng, 0, 15), decades(rng, -8, 0), side(rng) * decades(rng, -12, -2)

    def f(x):
        y = x[1] - 3
        return np.array([fast * (2 - x[0]), y * (4 - y * y) * x[0] / 8, slow * (x[1] - x[2])])

    y = 3 + 2 * np.sign(offset)
    return Motion(f, np.array([0, 3 + offset, 1]), np.array([2, y, y]))


def deep_dip(rng):
    """y keeps its sign while it falls through up to 60 decades, and then returns."""
    rate, y0, level = (
        decades(rng, -2.7, -1),
        side(rng) * rng.uniform(0.2, 1),
        rng.choice([0, 0, 0, 2]),
    )

    def f(x):
        y = x[1] - level
        return np.array([rate * (1 - x[0]), x[0] * y - y**3])

    return Motion(f, np.array([-1, level + y0]), np.array([1, level + np.sign(y0)]))


def curved_separatrix(rng):
    """u' = u − u³ and v' = k(1 − v), seen through two shears that bend the line u = 0."""
    k, (a, b) = decades(rng, -0.5, 2), rng.uniform(-1, 1, 2)
    u0 = side(rng) * decades(rng, -12, -1)

    def seen(u, v):
        return np.array([first := u + a * v * v, v + b * np.sin(first)])

    def f(x):
        v = x[1] - b * np.sin(x[0])
        u, dv = x[0] - a * v * v, k * (1 - v)
        return np.array([first := u - u**3 + 2 * a * v * dv, dv + b * np.cos(x[0]) * first])

    return Motion(f, seen(u0, rng.uniform(-1, 2)), seen(np.sign(u0), 1.0))


def flat_state(rng):
    """A double or triple zero at 1, which the start is drawn to or only creeps away from."""
    power, offset = rng.choice([2, 3]), side(rng) * decades(rng, -8, -1)

    def f(x):
        return np.array([(x[0] - 1) ** power * (1 - (x[0] - 1) ** 2), 1 - x[1]])

    end = 2 if offset > 0 else 1 if power == 2 else 0
    return Motion(f, np.array([1 + offset, 0]), np.array([end, 1.0]))


def trace_amounts(rng):
    """A chain, each link of which is fed by the square of the one before."""
    n = rng.integers(1, 5)
    loss, end = rng.uniform(0.5, 3, n), [1.0]
    for k in loss:
        end.append((np.sqrt(1 + 4 * k * end[-1] ** 2) - 1) / (2 * k))

    def f(x):
        return np.append(1, x[:-1]) ** 2 - x - loss * x * x

    x0 = decades(rng, -60, 0, n) * (rng.random(n) < 0.8)
    return Motion(f, x0, np.array(end[1:]), np.array(end[1:]))


def rivals(rng):
    """Of two like species the commoner wins. Equals share, and an absent one stays absent."""
    first, kind = decades(rng, -30, 0), rng.integers(4)
    second = first * [1, 0, 1 + decades(rng, -6, 0), decades(rng, -5, -0.1)][kind]
    end = [[1 / 3, 1 / 3], [1, 0], [0, 1], [1, 0]][kind]

    def f(x):
        return x * (1 - x - 2 * x[::-1])

    return Motion(f, np.array([first, second]), np.array(end), is_unstable=kind == 0)


def conserved_totals(rng):
    """A + B ⇌ C, beside a switch that C's level does not move."""
    (a, b), rate, y0 = rng.uniform(0.5, 3, 2), decades(rng, -6, 9), side(rng) * decades(rng, -9, 0)
    c = (a + b + 1 - np.sqrt((a + b + 1) ** 2 - 4 * a * b)) / 2

    def f(x):
        made = rate * (x[0] * x[1] - x[2])
        return np.array([-made, -made, made, (1 + x[2]) * (x[3] - x[3] ** 3)])

    return Motion(f, np.array([a, b, 0, y0]), np.array([a - c, b - c, c, np.sign(y0)]))


def fast_exchange(rng):
    """Two pools whose sum changes up to 10¹⁵ times more slowly than their difference."""
    rate, total = decades(rng, 3, 15), 3 + side(rng) * decades(rng, -4, 0)

    def f(x):
        flow, excess = rate * (x[0] - x[1]), x[0] + x[1] - 3
        return np.array([excess * (4 - excess**2) / 4 - flow, flow])

    return Motion(f, np.array([total, 0]), np.full(2, 2.5 if total > 3 else 0.5))


def ring(rng):
    """A repelling cycle of radius 1 parts a state of rest from a cycle of radius 2."""
    radius, angle = 1 + side(rng) * decades(rng, -7, -0.5), rng.uniform(0, 7)

    def f(x):
        z = x - [3, 0]
        return (z @ z - 1) * (4 - z @ z) / 4 * z + [-z[1], z[0]]

    x0 = radius * np.array([np.cos(angle), np.sin(angle)]) + [3, 0]
    return Motion(f, x0, np.array([3.0, 0]) if radius < 1 else "OSCILLATING")


def blow_up(rng):
    """Beyond a threshold at 2 it runs away."""
    offset, fast = side(rng) * decades(rng, -11, 0), decades(rng, 0, 8)

    def f(x):
        return np.array([(x[0] - 1) * (x[0] - 2), fast * (1 - x[1])])

    return Motion(f, np.array([2 + offset, 0]), np.ones(2) if offset < 0 else "DIVERGED")


def sudden_jump(rng):
    """A slow drift takes y over a fold, from which it jumps up to 10¹⁵ times as fast."""
    slow, top = decades(rng, -15, -2), rng.uniform(1.1, 2.1)

    def f(x):
        return np.array([slow * (top**3 - 3 * top + 5 - x[0]), x[0] - x[1] ** 3 + 3 * x[1]])

    y = brentq(lambda y: y**3 - 3 * y - (top**3 - 3 * top + 5), 2, 4)
    return Motion(f, np.array([-2.0, -2]), np.array([top**3 - 3 * top + 5, y]))


def bounded(rng):
    """An overshoot to a known peak, under a bound that is a little above it or a little below."""
    damping, clearance = rng.uniform(0.2, 0.7), side(rng) * decades(rng, -3, -1)
    peak = 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2))

    def f(x):
        return np.array([x[1], 1 - x[0] - 2 * damping * x[1]])

    end = np.array([1.0, 0]) if clearance > 0 else "LEFT_DOMAIN"
    return Motion(f, np.zeros(2), end, upper=np.array([peak + clearance, np.inf]))


def quenched(rng):
    """A passing poison leaves a trace of y, which grows again as its square, or else dies out."""
    dose, way = rng.uniform(8, 40), side(rng)

    def f(x):
        return np.array([-x[0], way * x[1] ** 2 * (1 - x[1]) - dose * x[0] * x[1]])

    return Motion(f, np.array([1, rng.uniform(0.1, 0.9)]), np.array([0, max(way, 0)]))


def levelling(rng):
    """Two tanks come to one level in a finite time, at a kink of infinite slope."""
    area, levels = rng.uniform(0.3, 3), rng.uniform(1, 5, 2)

    def f(h):
        flow = np.sign(h[0] - h[1]) * np.sqrt(abs(h[0] - h[1]))
        return np.array([-flow, flow / area])

    return Motion(f, levels, np.full(2, (levels[0] + area * levels[1]) / (1 + area)))


FAMILIES = [
    narrow_feature,
    slow_repeller,
    deep_dip,
    curved_separatrix,
    flat_state,
    trace_amounts,
    rivals,
    conserved_totals,
    ring,
    blow_up,
    sudden_jump,
    bounded,
    fast_exchange,
    quenched,
    levelling,
]


def disguised(motion, rng):
    """The units are powers of 2, so that the start stays exactly on its side of every edge."""
    n, spread = motion.x0.size, rng.choice([0, 30])
    units = rng.choice([-1, 1], n) * 2.0 ** rng.integers(-spread, spread + 1, n)
    if motion.is_unstable:  # only a symmetry that shows can be kept
        units[:] = units[0]
    order, pace = rng.permutation(n), decades(rng, -6, 6)
    back, bounds = np.argsort(order), [units * motion.lower, units * motion.upper]
    return replace(
        motion,
        f=lambda x: (pace * units * motion.f(x[back] / units))[order],
        x0=(units * motion.x0)[order],
        end=motion.end if isinstance(motion.end, str) else (units * motion.end)[order],
        size=np.abs(units * motion.size)[order],
        lower=np.min(bounds, axis=0)[order],
        upper=np.max(bounds, axis=0)[order],
    )


def drawn(family, seed):
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    return disguised(family(rng), rng)


def outcome(motion):
    try:
        result = hp.steady_state(motion.f, motion.x0, lower=motion.lower, upper=motion.upper)
    except Exception as error:
        return f"crash: {error!r}"
    name = result.status.name
    if name in ("UNDECIDED", "MAX_STEPS"):
        return "refused"
    if isinstance(motion.end, str):
        return "right" if name == motion.end else f"false: {name} for {motion.end}"
    if not result.success:
        return f"false: {name} for a state of rest"
    if (np.abs(result.x - motion.end) > 1e-3 * motion.size).any():
        return f"false: {result.x} for {motion.end}"
    if ("is unstable" in result.message) != motion.is_unstable:
        return f"false: {result.message}"
    return "right"


def outcomes(seed):
    for family in FAMILIES:
        yield family.__name__, outcome(drawn(family, seed))
