"""`hompack` against runs measured with HOMPACK90."""

import json
from pathlib import Path

import numpy as np
import pytest
from driving import finish
from numpy.testing import assert_allclose
from problems.small import NAMED

from hompack_py.homotopies import FixedPointHomotopy, NewtonFixedPointHomotopy
from hompack_py.hompack import Flag, Rootnx, Stepnx, fixpnf

RUNS = json.loads((Path(__file__).parents[1] / "data" / "hompack90-runs.json").read_text())


def name(run):
    return f"{run['problem']}-{run['map']}{run.get('alpha', '')}"


def homotopy(run):
    fun, jac = NAMED[run["problem"]]
    if run["map"] == "fph":
        return FixedPointHomotopy(fun, run["start"], jac=jac)
    return NewtonFixedPointHomotopy(fun, run["start"], jac=jac, A=run["alpha"])


@pytest.mark.parametrize("run", RUNS["stepnx"], ids=name)
def test_stepnx_takes_the_measured_steps(run, backend):
    rho, tol = homotopy(run), run["tol"]
    stepper = Stepnx([0, *run["start"]], rtol=tol, atol=tol, sspar=run["sspar"], backend=backend)
    for nfe, arclen, h, *point in run["steps"]:
        assert stepper.y[0] < 1
        assert finish(stepper, rho, run["out_of_domain_above_h"] or np.inf) is Flag.DONE
        assert stepper.nfe == nfe
        assert_allclose([stepper.arclen, *stepper.y], [arclen, *point], rtol=0, atol=1e-6)
        assert stepper.h == pytest.approx(h, abs=1e-5)
    assert stepper.y[0] >= 1


@pytest.mark.parametrize("run", RUNS["fixpnf"], ids=name)
def test_fixpnf_ends_as_measured(run, backend):
    (fun, jac), rho = NAMED[run["problem"]], homotopy(run)
    problems = [(-2, rho, rho.jacobian)]
    if run["map"] == "fph":
        problems += [(-1, fun, jac), (0, lambda x: x - fun(x), lambda x: np.eye(x.size) - jac(x))]
    for iflag, f, df in problems:
        result = fixpnf(
            f, run["start"], jac=df, iflag=iflag, arcre=5e-5, arcae=5e-5, backend=backend
        )
        assert (result.iflag, result.nfe) == (run["flag"], run["nfe"])
        assert_allclose([result.arclen, *result.y], [run["arclen"], *run["y"]], rtol=0, atol=1e-6)


def test_browns_function_takes_the_published_80_linearisations(backend):
    fun, jac = NAMED["brown5"]
    rho = FixedPointHomotopy(fun, np.zeros(5), jac=jac)
    stepper = Stepnx(np.zeros(6), rtol=5e-5, atol=5e-5, backend=backend)
    while stepper.y[0] < 1:
        finish(stepper, rho, longest=0.1)
    landing = Rootnx(stepper)
    assert finish(landing, rho) is Flag.DONE
    assert (landing.nfe, round(landing.arclen, 3)) == (80, 2.711)
    assert_allclose(landing.y, 1, atol=1e-9)
