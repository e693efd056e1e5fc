"""Numbers and arrays that record what is done to them.

A `Symbols` array may hold plain numbers as well. While it holds nothing else, NumPy itself does the
work, so constants round just as they do in the user's function.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn, Protocol

import numpy as np

from hompack_py._core import layout as op
from hompack_py._expressions.recorder import Recorder

#: What each ufunc does to one entry, and what stands for each other function of NumPy's.
UFUNCS: dict[np.ufunc, Callable[..., Any]] = {}
FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}

_NUMBERS = (float, int, np.floating, np.integer, np.bool_, complex, np.complexfloating)


class Tracer(Protocol):
    recorder: Recorder

    def decide(self, condition: "Symbol") -> bool:
        """Which side of an `if` to take."""

    def refuse(self, reason: str) -> NoReturn: ...


def _binary(record: Callable[[Recorder, int, int], int], *, swapped: bool = False) -> Any:
    def method(self: "Symbol", other: Any) -> Any:
        tracer = self.tracer
        if type(other) is Symbol:
            name = other.name
        elif isinstance(other, _NUMBERS):
            name = self.name_of(other)
        elif isinstance(other, list | tuple):
            return np.frompyfunc(method, 2, 1)(plain(self), plain(other)).view(Symbols)
        else:
            return NotImplemented
        if swapped:
            return Symbol(tracer, record(tracer.recorder, name, self.name))
        return Symbol(tracer, record(tracer.recorder, self.name, name))

    return method


def _comparison(code: int, *, swapped: bool = False) -> Any:
    compare = _binary(lambda recorder, a, b: recorder.node(code, a, b), swapped=swapped)
    return lambda self, other: _as_truth(compare(self, other))


def _as_truth(value: Any) -> Any:
    if type(value) is Symbol:
        value.is_truth = True
    return value


def _by_ufunc(ufunc: np.ufunc, *, swapped: bool = False) -> Any:
    return lambda *operands: ufunc(*operands[:: -1 if swapped else 1])


class Symbol:
    """A number that depends on the inputs."""

    __slots__ = ("is_truth", "name", "tracer")
    shape, ndim, size, dtype = (), 0, 1, np.dtype(float)

    def __init__(self, tracer: Tracer, name: int) -> None:
        self.tracer, self.name, self.is_truth = tracer, name, False

    def name_of(self, value: Any) -> int:
        """That of another symbol, or of a number, on this one's tape."""
        if type(value) is Symbol:
            return value.name
        is_complex = isinstance(value, complex | np.complexfloating) and value.imag
        return self.tracer.recorder.constant(complex(value) if is_complex else float(value.real))

    def _plus(self, other: Any) -> Any:
        if self.is_truth and (isinstance(other, np.bool_) or getattr(other, "is_truth", False)):
            self.tracer.refuse("NumPy and Python add truths differently; multiply one by 1.0")
        return self._add(other)

    _add = _binary(Recorder.plus)
    __add__ = __radd__ = _plus
    __mul__ = __rmul__ = _binary(Recorder.times)
    __sub__, __rsub__ = _binary(Recorder.minus), _binary(Recorder.minus, swapped=True)
    __truediv__, __rtruediv__ = _binary(Recorder.divide), _binary(Recorder.divide, swapped=True)
    __pow__, __rpow__ = _binary(Recorder.power), _binary(Recorder.power, swapped=True)
    __lt__, __gt__ = _comparison(op.OP_LESS), _comparison(op.OP_LESS, swapped=True)
    __le__, __ge__ = _comparison(op.OP_LESS_EQUAL), _comparison(op.OP_LESS_EQUAL, swapped=True)
    __eq__, __ne__ = _comparison(op.OP_EQUAL), _by_ufunc(np.not_equal)
    __neg__, __pos__, __abs__ = (
        _by_ufunc(np.negative),
        _by_ufunc(np.positive),
        _by_ufunc(np.absolute),
    )
    __mod__, __rmod__ = _by_ufunc(np.remainder), _by_ufunc(np.remainder, swapped=True)
    __floordiv__ = _by_ufunc(np.floor_divide)
    __rfloordiv__ = _by_ufunc(np.floor_divide, swapped=True)
    __and__ = __rand__ = _by_ufunc(np.logical_and)
    __or__ = __ror__ = _by_ufunc(np.logical_or)
    __invert__, __floor__, __ceil__ = (
        _by_ufunc(np.logical_not),
        _by_ufunc(np.floor),
        _by_ufunc(np.ceil),
    )

    def __round__(self, digits: int | None = None) -> Any:
        return FUNCTIONS[np.round](self, digits or 0)

    def __bool__(self) -> bool:
        return self.tracer.decide(self)

    def __float__(self) -> NoReturn:
        self.tracer.refuse(
            "it needs a plain number, as compiled code such as an integrator or a spline does, or "
            "an array of floats that was made elsewhere"
        )

    def __index__(self) -> NoReturn:
        self.tracer.refuse(
            "it needs a whole number, which cannot depend on x or on a float among args. For a "
            "table use np.interp, and pass a count as an int"
        )

    __int__ = __index__
    __hash__ = __complex__ = __float__

    def __format__(self, _: str) -> str:
        return "<traced>"

    def __deepcopy__(self, _: object) -> "Symbol":
        return self

    def __getitem__(self, index: Any) -> Any:
        return symbols(self)[index]

    __iter__ = None

    def __getattr__(self, name: str) -> Any:
        """The methods of NumPy's scalars, and those by which it works on arrays of objects."""
        if (ufunc := getattr(np, name, None)) in UFUNCS and isinstance(ufunc, np.ufunc):
            return lambda *others: ufunc(self, *others)
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(symbols(self), name)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        is_scalar = all(type(u) is Symbol or isinstance(u, _NUMBERS) for u in inputs)
        if is_scalar and method == "__call__" and not options and ufunc in UFUNCS:
            return UFUNCS[ufunc](*(u.item() if isinstance(u, np.generic) else u for u in inputs))
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, _: object, args: Any, options: Any) -> Any:
        return call(function, *args, **options)


