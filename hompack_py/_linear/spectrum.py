"""The eigenvalues that decide whether a steady state is stable, each with its own error.

An eigensolver only supplies a basis V. In it the matrix, with the errors of its entries, is nearly
diagonal, and what is off the diagonal bounds each eigenvalue as in Gershgorin's theorem. The bounds
are taken entry by entry, so they do not depend on units, and a fast mode does not blur a slow one.
They are estimates to second order, not proofs.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from hompack_py._core import generic_vector
from hompack_py._core.types import Dense, Mask, Matrix, Sparse, Vector
from hompack_py._linear.clock import check_time, timed
from hompack_py._linear.factors import square_factors
from hompack_py._linear.matrices import (
    add_diagonal,
    as_dense,
    is_dense,
    is_finite,
    is_positive_definite,
    magnitudes,
    part,
    plus,
    row_sums,
)

Complex: TypeAlias = NDArray[np.complex128]

_ALL = 500  # of a sparse block up to this size, every eigenvalue is found
_NEAREST = (24, 96)  # of a larger one so many, and more if that is not enough
_SPARE = 6  # further left eigenvectors, so that those of a cluster at the edge are all there
_RESTARTS = 20  # Arnoldi's method needs a few when it works at all
_POWERS, _SHORTFALL = 20, 0.8  # so many powers give at least about this share of a spectral radius
_BESIDE = 1e-9  # a shift from 0, relative to the slowest row: at a fold the matrix is singular
_TIERS = 4  # of eigenvalues, each lost in the rounding of the one before
_PLAINLY = 1e-3  # of a matrix's norm: a real part whose sign is taken without a bound
_NEUTRAL = 1e-9  # a real part that is 0 to this share of its frequency is on the axis


class Spectrum(NamedTuple):
    values: Complex  #: from right to left
    errors: Vector
    is_complete: bool = True  #: whether all that are left out are stable

    @property
    def is_unstable(self) -> Mask:
        return self.values.real > self.errors

    @property
    def is_clear(self) -> Mask:
        """Whether each is on one side of the imaginary axis."""
        return np.abs(self.values.real) > self.errors

    @property
    def is_doubtful(self) -> Mask:
        """Whether each is neither on one side of the axis, nor on it."""
        return ~(self.is_clear | (self.errors <= _NEUTRAL * np.abs(self.values.imag)))

    @property
    def is_known(self) -> bool:
        """Whether the unstable ones can be counted."""
        return self.is_complete and not self.is_doubtful.any()


def spectrum(matrix: Matrix, errors: Matrix, thorough: bool = True) -> Spectrum:
    """That of a matrix whose entries have these errors.

    Unless `thorough`, a doubt about a small matrix is left as it is.
    """
    if not is_finite(matrix):
        raise ValueError("the Jacobian overflows, so stability cannot be judged: use other units")
    if not matrix.shape[0]:
        return Spectrum(np.zeros(0, complex), np.zeros(0))
    if matrix.shape[0] <= _ALL:
        found = _whole(as_dense(matrix), as_dense(errors))
        if found.is_clear.all() or not thorough:
            return _sorted([found])
    # The eigenvalues are those of the diagonal blocks of the block triangular form.
    couplings = _graph(plus(magnitudes(matrix), errors))
    _, labels = csgraph.connected_components(couplings, connection="strong")
    sizes = np.bincount(labels)
    is_alone = sizes[labels] == 1
    parts = [Spectrum(matrix.diagonal()[is_alone] + 0j, errors.diagonal()[is_alone])]
    for block in np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1]):
        if block.size > 1:
            check_time()
            parts.append(_irreducible(part(matrix, block, block), part(errors, block, block)))
    return _sorted(parts)


def unstable_eigenvalues(matrix: Matrix, errors: Callable[[], Matrix]) -> Complex:
    """Those that a quick look shows, as at every few steps of an integration."""
    if is_dense(matrix) and matrix.shape[0] <= _ALL:
        balanced = linalg.lapack.dgebal(matrix, scale=1)[0]
        real, imaginary, *_, failure = linalg.lapack.dgeev(balanced, 0, 0)
        if not failure and np.abs(real).min() > _PLAINLY * np.abs(balanced).max():
            return np.asarray((real + 1j * imaginary)[real > 0])
    found = spectrum(matrix, errors(), thorough=False)
    return found.values[found.is_unstable]


def is_dominated(matrix: Matrix) -> bool:
    """Whether in some units the diagonal is negative and outweighs the rest, so all is stable."""
    diagonal, ones = matrix.diagonal(), np.ones(matrix.shape[0])
    if not (diagonal < 0).all():
        return False
    comparison = add_diagonal(magnitudes(matrix).copy(), 2 * diagonal)
    factors = square_factors(comparison, ones, None)
    return factors is not None and bool((factors.solve(diagonal.copy()) > 0).all())


def _graph(weights: Any) -> Any:
    """With no stored zeros, and the short indices that older SciPy needs."""
    rows = sparse.csr_array(weights, copy=True)
    rows.eliminate_zeros()
    indices, starts = rows.indices.astype(np.intc), rows.indptr.astype(np.intc)
    return sparse.csr_matrix((rows.data, indices, starts), rows.shape)


def _sorted(parts: list[Spectrum]) -> Spectrum:
    values = np.concatenate([each.values for each in parts])
    errors = np.concatenate([each.errors for each in parts])
    order = np.argsort(-values.real, kind="stable")
    return Spectrum(values[order], errors[order], all(each.is_complete for each in parts))


def _unknown(count: int = 0) -> Spectrum:
    return Spectrum(np.zeros(count, complex), np.full(count, np.inf), count > 0)


def _irreducible(matrix: Matrix, errors: Matrix) -> Spectrum:
    is_small = is_dense(matrix) or matrix.shape[0] <= _ALL
    matrix, errors = _nearer_to_normal(sparse.csr_array(matrix), sparse.csr_array(errors))
    found = _whole(as_dense(matrix), as_dense(errors)) if is_small else _some(matrix, errors)
    if found.is_known or found.is_unstable.any():
        return found
    worst: Any = add_diagonal(matrix, row_sums(errors) + row_sums(sparse.csr_array(errors.T)))
    if is_dominated(worst) or is_positive_definite(-(worst + worst.T)):
        return Spectrum(found.values[found.is_clear], found.errors[found.is_clear])
    return found


def _nearer_to_normal(matrix: Sparse, errors: Sparse) -> tuple[Sparse, Sparse]:
    """In units that make the strongest couplings alike both ways, if that shrinks the matrix.

    Balancing cannot see that convection along a line is symmetric in units that grow along it.
    """
    sizes: Any = abs(matrix)
    mutual = _graph(sparse.triu(sizes.sqrt().multiply(sizes.T.sqrt()), 1))
    if not mutual.nnz:
        return matrix, errors
    mutual.data = 1 / mutual.data
    i, j = csgraph.minimum_spanning_tree(mutual).nonzero()
    steps = np.log(sizes[j, i]) / 2 - np.log(sizes[i, j]) / 2
    neighbours: list[list[tuple[int, float]]] = [[] for _ in range(matrix.shape[0])]
    for a, b, step in zip(i.tolist(), j.tolist(), np.ravel(steps).tolist(), strict=True):
        neighbours[a].append((b, step))
        neighbours[b].append((a, -step))
    logs: dict[int, float] = {}
    for root in range(len(neighbours)):
        waiting = [(root, 0.0)]
        while waiting:
            node, log = waiting.pop()
            if node not in logs:
                logs[node] = log
                waiting += [(other, log + step) for other, step in neighbours[node]]
    units = np.array([logs[node] for node in range(len(logs))])

    def rescaled(entries: Any) -> Sparse:
        data = entries.data * np.exp(units[entries.col] - units[entries.row])
        return sparse.csr_array((data, (entries.row, entries.col)), entries.shape)

    better = rescaled(matrix.tocoo())
    is_better = np.abs(better.data).sum() < sizes.sum()
    return (better, rescaled(errors.tocoo())) if is_better else (matrix, errors)


@timed
def _whole(matrix: Dense, errors: Dense) -> Spectrum:
    n = len(matrix)
    if n == 1:
        return Spectrum(matrix[0] + 0j, errors[0])
    *_, units, _ = linalg.lapack.dgebal(matrix, scale=1)
    matrix, errors = matrix * units / units[:, None], errors * units / units[:, None]
    # A change within the errors parts the eigenvectors of a defective eigenvalue.
    nudge = errors * generic_vector(n * n, 1).reshape(n, n) / 2
    found = _unknown(n)
    try:
        values, right = np.linalg.eig(matrix + nudge)
        for _ in range(_TIERS):
            check_time()
            values, radii, projected, blur = _bounded(
                matrix, errors, values, right, np.linalg.inv(right)
            )
            if np.log(radii + 1e-300).sum() > np.log(found.errors + 1e-300).sum():
                break
            found = Spectrum(values + 0j, radii)
            # Those lost in the rounding of far larger ones are found again, without them.
            if not 1 < (lost := np.flatnonzero(radii > 100 * blur)).size < n:
                break
            values, right = values + 0j, right + 0j
            values[lost], mixture = np.linalg.eig(projected[np.ix_(lost, lost)])
            right[:, lost] = right[:, lost] @ mixture
    except np.linalg.LinAlgError:
        pass
    return found


def _bounded(
    matrix: Matrix, errors: Matrix, values: Any, right: Any, left: Any
) -> tuple[Any, Vector, Any, Vector]:
    """Better values, their errors, the matrix in this basis, and the errors that no basis mends."""
    residual = left @ (matrix @ right - right * values)
    projected = residual + np.diag(values)
    values = np.where(np.isfinite(residual.diagonal()), projected.diagonal(), values)
    np.fill_diagonal(residual, 0)
    blur = np.abs(left) @ (errors @ np.abs(right))
    own, coupling = blur.diagonal(), np.sqrt(np.abs(residual) + blur)
    coupling = coupling * coupling.T
    np.fill_diagonal(coupling, 0)
    gaps = np.maximum(np.abs(values[:, None] - values) - own[:, None] - own, 0)
    radii = own + (coupling * (2 * coupling / np.maximum(gaps, 2 * coupling + 1e-300))).sum(axis=1)
    return values, np.where(radii < np.inf, radii, np.inf), projected, own


def _some(matrix: Sparse, errors: Sparse) -> Spectrum:
    """Those nearest 0, which are enough if their disc holds all that can be unstable.

    Every eigenvalue is in the rectangle that the symmetric and skew parts span (Bendixson).
    """
    symmetric: Any = sparse.csr_array(matrix + matrix.T) / 2
    height = row_sums(plus(matrix, -symmetric)).max()
    shift, found = _BESIDE * row_sums(matrix).min(), _unknown()
    for count in _NEAREST:
        nearest, reach = _nearest(matrix, errors, shift, count)
        found = nearest if nearest.values.size else found
        if reach > height:
            width = np.sqrt((reach - height) * (reach + height))
            if is_positive_definite(add_diagonal(-symmetric, width)):
                return found._replace(is_complete=True)
        if reach * _NEAREST[-1] <= height * count:
            break
    if not found.is_unstable.any():  # then look from the right
        diagonal, rows = symmetric.diagonal(), row_sums(symmetric)
        edge = (rows + diagonal - np.abs(diagonal)).max() + _BESIDE * rows.max()
        if edge > 0 and (far := _nearest(matrix, errors, edge, _SPARE)[0]).is_unstable.any():
            return far
    return found


def _nearest(matrix: Sparse, errors: Sparse, shift: float, count: int) -> tuple[Spectrum, float]:
    """Those nearest a shift, and the distance from it within which there is no other."""
    n = matrix.shape[0]
    try:
        factors: Any = timed(splu)(sparse.csc_array(add_diagonal(matrix, -shift)))
    except RuntimeError:  # it is singular
        return _unknown(), 0.0

    def solve(vector: Vector, side: str = "N") -> Any:
        check_time()
        return factors.solve(vector, side)

    def arnoldi(count: int, side: str) -> Any:
        inverse = LinearOperator((n, n), lambda vector: solve(vector, side), dtype=float)
        return eigs(inverse, count, v0=generic_vector(n, 1), maxiter=_RESTARTS, tol=1e-12)

    try:
        inverses, right = arnoldi(count, "N")
        left = arnoldi(count + _SPARE, "T")[1].T
        left = np.linalg.pinv(left @ right, 0) @ left
    except (ArpackError, np.linalg.LinAlgError):
        return _unknown(), 0.0
    values, radii, *_ = _bounded(matrix, errors, shift + 1 / inverses, right, left)
    # Arnoldi's method can miss copies of an eigenvalue, so ask what is left without those found.
    rest: Any = generic_vector(n, 2) + 0j
    for _ in range(_POWERS):
        rest = solve(rest.real.copy()) + 1j * solve(rest.imag.copy())
        rest -= right @ (left @ rest)
        rest /= (growth := np.linalg.norm(rest))
    return Spectrum(values, radii, False), float(_SHORTFALL / growth) if growth > 0 else 0.0
