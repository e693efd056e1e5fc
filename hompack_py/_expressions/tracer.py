"""Run a function on symbols, down every side of each `if`, and join the results on one tape.

Where Python would raise, as `math.log` does at 0, the function has no value. That is recorded as a
guard on the outputs, or as a side of its own if the function may catch the error.
"""

import linecache
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from types import CodeType, FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from hompack_py._core import layout as op
from hompack_py._expressions import functions, ufuncs  # noqa: F401  (they fill the tables)
from hompack_py._expressions.arrays import Symbols, plain, symbols
from hompack_py._expressions.handlers import (
    Catches,
    Handler,
    handlers_between,
    has_handlers,
    is_raised,
    is_raised_by_user,
    is_users,
    steps_of,
    warning_action,
    warning_sink,
)
from hompack_py._expressions.recorder import TooLongError
from hompack_py._expressions.stand_ins import StandIns
from hompack_py._expressions.symbol import NUMBERS, Symbol, Tracing

MOST_PATHS, MOST_OPERATIONS = 256, 5_000_000
_ADVICE = "A function that cannot be traced can still be solved as it is."

Path = list[tuple[int, bool]]  #: conditions, and how each goes


class UntraceableError(TypeError):
    pass


class _Guard(NamedTuple):
    when: Callable[[], int]
    result: int | None  #: a value that is then not finite, which may make the guard needless
    is_unknown: bool  #: or else the function then has no value


