"""What Pyomo's two solver interfaces, and IDAES through them, expect of a solver."""

import io
import logging

import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from problems.algebraic import two_rows
from pyomo.contrib.incidence_analysis import solve_strongly_connected_components
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition


def rootless():
    model = two_rows()
    model.square.set_value(model.x**2 == -4)
    return model


@pytest.mark.parametrize("name", ["hompack", "hompack_v2"])
def test_what_idaes_sets(name, capsys):
    solver, m = pyo.SolverFactory(name), two_rows()
    for key, value in {"tol": 1e-8, "max_iter": 200, "linear_solver": "ma57"}.items():
        solver.options[key] = value
    solver.config.writer_config["linear_presolve"] = solver.config.writer_config["scale_model"] = (
        True
    )
    assert pyo.check_optimal_termination(solver.solve(m, tee=True))
    assert "Ipopt's own methods: linear_solver" in capsys.readouterr().out
    assert m.y.value == pytest.approx(3)
    solver.options["max_iter"], m.x.value = 1, 50
    assert solver.solve(m).solver.termination_condition == pyo.TerminationCondition.maxIterations


def test_the_keywords_of_other_solvers(capsys):
    solver = pyo.SolverFactory("hompack")
    solver.set_options("restarts=0")
    keywords = {"suffixes": ["dual"], "file_determinism": 1, "skip_trivial_constraints": False}
    results = solver.solve(two_rows(), options_string="print_level=0", tee=True, **keywords)
    assert pyo.check_optimal_termination(results)
    assert capsys.readouterr().out == ""
    assert not solver.has_capability("integer")
    with pytest.raises(TypeError, match="'time_limt'"):
        solver.solve(two_rows(), time_limt=1)


def test_solutions_are_stored_and_the_rest_are_stale(solver):
    m = two_rows()
    m.extra = pyo.Constraint(expr=m.w == m.y)
    m.solutions.store_to(results := solver.solve(m))
    assert results.solution(0).variable["w"]["Value"] == pytest.approx(3)
    assert not m.w.stale
    m.extra.deactivate()
    solver.solve(m)
    assert (m.x.stale, m.w.stale) == (False, True)


@pytest.mark.parametrize("name", ["hompack", "hompack_v2"])
def test_duals_are_zero(name):
    m = two_rows()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory(name).solve(m)
    assert m.dual[m.square] == 0


def test_a_failure_is_loaded_with_pyomos_own_warning(caplog):
    with caplog.at_level(logging.WARNING):
        pyo.SolverFactory("hompack").solve(m := rootless())
    assert "square" in caplog.text
    assert abs(m.x.value) < 0.1


def test_as_the_solver_of_pyomos_own_blocks():
    m = two_rows()
    m.square.set_value(m.x * m.y == 6)
    solve_strongly_connected_components(m, solver=pyo.SolverFactory("hompack"))
    assert_allclose([m.x.value, m.y.value], [2, 3])


def test_the_newer_interface():
    m, solver, log = two_rows(), SolverFactory("hompack"), io.StringIO()
    results = solver.solve(m, load_solutions=False, tee=log, solver_options={"tol": 1e-9})
    assert results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
    assert (results.solution_status, m.y.value) == (SolutionStatus.optimal, 1)
    assert results.solution_loader.get_vars([m.y])[m.y] == pytest.approx(3)
    assert log.getvalue() == results.solver_log + "\n"
    results.solution_loader.load_vars()
    assert (m.y.value, m.y.stale, m.w.stale) == (pytest.approx(3), False, True)


def test_a_failure_in_the_newer_interface():
    m, solver = rootless(), SolverFactory("hompack")
    with pytest.raises(util.NoOptimalSolutionError):
        solver.solve(m)
    assert m.x.value == 1
    solver.config.raise_exception_on_nonoptimal_result = False
    assert solver.solve(m).termination_condition is TerminationCondition.provenInfeasible
    local = solver.solve(m, solver_options={"method": "local"})
    assert local.termination_condition is TerminationCondition.locallyInfeasible
    assert solver.solve(m, time_limit=0).termination_condition is TerminationCondition.maxTimeLimit
    empty = solver.solve(pyo.ConcreteModel(), load_solutions=False)
    assert empty.termination_condition is TerminationCondition.emptyModel
