"""What `polynomial_roots` claims of roots that floating point cannot see for what they are."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import polynomials, polynomials_planted
from scipy.linalg import eigvals, hilbert

import hompack_py as hp
from hompack_py._calling.budget import Budget
from hompack_py._expressions import intervals
from hompack_py._expressions.tape import Compiled
from hompack_py._polynomials.census import Census
from hompack_py._polynomials.system import System, in_real_parts


def test_no_planted_system_gets_a_false_claim():
    outcomes = [case for seed in (2, 3) for case in polynomials_planted.outcomes(seed)]
    assert [case for case in outcomes if case[1] not in ("right", "refused")] == []
    assert sum(outcome == "refused" for _, outcome in outcomes) <= 2


def test_a_real_root_is_told_from_a_pair_within_rounding_of_it():
    case = polynomials_planted.case_of(polynomials_planted.nearly_multiple, 100)
    assert polynomials_planted.outcome(case) == "right"


def expanded(*roots):
    return lambda x: sum(c * x**k for k, c in enumerate(np.poly(roots)[::-1]))


@pytest.mark.parametrize(
    ("fun", "roots", "multiplicity"),
    [
        (expanded(20000, 20001, 20002), [[20000], [20001], [20002]], [1, 1, 1]),
        (expanded(*[2] * 8, 1, 1, 3), [[1], [2], [3]], [2, 8, 1]),
        (lambda x: (x - 1) ** 2 + 1e-40, [[1 - 1e-20j], [1 + 1e-20j]], [1, 1]),
        (lambda x: (x - 1 - 1e-12j) ** 2, [[1 + 1e-12j]], [2]),
        (lambda x: [x[1] - x[0] - (x[0] - 1) ** 17, x[1] - x[0]], [[1, 1]], [17]),
        (
            lambda x: [(x[0] - 1) * (x[0] - 2) * (x[0] - 1e12), x[1] - x[0] ** 2],
            [[1, 1], [2, 4], [1e12, 1e24]],
            [1, 1, 1],
        ),
    ],
)
def test_clusters_tangencies_and_huge_roots(fun, roots, multiplicity):
    found = hp.polynomial_roots(fun, len(roots[0]))
    assert found.success
    assert "not isolated" not in found.message
    assert_allclose(found.x, roots, rtol=1e-9)
    assert_array_equal(found.multiplicity, multiplicity)
    assert len(found.real) == np.isreal(roots).all(axis=1).sum()


def test_a_high_power_does_not_underflow():
    found = hp.polynomial_roots(lambda x: x**2300 - 1, 1)
    assert "Completeness is proved" in found.message
    turns = np.sort(np.angle(found.x[:, 0] * np.exp(1e-3j))) - 1e-3
    assert_allclose(turns, 2 * np.pi * np.arange(-1150, 1150) / 2300, atol=1e-12)
    assert_allclose(np.abs(found.x), 1)


def test_a_root_whose_power_overflows():
    found = hp.polynomial_roots(lambda x: x**64 - 1e6 * x**63 + 2, 1)
    assert (found.success, len(found.x)) == (True, 64)
    assert_allclose(found.x[-1], 1e6)
    assert_allclose(found.x[:-1] ** 63 * (1e6 - found.x[:-1]), 2)


def test_an_ill_conditioned_root_is_found_to_full_accuracy():
    mp = polynomials_planted.mp
    truth = mp.lu_solve(mp.matrix(hilbert(10).tolist()), mp.ones(10, 1))
    found = hp.polynomial_roots(lambda x: hilbert(10) @ x - 1, 10)
    assert found.success
    assert_allclose(found.real, [list(map(float, truth))], rtol=1e-13)


def test_the_centres_of_the_mandelbrot_set():
    def fun(x):
        z = x
        for _ in range(7):
            z = z * z + x
        return z

    found = hp.polynomial_roots(fun, 1)
    # Periods 1, 2, 4 and 8 have 1, 1, 2 and 16 real centres. The second coefficient is 64.
    assert (found.success, len(found.x), len(found.real)) == (True, 128, 20)
    assert_allclose(found.x.sum(), -64)


@pytest.mark.parametrize("fun", [lambda x: x**1e300, lambda x: ((x**1000) ** 1000) ** 1000])
def test_an_absurd_degree_is_refused(fun):
    with pytest.raises(ValueError, match="has degree 1e"):
        hp.polynomial_roots(fun, 1)


def system_of(fun, n, args=()):
    traced = hp.trace(fun, np.ones(n), args)
    return System(traced._tape, n, traced._leaves(args) if args else traced._tape.leaves, Budget())


def test_a_proof_is_not_about_rounded_constants():
    a = 1e8 + 0.1
    parts = in_real_parts(system_of(lambda x, a: x - (a * a - 1e16), 1, (a,)))
    compiled = Compiled(parts.sweeps(range(2)), parts.leaves, (2, 2))
    proofs, _ = intervals.prove(compiled, np.array([[[a * a - 1e16] * 2, [0, 0]]]))
    low, high = proofs[0, 0, 0]
    assert low <= Fraction(a) ** 2 - 10**16 <= high


@pytest.mark.parametrize(
    "known",
    [s for s in [*polynomials.PROBLEMS, polynomials.cyclic(4, 0, 0)] if s.roots < 200],
    ids=lambda system: system.name,
)
def test_the_exact_count_is_the_known_one(known):
    census = Census(system_of(known.f, known.n))
    census.take(2e9)
    assert census.has_curve == known.has_curve
    assert census.simple == known.roots - sum(known.multiple.values())
    if not known.has_curve:
        assert census.total == census.simple + sum(m * k for m, k in known.multiple.items())


def test_without_a_count_no_root_is_called_multiple(monkeypatch):
    monkeypatch.setattr(Census, "take", lambda *_: None)
    found = hp.polynomial_roots(lambda x: [(x[0] - 1) ** 2 * (x[0] - 3), x[0] * x[1] - 3], 2)
    assert (found.success, found.paths["failed"]) == (False, 2)
    assert_allclose(found.x, [[3, 1]])
    deficient = polynomials.reimer(3, 12, 4)
    found = hp.polynomial_roots(deficient.f, deficient.n)
    assert (found.success, len(found.x)) == (True, 12)
    assert "floating point alone" in found.message


@pytest.mark.parametrize("seed", range(3))
def test_an_arm_whose_twists_have_rounded_sines(seed):
    rng = np.random.default_rng(seed)
    lengths, offsets, twists, angles = rng.uniform(-2, 2, (4, 3))

    def hand(x):
        u = v = w = 0
        for c, s, a, d, twist in zip(x[:3], x[3:], lengths, offsets, twists, strict=True):
            v, w = np.cos(twist) * v - np.sin(twist) * w, np.sin(twist) * v + np.cos(twist) * w + d
            u, v = c * (u + a) - s * v, s * (u + a) + c * v
        return np.array([u, v, w])

    target = hand(pose := np.append(np.cos(angles), np.sin(angles)))
    found = hp.polynomial_roots(lambda x: [*(hand(x) - target), *(x[:3] ** 2 + x[3:] ** 2 - 1)], 6)
    assert (found.success, len(found.x)) == (True, 4)
    assert np.abs(found.real - pose).max(axis=1).min() < 1e-10
    assert "brought 4 more in from infinity" in found.message


@pytest.mark.parametrize(
    ("fun", "total", "within_rounding"),
    [
        (lambda x: [(0.1 * x[0] + 0.2 * x[0] - 0.3 * x[0]) * x[0] + x[0] - 1, x[1]], 2, 1),
        (lambda x: [1e-30 * x[0] ** 2 + x[0] - 1, x[1]], 2, 2),
        (lambda x: [x @ x - 1, x[0] ** 2 + 1.00000000001 * x[1] ** 2 + x[0]], 4, 4),
    ],
)
def test_only_the_last_digits_count_as_rounding(fun, total, within_rounding):
    census = Census(system_of(fun, 2))
    census.take(1e8)
    assert (census.total, census.within_rounding) == (total, within_rounding)


def test_a_curve_that_rounding_has_broken_is_mentioned():
    def fun(x):
        rate = 0.3 * x[0] * x[1]
        return [0.1 * x[2] + 0.2 * x[2] - rate, 0.3 * x[2] - rate, x[0] + x[2] - 1]

    assert "there would be a curve" in hp.polynomial_roots(fun, 3).message


def test_a_root_is_not_proved_if_a_rounded_function_of_args_has_moved_it():
    traced = hp.trace(lambda x, p: (np.exp(p) - 1) * x - 1, [1.0], (1.0,))
    assert hp.polynomial_roots(traced, 1, (0.5,)).proved.tolist() == [True]
    assert hp.polynomial_roots(traced, 1, (1e-12,)).proved.tolist() == [False]


def test_wilkinsons_polynomial_multiplied_out():
    found = hp.polynomial_roots(lambda x: np.polyval(np.poly(np.arange(1.0, 21)), x), 1)
    assert found.success
    assert_allclose(found.real[:, 0], np.arange(1, 21), atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_pencil_whose_rank_is_low_but_for_rounding(seed):
    a, b, c = np.random.default_rng(seed).normal(size=(3, 4, 4))
    b = b[:, :2] @ c[:2]
    found = hp.polynomial_roots(lambda x: [*(a @ x[1:] - x[0] * (b @ x[1:])), x[1:].sum() - 1], 5)
    assert found.success
    values = eigvals(a, b)
    truth, kept = values[np.abs(values) < 1e8], found.x[np.abs(found.x[:, 0]) < 1e8, 0]
    assert_allclose(np.poly(kept), np.poly(truth))
    assert "Rounding in the coefficients" in found.message


@pytest.mark.parametrize("seed", [5002, 5009])
def test_a_huge_root_that_is_meant_is_not_put_down_to_rounding(seed):
    case = polynomials_planted.case_of(polynomials_planted.huge_and_tiny, seed)
    census = Census(system_of(case.fun, case.n))
    census.take(1e8)
    assert census.within_rounding == len(case.roots)


def test_a_flat_tangency_is_not_taken_for_part_of_a_curve_beside_it():
    case = polynomials_planted.case_of(polynomials_planted.curves, 7001)
    assert polynomials_planted.outcome(case) in ("right", "refused")
