"""Models as people build them: with constant rows, idle variables, and too many or few rows."""

import shutil

import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from problems import nl
from problems.algebraic import two_rows, variables
from pyomo.mpec import Complementarity, complements

import hompack_py as hp
import hompack_py.pyomo


def solve(model, **arguments):
    return pyo.SolverFactory("hompack").solve(model, **arguments)


def test_what_is_constant_is_taken_out():
    m = two_rows()
    m.same, m.sign = pyo.Constraint(expr=m.z == 3), pyo.Constraint(expr=m.z >= 0)
    m.trivial = pyo.Constraint(rule=lambda _: pyo.Constraint.Feasible)
    m.third = pyo.ExternalFunction(lambda z: z / 3)
    idle = m.p * m.w + m.p * pyo.log(m.p * m.x) + (m.z - 3) * pyo.sqrt(-m.w) + m.p * pyo.log(m.p)
    m.line.set_value(m.y == m.x + m.third(m.z) + idle)
    m.w.value = None
    assert solve(m).solver.message == "Solved by newton."
    assert_allclose([m.x.value, m.y.value], [2, 3])
    assert m.w.value is None


@pytest.mark.parametrize(
    ("spoil", "name"),
    [
        (lambda m: m.add_component("false", pyo.Constraint(expr=m.z == 4)), "false"),
        (lambda m: m.add_component("false", pyo.Constraint(expr=m.p * m.x >= 1)), "false"),
        (lambda m: m.add_component("no", pyo.Constraint(expr=pyo.Constraint.Infeasible)), "no"),
        (lambda m: (m.y.setlb(2), m.y.setub(1)), "y"),
        (lambda m: m.line.set_value(m.y == pyo.log(-1 - m.x**2)), "line"),
    ],
)
def test_a_model_that_cannot_be_begun_is_a_failure(spoil, name):
    spoil(model := two_rows())
    results = solve(model)
    assert not pyo.check_optimal_termination(results)
    assert name in results.solver.message.split()
    assert model.x.value == 1


def test_a_constant_row_may_miss_by_its_rounding():
    m = variables(a=1e12 / 3, b=1e12 / 7, c=1e12 * 10 / 21 + 1e-4)
    m.sum = pyo.Constraint(expr=m.a + m.b == m.c)
    for variable in (m.a, m.b, m.c):
        variable.fix()
    assert pyo.value(m.sum.body) != 0
    assert pyo.check_optimal_termination(solve(m))
    m.c.fix(m.c.value + 1)
    assert solve(m).solver.termination_condition == pyo.TerminationCondition.infeasible


def idle_file(path, z):
    """x² + p log(pw) = 4 and z = 3, with z and p fixed by their bounds, and u in no row."""
    items = [
        ("C", 0), ("o", 0), ("o", 5), ("v", 0), ("n", 2.0),
        ("o", 2), ("v", 1), ("o", 43), ("o", 2), ("v", 1), ("v", 2),
        ("C", 1), ("v", 3), ("C", 2), ("v", 3),
        ("x", 2), ("", 0, 1.0), ("", 4, 9.0),
        ("r",), ("4", 4.0), ("4", 3.0), ("2", 0.0),
        ("b",), ("3",), ("4", 0.0), ("3",), ("4", z), ("0", 0.0, 5.0),
    ]  # fmt: skip
    return nl.write(path / "m.nl", 5, 3, items)


def test_a_file_is_simplified_too(tmp_path):
    result = hp.read_nl(idle_file(tmp_path, 3.0)).solve()
    assert result.message == "Solved by newton."
    assert_allclose(result.x, [2, 0, 0, 3, 5])
    result = hp.read_nl(idle_file(tmp_path, 2.0)).solve()
    assert (result.status, result.message[:6]) == (hp.Status.INFEASIBLE, "row 1 ")


def test_an_idle_variable_does_not_unbalance_a_complementarity_problem(tmp_path):
    items = [
        ("C", 0),
        ("o", 1),
        ("v", 1),
        ("n", 2.0),
        ("r",),
        ("5", 1, 2),
        ("b",),
        ("3",),
        ("2", 0.0),
    ]
    assert_allclose(hp.read_nl(nl.write(tmp_path / "m.nl", 2, 1, items)).solve().x, [0, 2])


def test_a_variable_that_is_only_in_a_condition_is_not_idle():
    m = variables(x=1, switch=1)
    m.set = pyo.Constraint(expr=m.switch == -1)
    m.choice = pyo.Constraint(expr=pyo.Expr_if(m.switch >= 0, 1, 0) == 0)
    assert pyo.check_optimal_termination(solve(m))


def test_a_consistent_extra_row(solver):
    m = two_rows()
    m.product = pyo.Constraint(expr=m.x * m.y == 6)
    assert pyo.check_optimal_termination(solver.solve(m))
    assert_allclose([m.x.value, m.y.value], [2, 3])


def test_fewer_rows_than_variables(solver):
    m = two_rows()
    m.line.set_value(m.y == m.x + m.w)
    results = solver.solve(m)
    assert "Degrees of freedom left" in results.solver.message
    assert_allclose([m.x.value, m.y.value - m.w.value], 2)


def test_the_optimality_conditions_that_pyomo_derives(solver):
    m = variables(x=0, y=0)
    m.distance = pyo.Objective(expr=(m.x - 2) ** 2 + (m.y - 2) ** 2)
    m.budget, m.band = pyo.Constraint(expr=m.x + m.y <= 2), pyo.Constraint(expr=(-1, m.x**3, 4))
    pyo.TransformationFactory("core.kkt").apply_to(m)
    assert pyo.check_optimal_termination(solver.solve(m))
    assert_allclose([m.x.value, m.y.value], 1)


def two_bounds():
    model = variables(x=9)
    model.x.bounds = (0, 10)
    model.c = Complementarity(expr=complements(model.x >= 0, (model.x - 1) * (3 - model.x) >= 0))
    return model


def test_a_merged_bound_that_breaks_a_side_is_warned_of():
    model = two_bounds()
    with pytest.warns(UserWarning, match="As written, c does not hold: a bound of x"):
        assert pyo.check_optimal_termination(solve(model))
    assert model.x.value == 10
    model.x.value = 1.1
    assert "As written" not in solve(model).solver.message
    path = pyo.SolverFactory("path", executable=shutil.which("hompack-ampl"))
    assert "As written" in path.solve(two_bounds()).solver.message


def test_an_inequality_that_no_condition_implies_is_refused():
    model = two_bounds()
    model.other = pyo.Constraint(expr=(model.x - 1) * (3 - model.x) <= 0)
    with pytest.raises(ValueError, match=r"side inequalities.*first other"):
        solve(model)


def test_a_restated_inequality_must_hold_at_the_solution():
    model = two_bounds()
    model.again = pyo.Constraint(expr=(model.x - 1) * (6 - 2 * model.x) >= 0)
    results = solve(model)
    assert not pyo.check_optimal_termination(results)
    assert results.solver.message.endswith("breaks again.")


def test_a_kernel_block_is_refused_by_name():
    with pytest.raises(ValueError, match="kernel"):
        solve(pytest.importorskip("pyomo.kernel").block())
