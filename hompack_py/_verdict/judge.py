"""The one test of a solution: a point is a root when we can bound how far it is from one.

`regular` bounds it by Newton's correction. Where that proves nothing, the residual must be down to
F's noise, and `singular` tells a root from a function that has only faded.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hompack_py._core import Factors, generic_vector, largest, native
from hompack_py._core.types import EPS, Vector
from hompack_py._linear.factors import shortest_step
from hompack_py._problem.noise import FINEST, measure_noise
from hompack_py._problem.problem import Problem
from hompack_py._verdict import contraction, edges, regular, rounding, singular

_DIP = 1e-3  # a residual above this share of F's values nearby is not worth a closer look
_RUNNING = 100.0  # times its size: refining a point that is near a root does not move it so far
_ACTIVE_SETS = 4  # to try, where refining x changes the sign of a force that is only rounding
_MOVES = 5  # to a point with less noise, each of which gains several digits
_FULL_ACCURACY = 16 * EPS


class Verdict(NamedTuple):
    """The point, which judging may have refined, and each entry's error if it is a solution."""

    x: Vector
    f: Vector
    x_error: Vector | None = None

    def __bool__(self) -> bool:
        return self.x_error is not None


def judge(problem: Problem, x: Vector, f: Vector, factors: Factors | None = None) -> Verdict:
    """Judge x, where the value is f. Any factors of a Jacobian nearby may spare a new one."""
    if not x.size:
        return Verdict(x, f, x if largest(f) <= problem.tol else None)
    if not problem.complementary:
        return _judge_equations(problem, x, f, factors)
    verdict = _judge_complementarity(problem, x, f, factors)
    if verdict.x_error is None:
        return verdict
    # At a degenerate solution, where x and f vanish together, rounding leaves x just off its bound.
    snapped = native.snapped(problem.box, verdict.x, verdict.x_error)
    if snapped is None or (f_snapped := problem.value(snapped)) is None:
        return verdict
    return _judge_complementarity(problem, snapped, f_snapped, None) or verdict


def _judge_complementarity(
    problem: Problem, x: Vector, f: Vector, factors: Factors | None
) -> Verdict:
    """Each unknown must be held on a bound by f, or else f must have a root in the rest."""
    free, touches = native.unheld(problem.box, x, f)
    for _ in range(_ACTIVE_SETS):
        error, judged = np.zeros(x.size), free
        if free.size:
            if factors is not None and factors.scale.size != free.size:
                factors = None
            verdict = _judge_equations(
                problem.part(free, free, x), inner := x[free], f[free], factors
            )
            if verdict.x_error is None:
                break
            error[free], factors = verdict.x_error, None
            if verdict.x is not inner:
                moved = x.copy()
                moved[free] = verdict.x
                if (f_moved := problem.value(moved)) is None:
                    break
                x, f = moved, f_moved
                free, touches = native.unheld(problem.box, x, f)
        if free is judged or np.isin(free, judged).all():
            # A force of exactly 0 may be one of the wrong sign that has underflowed.
            if touches and not problem.linear:
                wrong_way = np.where(f == 0, problem.box.active_mask(x), 0.0)
                if not edges.is_true_plateau(problem, x, wrong_way):
                    break
            return Verdict(x, f, error)
    return Verdict(x, f)


def _judge_equations(problem: Problem, x: Vector, f: Vector, factors: Factors | None) -> Verdict:
    if factors is None:
        if (error := contraction.bound_error(problem, x, f)) is not None:
            return Verdict(x, f, error)
        if not _dips(problem, x, f):
            return Verdict(x, f)
    for at_hand in (None,) if factors is None else (factors, None):
        moved, f_moved, estimate = regular.refine(
            problem, x, f, at_hand, problem.accuracy, problem.linearise
        )
        if (error := regular.bound_error(problem, estimate)) is not None:
            return Verdict(moved, f_moved, error)
        if estimate is None and largest(moved / problem.scale(x)) > _RUNNING:
            problem.function.has_faded = True  # F shrinks, and the steps do not
            return Verdict(x, f)
        x, f = moved, f_moved
        if estimate is not None and estimate.factors is not at_hand:
            break
    return _judge_in_noise(problem, x, f)


def _judge_in_noise(problem: Problem, x: Vector, f: Vector, moves: int = _MOVES) -> Verdict:
    """Measure F's noise, bring the residual down to it, and look again."""
    noisy = replace(problem, noise=0 * f if problem.linear else measure_noise(problem, x, f))
    measured_at = x

    def in_own_scale(x: Vector, f: Vector, scale: Vector) -> Factors | None:
        return shortest_step(noisy.jacobian(x, f), np.where(x == 0, EPS * scale, np.abs(x)))

    # The shortest step leaves a tiny unknown to the mercy of the others, so its turn comes last.
    for linearise in (noisy.linearise, noisy.linearise_any_rank, in_own_scale):
        moved, f_moved, estimate = regular.refine(noisy, x, f, None, _FULL_ACCURACY, linearise)
        is_exact = linearise == noisy.linearise
        error, valley = regular.bound_error(noisy, estimate) if is_exact else None, None
        if error is None:
            jacobian = noisy.jacobian(moved, f_moved)
            if rounding.is_overstated(noisy, moved, jacobian):
                return _judge_in_noise(problem.by_differences(), moved, f_moved, moves)
            valley = singular.Valley.through(noisy, moved, f_moved, jacobian)
        if error is not None or valley:
            x, f = moved, f_moved
            break
        if not is_exact:  # exact steps with a singular Jacobian may have led anywhere
            x, f = moved, f_moved

    # The noise must be that of this very point. And far enough out it hides any residual, so that
    # x + y = 1, x + y = 2 seems solved at 10¹⁶.
    has_shrunk = (np.abs(x) < np.abs(measured_at) / 4) & (
        np.abs(measured_at) > FINEST * problem.typical
    )
    if has_shrunk.any() and not problem.linear:
        again: Vector | None = x
    else:
        again = valley.nearer_point() if valley else None
    if again is None:
        return Verdict(x, f, valley.bound_error() if valley else error)
    del valley, estimate  # with their factors
    if moves and (f_again := problem.value(again)) is not None:
        return _judge_in_noise(problem, again, f_again, moves - 1)
    return Verdict(x, f)


def _dips(problem: Problem, x: Vector, f: Vector) -> bool:
    """Whether each equation is within tol, or far smaller than it is a little way off."""
    high = np.abs(f) > problem.tol
    for offset in (0.01 * np.abs(x), 0.25 * problem.scale(x)):
        for sign in (1, -1):
            if not high.any():
                return True
            nearby = problem.value(problem.box.clip(x + sign * offset * generic_vector(x.size)))
            if nearby is not None:
                high &= np.abs(f) > _DIP * np.abs(nearby)
    return not high.any()
