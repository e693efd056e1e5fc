"""The eigenvalues that decide whether a steady state is stable."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, eigs

from hompack_py._core import generic_vector
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.matrices import as_dense, is_dense, largest_entry

_ALL, _NEAREST = 500, 24  # of a sparse matrix larger than the first, so many are found


def spectrum(matrix: Matrix) -> NDArray[np.complex128]:
    """From right to left. Of a large sparse matrix, only those nearest 0."""
    if not np.isfinite(size := largest_entry(matrix)):
        raise ValueError("the Jacobian overflows, so stability cannot be judged: use other units")
    if is_dense(matrix) or matrix.shape[0] <= _ALL:
        values: Any = np.linalg.eigvals(as_dense(matrix))
    else:
        shift = 1e-9 * size  # at a fold, the matrix itself is singular
        start = generic_vector(matrix.shape[0], 1)
        try:
            values = eigs(
                sparse.csc_array(matrix), _NEAREST, sigma=shift, v0=start, return_eigenvectors=False
            )
        except ArpackNoConvergence as error:
            values = np.resize(error.eigenvalues, _NEAREST)
    return np.asarray(np.sort_complex(values)[::-1], complex)


def margins(values: NDArray[np.complex128], accuracy: float) -> Vector:
    """Real parts within these are as good as 0."""
    sizes = np.abs(values)
    return np.asarray(accuracy * (sizes + 1e-4 * sizes.max()))
