"""An exothermic stirred-tank reactor, as its Damköhler number rises.

The steady conversion x solves x = Da·(1 − x)·exp(Bx). The curve is an S, so stepping in Da alone
would fall off it at ignition.
"""

import numpy as np

import hompack_py as hp

HEAT_RELEASE = 8.0


def balance(x, damkohler):
    return x - damkohler * (1 - x) * np.exp(HEAT_RELEASE * x)


branch = hp.continuation(balance, 0.0, (0, 0.1))
ignition, extinction = branch.folds
print(f"ignition at Da = {ignition.p:.6f}, extinction at Da = {extinction.p:.6f}")
print(f"steady conversions at Da = 0.03: {np.round(branch.at(0.03), 4)}")
print(f"conversion {branch.x[-1]:.4f} at Da = {branch.p[-1]}")

figure = branch.plot()
figure.axes[0].set(xlabel="Damköhler number", ylabel="conversion")
figure.savefig("turning_points.png", dpi=100)
