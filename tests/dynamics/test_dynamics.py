"""Stability along a branch, its start and bounds, and `steady_state`."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import dynamics
from problems.branches import bratu
from scipy import sparse

import hompack_py as hp


@pytest.mark.parametrize("problem", dynamics.PROBLEMS, ids=lambda problem: problem.name)
def test_hopf_points_folds_and_counts(problem):
    branch = hp.continuation(problem.f, problem.x0, (problem.p0, problem.p_end), stability=True)
    assert branch.success
    assert_allclose([(h.p, h.frequency) for h in branch.hopf_points], problem.hopf_points, 1e-6)
    assert_allclose([fold.p for fold in branch.folds], problem.folds, 1e-6)
    special = sorted(point.index for point in branch.folds + branch.hopf_points)
    stretches = [branch.unstable[a + 1 : b] for a, b in pairwise([-1, *special, branch.p.size])]
    assert [set(each) for each in stretches] == [{count} for count in problem.unstable]
    styles = {line.get_linestyle() for line in branch.plot().axes[0].lines}
    assert ("--" in styles, "-" in styles) == (any(problem.unstable), not all(problem.unstable))


def test_a_large_sparse_system_has_its_hopf_point():
    n = 400
    bend = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(n, n)) * (n + 1) ** 2

    def fun(x, p):
        u, v = x
        made = u * u * v - p * u
        return [0.08 * bend @ (u - 2) + 2 - u + made, 0.04 * bend @ (v - p / 2) - made]

    branch = hp.continuation(fun, np.full((2, n), [[2], [3]]), (6, 6.5), stability=True)
    mode = (2 * (n + 1) * np.sin(np.pi / (2 * n + 2))) ** 2
    (point,) = branch.hopf_points
    assert_allclose(
        (point.p, point.frequency), dynamics.brusselator_hopf(2, 0.08 * mode, 0.04 * mode)
    )


def test_a_start_inside_the_span():
    def truss(z, p):
        return z * (z @ z - [7, 9]) + [0, p]

    branch = hp.continuation(truss, [0, 3], (-28, 28), p0=0)
    assert (branch.p[0], branch.p[-1]) == (-28, 28)
    assert_allclose([fold.p for fold in branch.folds], [10.392305, -10.392305], 1e-7)
    assert_allclose([point.p for point in branch.branch_points], [5.291503, -5.291503], 1e-6)
    with pytest.raises(ValueError, match="p0"):
        hp.continuation(truss, [0, 3], (1, 28), p0=0)


def test_switching_keeps_the_stability_and_the_bounds():
    straight = hp.continuation(
        lambda x, p: p * x - x**3, 0, (-1, 4), stability=True, lower=-1, upper=1.5
    )
    bent = pickle.loads(pickle.dumps(straight)).switch(0)
    assert (straight.unstable == (straight.p > 1e-6)).all()
    assert not bent.unstable.any()
    assert_allclose(sorted(bent.p[[0, -1]]), [1, 2.25])


@pytest.mark.parametrize("fun", [lambda x, p: x + p - 1, lambda x, p: x**1.5 + x + p - 1])
def test_a_branch_ends_on_its_box(fun):
    branch = hp.continuation(fun, 1, (0, 3), lower=0)
    assert branch.success
    assert branch.x[-1] == 0
    assert_allclose(branch.p[-1], 1)


def test_complex_unknowns():
    def fun(z, p):
        return z**2 - 1j * p

    branch = hp.continuation(fun, 0.7 + 0.7j, (1, 4))
    assert_allclose([branch.x[-1], *branch.at(2)], [2**0.5 * (1 + 1j), 1 + 1j])
    assert_allclose(hp.sensitivity(fun, 1 + 1j, 2.0), 0.25 + 0.25j)
    assert_allclose(hp.root_batch(fun, np.full(2, 1 + 1j), (np.array([2, 8]),)).x, [1 + 1j, 2 + 2j])


def test_a_data_frame_keeps_its_columns():
    frame = pytest.importorskip("pandas").DataFrame({"a": [4.0, 2.25, -1]}, index=[7, 5, 3])
    result = hp.root_batch(lambda x, rows: x**2 - rows["a"], np.ones(3), (frame,))
    assert result.success.tolist() == [True, True, False]
    assert_allclose(result.x[:2], [2, 1.5])


def test_bratus_branch_is_cheap():
    known = bratu()
    assert hp.continuation(known.f, known.x0, (1, 4)).nfev < 4000


def robertson(y):
    slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [-slow, slow - fast, fast]


def epidemic(y):
    infections = 2e-6 * y[0] * y[1]
    return [-infections, infections - y[1], y[1]]


def binding(c):
    return (1e6 * c[0] * c[1] - 1e6 * c[2]) * np.array([-1, -1, 1])


@pytest.mark.parametrize(
    ("fun", "x0", "state"),
    [
        (lambda x: x - x**3, [-1e-9], [-1]),
        (lambda x: -1e9 * (x - 1) * (x - 1.001) * (x - 1.002), [1.0011], [1.002]),
        (lambda x: 1e-12 * (5 - x), [1.0], [5]),
        (lambda x: [-x[0], x[1] - x[1] ** 3], [1, 1e-12], [0, 1]),  # it passes a saddle
        (lambda x: [-50 * x[0], (x[1] - 2) * (1 - (x[1] - 2) ** 2)], [1, 2 - 1e-11], [0, 1]),
        (lambda x: [x[1], -np.sin(x[0]) - 0.1 * x[1]], [0, 2.5], [2 * np.pi, 0]),
        (binding, [2, 3, 0], [3**0.5 - 1, 3**0.5, 3 - 3**0.5]),
        (epidemic, [1e6 - 1, 1, 0], [203187.53, 0, 796812.47]),
        (robertson, [1, 0, 0], [0, 0, 1]),
        (lambda x: -(x**3), [1.0], [0]),
    ],
)
def test_the_state_that_is_reached(fun, x0, state):
    result = hp.steady_state(fun, x0)
    assert result.success
    assert "unstable" not in result.message
    assert_allclose(result.x, state, rtol=1e-6, atol=1e-6)


def test_a_saddle_that_is_truly_reached_is_called_unstable():
    result = hp.steady_state(lambda x: [1 - x[0], x[1]], [3, 0])
    assert_allclose(result.x, [1, 0])
    assert "unstable" in result.message


def test_a_sparse_system_comes_to_rest():
    def heat(u):
        return 1501**2 * np.diff(np.pad(u, 1), 2) + 3 * np.exp(u)

    assert_allclose(hp.steady_state(heat, np.zeros(1500)).x.max(), 0.6401, 1e-4)


@pytest.mark.parametrize(
    ("fun", "x0", "status"),
    [
        (lambda x: [x[1], (1 - x[0] ** 2) * x[1] - x[0]], [1e-6, 0], "OSCILLATING"),
        (lambda x: [x[1], -x[0]], [1, 0], "OSCILLATING"),
        (lambda x: x**2 + 1e-10, [-1.0], "DIVERGED"),
        (lambda x: np.exp(-x), [0.0], "DIVERGED"),
        (lambda x: [np.exp(-x[0]), -x[1]], [200.0, 0], "DIVERGED"),
        (lambda x: -np.sqrt(x) - 1, [1.0], "LEFT_DOMAIN"),
    ],
)
def test_a_failure_says_which(fun, x0, status):
    assert hp.steady_state(fun, x0).status.name == status


def test_a_steady_state_keeps_to_its_bounds():
    def tanks(h, inflow):
        assert (h >= 0).all()
        return [-np.sqrt(h[0]), np.sqrt(h[0]) + inflow - h[1]]

    drained = hp.steady_state(tanks, [1, 1], args=(2.0,), lower=0)
    assert drained.success
    assert drained.x == pytest.approx([0, 2])
    assert hp.steady_state(tanks, [1, 1], args=(-1.0,), lower=0).status is hp.Status.LEFT_DOMAIN


def test_a_bounded_steady_state_keeps_its_totals():
    def reaction(c):
        assert (c >= 0).all()
        return np.array([-1, -1, 1]) * c[0] * c[1]

    assert hp.steady_state(reaction, [1, 3, 0], lower=0).x == pytest.approx([0, 2, 1], abs=1e-9)


@pytest.mark.parametrize("pattern", [None, np.ones((2, 2))])
@pytest.mark.parametrize("exchange", [1.0, 1e6])
def test_two_tanks_that_fill_for_ever(exchange, pattern):
    def tanks(h):
        return [1 + exchange * (h[1] - h[0]), exchange * (h[0] - h[1])]

    assert hp.steady_state(tanks, [1, 2], jac_sparsity=pattern).status is hp.Status.DIVERGED
