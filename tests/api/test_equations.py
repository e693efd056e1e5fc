"""`root` and `fixed_point` on what people bring: bounds, other numbers, contractions, mistakes."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from problems import planted
from problems.engineering import PROBLEMS, power_flow
from scipy import optimize, sparse, stats

import hompack_py as hp

RUNS = [(problem, start) for problem in PROBLEMS for start in problem.starts]


def kept_inside(fun, lower, upper):
    def checked(x):
        assert (lower <= x).all(), x
        assert (x <= upper).all(), x
        return fun(x)

    return checked


@pytest.mark.parametrize(("problem", "start"), RUNS, ids=[problem.name for problem, _ in RUNS])
def test_the_engineering_runs(problem, start):
    bounds = {"lower": problem.lower, "upper": problem.upper}
    result = hp.root(kept_inside(problem.f, **bounds), start, **bounds)
    assert result.success
    assert problem.solved(result.x)


def test_no_run_to_infinity_is_claimed_without_bounds():
    problem = next(problem for problem in PROBLEMS if problem.name == "saturation")
    result = hp.root(problem.f, problem.starts[1])
    assert not result.success or result.x[1:].max() < 1


@pytest.mark.parametrize("method", ["auto", "local", "nfph", "fph", "nh"])
@pytest.mark.parametrize(
    ("fun", "x0", "lower", "upper", "root"),
    [
        pytest.param(lambda x: x**2 - 4, -1, 0.5, np.inf, 2, id="start outside"),
        pytest.param(lambda x: x**2 - 4, 1, 0, 2, 2, id="root on the edge"),
        pytest.param(np.sqrt, 1, 0, 2, 0, id="steep root on the edge"),
        pytest.param(lambda x: np.log(x) + 30, 0, 0, 1, math.exp(-30), id="undefined on the edge"),
        pytest.param(lambda x: 2 - np.log(-x), -1, -np.inf, 0, -math.exp(2), id="upper"),
    ],
)
def test_a_root_in_a_box(fun, x0, lower, upper, root, method):
    result = hp.root(kept_inside(fun, lower, upper), x0, lower=lower, upper=upper, method=method)
    assert result.success, result.message
    assert_allclose(result.x, root, rtol=1e-9)


@pytest.mark.parametrize("method", ["auto", "local", "nfph"])
@pytest.mark.parametrize("beyond", [1, 1e-7])
def test_stuck_on_a_bound_is_no_root(method, beyond):
    result = hp.root(
        kept_inside(lambda x: x - 1 - beyond, 0, 1), [0.5], lower=0, upper=1, method=method
    )
    assert not result.success
    assert method == "nfph" or result.message.startswith("The search is stuck on a bound in x[0]")


def test_a_fixed_unknown_leaves_its_equations():
    def fun(v):
        return [v[0] + v[1] - 3, v[0] * v[1] - 2]

    assert_allclose(hp.root(fun, [0, 0], lower=[2, 0], upper=[2, 9]).x, [2, 1])
    assert not hp.root(fun, [0, 0], lower=[2.5, 0], upper=[2.5, 9]).success


def test_fixed_points_and_many_starts_in_a_box():
    assert hp.fixed_point(
        kept_inside(lambda x: x**2, 0.5, 3), 2, lower=0.5, upper=3
    ).x == pytest.approx(1)
    found = hp.find_roots(kept_inside(np.sin, 1, 7), [-5, 2, 4, 6, 20], lower=1, upper=7)
    assert_allclose(sorted(result.x for result in found), [np.pi, 2 * np.pi])


@pytest.mark.parametrize("solve", [hp.root, hp.fixed_point])
@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ({"lower": 0, "upper": [1, -1]}, r"empty at index \[1\]"),
        ({"lower": [0, np.nan]}, r"lower is NaN at index \[1\]"),
        ({"upper": [0, 0, 0]}, r"upper has shape \(3,\)"),
    ],
)
def test_bad_bounds_are_named(solve, bounds, words):
    with pytest.raises(ValueError, match=words):
        solve(np.cos, [0, 0], **bounds)


@pytest.mark.parametrize("method", ["auto", "local"])
@pytest.mark.parametrize("jac", [None, lambda x: -np.sin(x)])
@pytest.mark.parametrize("x0", [0, 1e-9, -1e-3, 0.05])
def test_a_flat_start_finds_the_near_root(x0, jac, method):
    assert abs(hp.root(lambda x: np.cos(x) - 0.5, x0, jac=jac, method=method).x) == pytest.approx(
        np.pi / 3
    )


def test_a_power_flow_finds_its_operating_point_without_bounds():
    problem = power_flow()
    assert problem.solved(hp.root(problem.f, problem.starts[0]).x)


def test_local_follows_no_curve_and_makes_no_restart():
    result = hp.root(lambda v: [v[0] ** 2 + 1, v[1]], [1, 1], method="local")
    assert (result.success, result.path, result.method) == (False, None, "local")
    assert not any("restart" in attempt.detail for attempt in result.attempts)
    assert result.nfev < 600


def test_failure_is_cheap_and_a_longer_search_can_be_bought():
    rootless = [case for seed in range(12) for case in planted.equations(seed) if not case.solvable]
    assert np.median([hp.root(case.f, case.x0).nfev for case in rootless]) <= 6000
    attempts = hp.root(lambda x: x**2 + 1, 1, restarts=40).attempts
    assert "restart 40" in attempts[-1].detail


def one_impossible(v):
    return np.append(v[:7] ** 3 + v[:7] - np.arange(7), np.cos(v[7]) + 2)


def test_one_impossible_equation_is_named_soon():
    result = hp.root(one_impossible, np.ones(8))
    assert "Still unsatisfied: equation 7 (at 1)." in result.message
    assert result.nfev < 10_000


@pytest.mark.parametrize(
    ("fun", "options", "lead"),
    [
        (lambda v: [v[0] - 1, v[0] - 2], {}, "Nothing depends on x[1]."),
        (lambda v: [v[0] + v[1], 3.0], {}, "No unknown affects equation 1."),
        (
            lambda v: [v.sum() - 1, 2 * v.sum()],
            {},
            "There seems to be a dependence among equation 0, equation 1",
        ),
        (lambda v: [np.exp(-v[0]), v[1] - 1], {}, "The search ran off in x[0]"),
        (lambda v: v**3 - 2 + 1e-3 * np.sin(1e13 * v), {}, "The function looks noisy"),
        (
            lambda v: v**2 + 1,
            {"jac": lambda v: np.diag([2 * v[0], 5])},
            "jac disagrees with fun in equation 1",
        ),
    ],
)
def test_a_failure_leads_with_its_likeliest_cause(fun, options, lead):
    assert hp.root(fun, [1, 1], **options).message.startswith(lead)


def job_search(v):
    return np.maximum(20 * np.linspace(1, 9, 200), 2 + 0.95 * v.mean())


def growth_model(v, capital=np.linspace(0.05, 0.5, 300)):  # noqa: B008
    consumption = np.maximum(capital[:, None] ** 0.36 - capital, 1e-12)
    return (np.log(consumption) + 0.95 * v).max(axis=1)


def share_inversion(delta, tastes=np.random.default_rng(0).normal(size=(200, 50))):  # noqa: B008
    def shares(delta):
        weights = np.exp(delta[:, None] + tastes)
        return (weights / (1 + weights.sum(axis=0))).mean(axis=1)

    return delta + np.log(shares(np.linspace(-5, -2.5, 200)) / shares(delta))


@pytest.mark.parametrize(
    ("fun", "n"), [(job_search, 200), (growth_model, 300), (share_inversion, 200)]
)
def test_a_contraction_takes_fewer_calls_than_plain_iteration(fun, n):
    x, calls = np.zeros(n), 1
    while np.abs((image := fun(x)) - x).max() > 1e-8:
        x, calls = image, calls + 1
    for _ in range(calls):
        x = fun(x)
    result = hp.fixed_point(fun, np.zeros(n))
    assert (result.success, result.method, result.njev) == (True, "anderson", 0)
    assert result.nfev < calls
    assert (abs(result.x - x) <= result.x_error + 1e-12).all()


def test_the_homotopy_is_behind_andersons_method():
    weights = 6 * np.random.default_rng(3).standard_normal((12, 12))
    result = hp.fixed_point(lambda x: np.tanh(weights @ x + 1), np.zeros(12))
    assert (result.success, result.attempts[0].method) == (True, "anderson")


@pytest.mark.parametrize(
    ("fun", "x0", "root"),
    [
        (lambda x: mpmath.log(x[0]) + 5, [3], math.exp(-5)),
        (lambda x: [sympy.sqrt(x[0]) - 0.1], [9], 0.01),
        (lambda x: None if x <= 0 else math.log(x) + 5, 3, math.exp(-5)),
        (lambda x: x**2 - 2 + 0j, 1, math.sqrt(2)),
    ],
)
def test_other_kinds_of_value(fun, x0, root):
    result = hp.root(fun, x0)
    assert result.x.dtype == np.float64
    assert_allclose(result.x, root, rtol=1e-9)


@pytest.mark.parametrize("method", ["auto", "nfph"])
@pytest.mark.parametrize(
    ("fun", "z0", "options", "root"),
    [
        (lambda z: z**2 + 1, 1 + 1j, {}, 1j),
        (lambda z: z[0] ** 2 + 1, 1 + 1j, {"jac": lambda z: 2 * z}, 1j),
        (lambda z: z**3 - 8j, [2 + 1j] * 3, {"jac": lambda z: sparse.diags(3 * z**2)}, 3**0.5 + 1j),
        (lambda z: z * abs(z) - 4j, np.full((2, 2), 1 + 1j), {"jac_sparsity": np.eye(4)}, 2j),
        (lambda z: np.exp(z) + 1, 3j, {}, np.pi * 1j),
    ],
)
def test_complex_unknowns(fun, z0, options, root, method):
    result = hp.root(fun, z0, method=method, **options)
    assert result.success
    assert result.x.shape == result.fun.shape == result.x_error.shape == np.shape(z0)
    assert_allclose(result.x, root, rtol=1e-9)


def test_complex_fixed_points_and_many_starts():
    assert hp.fixed_point(lambda z: z.conjugate() / 2 + 3j, 0j).x == pytest.approx(2j)
    assert len(hp.find_roots(lambda z: z**3 - 1, np.exp(1j * np.arange(1, 13)))) == 3
    with pytest.raises(ValueError, match="bounds"):
        hp.root(np.sin, 1j, lower=0)


@pytest.mark.parametrize("units", [1, 1e-12])
@pytest.mark.parametrize("product", [2, 2.001])
def test_more_equations_must_all_hold(product, units):
    result = hp.root(
        lambda v: units * np.array([v.sum() - 3, v[0] - v[1] - 1, v.prod() - product]), [0, 0]
    )
    assert (result.success, result.fun.shape) == (product == 2, (3,))
    assert_allclose(result.x, [2, 1], rtol=1e-9 if result.success else 1e-2)


def test_fewer_equations_or_a_curve_of_more_are_errors():
    with pytest.raises(ValueError, match="at least one equation for each unknown"):
        hp.root(lambda v: [v.sum()], [0, 0])
    with pytest.raises(ValueError, match="as many equations"):
        hp.root(lambda v: [v[0], v[0]], [1], method="nfph")


@pytest.mark.parametrize(
    ("fun", "x0", "options"),
    [
        (lambda x: np.eye(1) @ x - 2, 1.0, {}),
        (lambda x, c: [x[0] ** 2 - c], 1, {"args": 2}),
        (lambda x: x**3 - np.arange(1, 5), np.ones((2, 2)), {"band": (0, 1), "epsfcn": 1e-10}),
        (
            lambda v: [v[0] - 1, v[0] * v[1] - 2],
            [3, 3],
            {"fprime": lambda v: [[1, v[1]], [0, v[0]]], "col_deriv": 1},
        ),
    ],
)
def test_fsolve_returns_what_scipys_does(fun, x0, options):
    ours, theirs = (
        solve(fun, x0, full_output=True, **options) for solve in (hp.fsolve, optimize.fsolve)
    )
    assert_allclose(ours[0], theirs[0])
    assert ours[0].shape == theirs[0].shape
    assert {k: np.shape(v) for k, v in ours[1].items()} == {
        k: np.shape(v) for k, v in theirs[1].items()
    }
    assert ours[2:] == theirs[2:]


def test_fsolve_warns_of_a_failure():
    with pytest.warns(RuntimeWarning, match="equation 0"):
        assert hp.fsolve(lambda x: x**2 + 1, 1).shape == (1,)
    assert hp.fsolve(lambda x: x**2 - 2, 100, full_output=True, maxfev=3)[2] == 2


@pytest.mark.parametrize("jac", [None, lambda v: 2 * v, lambda v: sparse.csr_array([2 * v])])
def test_fewer_equations_on_request(jac):
    with pytest.raises(ValueError, match="underdetermined=True"):
        hp.root(lambda v: v @ v - 1, [3, 1], jac=jac)
    result = hp.root(lambda v: v @ v - 1, [3, 1], jac=jac, underdetermined=True)
    assert result.success
    assert np.hypot(*result.x) == pytest.approx(1, rel=1e-14)
    assert np.hypot(*(result.x - np.array([3, 1]) / 10**0.5)) < 0.2
    for rootless in (lambda v: v @ v + 1, lambda v: 1 - np.tanh(v.sum())):
        assert not hp.root(rootless, [3, 1], underdetermined=True).success


@pytest.mark.parametrize("x0", [0.05, 1e-9, 3])
def test_a_fixed_point_is_the_one_that_iteration_reaches(x0):
    assert hp.fixed_point(lambda s: -np.expm1(-2 * s), x0).x == pytest.approx(0.79681213002)
    saddle = hp.fixed_point(lambda v: [np.tanh(1.2 * v[0]), 0.5 * v[1] + 1], [x0, 40])
    assert_allclose(saddle.x, [0.65856966, 2])


def test_a_repelling_fixed_point_is_found_if_there_is_no_other():
    assert hp.fixed_point(lambda x: 3 * x - 2, 5).x == pytest.approx(1)


def test_a_kinked_contraction():
    wages, chances = np.linspace(500, 3000, 40), stats.binom.pmf(np.arange(40), 39, 0.6)
    result = hp.fixed_point(lambda v: np.maximum(wages, 12 + 0.99 * chances @ v), wages)
    assert result.nfev < 60
    assert result.x.min() == pytest.approx(2233.04998, abs=1e-5)


def test_a_tiny_feature_is_not_called_an_idle_unknown():
    result = hp.root(lambda v: [1e-20 / np.hypot(v[0], 1e-20) - 0.8, v[1] - 1], [0.01, 0])
    assert "Nothing depends" not in result.message


def test_fsolve_has_its_tolerance_on_x():
    options = {"xtol": 1e-3, "epsfcn": 1e-4, "full_output": True}
    x, _, ier, _ = hp.fsolve(lambda x: np.round(1000 * x**2) - 2000.4, 1, **options)
    assert ier == 1
    assert x == pytest.approx(2.0004**0.5, rel=1e-3)


@pytest.mark.parametrize(("x0", "arg"), [(0, 1), (1, np.nan)])
def test_fsolve_only_warns_of_an_undefined_start(x0, arg):
    with pytest.warns(RuntimeWarning, match="must be finite"):
        assert hp.fsolve(lambda x, c: np.log(x) - c, x0, arg) == x0
    assert hp.fsolve(lambda x, c: np.log(x) - c, x0, arg, full_output=True)[2] == 5


def test_fsolve_goes_on_by_differences_from_a_wrong_fprime():
    def fun(v):
        return [v[1] ** 2 - v[0] ** 2, v[0] + v[1] - 2]

    with pytest.warns(RuntimeWarning, match="jac disagrees with fun in equation 0"):
        assert_allclose(hp.fsolve(fun, [2, 0], fprime=lambda v: [[0, 0], [1, 1]]), [1, 1])
    for error in (TypeError, ValueError):
        with pytest.raises(error, match="fprime"):
            hp.fsolve(fun, [2, 0], fprime=lambda v: [1, 1])


def test_fsolve_takes_a_method_and_bounds():
    assert hp.fsolve(lambda x: x**2 - 4, 1, upper=0, method="local") == pytest.approx(-2)
    assert hp.fsolve(lambda x: x - 9, 1, upper=5, full_output=True)[2] == 5
