"""An exothermic stirred tank: where it ignites, where it oscillates, and where it settles."""

import numpy as np

import hompack_py as hp


def tank(state, damkohler):
    conversion, temperature = state
    rate = damkohler * (1 - conversion) * np.exp(temperature)
    return [rate - conversion, 14 * rate - 3 * temperature]


branch = hp.continuation(tank, [0, 0], (0, 0.2), stability=True)
print(branch)
for damkohler in (0.05, 0.12, 0.18):
    result = hp.steady_state(tank, [0, 0], args=(damkohler,))
    print(f"From cold at Da = {damkohler}: {result.message}")

figure = branch.plot(0)
figure.axes[0].set(xlabel="Damköhler number", ylabel="conversion")
figure.savefig("stirred_tank.png", dpi=100)
