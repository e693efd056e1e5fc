"""An unknown with no size of its own is sized by what the equations feel, in every solver."""

import numpy as np
import pytest
from problems import scales
from problems.networks import arch
from scipy import sparse

import hompack_py as hp
from hompack_py._problem.scales import are_traces, reaches

SEEDS = {
    scales.trace_in_motion: 1,
    scales.trace_in_field: 3,
    scales.decay_in_small_units: 3,
    scales.symmetry_in_branch: 1,
    scales.tiny_x_scale: 2,
}


@pytest.mark.parametrize("family", scales.FAMILIES, ids=lambda family: family.__name__)
def test_each_family_is_solved(family):
    assert {scales.outcome(family, seed) for seed in range(SEEDS.get(family, 6))} == {"right"}


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_equation_that_feels_an_unknown_most_gives_its_reach(form):
    jacobian = form([[2.0, 4, 0, 0], [1, 1e-20, 1e-20, 0], [0, 0, 1, 0]])
    x = np.array([3, 1e-30, 1e-30, 0])
    np.testing.assert_allclose(reaches(jacobian, x), [1.5, 1.5, 1e-30, np.inf])
    assert are_traces(jacobian, x).tolist() == [False, True, False, False]


@pytest.mark.parametrize("traced", [False, True])
def test_traces_that_feed_each_other(traced):
    def rates(x):
        a, b, c = x
        return [1 - a - a**2, a**2 - b - 3 * b**2, b**2 - c]

    x0 = [1, 1e-28, 1e-45]
    result = hp.root(hp.trace(rates, x0) if traced else rates, x0)
    a = (5**0.5 - 1) / 2
    b = (np.sqrt(1 + 12 * a * a) - 1) / 6
    np.testing.assert_allclose(result.x, [a, b, b * b], rtol=1e-9)


def test_a_tail_keeps_its_digits_in_few_calls():
    f, lower, path = scales.liquidity_trap()
    result = hp.solve_mcp(f, 0 * path, lower=lower)
    assert result.success
    assert result.nfev < 1000
    assert result.x[0] == pytest.approx(-0.0327)
    np.testing.assert_allclose(result.x[-60:], path[-60:], rtol=1e-9)


def test_a_symmetric_arch_snaps_through():
    branch = hp.continuation(*arch(), (0, 0.2))
    assert branch.success
    assert [fold.p for fold in branch.folds] == pytest.approx([0.00925885, 0.00380819], rel=1e-6)


def test_a_branch_along_the_edge_of_the_domain():
    branch = hp.continuation(lambda x, p: 2 * x**2.3 / (1 + x**2.3) - p * x, 0, (0.5, 3))
    assert branch.success
    assert branch.p[-1] == 3
    assert not branch.x.any()


def test_a_surface_at_the_edge_of_the_domain_is_still_no_branch():
    def twice(x, p):
        return np.array([1, 2]) * (x[0] ** 2.5 + x[1] ** 2.5 - p * x[0] + x[1])

    assert not hp.continuation(twice, [0, 0], (0.5, 3)).success


def test_short_steps_share_a_call_only_where_f_is_straight():
    tiny = 10.0 ** -np.arange(20, 26)
    straight, curved = (hp.root(lambda x, k=k: x**k - tiny**k, np.ones(6)) for k in (1, 3))
    np.testing.assert_allclose([straight.x, curved.x], [tiny, tiny], rtol=1e-9)
