"""Which methods the complementarity solvers try, and in what order."""

import numpy as np

from hompack_py._complementarity.curves import Choices, choose_units, nfph
from hompack_py._complementarity.interior import interior_point
from hompack_py._complementarity.problem import Problem
from hompack_py._complementarity.semismooth import semismooth
from hompack_py._complementarity.units import Units
from hompack_py._judge.candidate import Candidate
from hompack_py._restarts import restart_point
from hompack_py._types import Vector

_LARGE = 200


def solve(problem: Problem, choices: Choices) -> None:
    run, x0, f0 = problem.run, problem.x0, problem.f0
    auto = run.settings.method == "auto"
    is_exact = problem.box.residual(x0, f0) == 0
    if is_exact and (auto or not x0.size) and (solution := problem.solution(Candidate(x0, f0))):
        run.begin("semismooth", "the start is a solution")
        run.end(solution)
    if auto:
        _try_everything(problem, choices)
    else:
        for scaled in (False,) if choices else (True, False):
            # The paper's curve may leave the box, where f need not be defined.
            _try_curve(problem, choices, scaled=scaled, confined=False)
            _try_curve(problem, choices, scaled=scaled, confined=True)


def _try_curve(problem: Problem, choices: Choices, *, scaled: bool, confined: bool) -> None:
    x0, ones = problem.x0, np.ones(problem.x0.size)
    units = choose_units(problem, x0, problem.f0) if scaled else Units(ones, ones)
    details = ["unscaled"] * (not scaled and not choices) + ["kept to the box"] * confined
    nfph(problem, x0, units, choices, ", ".join(details), confined=confined)


def _try_everything(problem: Problem, choices: Choices) -> None:
    run, x0, f0 = problem.run, problem.x0, problem.f0
    large = x0.size > _LARGE

    def try_semismooth(x: Vector, f: Vector, origin: str, max_steps: int = 100) -> None:
        run.begin("semismooth", origin)
        run.end(semismooth(problem, x, f, max_steps))

    def try_interior() -> None:
        run.begin("interior-point")
        run.end(interior_point(problem))

    try_semismooth(x0, f0, "", 8 if large else 100)
    if large:
        try_interior()
        try_semismooth(x0, f0, "with more steps")
    _try_curve(problem, choices, scaled=not choices, confined=True)
    if not large:
        try_interior()
    _try_curve(problem, Choices(), scaled=bool(choices), confined=True)

    for number in range(run.restarts(x0.size)):
        x = problem.box.reflect(restart_point(number, x0, run.best.x[problem.unfixed]))
        if (f := problem.value(x)) is not None:
            origin = f"restart {number + 1}"
            try_semismooth(x, f, origin, 40)
            if number % 5 == 4:
                units = choose_units(problem, x, f)
                nfph(problem, x, units, Choices(), origin, confined=True, restart=True)
