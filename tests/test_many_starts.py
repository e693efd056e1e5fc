"""`find_roots` and `find_mcp_solutions`, on processes, threads and Dask."""

import itertools
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from problems.complementarity import kojima_shindo

import hompack_py as hp

GRID = list(itertools.product(np.linspace(-5, 5, 9), repeat=2))


def himmelblau(first=11, second=7):
    """The gradient, as a closure."""

    def gradient(z):
        p, q = z[0] ** 2 + z[1] - first, z[0] + z[1] ** 2 - second
        return [4 * z[0] * p + 2 * q, 2 * p + 4 * z[1] * q]

    return gradient


def assert_same_as_with_one_worker(workers):
    alone, found = (hp.find_roots(himmelblau(), GRID, workers=w) for w in (1, workers))
    assert len(found) == 9
    assert_allclose([himmelblau()(result.x) for result in found], 0, atol=1e-8)
    assert_array_equal([result.x for result in found], [result.x for result in alone])
    assert found.starts == alone.starts
    assert sorted(itertools.chain(*found.starts)) == list(range(len(GRID)))


def test_processes_and_executors():
    assert_same_as_with_one_worker(2)
    with ThreadPoolExecutor(3) as threads:
        assert_same_as_with_one_worker(threads)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert_same_as_with_one_worker(processes)


def test_a_dask_cluster():
    problem, starts = kojima_shindo(), np.random.default_rng(0).uniform(0, 3, (20, 4))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert_same_as_with_one_worker(client.get_executor())
        found = hp.find_mcp_solutions(problem.f, starts, lower=0, workers=client.get_executor())
    assert_allclose(
        sorted(result.x.tolist() for result in found), problem.solutions[::-1], atol=1e-8
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failing_start_loses_nothing_else(workers):
    def fun(x):
        if x == 13:
            raise KeyError("unlucky")
        return np.tanh(x)

    found = hp.find_roots(fun, [0.1, 13, np.nan, 15, -0.1], workers=workers, max_nfev=20)
    assert found.starts == ((0, 4),)
    unlucky, undefined, slow = pickle.loads(pickle.dumps(found)).failures
    assert (unlucky.start, unlucky.message, unlucky.result) == (1, "KeyError: 'unlucky'", None)
    assert "finite" in undefined.message
    assert slow.result.status is hp.Status.MAX_NFEV
    assert "3 failed" in repr(found)


def test_a_start_that_kills_its_process_loses_nothing_else():
    found = hp.find_roots(lambda x: os._exit(1) if x == 13 else x - 0.5, range(40), workers=2)
    assert [failure.start for failure in found.failures] == [13]
    assert len(found.starts[0]) == 39


def test_small_roots_are_told_apart_and_progress_is_shown(capsys):
    found = hp.find_roots(lambda x: (x - 1e-9) * (x - 2e-9), [0, 3e-9, 4e-9], progress=True)
    assert found.starts == ((0,), (1, 2))
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"starts": []}, ValueError, "one start in each row"),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": "all"}, TypeError, "workers"),
        ({"method": "hybr"}, ValueError, "method"),
        ({"maxiter": 3}, TypeError, "maxiter"),
        ({"fun": lambda x: x.oops}, AttributeError, "oops"),
        (
            {"fun": lambda x, lock: x, "args": threading.Lock(), "workers": 2},
            pickle.PicklingError,
            "pickle",
        ),
    ],
)
def test_a_mistake_is_an_error_and_not_a_failure_of_each_start(change, error, words):
    with pytest.raises(error, match=words):
        hp.find_roots(**{"fun": np.sin, "starts": [1, 2], **change})
