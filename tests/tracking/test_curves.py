"""The guards, `track`, `fixed_point` and the ODE tracker."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems.small import NAMED, RandomSystem, arctan, arctan_jac

import hompack_py as hp
from hompack_py._tracking.ode import cofactor_vector
from hompack_py.homotopies import NewtonFixedPointHomotopy


def test_the_path_lies_on_the_curve_and_passes_through_negative_lambda(backend):
    rho = NewtonFixedPointHomotopy(arctan, [0.5], jac=arctan_jac, A=1)
    for result in (
        hp.root(arctan, [0.5], jac=arctan_jac, method="nfph", A=1, backend=backend),
        hp.track(rho, rho.start, jac=rho.jacobian, backend=backend),
    ):
        path = result.path
        assert result.success
        assert path.lam.min() == pytest.approx(-0.49, abs=0.01)
        assert_allclose([rho(*point) for point in zip(path.lam, path.x, strict=True)], 0, atol=1e-6)
        assert (np.diff(path.x[:, 0]) < 0).all()
        assert (np.diff(path.arclength) > 0).all()


def test_the_default_shift_is_raised_when_assumption_1_fails():
    attempts = hp.root(arctan, 0.5, method="nfph").attempts
    assert [a.status for a in attempts] == [hp.Status.TURNED_BACK, hp.Status.SUCCESS]


@pytest.mark.parametrize(
    ("rho", "x0", "end"),
    [
        pytest.param(lambda lam, x: x * (lam - 0.5 - x**2), 0, 0, id="pitchfork"),
        pytest.param(lambda lam, x: (x - lam) * (x + lam - 1), 0, 1, id="crossing"),
        pytest.param(lambda lam, x: (x - lam) * (x + lam - 1) - 1e-5, 0, 0, id="near miss"),
        pytest.param(lambda lam, x: x**3 - lam, 0, 1, id="vertical start"),
        pytest.param(lambda lam, x: x**2 - (1 - lam), 1, 0, id="double root"),
        pytest.param(lambda lam, x: x**3 - (1 - lam), 1, 0, id="triple root"),
        pytest.param(lambda lam, x: x - 5 * abs(lam - 0.4), 2, 3, id="kink"),
        pytest.param(lambda lam, x: np.log(x) + 12 * lam, 1, np.exp(-12), id="domain"),
        pytest.param(lambda lam, x: x**2 - 4 - 5 * lam, 2.3, 3, id="start off the curve"),
    ],
)
def test_track_keeps_its_curve(rho, x0, end, backend):
    result = hp.track(rho, x0, backend=backend)
    assert result.success, result.message
    assert result.x == pytest.approx(end, abs=2e-5)


@pytest.mark.parametrize(
    ("rho", "x0", "status"),
    [
        (lambda lam, x: lam**2 + x**2 - 0.25, 0.5, hp.Status.CLOSED_LOOP),
        (lambda lam, x: x * (0.5 - lam) - 1, 2, hp.Status.DIVERGED),
        (lambda lam, x: x - np.sqrt(0.5 - lam) ** 2, 0.5, hp.Status.LEFT_DOMAIN),
        (lambda lam, x: x - (lam > 0.5), 0, hp.Status.CURVE_LOST),
    ],
)
def test_track_says_why_a_curve_does_not_arrive(rho, x0, status, backend):
    result = hp.track(rho, x0, backend=backend)
    assert result.status is status
    assert 1 < result.path.lam.size < 300


def test_track_refuses_a_start_with_no_curve():
    with pytest.raises(ValueError, match="not on the curve"):
        hp.track(lambda lam, x: x**2 + 1 - lam, 0.0)


@pytest.mark.parametrize("method", ["nfph", "fph", "nh"])
def test_curves_leave_a_singular_start_and_reach_a_singular_root(method):
    circle = hp.root(lambda x: [x @ x - 1, x.sum()], [0, 0], method=method)
    assert circle.success
    double = hp.root(lambda x: (x - 1) ** 2, 3, method=method)
    assert double.x == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("method", ["auto", "fph", "nfph"])
def test_fixed_point_of_a_map_of_the_cube(method):
    weights = 6 * np.random.default_rng(0).standard_normal((6, 6))

    def f(x):
        return np.tanh(weights @ x + 1)

    result = hp.fixed_point(
        f, np.zeros(6), jac=lambda x: (1 - f(x) ** 2)[:, None] * weights, method=method
    )
    assert result.success
    assert_allclose(result.x, f(result.x), atol=1e-8)


@pytest.mark.parametrize("n", range(1, 6))
def test_the_cofactor_vector(n):
    matrix = np.random.default_rng(n).standard_normal((n, n + 1))
    minors = [(-1) ** i * np.linalg.det(np.delete(matrix, i, axis=1)) for i in range(n + 1)]
    assert_allclose(cofactor_vector(matrix), minors)


@pytest.mark.parametrize(
    "tracker",
    [
        "ode",
        hp.OdeTracker(integrator="BDF"),
        hp.OdeTracker("cofactor"),
        hp.OdeTracker("cofactor", "BDF", s_f=500),
    ],
)
def test_the_ode_tracker_ends_at_the_same_root(tracker):
    wavy = RandomSystem(seed=5, n=4, waviness=3)
    for fun, jac, x0 in [
        (wavy.f, wavy.jac, wavy.start),
        (*NAMED["example4"], [0.5]),
        (*NAMED["example2"], [0, 0]),
    ]:
        by_ode, by_flow = (
            hp.root(fun, x0, jac=jac, method="fph", tracker=t) for t in (tracker, "normal-flow")
        )
        assert by_ode.success
        assert_allclose(by_ode.x, by_flow.x, atol=1e-9)
        assert by_ode.path.arclength[-1] == pytest.approx(by_flow.path.arclength[-1], rel=0.02)


def test_the_ode_tracker_in_track_and_its_limit():
    def rho(lam, x):
        return x**3 - 3 * x + 18 - 36 * lam

    assert hp.track(rho, -3, tracker="ode").x == pytest.approx(3)
    short = hp.track(rho, -3, tracker=hp.OdeTracker(s_f=2))
    assert short.status is hp.Status.MAX_STEPS
    assert short.path.arclength[-1] == pytest.approx(2, rel=1e-2)


@pytest.mark.parametrize("tracker", ["ode", hp.OdeTracker("cofactor")])
def test_the_ode_tracker_minds_the_domain_and_the_horizon(tracker):
    near_the_edge = hp.track(lambda lam, x: np.log(x) + 12 * lam, 1, tracker=tracker)
    assert near_the_edge.x == pytest.approx(np.exp(-12))
    assert not hp.track(lambda lam, x: x - np.sqrt(0.5 - lam) ** 2, 0.5, tracker=tracker).success
    assert (
        hp.track(lambda lam, x: x * (0.5 - lam) - 1, 2, tracker=tracker).status
        is hp.Status.DIVERGED
    )


def test_track_takes_args_and_a_paired_jacobian():
    result = hp.track(lambda lam, x, c: (x**3 + x - c * lam, [[-c, 3 * x**2 + 1]]), 0, 10, jac=True)
    assert result.x == pytest.approx(2)


def test_a_path_too_large_to_keep_is_thinned(monkeypatch):
    whole = hp.root(arctan, 3, method="fph").path
    monkeypatch.setattr("hompack_py._tracking.trail._MAX_STORED_FLOATS", 32)
    thinned = hp.root(arctan, 3, method="fph").path
    assert 8 < thinned.lam.size <= 18 < whole.lam.size
    assert set(thinned.lam) <= set(whole.lam)
    assert_allclose(thinned.x[[0, -1]], whole.x[[0, -1]])


@pytest.mark.parametrize("seed", range(5))
def test_theorem_2_2_a_large_shift_keeps_the_curve_within_0_and_1(seed):
    system = RandomSystem(seed, n=5, waviness=3)
    bound_on_waves = np.linalg.norm(system.outer, 2) * np.linalg.norm(system.inner, 2)
    result = hp.root(system.f, system.start, jac=system.jac, method="nfph", A=bound_on_waves)
    assert (result.success, len(result.attempts)) == (True, 1)
    assert (result.path.lam[1:] > 0).all()


@pytest.mark.parametrize("integrator", ["RK45", "BDF"])
def test_the_ode_tracker_notices_a_closed_loop(integrator):
    ode = hp.OdeTracker(integrator=integrator)
    result = hp.track(lambda lam, x: 4 * lam**2 + x**2 - 1, 1.0, tracker=ode)
    assert result.status is hp.Status.CLOSED_LOOP
    assert result.nit < 1500
