"""The further arguments of a recording: which are its inputs, and whether the rest have changed."""

import _thread
import hashlib
import io
from contextlib import suppress
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, cast

import numpy as np
from scipy import sparse

from hompack_py._expressions.handlers import is_library
from hompack_py._expressions.undo import names_in

_HOLD_NO_NUMBERS = (io.IOBase, _thread.LockType, _thread.RLock)
_RANDOM = (np.random.Generator, np.random.RandomState)  # a function that draws is refused anyway


def is_input(arg: object) -> bool:
    return isinstance(arg, float | np.floating) or (
        type(arg) is np.ndarray and arg.dtype.kind == "f"
    )


def fingerprint(value: object, minds_types: bool) -> object:
    """Plain data that is equal for two values only if no function can tell them apart.

    It raises a TypeError for a value whose state cannot be seen.
    """
    if value is None or type(value) is str or (type(value) is int and not minds_types):
        return value
    try:
        return _Reader(minds_types).read(value)
    except RecursionError:
        raise TypeError("it is nested too deeply") from None


class _Reader:
    def __init__(self, minds_types: bool) -> None:
        self._minds_types = minds_types
        self._open: list[int] = []

    def read(self, value: Any) -> object:
        if value is None or type(value) in (str, bytes):
            return value
        if type(value) in (bool, int, float, complex) or isinstance(value, np.number | np.bool_):
            number = value.item() if isinstance(value, np.generic) else value
            is_whole = not isinstance(number, complex) and number % 1 == 0 and str(number) != "-0.0"
            plain = int(number) if is_whole else ("number", repr(number))
            is_typed = self._minds_types or type(number) is bool
            return (type(value).__name__, plain) if is_typed else plain
        if id(value) in self._open:  # it holds itself
            return ("again", self._open.index(id(value)))
        self._open.append(id(value))
        found = self._compound(value)
        self._open.pop()
        return found

    def _all(self, *values: Any) -> tuple[object, ...]:
        return tuple(map(self.read, values))

    def _compound(self, value: Any) -> object:
        if type(value) in (list, tuple):
            return (type(value).__name__ if self._minds_types else "list", *self._all(*value))
        if type(value) in (set, frozenset):
            return ("set", *sorted(self._all(*value), key=repr))
        if type(value) is dict:
            return ("dict", *self._all(*value.items()))
        if type(value) is np.ndarray:
            return self._array(value)
        if sparse.issparse(value):
            rows = sparse.csr_array(cast(Any, value))
            return (
                sparse.isspmatrix(value),
                rows.shape,
                *self._all(rows.indptr, rows.indices, rows.data),
            )
        if isinstance(value, ModuleType):
            own = {} if is_library(value.__name__) else vars(value)
            return (value.__name__, self.read({k: v for k, v in own.items() if _is_data(k, v)}))
        if hasattr(type(value), "cache_info"):
            return self.read(value.__wrapped__)
        if isinstance(value, (*_HOLD_NO_NUMBERS, *_RANDOM)):
            return type(value).__name__
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return (value.co_code, value.co_names, *self._all(*value.co_consts))
        if isinstance(value, MethodType):
            return self._all(value.__func__, value.__self__)
        return self._object(value)

    def _array(self, array: Any) -> object:
        if array.dtype.hasobject:
            return (array.shape, *self._all(*array.flat))
        is_number = array.dtype.kind in "iuf" and not self._minds_types
        entries = np.ascontiguousarray(array, float if is_number else None)
        return (array.shape, entries.dtype.str, hashlib.sha256(entries.tobytes()).digest())

    def _class(self, kind: type) -> object:
        """The user's own may hold constants, and the methods that read them."""
        members = {
            name: getattr(entry, "fget", None) or getattr(entry, "__func__", entry)
            for base in reversed(kind.__mro__)
            if not is_library(base.__module__)
            for name, entry in vars(base).items()
            if name == "__call__" or not name.startswith(("__", "_abc_"))
        }
        readable = {
            name: getattr(entry, "func", entry) if hasattr(entry, "attrname") else entry
            for name, entry in members.items()
            if not hasattr(entry, "__set__")
        }
        return (kind.__module__, kind.__qualname__, self.read(readable))

    def _function(self, function: FunctionType) -> object:
        held = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty one
                held.append(cell.cell_contents)
        if is_library(function.__globals__.get("__name__")):
            return (function.__module__, function.__qualname__, *self._all(*held))
        names = names_in(function.__code__)
        used = _named(function.__globals__, names)
        for name, module in list(used.items()):
            if isinstance(module, ModuleType) and not is_library(module.__name__):
                used[name] = _named(vars(module), names)
        defaults = (function.__defaults__, function.__kwdefaults__)
        return self._all(function.__code__, defaults, held, used, vars(function))

    def _object(self, value: Any) -> object:
        """Whatever would be pickled."""
        if isinstance(value, np.ufunc):
            return repr(value) if "(vectorized)" not in value.__name__ else _opaque(value)
        if isinstance(value, MappingProxyType):
            return self.read(dict(value))
        try:
            parts = value.__reduce_ex__(4)
        except Exception:
            return _opaque(value)
        if isinstance(parts, str):
            return (getattr(value, "__module__", ""), parts)
        return self._all(*parts[:3], *(part and list(part) for part in parts[3:5]))


def _is_data(name: str, value: object) -> bool:
    """Of a module: what it defines, and not the modules that it imports."""
    return not (name.startswith("__") or isinstance(value, ModuleType))


def _named(space: dict[str, Any], names: frozenset[str]) -> dict[str, Any]:
    return {name: space[name] for name in sorted(names & space.keys())}


def _opaque(value: object) -> object:
    raise TypeError(f"the state of {value!r:.80} cannot be seen")