def _as_method(function: Any) -> Any:
    return lambda self, *args, **options: call(function, self, *args, **options)


class Symbols(np.ndarray):
    """An array of symbols and numbers, which stands for one of floats."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, _: object, args: Any, options: Any) -> Any:
        return call(function, *args, **options)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        if (symbol := symbol_in(self)) is None:
            return wrapped(concrete(self).astype(dtype))
        if np.dtype(dtype) not in (np.dtype(float), np.dtype(object)):
            symbol.tracer.refuse(f"only float64 is recorded, and not {np.dtype(dtype)}")
        return self * 1.0

    def __getitem__(self, index: Any) -> Any:
        if type(index) is Symbols and (symbol := symbol_in(index)) is not None:
            symbol.tracer.refuse("the length of the result depends on x; use np.where")
        return super().__getitem__(index)

    def __setitem__(self, index: Any, value: Any) -> None:
        if type(index) is Symbols and symbol_in(index) is not None and np.ndim(value) == 0:
            index, value = ..., FUNCTIONS[np.where](index, value, self)
        super().__setitem__(
            index, value.item() if isinstance(value, np.ndarray) and not value.ndim else value
        )

    def __ipow__(self, other: Any) -> Any:  # type: ignore[override]
        return np.power(self, other, out=self)

    def __pow__(self, other: Any) -> Any:  # type: ignore[override]
        return np.power(self, other)

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return call(np.real, self)

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return call(np.imag, self)

    dot, clip, round, mean = map(_as_method, (np.dot, np.clip, np.round, np.mean))
    var, std, conj = map(_as_method, (np.var, np.std, np.conj))
    any, all, conjugate = map(_as_method, (np.any, np.all, np.conj))


def symbol_in(value: Any) -> Symbol | None:
    """Any one, in an array or in nested sequences."""
    if type(value) is Symbol:
        return value
    if isinstance(value, np.ndarray):
        return (
            next((u for u in value.flat if type(u) is Symbol), None)
            if value.dtype == object
            else None
        )
    if isinstance(value, list | tuple):
        for entry in value:
            if (symbol := symbol_in(entry)) is not None:
                return symbol
    return None


def plain(value: Any) -> Any:
    """As an ordinary array of objects."""
    if type(value) is Symbol:
        array = np.empty((), object)
        array[()] = value
        return array
    if isinstance(value, list | tuple):
        entries = [plain(entry) for entry in value]
        return np.stack(entries) if entries else np.empty(0, object)
    return np.asarray(value, object)


def symbols(value: Any) -> Symbols:
    return plain(value).view(Symbols)  # type: ignore[no-any-return]


def concrete(value: Any) -> Any:
    """With ordinary arrays for those that hold only numbers."""
    if type(value) is Symbols:
        array = np.array(value.tolist()).reshape(value.shape)
        return array.astype(float) if array.dtype.kind in "iub" else array
    return type(value)(map(concrete, value)) if type(value) in (list, tuple) else value


def wrapped(value: Any) -> Any:
    """With arrays that can take a symbol, since the user may go on to put one in."""
    if isinstance(value, np.ndarray) and value.dtype.char in "dDO":
        return symbols(value) if value.ndim or value.dtype.char != "O" else value.item()
    return type(value)(map(wrapped, value)) if type(value) in (list, tuple) else value


def _unwrapped(value: Any, is_entry: bool = False) -> Any:
    if type(value) is Symbols or (type(value) is Symbol and not is_entry):
        return plain(value)
    if type(value) in (list, tuple):
        return type(value)(_unwrapped(entry, True) for entry in value)
    return value


def call(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Any function of NumPy's or SciPy's. Most that only move entries about need no help."""
    if symbol_in((*args, *options.values())) is None:
        if function in (np.copyto, np.fill_diagonal, np.put):
            return function(_unwrapped(args[0]), *args[1:], **options)
        return wrapped(function(*concrete(args), **{k: concrete(v) for k, v in options.items()}))
    if function in FUNCTIONS:
        return FUNCTIONS[function](*args, **options)
    function = getattr(function, "__wrapped__", function)  # which does not dispatch back to here
    return wrapped(
        function(*map(_unwrapped, args), **{k: _unwrapped(v) for k, v in options.items()})
    )


