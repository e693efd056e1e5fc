"""A function as a list of operations, which fortran/tape/tape.f90 describes and evaluates."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hompack_py._core import layout as op
from hompack_py._core import native
from hompack_py._core.types import Indices, Matrix, Sparse, Vector
from hompack_py._linear.matrices import DENSE

_FULL = 0.1  # with this share of the entries, dense factors are the quicker at any size


class Tape(NamedTuple):
    """The slots are the leaves, of which the first are the inputs, and then the nodes."""

    inputs: int
    leaves: NDArray[Any]  #: the constants' values, which for a polynomial may be complex
    nodes: NDArray[np.intc]  #: an operator and three operands, the unused of which repeat the first
    outputs: NDArray[np.intc]

    def sweeps(self, unknowns: object) -> native.Sweeps:
        """With these inputs as the unknowns."""
        chosen = np.array(unknowns, np.intc)
        own = self.leaves.size + np.arange(len(self.nodes))
        # Compiled code trusts these, and a tape may have come from a file.
        operands = self.nodes[:, 1:]
        if not (
            ((operands >= 0) & (operands < own[:, None])).all()
            and ((self.outputs >= 0) & (self.outputs < self.leaves.size + own.size)).all()
            and ((chosen >= 0) & (chosen < self.leaves.size)).all()
        ):
            raise ValueError("an expression names a variable that does not exist")
        return native.Sweeps(self.nodes, self.leaves.size, self.outputs, chosen)

    def incidence(self) -> Sparse:
        """Which inputs each output depends on. Unlike a Jacobian, it counts those of conditions."""
        count, tape = self.leaves.size, self
        if (self.nodes[:, 0] == op.OP_SELECT).any():  # each node becomes (a + b) + c
            nodes, outputs = (
                np.where(slots < count, slots, 2 * slots - count + 1).astype(np.intc)
                for slots in (self.nodes, self.outputs)
            )
            nodes = np.repeat(nodes, 2, axis=0)
            nodes[:, 0], nodes[1::2, 1] = op.OP_PLUS, count + np.arange(0, len(nodes), 2)
            nodes[1::2, 2] = nodes[1::2, 3]
            tape = Tape(self.inputs, self.leaves, nodes, outputs)
        sweeps = tape.sweeps(np.arange(self.inputs))
        layout = (np.ones(sweeps.columns.size), sweeps.columns.copy(), sweeps.starts.copy())
        return sparse.csr_array(layout, shape=(self.outputs.size, self.inputs))

    def pruned(self) -> "Tape":
        """Without what no output needs."""
        count = self.leaves.size
        marks = np.zeros(count + len(self.nodes), np.intc)
        marks[: self.inputs] = marks[self.outputs] = 1
        native.mark_needed(self.nodes, marks)
        is_kept, places = marks > 0, np.cumsum(marks, dtype=np.intc) - 1
        nodes = self.nodes[is_kept[count:]]
        nodes[:, 1:] = places[nodes[:, 1:]]
        return Tape(self.inputs, self.leaves[is_kept[:count]], nodes, places[self.outputs])

    def combined(self, operator: int, slots: object, others: object) -> "Tape":
        """The tape whose outputs are an operator of these pairs of slots."""
        columns = np.broadcast_arrays(
            operator, np.asarray(slots), np.asarray(others), np.asarray(slots)
        )
        nodes = np.vstack([self.nodes, np.transpose(columns)]).astype(np.intc)
        outputs = self.leaves.size + np.arange(len(self.nodes), len(nodes), dtype=np.intc)
        return Tape(self.inputs, self.leaves, nodes, outputs)

    def with_constants(self, operator: int, constants: Vector) -> "Tape":
        """The tape whose outputs are an operator of each output and its own constant."""
        count, nodes = self.leaves.size, self.nodes.copy()
        nodes[:, 1:] += constants.size * (nodes[:, 1:] >= count)
        slots = self.outputs + constants.size * (self.outputs >= count)
        wider = Tape(self.inputs, np.append(self.leaves, constants), nodes, self.outputs)
        return wider.combined(operator, slots, count + np.arange(constants.size))

    def of_some_inputs(self, kept: Indices, values: Vector) -> "Tape":
        """With these inputs alone, in this order, and the others as constants."""
        order = np.concatenate([kept, np.setdiff1d(np.arange(self.leaves.size), kept)])
        places = np.arange(self.leaves.size + len(self.nodes), dtype=np.intc)
        places[order] = places[: order.size].copy()
        nodes, leaves = self.nodes.copy(), np.append(values, self.leaves[self.inputs :])
        nodes[:, 1:] = places[nodes[:, 1:]]
        return Tape(kept.size, leaves[order], nodes, places[self.outputs]).pruned()

    def part(self, outputs: Indices, inputs: Indices, values: Vector) -> "Tape":
        return self._replace(outputs=self.outputs[outputs]).of_some_inputs(inputs, values)

    def from_inputs(self, count: int) -> "Tape":
        """x − f(x), for the first inputs as x."""
        return self.combined(op.OP_MINUS, np.arange(count), self.outputs)


class Compiled:
    """A tape with its unknowns chosen and its other inputs set, as a solver calls it."""

    __slots__ = ("jacobian", "leaves", "program", "shape", "sweeps", "value")

    def __init__(self, sweeps: native.Sweeps, leaves: Vector, shape: tuple[int, int]) -> None:
        self.sweeps, self.leaves, self.shape = sweeps, leaves, shape
        self.program = program = native.Program(sweeps, leaves)
        m, n = shape
        is_dense = n <= DENSE or sweeps.columns.size > _FULL * m * n
        self.value = program.value
        self.jacobian: Any = program.jacobian if is_dense else self.sparse_jacobian

    def sparse_jacobian(self, x: Vector) -> Matrix:
        return self.matrix(self.program.jacobian_entries(x))

    def matrix(self, entries: Vector) -> Sparse:
        layout = (entries, self.sweeps.columns.copy(), self.sweeps.starts.copy())
        return sparse.csr_array(layout, shape=self.shape)
