"""Use an installed hompack-py by each of its doors. It needs Pyomo, and runs on any platform."""

import math
import shutil
import sysconfig

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import hompack_py as hp
import hompack_py.pyomo

for method in ("auto", "nfph"):
    assert math.isclose(hp.root(lambda x: x**3 - 8, 1, method=method).x, 2)

program = shutil.which("hompack-ampl", path=sysconfig.get_path("scripts"))
for solver in (pyo.SolverFactory("hompack"), pyo.SolverFactory("path", executable=program)):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.condition = Complementarity(expr=complements(model.x >= 0, model.x**2 - 9 >= 0))
    pyo.assert_optimal_termination(solver.solve(model))
    assert math.isclose(model.x.value, 3)
print(f"hompack-py {hp.__version__} works, from {hp.__path__[0]}")
