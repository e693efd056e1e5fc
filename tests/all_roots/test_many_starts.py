"""`find_roots` and `find_mcp_solutions`, on processes, threads and Dask."""

import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import types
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
        assert_same_as_with_one_worker(client)
        batch = hp.root_batch(lambda x, c: x**3 - c, np.ones(9), np.arange(9) ** 3, workers=client)
        assert_allclose(batch.x, np.arange(9), atol=1e-9)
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


def test_roots_that_differ_only_in_a_tiny_entry():
    found = hp.find_roots(lambda v: [v[0] - 1, (v[1] - 1e-8) * (v[1] - 2e-8)], [[0, 0], [2, 3e-8]])
    assert_allclose([result.x for result in found], [[1, 1e-8], [1, 2e-8]])


def test_starts_that_all_kill_their_workers_are_not_run_in_the_caller():
    found = hp.find_roots(lambda x: os._exit(1), [1, 2], workers=2)
    assert ["worker was lost" in failure.message for failure in found.failures] == [True, True]


def test_workers_that_cannot_import_the_function_say_so(monkeypatch):
    module = types.ModuleType("only_in_the_caller")
    exec("def fun(x): return x - 1", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    with pytest.raises(ImportError, match=r"worker could not load.*only_in_the_caller"):
        hp.find_roots(module.fun, [1, 2], workers=2)


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_stops_the_workers(tmp_path):
    def fun(x, caller):
        (tmp_path / str(os.getpid())).touch()
        if x == 0:
            os.kill(caller, signal.SIGINT)
        time.sleep(600)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        hp.find_roots(fun, range(8), os.getpid(), workers=2)
    signal.signal(signal.SIGINT, before)
    workers = [int(path.name) for path in tmp_path.iterdir()]
    assert workers
    for pid in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_the_work_is_cut_to_suit_the_executor():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *args):
            self.tasks += 1
            return super().submit(*args)

    with Counting(1) as one, Counting(40) as forty:
        for executor in (one, forty):
            hp.find_roots(lambda x: x - 1, range(320), workers=executor)
    assert (one.tasks, forty.tasks) == (8, 320)
