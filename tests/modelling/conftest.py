import shutil

import pyomo.environ as pyo
import pytest

import hompack_py.pyomo  # noqa: F401


@pytest.fixture(params=["hompack", "path"])
def solver(request):
    """The plug-in, and then the program that stands in for PATH."""
    if request.param == "hompack":
        return pyo.SolverFactory("hompack")
    return pyo.SolverFactory("path", executable=shutil.which("hompack-ampl"))
