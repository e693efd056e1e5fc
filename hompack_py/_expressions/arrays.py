"""Arrays that record what is done to them.

A `Symbols` array may hold plain numbers as well. While it holds nothing else, NumPy itself does the
work, so constants round just as they do in the user's function. Its entries are all of one kind:
real numbers, whole numbers or truths.
"""

import builtins
import sys
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import Any, NoReturn

import numpy as np

from hompack_py._expressions.known import Treatment, treatment_of
from hompack_py._expressions.symbol import (
    BUILTIN,
    NUMBERS,
    NUMPY,
    REAL,
    TRUTH,
    WHOLE,
    Symbol,
    Tracing,
    kind_of,
    recording_of,
    result_kind,
)

#: What stands for each function of NumPy's that needs more than its own code.
FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}


def _as_method(function: Any) -> Any:
    return lambda self, *args, **options: call(function, self, *args, **options)


def _in_place(function: Any) -> Any:
    return lambda self, *args, **options: self.__setitem__(
        ..., call(function, self, *args, **options)
    )


class Symbols(np.ndarray):
    """An array of symbols and numbers, which stands for one of numbers."""

    _kind: type

    def __array_finalize__(self, source: Any) -> None:
        """It keeps the kind that it is made with, whatever NumPy's own code then writes to it."""
        if type(source) is Symbols:
            self._kind = source._kind
        else:
            self._kind = _broad(kind_of(self.flat[0])) if self.size else REAL

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, _: object, args: Any, options: Any) -> Any:
        return call(function, *args, **options)

    @property
    def dtype(self) -> Any:
        """The user's code sees what it stands for. A library must know that it has objects."""
        is_users = sys._getframe(1).f_builtins is not vars(builtins)
        return np.dtype(entry_kind(self) if is_users else object)

    def astype(self, dtype: Any, *_: Any, copy: Any = True, **__: Any) -> Any:
        wanted = np.dtype(dtype).type
        if wanted is np.object_ or wanted is entry_kind(self):
            return self.copy("K") if copy else self
        if symbol_in(self) is None:
            return wrapped(concrete(self).astype(dtype))
        if wanted not in BUILTIN:
            refuse(self, f"only float64 is recorded, and not {np.dtype(dtype)}")
        return cast(self, wanted).view(Symbols)

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not int:
            index = _constant_index(index)
        entry = super().__getitem__(index)
        if type(entry) in NUMPY:
            return (NUMPY[complex] if type(entry) is complex else self._kind)(entry)
        return _cast_entry(entry, self._kind) if type(entry) is Symbol else entry

    def __setitem__(self, index: Any, value: Any) -> None:
        own, kind = self.view(np.ndarray), entry_kind(self)
        if type(value) is Symbol and type(index) is int:
            own[index] = _cast_entry(value, kind)
            return
        entries = cast(value, kind)
        if type(index) is Symbols and symbol_in(index) is not None and entries.size == 1:
            if entry_kind(index) is not TRUTH or index.shape != self.shape[: index.ndim]:
                refuse(index, "the place that is written depends on x")
            mask = index.reshape(index.shape + (1,) * (self.ndim - index.ndim))
            index, entries = ..., plain(FUNCTIONS[np.where](mask, entries.item(), self))
        index = _constant_index(index)
        if entries.size != 1 and not isinstance(own[index], np.ndarray):
            raise ValueError("setting an array element with a sequence")
        own[index] = entries.item() if entries.size == 1 else entries

    def __ipow__(self, other: Any) -> Any:  # type: ignore[override]
        return np.power(self, other, out=self)

    def __pow__(self, other: Any) -> Any:  # type: ignore[override]
        return np.power(self, other)

    def __repr__(self) -> str:
        return "<traced>"

    __str__ = __repr__

    def fill(self, value: Any) -> None:
        self[...] = value

    def item(self, *index: Any) -> Any:
        return as_builtin(super().item(*index))

    def tolist(self) -> Any:
        return np.asarray(np.frompyfunc(as_builtin, 1, 1)(plain(self)), object).tolist()

    def tobytes(self, *args: Any, **options: Any) -> Any:
        return plain(self).astype(entry_kind(self)).tobytes(*args, **options)

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return call(np.real, self)

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return call(np.imag, self)

    dot, clip, round, mean = map(_as_method, (np.dot, np.clip, np.round, np.mean))
    var, std, trace = map(_as_method, (np.var, np.std, np.trace))
    any, all, argmax, argmin = map(_as_method, (np.any, np.all, np.argmax, np.argmin))
    argsort, searchsorted = map(_as_method, (np.argsort, np.searchsorted))
    sort, partition = map(_in_place, (np.sort, np.partition))

    def conjugate(self) -> Any:
        return np.conjugate(self)

    conj = conjugate


