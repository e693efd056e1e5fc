"""IDAES's unit models beside Ipopt, cold and through IDAES's initialisers.

It needs `idaes-pse`, and `ipopt` on the PATH. No property package here has a binary extension.
"""

import logging
import statistics
from itertools import product
from time import perf_counter

import idaes
import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.initialization import BlockTriangularizationInitializer
from idaes.core.util.initialization import propagate_state
from idaes.models import unit_models as units
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models.properties.examples.saponification_reactions import (
    SaponificationReactionParameterBlock,
)
from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.network import Arc, Port

import hompack_py.pyomo  # noqa: F401

ATMOSPHERE = 101325


def _flowsheet():
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    return model, model.fs


def _aromatics(phases=("Liq", "Vap")):
    return BTXParameterBlock(valid_phase=phases, activity_coeff_model="Ideal")


def _feed_aromatics(port, flow, temperature, benzene):
    port.flow_mol.fix(flow)
    port.temperature.fix(temperature)
    port.pressure.fix(ATMOSPHERE)
    port.mole_frac_comp[0, "benzene"].fix(benzene)
    port.mole_frac_comp[0, "toluene"].fix(1 - benzene)


def _feed_ester(port, flow, temperature):
    port.flow_vol.fix(flow)
    port.temperature.fix(temperature)
    port.pressure.fix(ATMOSPHERE)
    port.conc_mol_comp.fix(1e-8)
    for species, concentration in (("H2O", 55388), ("NaOH", 100), ("EthylAcetate", 100)):
        port.conc_mol_comp[0, species].fix(concentration)


def _reactor(fs, volume):
    fs.properties = SaponificationParameterBlock()
    fs.reactions = SaponificationReactionParameterBlock(property_package=fs.properties)
    fs.reactor = units.CSTR(
        property_package=fs.properties, reaction_package=fs.reactions, has_heat_of_reaction=True
    )
    fs.reactor.volume.fix(volume)


def flash(temperature, benzene):
    model, fs = _flowsheet()
    fs.properties = _aromatics()
    fs.flash = units.Flash(property_package=fs.properties)
    _feed_aromatics(fs.flash.inlet, 1, temperature, benzene)
    fs.flash.heat_duty.fix(0)
    fs.flash.deltaP.fix(0)
    return model, [fs.flash]


def cstr(temperature, volume):
    model, fs = _flowsheet()
    _reactor(fs, volume)
    _feed_ester(fs.reactor.inlet, 1e-3, temperature)
    return model, [fs.reactor]


def heat_exchanger(temperature, area):
    model, fs = _flowsheet()
    fs.properties = _aromatics("Liq")
    side = {"property_package": fs.properties}
    fs.exchanger = units.HeatExchanger(hot_side=dict(side), cold_side=dict(side))
    _feed_aromatics(fs.exchanger.hot_side_inlet, 5, temperature, 0.5)
    _feed_aromatics(fs.exchanger.cold_side_inlet, 1, 300, 0.5)
    fs.exchanger.area.fix(area)
    fs.exchanger.overall_heat_transfer_coefficient.fix(100)
    return model, [fs.exchanger]


def recycle(share, volume):
    model, fs = _flowsheet()
    _reactor(fs, volume)
    fs.mixer = units.Mixer(
        property_package=fs.properties,
        inlet_list=["feed", "back"],
        momentum_mixing_type=units.MomentumMixingType.none,
    )
    fs.splitter = units.Separator(property_package=fs.properties, outlet_list=["back", "product"])
    fs.mixed = Arc(source=fs.mixer.outlet, destination=fs.reactor.inlet)
    fs.reacted = Arc(source=fs.reactor.outlet, destination=fs.splitter.inlet)
    fs.returned = Arc(source=fs.splitter.back, destination=fs.mixer.back)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    _feed_ester(fs.mixer.feed, 1e-3, 303.15)
    fs.mixer.outlet.pressure.fix(ATMOSPHERE)
    fs.splitter.split_fraction[0, "back"].fix(share)
    guess = (fs.mixer.back, fs.mixer.feed)
    return model, [guess, fs.mixer, fs.mixed, fs.reactor, fs.reacted, fs.splitter]


