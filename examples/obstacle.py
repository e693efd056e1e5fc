"""A membrane, clamped at the edge of a square, is stretched over two bumps: 10,000 unknowns.

Its height u has −Δu ≥ 0 and u ≥ obstacle, with equality in one or the other at each point.
"""

import numpy as np
from matplotlib import pyplot
from scipy import sparse

import hompack_py as hp

m = 100
x, y = np.meshgrid(*2 * [np.arange(1, m + 1) / (m + 1)])
obstacle = np.maximum(
    0.30 - 6 * ((x - 0.33) ** 2 + (y - 0.38) ** 2),
    0.22 - 3 * ((x - 0.68) ** 2 + 2 * (y - 0.70) ** 2),
)
line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(m, m))
minus_laplacian = sparse.kronsum(line, line) * (m + 1) ** 2

result = hp.solve_lcp(minus_laplacian, np.zeros((m, m)), lower=obstacle)
contact = result.active_mask == -1
print(f"{result.message} {contact.sum()} points touch the obstacle.")

figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
figure.colorbar(axes.contourf(x, y, result.x, levels=15), label="height")
axes.contour(x, y, contact, levels=[0.5], colors="crimson")
axes.set(aspect="equal", title="The membrane, and the edge of its contact")
figure.savefig("obstacle.png", dpi=100)