def _constant_index(index: Any) -> Any:
    if type(index) is Symbols and symbol_in(index) is not None:
        refuse(index, "the length of the result depends on x; use np.where")
    return concrete(index) if symbol_in(index) is None else index


def refuse(value: Any, reason: str) -> NoReturn:
    tracer_of(value).refuse(reason)


def tracer_of(value: Any) -> Tracing:
    symbol = symbol_in(value)
    assert symbol is not None
    return symbol.tracer


def symbol_in(value: Any) -> Symbol | None:
    """Any one, in an array or in nested sequences."""
    if type(value) is Symbol:
        return value
    if isinstance(value, np.ndarray):
        if type(value) is Symbols or value.dtype == object:
            return next((u for u in value.flat if type(u) is Symbol), None)
    elif isinstance(value, list | tuple):
        for entry in value:
            if (symbol := symbol_in(entry)) is not None:
                return symbol
    return None


def plain(value: Any) -> Any:
    """As an ordinary array of objects."""
    if type(value) is Symbol:
        return plain([value]).reshape(())
    if isinstance(value, list | tuple):
        if all(type(u) is Symbol or type(u) in NUMPY for u in value):
            return np.fromiter(value, np.object_, len(value))
        return np.stack([plain(entry) for entry in value])
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise TypeError("a masked array cannot be recorded")
    return np.asarray(value.item() if isinstance(value, np.generic) else value, object)


def _broad(kind: type) -> type:
    if kind in (bool, TRUTH):
        return TRUTH
    return WHOLE if issubclass(kind, int | np.integer) else REAL


def entry_kind(value: Any) -> type:
    """That of a number, or of the entries of an array."""
    if type(value) is Symbols:
        return value._kind
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.dtype.type  # type: ignore[no-any-return]
    is_number = type(value) is Symbol or isinstance(value, NUMBERS)
    return kind_of(value) if is_number else entry_kind(symbols(value))


def common_kind(*kinds: type) -> type:
    broad = set(map(_broad, kinds))
    return next((kind for kind in (REAL, WHOLE, TRUTH) if kind in broad), REAL)


def _cast_entry(entry: Any, kind: type) -> Any:
    if type(entry) is not Symbol:
        is_complex = isinstance(entry, complex | np.complexfloating)
        return complex(entry) if is_complex else kind(entry).item()
    if entry.kind is kind and entry.builtin_if is None:
        return entry
    if kind is WHOLE and _broad(entry.kind) is REAL:
        entry.__index__()
    tracer = entry.tracer
    return Symbol(tracer, tracer.truth(entry.name) if kind is TRUTH else entry.name, kind)


def cast(value: Any, kind: type) -> Any:
    """An ordinary array of objects, whose entries are of this kind."""
    is_even = type(value) is Symbols or (isinstance(value, np.ndarray) and value.dtype != object)
    if is_even and entry_kind(value) is kind:
        return plain(value)
    entries = plain(value)
    return np.frompyfunc(lambda u: _cast_entry(u, kind), 1, 1)(entries, np.empty_like(entries))


def as_builtin(entry: Any) -> Any:
    if type(entry) is not Symbol:
        return entry
    return Symbol(entry.tracer, entry.name, BUILTIN[_broad(entry.kind)], entry.tracer.one)


def symbols(value: Any) -> Symbols:
    """With no copy, if the entries are of one kind already."""
    if type(value) is Symbols:
        return value
    entries = plain(value)
    if not isinstance(value, np.ndarray) or value.dtype == object:
        found = {
            (u.kind, u.builtin_if) if type(u) is Symbol else (NUMPY.get(type(u), float), None)
            for u in entries.flat
        }
        if found != {(kind := common_kind(*(each for each, _ in found)), None)}:
            entries = cast(entries, kind)
    return entries.view(Symbols)  # type: ignore[no-any-return]


def of_kind(entries: Any, kind: type) -> Symbols:
    array: Symbols = entries.view(Symbols)
    array._kind = kind
    return array


