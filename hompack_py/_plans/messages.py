"""What each status means, and what to try next. docs/failures.md says more."""

from collections import Counter
from collections.abc import Sequence

from hompack_py._calling.function import Function
from hompack_py._core.types import Vector
from hompack_py._problem.problem import Problem
from hompack_py._results.result import Attempt
from hompack_py._results.status import Status

STOPPED_BY_CALLBACK = "The callback stopped the solve."
_EXPLANATIONS = {
    Status.NOT_FOUND: "No method found a solution, and there may be none. Try another start, "
    "bounds, or more restarts.",
    Status.NOT_SETTLED: "The residual is within tol, but this is no solution: the function is "
    "merely small here, or only decays to 0. Check that a solution exists, or try another start.",
    Status.STALLED: "The iteration stopped short of a solution. The function may jump or be noisy "
    "here: try a larger tol, or test a hand-written Jacobian with check_jacobian.",
    Status.DIVERGED: "The curve runs off to infinity, so there may be no solution. Check the sign "
    'of the function, or try another start or method="auto".',
    Status.CLOSED_LOOP: "The curve is a closed loop that does not reach λ = 1. Try another start, "
    'a larger A, or method="auto".',
    Status.LEFT_DOMAIN: "The curve leads to where the function is undefined. Try another start, or "
    "change variables so that it is defined everywhere.",
    Status.CURVE_LOST: "No step was short enough to stay on the curve. The function may jump or be "
    "noisy here: try a larger arc_tol, or test a hand-written Jacobian with check_jacobian.",
    Status.TURNED_BACK: "The curve came back to λ = 0, which means that a step has left it. Try a "
    "smaller arc_tol, or another start.",
    Status.MAX_STEPS: "The curve had not reached λ = 1 at the limit on its steps. Raise max_steps "
    '(or an OdeTracker\'s s_f), or try method="auto".',
    Status.MAX_NFEV: "The limit on evaluations was reached. Raise max_nfev.",
    Status.MAX_TIME: "The limit on time was reached. Raise max_time, or start again from x.",
    Status.INFEASIBLE: "That proves that there is no solution. Check the signs and the bounds.",
    Status.STOPPED: STOPPED_BY_CALLBACK,
}
_BRANCH_EXPLANATIONS = {
    Status.DIVERGED: "There it runs off to infinity, or towards an end that it never reaches.",
    Status.LEFT_DOMAIN: "Beyond that, the function is undefined.",
    Status.NOT_SETTLED: "It seems to cross an end of the span, but no solution is there.",
    Status.MAX_STEPS: "It was still going at the limit on its steps. Raise max_steps.",
}
_LAST_ERROR = "The last error taken to mean outside the domain was"


def failure_message(
    status: Status, attempts: Sequence[Attempt], problem: Problem, causes: Sequence[str]
) -> str:
    residual, domain_error = problem.function.best_residual, problem.function.last_error
    parts = [*causes, _explanation(status, problem.function)]
    parts.append(f"The best point has residual {residual:.3g}.")
    if len(attempts) > 1:
        endings = Counter((a.method, a.status.name.lower().replace("_", " ")) for a in attempts)
        tried = (
            f"{method} ({ending}{f', {count} times' if count > 1 else ''})"
            for (method, ending), count in endings.items()
        )
        parts.append(f"Tried: {', '.join(tried)}.")
    if domain_error is not None:
        parts.append(f"{_LAST_ERROR} {domain_error}")
    return " ".join([*parts, *_jacobian_trouble(problem.function)])


def success_message(attempts: Sequence[Attempt], function: Function) -> str:
    winner = attempts[-1]
    message = f"Solved by {winner.method}" + (f" ({winner.detail})" if winner.detail else "")
    if len(attempts) > 1:
        message += ", after " + ", ".join(dict.fromkeys(a.method for a in attempts[:-1]))
    notes = (
        [function.traits.wrong_jacobian]
        if function.traits.wrong_jacobian
        else _jacobian_trouble(function)
    )
    return " ".join([f"{message}.", *notes])


def branch_message(
    status: Status, p: Vector, is_closed: bool, cause: str, function: Function
) -> str:
    if not p.size:
        return f"No root was found at the first p. {cause or _explanation(status, function)}"
    if status is Status.SUCCESS:
        ending = "is a closed loop" if is_closed else f"runs from p = {p[0]:.9g} to {p[-1]:.9g}"
        ending = ending if p.size > 1 else "leaves the span at once, since it starts on a fold"
        return " ".join([f"The branch {ending}.", *_jacobian_trouble(function)])
    explanation = cause or _BRANCH_EXPLANATIONS.get(status, _explanation(status, function))
    parts = [f"The branch was followed as far as p = {p[-1]:.9g}.", explanation]
    if function.last_error is not None:
        parts.append(f"{_LAST_ERROR} {function.last_error}")
    return " ".join([*parts, *_jacobian_trouble(function)])


def _explanation(status: Status, function: Function) -> str:
    lacks_jacobian = not (function.model.jac or function.is_complex)
    hint = " Or supply jac, which spares the calls for differences."
    return _EXPLANATIONS[status] + hint * (status is Status.MAX_NFEV and lacks_jacobian)


def _jacobian_trouble(function: Function) -> list[str]:
    error = function.jacobian_error
    return [f"Differences stood in where jac raised {error}"] if error else []
