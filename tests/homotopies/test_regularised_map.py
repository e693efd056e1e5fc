"""The map of section 3 against the paper's statements."""

import numpy as np
import pytest
from driving import central_differences
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems.generated import monotone_ncp
from scipy import sparse

import hompack_py as hp
from hompack_py._calling.box import Box
from hompack_py.homotopies import RegularisedHomotopy
from hompack_py.homotopies._matrix import Shift
from hompack_py.homotopies._regularised import ReducedHomotopy
from hompack_py.homotopies._smoothing import chks

N = 4
F, JAC = monotone_ncp(0, N)
START = np.random.default_rng(0).uniform(1, 3, 2 * N)
MIXED = {"lower": [0, -np.inf, -1, -np.inf], "upper": [np.inf, 2, 1.5, np.inf]}
POINTS = np.random.default_rng(1).uniform(-0.9, 0.95, (5, 2 * N + 1))
seeds = st.integers(0, 10**6)


def phi(x, y, mu):
    return x + y - np.sqrt((x - y) ** 2 + 4 * mu**2)


def ncp_phi(x, y, mu):
    return chks(Box.from_user(0, np.inf, x.shape), x, y, mu)[0]


def random_spd(size):
    factor = np.random.default_rng(2).standard_normal((size, size))
    return np.eye(size) + factor @ factor.T / size


def test_the_map_is_equation_3_6():
    beta, A = 0.7, random_spd(2 * N)

    def smoothed(z, mu):
        x, y = np.split(z, 2)
        return np.concatenate([F(x) - y + mu * x, phi(x, y, mu) + mu * y])

    rho = RegularisedHomotopy(F, START, jac=JAC, A=A, beta=beta)
    for lam, z in zip(POINTS[:, 0], POINTS[:, 1:], strict=True):
        mu = beta * (1 - lam)
        g = smoothed(z, mu) - smoothed(START, mu) + A @ (z - START)
        assert_allclose(rho(lam, z), lam * smoothed(z, mu) + (1 - lam) * g, atol=1e-12)


@pytest.mark.parametrize("bounds", [{}, MIXED])
@pytest.mark.parametrize("A", [2, np.arange(1, 9), random_spd(N), random_spd(2 * N)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_jacobian_with_its_lambda_column(bounds, A, form):
    rho = RegularisedHomotopy(F, START, jac=lambda x: form(JAC(x)), A=A, beta=0.7, **bounds)
    for w in POINTS:
        estimate = central_differences(lambda w: rho(w[0], w[1:]), w)
        assert_allclose(sparse.csr_array(rho.jacobian(w[0], w[1:])).toarray(), estimate, atol=1e-7)


@pytest.mark.parametrize("confined", [False, True])
def test_the_jacobian_with_y_eliminated(confined):
    function = RegularisedHomotopy(F, START, jac=JAC)._function
    box, shift = Box.from_user(**MIXED, shape=(N,)), Shift(np.arange(1.0, 9))
    rho = ReducedHomotopy(
        RegularisedHomotopy._of(function, box, START, shift, 0.7, confined=confined)
    )
    assert_allclose(rho.derivatives(0.0, rho.start)[0], 0, atol=1e-12)
    for w in POINTS[:, : N + 1]:
        estimate = central_differences(lambda w: rho.derivatives(w[0], w[1:])[0], w)
        assert_allclose(np.column_stack(rho.derivatives(w[0], w[1:])[1:]), estimate, atol=1e-6)


@given(seeds, st.integers(1, 20), st.floats(1e-6, 10))
def test_lemma_3_1_bounds_the_smoothing_error(seed, n, mu):
    x, y = np.random.default_rng(seed).standard_normal((2, n))
    bound = 2 * mu * np.sqrt(n)
    assert np.linalg.norm(ncp_phi(x, y, mu) - 2 * np.minimum(x, y)) <= bound
    assert np.linalg.norm(ncp_phi(x, x, mu) - 2 * x) == pytest.approx(bound)


def test_smoothing_does_not_cancel_and_leaves_free_variables_alone():
    assert_allclose(ncp_phi(np.array([1e12]), np.array([3e-12]), 1.0), 4e-12, rtol=1e-12)
    free = Box.from_user(-np.inf, np.inf, (1,))
    assert chks(free, np.array([5.0]), np.array([0.25]), 1.0)[0] == 0.5


@pytest.mark.parametrize("seed", range(5))
def test_lemmas_3_2_and_3_3_hold_along_the_curve(seed):
    beta, (fun, jac) = 0.8, monotone_ncp(seed, N)
    rho = RegularisedHomotopy(fun, START, jac=jac, beta=beta)
    path = hp.track(rho, START, jac=rho.jacobian, arc_tol=1e-10).path
    before_one = np.cumsum(path.lam >= 1) == 0
    assert path.lam[before_one].max() > 0.8
    for lam, z in zip(path.lam[before_one], path.x[before_one], strict=True):
        (x, y), (x_start, y_start), mu = np.split(z, 2), np.split(START, 2), beta * (1 - lam)
        v = -mu * y + (1 - lam) * (phi(x_start, y_start, mu) + mu * y_start - (y - y_start))
        assert (y > 0).all()
        assert_allclose((x - v / 2) * (y - v / 2), mu**2, atol=1e-9)


@given(seeds, st.integers(1, 12), st.booleans())
def test_theorem_3_2_the_curve_reaches_the_solution_of_a_monotone_problem(seed, n, as_in_paper):
    fun, jac = monotone_ncp(seed, n)
    choices = {"A": 1, "beta": 1} if as_in_paper else {}
    result = hp.solve_ncp(fun, np.zeros(n), jac=jac, method="nfph", **choices)
    assert (result.success, len(result.attempts)) == (True, 1)
    assert np.abs(np.minimum(result.x, fun(result.x))).max() <= 1e-8


@pytest.mark.parametrize("A", [3, random_spd(N)])
def test_solve_ncp_follows_the_map_that_it_is_given(A, backend):
    options = {"jac": JAC, "A": A, "beta": 0.5}
    rho = RegularisedHomotopy(F, START, **options)
    path = hp.solve_ncp(
        F, np.zeros(N), a=START, method="nfph", arc_tol=1e-9, backend=backend, **options
    ).path
    assert_allclose(path.x[0], START[:N])
    for lam, x in zip(path.lam[:-1], path.x[:-1], strict=True):
        y = rho(lam, np.append(x, np.zeros(N)))[:N]
        assert_allclose(rho(lam, np.append(x, y)), 0, atol=1e-7)
