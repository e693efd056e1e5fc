"""The regularised homotopy, semismooth Newton and smoothing, each alone, on kept factors."""

import numpy as np
import pytest
import qdldl
from problems import equilibria, monotone
from scipy import sparse

import hompack_py as hp
from hompack_py._calling.box import Box
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._methods.complementarity.semismooth import semismooth
from hompack_py._methods.complementarity.smoothing import smoothing
from hompack_py._methods.interface import Start
from hompack_py._problem.posing import pose
from hompack_py.homotopies import RegularisedHomotopy
from hompack_py.homotopies._smoothing import is_straight

MODELS = equilibria.PROBLEMS | monotone.PROBLEMS


def planted(n, seed=0):
    """A strongly monotone, curved NCP with a symmetric Jacobian: f, jac and the one solution."""
    rng = np.random.default_rng(seed)
    M = sparse.csr_array(sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], (n, n)))
    solution = rng.uniform(0.5, 2, n) * (rng.random(n) < 0.5)
    q = rng.uniform(0.5, 2, n) * (solution == 0) - M @ solution - 0.1 * solution**3
    return (
        lambda x: M @ x + 0.1 * x**3 + q,
        lambda x: M + sparse.diags(0.3 * x**2),
        solution,
    )


@pytest.fixture
def analyses(monkeypatch):
    """One entry for each ordering that QDLDL makes."""
    made, solver = [], qdldl.Solver
    monkeypatch.setattr(qdldl, "Solver", lambda *a, **k: made.append(1) or solver(*a, **k))
    return made


@pytest.mark.parametrize(
    "name", ["electricity", "staircase_lp", "traffic", "american_basket", *monotone.PROBLEMS]
)
def test_the_first_curve_solves_a_monotone_family(name):
    model = MODELS[name](700, 1)
    bounds = {"lower": model.lower, "upper": model.upper}
    result = hp.solve_mcp(model.f, model.x0, jac=model.jac, method="nfph", **bounds)
    assert result.success
    assert model.residual(result.x) < 1e-8
    assert len(result.attempts) == 1
    assert result.nit < 150
    assert (np.diff(result.path.lam) > 0).all()


def test_the_path_on_kept_factors_is_the_papers_curve(analyses):
    f, jac, solution = planted(n := 500)
    a = np.r_[np.full(n, 3.0), np.full(n, 2.0)]
    result = hp.solve_ncp(f, a[:n], jac=jac, method="nfph", a=a, A=0.5, beta=0.7, arc_tol=1e-6)
    np.testing.assert_allclose(result.x, solution, atol=1e-10)
    assert len(analyses) == 1
    rho = RegularisedHomotopy(f, a, jac=jac, A=0.5, beta=0.7)
    for lam, x in zip(result.path.lam[:-1], result.path.x[:-1], strict=True):
        y = rho(lam, np.r_[x, 0 * x])[:n]  # the first rows are this minus y
        assert abs(rho(lam, np.r_[x, y])).max() < 1e-6


def test_a_large_curve_that_turns_back_is_followed_to_its_end():
    """One unknown's curve is an S, as in the paper's arctan example."""
    n = 450

    def wave(x):
        return 2 * (np.arange(n) == 0) * np.exp(3j * x - (x - 3) ** 2)

    result = hp.solve_mcp(
        lambda x: x + wave(x).imag - 0.2,
        np.full(n, 6.0),
        jac=lambda x: sparse.diags(1 + (wave(x) * (3j - 2 * (x - 3))).imag),
        lower=-10,
        method="nfph",
        beta=0.1,
        A=0.1,
    )
    assert result.success
    assert len(result.attempts) <= 2
    assert (np.diff(result.path.lam) < 0).any()


def test_one_entry_that_crosses_its_kink_makes_a_step_not_straight():
    box, s = Box.from_user(0.0, 10.0, (3,)), np.array([5.0, 1e-3, 9.0])
    assert is_straight(box, s, np.array([1.0, 1e-4, -0.2]), 1e-6)
    assert not is_straight(box, s, np.array([0.0, -2e-3, 0.0]), 1e-6)
    assert not is_straight(box, s, np.array([0.0, 0.0, 0.9]), 1e-6)
    assert is_straight(box, s, np.array([0.0, -2e-3, 0.0]), 1e-2)


@pytest.mark.parametrize("n", [30, 600])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (semismooth, {}),
        (smoothing, {}),
        (smoothing, {"scaled": True}),
    ],
)
def test_a_descent_alone_nears_the_planted_solution(method, options, n, analyses):
    f, jac, solution = planted(n)
    with np.errstate(all="ignore"):
        problem = pose(Model(f, (), jac), np.zeros(n), DEFAULTS, (0.0, np.inf), complementary=True)
        outcome = method(problem, Start(problem.x0, problem.f0), **options)
    np.testing.assert_allclose(outcome.x, solution, atol=1e-2)
    assert problem.budget.njev < 25
    assert n < 400 or len(analyses) == 1
