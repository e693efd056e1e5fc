"""Thousands of unknowns, with no Jacobian and no pattern."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems.generated import laplacian
from problems.large import PROBLEMS
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, splu

import hompack_py as hp
from hompack_py._calling import memory
from hompack_py._linear.factors import factorise

N = 3000
PLANTED = 1 + 0.5 * np.sin(np.arange(N))


def chain(x):
    return 3 * x - np.roll(x, 1) - np.roll(x, -1) + 0.1 * np.sin(x)


def planted(operator):
    source = operator(PLANTED)
    return lambda x: operator(x) - source


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_default_call(name):
    problem = PROBLEMS[name](4000)
    result = hp.root(problem.f, problem.x0)
    assert result.success
    assert result.nfev < 1000
    assert_allclose(result.x, problem.root, rtol=1e-6, atol=1e-9)
    assert (np.abs(result.x - problem.root) <= result.x_error + 1e-12).all()


def test_the_order_of_rows_and_unknowns_is_nothing():
    rows, columns = (np.random.default_rng(seed).permutation(N) for seed in (0, 1))
    result = hp.root(planted(lambda x: chain(x[columns])[rows]), np.zeros(N))
    assert result.nfev < 600
    assert_allclose(result.x, PLANTED)


def test_shuffled_rows_are_matched_to_their_columns():
    band = sparse.csr_array(sparse.diags([-1.0, 3, -1], [-1, 0, 1], shape=(N, N)))
    matrix = band[np.random.default_rng(0).permutation(N)]
    factors = factorise(matrix, np.ones(N))
    assert type(factors._factors).__name__ == "BandedLU"
    assert_allclose(factors.solve(matrix @ PLANTED), PLANTED)


def test_a_pattern_that_changes_is_mended():
    def switched(x):
        return x + 0.9 * np.maximum(np.roll(x, 7) - 0.3, 0) ** 2

    result = hp.root(planted(lambda x: switched(x) + 2 * x), np.zeros(N))
    assert result.nfev < 600
    assert_allclose(result.x, PLANTED)


def test_the_box_is_kept_to():
    def fun(x):
        assert (x >= 0).all()
        return planted(chain)(x)

    for solve in (hp.root, hp.solve_mcp):
        result = solve(fun, np.zeros(N), lower=0)
        assert result.nfev < 600
        assert_allclose(result.x, PLANTED)


def test_continuation_finds_the_pattern():
    source = chain(PLANTED)
    branch = hp.continuation(lambda x, p: chain(x) - p * source, np.zeros(N), (0, 1))
    assert branch.nfev < N
    assert_allclose(branch.x[-1], PLANTED)


@pytest.mark.parametrize("n", [20, N])
def test_the_jacobian_may_be_an_operator(n):
    def jac(x):
        return LinearOperator((n, n), lambda v: (1 + 3 * x**2) * v + v.mean(), dtype=float)

    result = hp.root(lambda x: x + x**3 + x.mean() - 3, np.linspace(0, 2, n), jac=jac)
    assert (result.method == "newton-krylov") == (n == N)
    assert_allclose(result.x, 1)


@pytest.mark.parametrize("varies", [False, True])
def test_a_preconditioner(varies):
    matrix, root = laplacian(50), PLANTED[:2500]
    inverse = LinearOperator(matrix.shape, splu(matrix.tocsc()).solve, dtype=float)
    given = (lambda x: inverse) if varies else inverse
    result = hp.root(
        lambda x: matrix @ (x - root) + 1e-3 * (x**3 - root**3), 0 * root, preconditioner=given
    )
    assert result.method == "newton-krylov"
    assert result.nfev < 300
    assert_allclose(result.x, root)
    with pytest.raises(ValueError, match="preconditioner"):
        hp.root(np.cos, [1.0, 2], preconditioner=np.eye(3))


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.exp(-x - x.mean()),
        lambda x: (x + x.mean()) ** 2 + 1e-12,
        lambda x: x - x.mean() + 1e-6,
        lambda x: np.append((x + x.mean())[1:], np.exp(-x[0])),
    ],
)
def test_newton_krylov_claims_no_false_root(fun, monkeypatch):
    monkeypatch.setattr(memory, "total_memory", lambda: 1e6)
    result = hp.root(fun, PLANTED)
    assert not result.success
    assert "only Newton-Krylov" in result.message
