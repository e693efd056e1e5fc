"""Each method for complementarity as a plan's only row, so that no fallback hides it."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from problems.generated import monotone_lcp, monotone_ncp

import hompack_py as hp
from hompack_py._methods.complementarity.active_set import active_set
from hompack_py._methods.complementarity.farkas import farkas
from hompack_py._methods.complementarity.interior import interior_point
from hompack_py._methods.complementarity.pivoting import block_pivoting, pivoting, successive_lcps
from hompack_py._methods.complementarity.proximal import proximal
from hompack_py._methods.complementarity.semismooth import semismooth
from hompack_py._methods.complementarity.smoothing import smoothing
from hompack_py._methods.homotopy.regularised import regularised
from hompack_py._plans.complementarity import PLANS
from hompack_py._plans.table import Plan, Try


def alone(method):
    return patch.dict(PLANS, {"auto": Plan("alone", (Try("alone", method),), (active_set,))})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "method",
    [
        semismooth,
        successive_lcps,
        smoothing,
        partial(smoothing, scaled=True),
        interior_point,
        regularised,
        partial(regularised, scaled=True, confined=True),
    ],
)
def test_a_monotone_problem(method, seed):
    f, jac = monotone_ncp(seed, 12)
    with alone(method):
        result = hp.solve_ncp(f, np.ones(12), jac=jac)
    assert (result.success, result.method) == (True, "alone")
    assert result.nit > 0
    assert np.abs(np.minimum(result.x, f(result.x))).max() <= 1e-9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", [block_pivoting, pivoting, proximal, interior_point])
def test_a_positive_definite_lcp(method, seed):
    rng = np.random.default_rng(seed)
    matrix = monotone_lcp(seed, 12, 12)[0] + 10 * np.eye(12)
    x = rng.uniform(1, 2, 12) * (rng.random(12) < 0.5)
    with alone(method):
        warm = x + 0.01 if method is proximal else None  # it is for a start near a solution
        result = hp.solve_lcp(matrix, (x == 0) - matrix @ x, x0=warm)
    assert (result.success, result.method) == (True, "alone")
    assert np.abs(result.x - x).max() <= 1e-9


def test_farkas_proves_that_two_rows_conflict():
    with alone(farkas):
        result = hp.solve_lcp([[1.0, -1], [-1, 1]], [-1.0, -1])
    assert result.status is hp.Status.INFEASIBLE
