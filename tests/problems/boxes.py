"""Equations whose roots in a box are all known, with the traps that a complete search must survive.

They are written as users write them: some with `math`, `np.zeros` or `if`. `simple` counts the
roots at which F is smooth and regular, all of which can be proved. `others` lists the isolated
roots that cannot be, and `doubtful` says whether any part of the box may be left undecided: near
those roots, a pole or a jump, or along a curve of roots.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf


@dataclass
class Box:
    name: str
    f: Callable
    lower: list
    upper: list
    simple: int
    others: tuple = ()
    doubtful: bool = False


def lagrange(z):
    """The five Lagrange points of two bodies with masses 0.7 and 0.3. Each body is a pole."""
    x, y = z
    near, far = 0.7 / ((x + 0.3) ** 2 + y**2) ** 1.5, 0.3 / ((x - 0.7) ** 2 + y**2) ** 1.5
    return [x - near * (x + 0.3) - far * (x - 0.7), y - near * y - far * y]


def fin(x):
    """The modes of a cooled slab, x tan x = 2: one root beside each pole."""
    return x[0] * math.tan(x[0]) - 2


def arm(q):
    """A planar arm of two links reaches a point with its elbow up or down."""
    f = np.zeros(2)
    f[0] = math.cos(q[0]) + 0.7 * math.cos(q[0] + q[1]) - 1.2
    f[1] = math.sin(q[0]) + 0.7 * math.sin(q[0] + q[1]) - 0.5
    return f


def tariff(x):
    """It jumps across 0 at x = 1, and has a root at 3."""
    if x[0] < 1:
        return x[0] - 2
    return 3 - x[0]


PROBLEMS = [
    Box("lagrange", lagrange, [-10, -10], [11, 11], 5, doubtful=True),
    Box("fin", fin, [0], [100], 32, doubtful=True),
    Box("arm", arm, [-math.pi] * 2, [math.pi] * 2, 2),
    Box("tariff", tariff, [-5], [5], 1, doubtful=True),
    # From NLsolve.jl's README. y³ = 7 − 18 / (x + 3), and y exp(x) − 1 is a multiple of π.
    Box(
        "ripples",
        lambda x: [(x[0] + 3) * (x[1] ** 3 - 7) + 18, np.sin(x[1] * np.exp(x[0]) - 1)],
        [-5, -5],
        [5, 5],
        80,
    ),
    Box("on_the_edges", lambda x: [x[0] * (x[0] - 2), x[1] * (x[1] - 1)], [0, 0], [2, 1], 4),
    Box("on_the_first_cut", lambda x: np.sin(x), [-4, -4], [4, 4], 9),
    Box("close_pair", lambda x: (x - 1) ** 2 - 1e-12, [-1e3], [1e3], 2),
    Box("near_miss", lambda x: (x - 1) ** 2 + 1e-12, [-1e3], [1e3], 0),
    Box("narrow_dip", lambda x: 1 - 2 * np.exp(-(((x - 123.456) / 1e-6) ** 2)), [-1e3], [1e3], 2),
    Box("fade", lambda x: [np.exp(-x[0]) + x[1] ** 2, x[1] - x[0] * x[1]], [0, -1], [500, 1], 0),
    Box("outside_the_domain", lambda x: np.sqrt(x) + np.log(x) - 1, [-5], [5], 1),
    Box("quantile", lambda x: erf(x) - 0.999, [-10], [10], 1),
    Box(
        "whole_plane",
        lambda x: [x[0] ** 2 + x[1] ** 2 - 4, np.exp(x[0]) - x[1]],
        [-np.inf] * 2,
        [np.inf] * 2,
        2,
    ),
    Box(
        "double_root",
        lambda x: [(x[0] - 1) ** 2 * (x[0] + 2), x[1] - x[0]],
        [-5, -5],
        [5, 5],
        1,
        ([1, 1],),
        True,
    ),
    Box("line", lambda x: [x[0] + x[1], 2 * x[0] + 2 * x[1]], [-1, -1], [1, 1], 0, doubtful=True),
]