class Tracer(Tracing):
    """Records `fun(*arguments)`. Those whose shapes are given are inputs, and not constants."""

    def __init__(
        self,
        fun: Callable[..., Any],
        arguments: Sequence[object],
        shapes: Sequence[tuple[int, ...] | None],
        is_formal: bool = False,
    ) -> None:
        sizes = [math.prod(shape) for shape in shapes if shape is not None]
        super().__init__(sum(sizes), MOST_OPERATIONS, finite=sizes[0])
        self._fun, self._arguments, self._shapes = fun, arguments, shapes
        self.is_formal = is_formal
        self.shape: tuple[int, ...] | None = None  #: of the value
        self.paths: list[Path] = []
        self.catches = Catches()
        self._refusal: UntraceableError | None = None
        self._raising: set[int] = set()  # conditions that are ours, and not the user's
        self._simulated: list[Exception] = []
        self._is_swallowed: dict[tuple[Any, ...], bool] = {}

    def outputs(self) -> list[int]:
        self._modes: Any = np.geterr()
        self._action, self._sink = warning_action(), warning_sink()
        with np.errstate(all="call", call=self._on_numpy_error):
            outputs = self._follow([])
            if any(node[0] == op.OP_ATAN2 for node in self._nodes):  # which minds the sign of 0
                self._neutral, self.paths = (self.minus_zero,), []
                outputs = self._follow([])
        if outputs is None:
            raise untraceable(self._fun, "it has no value on any side of its conditions")
        self.catches.seen = {
            place: error
            for place, error in self.catches.seen.items()
            if not self._is_simulated(error)
        }
        return outputs

    def _follow(self, choices: list[bool]) -> list[int] | None:
        """The outputs where the first conditions go these ways, or None if there are none."""
        outputs = self._run(choices)
        self.paths.append(path := list(self._taken.items()))
        for depth in reversed(range(len(choices), len(path))):
            others = self._follow([*choices, *[True] * (depth - len(choices)), False])
            if outputs is not None or others is not None:
                undefined = [self.constant(np.nan)] * len(outputs or others or ())
                pairs = zip(outputs or undefined, others or undefined, strict=True)
                outputs = [self.choice(path[depth][0], a, b) for a, b in pairs]
        return outputs

    def _run(self, choices: list[bool]) -> list[int] | None:
        self._choices, self._taken, self._guards = choices, dict[int, bool](), list[_Guard]()
        self._probe: tuple[tuple[Any, ...], Exception] | None = None
        raw, error = self._call()
        if self._probe is not None:
            self._is_swallowed[self._probe[0]], self._refusal = error is not self._probe[1], None
            return self._run(choices)
        if self._refusal is not None:  # which the function may have caught
            raise self._refusal from error
        if error is not None and not self._is_the_functions_own(error):
            reason = f"{type(error).__name__}: {error}"
            if isinstance(error, TooLongError):
                reason = f"it has more than {MOST_OPERATIONS:,} operations"
            places = [(step.tb_frame, step.tb_lineno) for step in steps_of(error)]
            raise _at(places, self._fun, reason) from error
        return None if raw is None else self._guarded(self._names_in(raw))

    def _call(self) -> tuple[Any, Exception | None]:
        stand_ins = StandIns(self._notice)
        self._outermost = sys._getframe()
        try:
            raw = stand_ins(self._fun)(*self._symbolic_arguments(stand_ins))
            return None if raw is None else plain(raw), None
        except Exception as error:
            return None, error
        finally:
            self.catches.stop()
            stand_ins.restore()

    def _notice(self, code: CodeType) -> None:
        if has_handlers(code):
            self.has_handlers = True
            self.catches.start()

    def _symbolic_arguments(self, stand_ins: StandIns) -> Iterator[object]:
        names = iter(map(self.input, range(self.inputs)))
        self.zero_dimensional = []
        for argument, shape in zip(self._arguments, self._shapes, strict=True):
            if shape is None:
                yield stand_ins(argument)
            elif shape:
                entries = (Symbol(self, name) for name in names)
                yield np.fromiter(entries, object, math.prod(shape)).reshape(shape).view(Symbols)
            elif isinstance(argument, np.ndarray):
                self.zero_dimensional.append(Symbol(self, next(names)))
                yield self.zero_dimensional[-1]
            elif isinstance(argument, np.generic):
                yield Symbol(self, next(names))
            else:
                yield Symbol(self, next(names), float, self.one)

    def _names_in(self, value: Any) -> list[int]:
        if self.shape is None:
            self.shape = value.shape
        if value.size != math.prod(self.shape or ()):
            raise untraceable(self._fun, "the length of its value depends on x")
        for entry in value.flat:
            if not (type(entry) is Symbol or entry is None or isinstance(entry, NUMBERS)):
                raise untraceable(self._fun, f"its value is not made of numbers: {entry!r:.80}")
            if getattr(entry, "kind", None) in (bool, np.bool_):
                raise untraceable(self._fun, "it returns a truth. For a == b, write a - b")
        return [self.name_of(np.nan if u is None else u) for u in value.flat]

    def _guarded(self, outputs: list[int]) -> list[int]:
        if not self._guards:
            return outputs
        needless = self.needed(outputs, finite=True)
        guards = [guard for guard in self._guards if guard.result not in needless]
        if self.may_be_complex:  # which does no harm if it is not used, but may have a real part
            used = self.needed([*outputs, *(self._taken.keys() - self._raising)])
            guards = [
                guard
                for guard in (self._guards if self.is_taken_as_real else guards)
                if not guard.is_unknown or guard.result is None or guard.result in used
            ]
        for is_unknown in (False, True):
            when = self.any_of(*(g.when() for g in guards if g.is_unknown == is_unknown))
            value = self.node(op.OP_UNKNOWN, self.zero) if is_unknown else self.constant(np.nan)
            outputs = [self.choice(when, value, output) for output in outputs]
        return outputs

    def _is_simulated(self, error: BaseException) -> bool:
        return any(error is each for each in self._simulated)

    def _is_the_functions_own(self, error: BaseException) -> bool:
        """Whether the function would raise this on numbers too, and so has no value there."""
        if self._is_simulated(error):
            return True
        if isinstance(error, UnboundLocalError | ZeroDivisionError):
            return is_users(steps_of(error)[0].tb_frame) or is_raised(error)
        is_numerical = isinstance(error, ArithmeticError | ValueError | AssertionError)
        return is_numerical and is_raised_by_user(error)

    def decide(self, condition: int) -> bool:
        if condition in (self.zero, self.one):
            return condition == self.one
        if condition not in self._taken:
            if max(len(self.paths) + 1, depth := len(self._taken)) >= MOST_PATHS:
                self.refuse(
                    f"there are more than {MOST_PATHS} ways through its conditions on x. Use "
                    "np.where, and give any loop a length that does not depend on x"
                )
            self._taken[condition] = self._choices[depth] if depth < len(self._choices) else True
        return self._taken[condition]

    def refuse(self, reason: str) -> NoReturn:
        self._refusal = self._refusal or _at(_frames_from(sys._getframe()), self._fun, reason)
        raise self._refusal

    def may_raise(self, error: type[Exception], when: Callable[[], int], result: int) -> None:
        if self.is_formal:
            return
        if not self._may_be_caught(error):
            self._guards.append(_Guard(when, result, False))
            return
        self._raising.add(condition := when())
        if self.decide(condition):
            self._simulated.append(error("math domain error"))
            raise self._simulated[-1]

    def is_unknown(self, when: Callable[[], int], result: int | None = None) -> None:
        if not self.is_formal:
            self._guards.append(_Guard(when, result, True))

    def are_errors_hidden(self) -> bool:
        modes = {self._modes[k] if mode == "call" else mode for k, mode in np.geterr().items()}
        action = warning_action() if "warn" in modes else "ignore"
        is_recorded = action != "ignore" and warning_sink() is not self._sink
        is_caught = action == "error" and self._swallows(RuntimeWarning)
        # Under `python -W error`, every `except Exception` would catch one.
        if is_caught and self._action == "error" and self._swallows(Exception):
            return True
        if is_caught or is_recorded or ("raise" in modes and self._swallows(FloatingPointError)):
            self.refuse("NumPy's errors cannot be caught in a recording; test with np.isfinite")
        return False

    def _on_numpy_error(self, *_: object) -> None:
        """Of constants alone."""
        if self.has_handlers and self.are_errors_hidden():
            self.is_unknown(lambda: self.one)

    def _may_be_caught(self, error: type[Exception]) -> bool:
        """An `except` may look at more than the error, so a trial is trusted only of a `with`."""
        return self.has_handlers and (
            not all(handler.is_with for handler in self._handlers()) or self._swallows(error)
        )

    def _handlers(self) -> list[Handler]:
        return list(handlers_between(sys._getframe(), self._outermost))

    def _swallows(self, error: type[Exception]) -> bool:
        """A trial shows it. The run is then made again."""
        if not (handlers := self._handlers()):
            return False
        if (site := (error, *handlers)) not in self._is_swallowed:
            self._simulated.append(error())
            self._probe = self._probe or (site, self._simulated[-1])
            raise self._simulated[-1]
        return self._is_swallowed[site]

    def array(self, value: object) -> Any:
        return symbols(value)


def _frames_from(frame: FrameType | None) -> list[tuple[FrameType, int]]:
    """With their lines, from the innermost."""
    frames = []
    while frame is not None:
        frames.append((frame, frame.f_lineno))
        frame = frame.f_back
    return frames


def _at(frames: list[tuple[FrameType, int]], fun: object, reason: str) -> UntraceableError:
    for frame, line in frames:
        if is_users(frame):
            return quoting(frame.f_code.co_filename, line, reason)
    return untraceable(fun, reason)


def untraceable(fun: object, reason: str) -> UntraceableError:
    if (code := getattr(fun, "__code__", None)) is not None:
        return quoting(code.co_filename, code.co_firstlineno, reason)
    return UntraceableError(f"cannot trace {fun!r:.80}: {reason}. {_ADVICE}")


def quoting(file: str, line: int, reason: str) -> UntraceableError:
    text = linecache.getline(file, line).strip()
    return UntraceableError(f"cannot trace {file}, line {line}:\n    {text}\n{reason}. {_ADVICE}")
