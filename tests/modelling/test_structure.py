"""Blocks, torn streams and scaling factors."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems.algebraic import two_rows, variables
from pyomo.network import Arc, Port
from scipy import sparse

import hompack_py as hp
from hompack_py._modelling.structure import triangular_blocks
from hompack_py.pyomo._conditions import Translation


def solve(model, **options):
    return Translation(model).model.solve(**options)


@given(st.lists(st.integers(1, 4), min_size=2, max_size=8), st.integers(0, 1000))
def test_planted_blocks_are_found_in_order(sizes, seed):
    generator, labels = np.random.default_rng(seed), np.repeat(range(len(sizes)), sizes)
    below = (labels[:, None] > labels) & (generator.random((labels.size,) * 2) < 0.3)
    matrix = (labels[:, None] == labels) | below
    matrix = matrix[generator.permutation(labels.size)][:, generator.permutation(labels.size)]
    rows, columns, starts = triangular_blocks(sparse.csr_array(matrix * 1.0))
    assert sorted(np.diff(starts)) == sorted(sizes)
    found = np.repeat(range(len(sizes)), np.diff(starts))
    assert not (matrix[rows][:, columns] & (found[:, None] < found)).any()


def test_the_parts_of_a_structurally_singular_model_are_named():
    m = two_rows()
    m.line.set_value(m.y == m.x + m.w)
    m.other = pyo.Constraint(expr=m.x == 5)
    message = solve(m).message
    assert "Over-determined: square, other, for x. Under-determined: y, w, by line." in message


def cascade(n, unit=1.0):
    """Each stage has one root, and traps Newton's method from 0. The first is at −1.769."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), initialize=0)

    def stage(m, k):
        x, before = m.x[k] / unit, m.x[k - 1] / unit if k else 0
        return x**3 - 2 * x + 2 + 0.1 * pyo.sin(before) ** 2 == 0

    m.stage = pyo.Constraint(range(n), rule=stage)
    return m


def cascade_root(n):
    roots = [0.0]
    for _ in range(n):
        roots.append(np.roots([1, 0, -2, 2 + 0.1 * np.sin(roots[-1]) ** 2]).real.min())
    return np.array(roots[1:])


@pytest.mark.parametrize("unit", [1.0, 1e-6])
def test_a_model_is_solved_block_by_block(unit):
    result = solve(cascade(60, unit))
    assert result.method == "blocks"
    assert_allclose(result.x, unit * cascade_root(60), rtol=1e-9)


def test_a_failure_names_the_block():
    m = cascade(12)
    m.stage[7].set_value(m.x[7] ** 2 + m.x[6] ** 2 == 1)
    result = solve(m, method="local")
    assert "fails at block 8 of 12: stage[7], for x[7]." in result.message


def test_an_earlier_blocks_wrong_root_does_not_end_the_search():
    m = variables(x=-0.5, y=0)
    m.either = pyo.Constraint(expr=m.x**2 == 4)
    m.positive = pyo.Constraint(expr=pyo.exp(m.y) == m.x)
    assert_allclose(solve(m).x, [2, np.log(2)])


@pytest.mark.parametrize(
    ("limit", "status"), [({"max_nfev": 90}, "MAX_NFEV"), ({"max_time": 0.05}, "MAX_TIME")]
)
def test_blocks_keep_to_the_limits(limit, status):
    result = solve(cascade(500), **limit)
    assert result.status.name == status
    assert result.nfev <= limit.get("max_nfev", np.inf)


def flash(z):
    """A binary flash whose phases start alike, so that its Jacobian is singular."""
    m = variables(t=298, x=0.5, y=0.5, light=1e5, heavy=1e5, liquid=0.5, vapour=0.5, h=0, big_h=0)
    m.x.bounds = m.y.bounds = (0, 1)
    m.rows = pyo.ConstraintList()
    for row in (
        m.liquid + m.vapour == 1,
        m.vapour * m.y + m.liquid * m.x == z,
        1e5 * m.y == m.light * m.x,
        1e5 * (1 - m.y) == m.heavy * (1 - m.x),
        pyo.log(m.light / 1e5) == 4000 * (1 / 353 - 1 / m.t),
        pyo.log(m.heavy / 1e5) == 4000 * (1 / 384 - 1 / m.t),
        m.h == 150 * (m.t - 298),
        m.big_h == 33000 + 100 * (m.t - 298),
        m.liquid * m.h + m.vapour * m.big_h == 23000,
    ):
        m.rows.add(row)
    return m


