"""Speed of traced functions, beside hybr on the plain ones and CasADi's compiled Newton."""

import tracemalloc
import warnings
from functools import partial
from time import perf_counter

import numpy as np
from families import SYSTEMS, cell, cells, hybr_loop
from problems.minpack import standard_runs
from scipy import optimize
from timing import time_ratio

import hompack_py as hp


def tables():
    yield ["work", "against", "time ratio", "target"], rows()
    yield ["operations", "seconds to trace", "peak memory"], growth()


def mean(ratios):
    return f"{np.exp(np.mean(np.log(ratios))):.2f}"


def rows():
    runs = [(system.f, system.start(factor)) for system, factor in standard_runs()]
    runs = [(f, x0) for f, x0 in runs if abs(optimize.root(f, x0).fun).max() <= 1e-8]
    solving, tracing, peer, peer_in_full = [], [], [], []
    for f, x0 in runs:
        hybr, ours = partial(optimize.root, f, x0), partial(hp.root, hp.trace(f, x0), x0)
        assert ours().success
        solving.append(time_ratio(ours, hybr, 0.2))
        tracing.append(time_ratio(partial(hp.trace, f, x0), hybr, 0.1))
        if (finder := by_casadi(f, x0)) is not None:
            peer.append(time_ratio(ours, partial(finder, x0, []), 0.1))
            in_full = partial(lambda f, x0: hp.root(hp.trace(f, x0), x0), f, x0)
            peer_in_full.append(time_ratio(in_full, partial(by_casadi, f, x0), 0.1))
    yield (
        f"traced `root`, the {len(runs)} MINPACK runs that hybr solves",
        "hybr",
        mean(solving),
        0.33,
    )
    yield "tracing each of them", "one solve by hybr", mean(tracing), 10
    yield (
        f"traced `root`, the {len(peer)} of them that CasADi solves",
        "its `rootfinder`",
        mean(peer),
        "",
    )
    yield "the same, with the tracing", "with its set-up", mean(peer_in_full), ""

    x0, a = cells(SYSTEMS)
    batch = partial(hp.root_batch, hp.trace(cell, x0[0], (a[0],)), x0, (a,))
    assert batch().success.all()
    ratio = time_ratio(batch, partial(hybr_loop, x0, a))
    yield (
        f"traced `root_batch`, {SYSTEMS:,} systems of 3",
        "a loop over hybr",
        f"1/{1 / ratio:.0f}",
        "1/40",
    )


def by_casadi(f, x0):
    """Its Newton solver, if it can take the function as written and finds the root."""
    import casadi

    warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")

    x = casadi.SX.sym("x", x0.size)
    try:
        rows = casadi.vertcat(*f(np.array(casadi.vertsplit(x), object).reshape(-1)))
        finder = casadi.rootfinder(
            "finder", "fast_newton", {"x": x, "g": rows}, {"error_on_fail": False}
        )
    except Exception:
        return None
    return finder if abs(f(finder(x0, []).full().ravel())).max() <= 1e-8 else None


def growth():
    def chain(u):
        return np.diff(np.pad(u, 1), 2) + 1e-3 * np.exp(u)

    for n in (2_000, 20_000, 200_000):
        began = perf_counter()
        operations, seconds = hp.trace(chain, np.zeros(n)).operations, perf_counter() - began
        tracemalloc.start()
        hp.trace(chain, np.zeros(n))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{operations:,}", f"{seconds:.3f}", f"{peak / 1e6:.1f} MB"
