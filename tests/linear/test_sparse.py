"""Sparse Jacobians: the same answers, few steps, and never a dense matrix."""

import math
import tracemalloc
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import generated
from problems.small import RandomSystem, arctan, arctan_jac
from scipy import sparse
from scipy.optimize import linprog

import hompack_py as hp
from hompack_py._tracking.backends import FortranBackend
from hompack_py._tracking.bordered import linearise_sparse
from hompack_py._tracking.records import Records


@contextmanager
def no_dense_matrix(n):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 8 * n * n / 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("smallest", [1, 1e-6, 1e-12, 1e-17, 0])
@pytest.mark.parametrize("seed", range(4))
def test_the_linearisation_is_the_dense_one_also_at_a_turning_point(seed, smallest):
    rng = np.random.default_rng(seed)
    left, sizes, right = np.linalg.svd(rng.standard_normal((6, 6)))
    d_x = left * np.append(sizes[:-1], smallest) @ right
    rho, d_lam = rng.standard_normal((2, 6))
    dense, lean = Records(np.zeros(7)), Records(np.zeros(7))
    dense.v.reference[:] = lean.v.reference[:] = rng.standard_normal(7)
    FortranBackend(dense).linearise(rho, d_lam, d_x)
    linearise_sparse(rho, d_lam, sparse.csr_array(d_x), lean.answer, lean.v)
    assert_allclose(lean.v.rows, dense.v.rows, atol=1e-9)
    assert lean.answer.orientation == dense.answer.orientation


@pytest.mark.parametrize("method", ["auto", "nfph", "fph", "nh"])
def test_the_root_is_the_dense_one(method):
    system = RandomSystem(seed=2, n=6, waviness=2)
    dense, lean = (
        hp.root(
            system.f,
            system.start,
            jac=lambda x, form=form: form(system.jac(x)),
            method=method,
            max_steps=300,
        )
        for form in (np.asarray, sparse.csc_matrix)
    )
    assert lean.success
    assert_allclose(lean.x, dense.x, atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "nfph", "fph", "nh"])
def test_steps_barely_grow_with_n(method):
    steps = []
    for m in (15, 60):
        fun, jac = generated.bratu(m)
        with no_dense_matrix(60 * 60):
            result = hp.root(fun, np.zeros(m * m), jac=jac, method=method)
        assert result.success
        assert result.x.max() == pytest.approx(0.797, abs=0.01)
        steps.append(result.nit)
    assert steps[1] <= 2 * steps[0]


def test_track_rounds_the_fold_of_bratus_problem():
    matrix, weight = generated.laplacian(40), 7 / 41**2

    def rho(lam, u):
        return matrix @ u - lam * weight * np.exp(u)

    def stop_on_the_upper_branch(iterate):
        if iterate.x.max() > 4:
            raise StopIteration

    with no_dense_matrix(1600):
        path = hp.track(
            rho, np.zeros(1600), jac_sparsity=matrix, callback=stop_on_the_upper_branch
        ).path
    assert 7 * path.lam.max() == pytest.approx(6.808, abs=0.03)
    assert path.lam[-1] < 0.5


def test_colouring_costs_a_few_evaluations_for_each_jacobian():
    fun, jac = generated.bratu(50)
    result = hp.root(fun, np.zeros(2500), jac_sparsity=jac(np.zeros(2500)))
    assert result.success
    assert result.nfev < 20 * result.njev


def test_the_fallbacks_stay_sparse_even_with_a_dense_row_and_column():
    n = 3000

    def fun(x):
        return np.append(arctan(x[0]) + (x[1:].mean() - x[0]), x[1:] - x[0])

    def jac(x):
        row, column = np.full((1, n - 1), 1 / (n - 1)), -np.ones((n - 1, 1))
        return sparse.bmat([[arctan_jac(x[0]) - 1, row], [column, sparse.identity(n - 1)]])

    with no_dense_matrix(n):
        result = hp.root(fun, np.full(n, 0.5), jac=jac)
    assert result.success
    assert result.method in ("nh", "nfph")


def test_a_sparse_failure_stays_sparse():
    n, options = 2000, {"jac": lambda x: sparse.diags(2 * x), "max_steps": 20, "restarts": 1}
    with no_dense_matrix(n):
        assert not hp.root(lambda x: x**2 + 1, np.ones(n), **options).success
        assert not hp.solve_lcp(-generated.laplacian(45), -np.ones(45**2), max_steps=20).success


def test_the_obstacle_problem_takes_few_factorisations():
    matrix, q, lower, upper = generated.obstacle(80)
    with no_dense_matrix(q.size):
        result = hp.solve_lcp(matrix, q, lower=lower, upper=upper)
    assert result.success
    assert result.njev < 40
    assert_allclose(result.x, np.clip(result.x - (matrix @ result.x + q), lower, upper), atol=1e-12)


@pytest.mark.parametrize("factor", [1, 1e4])
def test_the_homotopy_takes_few_jacobians_at_any_scale(factor):
    matrix, q = generated.obstacle_lcp(100)
    matrix = factor * matrix
    result = hp.solve_ncp(
        lambda x: matrix @ x + q, np.zeros(q.size), jac=lambda x: matrix, method="nfph"
    )
    assert result.success
    assert result.njev <= 150


@pytest.mark.parametrize("solve", [partial(hp.root, method="nfph"), hp.solve_ncp, hp.track])
def test_a_dense_problem_that_cannot_fit_is_refused_at_once(solve):
    with pytest.raises(MemoryError, match="jac_sparsity"):
        solve(lambda *x: x[-1] + x[-1].mean() - 2, np.ones(10**6))


def test_one_colour_may_meet_both_edges_of_the_domain():
    side = np.array([1, -1, 1, -1])
    result = hp.fixed_point(
        lambda x: x + np.sqrt(side * x) - 2, np.zeros(4), jac_sparsity=np.eye(4)
    )
    assert_allclose(result.x, 4 * side)


def test_a_structurally_singular_jacobian():
    matrix = sparse.csr_array([[1, 0, 0], [2, 0, 0], [0, 1, 1]])
    assert hp.root(lambda x: matrix @ x - [1, 2, 3], np.zeros(3), jac=lambda x: matrix).success


def test_the_optimality_system_of_a_transport_problem():
    plants, markets = 20, 30
    leaving = sparse.kron(sparse.identity(plants), np.ones((1, markets)))
    flow = sparse.vstack([-leaving, sparse.kron(np.ones((1, plants)), sparse.identity(markets))])
    cost = np.random.default_rng(0).uniform(1, 9, plants * markets)
    floor = np.append(np.full(plants, -markets), np.full(markets, plants))
    result = hp.solve_lcp(sparse.bmat([[None, -flow.T], [flow, None]]), np.append(cost, -floor))
    assert result.njev < 60
    assert cost @ result.x[: cost.size] == pytest.approx(linprog(cost, -flow, -floor).fun)


def test_a_sparse_jacobian_that_raises_on_the_bound():
    def jac(x):
        return sparse.diags([0.5 / math.sqrt(entry) for entry in x])

    with no_dense_matrix(2000):
        result = hp.solve_ncp(lambda x: np.sqrt(x) - 2, np.zeros(2000), jac=jac)
    assert_allclose(result.x, 4)


def test_a_degenerate_obstacle_takes_few_jacobians():
    matrix = generated.laplacian(150)
    height = np.maximum(np.sin(np.arange(150 * 150) / 900), 0)
    result = hp.solve_lcp(matrix, (height == 0) * 1e-3 - matrix @ height)
    assert_allclose(result.x, height, atol=1e-9)
    assert result.njev < 30
