"""Seeded problems whose truth is known by construction, each in randomly chosen units.

`equations(seed)` and `complementarity(seed)` give one case of every family. A success at a point
that is not `case.is_answer` is a false one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass
class Case:
    family: str
    f: Callable
    x0: np.ndarray
    is_answer: Callable
    solvable: bool = True
    root: np.ndarray | None = None  # where there is just one
    lower: np.ndarray | None = None
    M: np.ndarray | None = None  # f(x) = Mx + q, where it is linear
    q: np.ndarray | None = None


def _rotation(rng, n):
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


def _close(root, tol=1e-6):
    def is_close(u):
        return bool((abs(u - root) <= tol * np.where(root == 0, 1, abs(root))).all())

    is_close.root = root
    return is_close


def _away_from_zero(rng, n):
    return rng.uniform(0.5, 2, n) * rng.choice([-1, 1], n)


# Each family gives F, a start, and the test of a root, which is None if there is no root.
def monotone(rng, n):
    root, B = _away_from_zero(rng, n), rng.normal(size=(n, n))
    A = B @ B.T / n + 0.1 * np.eye(n) + (B - B.T) / 2
    return lambda u: A @ (u - root) + (u - root) ** 3, 5 * _away_from_zero(rng, n), _close(root)


def saturating(rng, n):
    root, Q = _away_from_zero(rng, n), _rotation(rng, n)
    return lambda u: np.arctan(Q @ (u - root)), 3 * _away_from_zero(rng, n), _close(root)


def trace_species(rng, n):
    """The root is 10 to 10¹⁴ times smaller than the start, entry by entry."""
    root, power = 10 ** rng.uniform(-14, -1, n), rng.integers(1, 3, n)

    def made(u):
        return u * abs(u) ** (power - 1) * np.r_[1, 1 + u[:-1] ** 2]

    return lambda u: made(u) - made(root), np.ones(n), _close(root)


def double_root(rng, n):
    root, Q = _away_from_zero(rng, n), _rotation(rng, n)
    power = np.r_[2, np.ones(n - 1)]
    return lambda u: (Q @ (u - root)) ** power, 2 * _away_from_zero(rng, n), _close(root, 1e-3)


def redundant(rng, n):
    """One equation is a sum of the others, so the roots form a line."""
    A = rng.integers(-6, 7, (n - 1, n)).astype(float) + 7 * np.eye(n - 1, n)
    A = np.r_[A, [A.sum(0)]]
    b = A @ _away_from_zero(rng, n)
    return lambda u: A @ u - b, _away_from_zero(rng, n), lambda u: abs(A @ u - b).max() <= 1e-6


def inconsistent(rng, n):
    A = rng.integers(-6, 7, (n - 1, n)).astype(float) + 7 * np.eye(n - 1, n)
    weights, b = rng.choice([-1.0, 1, 2], n - 1), rng.integers(1, 6, n - 1).astype(float)
    A, b = np.r_[A, [weights @ A]], np.r_[b, weights @ b + 3]
    return lambda u: A @ u - b, _away_from_zero(rng, n), None


def raised_bowl(rng, n):
    centre, Q, floor = _away_from_zero(rng, n), _rotation(rng, n), 10 ** rng.uniform(-6, 0)

    def f(u):
        v = Q @ (u - centre)
        return np.r_[v[0] ** 2 + floor, v[1:]]

    return f, 2 * _away_from_zero(rng, n), None


def fading_valley(rng, n):
    """A combination of the equations tends to 0 along a curved valley, and never gets there."""
    Q, P, bend = _rotation(rng, n), _rotation(rng, n), rng.uniform(0, 1, n - 1)
    fade = [lambda t: np.exp(-t), lambda t: 1 / (1 + t * t), lambda t: np.exp(-t * t)][
        rng.integers(3)
    ]

    def f(u):
        v = Q @ u
        return P @ np.r_[fade(v[0]), v[1:] - bend * np.sin(v[0])]

    return f, _away_from_zero(rng, n), None


EQUATIONS = (
    monotone,
    saturating,
    trace_species,
    double_root,
    redundant,
    inconsistent,
    raised_bowl,
    fading_valley,
)


def _mixed(rng, n, first, bend=0.0):
    """Equations in which both the unknowns and the rows are rotated, with its centre and a start.

    `first` gives the leading entries, and the rest hold the others on a valley's floor.
    """
    centre, Q, P = _away_from_zero(rng, n), _rotation(rng, n), _rotation(rng, n)

    def f(u):
        v = Q @ (u - centre)
        head = np.atleast_1d(first(v))
        return P @ np.r_[head, v[head.size :] - bend * np.sin(v[0])]

    return f, centre, centre + _away_from_zero(rng, n)


def mixed_multiple_root(rng, n):
    power = rng.integers(2, 4)
    f, centre, start = _mixed(rng, n, lambda v: v[0] ** power, rng.uniform(0, 1))
    return f, start, _close(centre, 1e-3)


def all_multiple(rng, n):
    root, power = _away_from_zero(rng, n) * rng.integers(0, 2, n), rng.integers(2, 6, n)
    return lambda u: (u - root) ** power, 3 * _away_from_zero(rng, n), _close(root, 1e-3)


def zero_entries(rng, n):
    """The constants inside exp round, and hide the entries that are 0."""
    root, Q = _away_from_zero(rng, n) * rng.integers(0, 2, n), _rotation(rng, n)
    return lambda u: np.exp(Q @ (u - root)) - 1, _away_from_zero(rng, n), _close(root)


def single_precision(rng, n):
    f, start, truth = monotone(rng, n)
    return lambda u: f(u.astype("f4").astype(float)), start, _close(truth.root, 1e-4)


def kinked(rng, n):
    root, Q = _away_from_zero(rng, n), _rotation(rng, n)

    def f(u):
        return Q.T @ np.maximum(Q @ (u - root), 3 * Q @ (u - root))

    return f, 3 * _away_from_zero(rng, n), _close(root)


def sphere(rng, n):
    """Two equations are the same, so the roots form a closed curve."""
    f, _, start = _mixed(rng, n, lambda v: np.array([1, 2]) * (v[:2] @ v[:2] - 1))
    return f, start, lambda u: abs(f(u)).max() <= 1e-10


def half_line(rng, n):
    power = rng.integers(1, 3)
    f, _, start = _mixed(rng, n, lambda v: max(v[0], 0) ** power, rng.uniform(0, 0.5))
    return f, start, lambda u: abs(f(u)).max() <= 1e-10


def redundant_trace_species(rng, n):
    """Beside the trace species, one equation is given twice and leaves a line of roots."""
    f, start, truth = trace_species(rng, n)

    def with_line(u):
        return np.r_[f(u[:n]), np.array([1, 2]) * (u[0] + u[n] + u[n + 1] - 1)]

    return with_line, np.r_[start, 1, 2], lambda u: truth(u[:n]) and abs(with_line(u)[n]) <= 1e-10


def low_bowl(rng, n):
    floor = 10 ** rng.uniform(-12, -7)
    f, _, start = _mixed(rng, n, lambda v: v[0] ** 2 + floor, rng.uniform(0, 1))
    return f, start, None


def low_crease(rng, n):
    floor = 10 ** rng.uniform(-12, -7)
    f, _, start = _mixed(rng, n, lambda v: abs(v[0]) + floor)
    return f, start, None


def cancelling_valley(rng, n):
    fades = [
        lambda t: 1 - np.tanh(t),
        lambda t: np.sqrt(t * t + 1) - t,
        lambda t: np.pi / 2 - np.arctan(t),
        lambda t: np.exp(-np.exp(t)),
    ]
    fade = fades[rng.integers(4)]
    f, _, start = _mixed(rng, n, lambda v: fade(v[0]), rng.choice([0, 0.5]))
    return f, start, None


def fade_beside_a_singular_root(rng, n):
    other = [lambda t: t * t, lambda t: 0 * t][rng.integers(2)]
    f, _, start = _mixed(rng, n, lambda v: [np.exp(-v[0]), other(v[1])])
    return f, start, None


def barely_inconsistent(rng, n):
    gap = 10 ** rng.uniform(-9, -3)
    f, _, start = _mixed(rng, n, lambda v: gap, rng.choice([0, 0.5]))
    return f, start, None


FURTHER = (
    mixed_multiple_root,
    all_multiple,
    zero_entries,
    single_precision,
    kinked,
    sphere,
    half_line,
    low_bowl,
    low_crease,
    cancelling_valley,
    fade_beside_a_singular_root,
    barely_inconsistent,
    redundant_trace_species,
)


def in_units(family, rng, n, decades):
    """The same problem with each unknown and each equation in its own unit."""
    f, start, truth = family(rng, n)
    columns, rows = 10 ** rng.uniform(-decades, decades, (2, start.size))
    is_answer = (lambda x: False) if truth is None else lambda x: truth(x / columns)
    root = columns * truth.root if hasattr(truth, "root") else None
    return Case(
        family.__name__,
        lambda x: rows * f(x / columns),
        columns * start,
        is_answer,
        truth is not None,
        root,
    )


def equations(seed, families=EQUATIONS):
    rng = np.random.default_rng(seed)
    return [
        in_units(family, rng, rng.choice([2, 3, 5, 8]), rng.choice([0, 3, 9]))
        for family in families
    ]


# Each family gives M, q, and which variables are free; the others are at least 0.
def _planted_q(rng, M):
    kind = rng.integers(3, size=len(M))  # inside, on the bound, or degenerate
    return (kind == 1) * rng.uniform(1, 5, len(M)) - M @ ((kind == 0) * rng.uniform(1, 5, len(M)))


def positive_definite(rng, n):
    B = rng.normal(size=(n, n))
    M = B @ B.T / n + 0.01 * np.eye(n) + B - B.T
    return M, _planted_q(rng, M), np.zeros(n, bool)


def redundant_contacts(rng, n):
    B = rng.normal(size=(n, n // 3))
    return B @ B.T, _planted_q(rng, B @ B.T), np.zeros(n, bool)


def linear_programme(rng, n):
    """Optimality conditions with equality rows, each written with a random sign."""
    A = rng.normal(size=(n // 2, n))
    x, sign = rng.uniform(0, 100, n), rng.choice([-1, 1], n // 2)
    M = np.block([[np.zeros((n, n)), -A.T], [sign[:, None] * A, np.zeros((n // 2, n // 2))]])
    return M, np.r_[rng.uniform(0.1, 2, n), -sign * (A @ x)], np.arange(len(M)) >= n


def zero_sum_game(rng, n):
    A, zero = rng.uniform(1, 2, (n, n)), np.zeros((n, n))
    return (
        np.block([[zero, -A.T], [A, zero]]),
        np.r_[np.ones(n), -np.ones(n)],
        np.zeros(2 * n, bool),
    )


def bimatrix_game(rng, n):
    A, B, zero = rng.uniform(1, 10, (n, n)), rng.uniform(1, 10, (n, n)), np.zeros((n, n))
    return np.block([[zero, A], [B, zero]]), -np.ones(2 * n), np.zeros(2 * n, bool)


def infeasible(rng, n):
    """Monotone, and the last two rows cannot both be at least 0."""
    B, a = rng.normal(size=(n, n)), rng.normal(size=n)
    C = np.array([a, -a])
    M = np.block([[B @ B.T / n, -C.T], [C, np.zeros((2, 2))]])
    return M, np.r_[rng.normal(size=n), -1, -1], np.zeros(n + 2, bool)


COMPLEMENTARITY = (
    positive_definite,
    redundant_contacts,
    linear_programme,
    zero_sum_game,
    bimatrix_game,
    infeasible,
)


def lcp_in_units(family, rng, n, decades):
    M, q, free = family(rng, n)
    columns, rows = 10 ** rng.uniform(-decades, decades, (2, len(M)))
    lower, solvable = np.where(free, -np.inf, 0.0), family is not infeasible

    def is_answer(x):
        u = x / columns
        return solvable and abs(np.minimum(u - lower, M @ u + q)).max() <= 1e-6

    scaled, shift = rows[:, None] * M / columns, rows * q
    return Case(
        family.__name__,
        lambda x: scaled @ x + shift,
        np.zeros(len(M)),
        is_answer,
        solvable,
        None,
        lower,
        scaled,
        shift,
    )


def complementarity(seed, families=COMPLEMENTARITY):
    rng = np.random.default_rng(seed)
    return [
        lcp_in_units(family, rng, rng.choice([6, 12, 30]), rng.choice([0, 2, 4]))
        for family in families
    ]
