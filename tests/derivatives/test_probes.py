"""What differences show of a function, against what was built into it."""

import numpy as np
import pytest

from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._derivatives.noise import measure_noise
from hompack_py._derivatives.sparsity import find_pattern
from hompack_py._problem.posing import pose


@pytest.mark.parametrize("seed", range(3))
def test_each_equations_noise_is_found_within_a_factor_of_ten(seed):
    rng, levels = np.random.default_rng(seed), np.array([1e-10, 1e-7, 1e-4])
    problem = pose(Model(lambda x: np.exp(x) + levels * rng.normal(size=3)), np.ones(3), DEFAULTS)
    assert np.abs(np.log10(measure_noise(problem, problem.x0, problem.f0) / levels)).max() < 1


def test_a_shuffled_pattern_is_found_in_far_fewer_calls_than_unknowns():
    order = np.random.default_rng(0).permutation(n := 1000)
    problem = pose(Model(lambda x: x**2 + np.sin(x[order])), np.ones(n), DEFAULTS)
    found = find_pattern(problem, problem.x0, 0.01).toarray() > 0
    assert (found == (np.eye(n) + np.eye(n)[order] > 0)).all()
    assert problem.budget.nfev < n / 5
