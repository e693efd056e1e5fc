"""A Pyomo model that holds its own solution is solved again from one Jacobian."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import hompack_py.pyomo  # noqa: F401
from hompack_py._modelling.solving import ModelSolve


def market(plants, towns):
    """Whole costs tie, so the flows are not unique."""
    rng, model = np.random.default_rng(0), pyo.ConcreteModel()
    cost, demand = rng.integers(1, 9, (plants, towns)), rng.integers(1, 20, towns)
    supply = rng.multinomial(demand.sum(), np.ones(plants) / plants)
    plants, towns = range(plants), range(towns)
    model.flow = flow = pyo.Var(plants, towns, initialize=0)
    model.rent = rent = pyo.Var(plants, initialize=0)
    model.price = price = pyo.Var(towns, initialize=1)
    pairs = [(flow[i, j], rent[i] + int(cost[i, j]) - price[j]) for i in plants for j in towns]
    pairs += [(rent[i], int(supply[i]) - sum(flow[i, :])) for i in plants]
    pairs += [(price[j], sum(flow[:, j]) - 4 * int(demand[j]) / (1 + price[j])) for j in towns]
    model.pairs = Complementarity(
        range(len(pairs)), rule=lambda _, k: complements(pairs[k][0] >= 0, pairs[k][1] >= 0)
    )
    return model


@pytest.mark.parametrize("shape", [(4, 5), (20, 25)])
def test_a_second_solve_takes_one_jacobian(shape, monkeypatch):
    results, solve = [], ModelSolve.result
    monkeypatch.setattr(ModelSolve, "result", lambda s: results.append(solve(s)) or results[-1])
    model = market(*shape)
    for _ in range(2):
        assert pyo.check_optimal_termination(pyo.SolverFactory("hompack").solve(model))
    assert results[0].njev > results[1].njev == 1
