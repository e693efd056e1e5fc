"""A power system's nose curve: how much load can it carry before the voltage collapses?

A generator at bus 0 feeds loads at buses 1 and 2 over a ring of lines, all in per-unit values.
"""

import numpy as np

import hompack_py as hp

IMPEDANCES = {(0, 1): 0.02 + 0.10j, (0, 2): 0.04 + 0.20j, (1, 2): 0.02 + 0.10j}
LOADS = np.array([1.0 + 0.3j, 0.6 + 0.2j])

admittance = np.zeros((3, 3), dtype=complex)
for ends, impedance in IMPEDANCES.items():
    admittance[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / impedance


def mismatch(state, load_factor):
    magnitudes, angles = state
    voltages = np.append(1.0, magnitudes * np.exp(1j * angles))
    power = (voltages * np.conj(admittance @ voltages))[1:] + load_factor * LOADS
    return [power.real, power.imag]


flat_start = [[1.0, 1.0], [0.0, 0.0]]
curve = hp.continuation(mismatch, flat_start, (1, 5))
(nose,) = curve.folds
print(f"the most load is {nose.p:.4f} times today's, at voltages {nose.x[0].round(3)}")

high, low = curve.at(2)
print(f"at twice the load: {high[0].round(3)}, or the unstable {low[0].round(3)}")
print(f"there the voltages change by {hp.sensitivity(mismatch, high, 2)[0].round(3)} for each unit")

figure = curve.plot(1)
figure.axes[0].set(xlabel="load, over today's", ylabel="voltage at bus 2 (per unit)")
figure.savefig("nose_curve.png", dpi=100)
