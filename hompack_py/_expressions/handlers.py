"""Where the user's code may catch an exception, and which it does catch."""

import dis
import sys
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FrameType, TracebackType
from typing import Any, NamedTuple

_LIBRARIES = {*sys.stdlib_module_names, "hompack_py", "numpy", "pandas", "scipy", "sympy"}
_BEGINS_HANDLER = dis.opmap["PUSH_EXC_INFO"]


def is_library(module: object) -> bool:
    return module != "__main__" and str(module).partition(".")[0] in _LIBRARIES


def is_users(frame: FrameType) -> bool:
    return not is_library(frame.f_globals.get("__name__"))


@lru_cache(1024)
def has_handlers(code: CodeType) -> bool:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return _BEGINS_HANDLER in code.co_code[::2] or any(map(has_handlers, inner))


class Handler(NamedTuple):
    code: CodeType
    offset: int
    is_with: bool  #: or else it is `except` or `finally`


@lru_cache(4096)
def _handlers_of(code: CodeType, offset: int) -> tuple[Handler, ...]:
    """Those that an exception at this instruction would meet, in turn."""
    entries, found = dis.Bytecode(code).exception_entries, []  # type: ignore[attr-defined]
    for _ in entries:
        if (entry := next((e for e in entries if e.start <= offset < e.end), None)) is None:
            break
        offset = entry.target
        if code.co_code[offset] == _BEGINS_HANDLER:
            is_with = dis.opname[code.co_code[offset + 2]] == "WITH_EXCEPT_START"
            found.append(Handler(code, offset, is_with))
    return tuple(found)


def handlers_between(frame: FrameType | None, outermost: FrameType) -> Iterator[Handler]:
    while frame is not None and frame is not outermost:
        if frame.f_code.co_exceptiontable and is_users(frame):
            yield from _handlers_of(frame.f_code, frame.f_lasti)
        frame = frame.f_back


def steps_of(error: BaseException) -> list[TracebackType]:
    """From the innermost."""
    steps, step = [], error.__traceback__
    while step is not None:
        steps.append(step)
        step = step.tb_next
    return steps[::-1]


def is_raised(error: BaseException) -> bool:
    """Whether it comes from a `raise` or an `assert`."""
    origin = steps_of(error)[0]
    return dis.opname[origin.tb_frame.f_code.co_code[origin.tb_lasti]] == "RAISE_VARARGS"


def is_raised_by_user(error: BaseException) -> bool:
    return is_raised(error) and is_users(steps_of(error)[0].tb_frame)


def warning_action() -> str:
    """The most that may now become of a warning from NumPy."""
    for action, text, category, module, line in warnings.filters:
        is_general = not (
            getattr(text, "pattern", text) or getattr(module, "pattern", module) or line
        )
        if issubclass(RuntimeWarning, category) and (is_general or action == "error"):
            return action
    return "default"


def warning_sink() -> object:
    """It changes while `catch_warnings` records them."""
    return getattr(warnings, "_showwarnmsg_impl", None)


class Catches:
    """Notes, in this thread, each exception that reaches a frame of the user's with a handler.

    One that only tracing causes shows itself, since the real function never meets it there.
    """

    def __init__(self) -> None:
        self.seen: dict[tuple[CodeType, int, type], BaseException] = {}  #: by line and class
        self._outer: list[Any] = []

    def start(self) -> None:
        if not self._outer:
            self._outer.append(sys.gettrace())
            sys.settrace(self._on_call)

    def stop(self) -> None:
        if self._outer:
            sys.settrace(self._outer.pop())

    def _on_call(self, frame: FrameType, *_: object) -> Any:
        if not (frame.f_code.co_exceptiontable and is_users(frame)):
            return None
        frame.f_trace_lines = False
        return self._on_event

    def _on_event(self, frame: FrameType, event: str, details: Any) -> Any:
        if event == "exception" and _handlers_of(frame.f_code, frame.f_lasti):
            kind, error, traceback = details
            error.__traceback__ = traceback
            if not (issubclass(kind, StopIteration | GeneratorExit) or is_raised_by_user(error)):
                self.seen[frame.f_code, frame.f_lineno, kind] = error
        return self._on_event
