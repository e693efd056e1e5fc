"""Let pickles, and `repr`, name a class as users import it, so that its file is free to move."""

from collections.abc import Callable
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(module: str = "hompack_py") -> Callable[[_Class], _Class]:
    def rename(kind: _Class) -> _Class:
        kind.__module__ = module
        return kind

    return rename