@pytest.mark.parametrize("z", [0.3, 0.5, 0.7])
def test_a_singular_start_is_left_by_levenbergs_steps(z):
    results = pyo.SolverFactory("hompack").solve(m := flash(z))
    assert results.solver.message.startswith("Solved by levenberg,")
    assert m.x.value < z < m.y.value
    assert 353 < m.t.value < 384


def ring(n):
    """Units that trap Newton's method, each fed by the one before."""
    m = pyo.ConcreteModel()
    m.units = pyo.Block(range(n))
    for unit in m.units.values():
        unit.feed, unit.x = pyo.Var(initialize=0), pyo.Var(initialize=0)
        unit.row = pyo.Constraint(expr=unit.x**3 - 2 * unit.x + 2 + 0.1 * unit.feed**2 == 0)
        unit.inlet, unit.outlet = (Port(initialize={"v": v}) for v in (unit.feed, unit.x))
    m.streams = Arc(
        range(n),
        rule=lambda m, k: {"source": m.units[(k - 1) % n].outlet, "destination": m.units[k].inlet},
    )
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    return m


@pytest.mark.parametrize("factor", [None, 1e-3])
def test_a_recycle_is_torn_at_its_arcs(factor):
    m = ring(20)
    for stream in m.streams_expanded.values() if factor else ():  # as IDAES scales a row
        stream.v_equality.set_value((0, factor * stream.v_equality.body, 0))
    result = solve(m)
    assert result.method == "tearing"
    assert_allclose(result.x, np.roots([1, 0.1, -2, 2]).real.min())


def large():
    """A start at 0 does not show that the root, (3e9, 2e9), is far away."""
    m = variables(x=0, y=0)
    x, y = m.x / 1e9, m.y / 1e9
    m.first = pyo.Constraint(expr=1e15 * (x + pyo.sin(y - 2) / 2) == 3e15)
    m.second = pyo.Constraint(expr=y + pyo.atan(x - 3) / 3 == 2)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x] = m.scaling_factor[m.y] = 1e-9
    m.scaling_factor[m.first] = 1e-15
    return m


def test_scaling_factors_are_scales(tmp_path):
    large().write(str(tmp_path / "m.nl"))
    for result in (solve(large()), hp.read_nl(tmp_path / "m.nl").solve()):
        assert_allclose(result.x, [3e9, 2e9], rtol=1e-12)
        assert result.nfev < Translation(large(), is_scaled=False).model.solve().nfev


@pytest.mark.parametrize(("is_scaled", "x"), [(True, 1), (False, 1.5)])
def test_the_factors_of_rows_weigh_them_in_a_failure(is_scaled, x):
    m = variables(x=0)
    m.one, m.two = pyo.Constraint(expr=m.x == 1), pyo.Constraint(expr=m.x == 2)
    m.scaling_factor = pyo.Suffix()
    m.scaling_factor[m.one] = 1000
    pyo.SolverFactory("hompack", writer_config={"scale_model": is_scaled}).solve(m)
    assert m.x.value == pytest.approx(x, abs=0.01)


def test_a_chaotic_recurrence_is_not_claimed():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1200), initialize=1)
    m.step = pyo.Constraint(
        range(1200), rule=lambda m, k: m.x[k] == (3.9 * m.x[k - 1] * (1 - m.x[k - 1]) if k else 0.3)
    )
    result = solve(m)
    assert (result.status, result.message[:21]) == (hp.Status.NOT_SETTLED, "Every block is solved")


@pytest.mark.parametrize("factor", [1e-20, 1e20, -3, 0])
@pytest.mark.parametrize("row", [lambda m: m.x * m.y == 6.001, lambda m: (m.w - 1) ** 2 == -1e-3])
def test_no_scaling_factor_makes_a_false_solution(row, factor):
    m = two_rows()
    m.false, m.scaling_factor = pyo.Constraint(expr=row(m)), pyo.Suffix()
    m.scaling_factor[m.false] = m.scaling_factor[m.w] = factor
    assert not solve(m, restarts=1).success
