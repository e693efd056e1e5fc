"""Every pose of a planar platform on three legs of known length: forward kinematics."""

import numpy as np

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
for x, y, cos, sin in found.real:
    print(f"x = {x:7.3f}, y = {y:7.3f}, angle = {np.degrees(np.arctan2(sin, cos)):6.1f} degrees")
