"""`sensitivity`, against derivatives in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems.generated import laplacian
from scipy import sparse
from scipy.sparse.linalg import spsolve

import hompack_py as hp


@pytest.mark.parametrize(("x_unit", "p_unit"), [(1, 1), (1e-9, 1e9), (1e9, 1e-9), (1e-9, 1e-9)])
@pytest.mark.parametrize("p", [(0.3, 2.0), (0.0, 2.0), (1e-13, 1e-3)])
def test_any_units_with_entries_at_0(x_unit, p_unit, p):
    def fun(x, q):
        (u, v), (a, b) = x / x_unit, q / p_unit
        return [np.exp(u) - 1 - a, v**3 * np.cos(u) - b]

    a, b = p
    u = np.log1p(a)
    v = np.cbrt(b / np.cos(u))
    true = [[1 / (1 + a), 0], [v * np.tan(u) / (3 + 3 * a), v / (3 * b)]]
    found = hp.sensitivity(fun, np.array([u, v]) * x_unit, np.array(p) * p_unit)
    assert_allclose(found * p_unit / x_unit, true, rtol=1e-8, atol=1e-9)


def test_shapes():
    assert hp.sensitivity(lambda x, p, c: x**2 - c * p, 2, 1, args=4) == pytest.approx(1)
    p = np.arange(1.0, 7).reshape(2, 3)
    found = hp.sensitivity(lambda x, p: x - p**2, p**2, p)
    assert_allclose(found, np.diag(2 * p.ravel()).reshape(2, 3, 2, 3), atol=1e-9)


@pytest.mark.parametrize("exact", [False, True])
def test_sparse(exact):
    matrix = laplacian(60) * 61**2

    def fun(u, p):
        return matrix @ u - p * np.exp(u)

    def jac(u, p):
        return matrix - sparse.diags(p * np.exp(u))

    u = hp.root(fun, np.zeros(3600), 6.0, jac=jac).x
    found = hp.sensitivity(fun, u, 6.0, **({"jac": jac} if exact else {"jac_sparsity": matrix}))
    assert_allclose(found, spsolve(sparse.csc_matrix(jac(u, 6.0)), np.exp(u)), rtol=1e-8)


def test_an_entry_held_on_a_bound_does_not_move():
    def fun(x, p):
        assert (x >= 0).all()
        return [2 * x[0] + x[1] - p[0], x[0] + 2 * x[1] - p[1], x[2] - p[0]]

    bounds = {"lower": 0, "upper": [np.inf, np.inf, 1]}
    x = hp.solve_mcp(fun, np.ones(3), (np.array([2.0, -1]),), **bounds).x
    assert_allclose(
        hp.sensitivity(fun, x, [2, -1], **bounds), [[0.5, 0], [0, 0], [0, 0]], atol=1e-10
    )
    assert hp.sensitivity(lambda x, p: x + p, 1e-11, 1, lower=0) == 0
    assert hp.sensitivity(lambda x, p: x - p, 1e-11, 1e-11, lower=0) == pytest.approx(1)


def test_close_to_a_fold_and_at_the_edge_of_the_domain():
    assert hp.sensitivity(lambda x, p: (x - 1) ** 2 - p, 1.001, 1e-6) == pytest.approx(500, 1e-7)
    assert hp.sensitivity(lambda x, p: x - np.sqrt(p) ** 2, 0, 0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("fun", "x", "p", "options", "words"),
    [
        (lambda x, p: x**2 - p, 0, 0, {}, "singular"),
        (lambda x, p: (x - 1) ** 2 - p, 1 + 1e-9, 0, {"jac": lambda x, p: 2 * x - 2}, "singular"),
        (lambda x, p: x**3 - 3 * x - p, -1, 2, {}, "singular"),
        (lambda x, p: [x.sum() - p, 3 * x.sum() - 3 * p], [0.3, 0.7], 1, {}, "singular"),
        (lambda x, p: x - p, 0, 0, {"lower": 0}, "degenerate"),
        (lambda x, p: x - p, 1, 1 + 1e-15, {"upper": 1}, "degenerate"),
        (lambda x, p: x - abs(p - 1), 0, 1, {}, "kink"),
        (lambda x, p: x - p, 1.001, 1, {}, "not a solution.*equation 0"),
        (lambda x, p: 1e-15 * (x - p), 2, 1, {}, "not a solution"),
        (lambda x, p: x - p, 5e-9, 1e-9, {}, "not a solution"),
        (lambda x, p: x - p, 0, 1, {"lower": 0}, "not a solution"),
        (lambda x, p: x - p, -1, -1, {"lower": 0}, "out of bounds"),
        (lambda x, p: np.exp(-x) * p, 800, 1, {}, "singular|not a solution"),
        (lambda x, p: x**2 - p, 2, 4, {"jac": lambda x, p: x}, "jac is wrong"),
    ],
)
def test_it_says_where_there_is_no_derivative(fun, x, p, options, words):
    with pytest.raises(ValueError, match=words):
        hp.sensitivity(fun, x, p, **options)


@pytest.mark.parametrize("offset", [-1, 0, 1e5])
def test_a_term_that_is_lost_in_rounding_is_found(offset):
    found = hp.sensitivity(lambda x, p: x - offset - np.exp(p) - 0.1 * p, offset + 1, 0)
    assert found == pytest.approx(1.1, rel=1e-7)


def test_a_derivative_that_rounding_hides_is_refused():
    assert hp.sensitivity(lambda x, p: x - (1e12 + p), 1e12, 0) == pytest.approx(1)
    with pytest.raises(ValueError, match="lost in fun's rounding"):
        hp.sensitivity(lambda x, p: x - (1e12 + np.exp(p)), 1e12 + 1, 0)
