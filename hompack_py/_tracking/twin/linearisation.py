"""Twin of fortran/tracker/linearisation.f90."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from hompack_py._core.layout import ANSWERED, OUTSIDE_DOMAIN, SINGULAR, CurveVectors, Linearisation
from hompack_py._core.types import EPS, Dense, Vector
from hompack_py._tracking.geometry import inner, length


def linearise(
    guarded: bool, rho: Vector, d_lam: Vector, d_x: Dense, answer: Linearisation, v: CurveVectors
) -> None:
    """The unit null vector of Dρ, the shortest z with Dρ z = −ρ, and the sign of det [t; Dρ]."""
    n = rho.size
    d_rho = np.column_stack([d_lam, d_x]) * v.scale
    answer.rho_norm, answer.outcome, answer.orientation = blas.dnrm2(rho), ANSWERED, 1
    if not np.isfinite(d_rho).all():
        v.tangent[:] = v.z[:] = np.nan
        if guarded:
            answer.outcome = OUTSIDE_DOMAIN
        return

    lu, pivots, info = lapack.dgetrf(d_rho.T)
    small_pivot = np.abs(lu.diagonal()).min() <= np.sqrt(EPS) * np.abs(d_rho).max()
    if info != 0 or (not guarded and small_pivot and rank_test(d_rho) == SINGULAR):
        answer.outcome = SINGULAR
        return

    # Border Dρ by the unit vector of the coordinate that pivoting left over.
    border = np.zeros(n + 1)
    border[n] = 1
    right = np.column_stack([border, np.append(-rho, 0)])
    solutions, _ = lapack.dgetrs(
        np.column_stack([lu, border]), np.append(pivots, n), right, trans=1
    )

    v.tangent[:] = solutions[:, 0] * v.scale
    v.tangent /= length(v.tangent, v.scale)
    v.z[:] = solutions[:, 1] * v.scale
    v.z -= inner(v.z, v.tangent, v.scale) * v.tangent

    if (np.count_nonzero(pivots != np.arange(n)) + np.count_nonzero(lu.diagonal() < 0) + n) % 2:
        answer.orientation = -1
    if inner(v.tangent, v.reference, v.scale) < 0:
        v.tangent *= -1
        answer.orientation *= -1
    if guarded and not np.isfinite(v.z).all():
        answer.outcome = SINGULAR


def rank_test(d_rho: Dense) -> int:
    """HOMPACK90's test: |Rₙₙ| ≤ ε |R₁₁| in the pivoted QR factorisation of Dρ."""
    r, _ = linalg.qr(d_rho, mode="r", pivoting=True)
    return SINGULAR if abs(r.diagonal()[-1]) <= EPS * abs(r[0, 0]) else ANSWERED