_NATIVE = {np.add: operator.add, np.subtract: operator.sub, np.multiply: operator.mul}


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    (out,) = options.pop("out", (None,))
    where = options.pop("where", True)
    options.pop("dtype", None)
    if (symbol := symbol_in(inputs)) is None and method != "at":
        result = getattr(ufunc, method)(*concrete(inputs), **options)
    elif ufunc is np.matmul:
        result = FUNCTIONS[np.matmul](*inputs)
    elif ufunc in UFUNCS:
        operands = [u if method == "at" and k == 1 else plain(u) for k, u in enumerate(inputs)]
        result = getattr(_on_objects(ufunc, method, options), method)(*operands, **options)
    else:
        assert symbol is not None
        symbol.tracer.refuse(f"{ufunc.__name__} is not among the functions that can be recorded")
    if where is not True:
        if method != "__call__" or out is None:
            raise TypeError("`where` is recorded only with `out`")
        result = np.where(where, wrapped(result), out)
    if out is None:
        return wrapped(result)
    out[...] = result
    return out


def _on_objects(ufunc: np.ufunc, method: str, options: dict[str, Any]) -> Any:
    if ufunc in _NATIVE and not (ufunc is np.add and method != "__call__"):
        return ufunc
    record = UFUNCS[ufunc]

    def each(*entries: Any) -> Any:
        if any(type(entry) is Symbol for entry in entries):
            return record(*entries)
        return ufunc(*entries).item()

    if method == "reduce":  # with an identity it may take any axes
        options.setdefault("initial", None)
        return np.frompyfunc(each, 2, 1, identity=None)
    return np.frompyfunc(each, ufunc.nin, 1)
