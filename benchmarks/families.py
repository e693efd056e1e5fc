"""Speed on batches, and on Bratu's branch."""

from functools import partial
from time import perf_counter

import numpy as np
from problems.branches import bratu
from scipy import optimize
from timing import time_ratio

import hompack_py as hp

SYSTEMS = 20_000


def tables():
    yield ["work", "against", "time ratio", "target"], batch_rows()
    yield ["solver", "calls of F", "time over ours", "error of the fold's p"], bratu_rows()


def cell(x, a):
    """Takes one system or many."""
    u, v, w = x.T
    a0, a1, a2 = a.T
    return np.array(
        [u**3 + u + 0.3 * v - a0, np.exp(v) + 0.2 * u * w - a1, w**3 + w - u / 2 - a2]
    ).T


def cells(count):
    return np.ones((count, 3)), np.random.default_rng(0).uniform(1.5, 6, (count, 3))


def ours(x0, a):
    return hp.root_batch(cell, x0, (a,))


def bare_newton(x, a):
    while np.abs(f := cell(x, a)).max() > 1e-10:
        jacobians = np.stack([(cell(x + 1e-7 * unit, a) - f) / 1e-7 for unit in np.eye(3)], axis=2)
        x = x - np.linalg.solve(jacobians, f[..., None])[..., 0]
    return x


def hybr_loop(x0, a):
    return [optimize.root(cell, start, (row,)).x for start, row in zip(x0, a, strict=True)]


def batch_rows():
    x0, a = cells(SYSTEMS)
    np.testing.assert_allclose(ours(x0, a).x, bare_newton(x0, a), atol=1e-8)
    work, clean = f"`root_batch`, {SYSTEMS:,} systems of 3", partial(ours, x0, a)
    yield (
        work,
        "a loop over hybr",
        f"1/{1 / time_ratio(clean, partial(hybr_loop, x0, a)):.0f}",
        "1/15",
    )
    yield work, "bare NumPy Newton", f"{time_ratio(clean, partial(bare_newton, x0, a)):.2f}", 1.5
    ratio = time_ratio(partial(ours, *cells(10**6)), lambda: [clean() for _ in range(50)])
    yield "1,000,000 systems", f"50 batches of {SYSTEMS:,}", f"{ratio:.2f}", 1

    def cables(x, sag):
        return np.cosh(x) + 0.1 * np.sin(x[:, ::-1]) - sag

    bad = np.vstack([np.full((5, 3), np.nan), np.full((5, 3), 0.5), a[10:]])
    for method in ("auto", "local"):
        solves = (partial(hp.root_batch, cables, x0, (c,), method=method) for c in (bad, a))
        work = f'{SYSTEMS:,} other systems of 3, 5 NaN and 5 with no root, `"{method}"`'
        yield work, "the same with none", f"{time_ratio(*solves):.1f}", ""


def bratu_rows():
    import pycont

    known, calls = bratu(), [0]

    def counted(u, p):
        calls[0] += 1
        return known.f(u, p)

    def by_us():
        return hp.continuation(counted, known.x0, (1, 4)).folds[0].p

    def by_pycont():
        options = {
            "param_min": 0.999,
            "initial_directions": "increase_p",
            "analyze_stability": False,
        }
        found = pycont.arclengthContinuation(
            counted, known.x0, 1.0, 1e-6, 0.1, 0.05, 1000, options, "off"
        )
        return next(event.p for event in found.events if event.kind == "LP")

    seconds = []
    for name, solve in (("`continuation`", by_us), ("PyCont-Lite", by_pycont)):
        solve()
        calls[0], began = 0, perf_counter()
        error = abs(solve() / known.folds[0][0] - 1)
        seconds.append(perf_counter() - began)
        yield name, calls[0], f"{seconds[-1] / seconds[0]:.1f}", f"{error:.0e}"
