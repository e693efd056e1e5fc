"""Each method for equations as a plan's only row, so that no fallback hides it."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import awkward, large
from problems.small import RandomSystem, arctan

import hompack_py as hp
from hompack_py._methods.equations.anderson import anderson
from hompack_py._methods.equations.changed import balanced, logarithmic
from hompack_py._methods.equations.krylov import newton_krylov
from hompack_py._methods.equations.levenberg import levenberg
from hompack_py._methods.equations.marquardt import marquardt
from hompack_py._methods.equations.newton import gauss_newton, newton
from hompack_py._methods.equations.scan import scan
from hompack_py._methods.equations.subdivision import subdivision
from hompack_py._methods.equations.watchdog import watchdog
from hompack_py._methods.homotopy.curves import fph, nfph, nh
from hompack_py._plans import equations
from hompack_py._plans.table import Plan, Try


def alone(method, fun, x0, solve=hp.root, **options):
    """Newton's method finishes a rough point, so tests show that it fails by itself."""
    plan = {"auto": Plan("alone", (Try("alone", method),), (newton,))}
    with patch.dict(equations.PLANS, plan), patch.dict(equations.FIXED_POINT_PLANS, plan):
        return solve(fun, x0, **options)


def beats_newton(method, fun, x0, root, **options):
    result = alone(method, fun, x0, **options)
    assert result.success, result.message
    assert_allclose(result.x, root, rtol=1e-8, atol=1e-12 * (np.min(np.abs(root)) == 0))
    assert not alone(newton, fun, x0, **options).success
    return result


@pytest.mark.parametrize("seed", range(5))
def test_newton_minds_no_units_and_reuses_its_jacobian(seed):
    rng = np.random.default_rng(seed)
    root, (rows, columns) = rng.uniform(1, 2, 8), 10 ** rng.uniform(-8, 8, (2, 8))

    def fun(x):
        error = x / columns - root
        return rows * (error + 0.3 * np.sin(np.roll(error, 1)))

    result = alone(newton, fun, 1.3 * root * columns)
    assert_allclose(result.x, root * columns, rtol=1e-9)
    assert result.success
    assert result.njev <= 2


def test_cautious_newton_does_not_take_a_wild_first_step():
    result = alone(partial(newton, cautious=True), lambda x: np.arctan(x - 30), [1.0])
    assert (result.success, result.nit) == (False, 0)


def test_gauss_newton_goes_to_the_nearest_of_many_roots():
    beats_newton(gauss_newton, lambda x: np.array([1, 2]) * (x @ x - 2), [2.0, 2.0], [1, 1])


@pytest.mark.parametrize("method", [marquardt, partial(marquardt, scaled=True), levenberg])
def test_damped_steps_leave_a_singular_start(method):
    beats_newton(method, lambda x: [x[0] - 2, x[0] * x[1] - 6], [0.0, 0.0], [2, 3])


def test_marquardt_ends_at_the_least_residual():
    result = alone(marquardt, lambda x: [(x[0] - 1) ** 2 + 1, x[1] - 2], [4.0, 5.0])
    assert not result.success
    assert result.residual == pytest.approx(1, abs=1e-3)


def test_undamped_steps_cross_a_ridge():
    def fun(x):  # Freudenstein and Roth's
        return x[0] + np.array(
            [((5 - x[1]) * x[1] - 2) * x[1] - 13, ((1 + x[1]) * x[1] - 14) * x[1] - 29]
        )

    beats_newton(partial(watchdog, patience=60), fun, [0.5, -2.0], [5, 4])


def test_logarithms_keep_to_the_box():
    seen = []

    def fun(x):
        seen.append(x.min())
        return [np.log(x[0]) + 20, x[0] * x[1] - 1]

    result = alone(logarithmic(watchdog), fun, [1.0, 1.0], lower=0)
    assert_allclose(result.x, np.exp([-20, 20]), rtol=1e-8)
    assert result.success
    assert min(seen) > 0


@pytest.mark.parametrize("root", [-3e9, -2e-7, 0.9, 40.0])
def test_a_scan_finds_a_step_in_any_decade(root):
    beats_newton(scan, lambda x: np.tanh(1e4 * (x / root - 1)), [1.0], [root])


def test_a_scan_narrows_a_dip_that_its_samples_miss():
    result = alone(scan, lambda x: (x - 3.6) ** 2 - 1e-6, [1.0])
    assert result.success
    assert abs(result.x[0] - 3.6) == pytest.approx(1e-3)


def test_subdivision_finds_a_narrow_dip_or_excludes_the_box():
    def dip(depth):
        return hp.trace(lambda x: 1 - depth * np.exp(-(((x - 70) / 1e-3) ** 2)), [1.0])

    found = alone(subdivision, dip(2), [1.0], lower=0, upper=100)
    assert found.success
    assert abs(found.x[0] - 70) == pytest.approx(1e-3 * np.log(2) ** 0.5)
    assert alone(subdivision, dip(0.5), [1.0], lower=0, upper=100).status is hp.Status.INFEASIBLE


@pytest.mark.parametrize("curve", [nfph, fph, nh])
def test_a_curve_passes_the_minimum_of_the_papers_example(curve):
    result = beats_newton(curve, arctan, [0.5], [0.0])
    assert_allclose(result.path.lam[[0, -1]], [0, 1])


@pytest.mark.parametrize("seed", range(3))
def test_a_balanced_curve_minds_no_units(seed):
    system, units = RandomSystem(seed, 3, waviness=4), np.array([1e-7, 1, 1e7])
    result = alone(balanced(fph), lambda x: system.f(x / units) / units, system.start * units)
    assert result.success
    assert np.abs(system.f(result.x / units)).max() <= 1e-8


def test_newton_krylov_takes_no_jacobian():
    problem = large.nonlocal_fft(1200)
    result = alone(newton_krylov, problem.f, problem.x0)
    assert (result.success, result.njev) == (True, 0)
    assert_allclose(result.x, problem.root, atol=1e-7)


@pytest.mark.parametrize("seed", range(98))
def test_anderson_never_takes_many_more_calls_than_a_kinked_contraction(seed):
    case = awkward.contraction(seed)
    fixed, steps = awkward.iterated(case)
    result = alone(anderson, case.f, case.x0, hp.fixed_point)
    assert result.success, case.family
    assert np.abs(result.x - fixed).max() <= 1e-7 * np.abs(fixed).max()
    assert result.nfev <= 2 * steps + case.x0.size * result.njev


def test_anderson_soon_leaves_a_map_that_does_not_contract():
    weights = 6 * np.random.default_rng(3).standard_normal((12, 12))
    result = alone(anderson, lambda x: 3 * np.sin(weights @ x + 1), np.zeros(12), hp.fixed_point)
    assert not result.success
    assert result.nfev < 200
