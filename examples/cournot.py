"""A Cournot oligopoly: five firms choose outputs, each given the others'.

The data are from Murphy, Sherali and Soyster (1982). A firm produces where its marginal cost equals
its marginal revenue, unless that would take it below zero or beyond its capacity.
"""

import numpy as np
from matplotlib import pyplot

import hompack_py as hp

UNIT_COST = np.array([10.0, 8, 6, 4, 2])
SUPPLY_ELASTICITY = np.array([1.2, 1.1, 1.0, 0.9, 0.8])
DEMAND_ELASTICITY = 1.1


def price(total):
    return (5000 / total) ** (1 / DEMAND_ELASTICITY)


def marginal_loss(output):
    """Undefined for a negative output, and when nobody produces."""
    total = output.sum()
    cost = UNIT_COST + (output / 5) ** (1 / SUPPLY_ELASTICITY)
    revenue = price(total) * (1 - output / (DEMAND_ELASTICITY * total))
    return cost - revenue


free = hp.solve_ncp(marginal_loss, np.zeros(5))
print(f"outputs {free.x.round(2)} at price {price(free.x.sum()):.2f}")

capped = hp.solve_mcp(marginal_loss, free.x, lower=0, upper=40)
print(f"with capacity 40: {capped.x.round(2)} at price {price(capped.x.sum()):.2f}")
worth = np.where(capped.active_mask == 1, -capped.fun, 0)
print(f"a unit more of capacity is worth {worth.round(2)}")

capacities = np.linspace(32, 48, 81)
outputs = [hp.solve_mcp(marginal_loss, free.x, lower=0, upper=most).x for most in capacities]

figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
axes.plot(capacities, outputs, label=[f"unit cost {cost:.0f}" for cost in UNIT_COST])
axes.set(xlabel="each firm's capacity", ylabel="output")
axes.legend()
figure.savefig("cournot.png", dpi=100)
