"""The tangent and normal-flow step for a sparse ∂ρ/∂x.

Only ∂ρ/∂x is factorised: the dense λ column and the border are eliminated by hand, and cause no
fill. Near a turning point that matrix is almost singular. Its inverse then points along the null
vector, which gives an accurate tangent, and the cancellation in the step is repaired by iterative
refinement (Govaerts and Pryce, BIT 30, 1990).
"""

import numpy as np
from scipy import sparse

from hompack_py._core import largest
from hompack_py._core.layout import ANSWERED, OUTSIDE_DOMAIN, SINGULAR, CurveVectors, Linearisation
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.clock import timed
from hompack_py._linear.matrices import add_diagonal, is_finite, row_sums, times
from hompack_py._linear.superlu import SuperLU
from hompack_py._tracking.geometry import inner, length
from hompack_py._tracking.weighted import WeightedJacobian

_MAX_REFINEMENTS = 4  # each gains the digits that the first solve had
_REFINED = 1e-14  # a relative defect that is only rounding
_SINGULAR = 1e13  # the length of dx/dλ at which the factors have no digits left
_REVERSED = -0.8  # a cosine above which the opposite tangent, too, turns more than the guards allow
_SHIFT = 1e-12  # relative to each row: just enough to bring that length back within the limit


def linearise_sparse(
    rho: Vector, d_lam: Vector, d_x: Matrix, answer: Linearisation, v: CurveVectors
) -> None:
    """Answer a request as the dense `linearise` does."""
    if not (is_finite(d_x) and is_finite(d_lam) and is_finite(rho)):
        answer.outcome = OUTSIDE_DOMAIN
        return
    row_sizes = row_sums(d_x) + np.abs(d_lam) * (v.scale[0] / v.scale[1])
    if (found := _factorise_off_singularity(d_lam, d_x, row_sizes, v.scale)) is None:
        answer.outcome = SINGULAR
        return
    lu, null = found
    # Both come from the same factors, so their product is right even where each is rounding error.
    orientation = lu.sign()

    def across(z: Vector, direction: Vector) -> Vector:
        return np.asarray(z - inner(z, direction, v.scale) * direction)

    def shortest_solution(b: Vector) -> Vector:
        # Near a turning point the first projection cancels most of the digits.
        return across(across(np.concatenate([[0.0], lu.solve(b)]), null), null)

    def refined(z: Vector, b: Vector) -> Vector:
        for _ in range(_MAX_REFINEMENTS):
            defect = b - z[0] * d_lam - times(d_x, z[1:])
            if largest(defect / row_sizes) <= _REFINED * largest(z / v.scale) * v.scale[1]:
                break
            z = z + shortest_solution(defect)
        return z

    tangent = refined(null, np.zeros_like(rho))
    tangent /= length(tangent, v.scale)
    v.z[:] = across(refined(shortest_solution(-rho), -rho), tangent)

    sign = -1 if inner(tangent, v.reference, v.scale) < 0 else 1
    v.tangent[:] = sign * tangent
    answer.orientation = sign * orientation
    answer.rho_norm = np.linalg.norm(rho)
    answer.outcome = ANSWERED if is_finite(v.z) else SINGULAR


def linearise_weighted(
    rho: Vector, d_lam: Vector, d_x: WeightedJacobian, answer: Linearisation, v: CurveVectors
) -> None:
    """The same with kept factors, for as long as λ rises.

    They give no determinant, and are not stable near a turning point. But a monotone problem's
    curve has none, and its determinant is positive. One that turns back is factorised afresh.
    """
    if not (is_finite(d_x.jacobian) and is_finite(d_lam) and is_finite(rho)):
        answer.outcome = OUTSIDE_DOMAIN
        return
    if v.reference[0] > 0:
        solve = d_x.solver()
        tangent = np.append(1.0, solve(-d_lam))
        tangent /= length(tangent, v.scale)
        if inner(tangent, v.reference, v.scale) > _REVERSED:
            step = np.append(0.0, solve(-rho))
            v.tangent[:], v.z[:] = tangent, step - inner(step, tangent, v.scale) * tangent
            answer.orientation, answer.rho_norm = 1, np.linalg.norm(rho)
            answer.outcome = ANSWERED if is_finite(v.z) else SINGULAR
            return
    linearise_sparse(rho, d_lam, sparse.csr_array(d_x.formed()), answer, v)


@timed
def _factorise_off_singularity(
    d_lam: Vector, d_x: Matrix, row_sizes: Vector, scale: Vector
) -> tuple[SuperLU, Vector] | None:
    """Factors of ∂ρ/∂x, shifted if it is singular to rounding, and the tangent with λ rising."""
    for shift in (0.0, _SHIFT):
        shifted = sparse.csr_array(add_diagonal(d_x, shift * row_sizes) if shift else d_x)
        if (lu := SuperLU.of(shifted, scale[1:])) is None:
            continue
        tangent = np.concatenate([[1.0], lu.solve(-d_lam)])
        size = length(tangent, scale)
        if size < np.inf and (shift or size * scale[0] < _SINGULAR):
            return lu, tangent / size
    return None
