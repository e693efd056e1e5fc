"""Small Pyomo models."""

import pyomo.environ as pyo


def variables(**starts):
    model = pyo.ConcreteModel()
    for name, start in starts.items():
        model.add_component(name, pyo.Var(initialize=start))
    return model


def two_rows():
    """x² = 4 and y = x + 1, beside a fixed z, an idle w, and a parameter p that is 0."""
    model = variables(x=1, y=1, z=3, w=1)
    model.z.fix()
    model.p = pyo.Param(initialize=0, mutable=True)
    model.square = pyo.Constraint(expr=model.x**2 == 4)
    model.line = pyo.Constraint(expr=model.y == model.x + 1)
    return model
