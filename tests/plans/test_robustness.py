"""`root` on whole families of problems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems.minpack import standard_runs
from problems.small import RandomSystem, arctan, arctan_jac

import hompack_py as hp

RUNS = standard_runs()


def has_root(system):
    return (system.name, system.n) != ("chebyquad", 8)


def solves(system, result):
    return result.success and np.abs(system.f(result.x)).max() <= 1e-8


@pytest.mark.parametrize("method", ["fph", "nfph", "auto"])
def test_the_arctan_root_is_found_from_every_start(method):
    for x0 in np.random.default_rng(0).uniform(-3, 3, 300):
        result = hp.root(arctan, [x0], jac=arctan_jac, method=method)
        assert result.success, x0
        assert abs(result.x[0]) < 1e-9


def test_fph_reaches_a_root_of_steeper_and_wavier_variants():
    rng = np.random.default_rng(1)
    for _ in range(100):
        variant, x0 = (10 ** rng.uniform(2, 8), 10 ** rng.uniform(0.7, 2)), rng.uniform(-3, 3)
        result = hp.root(arctan, [x0], variant, jac=arctan_jac, method="fph")
        assert result.success, (variant, x0)
        assert abs(arctan(result.x[0], *variant)) <= 1e-8
        assert result.path.lam.min() == 0


@pytest.mark.parametrize(
    ("steepness", "waviness", "x0"),
    [(673, 28.4, 0.2095), (547, 38.81, -0.2069), (2.7e7, 5.357, -1.179)],
)
def test_fph_recovers_from_a_jump_or_a_hairpin(steepness, waviness, x0):
    assert hp.root(arctan, [x0], (steepness, waviness), jac=arctan_jac, method="fph").success


@pytest.mark.parametrize(("system", "factor"), RUNS, ids=[f"{s.name}{s.n}x{k}" for s, k in RUNS])
def test_minpack(system, factor):
    result = hp.root(system.f, system.start(factor), jac=system.jac)
    assert result.success == solves(system, result) == has_root(system)


@pytest.mark.parametrize(("seed", "analytic"), [(1, True), (2, True), (3, False)])
def test_minpack_from_moved_starts(seed, analytic):
    rng, solved = np.random.default_rng(seed), 0
    for system, factor in RUNS:
        x0 = system.start(factor)
        x0 = x0 + 0.2 * np.maximum(np.abs(x0), 0.5) * rng.standard_normal(system.n)
        if has_root(system):
            solved += solves(system, hp.root(system.f, x0, jac=system.jac if analytic else None))
    assert solved >= 51


@pytest.mark.parametrize("method", ["auto", "fph"])
@pytest.mark.parametrize("seed", range(10))
def test_wavy_random_systems(seed, method):
    system = RandomSystem(seed, n=2 + seed, waviness=4)
    assert solves(system, hp.root(system.f, system.start, jac=system.jac, method=method))


def test_auto_at_last_follows_a_curve_with_many_folds_to_its_end():
    x0 = np.random.default_rng(2).uniform(-3, 3, 12)
    result = hp.root(arctan, x0, jac=lambda x: np.diag(arctan_jac(x)[0]), restarts=0)
    assert result.success
    assert result.path.lam.size > 1000


def test_auto_is_deterministic_and_says_what_it_tried():
    first, second = (hp.root(arctan, 0.5) for _ in range(2))
    assert_array_equal(first.path.x, second.path.x)
    assert first.nfev == second.nfev
    methods = [attempt.method for attempt in first.attempts]
    assert methods[:2] == ["newton", "nfph"]
    assert first.method == methods[-1] == "nfph"
    assert "after newton" in first.message
    assert sum(attempt.nit for attempt in first.attempts) == first.nit


@pytest.mark.parametrize("method", ["nfph", "fph", "nh"])
def test_a_named_method_tries_no_other(method, backend):
    result = hp.root(arctan, 0.5, method=method, backend=backend)
    assert {attempt.method for attempt in result.attempts} == {method}
    assert_allclose(
        [result.path.lam[[0, -1]], result.path.x[[0, -1], 0]], [[0, 1], [0.5, 0]], atol=1e-9
    )


def test_a_curve_that_goes_far_out_is_given_time_to_arrive():
    """Himmelblau's parabola and circle meet 35 units off, and nearly touch beside the start."""

    def fun(v):
        x, y = v
        return [x**2 + 12 * y - 1, 49 * x**2 + 49 * y**2 + 84 * x + 2324 * y - 681]

    result = hp.root(fun, [1, 1])
    quartic = np.polyval([49, 2324, -681], np.poly1d([-1, 0, 1]) / 12) + np.poly1d([49, 84, 0])
    assert result.success
    assert np.abs(quartic.roots - result.x[0]).min() < 1e-8
