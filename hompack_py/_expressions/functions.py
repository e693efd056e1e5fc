"""What stands for the functions of NumPy's that do more than move entries about."""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np
import scipy.linalg
from scipy import sparse

from hompack_py._expressions.symbols import (
    FUNCTIONS,
    Symbol,
    concrete,
    plain,
    symbol_in,
    symbols,
    wrapped,
)
from hompack_py._expressions.ufuncs import choose


def _stands_for(*functions: Callable[..., Any]) -> Callable[[Any], Any]:
    def register(stand_in: Any) -> Any:
        FUNCTIONS.update(dict.fromkeys(functions, stand_in))
        return stand_in

    return register


def _refuse(value: Any, reason: str) -> NoReturn:
    symbol = symbol_in(value)
    assert symbol is not None
    symbol.tracer.refuse(reason)


def _inner(us: list[Any], vs: list[Any]) -> Any:
    """A constant's zeros are left out, so that the Jacobian is as sparse as the matrix."""
    total = 0.0
    for u, v in zip(us, vs, strict=True):
        if (type(u) is Symbol or u) and (type(v) is Symbol or v):
            total = total + u * v
    return total


@_stands_for(np.matmul)
def _matmul(a: Any, b: Any) -> Any:
    a, b = plain(a), plain(b)
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2):
        return wrapped(np.matmul(a, b))
    rows, columns = np.atleast_2d(a).tolist(), np.atleast_2d(b.T).tolist()
    product = np.empty((len(rows), len(columns)), object)
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            product[i, j] = _inner(row, column)
    return wrapped(product.reshape(a.shape[:-1] + b.shape[1:]))


@_stands_for(np.dot)
def _dot(a: Any, b: Any) -> Any:
    a, b = plain(a), plain(b)
    return _matmul(a, b) if 1 <= a.ndim <= 2 and 1 <= b.ndim <= 2 else wrapped(np.dot(a, b))


def sparse_product(matrix: Any, other: Any) -> Any:
    rows, given = sparse.csr_array(matrix), plain(other)
    if given.shape[0] != rows.shape[1]:
        raise ValueError(f"a matrix of shape {rows.shape} cannot multiply shape {given.shape}")
    entries, product = rows.data.tolist(), np.empty((rows.shape[0], *given.shape[1:]), object)
    for index in np.ndindex(given.shape[1:]):
        taken = given[(slice(None), *index)][rows.indices].tolist()
        for i, (first, last) in enumerate(pairwise(rows.indptr.tolist())):
            product[(i, *index)] = _inner(entries[first:last], taken[first:last])
    return wrapped(product)


@_stands_for(np.where)
def _where(condition: Any, a: Any = None, b: Any = None) -> Any:
    if a is None:
        _refuse(condition, "the length of the result depends on x; give np.where three arguments")
    return wrapped(np.frompyfunc(choose, 3, 1)(plain(condition), plain(a), plain(b)))


@_stands_for(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    pairs = reversed(list(zip(condlist, choicelist, strict=True)))
    return reduce(lambda rest, pair: _where(*pair, rest), pairs, default)


@_stands_for(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a = symbols(a)
    for limit, bound in (
        (np.maximum, a_min),
        (np.maximum, min),
        (np.minimum, a_max),
        (np.minimum, max),
    ):
        a = a if bound is None else limit(a, bound)
    return a


@_stands_for(np.round, np.around)
def _round(a: Any, decimals: int = 0) -> Any:
    power = 10.0 ** abs(decimals)
    return (
        np.rint(symbols(a) * power) / power
        if decimals >= 0
        else np.rint(symbols(a) / power) * power
    )


@_stands_for(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """A sum of ramps, which unlike a choice among pieces is plainly continuous."""
    x, knots, values = symbols(x), plain(xp).tolist(), plain(fp).tolist()
    if symbol_in(knots) is None and not (np.diff(knots) > 0).all():
        _refuse([x, values], "np.interp needs xp to increase strictly")
    total = values[0] + 0 * x
    for (a, b), (u, v) in zip(pairwise(knots), pairwise(values), strict=True):
        total = total + (v - u) / (b - a) * (np.minimum(np.maximum(x, a), b) - a)
    total = total if left is None else _where(x < knots[0], left, total)
    return total if right is None else _where(x > knots[-1], right, total)


@_stands_for(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    return reduce(lambda total, c: total * symbols(x) + c, plain(p).tolist(), 0.0)


@_stands_for(np.linalg.norm, scipy.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x, along = symbols(x), {"axis": axis, "keepdims": keepdims}
    if ord is not None and ord != "fro" and x.ndim > 1 and not isinstance(axis, int):
        _refuse(x, "of a matrix's norms, only Frobenius's is recorded")
    if ord in (None, 2, "fro"):
        return np.sqrt((x * x).sum(**along))
    if np.isinf(ord):
        return (np.maximum if ord > 0 else np.minimum).reduce(abs(x), **along)
    return (abs(x) ** ord).sum(**along) ** (1 / ord)


def _reduction(ufunc: np.ufunc) -> Callable[..., Any]:
    def reduced(a: Any, axis: Any = None, dtype: Any = None, **options: Any) -> Any:
        return ufunc.reduce(symbols(a), axis=axis, **options)

    return reduced


_stands_for(np.sum)(_reduction(np.add))
_stands_for(np.prod)(_reduction(np.multiply))
_stands_for(np.max, np.amax)(_reduction(np.maximum))
_stands_for(np.min, np.amin)(_reduction(np.minimum))
_stands_for(np.any)(_reduction(np.logical_or))
_stands_for(np.all)(_reduction(np.logical_and))
_stands_for(np.real)(np.conjugate)
_stands_for(np.imag)(lambda a: 0 * np.conjugate(a))
_stands_for(np.isscalar)(lambda a: type(a) is Symbol)
_stands_for(np.sinc)(
    lambda a: _where(symbols(a) == 0, 1.0, np.sin(np.pi * symbols(a)) / (np.pi * symbols(a)))
)


@_stands_for(np.mean)
def _mean(a: Any, axis: Any = None, **options: Any) -> Any:
    total = FUNCTIONS[np.sum](a, axis, **options)
    return total / (plain(a).size // plain(total).size)


@_stands_for(np.var)
def _var(a: Any, axis: Any = None, ddof: int = 0, keepdims: bool = False) -> Any:
    a = symbols(a)
    total = ((a - _mean(a, axis, keepdims=True)) ** 2).sum(axis, keepdims=keepdims)
    return total / (a.size // plain(total).size - ddof)


_stands_for(np.std)(lambda *args, **options: np.sqrt(_var(*args, **options)))


@_stands_for(np.linalg.solve, scipy.linalg.solve)
def _solve(a: Any, b: Any) -> Any:
    if symbol_in(a) is not None:
        _refuse(a, "its pivots depend on x. Make the solution further unknowns, with a @ y − b = 0")
    return _matmul(np.linalg.inv(concrete(symbols(a))), b)


@_stands_for(np.nan_to_num)
def _nan_to_num(x: Any, **_: Any) -> NoReturn:
    _refuse(x, "it would pass objects through unchanged; use np.where")
