"""Run a function on symbols, down every side of each `if`, and join the results on one tape."""

import dis
import linecache
import sys
from collections.abc import Callable, Iterator, Sequence
from types import FrameType
from typing import Any, NoReturn

import numpy as np

from hompack_py._expressions.recorder import Recorder, TooLongError
from hompack_py._expressions.stand_ins import StandIns, is_library
from hompack_py._expressions.symbols import Symbol, plain, symbols, wrapped
from hompack_py._expressions.tape import Tape

MOST_PATHS, MOST_OPERATIONS = 256, 5_000_000
_ADVICE = "A function that cannot be traced can still be solved as it is."


class UntraceableError(TypeError):
    pass


class Tracer:
    """Records `fun(*arguments)`. Those whose shapes are given are inputs, and not constants."""

    def __init__(
        self,
        fun: Callable[..., Any],
        arguments: Sequence[object],
        shapes: Sequence[tuple[int, ...] | None],
    ) -> None:
        self._fun, self._arguments, self._shapes = fun, arguments, shapes
        inputs = sum(int(np.prod(shape)) for shape in shapes if shape is not None)
        self.recorder = Recorder(inputs, MOST_OPERATIONS)
        self.shape: tuple[int, ...] | None = None  #: of the value
        self._paths = 0
        self._refusal: UntraceableError | None = None

    def tape(self) -> Tape:
        with np.errstate(all="ignore"):
            outputs = self._follow([])
        if outputs is None:
            raise untraceable(self._fun, "it has no value on any side of its conditions")
        return self.recorder.tape(outputs)

    def _follow(self, choices: list[bool]) -> list[int] | None:
        """The outputs where the first conditions go these ways, or None if there are none."""
        outputs = self._run(choices)
        conditions, recorder = self._conditions, self.recorder
        for depth in reversed(range(len(choices), len(conditions))):
            others = self._follow([*choices, *[True] * (depth - len(choices)), False])
            if outputs is not None or others is not None:
                undefined = [recorder.constant(np.nan)] * len(outputs or others or ())
                pairs = zip(outputs or undefined, others or undefined, strict=True)
                outputs = [
                    a if a == b else recorder.select(conditions[depth], a, b) for a, b in pairs
                ]
        return outputs

    def _run(self, choices: list[bool]) -> list[int] | None:
        self._choices, self._conditions, self._known = choices, list[int](), dict[int, bool]()
        self._paths += 1
        stand_ins = StandIns()
        try:
            raw = stand_ins(self._fun)(*self._symbolic_arguments(stand_ins))
            value = None if raw is None else plain(raw)
        except Exception as error:
            if self._refusal is None and _is_the_functions_own(error):
                return None
            reason = f"{type(error).__name__}: {error}"
            if isinstance(error, TooLongError):
                reason = f"it has more than {MOST_OPERATIONS:,} operations"
            raise self._refusal or _at(_frames_of(error), self._fun, reason) from error
        if self._refusal is not None:  # which the function has caught
            raise self._refusal
        if value is None:
            return None
        if self.shape is None:
            self.shape = value.shape
        if value.size != np.prod(self.shape):
            raise untraceable(self._fun, "the length of its value depends on x")
        anchor = Symbol(self, 0)
        try:
            return [anchor.name_of(np.nan if u is None else u) for u in value.flat]
        except AttributeError:
            raise untraceable(self._fun, f"its value is not made of numbers: {raw!r:.80}") from None

    def _symbolic_arguments(self, stand_ins: StandIns) -> Iterator[object]:
        names = (Symbol(self, self.recorder.input(k)) for k in range(self.recorder.inputs))
        for argument, shape in zip(self._arguments, self._shapes, strict=True):
            if shape is None:
                yield stand_ins(argument)
            else:
                entries = np.fromiter(names, object, int(np.prod(shape)))
                yield wrapped(symbols(entries.reshape(shape)))

    def decide(self, condition: Symbol) -> bool:
        name = condition.name if condition.is_truth else (condition != 0).name
        if name not in self._known:
            if max(self._paths, len(self._conditions)) >= MOST_PATHS:
                self.refuse(
                    f"there are more than {MOST_PATHS} ways through its conditions on x. Use "
                    "np.where, and give any loop a length that does not depend on x"
                )
            depth = len(self._conditions)
            self._known[name] = self._choices[depth] if depth < len(self._choices) else True
            self._conditions.append(name)
        return self._known[name]

    def refuse(self, reason: str) -> NoReturn:
        self._refusal = self._refusal or _at(_frames_from(sys._getframe()), self._fun, reason)
        raise self._refusal


def _is_the_functions_own(error: Exception) -> bool:
    """Whether the function would raise this on numbers too, and so has no value there."""
    if isinstance(error, UnboundLocalError | ZeroDivisionError):
        return True
    frame, _ = _frames_of(error)[0]
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    is_raised = (
        last is not None and dis.opname[frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    )
    is_users = not is_library(frame.f_globals.get("__name__"))
    return (
        is_raised and is_users and isinstance(error, ArithmeticError | ValueError | AssertionError)
    )


def _frames_from(frame: FrameType | None) -> list[tuple[FrameType, int]]:
    """With their lines, from the innermost."""
    frames = []
    while frame is not None:
        frames.append((frame, frame.f_lineno))
        frame = frame.f_back
    return frames


def _frames_of(error: Exception) -> list[tuple[FrameType, int]]:
    frames, step = [], error.__traceback__
    while step is not None:
        frames.append((step.tb_frame, step.tb_lineno))
        step = step.tb_next
    return frames[::-1]


def _at(frames: list[tuple[FrameType, int]], fun: object, reason: str) -> UntraceableError:
    for frame, line in frames:
        if not is_library(frame.f_globals.get("__name__")):
            return _quoting(frame.f_code.co_filename, line, reason)
    return untraceable(fun, reason)


def untraceable(fun: object, reason: str) -> UntraceableError:
    if (code := getattr(fun, "__code__", None)) is not None:
        return _quoting(code.co_filename, code.co_firstlineno, reason)
    return UntraceableError(f"cannot trace {fun!r:.80}: {reason}. {_ADVICE}")


def _quoting(file: str, line: int, reason: str) -> UntraceableError:
    text = linecache.getline(file, line).strip()
    return UntraceableError(f"cannot trace {file}, line {line}:\n    {text}\n{reason}. {_ADVICE}")
