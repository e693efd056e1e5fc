"""Your own homotopy: an exothermic stirred-tank reactor, as its Damköhler number rises.

The steady conversion x solves x = Da·(1 − x)·exp(Bx). The curve is an S, so stepping in Da alone
would fall off it at ignition. The picture goes to turning_points.png.
"""

import numpy as np

import hompack_py as hp

HEAT_RELEASE, LAST_DAMKOHLER = 8.0, 0.1


def balance(lam, x):
    return x - lam * LAST_DAMKOHLER * (1 - x) * np.exp(HEAT_RELEASE * x)


result = hp.track(balance, 0.0)
damkohler = LAST_DAMKOHLER * result.path.lam
ignition, extinction = damkohler[1:-1][np.diff(np.sign(np.diff(damkohler))) != 0]
print(f"ignition near Da = {ignition:.3f}, extinction near Da = {extinction:.3f}")
print(f"conversion {result.x:.4f} at Da = {LAST_DAMKOHLER}")
result.plot().savefig("turning_points.png", dpi=100)
