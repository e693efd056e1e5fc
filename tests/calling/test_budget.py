"""One budget for a solve, to which every loop answers."""

import os
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import hompack_py as hp
from hompack_py._calling.budget import Budget, LimitReached
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._calling.pattern import Colouring
from hompack_py._core import native
from hompack_py._problem.posing import pose

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs signals, fork and rlimits")


@pytest.fixture
def now(monkeypatch):
    """A clock that moves only when it is set."""
    reading = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: reading[0])
    return reading


def test_the_clock_runs_from_the_start_and_not_from_the_making(now):
    budget = Budget()
    now[0] = 100
    budget.start(5)
    now[0] = 104
    budget.check()
    assert budget.share().seconds_left == 1
    assert pickle.loads(pickle.dumps(budget)).seconds_left == pytest.approx(1, abs=0.5)
    with pytest.raises(LimitReached):
        budget.check_time(needed=2)


def test_an_allowance_ends_an_attempt_but_not_the_solve():
    budget = Budget(10)
    problem = pose(Model(np.sin), 1.0, DEFAULTS, budget=budget)
    budget.allow(1)
    problem.value(np.array([2.0]))
    with pytest.raises(LimitReached):
        problem.value(np.array([3.0]))
    assert (budget.nfev, budget.is_out_of_calls) == (2, False)
    budget.allow(100)
    assert budget.calls_left == 8


def test_a_dense_row_is_coloured_in_slices():
    pattern = sparse.csr_array(np.ones((1, n := 6000)))
    assert Colouring(pattern).colours.tolist() == list(range(n))
    with Budget().start(0).in_force(), pytest.raises(LimitReached):
        Colouring(pattern)


def long_function(x):
    y = x
    for _ in range(1500):
        y = y + 1e-4 * np.sin(y)
    return y - 2


def test_a_traced_batch_keeps_its_deadline_within_a_chunk(monkeypatch):
    traced, ticks = hp.trace(long_function, 1.0), iter(range(10**6))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    result = hp.root_batch(traced, np.linspace(1, 3, 2000), max_time=2.5)
    assert 0 < result.success.sum() < 1000
    assert set(result.status[~result.success]) == {hp.Status.MAX_TIME}


@posix
def test_a_compiled_loop_on_a_traced_function_hears_a_signal():
    n = 900
    traced = hp.trace(lambda x: long_function(x[0]) + x, np.ones(n))
    problem = pose(Model(traced), np.ones(n), DEFAULTS)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)

    def differences():
        signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3)
        native.differences(problem, problem.x0, problem.f0, None)

    try:
        with pytest.raises(KeyboardInterrupt):
            differences()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert problem.budget.nfev < n


def printed(code):
    command = [sys.executable, "-P", "-c", f"import os, numpy as np, hompack_py as hp\n{code}"]
    options = {"env": os.environ | {"OPENBLAS_NUM_THREADS": "1"}, "timeout": 120, "text": True}
    return subprocess.run(command, stdout=subprocess.PIPE, **options).stdout.split()


@posix
def test_workers_serve_a_forked_child():
    code = """
import signal
from hompack_py._calling import workers
def solve():
    print(len(hp.find_roots(np.sin, [0.1, 3.0], workers=2)), flush=True)
solve()
if not (child := os.fork()):
    signal.alarm(60)
    solve()
    workers._PROCESSES.dismiss()
    os._exit(0)
os.waitpid(child, 0)
solve()
"""
    assert printed(code) == ["2"] * 3


@posix
def test_a_failed_allocation_in_the_tracker_is_a_memory_error():
    code = """
import resource
from hompack_py._tracking.backends import FortranBackend
from hompack_py._tracking.records import Records
n = 1200
backend, matrix = FortranBackend(Records(np.zeros(n + 1))), np.eye(n)
backend.linearise(np.ones(n), np.zeros(n), matrix)
matrix[0, 0] = 1e-12  # which calls for the rank test
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + matrix.nbytes // 2, -1))
try:
    backend.linearise(np.ones(n), np.zeros(n), matrix)
except MemoryError as error:
    print(error)
"""
    assert "tracker's" in printed(code)


def test_a_jacobian_is_advised_only_if_there_is_none():
    def message(**options):
        return hp.root(lambda x: np.exp(x) - 2, 9.0, max_nfev=3, **options).message

    assert "supply jac" in message()
    assert "supply jac" not in message(jac=np.exp)


def test_continuation_takes_an_operator_for_the_jacobian_by_x():
    branch = hp.continuation(
        lambda x, p: x**3 + x - p,
        np.zeros(3),
        (0, 2),
        jac=lambda x, p: aslinearoperator(np.diag(3 * x**2 + 1)),
    )
    assert_allclose(branch.x[-1], 1)