def column(temperature, reflux, boilup):
    model, fs = _flowsheet()
    fs.properties = _aromatics()
    fs.column = TrayColumn(
        property_package=fs.properties,
        number_of_trays=10,
        feed_tray_location=5,
        condenser_type=CondenserType.totalCondenser,
        condenser_temperature_spec=TemperatureSpec.atBubblePoint,
    )
    _feed_aromatics(fs.column.feed, 40, temperature, 0.5)
    fs.column.condenser.reflux_ratio.fix(reflux)
    fs.column.condenser.condenser_pressure.fix(ATMOSPHERE)
    fs.column.reboiler.boilup_ratio.fix(boilup)
    return model, [fs.column]


CASES = {
    "flash": (flash, list(product((355, 362, 368, 375), (0.3, 0.5, 0.7)))),
    "CSTR": (cstr, list(product((303.15, 315), (1.5e-3, 0.1)))),
    "heat exchanger": (heat_exchanger, list(product((340, 365), (1, 5)))),
    "recycle": (recycle, list(product((0.3, 0.9), (1.5e-3, 0.1)))),
    "column of 10 trays": (column, [(368, 1.4, 1.3), (368, 0.8, 1.0), (360, 2.5, 2.0)]),
}


def cold(model, steps, solver):
    """From IDAES's default values."""


def own_initialize(model, steps, solver):
    for step in steps:
        if isinstance(step, tuple):  # a first guess at a torn stream
            propagate_state(*step)
        elif step.ctype is Arc:
            propagate_state(step)
        else:
            step.initialize(solver=solver)


def block_triangularization(model, steps, solver):
    unit = steps[0] if len(steps) == 1 else model.fs
    BlockTriangularizationInitializer(block_solver=solver).initialize(unit)


WAYS = {
    "cold": cold,
    "`initialize`": own_initialize,
    "block triangularization": block_triangularization,
}


def attempt(build, case, way, solver):
    """The values if the model is solved, or else None, and the seconds."""
    model, steps = build(*case)
    idaes.cfg.default_solver = solver  # the column's `initialize` leaves some trays to the default
    began = perf_counter()
    try:
        way(model, steps, solver)
        is_solved = pyo.check_optimal_termination(pyo.SolverFactory(solver).solve(model))
    except Exception:  # IDAES and Pyomo fail in many ways
        is_solved = False
    seconds = perf_counter() - began
    rows = model.component_data_objects(pyo.Constraint, active=True)
    if not (is_solved and all(abs(row.slack()) < 1e-4 for row in rows)):
        return None, seconds
    ports = model.component_data_objects(Port)
    return [pyo.value(entry) for port in ports for entry in port.iter_vars()], seconds


def agree(ours, theirs):
    return all(abs(a - b) <= 1e-4 * (1 + abs(b)) for a, b in zip(ours, theirs, strict=True))


def tables():
    idaes.cfg.ipopt_v2.options.linear_solver = "mumps"  # IDAES asks for HSL's, which is not free
    logging.disable(logging.CRITICAL)
    header = ["model", "start", "cases", "we solve", "Ipopt solves", "same streams"]
    yield [*header, "time over Ipopt's"], rows()


def rows():
    for (name, (build, cases)), (start, way) in product(CASES.items(), WAYS.items()):
        runs = [[attempt(build, case, way, s) for s in ("hompack", "ipopt_v2")] for case in cases]
        both = [(ours, theirs) for ours, theirs in runs if ours[0] and theirs[0]]
        ratios = [ours[1] / theirs[1] for ours, theirs in both]
        yield (
            name,
            start,
            len(cases),
            *(sum(bool(run[k][0]) for run in runs) for k in (0, 1)),
            sum(agree(ours[0], theirs[0]) for ours, theirs in both),
            f"{statistics.geometric_mean(ratios):.2f}" if ratios else "",
        )
