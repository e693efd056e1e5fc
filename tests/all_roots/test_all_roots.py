"""`certify`, `all_roots`, and the turn of interval search that `root` takes."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from problems import boxes, engineering

import hompack_py as hp

INF = np.inf
SLOW = ("transistor_design", "power_flow")


def name_of(problem):
    return problem.name


@pytest.mark.parametrize("problem", boxes.PROBLEMS, ids=name_of)
def test_the_counts_of_known_boxes(problem):
    found = hp.all_roots(problem.f, problem.lower, problem.upper)
    assert found.proved.sum() == problem.simple
    assert_allclose(np.ravel(found.x[~found.proved]), np.ravel(problem.others), atol=1e-5)
    assert found.complete or problem.doubtful


@pytest.mark.parametrize(
    "problem", [p for p in engineering.PROBLEMS if p.name not in SLOW], ids=name_of
)
def test_engineering_systems_are_exhausted(problem):
    found = hp.all_roots(problem.f, problem.lower, problem.upper)
    assert found.complete
    for solution in problem.solutions:
        assert np.isclose(found.x, solution, rtol=1e-5, atol=1e-12).all(axis=1).sum() == 1


@pytest.mark.parametrize(
    ("fun", "lower", "upper", "roots"),
    [
        (lambda x: x * (x - 1) * (x + 1), -1, 1, [-1, 0, 1]),  # on both edges, and at 0
        (lambda x: (x - 1e-20) * (x - 1) * (x - 1e20), 0, INF, [1e-20, 1, 1e20]),
        (lambda x: (x - 1) * (x - 1 - 1e-10), -INF, INF, [1, 1 + 1e-10]),
        (lambda x: 1e-200 * (x * x - 4), -INF, INF, [-2, 2]),
        (lambda x: np.log(x) - 1, -5, 5, [math.e]),
        (lambda x: x * x + 1e-30, -1, 1, []),
        (lambda x: np.sqrt(x) + 1, -INF, INF, []),
        (lambda x: np.sin(x), -10, 10, np.pi * np.arange(-3, 4)),
    ],
)
def test_each_root_is_found_once(fun, lower, upper, roots):
    found = hp.all_roots(fun, lower, upper)
    assert found.complete
    assert_allclose(found.x[:, 0], roots, rtol=1e-13, atol=1e-290)


@pytest.mark.parametrize(
    "fun",
    [lambda x: 1 / (x - 0.3), lambda x: np.floor(x) + 0.5, lambda x: x - 1 if x < 0.3 else x + 1],
)
def test_a_change_of_sign_is_no_proof(fun):
    assert not len(hp.all_roots(fun, -0.9, 0.9).x)
    assert not hp.certify(fun, 0.3000001)


def test_a_certificate_is_tight_and_true():
    proof = hp.certify(lambda x, a: [x[0] ** 2 - a, x[0] * x[1] - 1], [1, 1], args=(2.0,))
    assert proof
    assert Fraction(proof.lower[0]) ** 2 < 2 < Fraction(proof.upper[0]) ** 2
    assert (proof.upper - proof.lower < 1e-14).all()


def test_a_refusal_says_why():
    assert "multiple" in hp.certify(lambda x: x**2, 0).message
    assert "undefined" in hp.certify(np.sqrt, -1).message
    with pytest.raises(ValueError, match="as many equations as unknowns"):
        hp.all_roots(lambda x: [x[0] - x[1]], [0, 0], [1, 1])


def circle(x):
    radius = x[0] ** 2 + x[1] ** 2 - 1
    return [radius * (x[0] - 1.5), radius * (x[1] - 1.5)]


@pytest.mark.parametrize("limit", [{"max_boxes": 3000}, {"max_time": 0.05}])
def test_a_limit_leaves_a_curve_undecided(limit, capsys):
    found = hp.all_roots(circle, [-2, -2], [2, 2], progress=True, **limit)
    assert not found.complete
    assert next(iter(limit)) in found.message
    assert "boxes" in capsys.readouterr().err
    for angle in np.arange(0, 6.3, 0.1):
        x, (lower, upper) = [np.cos(angle), np.sin(angle)], found.undecided.transpose(1, 0, 2)
        assert ((lower <= x) & (x <= upper)).all(axis=1).any()
    assert found.plot().axes[0].patches


def test_workers_change_nothing():
    def search(workers):
        return hp.all_roots(circle, [-2, -2], [2, 2], max_boxes=40_000, workers=workers)

    alone = search(1)
    cluster = LocalCluster(n_workers=2, processes=False, dashboard_address=None)
    with ThreadPoolExecutor(3) as threads, cluster, Client(cluster) as client:
        for found in map(search, (2, threads, client)):
            assert_array_equal(found.x, alone.x)
            assert_array_equal(found.undecided, alone.undecided)


def test_root_proves_that_a_box_holds_none():
    fun = hp.trace(lambda x: [x[0] ** 2 + x[1] ** 2 - 1, x[0] + x[1] - 1.5], [0.0, 0.0])
    result = hp.root(fun, [1, 0], lower=-5, upper=5)
    assert result.status == hp.Status.INFEASIBLE


def test_root_finds_a_needle():
    def fun(x):
        return [1 - 2 * np.exp(-1e4 * ((x[0] - 7) ** 2 + (x[1] + 3) ** 2)), x[0] + x[1] - 4]

    result = hp.root(hp.trace(fun, [0.0, 0.0]), [0, 0], lower=-10, upper=10)
    assert result.success
    assert_allclose(np.abs(result.x - [7, -3]), math.sqrt(math.log(2) / 2e4))
