"""Solve some of a model's rows for some of its variables, on the account of the whole solve."""

from collections.abc import Iterator

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._calling.budget import LimitReached
from hompack_py._calling.kinds import Equations
from hompack_py._calling.model import Model
from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Indices, Vector
from hompack_py._expressions.tape import Tape
from hompack_py._expressions.traced import Traced
from hompack_py._methods.equations.newton import newton
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import FINISHERS
from hompack_py._plans.search import solve
from hompack_py._plans.table import Plan, Try
from hompack_py._problem.posing import pose_at
from hompack_py._problem.problem import Problem
from hompack_py._results.status import Status

NEWTON = Plan("newton", (Try("newton", newton),), FINISHERS)
_DISTANCES = 2.0 ** np.arange(-6, 30)  # relative to x: from a nudge up to a change of units


class Pieces:
    """Evaluations of a part of the rows count in proportion, and its steps do not count."""

    def __init__(self, whole: Problem, x: Vector) -> None:
        self._whole, self.x, self._unbooked = whole, x.copy(), np.zeros(2)

    def solve(self, tape: Tape, columns: Indices, plan: Plan) -> bool:
        """Move these entries of x to a root of the tape. A search leaves its best point there."""
        whole, traced = self._whole, Traced(tape, [columns.shape], [], columns.shape)
        box, x, typical = whole.box.part(columns), self.x[columns], whole.typical[columns]
        starts = _ever_further(x, typical, box) if plan.is_search else [x]
        if (start := next((x for x in starts if largest(traced(x)) < np.inf), None)) is None:
            return False

        options, budget, share = whole.options.copy(), whole.budget, x.size / self.x.size
        budget.check()
        options.update({"callback": None, "progress": False, "keep_path": False, "x_scale": None})
        own = budget.share(np.ceil(budget.calls_left / share))
        equations = Equations(Model(traced), x.shape, box, options, False, own)
        problem = pose_at(equations, start, options, "the rows")
        problem.estimates.rescale(typical, has_x_scale=whole.has_x_scale)
        result = solve(problem, plan, Choices())

        self._unbooked, counts = np.modf(self._unbooked + share * np.r_[result.nfev, result.njev])
        budget.nfev += int(min(counts[0], budget.calls_left))
        budget.njev += int(counts[1])
        if result.status in (Status.MAX_TIME, Status.MAX_NFEV):
            raise LimitReached(result.status)
        if result.success or plan.is_search:
            self.x[columns] = result.x
        return result.success


def _ever_further(x: Vector, typical: Vector, box: Box) -> Iterator[Vector]:
    """What has been solved may have left these rows undefined at their start."""
    yield x
    for distance in _DISTANCES:
        for sign in (1, -1):
            yield box.reflect(x + sign * distance * typical * generic_vector(x.size))
