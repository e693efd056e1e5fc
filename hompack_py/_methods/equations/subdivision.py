"""A brief interval search, which finds a root anywhere in the box or proves there is none."""

from collections.abc import Iterator
from functools import partial
from typing import cast

import numpy as np

from hompack_py._calling.model import Model
from hompack_py._core import native
from hompack_py._core.types import Dense, Vector
from hompack_py._expressions import intervals
from hompack_py._expressions.traced import Traced
from hompack_py._expressions.tracer import UntraceableError
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

_SLICES, _OPERATIONS = 10, 2e6  # the clock is looked at between slices
_DOUBTS = 4  # doubtful boxes from which to try a local method


def subdivision(problem: Problem, start: Start) -> Outcome:
    return _next(_outcomes(problem))


def _next(outcomes: Iterator[Outcome]) -> Outcome:
    outcome = next(outcomes, Outcome())
    return (
        outcome
        if outcome.x is None
        else outcome._replace(status=None, then=partial(_next, outcomes))
    )


def _outcomes(problem: Problem) -> Iterator[Outcome]:
    function = problem.function
    assert function.compiled is not None
    box = np.column_stack([function.box.lower, function.box.upper])
    budget, units = intervals.boxes_within(function.compiled, _OPERATIONS), intervals.units_of(box)

    def free_part(x: Vector) -> Vector:
        return function.box.clip(np.nan_to_num(x))[box[:, 0] < box[:, 1]]

    boxes, doubtful, has_root = box[None], [], False
    for _ in range(_SLICES):
        problem.budget.check_time()
        found = intervals.subdivide(function.compiled, units, boxes, budget)
        boxes, has_root = found.open, has_root or bool(len(found.proofs))
        doubtful.append(found.doubtful)
        roots = [free_part(x) for x in intervals.middles(found.proofs[:, 0])]
        for x in sorted(roots, key=lambda x: float(np.abs(x - problem.x0).max()))[:_DOUBTS]:
            yield Outcome(x, is_rough=True)
        if not len(boxes):
            break
    left = native.merge_touching(np.concatenate(doubtful))
    for x in intervals.middles(left[:_DOUBTS]):
        yield Outcome(free_part(x), is_rough=True)
    is_empty = not (has_root or len(left) or len(boxes))
    yield Outcome(is_exhausted=is_empty and _is_the_function(function.model, box))


def _is_the_function(model: Model, box: Dense) -> bool:
    """Whether the recording may be trusted over the whole box."""
    traced, args = cast(Traced, model.fun), cast(tuple[object, ...], model.args)
    try:
        traced._confirm(args, box, np.empty((0, len(box))))
    except UntraceableError:
        return False
    return True
