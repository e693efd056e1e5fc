"""Products with matrices, and solves with constant ones."""

from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._core import layout as op
from hompack_py._core.types import EPS, Dense
from hompack_py._expressions.arrays import (
    Symbols,
    cast,
    common_kind,
    concrete,
    entry_kind,
    plain,
    refuse,
    symbol_in,
    symbols,
    tracer_of,
)
from hompack_py._expressions.symbol import REAL, TRUTH, Symbol, Tracing

_MOST_WIDENINGS = 30


def _inner(on: Tracing, us: list[Any], vs: list[Any], kind: type) -> Any:
    """A constant's zeros are left out, so that the Jacobian is as sparse as the matrix."""
    pairs = [
        (u, v)
        for u, v in zip(us, vs, strict=True)
        if (type(u) is Symbol or u) and (type(v) is Symbol or v)
    ]
    if not any(type(u) is Symbol or type(v) is Symbol for u, v in pairs):
        return kind(0).item() + sum(u * v for u, v in pairs)
    terms = (on.times(on.name_of(u), on.name_of(v)) for u, v in pairs)
    return Symbol(on, reduce(on.plus, terms), kind)


class _Operand:
    """A row or a column. If one of its entries is not finite, 0 times that is NaN."""

    def __init__(self, on: Tracing, entries: list[Any]) -> None:
        self.entries, self._on = entries, on
        self.zeros = [k for k, u in enumerate(entries) if type(u) is not Symbol and not u]
        self._count: int | None = None

    def meets(self, other: "_Operand") -> int:
        """The condition that a zero of the other's meets such an entry."""
        on, size = self._on, len(self.entries)
        if 2 * len(other.zeros) <= size:
            return on.negation(on.all_of(*map(self._is_finite, other.zeros)))
        if self._count is None:
            self._count = self._not_finite(range(size))
        if self._count == on.zero:
            return on.zero
        return on.less(self._not_finite(sorted(set(range(size)) - set(other.zeros))), self._count)

    def _is_finite(self, place: int) -> int:
        return self._on.is_finite(self._on.name_of(self.entries[place]))

    def _not_finite(self, places: Any) -> int:
        on = self._on
        return reduce(on.plus, (on.negation(self._is_finite(k)) for k in places), on.zero)


def matmul(a: Any, b: Any) -> Any:
    on, kind = tracer_of([a, b]), common_kind(entry_kind(a), entry_kind(b))
    a, b = plain(symbols(a)), plain(symbols(b))
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2):
        return symbols(np.matmul(a, b))
    rows, columns = ([_Operand(on, u) for u in np.atleast_2d(m).tolist()] for m in (a, b.T))
    product = np.empty((len(rows), len(columns)), object)
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            entry = _inner(on, row.entries, column.entries, REAL if kind is TRUTH else kind)
            is_nan = on.zero if on.is_formal else on.either(row.meets(column), column.meets(row))
            if is_nan != on.zero:
                entry = Symbol(on, on.choice(is_nan, on.constant(np.nan), on.name_of(entry)))
            product[i, j] = entry
    return symbols(cast(product, kind).reshape(a.shape[:-1] + b.shape[1:]))[()]


def dot(a: Any, b: Any) -> Any:
    a, b = symbols(a), symbols(b)
    if 1 <= a.ndim <= 2 and 1 <= b.ndim <= 2:
        return matmul(a, b)
    return symbols(np.dot(plain(a), plain(b)))[()]


def sparse_product(matrix: Any, other: Any) -> Any:
    on, rows, given = tracer_of(other), sparse.csr_array(matrix), plain(other)
    if given.shape[0] != rows.shape[1]:
        raise ValueError(f"a matrix of shape {rows.shape} cannot multiply shape {given.shape}")
    entries, product = rows.data.tolist(), np.empty((rows.shape[0], *given.shape[1:]), object)
    for index in np.ndindex(given.shape[1:]):
        taken = given[(slice(None), *index)][rows.indices].tolist()
        for i, (first, last) in enumerate(pairwise(rows.indptr.tolist())):
            product[(i, *index)] = _inner(on, entries[first:last], taken[first:last], REAL)
    return cast(product, common_kind(rows.dtype.type, entry_kind(other))).view(Symbols)


def solve(a: Any, b: Any) -> Any:
    if symbol_in(a) is not None:
        refuse(a, "its pivots depend on x. Make the solution further unknowns, with a @ y − b = 0")
    on, matrix = tracer_of(b), np.asarray(concrete(a))
    inverse = np.linalg.inv(matrix.astype(np.result_type(matrix, float)))
    if on.is_formal:
        return matmul(inverse, b)
    if inverse.ndim != 2 or (errors := _errors_of(inverse, matrix)) is None:
        on.refuse("the matrix is singular, or nearly")

    def about(entry: float, error: float) -> Any:
        return error and Symbol(on, on.node(op.OP_ABOUT, on.name_of(entry), on.constant(error)))

    return matmul(np.frompyfunc(about, 2, 1)(inverse, errors), b)


def _errors_of(inverse: Dense, matrix: Dense) -> Dense | None:
    """A bound on each entry's, which is 0 where the matrix's pattern makes the entry 0.

    With R = I − XA, the error is R(X + error). So any E above |R|(|X| + E) bounds it.
    """
    size, rounding = np.abs(inverse), (len(matrix) + 2) * EPS
    residual = np.abs(np.eye(len(matrix)) - inverse @ matrix) + rounding * (size @ np.abs(matrix))
    errors = np.zeros_like(size)
    for _ in range(_MOST_WIDENINGS):
        image = residual @ (size + errors)
        if (image <= 0.9 * errors).all() and np.isfinite(errors).all():
            return errors
        errors = 1.5 * image
    return None
