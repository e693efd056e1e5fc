"""A polynomial system as it was written: a tape of sums, differences, products and quotients.

Every divisor is a constant. The tape can be replayed in any arithmetic, such as that of degrees.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._core import layout as op
from hompack_py._expressions.recorder import Recorder
from hompack_py._expressions.tape import Compiled, Tape

_ARITHMETIC = {op.OP_PLUS: operator.add, op.OP_MINUS: operator.sub, op.OP_TIMES: operator.mul}
_NAMES = {code: name[3:].lower() for name, code in vars(op).items() if name.startswith("OP_")} | {
    op.OP_DIVIDE: "a division by the unknowns",
    **dict.fromkeys((op.OP_POWER, op.OP_WHOLE_POWER), "a power that is not 0, 1, 2 and so on"),
    **dict.fromkeys((op.OP_LESS, op.OP_LESS_EQUAL, op.OP_EQUAL, op.OP_SELECT), "a comparison"),
}


def polynomial(tape: Tape, n: int, leaves: NDArray[Any]) -> Tape:
    """The tape in that form, with its first n inputs as the unknowns and the rest as constants."""
    recorder = Recorder(n)
    names = [recorder.input(j) for j in range(n)]
    names += [recorder.constant(value) for value in leaves[n:].tolist()]
    if not np.isfinite(leaves[n:]).all():
        raise ValueError("the function has a coefficient that is not finite")
    for code, *slots in tape.nodes.tolist():
        a, b, _ = operands = [names[slot] for slot in slots]
        _, second, _ = values = [recorder.value_of(name) for name in operands]
        if all(value is not None and not value.imag for value in values):
            names.append(recorder.constant(_folded(code, np.real(np.array(values)))))
        elif code in _ARITHMETIC or (code == op.OP_DIVIDE and second):
            names.append(recorder.node(code, a, b))
        elif code == op.OP_NEGATE:
            names.append(recorder.node(op.OP_TIMES, a, recorder.constant(-1.0)))
        elif code in (op.OP_POWER, op.OP_WHOLE_POWER) and _is_natural(second):
            names.append(power(recorder, a, int(abs(second or 0))))
        else:
            raise TypeError(
                f"the function is no polynomial, since it has {_NAMES[code]}. "
                "all_roots finds the real roots of such a function."
            )
    return recorder.tape(names[slot] for slot in tape.outputs)


def _is_natural(value: Any) -> bool:
    return value is not None and value == abs(round(value.real))


def _folded(code: int, operands: NDArray[Any]) -> float:
    tape = Tape(3, operands.copy(), np.array([[code, 0, 1, 2]], np.intc), np.array([3], np.intc))
    value = Compiled(tape.sweeps([0]), tape.leaves, (1, 1)).value(tape.leaves[:1]).item()
    if not np.isfinite(value):
        raise ValueError("the function has a coefficient that is not finite")
    return float(value)


def product(recorder: Recorder, a: int, b: int) -> int:
    """Unlike the recorder's own, a square stays a product."""
    if recorder.one in (a, b):
        return a + b - recorder.one
    return recorder.node(op.OP_TIMES, min(a, b), max(a, b))


def power(recorder: Recorder, a: int, exponent: int) -> int:
    if exponent == 0:
        return recorder.one
    half = power(recorder, a, exponent // 2)
    return product(recorder, product(recorder, half, half), a if exponent % 2 else recorder.one)


def replay(tape: Tape, unknowns: Sequence[Any], constant: Callable[[complex], Any]) -> list[Any]:
    """The outputs, for unknowns that have +, − and ×, and that can be divided by a number."""
    leaves = tape.leaves.tolist()
    values = [*unknowns, *map(constant, leaves[tape.inputs :])]
    for code, a, b, _ in tape.nodes.tolist():
        is_quotient = code == op.OP_DIVIDE
        values.append(
            values[a] / leaves[b] if is_quotient else _ARITHMETIC[code](values[a], values[b])
        )
    return [values[slot] for slot in tape.outputs]


@dataclass
class _Degree:
    each: Any

    def __add__(self, other: "_Degree") -> "_Degree":
        return _Degree(np.maximum(self.each, other.each))

    __sub__ = __add__

    def __mul__(self, other: "_Degree") -> "_Degree":
        return _Degree(self.each + other.each)

    def __truediv__(self, _: complex) -> "_Degree":
        return self


def degrees(tape: Tape, is_member: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Each equation's, as written, in each set of unknowns. The first axis is the unknowns'."""
    none = _Degree(np.zeros(is_member.shape[1:]))
    rows = replay(tape, [_Degree(1.0 * member) for member in is_member], lambda _: none)
    return np.array([row.each for row in rows])


@dataclass
class _Pair:
    """A complex value as two real ones on a tape."""

    on: Recorder
    real: int
    imag: int

    def __add__(self, other: "_Pair") -> "_Pair":
        on = self.on
        return _Pair(on, on.plus(self.real, other.real), on.plus(self.imag, other.imag))

    def __sub__(self, other: "_Pair") -> "_Pair":
        on = self.on
        return _Pair(on, on.minus(self.real, other.real), on.minus(self.imag, other.imag))

    def __mul__(self, other: "_Pair") -> "_Pair":
        on = self.on

        def times(a: int, b: int) -> int:
            return on.zero if on.zero in (a, b) else on.times(a, b)

        real = on.minus(times(self.real, other.real), times(self.imag, other.imag))
        return _Pair(on, real, on.plus(times(self.real, other.imag), times(self.imag, other.real)))

    def __truediv__(self, number: complex) -> "_Pair":
        on = self.on
        top, bottom = self, _pair(on, number)
        if number.imag:
            top, bottom = (part * _pair(on, number.conjugate()) for part in (top, bottom))
        return _Pair(on, on.divide(top.real, bottom.real), on.divide(top.imag, bottom.real))


def _pair(on: Recorder, number: complex) -> _Pair:
    return _Pair(on, on.constant(float(number.real)), on.constant(float(number.imag)))


def in_real_parts(tape: Tape) -> Tape:
    """With the real and imaginary part of each unknown, and of each equation, side by side."""
    on = Recorder(2 * tape.inputs)
    unknowns = [_Pair(on, on.input(2 * j), on.input(2 * j + 1)) for j in range(tape.inputs)]
    rows = replay(tape, unknowns, lambda number: _pair(on, number))
    return on.tape(part for row in rows for part in (row.real, row.imag))
