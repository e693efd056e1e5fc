"""Complementarity problems of thousands of unknowns, most with solutions that are not isolated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import equilibria, ill_scaled, networks, sparse_lcps
from scipy import sparse

import hompack_py as hp
from hompack_py._calling.model import Model
from hompack_py._calling.options import checked
from hompack_py._linear import elimination, superlu
from hompack_py._methods.complementarity.face import onto_face
from hompack_py._methods.complementarity.interior import interior_point
from hompack_py._methods.complementarity.proximal import proximal
from hompack_py._plans.complementarity import PLANS
from hompack_py._plans.table import Plan, Try
from hompack_py._problem.posing import pose
from hompack_py._verdict.dependent_rows import dependent_rows, factors_if_solved

FAMILIES = equilibria.PROBLEMS | sparse_lcps.FAMILIES
INF = np.inf


@pytest.fixture
def factorisations(monkeypatch):
    """The name of each sparse one, in order."""
    names = []

    def note(owner, name):
        call = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: names.append(name) or call(*a, **k))

    note(elimination.Elimination, "ldl")
    note(elimination.Elimination, "lu")
    note(superlu, "splu")
    return names


def solve(problem, x0=None, **options):
    bounds = {"lower": problem.lower, "upper": problem.upper}
    start = problem.x0 if x0 is None else x0
    return hp.solve_mcp(problem.f, start, jac=problem.jac, **bounds, **options)


def solved(problem, x0=None):
    result = solve(problem, x0, method="local")
    assert result.success, result.message
    assert problem.residual(result.x) <= 1e-8
    return result


@pytest.mark.parametrize("name", sorted(FAMILIES))
def test_a_model_is_solved_and_its_solution_is_accepted_at_once(name, factorisations):
    problem = FAMILIES[name](500, 0)
    x = solved(problem).x
    assert len(factorisations) <= 45
    factorisations.clear()
    again = solved(problem, x)
    assert again.njev <= (3 if problem.jac is None else 1)
    assert len(factorisations) <= 3
    assert_allclose(again.x, x, atol=1e-9)


@pytest.mark.parametrize("name", ["electricity", "staircase_lp", "shipping"])
def test_units_and_the_signs_of_free_rows_cost_little(name, factorisations):
    solved(problem := FAMILIES[name](1000, 1))
    plain = len(factorisations)
    solved(sparse_lcps.in_units(problem))
    assert set(factorisations) == {"ldl"}
    assert len(factorisations) - plain <= plain + 5


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", sorted(ill_scaled.FAMILIES))
def test_huge_numbers_and_ill_conditioning_cost_little(name, seed, factorisations):
    problem, error = ill_scaled.FAMILIES[name](seed)
    result = solve(problem, method="local")
    assert result.success
    # The rounding of f alone bends the long beam by 2e-6, and linprog is good to 1e-7.
    assert error(result.x) < (1e-5 if name == "beam" else 1e-6)
    assert len(factorisations) <= 60


@pytest.mark.parametrize("name", ["electricity", "american_basket"])
def test_an_lcp_is_solved_alike_as_a_function(name, factorisations):
    problem = FAMILIES[name](1000, 0)
    as_function, steps = solved(problem), factorisations.copy()
    matrix, q = problem.jac(problem.x0), problem.f(0 * problem.x0)
    as_lcp = hp.solve_lcp(matrix, q, lower=problem.lower, upper=problem.upper)
    assert factorisations == 2 * steps
    assert (as_lcp.method, as_lcp.njev) == (as_function.method, as_function.njev)


@pytest.mark.parametrize("name", ["electricity", "boxed_lp", "traffic", "american_basket"])
def test_a_warm_start_is_cheaper(name, factorisations):
    problem = FAMILIES[name](800, 0)
    changed = equilibria.changed(problem, solved(problem).x)
    counts = []
    for x0 in (changed.x0, problem.x0):
        factorisations.clear()
        solved(changed, x0)
        counts.append(len(factorisations))
    assert counts[0] <= counts[1]


@pytest.mark.parametrize("seed", range(4))
def test_a_power_grid_from_a_flat_start(seed):
    f, jac, flat, upper = networks.power_grid(600, seed)
    assert solved(equilibria.Equilibrium("grid", f, flat, -upper, upper, jac)).njev < 12


@pytest.mark.parametrize(
    ("name", "method", "finish"),
    [
        ("p_matrix", proximal, None),
        ("boxed_lp", interior_point, proximal),
        ("portfolio", interior_point, onto_face),
    ],
)
def test_each_method_alone(name, method, finish, monkeypatch):
    monkeypatch.setitem(PLANS, "local", Plan("local", (Try("alone", method),), (finish,)))
    assert solved(FAMILIES[name](600, 2)).method == "alone"


def beside_a_market(f, jac, x0, lower=-INF):
    """A few more equations, in a problem that is large and has no isolated solution."""
    market = sparse_lcps.shipping(500)
    n, k = market.x0.size, len(x0)
    return equilibria.Equilibrium(
        "joined",
        lambda x: np.append(market.f(x[:n]), f(*x[n:])),
        np.append(market.x0, x0),
        np.append(market.lower, np.full(k, lower)),
        np.append(market.upper, np.full(k, INF)),
        lambda x: sparse.block_diag([market.jac(x[:n]), np.array(jac(*x[n:]))], "csr"),
    )


def decay(x):
    return np.exp(-np.clip(x, -50, None))


@pytest.mark.parametrize(
    ("f", "jac", "x0", "lower"),
    [
        (lambda x: -decay(x), lambda x: [[decay(x)]], [800.0], 0),
        (lambda x: -decay(x + 800), lambda x: [[decay(x + 800)]], [0.0], -INF),
        (
            lambda x, y: [x - y, x - y + decay(x)],
            lambda x, y: [[1, -1], [1 - decay(x), -1]],
            [0.0, 0.0],
            -INF,
        ),
        (lambda x, y: [x + y - 1, x + y - 2], lambda x, y: [[1, 1], [1, 1]], [0.0, 0.0], -INF),
        (lambda x, y: [x - y, y - x - 1e-11], lambda x, y: [[1, -1], [-1, 1]], [0.0, 0.0], 0),
        (lambda x: 1e-3 + (x - 1) ** 2, lambda x: [[1e14]], [1.0], -INF),
    ],
    ids=["underflow", "flat", "hidden decay", "parallel", "barely", "wrong jacobian"],
)
def test_no_false_success_beside_a_market(f, jac, x0, lower, monkeypatch):
    rows = (Try("proximal", proximal), Try("interior-point", interior_point))
    monkeypatch.setitem(PLANS, "auto", Plan("auto", rows, PLANS["auto"].finishers))
    problem = beside_a_market(f, jac, x0, lower)
    warm = np.append(solved(sparse_lcps.shipping(500)).x, x0)
    assert not solve(problem).success
    assert not solve(problem, warm).success


@pytest.mark.parametrize("is_equality", [False, True])
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-10])
def test_a_large_market_excuses_no_conflict_in_a_small_flow(gap, is_equality):
    """It must be at least 0.1 + gap and at most 0.1, and its plant also ships thousands."""
    c, A, b = ill_scaled.transport(np.random.default_rng(0))
    limits, from_plant = np.array([[1.0], [-1]]), -np.eye(b.size, 1)
    rows = sparse.bmat([[None, sparse.csr_array(limits)], [A, sparse.csr_array(from_plant)]])
    b, equal = np.r_[0.1 + gap, -0.1, 1e3 * b], is_equality & (np.arange(b.size + 2) < 2)
    problem = equilibria.kkt("conflict", None, np.r_[c, 1], rows, b, 0, INF, equal)
    assert solve(problem, method="local").success == (gap == 0)


def test_a_dependence_that_fails_elsewhere_is_no_proof():
    problem = beside_a_market(
        lambda x, y: [x - y, x - y + decay(x)],
        lambda x, y: [[1, -1], [1 - decay(x), -1]],
        [60.0, 60.0],
    )
    x = np.append(solved(sparse_lcps.shipping(500)).x, [60, 60])
    model, bounds = Model(problem.f, (), problem.jac), (problem.lower, problem.upper)
    with np.errstate(all="ignore"):
        posed = pose(model, x, checked({}), bounds, complementary=True)
        factors = factors_if_solved(posed, posed.x0, posed.f0, None)
        assert factors is not None
        assert not dependent_rows(posed, posed.x0, posed.f0, factors)


@pytest.mark.parametrize("start", [30.0, 60.0, 800.0])
@pytest.mark.parametrize("link", [0, 1])
@pytest.mark.parametrize("size", [45, 500])
def test_a_true_dependence_does_not_hide_a_decay(size, link, start, monkeypatch):
    """The last two equations differ by exp(−x), and may share a price with the market."""
    rows = (Try("interior-point", interior_point),)
    monkeypatch.setitem(PLANS, "auto", Plan("auto", rows, PLANS["auto"].finishers))
    market = sparse_lcps.shipping(size)
    n = market.x0.size
    price = sparse.csr_array(([link, link], ([0, 1], [n - 1, n - 1])), (2, n))
    problem = equilibria.Equilibrium(
        "joined",
        lambda x: np.r_[market.f(x[:n]), price @ x[:n] + x[n] - x[-1] + [0, decay(x[n])]],
        np.r_[market.x0, start, start],
        np.r_[market.lower, -INF, -INF],
        np.r_[market.upper, INF, INF],
        lambda x: sparse.bmat(
            [[market.jac(x), None], [price, np.array([[1, -1], [1 - decay(x[n]), -1]])]], "csr"
        ),
    )
    assert not solve(problem).success


@pytest.mark.parametrize("power", [2, 3])
def test_a_multiple_root_beside_a_market_is_no_decay(power):
    problem = beside_a_market(
        lambda x, y: [x - y, x - y + (x - 1) ** power],
        lambda x, y: [[1, -1], [1 + power * (x - 1) ** (power - 1), -1]],
        [3.0, 3.0],
    )
    assert_allclose(solved(problem).x[-2:], 1, atol=1e-3)


def test_a_small_degenerate_solution_is_accepted_at_once():
    problem = sparse_lcps.convex(90)
    assert solved(problem, solved(problem).x).njev == 1


def test_only_what_is_not_determined_has_no_error_bound():
    problem = beside_a_market(
        lambda x, y, z: [x + y - 2, x + y - 2, z**3 + z - 2],
        lambda x, y, z: [[1, 1, 0], [1, 1, 0], [0, 0, 3 * z * z + 1]],
        [0.0, 0.0, 0.0],
    )
    result = solved(problem)
    assert list(result.x_error[-3:-1]) == [INF, INF]
    assert abs(result.x[-1] - 1) <= result.x_error[-1] < 1e-12
