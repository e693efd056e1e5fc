"""Proofs at size: their limits, and the merging of many boxes."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hompack_py as hp
from hompack_py._all_roots.merging import clusters
from hompack_py._calling.budget import Budget
from hompack_py._expressions import intervals

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and rlimits")


def chain(x):
    return 4 * x - np.roll(x, 1) + np.tanh(x) - 1


@pytest.mark.parametrize("seed", range(10))
def test_boxes_that_overlap_are_in_one_cluster(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 400, (60, 1 + seed % 3))
    boxes = np.stack([corners, corners + rng.integers(0, 5, corners.shape)], axis=-1).astype(float)
    labels = clusters(boxes)
    assert (labels[:, None] == labels)[intervals.overlap(boxes[:, None], boxes)].all()
    assert labels.max() > 20


def test_many_roots_are_each_given_once():
    found = hp.all_roots(np.cos, 0, 1e5)
    assert found.complete
    assert_allclose(found.x.ravel(), np.arange(np.pi / 2, 1e5, np.pi))


def test_a_root_of_many_unknowns_is_proved():
    found = hp.all_roots(chain, np.zeros(210), 1)
    assert found.complete
    assert_allclose(found.x, hp.root(chain, np.zeros(210)).x[None])


def test_no_pole_is_blamed_for_the_size():
    found = hp.all_roots(lambda x: x * x - x, np.full(210, -2.0), 2, max_boxes=5)
    assert "Beyond 200 unknowns" in found.message


def test_a_proof_ends_at_the_deadline():
    x = hp.root(chain, np.zeros(900)).x
    compiled, box = hp.trace(chain, x)._compiled(()), np.column_stack([x, x])[None]
    with Budget().start(0).in_force():
        assert intervals.prove(compiled, np.tile(box, (500, 1, 1)))[1][-1] != intervals.Proof.PROVED


@linux
def test_a_proof_hears_a_signal():
    x = hp.root(chain, np.zeros(900)).x
    compiled, box = hp.trace(chain, x)._compiled(()), np.column_stack([x, x])[None]
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):  # or else it would go on for many minutes
            intervals.prove(compiled, np.tile(box, (2000, 1, 1)))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@linux
def test_a_failed_allocation_is_a_memory_error():
    code = """
import resource, numpy as np, hompack_py as hp
traced = hp.trace(lambda x: x**3 + x - 2, np.ones(6000))
hp.root(traced, np.zeros(6000))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000, -1))
try:
    hp.certify(traced, np.ones(6000))
except MemoryError as error:
    print(error)
"""
    process = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert "too little memory" in process.stdout
