"""A polynomial system as it was written: a tape of sums, differences, products and quotients.

Every divisor is a constant. The tape can be replayed in any arithmetic, such as that of degrees.
Operations on constants stay on it, so that a proof is not about their rounded values.
"""

import cmath
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._calling.budget import Budget
from hompack_py._core import layout as op
from hompack_py._expressions.recorder import Recorder
from hompack_py._expressions.tape import Compiled, Tape

HIGHEST_DEGREE = 2**20  # beyond which a power multiplies rounding errors by too much

_ARITHMETIC = {
    op.OP_PLUS: operator.add,
    op.OP_MINUS: operator.sub,
    op.OP_TIMES: operator.mul,
    op.OP_DIVIDE: operator.truediv,
}
_NAMES = {code: name[3:].lower() for name, code in vars(op).items() if name.startswith("OP_")} | {
    op.OP_DIVIDE: "a division by the unknowns",
    **dict.fromkeys((op.OP_POWER, op.OP_WHOLE_POWER), "a power that is not 0, 1, 2 and so on"),
    **dict.fromkeys((op.OP_LESS, op.OP_LESS_EQUAL, op.OP_EQUAL, op.OP_SELECT), "a comparison"),
}


class System:
    """Its first n inputs are the unknowns. Work on it stops at the budget's deadline."""

    def __init__(self, recording: Tape, n: int, leaves: NDArray[Any], budget: Budget) -> None:
        self.n, self.budget = n, budget
        self._tape = _polynomial(recording, n, leaves)
        self._nodes = self._tape.nodes.tolist()
        self._constants = _constants(self._nodes, n, self._tape.leaves)
        _require_polynomial(self._nodes, self._constants)
        self.has_real_coefficients = not self._tape.leaves.imag.any()
        #: Whether a coefficient, such as the cosine of an argument, is rounded except in proofs.
        self.has_functions = any(code not in _ARITHMETIC for code, *_ in self._nodes)

    def replay(
        self,
        unknowns: Sequence[Any],
        constant: Callable[[complex], Any],
        *,
        is_exact: bool = False,
        function: Callable[..., Any] | None = None,
    ) -> list[Any]:
        """The outputs, for unknowns that have +, − and ×, and can be divided by a constant.

        Derived constants are rounded. If it is to be exact, they too are found in that arithmetic,
        but for the values of other operators, unless there is a `function` to apply those.
        """
        count, check_time = self._tape.leaves.size, self.budget.check_time
        values = [*unknowns, *map(constant, self._tape.leaves[self.n :].tolist())]
        for (code, a, b, c), rounded in zip(self._nodes, self._constants[count:], strict=True):
            check_time()
            if rounded is None or (is_exact and code in _ARITHMETIC):
                values.append(_ARITHMETIC[code](values[a], values[b]))
            elif function:
                values.append(function(code, values[a], values[b], values[c]))
            else:
                values.append(constant(rounded))
        return [values[slot] for slot in self._tape.outputs]


def _polynomial(tape: Tape, n: int, leaves: NDArray[Any]) -> Tape:
    """Without the powers and negations, and the branches that constants decide."""
    recorder, nodes = Recorder(n), tape.nodes.tolist()
    constants = _constants(nodes, n, leaves)
    names = [recorder.input(j) for j in range(n)]
    names += [recorder.constant(value) for value in leaves[n:].tolist()]
    for code, *slots in nodes:
        (a, b, c), (_, second, condition) = (
            [each[k] for k in slots] for each in (names, constants)
        )
        if code == op.OP_NEGATE:
            names.append(recorder.node(op.OP_TIMES, a, recorder.constant(-1.0)))
        elif code in (op.OP_POWER, op.OP_WHOLE_POWER) and _is_natural(second):
            require_degree(second.real)
            names.append(power(recorder, a, int(second.real)))
        elif code == op.OP_SELECT and _is_number(condition):
            names.append(a if condition else b)
        else:
            names.append(recorder.node(code, a, b, c))
    return recorder.tape(names[slot] for slot in tape.outputs)


