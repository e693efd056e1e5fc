"""Expressions as the .nl format has them (Gay, Writing .nl Files, 2005), and their way to a tape.

A tree is in prefix order. A node is three numbers: its operator, its count of operands or its
index, and its coefficient.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

from hompack_py._core import layout as op
from hompack_py._expressions.recorder import Recorder
from hompack_py._expressions.tape import Tape

CONSTANT, VARIABLE, DEFINED = 100, 101, 102
PLUS, MINUS, TIMES, DIVIDE, POWER, MIN, MAX, NEGATE = 0, 1, 2, 3, 5, 11, 12, 16
AND, LESS, LESS_EQUAL, EQUAL, UNEQUAL, IF, SUM = 21, 22, 23, 24, 30, 35, 54
FUNCTIONS = {
    "floor": 13, "ceil": 14, "abs": 15, "tanh": 37, "tan": 38, "sqrt": 39, "sinh": 40, "sin": 41,
    "log10": 42, "log": 43, "exp": 44, "cosh": 45, "cos": 46, "atanh": 47, "atan": 49, "asinh": 50,
    "asin": 51, "acosh": 52, "acos": 53,
}  # fmt: skip


def _plain(code: int) -> Callable[..., int]:
    return lambda r, *operands: r.node(code, *operands)


def _folded(pair: Callable[..., int]) -> Callable[..., int]:
    return lambda r, *operands: reduce(partial(pair, r), operands)


def _ordered(r: Recorder, a: int, b: int, below: int, same: int, above: int) -> int:
    """One of three truths, or NaN if what is compared is undefined."""
    rest = r.select(r.node(op.OP_EQUAL, a, b), r.constant(float(same)), r.constant(math.nan))
    rest = r.select(r.node(op.OP_LESS, b, a), r.constant(float(above)), rest)
    return r.select(r.node(op.OP_LESS, a, b), r.constant(float(below)), rest)


def _towards_zero(r: Recorder, a: int, half: float = 0.0) -> int:
    whole = r.node(op.OP_FLOOR, r.plus(r.node(op.OP_ABS, a), r.constant(half)))
    return r.select(r.node(op.OP_LESS, a, r.zero), r.node(op.OP_NEGATE, whole), whole)


def _to_digits(r: Recorder, a: int, digits: int, half: float) -> int:
    shift = r.power(r.constant(10.0), _towards_zero(r, digits))
    return r.divide(_towards_zero(r, r.times(a, shift), half), shift)


def _to_significant_digits(r: Recorder, a: int, count: int) -> int:
    first = r.node(op.OP_FLOOR, r.node(op.OP_LOG10, r.node(op.OP_ABS, a)))
    digits = r.minus(r.minus(_towards_zero(r, count), r.one), first)
    return r.select(a, _to_digits(r, a, digits, 0.5), a)


def _truth(r: Recorder, a: int) -> int:
    return r.select(a, r.one, r.zero)


#: For each operator, its count of operands, or None for any number, and how it is recorded.
OPERATORS: dict[int, tuple[int | None, Callable[..., int]]] = {
    **{code: (1, _plain(getattr(op, f"OP_{name.upper()}", 0))) for name, code in FUNCTIONS.items()},
    FUNCTIONS["ceil"]: (
        1,
        lambda r, a: r.node(op.OP_NEGATE, r.node(op.OP_FLOOR, r.node(op.OP_NEGATE, a))),
    ),
    PLUS: (2, Recorder.plus),
    MINUS: (2, Recorder.minus),
    TIMES: (2, Recorder.times),
    DIVIDE: (2, Recorder.divide),
    4: (2, lambda r, a, b: r.minus(a, r.times(b, _towards_zero(r, r.divide(a, b))))),
    POWER: (2, Recorder.power),
    6: (2, lambda r, a, b: r.node(op.OP_MAX, r.zero, r.minus(a, b))),
    MIN: (None, _folded(_plain(op.OP_MIN))),
    MAX: (None, _folded(_plain(op.OP_MAX))),
    NEGATE: (1, _plain(op.OP_NEGATE)),
    20: (2, lambda r, a, b: r.select(a, r.one, _truth(r, b))),
    AND: (2, lambda r, a, b: r.select(a, _truth(r, b), r.zero)),
    LESS: (2, partial(_ordered, below=1, same=0, above=0)),
    LESS_EQUAL: (2, partial(_ordered, below=1, same=1, above=0)),
    EQUAL: (2, partial(_ordered, below=0, same=1, above=0)),
    28: (2, partial(_ordered, below=0, same=1, above=1)),
    29: (2, partial(_ordered, below=0, same=0, above=1)),
    UNEQUAL: (2, partial(_ordered, below=1, same=0, above=1)),
    34: (1, lambda r, a: r.select(a, r.zero, r.one)),
    IF: (3, Recorder.select),
    48: (2, _plain(op.OP_ATAN2)),
    SUM: (None, _folded(Recorder.plus)),
    55: (2, lambda r, a, b: _towards_zero(r, r.divide(a, b))),
    56: (2, _to_significant_digits),
    57: (2, partial(_to_digits, half=0.5)),
    58: (2, partial(_to_digits, half=0.0)),
}
_ARITHMETIC: dict[int, Callable[..., float]] = {
    PLUS: operator.add,
    MINUS: operator.sub,
    TIMES: operator.mul,
    DIVIDE: operator.truediv,
    NEGATE: operator.neg,
    SUM: lambda *terms: sum(terms),
}


class Forest:
    """Collects trees, and adds each to a row or to a defined variable."""

    def __init__(self) -> None:
        self._defined: list[Sequence[float]] = []
        self._rows: list[tuple[int, Sequence[float]]] = []

    def add_to_row(self, row: int, nodes: Sequence[float]) -> None:
        self._rows.append((row, nodes))

    def define(self, nodes: Sequence[float]) -> int:
        """Record a defined variable, and return the index by which later leaves may name it."""
        self._defined.append(nodes)
        return len(self._defined) - 1

    def tape(self, m: int, n: int, fixed: Mapping[int, float] | None = None) -> Tape:
        """A product is left out if a factor is 0, by constants and the `fixed` variables alone."""
        recording = _Recording(n, fixed or {})
        rows = [recording.recorder.zero] * m
        for nodes in self._defined:
            recording.defined.append(recording.total(nodes, recording.recorder.zero))
        for row, nodes in self._rows:
            rows[row] = recording.total(nodes, rows[row])
        return recording.recorder.tape(rows)


class _Recording:
    def __init__(self, n: int, fixed: Mapping[int, float]) -> None:
        self.recorder, self.defined = Recorder(n), list[int]()
        self._known = {self.recorder.input(j): value for j, value in fixed.items()}
        self._known[self.recorder.zero] = 0.0

    def total(self, nodes: Sequence[float], start: int) -> int:
        """Add up the trees. They are recorded from the last node back, so no depth recurses."""
        stack: list[int] = []
        for k in range(len(nodes) - 3, -1, -3):
            code, argument, number = nodes[k], int(nodes[k + 1]), float(nodes[k + 2])
            if code == CONSTANT:
                stack.append(self._constant(number))
            elif code in (VARIABLE, DEFINED):
                leaf = self.recorder.input(argument) if code == VARIABLE else self.defined[argument]
                is_plain = number == 1
                stack.append(
                    leaf if is_plain else self._apply(TIMES, [self._constant(number), leaf])
                )
            else:
                stack[-argument:] = [self._apply(int(code), stack[: -argument - 1 : -1])]
        return self._apply(SUM, [start, *reversed(stack)])

    def _constant(self, number: float) -> int:
        self._known[name := self.recorder.constant(number)] = number
        return name

    def _apply(self, code: int, operands: list[int]) -> int:
        values: list[Any] = [self._known.get(name) for name in operands]
        if code == TIMES and 0 in values:  # the other factor need not be defined or determined
            return self.recorder.zero
        name = OPERATORS[code][1](self.recorder, *operands)
        if code in _ARITHMETIC and None not in values:
            with suppress(ZeroDivisionError):
                self._known[name] = _ARITHMETIC[code](*values)
        return name
