"""Real Pyomo models, through the plug-in and through the program that stands in for PATH."""

import io

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from problems.algebraic import variables
from pyomo import gdp, network
from pyomo.contrib.pynumero.interfaces.external_grey_box import ExternalGreyBoxBlock
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.mpec import Complementarity, complements

import hompack_py as hp
from hompack_py.pyomo._conditions import Translation


def market():
    """Two firms, of which the dearer stays out, in a block with a named price."""
    model = variables(demand=1)
    model.cost = pyo.Param([1, 2], initialize={1: 1, 2: 9}, mutable=True)
    model.price = pyo.Expression(expr=10 - model.demand)
    model.firms = pyo.Block([1, 2])
    for i, firm in model.firms.items():
        firm.q = pyo.Var(initialize=1)
        firm.entry = Complementarity(
            expr=complements(firm.q >= 0, model.cost[i] + firm.q >= model.price)
        )
    model.clearing = pyo.Constraint(
        expr=model.demand == sum(firm.q for firm in model.firms.values())
    )
    return model


def outputs(model):
    return [firm.q.value for firm in model.firms.values()]


def described(model):
    model.pprint(text := io.StringIO())
    return text.getvalue()


def test_a_market(solver, capsys):
    model = market()
    results = solver.solve(model, tee=True, options={"convergence_tolerance": 1e-9, "nms": "no"})
    assert pyo.check_optimal_termination(results)
    assert_allclose(outputs(model), [4.5, 0])
    assert "Solved by" in capsys.readouterr().out


def test_a_failure_neither_raises_nor_looks_solved(solver):
    model = variables(x=1, y=1)
    model.fine = Complementarity(expr=complements(model.x >= 0, model.x - 2 >= 0))
    model.impossible = pyo.Constraint(expr=model.y**2 + model.x == 1)
    results = solver.solve(model, symbolic_solver_labels=True)
    assert not pyo.check_optimal_termination(results)
    assert "impossible" in str(results.solver.message)


def test_an_infeasible_linear_model_is_called_so(solver):
    model = variables(x=0)
    model.c = Complementarity(expr=complements(model.x >= 0, -2 * model.x - 1 >= 0))
    assert solver.solve(model).solver.termination_condition == pyo.TerminationCondition.infeasible


def test_a_square_system_keeps_to_its_bounds(solver):
    model = variables(x=-3, y=None)
    model.x.setlb(0)
    model.c = pyo.ConstraintList()
    model.c.add(model.x**2 == 4)
    model.c.add(pyo.log(model.y) == model.x)
    assert pyo.check_optimal_termination(solver.solve(model))
    assert_allclose([model.x.value, model.y.value], [2, np.exp(2)])


def test_the_solution_can_be_loaded_later(solver):
    model = market()
    results = solver.solve(model, load_solutions=False)
    assert outputs(model) == [1, 1]
    model.solutions.load_from(results)
    assert_allclose(outputs(model), [4.5, 0])


def test_pyomos_lifting_is_undone_and_its_variables_returned(tmp_path):
    model = market()
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    read, seen = hp.read_nl(tmp_path / "m.nl"), []
    result = read.solve(method="nfph", callback=seen.append)
    values = dict(zip(read.variable_names, result.x, strict=True))
    assert values["firms[2].entry.bv"] == pytest.approx(3.5)
    assert seen[0].x.shape == result.path.x.shape[1:] == (5,)
    assert result.residual < 1e-12


def test_the_tape_agrees_with_pyomo(tmp_path):
    model = variables(x=0.3, y=1.7)
    x, y = model.x, model.y
    model.shared = pyo.Expression(expr=x * y + 2 * x)
    model.nested = pyo.Expression(expr=pyo.sin(model.shared) / y + model.shared)
    bodies = [
        model.nested**y - pyo.exp(-x) * pyo.log10(y) + pyo.atan(x / y) + abs(x - y) + 3 * y,
        pyo.sqrt(model.nested)
        + pyo.tan(x) * pyo.acos(x)
        - 2**y
        + pyo.asin(x) * pyo.log(y) * pyo.cos(y),
    ]
    model.c = pyo.Constraint([0, 1], rule=lambda _, i: bodies[i] == 0)
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    for read in (hp.read_nl(tmp_path / "m.nl"), Translation(model).model):
        rows = [model.find_component(name).body for name in read.row_names]
        wrt = [model.find_component(name) for name in read.variable_names]
        assert_allclose(read.fun(read.x0), [pyo.value(row) for row in rows], rtol=1e-14)
        assert_allclose(
            read.jac(read.x0).toarray(),
            [differentiate(row, wrt_list=wrt) for row in rows],
            rtol=1e-13,
        )


