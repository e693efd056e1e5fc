"""Damped Newton's method with Broyden updates, as fortran/solvers/newton.f90 iterates it."""

from hompack_py._core import native
from hompack_py._core.layout import FINISHED
from hompack_py._core.types import Vector
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem


def newton(problem: Problem, start: Start, *, cautious: bool = False) -> Outcome:
    """If `cautious`, stay at the start should the first step be long and F far from linear."""

    def on_step(x: Vector, f: Vector) -> bool:
        problem.step(x)
        return start.is_known is not None and start.is_known(x, f)

    x, f, factors, ending = native.iterate(
        problem,
        start.x,
        start.f,
        problem.typical,
        problem.accuracy,
        problem.linearise,
        None,
        start.steps or 60,
        cautious,
        on_step,
    )
    return Outcome(x, f, factors if ending == FINISHED else None)
