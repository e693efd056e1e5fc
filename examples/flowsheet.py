"""A flash drum with a recycle, in Pyomo, solved from a cold start.

Half of the drum's liquid goes back to the mixer. An IDAES flowsheet is solved by the same last
lines, and its units take ``initialize(solver="hompack")``.
"""

import pyomo.environ as pyo
from matplotlib import pyplot
from pyomo.network import Arc, Port

import hompack_py.pyomo  # noqa: F401

BOILS_AT = {"benzene": 353.2, "toluene": 383.8}  # K, at the drum's pressure
LATENT_HEAT = 32.0  # kJ/mol


def stream(unit, name):
    flows = pyo.Var(BOILS_AT, initialize=1, bounds=(0, None))  # mol/s
    unit.add_component(f"{name}_flows", flows)
    unit.add_component(name, Port(initialize={"flows": flows}))
    return flows


def mixer(unit):
    feed, back, out = (stream(unit, name) for name in ("feed", "back", "out"))
    unit.balance = pyo.Constraint(BOILS_AT, rule=lambda _, c: out[c] == feed[c] + back[c])


def drum(unit):
    feed, vapour, liquid = (stream(unit, name) for name in ("feed", "vapour", "liquid"))
    unit.temperature = pyo.Var(initialize=298)
    unit.duty = pyo.Param(initialize=1200, mutable=True)  # kW
    boiled, left = sum(vapour.values()), sum(liquid.values())

    def raoult(_, c):
        volatility = pyo.exp(LATENT_HEAT / 8.314e-3 * (1 / BOILS_AT[c] - 1 / unit.temperature))
        return vapour[c] / boiled == volatility * liquid[c] / left

    unit.balance = pyo.Constraint(BOILS_AT, rule=lambda _, c: feed[c] == vapour[c] + liquid[c])
    unit.equilibrium = pyo.Constraint(BOILS_AT, rule=raoult)
    unit.heat = pyo.Constraint(expr=LATENT_HEAT * boiled == unit.duty)


def splitter(unit):
    feed, back = stream(unit, "feed"), stream(unit, "back")
    unit.split = pyo.Constraint(BOILS_AT, rule=lambda _, c: back[c] == feed[c] / 2)


m = pyo.ConcreteModel()
m.mixer, m.drum, m.splitter = (pyo.Block(rule=unit) for unit in (mixer, drum, splitter))
m.mixed = Arc(source=m.mixer.out, destination=m.drum.feed)
m.drained = Arc(source=m.drum.liquid, destination=m.splitter.feed)
m.returned = Arc(source=m.splitter.back, destination=m.mixer.back)
pyo.TransformationFactory("network.expand_arcs").apply_to(m)
m.mixer.feed_flows.fix(50)


def benzene_in(flows):
    return flows["benzene"].value / sum(flow.value for flow in flows.values())


solver = pyo.SolverFactory("hompack")
print(solver.solve(m).solver.message)
purity = benzene_in(m.drum.vapour_flows)
print(f"At {m.drum.temperature.value:.1f} K, the vapour is {purity:.1%} benzene.")

duties, shares = range(200, 3001, 100), []
for duty in duties:
    m.drum.duty = duty
    pyo.assert_optimal_termination(solver.solve(m))
    shares.append([benzene_in(m.drum.vapour_flows), benzene_in(m.drum.liquid_flows)])

figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
axes.plot(duties, shares, label=["vapour", "liquid"])
axes.set(xlabel="heat supplied (kW)", ylabel="mole fraction of benzene")
axes.legend()
figure.savefig("flowsheet.png", dpi=100)
