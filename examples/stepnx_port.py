"""A HOMPACK90 program ported to Stepnx and Rootnx, keeping its own tridiagonal solver.

It solves u″ = (u + t + 1)³/2, u(0) = u(1) = 0, by the fixed-point homotopy from 0. The Fortran
program's loop on IFLAG becomes a loop on `advance`.
"""

import numpy as np
from matplotlib import pyplot
from scipy.linalg import solve_banded

from hompack_py.hompack import Flag, Request, Rootnx, Stepnx

N = 50
H = 1 / (N + 1)
T = H * np.arange(1, N + 1)


def residual(u):
    return -np.diff(u, 2, prepend=0, append=0) / H**2 + (u + T + 1) ** 3 / 2


def linearise(w):
    """The unit null vector of Dρ, the shortest z with Dρ z = −ρ, and ‖ρ‖."""
    lam, u = w[0], w[1:]
    rho = lam * residual(u) + (1 - lam) * u
    beside = np.full(N, -lam / H**2)
    diagonal = lam * (2 / H**2 + 1.5 * (u + T + 1) ** 2) + 1 - lam
    right = np.column_stack([u - residual(u), -rho])
    tangent, z = np.vstack([[1, 0], solve_banded((1, 1), [beside, diagonal, beside], right)]).T
    tangent = tangent / np.linalg.norm(tangent)
    return tangent, z - (z @ tangent) * tangent, np.linalg.norm(rho)


def run(routine):
    while isinstance(signal := routine.advance(), Request):
        routine.answer(*linearise(routine.w))
    if signal is not Flag.DONE:
        raise SystemExit(f"stopped with flag {signal}")


stepper = Stepnx(np.zeros(N + 1), rtol=0.5e-4, atol=0.5e-4)
points = []
while stepper.y[0] < 1:
    run(stepper)
    points.append(stepper.y.copy())
    print(f"nfe {stepper.nfe:3}  arc length {stepper.arclen:.4f}  lambda {stepper.y[0]:.4f}")

landing = Rootnx(stepper, rtol=1e-10, atol=1e-10)
run(landing)
u = landing.y[1:]
print(f"least u {u.min():.5f}, solved: {np.abs(residual(u)).max() < 1e-6}")

figure, axes = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
for lam, *on_the_way in points:
    axes.plot(T, on_the_way, "--", linewidth=1, label=f"λ = {lam:.3f}")
axes.plot(T, u, "k", label="the solution")
axes.set(xlabel="t", ylabel="u")
figure.legend(loc="outside right center", fontsize="small")
figure.savefig("stepnx_port.png", dpi=100)
