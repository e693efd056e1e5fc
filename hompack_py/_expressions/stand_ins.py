"""Make a copy of a function that can run on symbols.

The copy's globals and closure hold stand-ins for NumPy, `math`, its constants and its helpers. So
`np.zeros(n)` can take a symbol and `math.exp` can be given one, though no module is changed. Only
objects that are made here are written to.
"""

import builtins
import copy
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from types import (
    CellType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, cast

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import sparse

from hompack_py._expressions.arrays import Symbols, symbol_in
from hompack_py._expressions.handlers import is_library
from hompack_py._expressions.proxies import Numerical, Sparse
from hompack_py._expressions.replacements import OWN_BUILTINS, REPLACED
from hompack_py._expressions.symbol import Symbol
from hompack_py._expressions.undo import CONTAINERS, Undo, names_in

_LARGEST_COPY = 10**6  # entries of a constant that is copied, in case it is used as a workspace
_BUILTINS = vars(builtins) | OWN_BUILTINS


class StandIns:
    """Those of one run of a function. `notice` is shown the user's code as it is met."""

    def __init__(self, notice: Callable[[CodeType], None]) -> None:
        self._notice = notice
        self._made: dict[int, tuple[object, Any]] = {}
        self._globals: dict[int, dict[str, Any]] = {}
        self._subclasses: dict[type, type] = {}
        self._undo = Undo(notice)

    def __call__(self, value: Any) -> Any:
        if value is None or isinstance(value, float | int | str | Enum):
            return value
        if id(value) not in self._made:
            self._keep(value, value)  # until it is made, in case it holds itself
            self._keep(value, self._make(value))
        return self._made[id(value)][1]

    def _keep(self, value: Any, twin: Any) -> Any:
        self._made[id(value)] = (value, twin)
        return twin

    def _make(self, value: Any) -> Any:
        if id(value) in REPLACED:
            return REPLACED[id(value)]
        if isinstance(value, ModuleType):
            return _Module(value, self)
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, CONTAINERS):
            return self._container(value)
        if isinstance(value, tuple) and (type(value) is tuple or hasattr(value, "_make")):
            return getattr(value, "_make", tuple)(map(self, value))
        if isinstance(value, partial):
            return partial(self(value.func), *self(value.args), **self(value.keywords))
        if isinstance(value, np.vectorize):
            return Numerical(np.vectorize(self(value.pyfunc), [object], excluded=value.excluded))
        if sparse.issparse(value):
            return Sparse(value)
        if isinstance(value, type):
            self._undo.remember(value)
            return value
        if isinstance(owner := getattr(value, "__self__", None), (*CONTAINERS, np.ndarray)):
            return getattr(self(owner), value.__name__)
        if isinstance(value, MethodType) and not is_library(value.__module__):
            return MethodType(self(value.__func__), self(value.__self__))
        module = getattr(value, "__module__", type(value).__module__)
        if isinstance(value, FunctionType) and not is_library(module):
            return self._function(value)
        if hasattr(type(value), "cache_info"):
            return self(value.__wrapped__)
        if isinstance(value, np.ufunc) or str(module).startswith(("numpy", "scipy")):
            is_called = callable(value) or value is np.r_ or value is np.c_
            return Numerical(value) if is_called else value
        if str(module).startswith("pandas") and hasattr(value, "iloc"):
            return value.copy()
        is_users = type(value) is SimpleNamespace or not is_library(type(value).__module__)
        return self._instance(value) if is_users else value

    def _array(self, array: Any) -> Any:
        """Views of one array stay so."""
        base = array.base
        is_view = type(base) is np.ndarray and base.dtype == array.dtype and base.flags.forc
        if type(array) is not np.ndarray or array.size > _LARGEST_COPY:
            view = array.view()
            view.flags.writeable = False
            return view
        if array.dtype == object:
            return np.frompyfunc(self, 1, 1)(array, np.empty_like(array))
        if not (is_view and base.size <= _LARGEST_COPY and array.size):
            is_real = array.dtype.char in "dD"
            return array.astype(object).view(Symbols) if is_real else array.copy("K")
        memory = self(base).view(np.ndarray).ravel("K")
        first = (array.ctypes.data - base.ctypes.data) // array.itemsize
        strides = [stride // array.itemsize * memory.itemsize for stride in array.strides]
        return as_strided(memory[first:], array.shape, strides).view(type(self(base)))

    def _container(self, value: Any) -> Any:
        if is_library(type(value).__module__):
            twin = self._keep(value, copy.copy(value))
        elif (twin := self._instance(value)) is value:
            return value
        kind: Any = next(kind for kind in type(value).__mro__ if is_library(kind.__module__))
        kind.clear(twin)
        if isinstance(value, dict):
            for key, entry in kind.items(value):
                kind.__setitem__(twin, self._key(key), self(entry))
        elif isinstance(value, set):
            kind.update(twin, map(self._key, value))
        else:
            kind.extend(twin, map(self, value))
        return twin

    def _key(self, key: Any) -> Any:
        """One that is hashed by its value is found by a copy too."""
        if type(key) is tuple:
            return tuple(map(self._key, key))
        return self(key) if cast(Any, type(key)).__hash__ is object.__hash__ else key

    def _function(self, function: FunctionType) -> FunctionType:
        self._notice(function.__code__)
        own, given = function.__globals__, function.__closure__ or ()
        if id(own) not in self._globals:
            names = _BUILTINS | {"__import__": lambda *args: self(builtins.__import__(*args))}
            self._globals[id(own)] = {"__builtins__": names} | {
                name: own.get(name) for name in ("__name__", "__package__")
            }
        names = self._globals[id(own)]
        # Functions that share a variable must share its cell.
        cells = tuple(self._made.setdefault(id(old), (old, CellType()))[1] for old in given)
        twin: FunctionType = self._keep(
            function, FunctionType(function.__code__, names, function.__name__, None, cells)
        )
        twin.__defaults__, twin.__kwdefaults__ = (
            self(function.__defaults__),
            self(function.__kwdefaults__),
        )
        vars(twin).update(self(vars(function)))
        for name in names_in(function.__code__):
            if name in own and name not in names:
                names[name] = self(own[name])
        for old, new in zip(given, cells, strict=True):
            with suppress(ValueError):  # an empty cell
                new.cell_contents = self(old.cell_contents)
        return twin

    def _instance(self, value: Any) -> Any:
        """A new object like one of the user's, made without running any code of its class."""
        kind = type(value)
        base: Any = next(each for each in kind.__mro__ if not each.__flags__ & _HEAP_TYPE)
        if base not in (object, SimpleNamespace, *CONTAINERS) and not isinstance(value, dict):
            return value
        try:
            twin = self._keep(value, base.__new__(self._subclass(kind)))
        except TypeError:  # compiled code has a part in it
            return value
        with suppress(AttributeError):
            own = object.__getattribute__(value, "__dict__")
            object.__getattribute__(twin, "__dict__").update({k: self(v) for k, v in own.items()})
        for owner in kind.__mro__:
            for slot in vars(owner).values() if "__slots__" in vars(owner) else ():
                if isinstance(slot, MemberDescriptorType):
                    with suppress(AttributeError):
                        slot.__set__(twin, self(slot.__get__(value)))
        return twin

    def _subclass(self, kind: type) -> type:
        """With stand-ins for the methods and the attributes of the class."""
        if kind not in self._subclasses:
            members = {"__slots__": (), "__class__": _class_of(kind)}
            subclass = type.__new__(type(kind), kind.__name__, (_Inert, kind), members)
            self._subclasses[self(kind)] = subclass
            for base in reversed(kind.__mro__):
                for name, entry in {} if is_library(base.__module__) else vars(base).items():
                    is_method = isinstance(entry, FunctionType) and name not in vars(_Inert)
                    if is_method or not name.startswith("__"):
                        type.__setattr__(subclass, name, self._member(entry, name))
        return self._subclasses[kind]

    def _member(self, entry: Any, name: str) -> Any:
        if isinstance(entry, property):
            return property(self(entry.fget), self(entry.fset))
        if isinstance(entry, staticmethod | classmethod):
            return type(entry)(self(entry.__func__))
        if isinstance(entry, cached_property):
            (twin := cached_property(self(entry.func))).attrname = name
            return twin
        return self(entry)

    def restore(self) -> None:
        self._undo.restore(_is_traced)


def _is_traced(value: object, depth: int = 3) -> bool:
    if type(value) in (Symbol, Symbols) or symbol_in(value) is not None:
        return True
    held = vars(value) if hasattr(value, "__dict__") and not callable(value) else value
    entries = held.values() if isinstance(held, dict) else held
    return (
        depth > 0
        and isinstance(held, (*CONTAINERS, tuple))
        and any(_is_traced(entry, depth - 1) for entry in cast(Any, entries))
    )


def _class_of(kind: type) -> property:
    """A dataclass's comparisons demand the very class. To all else a copy has its own."""
    return property(
        lambda twin: kind if sys._getframe(1).f_code.co_name in _COMPARISONS else type(twin)
    )


_COMPARISONS = ("__eq__", "__lt__", "__le__", "__gt__", "__ge__")
_HEAP_TYPE = 1 << 9  # the flag of a class that is not built in


class _Inert:
    """As the first base of a subclass, it keeps the user's hooks from running."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        pass

    def __del__(self) -> None:
        pass


class _Module:
    def __init__(self, module: ModuleType, stand_ins: StandIns) -> None:
        self.__module, self.__stand_ins = module, stand_ins

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, found := self.__stand_ins(getattr(self.__module, name)))
        return found
