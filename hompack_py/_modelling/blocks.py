"""Solve a model's equations in block triangular order."""

from collections.abc import Callable

import numpy as np

from hompack_py._calling.budget import LimitReached
from hompack_py._core.types import Indices
from hompack_py._derivatives.sparsity import LARGE
from hompack_py._expressions.tape import Tape
from hompack_py._methods.interface import Outcome, Start
from hompack_py._modelling.pieces import NEWTON, Pieces
from hompack_py._modelling.structure import Blocks
from hompack_py._plans.table import Plan
from hompack_py._problem.problem import Problem
from hompack_py._results.status import Status


class BlockByBlock:
    """A run of blocks is given to Newton's method, and halved if that fails.

    So easy blocks go together, and only a single block gets the plan that `plan_for` makes of its
    tape, rows and columns. The whole pass is one step.
    """

    failed: int | None = None  #: the block that was not solved
    is_solved = False

    def __init__(
        self, tape: Tape, blocks: Blocks, plan_for: Callable[[Tape, Indices, Indices], Plan]
    ) -> None:
        self._tape, self.blocks, self._plan_for = tape, blocks, plan_for

    def __call__(self, problem: Problem, start: Start) -> Outcome:
        self.is_solved = self.sweep(pieces := Pieces(problem, start.x))
        problem.step(pieces.x)
        is_final = self.is_solved and start.x.size > LARGE  # no dear method would do better
        return Outcome(pieces.x, is_rough=self.is_solved, then=_give_up if is_final else None)

    def sweep(self, pieces: Pieces) -> bool:
        self._pieces, self.failed, (rows, columns, starts) = pieces, None, self.blocks
        return self._halves(self._tape.part(rows, columns, pieces.x), 0, starts.size - 1)

    def _halves(self, tape: Tape, first: int, last: int) -> bool:
        """Solve the blocks from `first` up to `last`, which the tape has in order, in two runs."""
        starts = self.blocks.starts[first : last + 1] - self.blocks.starts[first]
        middle = 1 + int(np.argmin(np.abs(starts[1:-1] - starts[-1] / 2)))
        _, columns = self.blocks.run(first, last)
        for a, b in ((0, middle), (middle, last - first)):
            own = np.arange(starts[a], starts[b])
            if not self._solve(tape.part(own, own, self._pieces.x[columns]), first + a, first + b):
                return False
        return True

    def _solve(self, tape: Tape, first: int, last: int) -> bool:
        rows, columns = self.blocks.run(first, last)
        if last > first + 1:
            return self._pieces.solve(tape, columns, NEWTON) or self._halves(tape, first, last)
        if not self._pieces.solve(tape, columns, self._plan_for(tape, rows, columns)):
            self.failed = first
        return self.failed != first


def _give_up() -> Outcome:
    raise LimitReached(Status.NOT_SETTLED)
