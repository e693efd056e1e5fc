"""The pH of rain: water in equilibrium with the air's carbon dioxide.

The concentrations span five decades, and the equations also have a root at which some are
negative. Bounds rule that out, and each species comes back right in its own scale.
"""

import numpy as np

import hompack_py as hp

SPECIES = ("H+", "OH-", "HCO3-", "CO3--")
DISSOLVED_CO2 = 1.38e-5  # mol/L
WATER, FIRST_ACID, SECOND_ACID = 1.0e-14, 4.45e-7, 4.69e-11


def balances(concentrations):
    hydrogen, hydroxide, bicarbonate, carbonate = concentrations
    return [
        hydrogen * hydroxide - WATER,
        hydrogen * bicarbonate - FIRST_ACID * DISSOLVED_CO2,
        hydrogen * carbonate - SECOND_ACID * bicarbonate,
        hydrogen - hydroxide - bicarbonate - 2 * carbonate,
    ]


result = hp.root(balances, np.full(4, 1e-3), lower=0, upper=1)
print(f"{result.message} The pH is {-np.log10(result.x[0]):.3f}.")
for name, value, error in zip(SPECIES, result.x, result.x_error, strict=True):
    print(f"{name:>6} {value:.6e} ± {error:.0e} mol/L")
