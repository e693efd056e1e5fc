"""Solve a model's equations block by block, when Newton's method fails on the whole."""

import math
import time
from functools import cached_property
from typing import Any

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._calling.function import LimitReached
from hompack_py._calling.kinds import Equations
from hompack_py._calling.model import Model
from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Vector
from hompack_py._expressions.tape import Tape
from hompack_py._expressions.traced import Traced
from hompack_py._methods.interface import Choices, Outcome, Start
from hompack_py._methods.newton import newton
from hompack_py._modelling.names import listed
from hompack_py._modelling.structure import Blocks, triangular_blocks
from hompack_py._plans.equations import FINISHERS, PLANS, root_plans
from hompack_py._plans.search import solve
from hompack_py._plans.table import Plan, Progress, Try
from hompack_py._problem.posing import pose_at
from hompack_py._problem.problem import Problem
from hompack_py._results.result import Result
from hompack_py._results.status import Status

_NEWTON = Plan("newton", (Try("newton", newton),), FINISHERS)


class BlockByBlock:
    """A run of blocks is given to Newton's method, and halved if that fails.

    So easy blocks go together, and only a single block gets all that `method` tries.
    """

    def __init__(self, tape: Tape, method: str) -> None:
        self._tape, self._inner = tape, PLANS[method]
        self.plan = root_plans(Try("blocks", self._run, when=self._has_blocks))[method]
        self.notes: list[str] = []  #: on the block that was not solved

    @cached_property
    def _found(self) -> Blocks | None:
        return triangular_blocks(self._tape.incidence())

    def _has_blocks(self, progress: Progress) -> bool:
        return self._found is not None and self._found.starts.size > 2

    def _run(self, problem: Problem, start: Start) -> Outcome:
        assert self._found is not None
        rows, columns, starts = self._blocks = self._found
        self._problem, self._x, self._unbooked = problem, start.x.copy(), np.zeros(3)
        tape = self._tape._replace(outputs=self._tape.outputs[rows])
        is_solved = self._halves(tape.of_some_inputs(columns, start.x), 0, starts.size - 1)
        return Outcome(self._x, is_rough=is_solved)

    def _halves(self, tape: Tape, first: int, last: int) -> bool:
        """Solve the blocks from `first` up to `last`, which the tape has in order, in two runs."""
        starts = self._blocks.starts[first : last + 1] - self._blocks.starts[first]
        middle = 1 + int(np.argmin(np.abs(starts[1:-1] - starts[-1] / 2)))
        for a, b in ((0, middle), (middle, last - first)):
            own, x = np.arange(starts[a], starts[b]), self._x[self._columns(first, last)]
            half = tape._replace(outputs=tape.outputs[own]).of_some_inputs(own, x)
            if not self._solve(half, first + a, first + b):
                return False
        return True

    def _solve(self, tape: Tape, first: int, last: int) -> bool:
        columns, is_single = self._columns(first, last), last == first + 1
        result = self._search(tape, columns, is_single)
        if result is not None:
            if result.success or is_single:
                self._x[columns] = result.x
            self._book(result)
            if result.success:
                return True
        if not is_single:
            return self._halves(tape, first, last)
        rows, starts = self._blocks.rows, self._blocks.starts
        names: Any = self._problem.function.names
        self.notes = [
            f"Block by block, the solve fails at block {last} of {starts.size - 1}: "
            f"{listed(names[0], rows[starts[first] : starts[last]])}, "
            f"for {listed(names[1], columns)}."
        ]
        return False

    def _columns(self, first: int, last: int) -> Any:
        return self._blocks.columns[self._blocks.starts[first] : self._blocks.starts[last]]

    def _search(self, tape: Tape, columns: Any, is_single: bool) -> Result | None:
        """None if the earlier blocks have left these rows undefined."""
        whole, traced = self._problem, Traced(tape, [columns.shape], [], columns.shape)
        box, x, typical = whole.box.part(columns), self._x[columns], whole.typical[columns]
        starts = _starts(x, typical, box) if is_single else [x]
        if (start := next((x for x in starts if largest(traced(x)) < np.inf), None)) is None:
            return None
        options, function = whole.options.copy(), whole.function
        function.check_limits()
        options.update({"callback": None, "progress": False, "keep_path": False, "x_scale": None})
        options["max_time"] = function.deadline - time.monotonic()
        if function.max_nfev < np.inf:
            left = function.max_nfev - function.nfev
            options["max_nfev"] = math.ceil(left * self._x.size / x.size)
        equations = Equations(Model(traced), x.shape, box, options, False)
        problem = pose_at(equations, start, options, "the rows")
        problem.typical, problem.stated = typical, whole.stated
        return solve(problem, self._inner if is_single else _NEWTON, Choices())

    def _book(self, result: Result) -> None:
        """Work on a part of the rows counts in proportion."""
        function, share = self._problem.function, result.x.size / self._x.size
        self._unbooked += share * np.array([result.nfev, result.njev, result.nit])
        self._unbooked, counts = np.modf(self._unbooked)
        function.nfev = int(min(function.nfev + counts[0], function.max_nfev))
        function.njev += int(counts[1])
        for _ in range(int(counts[2])):
            self._problem.step(self._x)
        if result.status in (Status.MAX_TIME, Status.MAX_NFEV):
            raise LimitReached(result.status)


def _starts(x: Vector, typical: Vector, box: Box) -> Any:
    """x, and then points ever further from it on either side."""
    yield x
    for k in range(-6, 30):
        for sign in (1, -1):
            yield box.reflect(x + sign * 2.0**k * typical * generic_vector(x.size))