def _require_polynomial(nodes: list[list[int]], constants: list[Any]) -> None:
    for (code, _, b, _), value in zip(nodes, constants[len(constants) - len(nodes) :], strict=True):
        is_arithmetic = code in _ARITHMETIC and (code != op.OP_DIVIDE or constants[b] is not None)
        if value is None and not is_arithmetic:
            raise TypeError(
                f"the function is no polynomial, since it has {_NAMES[code]}. "
                "all_roots finds the real roots of such a function."
            )
    if not all(value is None or _is_number(value) for value in constants):
        raise ValueError("the function has a coefficient that is not finite")


def require_degree(degree: float) -> None:
    if not degree <= HIGHEST_DEGREE:
        raise ValueError(
            f"the function has degree {degree:.7g}, and the most is {HIGHEST_DEGREE:,}"
        )


def _is_number(value: Any) -> bool:
    return value is not None and cmath.isfinite(value)


def _is_natural(value: Any) -> bool:
    return _is_number(value) and value == abs(round(value.real))


def _constants(nodes: list[list[int]], n: int, leaves: NDArray[Any]) -> list[Any]:
    """Each slot's rounded value, or None if it has none without the unknowns."""
    values: list[Any] = [None] * n + leaves[n:].tolist()
    for code, *slots in nodes:
        a, b, _ = operands = [values[slot] for slot in slots]
        if code == op.OP_DIVIDE and b == 0:
            values.append(np.nan)
        elif None in operands:
            values.append(None)
        elif code in _ARITHMETIC:
            values.append(_ARITHMETIC[code](a, b))
        elif any(value.imag for value in operands):
            values.append(None)
        else:
            values.append(_folded(code, np.real(np.array(operands))))
    return values


def _folded(code: int, operands: NDArray[Any]) -> float:
    tape = Tape(3, operands.copy(), np.array([[code, 0, 1, 2]], np.intc), np.array([3], np.intc))
    return float(Compiled(tape.sweeps([0]), tape.leaves, (1, 1)).value(tape.leaves[:1]).item())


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


@dataclass
class _Degree:
    each: Any

    def __add__(self, other: "_Degree") -> "_Degree":
        return _Degree(np.maximum(self.each, other.each))

    __sub__ = __add__

    def __mul__(self, other: "_Degree") -> "_Degree":
        return _Degree(self.each + other.each)

    def __truediv__(self, _: "_Degree") -> "_Degree":
        return self


def degrees(system: System, is_member: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Each equation's, as written, in each set of unknowns. The first axis is the unknowns'."""
    none = _Degree(np.zeros(is_member.shape[1:]))
    rows = system.replay([_Degree(1.0 * member) for member in is_member], lambda _: none)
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

    def __truediv__(self, other: "_Pair") -> "_Pair":
        on, top = self.on, self
        if other.imag != on.zero:
            conjugate = _Pair(on, other.real, on.minus(on.zero, other.imag))
            top, other = top * conjugate, other * conjugate
        imag = on.zero if top.imag == on.zero else on.divide(top.imag, other.real)
        return _Pair(on, on.divide(top.real, other.real), imag)


def in_real_parts(system: System) -> Tape:
    """With the real and imaginary part of each unknown, and of each equation, side by side."""
    on = Recorder(2 * system.n)

    def constant(number: complex) -> _Pair:
        return _Pair(on, on.constant(float(number.real)), on.constant(float(number.imag)))

    def function(code: int, *operands: _Pair) -> _Pair:
        return _Pair(on, on.node(code, *(operand.real for operand in operands)), on.zero)

    unknowns = [_Pair(on, on.input(2 * j), on.input(2 * j + 1)) for j in range(system.n)]
    rows = system.replay(unknowns, constant, is_exact=True, function=function)
    return on.tape(part for row in rows for part in (row.real, row.imag))
