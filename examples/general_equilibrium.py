"""A small general-equilibrium model in Pyomo, with a clean technology that a tax brings into use.

Each activity runs only if it breaks even, and each price is positive only if its market clears.
The wage is the numeraire: fixing it drops the labour market's condition, which Walras' law implies.
"""

import pyomo.environ as pyo
from matplotlib import pyplot
from pyomo.mpec import Complementarity, complements

import hompack_py.pyomo  # noqa: F401  (registers the solver)

#: What each activity makes, labour's share of its costs, and its cost at unit prices.
ACTIVITIES = {"farm": ("food", 0.7, 1.0), "coal": ("power", 0.4, 1.0), "wind": ("power", 0.1, 1.3)}
SPENDING = {"food": 0.6, "power": 0.4}
ENDOWMENTS = {"labour": 58.0, "capital": 42.0}

m = pyo.ConcreteModel()
m.coal_tax = pyo.Param(initialize=0.0, mutable=True)
m.level = pyo.Var(ACTIVITIES, initialize=30)
m.price = pyo.Var([*SPENDING, *ENDOWMENTS], initialize=1)
m.income = pyo.Var(initialize=100)
m.price["labour"].fix(1)


def cost(activity):
    _, share, at_unit_prices = ACTIVITIES[activity]
    return at_unit_prices * m.price["labour"] ** share * m.price["capital"] ** (1 - share)


def zero_profit(m, activity):
    markup = 1 + m.coal_tax if activity == "coal" else 1
    loss = markup * cost(activity) - m.price[ACTIVITIES[activity][0]]
    return complements(m.level[activity] >= 0, loss >= 0)


def market(m, good):
    if good in SPENDING:
        supply = sum(m.level[a] for a, (made, _, _) in ACTIVITIES.items() if made == good)
        spent = SPENDING[good] * m.income
    else:
        shares = {a: s if good == "labour" else 1 - s for a, (_, s, _) in ACTIVITIES.items()}
        supply, spent = ENDOWMENTS[good], sum(shares[a] * cost(a) * m.level[a] for a in ACTIVITIES)
    return complements(m.price[good] >= 0, supply - spent / m.price[good] >= 0)


m.zero_profit = Complementarity(ACTIVITIES, rule=zero_profit)
m.market = Complementarity(m.price.index_set(), rule=market)
earned = sum(m.price[factor] * amount for factor, amount in ENDOWMENTS.items())
m.budget = pyo.Constraint(expr=m.income == earned + m.coal_tax * cost("coal") * m.level["coal"])

percentages, levels = range(61), []
for percent in percentages:
    m.coal_tax = percent / 100
    pyo.assert_optimal_termination(pyo.SolverFactory("hompack").solve(m))
    levels.append([m.level[a].value for a in ACTIVITIES])
    if percent % 30 == 0:
        running = ", ".join(f"{a} {m.level[a].value:.1f}" for a in ACTIVITIES)
        print(f"tax {percent}%: {running}; power costs {m.price['power'].value:.3f}")

figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
axes.plot(percentages, levels, label=list(ACTIVITIES))
axes.set(xlabel="tax on coal (%)", ylabel="level of activity")
axes.legend()
figure.savefig("general_equilibrium.png", dpi=100)
