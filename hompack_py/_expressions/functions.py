"""What stands for the functions of NumPy's whose own code would not serve for symbols."""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.linalg

from hompack_py._core import layout as op
from hompack_py._expressions import products
from hompack_py._expressions.arrays import (
    FUNCTIONS,
    Symbols,
    cast,
    common_kind,
    entry_kind,
    of_kind,
    plain,
    refuse,
    symbol_in,
    symbols,
    tracer_of,
)
from hompack_py._expressions.symbol import REAL, Symbol, choose

_NEAR_ZERO = 1e-150  # within which sin(y) / y is 1 to 300 digits


def _stands_for(*functions: Any) -> Callable[[Any], Any]:
    """Some functions are None, as an older NumPy lacks them."""

    def register(stand_in: Any) -> Any:
        FUNCTIONS.update(dict.fromkeys(filter(None, functions), stand_in))
        return stand_in

    return register


def _newer(name: str, module: object = np.linalg) -> Any:
    return getattr(module, name, None)


def _real(a: Any) -> Symbols:
    return symbols(cast(a, REAL))


_stands_for(np.matmul, _newer("matmul"))(products.matmul)
_stands_for(np.dot)(products.dot)
_stands_for(np.linalg.solve, scipy.linalg.solve)(products.solve)


@_stands_for(np.where)
def _where(condition: Any, a: Any = None, b: Any = None) -> Any:
    if a is None:
        refuse(condition, "the length of the result depends on x; give np.where three arguments")
    kind = common_kind(entry_kind(a), entry_kind(b))

    def each(*entries: Any) -> Any:
        chosen = choose(*entries)
        return Symbol(chosen.tracer, chosen.name, kind) if type(chosen) is Symbol else chosen

    return of_kind(
        plain(np.frompyfunc(each, 3, 1)(plain(condition), cast(a, kind), cast(b, kind))), kind
    )[()]


