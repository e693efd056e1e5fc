"""Limits on time and memory, and options at their edges."""

import inspect
import time
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems.generated import bratu
from scipy import sparse

import hompack_py as hp
from hompack_py._calling import memory
from hompack_py._linear import superlu


def scattered(n=600):
    """Neither banded nor symmetric, so that SuperLU gets it."""
    return sparse.csr_array(4 * np.eye(n) + np.roll(np.eye(n), n // 2 + 1, axis=1))


def test_a_factorisation_that_would_overrun_is_not_begun(monkeypatch):
    now, real, matrix = [0.0], superlu.splu, scattered()

    def slow(*args, **options):
        now[0] += 10
        return real(*args, **options)

    monkeypatch.setattr(superlu, "splu", slow)
    monkeypatch.setattr(time, "monotonic", lambda: now[0] + 1e12)
    result = hp.root(
        lambda x: matrix @ np.exp(x), np.ones(600), jac=lambda x: matrix * np.exp(x), max_time=25
    )
    assert result.status is hp.Status.MAX_TIME
    assert now == [20]


def test_superlu_out_of_memory_is_no_singular_matrix(monkeypatch):
    def exhausted(*args, **options):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()")

    monkeypatch.setattr(superlu, "splu", exhausted)
    with pytest.raises(MemoryError, match="SuperLU"):
        hp.root(lambda x: scattered() @ x - 1, np.ones(600), jac=lambda x: scattered())


@pytest.mark.parametrize(
    ("line", "folder", "name"),
    [
        ("0::/jobs/one/step", "jobs/one", "memory.max"),
        ("4:cpu,memory:/jobs/one", "memory/jobs", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_any_enclosing_control_group_counts(tmp_path, line, folder, name):
    groups = tmp_path / "sys/fs/cgroup"
    for path, text in (
        (tmp_path / "proc/self/cgroup", f"1:name=systemd:/other\n{line}\n"),
        (groups / "memory.max", "max"),
        (groups / folder / name, "12345\n"),
    ):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert memory.total_memory(tmp_path) == 12345


def test_a_search_holds_no_more_matrices_than_are_counted():
    n = 300
    matrix = np.random.default_rng(0).normal(size=(n, n)) / n**0.5
    options = {"restarts": 1, "max_steps": 3, "jac": lambda x: 2 * (matrix @ x)[:, None] * matrix}
    tracemalloc.start()
    result = hp.root(lambda x: (matrix @ x) ** 2 + 1, np.ones(n), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.attempts) > 8
    assert peak <= memory.SEARCH * matrix.nbytes


def test_without_its_path_a_curve_takes_less_memory_and_the_same_steps():
    def solve(keep):
        tracemalloc.start()
        result = hp.track(
            lambda lam, x: x - np.sin(8 * lam), np.zeros(500), jac=jac, keep_path=keep
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result, peak

    def jac(lam, x):
        return sparse.hstack([np.full((500, 1), -8 * np.cos(8 * lam)), sparse.identity(500)])

    (kept, more), (dropped, less) = solve(True), solve(False)
    assert (dropped.path, dropped.nit) == (None, kept.nit)
    assert more - less > kept.path.x.nbytes / 2


def test_a_stored_zero_counts_in_a_pattern_and_an_empty_one_is_named():
    fun, jac = bratu(6)
    zeros = sparse.csr_array(jac(np.zeros(36))) * 1.0
    zeros.data[:] = 0
    found, true = (hp.root(fun, np.zeros(36), jac_sparsity=p) for p in (zeros, jac(np.zeros(36))))
    assert found.success
    assert found.nfev == true.nfev
    with pytest.raises(ValueError, match="jac_sparsity has no entries"):
        hp.root(fun, np.zeros(36), jac_sparsity=sparse.csr_array((36, 36)))


def test_a_bug_in_jac_is_reported_and_tol_may_be_none():
    result = hp.root(
        lambda x: x**3 - 8, 5, jac=lambda x: 3 * x**2 if x == 5 else int("x"), tol=None
    )
    assert_allclose(result.x, 2)
    assert "jac raised ValueError: invalid literal" in result.message


def test_signatures_read_as_the_source_does():
    for function in filter(inspect.isfunction, vars(hp).values()):
        assert len(str(inspect.signature(function))) < 450, function
