"""What `track` does: find the start of the user's own curve, and follow it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hompack_py._calling.budget import LimitReached
from hompack_py._methods.homotopy.given_curve import given_curve
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import FINISHERS
from hompack_py._plans.search import Search
from hompack_py._plans.table import Calibrate, Plan, Try
from hompack_py._problem.parameters import Parameterised
from hompack_py._results.result import Result
from hompack_py._tracking.ode import OdeTracker


def solve_along(family: Parameterised, ode: OdeTracker | None) -> Result:
    function, end = family.problem.function, family.at(1.0)
    end.budget.max_nfev -= 1  # kept for the value at the point returned
    plan = Plan(
        "track", (Try("track", partial(given_curve, family=family)), Calibrate()), FINISHERS
    )
    search = Search(end, plan, Choices(ode=ode))
    search.run()
    if search.verdict is None:
        end.budget.max_nfev, end.budget.deadline = end.budget.max_nfev + 1, np.inf
        x = min(search.points() or [family.problem.x0], key=lambda w: abs(1 - w[0]))[1:]
        with suppress(LimitReached):
            end.value(x)
        if function.best_residual == np.inf:
            function.best_x, function.best_f = x, np.full(x.size, np.nan)
    result = search.result()
    return result if result.residual >= 0 else replace(result, residual=np.inf)
