"""Algebraic expressions as a tape, which fortran/tape.f90 evaluates and differentiates."""

from array import array

import numpy as np
from scipy import sparse

from hompack_py._core import layout as op
from hompack_py._core import native
from hompack_py._core.types import Sparse, Vector

FUNCTIONS: dict[str, int] = {
    name: getattr(op, f"OP_{name.upper()}")
    for name in (
        *("abs", "floor", "ceil", "sqrt", "exp", "log", "log10", "sin", "cos", "tan"),
        *("asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
}
_BINARY = (
    *(op.OP_PLUS, op.OP_MINUS, op.OP_TIMES, op.OP_DIVIDE, op.OP_REMAINDER, op.OP_QUOTIENT),
    *(op.OP_POWER, op.OP_EXCESS, op.OP_ATAN2, op.OP_PRECISION, op.OP_ROUND, op.OP_TRUNC),
    *(op.OP_OR, op.OP_AND, op.OP_LT, op.OP_LE, op.OP_EQ, op.OP_GE, op.OP_GT, op.OP_NE),
)
#: The operands of each operator, or None if it takes any number.
OPERANDS: dict[int, int | None] = {
    **dict.fromkeys((*FUNCTIONS.values(), op.OP_NEGATE, op.OP_NOT), 1),
    **dict.fromkeys(_BINARY, 2),
    **dict.fromkeys((op.OP_SUM, op.OP_MIN, op.OP_MAX)),
    op.OP_IF: 3,
}
_LINEAR = (
    *(op.OP_CONSTANT, op.OP_VARIABLE, op.OP_DEFINED),
    *(op.OP_PLUS, op.OP_MINUS, op.OP_NEGATE, op.OP_SUM),
)


class Recorder:
    """Collects trees in prefix order, and adds each to a row or to a defined variable.

    A node is three numbers: its operator, its count of operands or its index, and its coefficient.
    """

    def __init__(self) -> None:
        self._nodes, self._owners, self._lengths = array("d"), array("q"), array("q")
        self.defined = 0

    def add_to_row(self, row: int, nodes: list[float]) -> None:
        self._nodes.extend(nodes)
        self._owners.append(row)
        self._lengths.append(len(nodes) // 3)

    def define(self, nodes: list[float]) -> int:
        """Record a defined variable, and return the index by which later leaves may name it."""
        self.add_to_row(-1 - self.defined, nodes)
        self.defined += 1
        return self.defined - 1

    def tape(self, m: int, n: int) -> "Tape":
        owners = np.array(self._owners)
        owners = np.repeat(np.where(owners < 0, -1 - owners, self.defined + owners), self._lengths)
        order = np.argsort(owners, kind="stable")
        return Tape(np.reshape(self._nodes, (-1, 3))[order], owners[order], self.defined, m, n)


class Tape:
    """The bodies of m rows in n variables."""

    def __init__(self, nodes: Vector, owners: Vector, defined: int, m: int, n: int) -> None:
        self.m, self.n, self._defined = m, n, defined
        ops, arguments = nodes[:, 0], nodes[:, 1]
        # Compiled code trusts these, whoever recorded them.
        limits = np.select([ops == op.OP_VARIABLE, ops == op.OP_DEFINED], [n, owners], ops.size)
        if not ((arguments >= 0) & (arguments < limits) & (owners < defined + m)).all():
            raise ValueError("an expression names a variable that does not exist")
        self.nodes, self.numbers = np.zeros(nodes.shape, np.intc), nodes[:, 2].copy()
        self.nodes[:, :2] = nodes[:, :2]
        self.firsts = np.searchsorted(owners, np.arange(defined + m + 1)).astype(np.intc)
        self.starts, self.columns = native.link_tape(self.nodes, self.firsts, n)
        self.is_linear = bool(np.isin(ops, _LINEAR).all())

    def bodies(self, x: Vector) -> Vector:
        return native.evaluate_tape(self, x)[1][self._defined :]

    def slopes(self, x: Vector) -> Vector:
        """The Jacobian's entries, in the order that `matrix` takes."""
        entries = native.differentiate_tape(self, native.evaluate_tape(self, x)[0])
        return entries[self.starts[self._defined] :]

    def matrix(self, entries: Vector) -> Sparse:
        starts = self.starts[self._defined :]
        layout = (entries, self.columns[starts[0] :].copy(), starts - starts[0])
        return sparse.csr_array(layout, shape=(self.m, self.n))

    def linear_part(self) -> tuple[Sparse, Vector]:
        """The terms that are a variable times a number, and which variables are in any other."""
        is_root = np.zeros(len(self.nodes) + 1, dtype=bool)
        reach = np.maximum.accumulate(np.append(0, self.nodes[:, 2]))
        is_root[reach] = True
        rows = np.repeat(np.arange(-self._defined, self.m), np.diff(self.firsts))
        is_leaf, columns = self.nodes[:, 0] == op.OP_VARIABLE, self.nodes[:, 1]
        is_term = is_leaf & is_root[:-1] & (rows >= 0)
        terms = (self.numbers[is_term], (rows[is_term], columns[is_term]))
        elsewhere = np.bincount(columns[is_leaf & ~is_term], minlength=self.n)
        return sparse.csr_array(terms, shape=(self.m, self.n)), elsewhere.astype(np.float64)
