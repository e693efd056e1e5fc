"""Make a copy of a function that can run on symbols.

The copy's globals and closure hold stand-ins for NumPy, `math`, its constants and its helpers. So
`np.zeros(n)` can take a symbol and `math.exp` can be given one, though no module is changed.
"""

import builtins
import copy
import dis
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial, reduce
from types import CellType, CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse, special

from hompack_py._expressions.functions import sparse_product
from hompack_py._expressions.symbols import Symbol, call, plain, symbol_in, symbols, wrapped

_NUMERICAL = ("numpy", "scipy")
_LIBRARIES = {*_NUMERICAL, *sys.stdlib_module_names, "hompack_py", "pandas", "sympy"} - {"__main__"}
_LARGEST_COPY = 10**6  # entries of a constant that is copied, in case it is used as a workspace


def is_library(module: object) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


class StandIns:
    """Those of one run of a function. The user's own objects are never changed."""

    def __init__(self) -> None:
        self._made: dict[int, tuple[object, Any]] = {}
        self._globals: dict[int, dict[str, Any]] = {}

    def __call__(self, value: Any) -> Any:
        if value is None or isinstance(value, float | int | str):
            return value
        if id(value) not in self._made:
            self._made[id(value)] = (value, value)  # until it is made, in case it holds itself
            self._made[id(value)] = (value, self._make(value))
        return self._made[id(value)][1]

    def _make(self, value: Any) -> Any:
        if id(value) in _REPLACED:
            return _REPLACED[id(value)]
        if isinstance(value, ModuleType):
            return _Module(value, self)
        if isinstance(value, np.ndarray):
            return (
                wrapped(value.copy())
                if type(value) is np.ndarray and value.size <= _LARGEST_COPY
                else value
            )
        if type(value) in (list, tuple):
            return type(value)(map(self, value))
        if type(value) is dict:
            return {key: self(entry) for key, entry in value.items()}
        if isinstance(value, tuple) and hasattr(value, "_make"):
            return value._make(map(self, value))
        if isinstance(value, partial):
            return partial(self(value.func), *self(value.args), **self(value.keywords))
        if isinstance(value, np.vectorize):
            return _Numerical(np.vectorize(self(value.pyfunc), otypes=[object]))
        if sparse.issparse(value):
            return _Sparse(value)
        if isinstance(value, type):
            return value
        if isinstance(value, MethodType) and not is_library(value.__module__):
            return MethodType(self(value.__func__), self(value.__self__))
        module = getattr(value, "__module__", type(value).__module__)
        if isinstance(value, FunctionType) and not is_library(module):
            return self._function(value)
        if hasattr(value, "cache_info"):
            return self(value.__wrapped__)
        if isinstance(value, np.ufunc) or str(module).startswith(_NUMERICAL):
            return (
                _Numerical(value) if callable(value) or value is np.r_ or value is np.c_ else value
            )
        is_namespace = type(value).__name__ == "SimpleNamespace"
        return self._instance(value) if is_namespace or not is_library(module) else value

    def _function(self, function: FunctionType) -> FunctionType:
        own, given = function.__globals__, function.__closure__ or ()
        if id(own) not in self._globals:
            names = _BUILTINS | {"__import__": lambda *args: self(builtins.__import__(*args))}
            self._globals[id(own)] = {"__builtins__": names, "__name__": own.get("__name__")}
        names, cells = self._globals[id(own)], tuple(CellType() for _ in given)
        # Functions that share a variable must share its cell.
        cells = tuple(
            self._made.setdefault(id(old), (old, new))[1]
            for old, new in zip(given, cells, strict=True)
        )
        twin = FunctionType(function.__code__, names, function.__name__, None, cells)
        self._made[id(function)] = (function, twin)
        twin.__defaults__, twin.__kwdefaults__ = (
            self(function.__defaults__),
            self(function.__kwdefaults__),
        )
        vars(twin).update(vars(function))
        for name in _names_in(function.__code__):
            if name in own and name not in names:
                names[name] = self(own[name])
        for old, new in zip(given, cells, strict=True):
            with suppress(ValueError):  # an empty cell
                new.cell_contents = self(old.cell_contents)
        return twin

    def _instance(self, value: Any) -> Any:
        """A copy of one of the user's objects, with stand-ins for its methods and attributes."""
        kind = type(value)
        try:
            twin, methods = copy.copy(value), {"__slots__": ()}
            for base in reversed(kind.__mro__):
                for name, entry in {} if is_library(base.__module__) else vars(base).items():
                    if isinstance(entry, property):
                        methods[name] = property(self(entry.fget), entry.fset)  # type: ignore[assignment]
                    elif isinstance(entry, staticmethod | classmethod):
                        methods[name] = type(entry)(self(entry.__func__))  # type: ignore[assignment]
                    elif not name.startswith("__") or name == "__call__":
                        methods[name] = self(entry)
            if not is_library(kind.__module__):
                object.__setattr__(twin, "__class__", type(kind.__name__, (kind,), methods))
        except Exception:
            return value
        self._made[id(value)] = (value, twin)
        if twin is not value and hasattr(twin, "__dict__"):
            vars(twin).update({name: self(entry) for name, entry in vars(value).items()})
        return twin


