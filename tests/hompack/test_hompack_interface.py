"""The flags, resuming and reverse communication of `hompack`."""

import pickle

import numpy as np
import pytest
from driving import finish
from numpy.testing import assert_allclose, assert_array_equal
from problems.small import RandomSystem, brown, brown_jac

from hompack_py._core import stepnx
from hompack_py.homotopies import FixedPointHomotopy
from hompack_py.hompack import Flag, Request, Rootnx, Stepnx, fixpnf


def test_the_trace_has_every_step():
    result = fixpnf(brown, np.zeros(5), jac=brown_jac, arcre=5e-5, arcae=5e-5)
    assert [step.nfe for step in result.trace] == [3, 5, 8, 11, 15]
    assert result.trace[-2].y[0] < 1 <= result.trace[-1].y[0]


def test_flag_2_raises_the_tolerances_and_resumes(backend):
    tiny = dict.fromkeys(["arcre", "arcae", "ansre", "ansae"], 1e-20)
    crashed = fixpnf(lambda x: x - 1, [0.0], jac=lambda x: 1, backend=backend, **tiny)
    assert crashed.iflag == 2
    assert crashed.arcre == crashed.ansre == pytest.approx(4 * 2.0**-52, rel=1e-9, abs=0)
    resumed = fixpnf(lambda x: x - 1, [0.0], jac=lambda x: 1, resume=crashed, backend=backend)
    assert resumed.iflag == 1
    assert_allclose(resumed.y, [1, 1])


def test_flag_3_resumes_even_after_pickling(backend):
    problem = {"fun": lambda x: x - 1500, "x0": [0.0], "jac": lambda x: 1, "backend": backend}
    first = fixpnf(**problem)
    assert (first.iflag, len(first.trace)) == (3, 1000)
    second = fixpnf(**problem, resume=pickle.loads(pickle.dumps(first)))
    assert second.iflag == 1
    assert second.nfe > first.nfe
    assert_allclose([second.arclen, *second.y], [1500, 1, 1500], rtol=1e-6)
    with pytest.raises(ValueError, match="only flags 2 and 3"):
        fixpnf(**problem, resume=second)


def test_flag_4_is_a_loss_of_rank(backend):
    d_rho = [[-1, 1, 1], [-1, 1, 1]]
    result = fixpnf(
        lambda lam, x: [x.sum() - lam] * 2, [0, 0], jac=lambda *_: d_rho, iflag=-2, backend=backend
    )
    assert (result.iflag, result.nfe) == (4, 1)


def test_flag_6_is_a_corrector_that_cannot_converge(backend):
    def rho(lam, x):
        return x - lam if lam < 0.5 else np.nan

    result = fixpnf(rho, [0.0], jac=lambda *_: [-1, 1], iflag=-2, backend=backend)
    assert result.iflag == 6
    assert result.y[0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "change",
    [{"x0": []}, {"ansre": 0}, {"ansae": -1}, {"iflag": 3}, {"sspar": [1]}, {"fun": lambda x: [1]}],
)
def test_flag_7_is_bad_input(change):
    assert fixpnf(**{"fun": brown, "x0": np.zeros(5), "jac": brown_jac, **change}).iflag == 7


def test_a_step_that_is_too_small_is_a_crash(backend):
    stepper = Stepnx([0, 0], h=1e-20, backend=backend)
    assert stepper.advance() is Flag.CRASH
    assert stepper.h == 4 * 2.0**-52
    assert stepper.advance() is Request.TANGENT


def test_a_start_outside_the_domain_is_flag_6(backend):
    stepper = Stepnx([0, 0], backend=backend)
    stepper.advance()
    stepper.outside_domain()
    assert stepper.advance() is Flag.NOT_CONVERGED


def test_the_caller_may_report_a_loss_of_rank(backend):
    stepper = Stepnx([0, 0], backend=backend)
    stepper.advance()
    stepper.rank_lost()
    assert stepper.advance() is Flag.RANK_LOST


def test_own_linear_algebra_and_interleaved_curves_take_the_same_steps():
    system = RandomSystem(seed=1, n=4)
    rho = FixedPointHomotopy(system.f, system.start, jac=system.jac)
    own, built_in = (Stepnx([0, *system.start]) for _ in range(2))
    for _ in range(30):
        signal = own.advance()
        assert signal is built_in.advance()
        assert_allclose(own.w, built_in.w, atol=1e-9)
        if isinstance(signal, Request):
            value, d_rho = rho(own.w[0], own.w[1:]), rho.jacobian(own.w[0], own.w[1:])
            tangent = np.linalg.svd(d_rho)[2][-1]
            own.answer(tangent, -np.linalg.pinv(d_rho) @ value, np.linalg.norm(value))
            built_in.linearise(value, d_rho)


def test_rootnx_lands_on_any_target_and_the_stepper_goes_on(backend):
    rho = FixedPointHomotopy(brown, np.zeros(5), jac=brown_jac)
    stepper = Stepnx(np.zeros(6), backend=backend)
    while stepper.y[1] < 0.5:
        finish(stepper, rho)
    before, landing = stepper.y, Rootnx(stepper, lambda w: w[1] - 0.5)
    assert finish(landing, rho) is Flag.DONE
    assert_allclose([landing.y[1] - 0.5, *rho(landing.y[0], landing.y[1:])], 0, atol=1e-9)
    assert_array_equal(stepper.y, before)
    assert finish(stepper, rho) is Flag.DONE


def test_misuse_of_the_protocol_is_an_error():
    stepper = Stepnx([0, 0])
    with pytest.raises(RuntimeError, match="no request"):
        stepper.outside_domain()
    with pytest.raises(ValueError, match="just accepted"):
        Rootnx(stepper)
    stepper.advance()
    with pytest.raises(RuntimeError, match="TANGENT"):
        stepper.advance()
    with pytest.raises(ValueError, match="tangent has shape"):
        stepper.answer([1, 0, 0])


def test_the_steps_are_taken_through_f2py(monkeypatch):
    assert type(stepnx.advance_step).__name__ == "fortran"
    calls, advance_step = [], stepnx.advance_step
    monkeypatch.setattr(stepnx, "advance_step", lambda *a: calls.append(advance_step(*a)))
    result = fixpnf(lambda x: x**3 - 8, [1.0], jac=lambda x: 3 * x**2)
    assert result.iflag is Flag.DONE
    assert len(calls) > len(result.trace)
