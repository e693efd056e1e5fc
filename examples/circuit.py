"""A DC operating point of a two-transistor Schmitt trigger, from all nodes at 0 V.

The transistors follow the Ebers-Moll model, whose exponentials defeat `scipy.optimize.root`.
A sweep of the input then shows the hysteresis.
"""

import numpy as np
from scipy import optimize

import hompack_py as hp

SUPPLY, INPUT = 10.0, 3.0  # V
SATURATION_CURRENT, THERMAL_VOLTAGE, FORWARD_GAIN, REVERSE_GAIN = 1e-14, 0.02585, 100, 1


def npn(base, collector, emitter):
    """The currents into the base and the collector."""
    forward = SATURATION_CURRENT * np.expm1((base - emitter) / THERMAL_VOLTAGE)
    reverse = SATURATION_CURRENT * np.expm1((base - collector) / THERMAL_VOLTAGE)
    into_base = forward / FORWARD_GAIN + reverse / REVERSE_GAIN
    return into_base, forward - reverse * (1 + 1 / REVERSE_GAIN)


def currents_leaving(voltages, signal=INPUT):
    b1, c1, b2, c2, e = voltages
    base1, collector1 = npn(b1, c1, e)
    base2, collector2 = npn(b2, c2, e)
    return [
        (b1 - signal) / 1e3 + base1,
        (c1 - SUPPLY) / 2e3 + (c1 - b2) / 10e3 + collector1,
        (b2 - c1) / 10e3 + b2 / 10e3 + base2,
        (c2 - SUPPLY) / 1e3 + collector2,
        e / 500 - (base1 + collector1 + base2 + collector2),
    ]


with np.errstate(all="ignore"):
    peer = optimize.root(currents_leaving, np.zeros(5))
print(f"hybr: success {peer.success}, with {np.abs(peer.fun).max():.1e} A unaccounted for")

result = hp.root(currents_leaving, np.zeros(5))
print(f"hompack_py: success {result.success}, at {result.x.round(3)} V")

sweep = hp.continuation(currents_leaving, np.zeros(5), (1, 5))
print(f"it switches at inputs of {[round(fold.p, 3) for fold in sweep.folds]} V")

figure = sweep.plot(3)
figure.axes[0].set(xlabel="input (V)", ylabel="output (V)")
figure.savefig("circuit.png", dpi=100)