def _each_array(change: Callable[[Any], Any], value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_each_array(change, entry) for entry in value)
    if type(value) is dict:
        return {key: _each_array(change, entry) for key, entry in value.items()}
    return change(value) if isinstance(value, np.ndarray) or type(value) is Symbol else value


def _arrays_in(value: Any) -> Iterator[Any]:
    if type(value) in (list, tuple, dict):
        for entry in value.values() if type(value) is dict else value:
            yield from _arrays_in(entry)
    elif isinstance(value, np.ndarray) or type(value) is Symbol:
        yield value


def _numbers(array: Any) -> Any:
    if type(array) is not Symbols:
        return array
    try:
        return plain(array).astype(entry_kind(array))
    except TypeError:
        return plain(array).astype(complex)


def concrete(value: Any) -> Any:
    """With ordinary arrays for those that hold only numbers."""
    return _each_array(_numbers, value)


def _open(array: Any) -> Any:
    if type(array) is Symbol:
        return _cast_entry(array, _broad(array.kind))
    if type(array) is np.ndarray and (array.dtype.char in "dD" or symbol_in(array) is not None):
        return symbols(array)[()] if array.dtype == object and not array.ndim else symbols(array)
    return array


def wrapped(value: Any) -> Any:
    """With arrays that can take a symbol, since the user may go on to put one in."""
    return NUMPY[type(value)](value) if type(value) is float else _each_array(_open, value)


def sample_of(value: Any) -> Any:
    """Ordinary numbers of the same type and shape."""

    def ones(array: Any) -> Any:
        if type(array) is not Symbol:
            return (
                np.ones_like(plain(array), entry_kind(array)) if type(array) is Symbols else array
            )
        is_array = any(array is each for each in array.tracer.zero_dimensional)
        return np.ones(()) if is_array else array.kind(1)

    return _each_array(ones, value)