@lru_cache(256)
def _names_in(code: CodeType) -> frozenset[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return frozenset(code.co_names).union(*inner)


class _Module:
    def __init__(self, module: ModuleType, stand_ins: StandIns) -> None:
        self.__module, self.__stand_ins = module, stand_ins

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, found := self.__stand_ins(getattr(self.__module, name)))
        return found


class _Numerical:
    """One of NumPy's or SciPy's functions, or something of theirs that can be called."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __call__(self, *args: Any, **options: Any) -> Any:
        function = self._function
        if isinstance(getattr(function, "__self__", function), np.ufunc):
            is_sequence = [isinstance(u, list | tuple) and symbol_in(u) is not None for u in args]
            operands = (
                symbols(u) if listed else u for u, listed in zip(args, is_sequence, strict=True)
            )
            return wrapped(function(*operands, **options))
        result = call(function, *map(_real_thing, args), **options)
        return _Sparse(result) if sparse.issparse(result) else result

    def __getitem__(self, index: Any) -> Any:
        return call(
            lambda *parts: self._function[parts], *(index if type(index) is tuple else (index,))
        )

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._function, name)
        return _Numerical(found) if callable(found) else found


class _Sparse:
    """A constant sparse matrix."""

    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix

    def __matmul__(self, other: Any) -> Any:
        if symbol_in(other) is None:
            return _Numerical(self.matrix.__matmul__)(other)
        return sparse_product(self.matrix, other)

    dot = __matmul__

    def __rmatmul__(self, other: Any) -> Any:
        return (self.T @ other.T).T

    def __mul__(self, other: Any) -> Any:
        if type(other) is Symbol:
            return _Multiple(other, self)
        if sparse.isspmatrix(self.matrix) and isinstance(other, np.ndarray):
            return self @ other
        return _Numerical(self.matrix.__mul__)(other)

    def __rmul__(self, other: Any) -> Any:
        return _Multiple(other, self) if type(other) is Symbol else _Sparse(other * self.matrix)

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other) if type(other) is Symbol else _Sparse(self.matrix / other)

    def __neg__(self) -> Any:
        return _Sparse(-self.matrix)

    def __add__(self, other: Any) -> Any:
        return _Numerical(self.matrix.__add__)(other)

    def __sub__(self, other: Any) -> Any:
        return _Numerical(self.matrix.__sub__)(other)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.matrix, name)
        return (
            _Sparse(found)
            if sparse.issparse(found)
            else _Numerical(found)
            if callable(found)
            else found
        )


class _Multiple:
    """A symbol times a sparse matrix, as in `d * laplacian @ u`."""

    def __init__(self, factor: Symbol, matrix: _Sparse) -> None:
        self._factor, self._matrix = factor, matrix

    def __matmul__(self, other: Any) -> Any:
        return self._factor * (self._matrix @ other)

    dot = __matmul__


def _real_thing(value: Any) -> Any:
    if type(value) is _Sparse:
        return value.matrix
    return [_real_thing(entry) for entry in value] if type(value) is list else value


class _IsFloat(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, float | Symbol)


class _Float(metaclass=_IsFloat):
    dtype = np.dtype(float)

    def __new__(cls, value: Any = 0.0) -> Any:
        if symbol_in(value) is None:
            return float(value)
        return plain(value).item() * 1.0


def _array(make: Callable[..., Any], copies: bool) -> Callable[..., Any]:
    def array(value: Any, dtype: Any = None, **options: Any) -> Any:
        if symbol_in(value) is None and not isinstance(value, np.ndarray):
            return call(make, value, dtype, **options)
        if not (isinstance(value, np.ndarray) and value.dtype != object):
            value = symbols(value).copy() if copies else symbols(value)
            if dtype is not None and np.dtype(dtype) not in (np.dtype(float), np.dtype(complex)):
                value = value.astype(dtype)
            return value.reshape((1,) * (options.get("ndmin", 0) - value.ndim) + value.shape)
        return wrapped(make(value, dtype, **options))

    return array


def _filled(make: Callable[..., Any]) -> Callable[..., Any]:
    """`zeros_like` and its kin, whose entries are to be floats."""
    return lambda like, *args, **options: (
        call(make, np.zeros(np.shape(like)), *args, **options)
        if symbol_in(like) is not None
        else call(make, like, *args, **options)
    )


def _full(shape: Any, fill_value: Any, *args: Any, **options: Any) -> Any:
    if symbol_in(fill_value) is None:
        return call(np.full, shape, fill_value, *args, **options)
    return symbols(np.broadcast_to(plain(fill_value), shape).copy())


def _extreme(builtin: Callable[..., Any], ufunc: np.ufunc) -> Callable[..., Any]:
    def extreme(*args: Any, **options: Any) -> Any:
        entries = list(args[0]) if len(args) == 1 else args
        if options or not any(
            type(entry) is Symbol or isinstance(entry, np.ndarray) for entry in entries
        ):
            return builtin(entries, **options)
        return reduce(ufunc, entries)

    return extreme


def _of_math(function: Callable[..., Any], record: Callable[..., Any]) -> Callable[..., Any]:
    def stand_in(*args: Any) -> Any:
        if (symbol := symbol_in(args)) is None:
            return function(*args)
        frame: FrameType | None = sys._getframe(1)
        while frame is not None and frame.f_builtins is not vars(builtins):
            if frame.f_lasti in _guarded_offsets(frame.f_code):
                symbol.tracer.refuse(
                    "a recording raises no error for `except` to catch; test the argument with `if`"
                )
            frame = frame.f_back
        return record(*(plain(arg).item() for arg in args))

    return stand_in


@lru_cache(256)
def _guarded_offsets(code: CodeType) -> frozenset[int]:
    """Those of the instructions under `try` with `except`, as against `with` or `finally`."""
    if not code.co_exceptiontable:
        return frozenset()
    names = [(each.offset, each.opname) for each in dis.get_instructions(code)]
    offsets: set[int] = set()
    for entry in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
        handler = [name for offset, name in names if offset >= entry.target][:6]
        if handler[0] == "PUSH_EXC_INFO" and (
            handler[1] == "POP_TOP" or "CHECK_EXC_MATCH" in handler
        ):
            offsets.update(range(entry.start, entry.end))
    return frozenset(offsets)


_MATH: dict[str, Any] = {
    **{
        name: getattr(np, name)
        for name in vars(math)
        if isinstance(getattr(np, name, None), np.ufunc)
    },
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    "pow": np.power,
    "erf": special.erf,
    "erfc": special.erfc,
    "lgamma": special.gammaln,
    "log": lambda a, base=None: np.log(a) if base is None else np.log(a) / np.log(base),
    "hypot": lambda *sides: np.sqrt(sum(side * side for side in sides)),
}
del _MATH["remainder"]  # which is not NumPy's
_OWN_BUILTINS = {
    "min": _extreme(min, np.minimum),
    "max": _extreme(max, np.maximum),
    "float": _Float,
}
_BUILTINS = vars(builtins) | _OWN_BUILTINS
_REPLACED: dict[int, Any] = {
    **{
        id(getattr(math, name)): _of_math(getattr(math, name), record)
        for name, record in _MATH.items()
    },
    **{id(getattr(builtins, name)): stand_in for name, stand_in in _OWN_BUILTINS.items()},
    **{id(make): _filled(make) for make in (np.zeros_like, np.ones_like, np.empty_like)},
    **{id(make): _array(make, make is np.array) for make in (np.array, np.asarray, np.asanyarray)},
    id(np.empty): lambda *args, **options: call(np.zeros, *args, **options),
    id(np.full): _full,
    id(np.float64): _Float,
    id(math.fsum): lambda terms: (
        sum(terms) if symbol_in(terms := list(terms)) is not None else math.fsum(terms)
    ),
}
