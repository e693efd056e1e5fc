"""Calls that could show nothing new are not made."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hompack_py as hp
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._derivatives.noise import measure_noise
from hompack_py._plans.recall import with_recall
from hompack_py._problem.posing import pose
from hompack_py._verdict.edges import is_true_plateau


def test_a_search_recalls_recent_values_and_forgets_old_ones():
    problem = with_recall(pose(Model(np.exp), np.ones(2), DEFAULTS))
    points = np.random.default_rng(0).normal(size=(2000, 2))
    for x in [*points, *points[-100:]]:
        assert_array_equal(problem.value(x), np.exp(x))
        assert problem.function.last_residual == np.exp(x).max()
    assert problem.budget.nfev == 1 + len(points)
    problem.value(points[0])
    assert problem.budget.nfev == 2 + len(points)


def test_the_noise_of_a_staircase_is_found_with_one_look_at_a_tread():
    problem = pose(Model(lambda x: np.round(x, 4)), np.array([1.23452]), DEFAULTS)
    assert 3e-6 < measure_noise(problem, problem.x0, problem.f0)[0] < 3e-4
    assert problem.budget.nfev <= 1 + 3 * 8


@pytest.mark.parametrize("edge", [1.0, 1.3, 2.0, 3.7])
def test_a_straight_edge_is_found_by_its_chords(edge):
    problem = pose(Model(lambda x: np.maximum(x - edge, 0)), np.array([9.0]), DEFAULTS)
    assert is_true_plateau(problem, np.ones(1), np.ones(1))
    assert problem.budget.nfev <= 15


def test_a_singular_start_that_is_a_root_with_rounding_above_tol_is_kept():
    def twice_the_same(x):
        return np.full(2, 1e12 * (x[0] + x[1] - 0.3))

    start = np.array([0.1, 0.2])
    assert twice_the_same(start)[0] > 1e-5
    result = hp.root(twice_the_same, start)
    assert result.success
    assert_allclose(result.x, start, rtol=1e-12)


def test_a_step_within_a_raised_tol_is_not_located_to_the_last_digit():
    result = hp.root(lambda x: np.round(x**3, 3) - 2.0004, 1.0, tol=2e-3)
    assert result.success
    assert_allclose(result.x, 2.0004 ** (1 / 3), atol=1e-3)
    assert result.nfev < 60


def test_a_flat_within_a_raised_tol_does_not_hide_the_root_beyond_it():
    result = hp.root(lambda x: np.clip(x - 1.3, -1e-4, 1e-4), 1.0, tol=1e-3)
    assert result.success
    assert_allclose(result.x, 1.3, atol=1e-4)
