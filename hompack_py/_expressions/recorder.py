"""Collect operations onto a tape, each distinct one once."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hompack_py._core import layout as op
from hompack_py._expressions.tape import Tape

_LARGEST_WHOLE_POWER = 2**20


class TooLongError(Exception):
    """A recording has passed its limit."""


class Recorder:
    """Names each value by a number: an operation's is from 0 up, and a leaf's from −1 down."""

    def __init__(self, inputs: int, limit: float = np.inf) -> None:
        self.inputs, self._limit = inputs, limit
        self.is_taken_as_real = False  #: whether a conjugate or a real part has been left out
        self._leaves: list[complex] = [0.0] * inputs
        self._constants: dict[object, int] = {}
        self._nodes: dict[tuple[int, int, int, int], int] = {}
        self.zero, self.one, self.two = (self.constant(value) for value in (0.0, 1.0, 2.0))

    def input(self, index: int) -> int:
        return -1 - index

    def constant(self, value: complex) -> int:
        if (name := self._constants.get(key := value if value == value else "NaN")) is None:
            name = self._constants[key] = -1 - len(self._leaves)
            self._leaves.append(value)
        return name

    def value_of(self, name: int) -> complex | None:
        """That of a constant."""
        return self._leaves[-1 - name] if name < -self.inputs else None

    def node(self, operator: int, a: int, b: int | None = None, c: int | None = None) -> int:
        nodes = self._nodes
        name = nodes.setdefault(
            (operator, a, a if b is None else b, a if c is None else c), len(nodes)
        )
        if name > self._limit:
            raise TooLongError
        return name

    def plus(self, a: int, b: int) -> int:
        if a == self.zero or b == self.zero:
            return a + b - self.zero
        return self.node(op.OP_PLUS, a, b) if a < b else self.node(op.OP_PLUS, b, a)

    def minus(self, a: int, b: int) -> int:
        return a if b == self.zero else self.node(op.OP_MINUS, a, b)

    def times(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a == self.one or b == self.one:
            return a + b - self.one
        if a == self.zero and -self.inputs <= b < 0:  # any other value might be undefined
            return a
        return self.node(op.OP_WHOLE_POWER, a, self.two) if a == b else self.node(op.OP_TIMES, a, b)

    def divide(self, a: int, b: int) -> int:
        return a if b == self.one else self.node(op.OP_DIVIDE, a, b)

    def power(self, a: int, b: int) -> int:
        exponent = self.value_of(b)
        if not isinstance(exponent, float):
            return self.node(op.OP_POWER, a, b)
        if exponent in (0, 1):
            return a if exponent else self.one
        if exponent.is_integer() and abs(exponent) <= _LARGEST_WHOLE_POWER:
            return self.node(op.OP_WHOLE_POWER, a, b)
        return self.node(op.OP_SQRT, a) if exponent == 0.5 else self.node(op.OP_POWER, a, b)

    def select(self, condition: int, a: int, b: int) -> int:
        return self.node(op.OP_SELECT, a, b, condition)

    def tape(self, outputs: Iterable[int]) -> Tape:
        count = len(self._leaves)

        def slots(names: Any) -> Any:
            return np.where(names < 0, -1 - names, count + names).astype(np.intc)

        flat = (name for node in self._nodes for name in node)
        nodes = np.fromiter(flat, np.intc, 4 * len(self._nodes)).reshape(-1, 4)
        nodes[:, 1:] = slots(nodes[:, 1:])
        return Tape(
            self.inputs, np.array(self._leaves), nodes, slots(np.fromiter(outputs, int))
        ).pruned()
