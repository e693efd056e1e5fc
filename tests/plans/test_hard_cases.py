"""Small equations on which solvers stall, or claim a root that is none."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems.small import arctan
from scipy import sparse

import hompack_py as hp

HALF = math.sqrt(0.5)
SOLVABLE = {
    "flat start": (lambda x: x**2 - 2 * x, 1, [0, 2]),
    "flat exponential": (lambda x: 100 * np.exp(-0.03 * x) - 100, 150, [0]),
    "singular start": (lambda x: [x @ x - 1, x.sum()], [0, 0], [[HALF, -HALF], [-HALF, HALF]]),
    "double root": (lambda x: [(x[0] - 1) ** 2, x.sum()], [1, 1], [[1, -1]]),
    "double root from afar": (lambda x: [(x[0] - 1) ** 2, x.sum()], [5, 1], [[1, -1]]),
    "triple root": (lambda x: (x - 2) ** 3, 0, [2]),
    "fades on one side": (lambda x: x * np.exp(-x), 2, [0]),
    "fades on both sides": (lambda x: (x - 1) * np.exp(-(x**2)), 3, [1]),
    "far root": (lambda x: x - 1e6, 0, [1e6]),
    "very far root": (lambda x: x - 1e15, 0, [1e15]),
    "tiny units": (lambda x: 1e-12 * arctan(x), 0.5, [0]),
    "huge units": (lambda x: 1e12 * arctan(x), 0.5, [0]),
    "residual at rounding": (lambda x: 1e12 * (x**2 - 2), 1, [math.sqrt(2)]),
    "mixed units": (lambda x: [1e-14 * (x[0] ** 3 - 8), 1e9 * (x[1] - 3)], [1, 1], [[2, 3]]),
    "NaN off the domain": (
        lambda x: [78 * x[0] ** 0.3 * x[1] ** 0.8 - 376, 77 * x[0] ** 0.5 * x[1] - 770],
        [1, 1],
        [[14.75936175858831, 2.6029523095904654]],
    ),
    "raises off the domain": (lambda x: math.log(x[0]) + 10, 1, [math.exp(-10)]),
    "complex off the domain": (lambda x: float(x) ** 0.5 - 0.1, 4, [0.01]),
    "root on the domain's edge": (np.sqrt, 1, [0]),
    "overflow": (lambda x: math.exp(x) - 2, -30, [math.log(2)]),
    "vertical tangent": (np.cbrt, 1, [0]),
    "kink": (lambda x: abs(x - 1) + 2 * x - 8, -5, [3]),
    "Newton cycles": (lambda x: x**3 - 2 * x + 2, 0, [-1.7692923542386314]),
}
UNSOLVABLE = {
    "local minimum": (
        lambda x: [2 * x[0] + 4.5 * x[1] ** 2 - x[2], x[0] - 2 * x[1] - x[2], x.sum() - 1],
        [1, 0.5, 1],
    ),
    "fades": (lambda x: np.exp(-x), 0),
    "fades slowly": (lambda x: 1 / x, 1),
    "has underflowed": (lambda x: np.exp(-x), 800),
    "cancels": (lambda x: 1 - np.tanh(x), 0),
    "cancels to noise": (lambda x: np.sqrt(x * x + x) - x - 0.5, 1),
    "a combination fades": (lambda x: [x[1] + np.exp(-x[0]), x[1]], [0, 0]),
    "each equation has a part that fades": (
        lambda x: [np.exp(-x[0]) + x[1] - 1, 2 * np.exp(-x[0]) - x[1] + 1],
        [0, 0],
    ),
    "it fades along a diagonal": (
        lambda x: np.array([[1, 2], [3, -1]]) @ [1 / (1 + x.sum() ** 2), x[0] - 2 * x[1] - 1],
        [1, 1],
    ),
    "tiny and positive": (lambda x: 1e-12 * (x * x + 1), 1),
    "tiny constant": (lambda x: 1e-10, 0),
    "parallel lines": (lambda x: [x.sum() - 1, x.sum() - 2], [0, 0]),
    "jump": (lambda x: np.where(x < 1, -1, 1) + 0.1 * (x - 1), 0),
    "pole": (lambda x: 1 / (x - 1) + (x - 1), 0),
}


@pytest.mark.parametrize(("fun", "x0", "roots"), SOLVABLE.values(), ids=SOLVABLE)
def test_the_root_is_found(fun, x0, roots):
    result = hp.root(fun, x0)
    assert result.success, result.message
    assert any(np.allclose(result.x, root, rtol=1e-8, atol=1e-8) for root in roots), result.x


@pytest.mark.parametrize("method", ["auto", "nfph", "fph", "nh"])
@pytest.mark.parametrize(("fun", "x0"), UNSOLVABLE.values(), ids=UNSOLVABLE)
def test_no_root_is_claimed(fun, x0, method):
    result = hp.root(fun, x0, method=method, max_steps=200, restarts=8)
    assert not result.success, result
    assert "try" in result.message.lower() or "raise" in result.message.lower()


def test_a_failure_returns_the_best_point_seen_and_a_path():
    fun, x0 = UNSOLVABLE["local minimum"]
    result = hp.root(fun, x0)
    assert result.status is hp.Status.NOT_FOUND
    assert result.residual == np.abs(fun(result.x)).max() < 0.2
    assert_allclose(result.path.x[0], x0)


def test_a_start_that_is_a_root_returns_at_once():
    result = hp.root(lambda x: x**3, 0)
    assert (result.success, result.x, result.nit) == (True, 0, 0)


def test_a_true_plateau_of_roots_is_accepted():
    result = hp.root(lambda x: np.maximum(x - 1, 0), 3)
    assert result.success
    assert result.x <= 1


def test_a_tiny_unknown_gets_all_its_digits():
    def acetic_acid(c):
        h, oh, base, acid = c
        return [h * oh - 1e-14, h * base - 1.8e-5 * acid, base + acid - 0.1, h - oh - base]

    h, oh, *_ = hp.root(acetic_acid, np.ones(4)).x
    assert_allclose(h * oh, 1e-14, rtol=1e-8)


def test_redundant_equations_are_solved_in_full():
    result = hp.root(lambda x: [x @ x - 1, 2 * (x @ x - 1), x[0] - x[2]], [1, 2, 3])
    assert result.success
    assert result.residual < 1e-13


def test_a_noisy_function_is_solved_to_a_tolerance_above_its_noise():
    result = hp.root(lambda x: x**3 - 2 + 1e-6 * np.sin(1e12 * x), 1, tol=1e-5)
    assert result.success
    assert result.x == pytest.approx(2 ** (1 / 3), abs=1e-5)


@pytest.mark.parametrize("fun", [lambda x: x + 1, lambda x: x + 1 / x, lambda x: x + np.exp(-x)])
def test_a_map_that_only_rounds_to_x_has_no_fixed_point(fun):
    assert not hp.fixed_point(fun, 1).success


@pytest.mark.parametrize("power", [1, 2])
def test_a_true_valley_of_roots_is_accepted(power):
    def fun(x):
        return np.array([[1, 2], [3, -1]]) @ [max(x[0] - 1, 0) ** power, x[1] - 2]

    result = hp.root(fun, [4, 0])
    assert result.success
    assert result.residual < 1e-12


def test_a_masked_value_is_outside_the_domain():
    assert_allclose(hp.root(lambda x: np.ma.log(x) + 10, [1]).x, math.exp(-10))


def test_a_far_root_costs_few_steps():
    result = hp.root(lambda x: x - 1e6, 0, method="nfph")
    assert result.x == pytest.approx(1e6, abs=1e-8)
    assert result.nit < 100


@pytest.mark.parametrize("method", ["nfph", "fph", "nh"])
@pytest.mark.parametrize("units", [1e-12, 1e12])
def test_no_curve_minds_the_units_of_f(method, units):
    result = hp.root(lambda x: units * arctan(x), 0.5, method=method)
    assert result.success
    assert abs(result.x) < 1e-9


def test_a_sparse_identity():
    result = hp.root(lambda x: x, np.ones(5), jac=lambda x: sparse.identity(5))
    assert result.success
    assert not result.x.any()


@pytest.mark.parametrize("name", ["fades on one side", "fades on both sides", "Newton cycles"])
def test_a_branch_starts_from_a_hard_guess(name):
    fun, x0, (root,) = SOLVABLE[name]
    branch = hp.continuation(lambda x, p: fun(x - p), x0, (0, 50))
    assert branch.success, branch.message
    assert_allclose(branch.x, root + branch.p, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(("fun", "x0"), UNSOLVABLE.values(), ids=UNSOLVABLE)
def test_no_branch_is_claimed(fun, x0):
    branch = hp.continuation(lambda x, p: fun(x), x0, (0, 1))
    assert not branch.success
    assert branch.message.startswith("No root was found at the first p")


@pytest.mark.parametrize("x0", [5e-324, -3e-314, 1e-310])
@pytest.mark.parametrize("fun", [np.cbrt, lambda x: 1e-12 * arctan(x), lambda x: x**3])
def test_a_subnormal_start_is_judged(fun, x0):
    assert abs(hp.root(fun, x0, x_scale=1.0).x) < 1e-100
    assert abs(hp.root_batch(fun, [x0]).x[0]) < 1e-100


def test_a_curve_that_ends_on_a_subnormal_number():
    result = hp.root(lambda x: 1e-12 * arctan(x), [0.5], tracker="ode", lower=-44.5)
    assert result.success
    assert abs(result.x[0]) < 1e-12


def test_slopes_that_overflow_raise_no_stray_error():
    steep = hp.solve_mcp(lambda x: 1e12 * (x**2 - 2), [1e-310], lower=1e-310, tol=1e-3)
    assert steep.x == pytest.approx(math.sqrt(2), rel=1e-4)
    with pytest.raises(ValueError, match="the Jacobian overflows"):
        hp.continuation(lambda x, p: 1e12 * (1e305 * x - p), 1e-305, (1, 2), stability=True)


def test_free_rows_are_put_in_order_for_the_curve():
    matrix = np.array([[0.1, -3, 0.7], [0.3, 0.2, 5], [-7, 1.1, 0.13]])
    result = hp.solve_mcp(lambda x: matrix @ (x - [1, 2, 3]), np.zeros(3), method="nfph")
    assert_allclose(result.x, [1, 2, 3])