@_stands_for(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    pairs = reversed(list(zip(condlist, choicelist, strict=True)))
    return reduce(lambda rest, pair: _where(*pair, rest), pairs, default)


@_stands_for(np.copyto)
def _copyto(dst: Any, src: Any, casting: str = "same_kind", where: Any = True) -> None:
    dst[...] = _where(where, src, dst)


@_stands_for(np.clip)
def _clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Any:
    a = symbols(a).copy()
    for limit, bounds in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        a = reduce(limit, (bound for bound in bounds if bound is not None), a)
    if out is not None:
        out[...] = a
    return a if out is None else out


@_stands_for(np.round, np.around)
def _round(a: Any, decimals: int = 0) -> Any:
    a, power = symbols(a), 10.0 ** abs(decimals)
    return np.rint(a * power) / power if decimals >= 0 else np.rint(a / power) * power


@_stands_for(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """NumPy's formula on each piece. Holding x to the piece keeps its range exact over a box."""
    on, table = tracer_of([x, xp, fp, left, right]), [plain(_real(u)).tolist() for u in (xp, fp)]
    for end in (0, -1):  # beyond the last finite knot, such a table is level
        if type(table[0][end]) is float and np.isinf(table[0][end]) and left is right is None:
            del table[0][end], table[1][end]
    knots, values = ([on.lifted(u) for u in column] for column in table)
    pieces = [
        (a, b, u, v, (v - u) / (b - a))
        for (a, b), (u, v) in zip(pairwise(knots), pairwise(values), strict=True)
    ]
    if symbol_in(table[0]) is not None:
        checks = [((a < b) & np.isfinite(b - a)).name for a, b in pairwise(knots)]
        on.is_unknown(lambda: on.negation(on.all_of(*checks)))
    elif not ((np.diff(table[0]) > 0).all() and np.isfinite(table[0]).all()):
        on.refuse("np.interp needs xp to be finite, and to increase strictly")

    def on_piece(place: Symbol, a: Any, b: Any, u: Any, v: Any, slope: Any) -> Any:
        line = slope * (np.minimum(np.maximum(place, a), b) - a) + u
        if (is_ordinary := on.both(on.is_finite(u.name), on.is_finite(v.name))) == on.one:
            return line
        return choose(Symbol(on, is_ordinary), line, choose(place <= a, u, u + v))

    def at(place: Any) -> Any:
        place, value = on.lifted(place), values[-1]
        for piece in reversed(pieces):
            value = choose(piece[1] <= place, value, on_piece(place, *piece), op.OP_JOIN)
        value = value if left is None else choose(place < knots[0], left, value)
        return value if right is None else choose(place > knots[-1], right, value)

    return symbols(np.frompyfunc(at, 1, 1)(plain(x)))[()]


@_stands_for(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    x = symbols(x)
    return reduce(lambda total, c: total * x + c, symbols(p), 0.0)


@_stands_for(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x, along = _real(x), {"axis": axis, "keepdims": keepdims}
    if ord is not None and ord != "fro" and x.ndim > 1 and not isinstance(axis, int):
        refuse(x, "of a matrix's norms, only Frobenius's is recorded")
    if ord in (None, 2, "fro"):
        return np.sqrt((x * x).sum(**along))
    if np.isinf(ord):
        return (np.maximum if ord > 0 else np.minimum).reduce(abs(x), **along)
    return (abs(x) ** ord).sum(**along) ** (1 / tracer_of(x).lifted(ord))


@_stands_for(scipy.linalg.norm)
def _scaled_norm(a: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    """Of a vector, SciPy's does not overflow."""
    if np.ndim(a) == 1 and ord in (None, 2) and axis is None and not keepdims:
        return np.hypot.reduce(abs(_real(a)))
    return _norm(a, ord, axis, keepdims)


_stands_for(_newer("vector_norm"))(
    lambda x, axis=None, keepdims=False, ord=2: (
        _norm(x, ord, axis, keepdims)
        if axis is not None
        else np.reshape(_norm(np.ravel(x), ord), (1,) * np.ndim(x) * keepdims)[()]
    )
)
_stands_for(_newer("matrix_norm"))(lambda x: _norm(x, "fro", (-2, -1)))


def _reduction(ufunc: np.ufunc) -> Callable[..., Any]:
    def reduced(a: Any, axis: Any = None, *more: Any, **options: Any) -> Any:
        return ufunc.reduce(symbols(a), axis, *more, **options)

    return reduced


def _accumulation(ufunc: np.ufunc) -> Callable[..., Any]:
    def accumulated(
        a: Any, axis: Any = None, *, include_initial: bool = False, **options: Any
    ) -> Any:
        a = symbols(a).ravel() if axis is None else symbols(a)
        a = np.insert(a, 0, ufunc.identity, axis or 0) if include_initial else a
        return ufunc.accumulate(a, axis=axis or 0, **options)

    return accumulated


_sum = _stands_for(np.sum)(_reduction(np.add))
_stands_for(np.prod)(_reduction(np.multiply))
_stands_for(np.max, np.amax)(_reduction(np.maximum))
_stands_for(np.min, np.amin)(_reduction(np.minimum))
_stands_for(np.nanmax)(_reduction(np.fmax))
_stands_for(np.nanmin)(_reduction(np.fmin))
_stands_for(np.any)(_reduction(np.logical_or))
_stands_for(np.all)(_reduction(np.logical_and))
_stands_for(np.cumsum, _newer("cumulative_sum", np))(_accumulation(np.add))
_stands_for(np.cumprod, _newer("cumulative_prod", np))(_accumulation(np.multiply))
_stands_for(np.ptp)(lambda a, *args, **kw: np.max(a, *args, **kw) - np.min(a, *args, **kw))
_stands_for(np.count_nonzero)(lambda a, *args, **options: _sum(symbols(a) != 0, *args, **options))


@_stands_for(np.real)
def _real_part(a: Any) -> Any:
    tracer_of(a).is_taken_as_real = True
    return a if type(a) is Symbol else symbols(a)[()]


@_stands_for(np.imag)
def _imaginary_part(a: Any) -> Any:
    return _real(np.zeros(np.shape(_real_part(a))))[()]


_stands_for(np.array2string, np.array_str, np.array_repr)(lambda a, *_, **__: str(symbols(a)))


@_stands_for(np.sinc)
def _sinc(x: Any) -> Any:
    y = np.pi * symbols(x)
    return _where(abs(y) < _NEAR_ZERO, 1.0, np.sin(y) / y)


@_stands_for(np.mean)
def _mean(
    a: Any, axis: Any = None, dtype: Any = None, out: Any = None, keepdims: bool = False
) -> Any:
    total = _sum(a, axis, dtype=dtype, keepdims=keepdims)
    return np.divide(total, plain(a).size // plain(total).size, out=out)


@_stands_for(np.var)
def _var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    a = symbols(a)
    total = ((a - _mean(a, axis, keepdims=True)) ** 2).sum(axis, keepdims=keepdims)
    return total / max(a.size // plain(total).size - ddof, 0)


_stands_for(np.std)(lambda *args, **options: np.sqrt(_var(*args, **options)))


@_stands_for(np.nan_to_num)
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    x, largest = symbols(x), np.finfo(float).max
    ends = (largest if posinf is None else posinf, -largest if neginf is None else neginf)
    return _select([np.isnan(x), x == np.inf, x == -np.inf], [nan, *ends], x)
