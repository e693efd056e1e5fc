"""How linear algebra, which is handed no problem, keeps to the deadline of the solve in hand."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from hompack_py._core.native import Meter

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

#: The budget of the solve in hand, if that has a deadline.
IN_FORCE: ContextVar[Meter | None] = ContextVar("budget", default=None)


def check_time() -> None:
    """For each turn of an iteration."""
    if (budget := IN_FORCE.get()) is not None:
        budget.check_time()


def timed(factorisation: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """A factorisation cannot be interrupted, so one that would overrun is not begun."""

    @wraps(factorisation)
    def if_there_is_time(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        if (budget := IN_FORCE.get()) is None:
            return factorisation(*args, **kwargs)
        budget.check_time(budget.factorisation_time)
        began = time.monotonic()
        answer = factorisation(*args, **kwargs)
        budget.factorisation_time = time.monotonic() - began
        return answer

    return if_there_is_time