def call(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Any function of NumPy's or SciPy's. One that is not known may only be given numbers."""
    if (symbol := symbol_in((*args, *options.values()))) is None:
        return _on_numbers(function, args, options)
    if isinstance(function, Hashable) and function in FUNCTIONS:
        return FUNCTIONS[function](*args, **options)
    if (treatment := treatment_of(function)) is None:
        name = getattr(function, "__name__", type(function).__name__)
        symbol.tracer.refuse(f"{name} is not among the functions that can be recorded")
    if treatment is Treatment.OF_TYPES:
        symbol.tracer.tests_types |= function not in (np.shape, np.size, np.ndim)
        return function(*sample_of(args), **sample_of(options))
    return _on_objects(function, treatment, args, options)


def _on_numbers(function: Callable[..., Any], args: Any, options: dict[str, Any]) -> Any:
    """The function is given copies, so what it views or changes must be led back to the arrays."""
    copies: dict[int, tuple[Any, Any, Any]] = {}

    def copied(array: Any) -> Any:
        if type(array) is not Symbols:
            return array
        if id(array) not in copies:
            copies[id(array)] = (array, numbers := _numbers(array), numbers.tobytes())
        return copies[id(array)][1]

    result = function(*_each_array(copied, args), **_each_array(copied, options))
    for array, numbers, before in copies.values():
        if numbers.tobytes() != before:
            array[...] = numbers
        if result is numbers:
            return array
    views = [
        (part, numbers)
        for part in _arrays_in(result)
        for _, numbers, _ in copies.values()
        if type(part) is np.ndarray and np.may_share_memory(part, numbers)
    ]
    if any(part.dtype != numbers.dtype for part, numbers in views):  # as a real part is
        (result := _open(result)).flags.writeable = False
    # Whether these two give a view depends on the strides, which a copy does not keep.
    elif views or (copies and function in (np.ravel, np.reshape)):
        result = _own_code(function)(*_each_array(_objects, args), **_each_array(_objects, options))
        return _each_array(symbols, result)
    return _each_array(_open, result)


def _objects(array: Any) -> Any:
    return plain(array) if type(array) is Symbols else array


def _own_code(function: Callable[..., Any]) -> Callable[..., Any]:
    """That which does not dispatch back to here."""
    return getattr(function, "__wrapped__", function)


def _on_objects(
    function: Callable[..., Any], treatment: Treatment, args: Any, options: dict[str, Any]
) -> Any:
    arrays = [array for array in _arrays_in((args, options)) if symbol_in(array) is not None]
    tracer, kind = tracer_of(arrays), None
    if any(_broad(entry_kind(array)) is not REAL for array in arrays):
        sample = function(*sample_of(args), **sample_of(options))
        kind = _broad(sample.dtype.type) if isinstance(sample, np.ndarray | np.generic) else None
    if treatment is Treatment.ORDERS:  # NumPy puts NaN last, and Python's comparisons do not
        names = [u.name for array in arrays for u in plain(array).flat if type(u) is Symbol]
        tracer.is_unknown(lambda: tracer.any_of(*map(tracer.is_nan, names)))

    def operand(array: Any) -> Any:
        is_counted = treatment is Treatment.CALCULATES and kind is not TRUTH
        if is_counted and symbol_in(array) is not None and _broad(entry_kind(array)) is TRUTH:
            return cast(array, WHOLE)[()]
        return _open(array) if type(array) is Symbol else _objects(array)

    given = [plain(_open(u)) if type(u) is Symbol else u for u in args]
    result = _own_code(function)(*_each_array(operand, given), **_each_array(operand, options))
    if kind is not None and symbol_in(result) is not None:
        result = cast(result, kind)
    return _each_array(_reopened, wrapped(result))


def _reopened(array: Any) -> Any:
    """An array of objects may have been left with no symbol in it."""
    is_objects = type(array) is np.ndarray and array.dtype == object
    return symbols(array) if is_objects else array


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    if symbol_in((*inputs, *options.values())) is None:
        return _on_numbers(getattr(ufunc, method), inputs, options)
    (out,), where = options.pop("out", (None,)), options.pop("where", True)
    if symbol_in(inputs) is None:
        result = wrapped(getattr(ufunc, method)(*concrete(inputs), **options))
    elif ufunc is np.matmul:
        result = FUNCTIONS[np.matmul](*inputs, **options)
    else:
        if where is not True and method == "reduce":
            absent = options.get("initial") if ufunc.identity is None else ufunc.identity
            inputs, where = [FUNCTIONS[np.where](where, *inputs, absent)], True
        result = _record_ufunc(ufunc, method, inputs, options)
    if where is not True:
        if method != "__call__" or out is None:
            raise TypeError("`where` is recorded only with `out`")
        result = FUNCTIONS[np.where](where, result, out)
    if out is None:
        return result
    out[...] = result
    return out


@cache
def _reduced_kind(ufunc: np.ufunc, kind: type) -> type:
    return _broad(type(ufunc.reduce(np.ones(2, kind))))


def _record_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    tracer, dtype = tracer_of(inputs), options.pop("dtype", None)
    places = [1] if method in ("at", "reduceat") else []
    values = [u for k, u in enumerate(inputs) if k not in places]
    if dtype is not None and np.dtype(dtype) != object:
        values = [symbols(u).astype(dtype, copy=False) for u in values]
    if method in ("reduce", "accumulate", "reduceat"):
        kind = _reduced_kind(ufunc, entry_kind(values[0]))
        operands = [cast(values[0], kind)]
    else:
        kind = result_kind(ufunc, *map(entry_kind, values))
        operands = [plain(u) for u in values]
    record, name_of = recording_of(tracer, ufunc, kind), tracer.name_of

    def of_one(a: Any) -> Any:
        return (
            Symbol(tracer, record(tracer, a.name), kind) if type(a) is Symbol else ufunc(a).item()
        )

    def of_two(a: Any, b: Any) -> Any:
        if type(a) is Symbol:
            return Symbol(tracer, record(tracer, a.name, name_of(b)), kind)
        if type(b) is Symbol:
            return Symbol(tracer, record(tracer, name_of(a), b.name), kind)
        return ufunc(a, b).item()

    if places:
        operands.insert(1, concrete(inputs[1]))
    if method == "at" and (type(inputs[0]) is not Symbols or entry_kind(inputs[0]) is not kind):
        tracer.refuse("it writes into an array that cannot hold the result")
    if method == "reduce":
        options.setdefault("initial", None if operands[0].size else ufunc.identity)
    # With an identity, a reduction may take any axes.
    each = np.frompyfunc(of_one if ufunc.nin == 1 else of_two, ufunc.nin, 1, identity=None)
    result = getattr(each, method)(*operands, **options)
    if isinstance(result, np.ndarray):
        return of_kind(result, kind)
    return None if result is None else of_kind(plain(result), kind)[()]
