"""Damped Newton's method with Broyden updates, as fortran/solvers/newton.f90 iterates it."""

from collections.abc import Callable

from hompack_py._core import Factors, largest, native
from hompack_py._core.layout import FINISHED
from hompack_py._core.types import Vector
from hompack_py._linear.factors import SLIGHT, least_squares
from hompack_py._linear.matrices import positive_or_typical, terms
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

_JACOBIANS = 60  # where convergence is only linear, each gains a bit, and x has 53
# Times the relative residual (Fan and Yuan, 2005). Differences leave singular values of about 1e-8
# where there should be 0, and the geometric mean of that and 1 tells the two kinds apart.
_DAMPING = 1e-4


def newton(problem: Problem, start: Start, *, cautious: bool = False) -> Outcome:
    """If `cautious`, stay at the start should the first step be long and F far from linear."""
    return _iterate(problem, start, problem.linearise, cautious)


def gauss_newton(problem: Problem, start: Start) -> Outcome:
    """With the shortest steps, which converge as fast where the Jacobian is singular everywhere."""

    def linearise(x: Vector, f: Vector, scale: Vector) -> Factors | None:
        jacobian = problem.jacobian(x, f)
        sizes = positive_or_typical(terms(jacobian, scale))
        return least_squares(jacobian, scale, sizes, max(_DAMPING * largest(f / sizes), SLIGHT))

    return _iterate(problem, start, linearise, True)._replace(factors=None)


def _iterate(
    problem: Problem,
    start: Start,
    linearise: Callable[[Vector, Vector, Vector], Factors | None],
    cautious: bool,
) -> Outcome:
    def on_step(x: Vector, f: Vector) -> bool:
        problem.step(x)
        return start.is_known is not None and start.is_known(x, f)

    x, f, factors, ending = native.iterate(
        problem,
        start.x,
        start.f,
        problem.typical,
        problem.accuracy,
        linearise,
        None,
        start.steps or _JACOBIANS,
        cautious,
        on_step,
    )
    return Outcome(x, f, factors if ending == FINISHED else None)