def test_the_plug_in_changes_only_values_and_follows_parameters():
    model, solver = market(), pyo.SolverFactory("hompack")
    solver.solve(model)
    before = described(model)
    solver.solve(model)
    assert described(model) == before
    model.cost[2] = 1
    solver.solve(model)
    assert_allclose(outputs(model), [3, 3])
    model.firms[2].q.fix(7)  # which drops its condition
    solver.solve(model)
    assert_allclose(outputs(model), [1, 7])


@pytest.mark.parametrize(
    ("condition", "x"),
    [
        (lambda m: (pyo.inequality(0, m.x, 2), m.x - 5), 2),
        (lambda m: (m.x + 5, pyo.inequality(-1, m.x, 2)), -1),
        (lambda m: (pyo.inequality(0, 4 * m.x - 1, 2), m.x - 5), 0.75),
        (lambda m: (m.x**3 == 8, m.x), 2),
        (lambda m: (m.x <= 3, m.x <= 4), 3),
        (lambda m: (2 * m.x >= 2, 3 * m.x >= 6), 2),
        (lambda m: (m.x >= 0, 3 * m.wage >= m.x - 9 + 2 * m.wage), None),
        (lambda m: (m.x >= 0, m.x >= 3 * m.wage), 6),
        (lambda m: (m.x >= 0, pyo.Expr_if(m.x <= 1, -1, m.x - 3) >= 0), 3),
    ],
)
def test_conditions_that_pyomos_writer_cannot_take(condition, x):
    model = variables(x=0.5, wage=2)
    model.wage.fix()
    model.c = Complementarity(expr=complements(*condition(model)))
    assert pyo.check_optimal_termination(pyo.SolverFactory("hompack").solve(model))
    assert (
        model.x.value in (0, pytest.approx(11)) if x is None else model.x.value == pytest.approx(x)
    )


def test_the_tighter_of_two_bounds_holds():
    model = variables(x=0)
    model.x.setub(5)
    model.c = Complementarity(expr=complements(model.x <= 3, 2 * model.x <= 20))
    pyo.SolverFactory("hompack").solve(model)
    assert model.x.value == 3


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda m: m.add_component("o", pyo.Objective(expr=m.demand)),
            r"objective.*\(1, first o\)",
        ),
        (
            lambda m: setattr(m.demand, "domain", pyo.Integers),
            r"integer variables \(1, first demand\)",
        ),
        (
            lambda m: m.add_component("cap", pyo.Constraint(expr=m.demand <= 3)),
            "side inequalities.*first cap",
        ),
        (lambda m: m.clearing.deactivate(), "0 equalities for 1 variables"),
    ],
)
def test_other_models_are_refused_by_name(spoil, words):
    spoil(model := market())
    with pytest.raises(ValueError, match=words):
        pyo.SolverFactory("hompack").solve(model)


def test_limits_and_options():
    with pyo.SolverFactory("hompack") as solver:
        assert solver.available()
        ending = solver.solve(market(), timelimit=0).solver.termination_condition
        assert ending == pyo.TerminationCondition.maxTimeLimit
        solver.options["tolerance"] = 1
        with pytest.raises(ValueError, match="no option 'tolerance'"):
            solver.solve(market())


@pytest.mark.parametrize("kind", ["Disjunct", "Arc", "ExternalGreyBoxBlock"])
def test_a_component_that_is_not_understood_is_refused(kind):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1), pyo.Var()
    model.square = pyo.Constraint(expr=model.x**2 == 4)
    if kind == "Disjunct":
        model.extra = gdp.Disjunction(expr=[[model.x <= -5], [model.x >= 10]])
    elif kind == "Arc":
        model.a, model.b = (network.Port(initialize={"v": v}) for v in (model.x, model.y))
        model.extra = network.Arc(source=model.a, destination=model.b)
    else:
        model.extra = ExternalGreyBoxBlock()
    with pytest.raises(ValueError, match=f"{kind}.*extra"):
        pyo.SolverFactory("hompack").solve(model)
