"""The few matrix operations that the solvers need, alike for dense and sparse matrices."""

from functools import lru_cache
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from hompack_py._core import native
from hompack_py._core.native import balance, dense_terms, largest
from hompack_py._core.types import Dense, Indices, Matrix, Sparse, Vector

DENSE = 200  #: up to this many unknowns, dense factors are the quicker


def is_dense(matrix: Matrix) -> TypeGuard[Dense]:
    """Whether the core's own dense routines can take it."""
    return isinstance(matrix, np.ndarray)


def diagonal_matrix(diagonal: Vector) -> Sparse:
    n = diagonal.size
    indices = np.arange(n + 1, dtype=np.int32)
    return sparse.csr_array((diagonal, indices[:n], indices), shape=(n, n))


def add_diagonal(matrix: Matrix, diagonal: Vector | float) -> Matrix:
    """matrix + diag(diagonal). A dense matrix must be C-contiguous, and is overwritten."""
    n = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        matrix.reshape(-1)[:: n + 1] += diagonal
        return matrix
    return matrix + diagonal_matrix(np.full(n, diagonal))


def scale_rows(matrix: Matrix, factors: Vector) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    return _with_data(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


def scale_columns(matrix: Matrix, factors: Vector) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors
    return _with_data(matrix, matrix.data * factors[matrix.indices])


def in_units(matrix: Matrix, x_unit: Vector, f_unit: Vector) -> Matrix:
    """The matrix that maps x over its units to f over its own."""
    if isinstance(matrix, np.ndarray):
        return native.in_units(matrix, x_unit, f_unit)
    return scale_rows(scale_columns(matrix, x_unit), 1 / f_unit)


def _with_data(pattern: Sparse, data: Vector) -> Sparse:
    return sparse.csr_array((data, pattern.indices.copy(), pattern.indptr.copy()), pattern.shape)


def magnitudes(matrix: Matrix) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix)
    return _with_data(matrix, np.abs(matrix.data))


def largest_entry(matrix: Matrix) -> float:
    return largest(matrix if isinstance(matrix, np.ndarray) else matrix.data)


def row_sums(matrix: Matrix) -> Vector:
    """The 1-norm of each row."""
    return terms(matrix, np.ones(matrix.shape[1]))


def terms(matrix: Matrix, x: Vector) -> Vector:
    """|matrix| @ |x|: the size of what each row adds up."""
    if isinstance(matrix, np.ndarray):
        return dense_terms(matrix, x)
    return times(magnitudes(matrix), np.abs(x))


def equilibrium(matrix: Matrix) -> tuple[Vector, Vector]:
    """Units for the columns and rows of a square matrix in which all have entries near 1."""
    if isinstance(matrix, np.ndarray):
        n = len(matrix)
        return balance(*(_small_full_pattern if n <= 200 else _full_pattern)(n), matrix)
    return balance(
        np.asarray(matrix.indptr, np.intc), np.asarray(matrix.indices, np.intc), matrix.data
    )


def _full_pattern(n: int) -> tuple[NDArray[np.intc], NDArray[np.intc]]:
    return np.arange(0, n * n + 1, n, dtype=np.intc), np.tile(np.arange(n, dtype=np.intc), n)


_small_full_pattern = lru_cache(8)(_full_pattern)


def as_dense(matrix: Matrix) -> Dense:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def times(matrix: Matrix, vector: Vector) -> Vector:
    return np.asarray(matrix.dot(vector))


def transposed(matrix: Matrix) -> Matrix:
    return matrix.T if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix.T)


def part(matrix: Matrix, rows: Indices, columns: Indices) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix.take(rows, axis=0).take(columns, axis=1)
    return sparse.csr_array(matrix[rows][:, columns])


def first_column_apart(matrix: Matrix) -> tuple[Vector, Matrix]:
    if isinstance(matrix, np.ndarray):
        return matrix[:, 0].copy(), matrix[:, 1:].copy()
    return matrix[:, :1].toarray().reshape(-1), sparse.csr_array(matrix[:, 1:])


def from_blocks(blocks: list[list[Matrix]], *, like: Matrix) -> Matrix:
    if isinstance(like, np.ndarray):
        return np.concatenate([np.concatenate([*map(as_dense, row)], axis=1) for row in blocks])
    return sparse.csr_array(sparse.bmat([[sparse.csr_array(b) for b in row] for row in blocks]))


def skew_embedding(matrix: Matrix) -> Matrix:
    """[[0, −matrixᵀ], [matrix, 0]], which is monotone, and has the matrix's singular values."""
    if isinstance(matrix, np.ndarray):
        return np.block([[0 * matrix, -matrix.T], [matrix, 0 * matrix]])
    zero = sparse.csr_array(matrix.shape)
    return from_blocks([[zero, -transposed(matrix)], [matrix, zero]], like=matrix)


def kronecker(matrix: Matrix, block: Dense) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.asarray(np.kron(matrix, block), np.float64)
    return sparse.csr_array(sparse.kron(matrix, block))


def plus(matrix: Matrix, other: Matrix) -> Matrix:
    """The sum, as dense or sparse as the first."""
    if isinstance(matrix, np.ndarray):
        return np.asarray(matrix + other)
    return sparse.csr_array(matrix + sparse.csr_array(other))


def is_positive_definite(symmetric: Matrix) -> bool:
    try:
        if isinstance(symmetric, np.ndarray):
            np.linalg.cholesky(symmetric)
            return True
        # Elimination down the diagonal is Cholesky's method without the square roots.
        lu = splu(symmetric.tocsc(), diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except (np.linalg.LinAlgError, RuntimeError):
        return False
    return bool((lu.perm_r == lu.perm_c).all() and (lu.U.diagonal() > 0).all())


def is_finite(matrix: Matrix) -> bool:
    return largest_entry(matrix) < np.inf


def positive_or_typical(sizes: Vector) -> Vector:
    """Sizes fit to divide by: any that is 0 or infinite becomes the median of the rest, or 1."""
    if largest(sizes + 1 / sizes) < 1e300:
        return sizes
    usable = (sizes > 1e-300) & (sizes < np.inf)
    return np.where(usable, sizes, np.median(sizes[usable]) if usable.any() else 1.0)
