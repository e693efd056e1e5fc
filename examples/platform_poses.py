"""Every pose of a planar platform on three legs of known length: forward kinematics."""

import numpy as np
from matplotlib import pyplot

import hompack_py as hp

FEET = np.array([[0.0, 0.0], [15.91, 0.0], [0.0, 10.0]])
HIPS = np.array([[0.0, 0.0], [17.04, 0.0], [13.24, 16.1]])  # in the platform's own frame


def legs(pose, lengths):
    """With the angle's cosine and sine as unknowns, the equations are polynomials."""
    x, y, cos, sin = pose
    rows = [cos**2 + sin**2 - 1]
    for (a, b), (u, v), length in zip(FEET, HIPS, lengths, strict=True):
        rows.append((x + cos * u - sin * v - a) ** 2 + (y + sin * u + cos * v - b) ** 2 - length**2)
    return rows


found = hp.polynomial_roots(legs, 4, args=([14.98, 15.38, 12.0],))
print(found.message)

figure, grid = pyplot.subplots(
    2, 3, figsize=(6.5, 4.5), sharex=True, sharey=True, layout="constrained"
)
for (x, y, cos, sin), axes in zip(found.real, grid.flat, strict=True):
    angle = np.degrees(np.arctan2(sin, cos))
    print(f"x = {x:7.3f}, y = {y:7.3f}, angle = {angle:6.1f} degrees")
    hips = np.array([x, y]) + HIPS @ [[cos, sin], [-sin, cos]]
    axes.fill(*hips.T, alpha=0.4)
    axes.plot(*np.stack([FEET, hips]).transpose(2, 0, 1), "k.-", linewidth=1)
    axes.plot(*FEET.T, "r^")
    axes.set(aspect="equal", title=f"{angle:.1f}°")
figure.savefig("platform_poses.png", dpi=100)
