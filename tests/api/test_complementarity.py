"""`solve_ncp`, `solve_mcp` and `solve_lcp`."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import generated, planted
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
    x = np.append(result.x[:5], result.x[5:] / result.x[5:].max())
    assert np.abs(np.minimum(x, economy(x))).max() <= 1e-8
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
    message = hp.solve_ncp(lambda x: [x[0] - 1, -1 - x[1] ** 2], [0, 0]).message
    assert "Still unsatisfied: equation 1" in message
    assert "nfph (" in message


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


@pytest.mark.parametrize("seed", range(8))
def test_planted_truths(seed):
    for case in planted.complementarity(seed):
        as_lcp = hp.solve_lcp(case.M, case.q, lower=case.lower)
        assert case.solvable or as_lcp.status is hp.Status.INFEASIBLE
        for result in (as_lcp, hp.solve_mcp(case.f, case.x0, lower=case.lower)):
            assert result.success == case.solvable == case.is_answer(result.x), case.family
            assert result.njev <= 500


@pytest.mark.parametrize("strategies", [40, 100])
@pytest.mark.parametrize("zero_sum", [True, False])
def test_large_games(strategies, zero_sum):
    rng, zero = np.random.default_rng(7), np.zeros((strategies, strategies))
    costs = rng.uniform(1, 2, zero.shape)
    matrix = np.block(
        [[zero, costs], [(3 - costs).T if zero_sum else rng.uniform(1, 2, zero.shape), zero]]
    )
    result = hp.solve_lcp(matrix, -np.ones(2 * strategies))
    assert (result.success, result.method) == (True, "pivoting")
    assert_allclose(np.minimum(result.x, matrix @ result.x - 1), 0, atol=1e-12)


def test_a_small_lp_takes_a_few_pivots():
    matrix = [[0, 0, -3, -1], [0, 0, -1, -1], [3, 1, 0, 0], [1, 1, 0, 0]]
    result = hp.solve_lcp(matrix, [0.5, 0.6, -100, -700])
    assert_allclose(result.x, [700, 0, 0, 0.5])
    assert (result.method, result.njev <= 3) == ("pivoting", True)


@pytest.mark.parametrize("seed", range(20))
def test_pivoting_with_every_kind_of_bound_and_many_ties(seed):
    rng = np.random.default_rng(seed)
    factor, skew = rng.integers(-1, 2, (2, 9, 9))
    lower, upper = np.transpose(
        rng.choice([(0, INF), (-INF, 1), (-1, 1), (-INF, INF), (0, 1e20)], 9)
    )
    matrix, truth = (
        factor @ factor.T + skew - skew.T + np.eye(9),
        np.clip(rng.integers(-2, 3, 9), lower, upper),
    )
    force = ((truth == lower) * 1.0 - (truth == upper)) * rng.integers(0, 2, 9)
    result = hp.solve_lcp(
        matrix, force - matrix @ truth, rng.normal(size=9), lower=lower, upper=upper
    )
    assert result.method == "pivoting"
    assert_allclose(result.x, truth, atol=1e-12)
    assert_array_equal(result.x[force != 0], truth[force != 0])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_a_free_row_does_not_matter(sign):
    def fun(v):
        return [1 - v[2], 2 - v[2], sign * (v[0] + v[1] - 100)]

    assert_allclose(hp.solve_mcp(fun, [0, 0, 0], lower=[0, 0, -INF], method="nfph").x, [100, 0, 1])


def test_the_order_of_free_rows_does_not_matter():
    def fun(v):
        return [v[0] - v[1] - v[2], 3 * (1 - v[2]) + 0.1 * v[0] - 0.3, v[1] ** 3 + v[1] - 10]

    assert_allclose(hp.solve_mcp(fun, [0, 0, 0], lower=[0, -INF, -INF], method="nfph").x, [3, 2, 1])


def test_large_units():
    def growth(v, d=1e5):
        c, k, p = v
        return [p - 1 / c, p * (1 - 0.3 * d * k**-0.7), d * k**0.3 - k - c]

    result = hp.solve_mcp(growth, [1, 1, 0], lower=[1e-3, 1e-3, -INF])
    assert_allclose(result.x, [5805829.691, 2488212.725, 1.722406707e-7], rtol=1e-9)


def test_a_proof_of_no_solution_is_prompt_and_names_its_rows():
    result = hp.solve_lcp([[1, 0, 0], [0, 1, -1], [0, -1, 1]], [-1, -1, -1])
    assert (result.status, result.njev) == (hp.Status.INFEASIBLE, 1)
    assert "all of equation 1, equation 2." in result.message
    large = hp.solve_lcp(-generated.laplacian(30), -np.ones(900))
    assert (large.status, large.njev < 60) == (hp.Status.INFEASIBLE, True)


def test_a_ray_without_a_proof_is_not_called_infeasible():
    # Lemke's method ends on a ray in both. The first has the solution (0, 1, 0) ...
    assert hp.solve_lcp([[-1, 2, 0], [2, -1, 0], [0, 0, 1]], [-1, 1, 1]).success
    # ... and the second has none, although its rows can all be positive.
    assert hp.solve_lcp([[0, 1], [0, 1]], [-1, 1]).status is not hp.Status.INFEASIBLE


@pytest.mark.parametrize("n", [1, 7, 60, 500])
def test_a_definite_box_lcp_is_solved_in_blocks(n):
    rng = np.random.default_rng(n)
    factor, side = rng.normal(size=(n, n)), rng.integers(-1, 2, n)
    matrix, true = (
        factor @ factor.T / n + np.eye(n),
        np.where(side, side, rng.uniform(-0.9, 0.9, n)),
    )
    result = hp.solve_lcp(matrix, -side * rng.uniform(0.1, 1, n) - matrix @ true, lower=-1, upper=1)
    assert result.message == "Solved by pivoting (in blocks)."
    assert_allclose(result.x, true, rtol=1e-11)
