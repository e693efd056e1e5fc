"""`steady_state` stays in x0's basin, or says that it cannot tell."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import basins

import hompack_py as hp


def dent(x):
    return np.tanh(200 - x) - 3 * np.exp(-(((x - 90) / 6) ** 2))


def chain(x):
    a, b, c = x
    return [1 - a - a * a, a * a - b - 3 * b * b, b * b - c]


@pytest.mark.parametrize(
    ("fun", "x0", "state"),
    [
        (dent, 0, 83.711118),
        (lambda x: dent(1e12 * x), 0, 83.711118e-12),
        (lambda x: [1e11 * (2 - x[0]), (x[1] - 3) * (5 - x[1])], [0, 3.0001], [2, 5]),
        (lambda x: [0.004 * (1 - x[0]), x[0] * x[1] - x[1] ** 3], [-1, 0.7], [1, 1]),
        (lambda x: 2 - 3 * x, 1e-35, 2 / 3),
        (lambda x: (x - 1e-19) * (x - 2e-19), 0, 1e-19),
        (chain, [1, 1e-28, 1e-45], [0.618034, 0.2271605, 0.05160187]),
        (lambda a: 1 - (0.5 + 2j) * a, 0j, 1 / (0.5 + 2j)),
    ],
)
def test_a_state_that_is_easily_missed(fun, x0, state):
    result = hp.steady_state(fun, x0)
    assert result.message == "The system comes to rest."
    assert_allclose(result.x, state, rtol=2e-6)


@pytest.mark.parametrize("family", basins.FAMILIES, ids=lambda family: family.__name__)
def test_a_generated_motion(family):
    assert basins.outcome(basins.drawn(family, 1)) == "right"


@pytest.mark.parametrize("seed", [0, 2])
def test_a_trace_that_grows_again_is_not_at_rest(seed):
    assert basins.outcome(basins.drawn(basins.quenched, seed)) in ("right", "refused")


def test_errors_do_not_carry_a_motion_over_a_double_zero():
    assert basins.outcome(basins.drawn(basins.flat_state, 4)) == "right"


def test_equal_unknowns_stay_equal():
    result = hp.steady_state(lambda x: 10 / (1 + x[::-1] ** 2) - x, [0, 0])
    assert_allclose(result.x, [2, 2])
    assert "is unstable" in result.message


def test_a_limit_during_the_check_is_no_success():
    def stop(iterate):
        if iterate.method == "bdf check":
            raise StopIteration

    assert hp.steady_state(lambda x: x - x**3, 1e-6, callback=stop).status is hp.Status.STOPPED


@pytest.mark.parametrize("seed", [1_000_098, 1_000_123])
def test_a_breakdown_at_rest_is_no_divergence(seed):
    assert basins.outcome(basins.drawn(basins.conserved_totals, seed)) in ("right", "refused")
