"""Run any method in other variables."""

from collections.abc import Callable
from functools import partial

from hompack_py._core.types import Vector
from hompack_py._methods.interface import Method, Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._problem.variables import Change, in_logarithms, in_own_units
from hompack_py._results.status import Status

_DECADES_APART = 1e4  # sizes that differ by more are taken to be in different units


def logarithmic(method: Method) -> Method:
    """The method in variables that cannot leave the box, and that cross decades in a few steps."""
    return partial(_run, method, in_logarithms)


def balanced(method: Method) -> Method:
    """The method, in the start's own units if those differ widely."""

    def run(problem: Problem, start: Start) -> Outcome:
        is_even = problem.typical.max() <= _DECADES_APART * problem.typical.min()
        if is_even or problem.box.has_bounds or start.choices.shift is not None:
            return method(problem, start)
        return _run(method, in_own_units, problem, start)

    return run


def _run(
    method: Method,
    change_at: Callable[[Problem, Vector], Change | None],
    problem: Problem,
    start: Start,
) -> Outcome:
    change = change_at(problem, start.x)
    if change is None or (f := change.problem.value(change.u)) is None:
        return Outcome(status=Status.LEFT_DOMAIN)
    known, x_of = start.is_known, change.x_of

    def is_known(u: Vector, _: Vector) -> bool:
        value = problem.value(x := x_of(u))  # which is still at hand
        return known is not None and value is not None and known(x, value)

    changed = start._replace(x=change.u, f=f, is_known=known and is_known)
    return _undone(change, partial(method, change.problem, changed))


def _undone(change: Change, work: Callable[[], Outcome]) -> Outcome:
    outcome = work()
    u, arrive = outcome.x, outcome.arrive
    return Outcome(
        None if u is None else change.x_of(u),
        status=outcome.status,
        is_rough=outcome.is_rough,
        arrive=arrive and (lambda x: u is not None and arrive(u)),
        then=outcome.then and partial(_undone, change, outcome.then),
        later=outcome.later and partial(_undone, change, outcome.later),
    )
