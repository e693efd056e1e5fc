"""A factorisation cannot be interrupted, so one that would overrun the time limit is not begun."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


@dataclass
class Clock:
    check_time: Callable[[float], None]  #: raises if there are not this many seconds left
    last: float = 0.0  #: how long the last factorisation took


#: That of the solve in hand, if it has a time limit.
CLOCK: ContextVar[Clock | None] = ContextVar("clock", default=None)


def timed(factorisation: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    @wraps(factorisation)
    def if_there_is_time(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        if (clock := CLOCK.get()) is None:
            return factorisation(*args, **kwargs)
        clock.check_time(clock.last)
        began = time.monotonic()
        answer = factorisation(*args, **kwargs)
        clock.last = time.monotonic() - began
        return answer

    return if_there_is_time
