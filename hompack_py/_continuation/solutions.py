"""The solutions of a branch at a given p."""

from collections.abc import Iterator

import numpy as np

from hompack_py._continuation.curve_points import Corrector, CurvePoint, Kind, use_scale
from hompack_py._core import native
from hompack_py._core.types import Vector
from hompack_py._problem.parameters import Parameterised
from hompack_py._problem.problem import Problem
from hompack_py._verdict.judge import judge
from hompack_py._verdict.verdict import Verdict

NEARLY = 1e-3  #: the distance within which a solution belongs to the branch


def polished(family: Parameterised, guess: CurvePoint, p: float) -> CurvePoint | None:
    """The solution at exactly p that the verdict accepts, if there is one beside the guess."""
    if guess.distance(w := np.append(p, guess.w[1:])) > NEARLY:
        return None
    use_scale(family, guess.scale, family.problem.options["x_scale"] is not None)
    w, f = family.within_domain(w)
    if f is None:
        return None
    equations = family.equations(w, f)
    if not (verdict := _settled(equations, equations.x0, f)):
        return None
    w = np.append(p, verdict.x)
    return CurvePoint(w, guess.t, guess.scale) if guess.distance(w) <= NEARLY else None


def on_bound(
    family: Parameterised, guess: CurvePoint, index: int, bound: float
) -> CurvePoint | None:
    """The same, with an entry of w on its bound and p among the unknowns."""
    problem, w = family.problem, guess.w.copy()
    w[index], free = bound, np.delete(np.arange(w.size), index)
    if guess.distance(w) > NEARLY or (f := problem.value(w)) is None:
        return None
    use_scale(family, guess.scale)
    part = problem.part(np.arange(f.size), free, w).without_jacobian()  # which lacks p's column
    w[free] = (verdict := _settled(part, w[free], f)).x
    return (
        CurvePoint(w, guess.t, guess.scale)
        if verdict and guess.distance(w) <= 30 * NEARLY
        else None
    )


def _settled(part: Problem, x: Vector, f: Vector) -> Verdict:
    x, f, _, _ = native.iterate(part, x, f, part.typical, part.accuracy, part.linearise)
    return judge(part, x, f)


def solutions(
    correct: Corrector, knots: list[CurvePoint], is_closed: bool, p: float
) -> Iterator[Vector]:
    """Every x of the branch at p, in order. Between two knots, p only rises or falls."""
    rounding = 1e-13 * abs(p)
    gaps = [
        0.0 if abs(k.w[0] - p) <= rounding * (k.kind is not Kind.REGULAR) else k.w[0] - p
        for k in knots
    ]
    for index, knot in enumerate(knots[: len(knots) - is_closed]):
        if gaps[index] == 0:
            yield knot.w[1:]
        elif index + 1 < len(gaps) and np.sign(gaps[index]) == -np.sign(gaps[index + 1]):
            near = correct.crossing(knot, knots[index + 1], lambda k: k.w[0] - p)
            yield (polished(correct.family, near, p) or near).w[1:]
