"""What success means: no false root, every entry to its own scale, and an honest error."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import lifelike, planted
from scipy import sparse

import hompack_py as hp

INCONSISTENT = np.array([[3.0, -3, -1], [-2, -3, 1], [1, -6, 0]])


def single(x):
    return np.asarray(x).astype("f4").astype(float)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("families", [planted.EQUATIONS, planted.FURTHER], ids=["first", "further"])
def test_planted_truths(seed, families):
    for case in planted.equations(seed, families):
        result = hp.root(case.f, case.x0)
        assert result.success == case.solvable, case.family
        assert not result.success or case.is_answer(result.x), case.family
        if case.root is not None:
            slack = 4e-16 * abs(case.root)  # the planted root is itself rounded
            assert (abs(result.x - case.root) <= result.x_error + slack).all(), case.family


@pytest.mark.parametrize(
    ("seed", "families", "name"),
    [
        (40, planted.EQUATIONS, "fading_valley"),  # the walk home meets the edge, and turns round
        (63, planted.FURTHER, "fade_beside_a_singular_root"),  # it climbs the other valley's side
        (320, planted.FURTHER, "cancelling_valley"),  # the walk creeps up to the edge
        (76, planted.FURTHER, "cancelling_valley"),  # a small unknown keeps its steps short
        (483, planted.FURTHER, "fade_beside_a_singular_root"),  # it climbs on one side alone
        (607, planted.FURTHER, "fade_beside_a_singular_root"),  # the corrector sticks
        (108, planted.FURTHER, "half_line"),  # the floor ends in a kink
        (73, planted.EQUATIONS, "double_root"),  # noise swamps the shortest differences
        (49, planted.FURTHER, "fade_beside_a_singular_root"),  # F is on the point of underflow
        (76, planted.FURTHER, "fade_beside_a_singular_root"),  # a far edge that is no power's
        (83, planted.FURTHER, "fade_beside_a_singular_root"),  # rank is lost while refining
        (128, planted.FURTHER, "cancelling_valley"),  # a tiny start makes a long way of a wiggle
        (22, planted.FURTHER, "half_line"),  # differences straddle the kink
        (130, planted.FURTHER, "redundant_trace_species"),  # x shrinks away from its noise
    ],
)
def test_hard_valleys(seed, families, name):
    (case,) = (case for case in planted.equations(seed, families) if case.family == name)
    result = hp.root(case.f, case.x0)
    assert result.success == case.solvable == case.is_answer(result.x)


@pytest.mark.parametrize("solve", [hp.root, hp.solve_mcp])
@pytest.mark.parametrize(
    ("fun", "x0", "root"),
    [
        (lambda v: [v[0] * v[1] - 1e-14, v[1] - v[0] - 0.1], [1, 1], [1e-13, 0.1 + 1e-13]),
        (lambda s: 4 * s**3 - 1.1e-36, 1, 6.502957234e-13),
        (lambda x: x - 1e-200, 1, 1e-200),
        (lambda v: [v[0] - 1e20, v[0] * v[1] - 1], [1, 1], [1e20, 1e-20]),
    ],
)
def test_a_tiny_unknown_is_right_in_its_own_scale(solve, fun, x0, root):
    result = solve(fun, x0)
    assert result.success
    assert_allclose(result.x, root, rtol=1e-9)
    assert (result.x_error <= 1e-8 * np.abs(root)).all()


@pytest.mark.parametrize("solve", [hp.root, hp.solve_mcp])
@pytest.mark.parametrize("form", [None, np.asarray, sparse.csr_array])
def test_an_inconsistent_system_is_not_solved_far_out(solve, form):
    jac = form and (lambda x: form(INCONSISTENT))
    assert not solve(lambda x: INCONSISTENT @ x - [3, 1, 5], np.zeros(3), jac=jac).success


@pytest.mark.parametrize("solve", [hp.root, hp.solve_mcp])
@pytest.mark.parametrize("excess", [1e15, 1e20])
def test_too_large_a_jacobian_excuses_no_residual(solve, excess):
    def jac(x):
        return excess * np.diag(2 * x)

    assert not solve(lambda x: x**2 + 1e-3, [3.0], jac=jac, max_nfev=2000).success
    result = solve(lambda x: x**2 - 2, [3.0], jac=jac)
    assert result.success
    assert_allclose(abs(result.x), 2**0.5, rtol=1e-10)


def test_a_pipe_with_no_flow_excuses_no_residual():
    """Its flow has an infinite slope, which people clip."""
    incidence, capacity = np.array([[-1, 0], [1, 0], [1, -1]]), np.array([0.01, 0.02, 0.01])

    def losses(heads):
        return incidence @ heads + [100, -60, 0]

    def fun(heads):
        return incidence.T @ (capacity * np.sign(losses(heads)) * np.sqrt(abs(losses(heads))))

    def jac(heads):
        slopes = capacity / 2 / np.sqrt(np.maximum(abs(losses(heads)), 1e-30))
        return incidence.T * slopes @ incidence

    result = hp.root(fun, [70, 70], jac=jac)
    assert result.success
    assert_allclose(result.x, 68, rtol=1e-8)
    assert (result.x_error < 0.1).all()


@pytest.mark.parametrize("solve", [hp.root, hp.solve_mcp])
@pytest.mark.parametrize("penalty", [1e6, -1e10, 1e20])
def test_a_penalty_beside_the_start_excuses_no_residual(solve, penalty):
    result = solve(lambda x: [x[0] ** 3 - 1.5, x[1] - x[0]] if x[0] <= 2 else [penalty] * 2, [2, 1])
    assert result.success
    assert_allclose(result.x, 1.5 ** (1 / 3), rtol=1e-9)


def test_penalties_all_round_the_start_excuse_no_residual():
    def shares(x):
        return x**2 - [0.04, 0.09, 0.16] if x.min() >= 0 and x.sum() <= 1 else np.full(3, 1e12)

    result = hp.root(shares, [1, 0, 0], max_nfev=2000)
    assert not result.success or np.allclose(result.x, [0.2, 0.3, 0.4])


@pytest.mark.parametrize("unit", [1e-11, 1e-13, 1e-20])
@pytest.mark.parametrize(
    ("shape", "root"),
    [
        (lambda t: t**3 - 2, 2 ** (1 / 3)),
        (lambda t: np.sinh(t) - 2, np.arcsinh(2)),
        (lambda t: np.cosh(t - 1), None),
        (lambda t: (t - 1) ** 2 + 0.5, None),
        (lambda t: (t - 1) ** 8 + 0.5, None),
    ],
)
def test_a_start_at_zero_in_tiny_units_makes_no_noise_of_curvature(shape, root, unit):
    result = hp.root(lambda x: shape(x / unit), 0, max_nfev=8000)
    assert result.success == (root is not None)
    assert root is None or result.x / unit == pytest.approx(root, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-34, 1e-19, 1e6, 1e23])
@pytest.mark.parametrize("solve", [hp.root, hp.solve_ncp])
@pytest.mark.parametrize(
    "shape", [lambda t: np.tanh(25 * (t - 1)), lambda t: t**3 - 1, lambda t: (t - 1) ** 3 + t - 1]
)
def test_the_scale_of_a_start_at_zero_is_found(shape, solve, unit):
    result = solve(lambda x: [shape(x[0] / unit), x[1] - x[0] / unit], [0, 0])
    assert result.success
    assert_allclose(result.x, [unit, 1], rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-12, 1e-19])
def test_parallel_lines_in_tiny_units_do_not_meet(unit):
    assert not hp.root(lambda x: 1e-19 * (x.sum() / unit - np.array([1, 2])), [0, 0]).success


@pytest.mark.parametrize("sign", [1, -1])
def test_the_foot_of_a_steep_penalty_is_no_root(sign):
    def fun(x):
        return sign * (3 - x + 1e20 * np.maximum(x - 2, 0))

    assert not hp.root(fun, [2.0], max_nfev=2000).success
    assert not hp.root_batch(fun, [[2.0]], max_nfev=2000).success.any()


def test_underflow_is_no_root():
    reactor = hp.root(lambda t: np.exp(-1e4 / t) * (t - 300), 10)
    assert not reactor.success or reactor.x == pytest.approx(300)
    assert not hp.root(lambda x: np.exp(x - 1000), 0).success
    assert not hp.solve_ncp(lambda x: -np.exp(x - 1000), 0).success
    assert not hp.fixed_point(lambda x: x + np.exp(x - 1000), 0).success
    assert not hp.track(lambda lam, x: 1 - np.tanh(x) - (1 - lam), 0).success


@pytest.mark.parametrize("tol", [1e-8, 1e-2])
@pytest.mark.parametrize("floor", [1e-9, 1e-12, 1e-30])
def test_a_low_minimum_is_no_root(floor, tol):
    result = hp.root(lambda v: [v[0] - 1, v[1] ** 2 + floor], [0, 1], tol=tol)
    assert result.status is hp.Status.NOT_SETTLED
    assert np.isinf(result.x_error).all()


def test_single_precision_is_found_inside_a_function():
    result = hp.root(lambda x: float(np.exp(np.float32(x[0]))) - 2.7, [0], tol=1e-6)
    assert result.success
    assert abs(result.x - math.log(2.7)) <= min(result.x_error, 1e-6)
    for solve in (hp.root, hp.solve_ncp):
        result = solve(lambda x: single(x) - 5, [1])
        assert result.success
        assert result.nfev < 200
        assert_allclose(result.x, 5, rtol=1e-6)


def test_the_error_is_infinite_only_along_a_line_of_roots():
    result = hp.root(lambda v: [v[0] + v[1] - 1, 2 * (v[0] + v[1] - 1), v[2] - 3], [0, 0, 0])
    assert result.success
    assert np.isinf(result.x_error).tolist() == [True, True, False]


def test_a_loose_tol_asks_for_fewer_digits():
    def fun(x):
        return x**3 + np.roll(x, 1) - np.arange(2, 32)

    loose, tight = (hp.root(fun, np.full(30, 2), tol=tol) for tol in (1e-2, 1e-12))
    assert loose.nit < tight.nit
    assert (abs(loose.x - tight.x) <= loose.x_error).all()


def test_x_scale_and_diff_step_set_the_steps_of_differences():
    points = []
    result = hp.root(lambda x: points.append(x) or x - 3e-9, 0, x_scale=1e-9, diff_step=1e-3)
    assert points[1] == pytest.approx(1e-12)
    assert result.x == pytest.approx(3e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"x_scale": [1, 0]}, r"x_scale must be positive.*\[1\]"),
        ({"x_scale": [1, 1, 1]}, "x_scale has shape"),
        ({"diff_step": 0}, "diff_step"),
    ],
)
def test_bad_scales_are_named(change, words):
    with pytest.raises(ValueError, match=words):
        hp.root(lambda x: x, [1, 1], **change)


@pytest.mark.parametrize("seed", [2, 3, 18])
@pytest.mark.parametrize("family", lifelike.FAMILIES, ids=lambda family: family.__name__)
def test_lifelike_truths(seed, family):
    for case in lifelike.cases(seed, [family]):
        result = getattr(hp, case.solver)(case.f, case.x0, **case.options)
        assert result.success == case.solvable, case.family
        assert not result.success or case.is_answer(result.x), case.family
        if case.root is not None:
            slack = 1e-15 * np.abs(case.root)
            assert (abs(result.x - case.root) <= result.x_error + slack).all(), case.family


@pytest.mark.parametrize("offset", [0, 1e3, 1e6, 1.75e9])
def test_a_decay_far_from_0_is_no_root(offset):
    def fun(v):
        return [np.exp(offset - v[0]) + (v[1] - 1) ** 2, v[1] - 1]

    assert not hp.root(fun, [offset, 0]).success


def signed_root(t):
    return np.sign(t) * np.sqrt(abs(t))


@pytest.mark.parametrize(
    ("fun", "x0", "root", "calls"),
    [
        (
            lambda v: [
                signed_root(10 - v[0]) - signed_root(v[0] - v[1]) - 1,
                signed_root(v[0] - v[1]),
            ],
            [0, 0],
            [9, 9],
            400,
        ),
        (lambda x: np.cbrt(x**3 + x - 11), 1, 2.0743407586046705, 400),
        (lambda x: 1e-20 / np.hypot(x, 1e-20) - 0.8, 0.01, 7.5e-21, 800),
    ],
)
def test_a_root_with_a_slope_that_differences_cannot_find(fun, x0, root, calls):
    result = hp.root(fun, x0)
    assert result.success
    assert result.nfev < calls
    assert_allclose(abs(result.x), root, rtol=1e-10)


def test_a_line_of_roots_is_cheap():
    result = hp.root(lambda v: [2 * v[1] - v[0] ** 2, v[0] ** 2 - 2 * v[1]], [3, 1])
    assert result.success
    assert result.nfev < 60
    assert result.x[1] == pytest.approx(result.x[0] ** 2 / 2, rel=1e-14)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
@pytest.mark.parametrize(
    "fun", [lambda x: 1 / (x - 2), lambda x: x - 2 + 1e-3 * np.sign(x - 2.0000001)]
)
def test_a_pole_or_a_jump_is_no_crossing(fun, unit):
    def scaled(x):
        return unit * np.where(x == 2.0000001, 1e-3, fun(x))

    result = hp.root(scaled, 0.7)
    assert not result.success
    assert result.nfev < 1500
    assert not hp.root_batch(scaled, [0.7, 3]).success.any()
