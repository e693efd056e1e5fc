"""The Fortran stepper against HOMPACK90's own STEPNX."""

import importlib
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems.small import RandomSystem

from hompack_py.homotopies import FixedPointHomotopy, NewtonFixedPointHomotopy
from hompack_py.hompack import Flag, Request, Stepnx

if not os.environ.get("CI"):
    pytest.importorskip("pypolsys")
oracle = importlib.import_module("oracle")


@pytest.mark.parametrize("kind", [FixedPointHomotopy, NewtonFixedPointHomotopy])
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("tol", [5e-5, 1e-8])
def test_every_request_is_that_of_the_real_stepnx(kind, seed, tol):
    system = RandomSystem(seed, n=1 + seed % 8, waviness=1 + seed % 3)
    rho, start = kind(system.f, system.start, jac=system.jac), np.append(0, system.start)
    real, ours = oracle.RealStepnx(start, tol), Stepnx(start, rtol=tol, atol=tol)

    steps = 0
    while steps < 60 and ours.y[0] < 1:
        flag, signal = real.advance(), ours.advance()
        if signal is Flag.DONE:
            steps += 1
            assert (flag, real.nfe.value) == (oracle.ACCEPTED, ours.nfe)
            assert_allclose([real.arclen.value, *real.y], [ours.arclen, *ours.y], rtol=0, atol=1e-9)
            assert ours.h == pytest.approx(real.h.value, abs=1e-6)
            # h comes from ratios of small residuals, whose rounding would grow from step to step.
            ours.h = real.h.value
            continue
        assert flag in ((oracle.TANGENT,) if signal is Request.TANGENT else (-22, -32))
        assert_allclose(real.w, ours.w, rtol=0, atol=1e-9)
        for stepper in (real, ours):
            if seed % 4 == 0 and ours.nfe % 7 == 2:
                stepper.outside_domain()
            else:
                lam, x = stepper.w[0], stepper.w[1:]
                stepper.linearise(rho(lam, x), rho.jacobian(lam, x))
    assert steps >= 3
