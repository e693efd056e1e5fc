"""Keep F's latest values, since a search often asks for one again.

The verdict differences where a method just has, its tests share their probes, and several methods
may end at one point. None of them need know of the others.
"""

from dataclasses import replace

from hompack_py._core.types import Vector
from hompack_py._problem.problem import Problem

_KEPT = 500  # values: those of a verdict, and of the attempt before it
_SMALL = 1000  # unknowns and equations together, so that they take a few megabytes at most


def with_recall(problem: Problem) -> Problem:
    """The same problem, with the same estimates. A tape is as quick to run again."""
    function, evaluate = problem.function, problem.value
    is_small = problem.x0.size + problem.f0.size <= _SMALL
    if not is_small or function.compiled is not None or problem.source is not function:
        return problem
    kept: dict[bytes, Vector] = {}

    def value(x: Vector) -> Vector | None:
        if (f := kept.pop(key := x.tobytes(), None)) is not None:
            function.record(x, f)  # as the last value, by which a decay is watched
        elif (f := evaluate(x)) is None:
            return None
        elif len(kept) == _KEPT:
            del kept[next(iter(kept))]
        kept[key] = f
        return f

    return replace(problem, value=value)
