"""Most equations fall to the first row of their plan. That needs none of a search's books."""

from typing import TypeVar

import numpy as np

from hompack_py._core import native
from hompack_py._methods.interface import Choices, Outcome
from hompack_py._plans.equations import BRIEF_CALLS
from hompack_py._plans.messages import success_message
from hompack_py._plans.search import Search, solve
from hompack_py._plans.table import Plan
from hompack_py._problem.problem import Problem
from hompack_py._results.result import Attempt, Result
from hompack_py._results.status import Status

_Record = TypeVar("_Record")

_SMALL = 100  # unknowns, beyond which the books cost nothing that shows


def solve_equations(problem: Problem, plan: Plan, choices: Choices) -> Result:
    function, budget, n = problem.function, problem.budget, problem.x0.size
    if not (
        plan.opens_with_newton
        and n == problem.f0.size <= _SMALL
        and function.traits.pattern is problem.options.get("preconditioner") is None
        and budget.max_nfev == budget.deadline == np.inf
        and not problem.watch.is_watched
        and not (problem.box.has_bounds and native.survey(problem.box.lower, problem.box.upper)[2])
    ):
        return solve(problem, plan, choices)

    calls = BRIEF_CALLS if n == 1 else np.inf
    x, f, error, steps = native.solve_directly(problem, calls)
    problem.watch.nit = steps
    if error is None:
        search = Search(problem, plan, choices)
        search.run(Outcome(x, f) if budget.nfev < calls else Outcome(status=Status.MAX_STEPS))
        return search.result()
    attempts = (
        _made(
            Attempt,
            method="newton",
            detail="",
            status=Status.SUCCESS,
            nit=steps,
            nfev=budget.nfev - 1,
            njev=budget.njev,
        ),
    )
    return _made(
        Result,
        x=function.shown(x),
        fun=function.shown_value(f),
        success=True,
        status=Status.SUCCESS,
        message=success_message(attempts, function)
        if function.jacobian_error
        else "Solved by newton.",
        residual=native.largest(f),
        method="newton",
        nfev=budget.nfev,
        njev=budget.njev,
        nit=steps,
        active_mask=function.active_mask(x),
        path=None,
        attempts=attempts,
        x_error=function.shown_error(error),
    )


def _made(kind: type[_Record], **fields: object) -> _Record:
    """A frozen dataclass sets its fields one at a time, which takes longer than a Newton step."""
    record = object.__new__(kind)
    record.__dict__.update(fields)
    return record
