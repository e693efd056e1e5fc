"""A copy of a class would be another type, so the user's own are run, and their writes undone."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from hompack_py._expressions.handlers import is_library

CONTAINERS = (list, dict, set, deque)
_ABSENT = object()


@lru_cache(256)
def names_in(code: CodeType) -> frozenset[str]:
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return frozenset(code.co_names).union(*inner)


class Undo:
    """Remembers all that a class's methods can reach. `notice` is shown their code."""

    def __init__(self, notice: Callable[[CodeType], None]) -> None:
        self._notice, self._seen = notice, dict[int, object]()
        self._classes: list[tuple[type, dict[str, Any]]] = []
        self._globals: list[tuple[dict[str, Any], str, object]] = []
        self._containers: list[tuple[Any, list[Any]]] = []

    def remember(self, first: object) -> None:
        waiting = [first]
        while waiting:
            value = waiting.pop()
            if not isinstance(value, float | int | str) and id(value) not in self._seen:
                self._seen[id(value)] = value
                waiting += self._keep(value)

    def _keep(self, value: Any) -> Iterable[Any]:
        """And give what it holds."""
        if isinstance(value, CONTAINERS) and is_library(type(value).__module__):
            self._containers.append((value, contents := _contents(value)))
            return contents
        if isinstance(value, type) and not is_library(value.__module__):
            self._classes.append((value, own := dict(vars(value))))
            members = (own[name] for name in own if callable(own[name]) or name[:2] != "__")
            return [*value.__bases__, *members]
        if isinstance(value, staticmethod | classmethod | property):
            return [getattr(value, "__func__", None), getattr(value, "fget", None)]
        if isinstance(value, FunctionType) and not is_library(value.__globals__.get("__name__")):
            return self._keep_function(value)
        if not isinstance(value, type) and not is_library(type(value).__module__):
            with suppress(AttributeError):
                return [object.__getattribute__(value, "__dict__")]
        return ()

    def _keep_function(self, function: FunctionType) -> list[Any]:
        self._notice(function.__code__)
        space, held = function.__globals__, []
        for name in names_in(function.__code__):
            self._globals.append((space, name, found := space.get(name, _ABSENT)))
            held.append(found)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty one
                held.append(cell.cell_contents)
        return held

    def restore(self, is_traced: Callable[[object], bool]) -> None:
        """Only what now holds a symbol, since other threads may have written the rest."""
        for kind, before in self._classes:
            for name, entry in list(vars(kind).items()):
                if entry is not before.get(name, _ABSENT) and is_traced(entry):
                    type.__delattr__(kind, name)
                    if name in before:
                        type.__setattr__(kind, name, before[name])
        for space, name, entry in self._globals:
            if space.get(name, _ABSENT) is not entry and is_traced(space.get(name)):
                del space[name]
                space.update({} if entry is _ABSENT else {name: entry})
        for container, contents in self._containers:
            known = set(map(id, contents))
            if any(id(entry) not in known and is_traced(entry) for entry in _contents(container)):
                container.clear()
                if isinstance(container, dict):
                    container.update(zip(contents[::2], contents[1::2], strict=True))
                else:
                    (container.update if isinstance(container, set) else container.extend)(contents)


def _contents(container: Any) -> list[Any]:
    if isinstance(container, dict):
        return [part for pair in list(container.items()) for part in pair]
    return list(container)
