"""Equations that say nothing must cost little more than leaving them out."""

import numpy as np
import pytest
from problems import awkward

import hompack_py as hp


def test_idle_rows_are_cheap():
    calls = []
    for seed in range(64):
        case = awkward.idle_row(seed)
        result = hp.root(case.f, case.x0)
        assert result.success, (seed, case.family)
        assert np.abs(case.f(result.x)).max() <= 1e-10
        calls.append(result.nfev)
    assert np.quantile(calls, 0.9) < 200
    assert max(calls) < 600


@pytest.mark.parametrize("idle", [lambda x: 0.0, lambda x: max(x[2] - 5, 0.0)])
def test_a_straight_arm_reaches_its_target(idle):
    def miss(angles):
        hand = np.array([1, 0.8, 0.5]) @ np.exp(1j * np.cumsum(angles)) - (1.1 + 1.3j)
        return [hand.real, hand.imag, idle(angles)]

    result = hp.root(miss, np.zeros(3))
    assert result.success
    assert result.nfev < 200


@pytest.mark.parametrize("decay", [lambda t: np.exp(-t), lambda t: 1 - np.tanh(t)])
def test_a_row_that_has_only_decayed_to_zero_is_not_idle(decay):
    assert not hp.root(lambda x: [x[0] ** 2 + x[1] ** 2 - 1, decay(x[2]), 0], [1, 1, 900]).success
