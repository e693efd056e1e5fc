"""`sensitivity`, against derivatives in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import sensitivities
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
        (lambda x, p: x - p, 1 - 2e-7, 1 + 2e-7, {"upper": 1}, "degenerate"),
        (lambda x, p: [x[0] - p, x[1] + 1 - x[0]], [1 - 3e-7, 0], 1, {"lower": 0}, "degenerate"),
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


def test_a_small_effect_beside_large_terms():
    def fun(x, p):
        v = 0.2 + p * x
        return 5 - 2e-9 * np.expm1(v / 0.026) - v / 1e4 - x

    x = hp.root(fun, 5.0, 0.001).x
    conductance = 2e-9 * np.exp((0.2 + 0.001 * x) / 0.026) / 0.026 + 1e-4
    true = -conductance * x / (1 + 0.001 * conductance)
    assert hp.sensitivity(fun, x, 0.001) == pytest.approx(true, rel=1e-8)
    assert true == pytest.approx(-0.00152157, rel=1e-5)


def test_a_small_effect_keeps_its_digits():
    found = hp.sensitivity(lambda x, p: x - 1 - 1e-7 * np.exp(p), 1 + 1e-7 * np.exp(0.5), 0.5)
    assert found == pytest.approx(1e-7 * np.exp(0.5), rel=1e-7, abs=0)


def test_a_recording_keeps_the_digits_of_a_small_equation():
    def acid(x, water):
        h, oh, base, whole = x
        return [h * oh - water, h - oh - base, base * h - 1.8e-5 * whole, base + whole - 0.1]

    x = hp.root(acid, [1e-3, 1e-11, 1e-3, 0.1], (1e-14,)).x
    h, oh, base, _ = x
    share = base / (h + 1.8e-5)
    dh = 1 / (h * (1 + share) + oh)
    found = hp.sensitivity(hp.trace(acid, x, (1e-14,)), x, 1e-14)
    assert_allclose(found, np.array([1, 1 + share, -share, share]) * dh, rtol=1e-10)


@pytest.mark.parametrize("has_jac", [False, True])
@pytest.mark.parametrize("returned", [np.float32, np.float64])
def test_single_precision(returned, has_jac):
    def fun(x, p):
        x = np.float32(x)
        return returned(x - np.tanh(np.float32(0.4) * x + np.float32(p)))

    def jac(x, p):
        return np.float32(1 - 0.4 / np.cosh(0.4 * x + p) ** 2)

    x = hp.root(lambda x: x - np.tanh(0.4 * x + 0.5), 0.5).x
    found = hp.sensitivity(fun, np.float32(x), 0.5, jac=jac if has_jac else None)
    assert found == pytest.approx((1 - x**2) / (1 - 0.4 * (1 - x**2)), rel=5e-5)


def test_half_precision_needs_a_looser_tol():
    def fun(x, p):
        return np.float16(x) - np.exp(np.float16(p))

    with pytest.raises(ValueError, match="rounding"):
        hp.sensitivity(fun, np.exp(0.5), 0.5)
    assert hp.sensitivity(fun, np.exp(0.5), 0.5, tol=0.3) == pytest.approx(np.exp(0.5), rel=0.05)


@pytest.mark.parametrize("is_traced", [False, True])
@pytest.mark.parametrize(
    ("h", "p", "true"),
    [
        (lambda p: np.log(3) if p == 0 else (3**p - 1) / p, 0.0, np.log(3) ** 2 / 2),
        (lambda p: np.interp(p, [0, 2, 5], [0, 6, 15]), 2.0, 3),
        (lambda p: np.logaddexp(-2 * p, 0), 0.0, -1),
        (lambda p: p**1.5, 0.0, 0),
        (lambda p: p + np.floor(p), 2.5, 1),
        (lambda p: np.interp(p, [0, 2, 5], [0, 6, 15.00001]), 2.0, "kink"),
        (lambda p: 1.0 if p == 0 else p, 0.0, "jumps"),
        (lambda p: p + (1e-9 if p > 1 else 0.0), 1.0, "jumps"),
        (lambda p: np.sqrt(p), 0.0, "infinite slope"),
    ],
)
def test_at_a_join_the_sides_must_agree(h, p, true, is_traced):
    def fun(x, p):
        return x - h(p)

    given = hp.trace(fun, 1.0, (1.0,)) if is_traced else fun
    if isinstance(true, str):
        with pytest.raises(ValueError, match=true):
            hp.sensitivity(given, h(p), p)
    else:
        assert hp.sensitivity(given, h(p), p) == pytest.approx(true, rel=1e-8)


def test_an_ordinary_function_gives_its_digits_in_few_calls():
    calls, p = [], np.linspace(0.5, 2, 10)

    def fun(x, p):
        calls.append(p)
        return x**3 + x - np.cumsum(np.sin(p))

    x = hp.root(fun, np.ones(10), (p,)).x
    calls.clear()
    true = np.tri(10) * np.cos(p) / (3 * x**2 + 1)[:, None]
    assert_allclose(hp.sensitivity(fun, x, p), true, rtol=1e-9, atol=1e-12)
    assert len(calls) < 40 * 11


@pytest.mark.parametrize("is_traced", [False, True])
def test_a_tail_that_underflows(is_traced):
    matrix = sparse.csr_array(sparse.diags([-1.0, 1e4, -1.0], [-1, 0, 1], (100, 100)))
    source = np.eye(100)[0]
    x = spsolve(sparse.csc_matrix(matrix), source)

    def fun(x, p):
        return matrix @ x - p * source

    found = hp.sensitivity(hp.trace(fun, x, (1.0,)) if is_traced else fun, x, 1.0)
    assert_allclose(found, x, rtol=1e-8, atol=1e-280)


def test_points_that_are_nearly_0():
    def of_positive(x, p):
        assert p > 0
        return x - 2 * p

    assert hp.sensitivity(of_positive, 2e-9, 1e-9) == pytest.approx(2)
    assert hp.sensitivity(lambda x, p: np.sin(x) - p, 1e-17, 0) == pytest.approx(1)
    assert hp.sensitivity(lambda x, p: x - 1 - p, 1, 1e-300) == pytest.approx(1)
    assert hp.sensitivity(lambda x, p: x - np.log(p), np.log(1e-60), 1e-60) == pytest.approx(1e60)


def test_stairs_that_may_be_meant_are_not_smoothed_over():
    with pytest.raises(ValueError, match="rounding"):
        hp.sensitivity(lambda x, p: x - np.floor(p), 1000, 1000.5)


#: Those in which rounding may hide the derivative.
MAY_REFUSE = (
    *("half", "single", "single inside", "noisy", "one rounded term", "small effect"),
    *("ill conditioned", "near a break", "sharp feature", "special case", "edge"),
    *("curved and ill conditioned", "near a bound", "faint effect"),
)


@pytest.mark.parametrize(
    "name", ["near_a_bound", "force_that_jumps", "kink_aside", "multiple_root", "faint_effect"]
)
def test_no_false_derivative_where_one_is_easily_claimed(name):
    for seed in range(4, 16):
        case = sensitivities.case_of(getattr(sensitivities, name), seed)
        for is_traced in (False, True):
            assert sensitivities.outcome(case, is_traced) in ("right", "refused")


def test_generated_cases_are_right_or_refused_with_cause():
    found = [pair for seed in range(4) for pair in sensitivities.outcomes(seed)]
    assert [pair for pair in found if pair[1] not in ("right", "refused")] == []
    refused = [name.removesuffix(", traced") for name, outcome in found if outcome == "refused"]
    assert set(refused) <= set(MAY_REFUSE)
    assert len(refused) < 0.08 * len(found)
