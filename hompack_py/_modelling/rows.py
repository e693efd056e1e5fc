"""The bodies of a model's rows."""

from functools import cached_property

import numpy as np
from scipy import sparse

from hompack_py._core import layout as op
from hompack_py._core import native
from hompack_py._core.types import Mask, Sparse, Vector
from hompack_py._expressions.tape import Compiled, Tape


class Rows:
    """A tape, with all its inputs as variables."""

    def __init__(self, tape: Tape) -> None:
        self.tape, self.m, self.n = tape, tape.outputs.size, tape.inputs
        self._sweeps = tape.sweeps(np.arange(self.n))

    def bodies(self, x: Vector) -> Vector:
        return self._compiled().value(x)

    def slopes(self, x: Vector) -> Sparse:
        compiled = self._compiled()
        return compiled.matrix(compiled.program.jacobian_entries(x))

    def error_bounds(self, x: Vector) -> Vector:
        return self._compiled().program.error_bounds(x)

    @cached_property
    def incidence(self) -> Sparse:
        return self.tape.incidence()

    def _compiled(self) -> Compiled:
        return Compiled(self._sweeps, self.tape.leaves, (self.m, self.n))

    def linear_part(self) -> tuple[Sparse, Mask]:
        """The slopes at 0, and which variables are in any term but a multiple of their own."""
        leaves, (operators, a, b, _) = self.tape.leaves.size, self.tape.nodes.T
        is_constant = np.zeros(leaves + operators.size, dtype=bool)
        is_constant[self.n : leaves] = True
        is_linear = np.isin(operators, (op.OP_PLUS, op.OP_MINUS, op.OP_NEGATE))
        is_linear |= (operators == op.OP_TIMES) & (is_constant[a] | is_constant[b])
        is_linear |= (operators == op.OP_DIVIDE) & is_constant[b]
        marks = np.zeros(is_constant.size, np.intc)
        marks[leaves:] = ~is_linear
        native.mark_needed(self.tape.nodes, marks)
        return sparse.csr_array(self.slopes(np.zeros(self.n))), marks[: self.n] > 0
