"""Limits, callbacks, progress, nesting, threads, and the result."""

import gc
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems.small import RandomSystem, arctan

import hompack_py as hp


def billups(x):
    return (x - 1) ** 2 - 1.01


SOLVES = {
    "root": (lambda f, **options: hp.root(f, 0.5, **options), arctan),
    "fixed_point": (
        lambda f, **options: hp.fixed_point(f, 0.5, **options),
        lambda x: x - arctan(x),
    ),
    "solve_ncp": (lambda f, **options: hp.solve_ncp(f, 0, **options), billups),
    "track": (lambda f, **options: hp.track(f, 0, **options), lambda lam, x: x**3 + x - 10 * lam),
}
each_solver = pytest.mark.parametrize(("solve", "fun"), SOLVES.values(), ids=SOLVES)


@each_solver
@pytest.mark.parametrize("limit", [1, 2, 7, 30])
def test_max_nfev_is_kept_to(solve, fun, limit):
    calls = []
    result = solve(lambda *args: calls.append(args) or fun(*args), max_nfev=limit)
    assert result.status is hp.Status.MAX_NFEV
    assert result.nfev == len(calls) <= limit


@each_solver
def test_max_time_ends_the_solve(solve, fun):
    assert solve(fun, max_time=0).status is hp.Status.MAX_TIME


def test_max_steps_returns_the_path_so_far():
    result = hp.root(arctan, 0.5, method="fph", max_steps=5)
    assert (result.status, result.path.lam.size) == (hp.Status.MAX_STEPS, 6)


@each_solver
def test_the_callback_sees_every_step_and_may_stop_the_solve(solve, fun):
    seen = []
    result = solve(fun, callback=seen.append)
    assert [iterate.nit for iterate in seen] == list(range(1, result.nit + 1))

    def stop(iterate):
        iterate.x[...] = np.nan
        if iterate.nit == 3:
            raise StopIteration

    stopped = solve(fun, callback=stop)
    assert (stopped.status, stopped.nit) == (hp.Status.STOPPED, 3)
    assert np.isfinite(stopped.x)


@each_solver
def test_only_progress_prints(solve, fun, capfd):
    solve(fun)
    assert capfd.readouterr() == ("", "")
    result = solve(fun, progress=True)
    assert f"{result.nit} steps" in capfd.readouterr().err


@each_solver
def test_a_result_can_be_pickled(solve, fun):
    result = solve(fun)
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result)
    assert_array_equal(copy.x_error, result.x_error)
    assert result.path is None or np.array_equal(copy.path.x, result.path.x)


def test_solves_nest(backend):
    solve = partial(hp.root, method="nfph", backend=backend)
    result = solve(lambda c: solve(lambda x: x**3 + x - c, 0).x - 2, 1)
    assert_allclose(result.x, 10)


def test_threads_give_the_same_paths():
    def path(seed):
        system = RandomSystem(seed, n=30, waviness=2)
        return hp.root(system.f, system.start, jac=system.jac, method="fph").path.x

    with ThreadPoolExecutor(4) as pool:
        for seed, x in enumerate(pool.map(path, range(8))):
            assert_array_equal(x, path(seed))


def test_an_interrupted_solve_leaks_nothing():
    def interrupt(iterate):
        raise KeyboardInterrupt

    def interrupted_solves():
        for _ in range(20):
            with suppress(KeyboardInterrupt):
                hp.root(
                    np.sin,
                    np.ones(100),
                    jac=lambda x: np.diag(np.cos(x)),
                    method="fph",
                    callback=interrupt,
                )
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    settings = np.geterr()
    tracemalloc.start()
    try:
        before, after = interrupted_solves(), interrupted_solves()
    finally:
        tracemalloc.stop()
    assert after - before < 8 * 100 * 100
    assert np.geterr() == settings
