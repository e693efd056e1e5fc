"""A power market over 2,000 hours, with wind, coal, gas and a store: 14,000 unknowns.

Each plant runs while the price covers its marginal cost, and the store buys while the price is
below the worth of what it holds. Many schedules for the store are equally good, so the solution is
not unique. The weather and the demand are made up.
"""

import numpy as np
from matplotlib import pyplot
from scipy import sparse

import hompack_py as hp

HOURS, EFFICIENCY = 2000, 0.8
hour = np.arange(HOURS)
demand = 50 - 12 * np.cos(2 * np.pi * hour / 24) + 4 * np.sin(2 * np.pi * hour / 168)
wind = 60 * np.sin(hour / 17) ** 2 * np.cos(hour / 41) ** 2
one, earlier = sparse.identity(HOURS), sparse.eye(HOURS, k=-1)

# Coal, gas, buying, selling and the level of the store; then the price, and a stored unit's worth.
matrix = sparse.bmat(
    [
        [0.5 * one, None, None, None, None, -one, None],
        [None, 2 * one, None, None, None, -one, None],
        [None, None, None, None, None, one, -EFFICIENCY * one],
        [None, None, None, None, None, -one, one],
        [None, None, None, None, None, None, one - earlier.T],
        [one, one, -one, one, None, None, None],
        [None, None, EFFICIENCY * one, -one, earlier - one, None, None],
    ],
    format="csr",
)
q = np.concatenate([np.repeat([20.0, 45, 0, 0, 0], HOURS), wind - demand, np.zeros(HOURS)])


def market(store):
    """A price of 0 leaves some wind unused."""
    lower = np.repeat([0, 0, 0, 0, 0, 0, -np.inf], HOURS)
    upper = np.repeat([35, 40, 15, 15, store, np.inf, np.inf], HOURS)
    result = hp.solve_lcp(matrix, q, lower=lower, upper=upper)
    coal, gas, *_, price, _ = result.x.reshape(7, HOURS)
    cost = (20 * coal + 0.25 * coal**2 + 45 * gas + gas**2).sum()
    print(f"store of {store}: {result.message} Cost {cost:.0f}, peak price {price.max():.1f}")
    return price


figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
for store in (10, 200):
    axes.plot(hour[:168], market(store)[:168], label=f"a store of {store} GWh")
axes.set(xlabel="hour of the first week", ylabel="price of a MWh")
axes.legend()
figure.savefig("power_market.png", dpi=100)
