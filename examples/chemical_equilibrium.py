"""The pH of rain: water in equilibrium with the air's carbon dioxide.

The concentrations span five decades, and the equations also have a root at which some are
negative. Bounds rule that out, and each species comes back right in its own scale.
"""

import numpy as np
from matplotlib import pyplot

import hompack_py as hp

SPECIES = ("H+", "OH-", "HCO3-", "CO3--")
DISSOLVED_CO2 = 1.38e-5  # mol/L
WATER, FIRST_ACID, SECOND_ACID = 1.0e-14, 4.45e-7, 4.69e-11


def balances(concentrations, co2):
    hydrogen, hydroxide, bicarbonate, carbonate = concentrations
    return [
        hydrogen * hydroxide - WATER,
        hydrogen * bicarbonate - FIRST_ACID * co2,
        hydrogen * carbonate - SECOND_ACID * bicarbonate,
        hydrogen - hydroxide - bicarbonate - 2 * carbonate,
    ]


result = hp.root(balances, np.full(4, 1e-3), args=(DISSOLVED_CO2,), lower=0, upper=1)
print(f"{result.message} The pH is {-np.log10(result.x[0]):.3f}.")
for name, value, error in zip(SPECIES, result.x, result.x_error, strict=True):
    print(f"{name:>6} {value:.6e} ± {error:.0e} mol/L")

co2 = np.geomspace(1e-10, 1e-1, 60)
sweep = hp.root_batch(
    lambda rows, co2: np.transpose(balances(rows.T, co2)),
    np.full((co2.size, 4), 1e-3),
    args=(co2,),
    lower=0,
    upper=1,
)
print(sweep.message)

figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
axes.loglog(co2, sweep.x, label=SPECIES)
axes.axvline(DISSOLVED_CO2, color="0.6", linestyle=":", label="rain")
axes.set(xlabel="dissolved CO₂ (mol/L)", ylabel="concentration (mol/L)")
axes.legend()
figure.savefig("chemical_equilibrium.png", dpi=100)
