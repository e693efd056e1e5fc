"""Newton's method with no Jacobian, for a large problem that shows no pattern."""

from hompack_py._calling import memory
from hompack_py._core import native
from hompack_py._core.layout import FINISHED
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem


def newton_krylov(problem: Problem, start: Start) -> Outcome:
    """The problem stays matrix-free for the verdict, and after it if no matrix would fit."""

    def give_way() -> Outcome:
        problem.estimates.is_matrix_free = not memory.fits(start.x.size, memory.SEARCH)
        return Outcome()

    problem.estimates.is_matrix_free = True
    x, f, factors, ending = native.iterate(
        problem, start.x, start.f, problem.typical, problem.accuracy, problem.linearise,
        on_step=lambda x, _: problem.step(x),
    )  # fmt: skip
    return Outcome(x, f, factors if ending == FINISHED else None, status=None, then=give_way)
