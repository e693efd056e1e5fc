"""`polynomial_roots`, against published counts and planted roots."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from math import prod
from unittest.mock import Mock

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from problems import polynomials

import hompack_py as hp
from hompack_py._calling.budget import LimitReached
from hompack_py._polynomials.halting import run_haltable

SYSTEMS = [s for s in [*polynomials.PROBLEMS, polynomials.cyclic(4, 0, 0)] if s.roots < 300]


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system.name)
def test_the_known_counts(system):
    found = hp.polynomial_roots(system.f, system.n)
    assert found.success
    assert (len(found.x), len(found.real)) == (system.roots, system.real)
    assert Counter(found.multiplicity[found.multiplicity > 1]) == system.multiple
    assert_array_equal(found.proved, found.multiplicity == 1)
    assert ("not isolated" in found.message) == system.has_curve
    is_complete = found.proved.sum() == sum(found.paths.values())
    assert ("Completeness is proved" in found.message) == is_complete
    assert "floating point alone" not in found.message


@pytest.mark.parametrize("seed", range(12))
def test_planted_roots(seed):
    """Products of linear forms, some repeated, in random units, mixed, and perhaps complex."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 4))
    forms, mixing = np.eye(n) + 0.4 * rng.normal(size=(2, n, n))
    units, weights = 10 ** rng.uniform(-6, 6, (2, n))
    levels = [rng.normal(size=(rng.integers(1, 4), 2)) @ [1, 1j * (seed % 2)] for _ in range(n)]
    orders = [rng.choice([1, 1, 1, 2, 3], len(each)) for each in levels]

    def fun(x):
        y = forms @ (x / units)
        rows = [
            prod((y[i] - a) ** int(m) for a, m in zip(levels[i], orders[i], strict=True))
            for i in range(n)
        ]
        return weights * ((mixing if seed % 4 < 2 else np.eye(n)) @ np.array(rows))

    found = hp.polynomial_roots(fun, n)
    assert found.success
    assert len(found.x) == prod(map(len, levels))
    assert len(found.real) == len(found.x) * (seed % 2 == 0)
    for y, order in zip(product(*levels), product(*orders), strict=True):
        gaps = np.abs(found.x / units @ forms.T - y).max(axis=1)
        assert gaps.min() < 1e-6
        assert found.multiplicity[gaps.argmin()] == prod(order)


@pytest.mark.parametrize(
    ("fun", "roots", "multiplicity"),
    [
        (lambda x: x**2 + 1e-20, [-1e-10j, 1e-10j], [1, 1]),
        (lambda x: (x - 1) ** 2 + 1e-20, [1 - 1e-10j, 1 + 1e-10j], [1, 1]),
        (lambda x: x**2 - 2 * x + 1 - 2**-40, [1 - 2**-20, 1 + 2**-20], [1, 1]),
        (lambda x: x**3 - 3 * x**2 + 3 * x - 1, [1], [3]),
        (lambda x: (x - 2) ** 9 * x**4, [0, 2], [4, 9]),
        (lambda x: (x - 1e-9) * (x - 1) * (x - 1e9), [1e-9, 1, 1e9], [1, 1, 1]),
        (lambda x: (x + 1) ** 2 - x**2, [-0.5], [1]),
        (lambda x: x / (2 + 1j) - 1j, [-1 + 2j], [1]),
        (lambda x: 0 * x + 1, [], []),
    ],
)
def test_one_unknown(fun, roots, multiplicity):
    found = hp.polynomial_roots(fun, 1)
    assert found.success
    assert_allclose(found.x[:, 0], roots, rtol=1e-8, atol=1e-13)
    assert_array_equal(found.multiplicity, multiplicity)
    assert len(found.real) == np.isreal(roots).sum()


def test_a_recurrence_is_not_taken_for_noise():
    def chebyshev(x):
        before, last = 1, x
        for _ in range(39):
            before, last = last, 2 * x * last - before
        return last

    found = hp.polynomial_roots(chebyshev, 1)
    assert_allclose(found.real[:, 0], -np.cos(np.pi * (np.arange(40) + 0.5) / 40))


def test_an_eigenproblem_needs_only_as_many_paths_as_it_has_roots():
    matrix = np.random.default_rng(0).normal(size=(10, 10))
    found = hp.polynomial_roots(
        lambda z, a: [*(a @ z[1:] - z[0] * z[1:]), z[1:].sum() - 1], 11, matrix
    )
    assert sum(found.paths.values()) == 10
    assert_allclose(found.x[:, 0], np.sort_complex(np.linalg.eigvals(matrix)))


def test_a_traced_function_takes_its_args():
    traced = hp.trace(lambda x, a: x**2 - np.exp(a), [1.0], (0.0,))
    assert_allclose(hp.polynomial_roots(traced, 1, (2.0,)).real[:, 0], [-np.e, np.e])


@pytest.mark.parametrize(
    ("fun", "name"), [(np.sin, "sin"), (lambda x: 1 / x, "division"), (lambda x: x**-2, "power")]
)
def test_another_function_is_refused(fun, name):
    with pytest.raises(TypeError, match=f"{name}.*all_roots"):
        hp.polynomial_roots(fun, 1)


def test_the_limits():
    with pytest.raises(ValueError, match="needs 1,099,511,627,776 paths"):
        hp.polynomial_roots(lambda x: x**2 - np.roll(x, 1) ** 2 / 2 - 1, 40)
    late = hp.polynomial_roots(lambda x: x**3 - 2, 2, max_time=0)
    assert not late.success
    assert "max_time" in late.message


def test_workers_change_nothing(capsys):
    system = polynomials.noon(5, 11)
    alone = hp.polynomial_roots(system.f, system.n, progress=True)
    assert "paths" in capsys.readouterr().err
    assert len(alone.plot().axes[0].get_legend().texts) == system.n
    cluster = LocalCluster(n_workers=2, processes=False, dashboard_address=None)
    with ThreadPoolExecutor(3) as threads, cluster, Client(cluster) as client:
        for workers in (2, threads, client):
            assert_array_equal(hp.polynomial_roots(system.f, system.n, workers=workers).x, alone.x)


def test_time_that_runs_out_after_the_paths_leaves_the_simple_roots(monkeypatch):
    late = Mock(side_effect=LimitReached(hp.Status.MAX_TIME))
    monkeypatch.setattr("hompack_py._polynomials.solving.full_account", late)
    found = hp.polynomial_roots(lambda x: (x - 1) ** 2 * (x - 3), 1, max_time=1e3)
    assert not found.success
    assert found.paths["untracked"] == 2
    assert_allclose(found.x, [[3]])


def test_a_raised_flag_stops_the_fortran(monkeypatch):
    def halted(call, *_):
        return call(np.ones(1, np.intc))

    for module in ("homotopy", "census"):
        monkeypatch.setattr(f"hompack_py._polynomials.{module}.run_haltable", halted)
    found = hp.polynomial_roots(lambda x: x**3 - 2, 1)
    assert (found.paths["failed"], found.success) == (3, False)


@pytest.mark.parametrize("error", [KeyboardInterrupt, LimitReached(hp.Status.MAX_TIME)])
def test_the_flag_is_raised_while_a_long_call_runs(error):
    seen = []

    def call(halt):
        for _ in range(10_000):
            if halt[0]:
                return seen.append("halted")
            time.sleep(0.001)
        return None

    with pytest.raises((KeyboardInterrupt, LimitReached)):
        run_haltable(call, np.inf, Mock(check_time=Mock(side_effect=[None, error])))
    assert seen == ["halted"]
