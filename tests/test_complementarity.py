"""`solve_ncp`, `solve_mcp` and `solve_lcp`."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import generated
from problems.complementarity import PROBLEMS
from scipy.optimize import linprog

import hompack_py as hp

RUNS = [(problem, start) for problem in PROBLEMS for start in problem.starts]
BY_NAME = {problem.name: problem for problem in PROBLEMS}
INF = np.inf
each_method = pytest.mark.parametrize("method", ["auto", "nfph"])


def solve(problem, start, **options):
    options = {"jac": problem.jac, **options}
    return hp.solve_mcp(problem.f, start, lower=problem.lower, upper=problem.upper, **options)


def solves(problem, result):
    inside = (problem.lower <= result.x).all() and (result.x <= problem.upper).all()
    return result.success and inside and problem.residual(result.x) <= 1e-8


@pytest.mark.parametrize(("problem", "start"), RUNS, ids=[problem.name for problem, _ in RUNS])
def test_the_standard_runs(problem, start):
    result = solve(problem, start)
    assert solves(problem, result)
    assert_array_equal(result.fun, problem.f(result.x))
    assert (np.abs(result.fun[result.active_mask == 0]) <= 1e-8).all()
    if problem.name == "mathiesen_ray":
        assert_allclose(result.x / [1, *[result.x[2]] * 3], [3, 6, 1, 5])
    elif not problem.name.startswith("transport"):
        assert any(np.allclose(result.x, known, atol=1e-7) for known in problem.solutions)


def test_the_homotopy_alone_on_the_standard_runs():
    results = [(problem, solve(problem, start, method="nfph")) for problem, start in RUNS]
    assert all(solves(problem, result) for problem, result in results if result.success)
    assert sum(result.success for _, result in results) >= 52


@pytest.mark.parametrize(
    "name",
    [
        "kojima_shindo",
        "josephy",
        "nash5",
        "nash10",
        "mathiesen_ray",
        "mathiesen_numeraire",
        "transport_elastic",
    ],
)
def test_random_starts(name):
    problem, rng = BY_NAME[name], np.random.default_rng(7)
    for k, start in enumerate(10 ** rng.uniform(-2, 2, (20, problem.n))):
        assert solves(problem, solve(problem, start, jac=problem.jac if k % 2 else None)), start


@pytest.mark.parametrize("name", ["kojima_shindo", "billups", "nash5", "kanzow5", "transport"])
def test_units_of_x_and_f_do_not_matter(name):
    problem = BY_NAME[name]
    for seed, start in enumerate(problem.starts):
        of_x, of_f = 10 ** np.random.default_rng(seed).uniform(-3, 3, (2, problem.n))
        result = hp.solve_ncp(lambda x, c, d: d * problem.f(x / c), of_x * start, (of_x, of_f))
        assert result.success
        assert problem.residual(result.x / of_x) <= 1e-7


@each_method
@pytest.mark.parametrize("seed", range(12))
def test_rank_deficient_monotone_lcps(seed, method):
    n = 5 + 3 * seed
    matrix, q = generated.monotone_lcp(seed, n, rank=n // (2 + seed % 3))
    result = hp.solve_lcp(matrix, q, method=method)
    assert result.success
    assert np.abs(np.minimum(result.x, matrix @ result.x + q)).max() <= 1e-8
    assert not result.x[result.fun > 1e-8].any()


@each_method
@pytest.mark.parametrize("seed", range(12))
def test_badly_scaled_linear_programs(seed, method):
    cost, matrix, floor = generated.scaled_lp(seed, 3 + seed, 5 + seed, spread=3)
    result = hp.solve_lcp(*generated.optimality_system(cost, matrix, floor), method=method)
    assert result.success
    assert cost @ result.x[: cost.size] == pytest.approx(
        linprog(cost, -matrix, -floor).fun, rel=1e-6, abs=1e-9
    )


@pytest.mark.parametrize("seed", range(6))
def test_economies_and_games(seed):
    economy = generated.production_economy(seed, goods=5, activities=5)
    result = hp.solve_ncp(economy, np.ones(10))
    assert result.success
    assert np.abs(np.minimum(result.x, economy(result.x))).max() <= 1e-8 * result.x[5:].max()
    assert hp.solve_lcp(*generated.bimatrix_game(seed, 4, 5)).success


@each_method
def test_every_kind_of_bound(method, backend):
    def fun(x):
        assert x[3] == 7
        return x - [-1, 5, 0.5, 2, -3, 9] + 0.1 * (x[3] - 7) + 0.01 * (x[2] - 0.5)

    bounds = {"lower": [0, -INF, 0, 7, -INF, 1], "upper": [INF, 2, 1, 7, INF, 4]}
    result = hp.solve_mcp(fun, np.full(6, 50), **bounds, method=method, backend=backend)
    assert_allclose(result.x, [0, 2, 0.5, 7, -3, 4])
    assert_array_equal(result.x[[0, 1, 3, 5]], [0, 2, 7, 4])
    assert_array_equal(result.active_mask, [-1, 1, 0, -1, 0, 1])
    assert_array_equal(result.fun, fun(result.x))


@each_method
@pytest.mark.parametrize(
    ("fun", "x0", "lower", "upper", "solution"),
    [
        pytest.param(lambda u: 2 * u - 1, 0, -INF, INF, 0.5, id="free"),
        pytest.param(lambda x: x - 1, 0, 3, 3, 3, id="all fixed"),
        pytest.param(lambda x: (x - 1) ** 2 - 1.01, 0, 0, INF, 1 + math.sqrt(1.01), id="trap"),
        pytest.param(lambda x: math.sqrt(x) - 2, 0, 0, INF, 4, id="root"),
        pytest.param(lambda x: math.sqrt(x) + 2, 3, 0, INF, 0, id="root on its bound"),
        pytest.param(lambda x: math.log(x) + 10, 0, 0, INF, math.exp(-10), id="log"),
        pytest.param(
            lambda x: math.log(x / (1 - x)) - 3, 5, 0, 1, 1 / (1 + math.exp(-3)), id="logit"
        ),
        pytest.param(lambda x: -math.sqrt(1 - x) - 1, 0, -INF, 1, 1, id="upper"),
        pytest.param(lambda x: x, 1, 0, INF, 0, id="degenerate"),
        pytest.param(lambda x: x**3, 1, 0, INF, 0, id="degenerate and singular"),
        pytest.param(lambda x: 1e-12 * (x - 5), 0, 0, INF, 5, id="tiny units"),
        pytest.param(lambda x: 1e12 * (x**2 - 2), 0, 0, INF, math.sqrt(2), id="huge units"),
        pytest.param(lambda x: x - 1e9, 0, 0, INF, 1e9, id="far"),
        pytest.param(lambda x: x - 1e-11, 1, 0, INF, 1e-11, id="just off the bound"),
        pytest.param(lambda x: x - 2, 0, -1e20, 1e20, 2, id="huge bounds"),
        pytest.param(lambda x: x - 2, 0, 1, 1 + 1e-12, 1 + 1e-12, id="narrow box"),
    ],
)
def test_small_hard_cases(fun, x0, lower, upper, solution, method):
    result = hp.solve_mcp(fun, x0, lower=lower, upper=upper, method=method)
    assert result.success, result.message
    assert_allclose(result.x, solution, rtol=0 if solution in (lower, upper) else 1e-9)


@each_method
@pytest.mark.parametrize("jac", [lambda x: 0.5 / math.sqrt(x), lambda x: 0.5 / np.sqrt(x)])
def test_a_jacobian_that_is_infinite_on_the_bound(jac, method):
    assert hp.solve_ncp(lambda x: math.sqrt(x) - 2, 0, jac=jac, method=method).x == pytest.approx(4)


def test_auto_never_leaves_the_box():
    def fun(x):
        assert ((x >= 0) & (x <= [INF, 1e-9])).all()
        return [-1 - np.sin(x[0]) ** 2, x[1] - 1]

    assert len(hp.solve_mcp(fun, [-5, 5], lower=0, upper=[INF, 1e-9], restarts=5).attempts) > 5


@each_method
@pytest.mark.parametrize(
    "fun",
    [
        lambda x: -1,
        lambda x: -1e-12,
        lambda x: -np.exp(-x),
        lambda x: -1 - x,
        lambda x: -1 / (1 + x),
    ],
)
def test_no_solution_is_a_prompt_failure(fun, method):
    result = hp.solve_ncp(fun, 0, method=method)
    assert not result.success
    assert result.x >= 0
    assert result.njev < 5000


def test_a_failure_says_what_was_seen():
    assert hp.solve_ncp(lambda x: -1, 0, method="nfph").status is hp.Status.DIVERGED
    assert "nfph (diverged" in hp.solve_lcp([[0, 1], [-1, 0]], [-1, -1]).message


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"lower": 0, "upper": [1, -1]}, r"empty at index \[1\]"),
        ({"lower": [0, INF]}, r"empty at index \[1\]"),
        ({"upper": [np.nan, 1]}, r"upper is NaN at index \[0\]"),
        ({"lower": [0, 0, 0]}, r"lower has shape \(3,\)"),
        ({"beta": 0}, "beta"),
        ({"a": [1, 1]}, "4 entries"),
    ],
)
def test_bad_bounds_and_choices_are_named(change, words):
    with pytest.raises(ValueError, match=words):
        hp.solve_mcp(lambda x: x, [0, 0], **change)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.eye(3), [1, 1]), "shape"),
        (([[np.nan]], [1]), "M must be finite"),
        ((np.eye(2), [1, 1], [0]), "x0 has"),
    ],
)
def test_a_bad_lcp_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        hp.solve_lcp(*arguments)


def test_a_large_rank_deficient_lcp():
    result = hp.solve_lcp(*generated.monotone_lcp(1, 600, rank=200))
    assert (result.success, result.method) == (True, "interior-point")


@pytest.mark.parametrize("seed", range(8))
def test_the_multipliers_of_redundant_equations_stay_small(seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((3, 6))
    rows = np.vstack([rows, rows[0] + rows[1]])
    system = generated.optimality_system(rng.uniform(0, 1, 6), rows, rows @ rng.uniform(0, 1, 6))
    result = hp.solve_lcp(*system, lower=[0] * 6 + [-INF] * 4)
    assert result.success
    assert np.abs(result.x).max() < 1e3


def test_a_broken_jacobian_is_not_blamed_on_the_bound():
    with pytest.raises(ValueError, match="Jacobian has shape"):
        hp.solve_ncp(lambda x: x - 1, [0, 0], jac=lambda x: np.eye(3))
    with pytest.raises(ZeroDivisionError):
        hp.solve_ncp(lambda x: x - 1, [0, 0], jac=lambda x: 1 / 0)
