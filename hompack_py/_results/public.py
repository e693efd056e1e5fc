"""Let pickles, and `repr`, name a class as users import it, so that its file is free to move."""

import inspect
from collections.abc import Callable
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(module: str = "hompack_py") -> Callable[[_Class], _Class]:
    def rename(kind: _Class) -> _Class:
        # Documentation tools would look for a method in the module that it names.
        for member in vars(kind).values():
            if inspect.isfunction(member) and member.__module__ == kind.__module__:
                member.__module__ = module
        kind.__module__ = module
        return kind

    return rename
