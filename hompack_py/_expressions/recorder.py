"""Collect operations onto a tape, each distinct one once."""

from collections.abc import Iterable
from functools import reduce
from math import inf
from typing import Any

import numpy as np

from hompack_py._core import layout as op
from hompack_py._expressions.tape import Tape

_LARGEST_WHOLE_POWER = 2**20
#: For each operator that is never finite unless some operands are, how many those are.
_CONTAGIOUS = dict.fromkeys((op.OP_PLUS, op.OP_MINUS, op.OP_TIMES), 2) | dict.fromkeys(
    (op.OP_DIVIDE, op.OP_NEGATE, op.OP_SQRT, op.OP_LOG, op.OP_LOG10, op.OP_SIN, op.OP_COS), 1
)


class TooLongError(Exception):
    """A recording has passed its limit."""


class Recorder:
    """Names each value by a number: an operation's is from 0 up, and a leaf's from −1 down."""

    def __init__(self, inputs: int, limit: float = np.inf, finite: int | None = None) -> None:
        """Only the first inputs are known to be finite, if their number is given."""
        self.inputs, self._limit = inputs, limit
        self._finite = inputs if finite is None else finite
        self._leaves: list[complex] = [0.0] * inputs
        self._constants: dict[object, int] = {}
        self._nodes: dict[tuple[int, int, int, int], int] = {}
        self.zero, self.one, self.two = (self.constant(value) for value in (0.0, 1.0, 2.0))
        self.minus_zero = -1 - len(self._leaves)
        self._leaves.append(-0.0)
        self._zeros, self._truths = (self.zero, self.minus_zero), {self.zero, self.one}
        self._neutral: tuple[int, ...] = self._zeros  # in a sum, though −0 + 0 is not −0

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
        if a in self._neutral or b in self._neutral:
            return b if a in self._neutral else a
        return self.node(op.OP_PLUS, a, b) if a < b else self.node(op.OP_PLUS, b, a)

    def minus(self, a: int, b: int) -> int:
        return a if b == self.zero else self.node(op.OP_MINUS, a, b)

    def times(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a == self.one or b == self.one:
            return a + b - self.one
        if a in self._zeros and -self._finite <= b < 0:  # any other value might be undefined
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

    def choice(self, condition: int, a: int, b: int, operator: int = op.OP_SELECT) -> int:
        """A selection on a truth, which is never NaN."""
        if a == b or condition in (self.zero, self.one):
            return b if condition == self.zero else a
        name = self.node(operator, a, b, condition)
        return self._as_truth(name) if {a, b} <= self._truths else name

    def _as_truth(self, name: int) -> int:
        self._truths.add(name)
        return name

    def less(self, a: int, b: int) -> int:
        return self._as_truth(self.node(op.OP_LESS, a, b))

    def less_equal(self, a: int, b: int) -> int:
        return self.equal(a, b) if a == b else self._as_truth(self.node(op.OP_LESS_EQUAL, a, b))

    def equal(self, a: int, b: int) -> int:
        if a == b:
            return self.negation(self.is_nan(a))
        return self._as_truth(self.node(op.OP_EQUAL, a, b))

    def negation(self, a: int) -> int:
        if a in (self.zero, self.one):
            return self.zero + self.one - a
        return self.equal(a, self.zero)

    def truth(self, a: int) -> int:
        return a if a in self._truths else self.negation(self.negation(a))

    def both(self, a: int, b: int) -> int:
        """Of truths, as are the next two."""
        if self.zero in (a, b) or self.one in (a, b) or a == b:
            return b if a == self.one or b == self.zero else a
        return self._as_truth(self.node(op.OP_MIN, a, b))

    def either(self, a: int, b: int) -> int:
        if self.zero in (a, b) or self.one in (a, b) or a == b:
            return b if a == self.zero or b == self.one else a
        return self._as_truth(self.node(op.OP_MAX, a, b))

    def all_of(self, *truths: int) -> int:
        return reduce(self.both, truths, self.one)

    def any_of(self, *truths: int) -> int:
        return reduce(self.either, truths, self.zero)

    def _test(self, test: np.ufunc, a: int) -> int | None:
        """Its answer, if that is known whatever the inputs are."""
        value = 0.0 if -self._finite <= a < 0 or a in self._truths else self.value_of(a)
        return None if value is None else self.one if test(value) else self.zero

    def is_nan(self, a: int) -> int:
        return self._test(np.isnan, a) or self._as_truth(self.node(op.OP_IS_NAN, a))

    def is_finite(self, a: int) -> int:
        return self._test(np.isfinite, a) or self.less(self.node(op.OP_ABS, a), self.constant(inf))

    def is_infinite(self, a: int) -> int:
        return self._test(np.isinf, a) or self.equal(self.node(op.OP_ABS, a), self.constant(inf))

    def needed(self, outputs: Iterable[int], finite: bool = False) -> set[int]:
        """The values that these are made of, or only those that are finite wherever these are."""
        nodes, found, waiting = list(self._nodes), set[int](), list(outputs)
        while waiting:
            if (name := waiting.pop()) >= 0 and name not in found:
                operator, *operands = nodes[name]
                is_square = operator == op.OP_WHOLE_POWER and operands[1] == self.two
                waiting += operands[: _CONTAGIOUS.get(operator, is_square)] if finite else operands
            found.add(name)
        return found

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
