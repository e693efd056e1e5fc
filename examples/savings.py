"""A household's savings policy under a borrowing limit, by time iteration.

At each level of assets and income, next period's assets satisfy the Euler equation, unless the
limit binds. Each iteration solves all of those complementarity problems as one batch.
"""

import numpy as np
from matplotlib import pyplot

import hompack_py as hp

PATIENCE, RETURN, RISK_AVERSION, LIMIT = 0.95, 1.03, 2.0, -0.5
INCOMES = np.array([0.6, 1.4])
TRANSITIONS = np.array([[0.8, 0.2], [0.2, 0.8]])
ASSETS = LIMIT + 12 * np.linspace(0, 1, 200) ** 2

cash = (RETURN * ASSETS + INCOMES[:, None]).ravel()
chances = np.repeat(TRANSITIONS, ASSETS.size, axis=0)


def euler_gap(saved, cash, chances, policy):
    """What saving a little more would cost today, less what it would be worth tomorrow."""
    tomorrow = np.column_stack([np.interp(saved, ASSETS, consumed) for consumed in policy])
    expected = (chances * tomorrow**-RISK_AVERSION).sum(axis=1)
    return (cash - saved) ** -RISK_AVERSION - PATIENCE * RETURN * expected


saved, change, iterations = np.full(cash.size, LIMIT), np.inf, 0
while change > 1e-8:
    policy = (cash - saved).reshape(INCOMES.size, -1)
    result = hp.solve_mcp_batch(euler_gap, saved, (cash, chances, policy), lower=LIMIT, upper=cash)
    assert result.success.all(), result.message
    saved, change, iterations = result.x, np.abs(result.x - saved).max(), iterations + 1

is_constrained = (result.active_mask == -1).reshape(INCOMES.size, -1)
print(f"the policy has settled after {iterations} iterations")
print(f"on a low income it is constrained up to assets of {ASSETS[is_constrained[0]].max():.2f}")
print(f"with no assets it consumes {[round(float(np.interp(0, ASSETS, c)), 3) for c in policy]}")

figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
axes.plot(ASSETS, policy.T, label=["low income", "high income"])
axes.set(xlim=(LIMIT - 0.1, 4), ylim=(0.5, 1.3), xlabel="assets", ylabel="consumption")
axes.legend()
figure.savefig("savings.png", dpi=100)
