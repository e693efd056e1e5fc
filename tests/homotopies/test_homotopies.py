"""The maps against their formulas, and every analytic Jacobian against finite differences."""

import numpy as np
import pytest
from driving import central_differences
from numpy.testing import assert_allclose
from problems import complementarity, generated, minpack, small
from scipy import sparse

import hompack_py as hp
from hompack_py.homotopies import FixedPointHomotopy, NewtonFixedPointHomotopy, NewtonHomotopy
from hompack_py.homotopies._equations import CompiledNfph

SYSTEM = small.RandomSystem(seed=3, n=3)
SPD = np.array([[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]])
SHIFTS = [
    (2, 2 * np.eye(3)),
    ([1, 2, 3], np.diag([1, 2, 3])),
    (SPD, SPD),
    (sparse.csr_array(SPD), SPD),
]


def assert_map(rho, formula):
    for w in np.random.default_rng(0).uniform(-1, 1.2, (5, 4)):
        assert_allclose(rho(w[0], w[1:]), formula(w[0], w[1:]), atol=1e-13)
        jacobian = rho.jacobian(w[0], w[1:])
        jacobian = jacobian.toarray() if sparse.issparse(jacobian) else jacobian
        assert_allclose(jacobian, central_differences(lambda w: rho(w[0], w[1:]), w), atol=1e-7)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("A", "matrix"), SHIFTS)
def test_nfph_is_equation_2_1(A, matrix, form):
    f, a = SYSTEM.f, SYSTEM.start
    rho = NewtonFixedPointHomotopy(f, a, jac=lambda x: form(SYSTEM.jac(x)), A=A)
    assert_map(rho, lambda lam, x: lam * f(x) + (1 - lam) * (f(x) - f(a) + matrix @ (x - a)))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_compiled_nfph_is_the_python_one(form):
    rho = NewtonFixedPointHomotopy(
        SYSTEM.f, SYSTEM.start, jac=lambda x: form(SYSTEM.jac(x)), A=[1, 2, 3]
    )
    x = np.array([0.3, -1, 2])
    for compiled, defined in zip(
        CompiledNfph(rho).derivatives(0.4, x), rho.derivatives(0.4, x), strict=True
    ):
        assert abs(compiled - defined).max() == 0


def test_fph_and_nh():
    f, a = SYSTEM.f, SYSTEM.start
    assert_map(
        FixedPointHomotopy(f, a, jac=SYSTEM.jac), lambda lam, x: lam * f(x) + (1 - lam) * (x - a)
    )
    assert_map(NewtonHomotopy(f, a, jac=SYSTEM.jac), lambda lam, x: f(x) - (1 - lam) * f(a))


def analytic_jacobians():
    for number, example in hp.paper.EXAMPLES.items():
        yield f"example{number}", example.fun, example.jac, np.array(example.start)
    for number, n, _ in minpack.CASES:
        system = minpack.make(number, n)
        yield f"{system.name}{n}", system.f, system.jac, system.x0
    for problem in complementarity.PROBLEMS:
        yield problem.name, problem.f, problem.jac, np.ones(problem.n)
    yield "arctan", small.arctan, small.arctan_jac, np.zeros(1)
    yield "brown", small.brown, small.brown_jac, np.ones(5)
    yield "random", SYSTEM.f, SYSTEM.jac, SYSTEM.start
    yield "monotone", *generated.monotone_ncp(0, 4), np.ones(4)
    yield "bratu", *generated.bratu(3), np.ones(9)


@pytest.mark.parametrize(
    ("fun", "jac", "x"), [pytest.param(*case, id=name) for name, *case in analytic_jacobians()]
)
def test_the_jacobians_of_the_problems(fun, jac, x):
    x = x + np.random.default_rng(0).uniform(0.05, 0.2, x.size)
    estimate = central_differences(fun, x)
    assert_allclose(
        sparse.csr_array(jac(x)).toarray(), estimate, atol=1e-6 * np.abs(estimate).max()
    )
    assert hp.check_jacobian(fun, x, jac=jac)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_check_jacobian_names_just_the_wrong_entries(form):
    mistakes = np.zeros((3, 3))
    mistakes[2, 0], mistakes[0, 1] = 1e-3, -0.5
    check = hp.check_jacobian(SYSTEM.f, SYSTEM.start, jac=lambda x: form(SYSTEM.jac(x) + mistakes))
    assert not check
    assert [entry[:2] for entry in check.wrong] == [(0, 1), (2, 0)]
    assert "[2, 0]" in str(check)


def test_check_jacobian_copes_with_tiny_and_huge_variables():
    assert hp.check_jacobian(np.log, [1e-9, 1e9], jac=lambda x: np.diag(1 / x))
    assert len(hp.check_jacobian(np.log, [1e-9, 1e9], jac=lambda x: np.diag(2 / x)).wrong) == 2
