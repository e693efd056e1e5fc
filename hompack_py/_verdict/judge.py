"""A point is a root when a theorem bounds its distance from one. These are tried, cheapest first.

contraction     a regular root (Banach)
sign_change     any root of one unknown at which F crosses 0 (Bolzano)
constant_rank   a smooth manifold of roots (the rank theorem)
dependent_rows  the same for a large complementarity problem, from one factorisation
degenerate      multiple roots, kinks and plateaus (Łojasiewicz)

Each is a function of the problem and the point alone.
"""

import numpy as np

from hompack_py._core import Factors, generic_vector, largest, native
from hompack_py._core.types import Vector
from hompack_py._linear.factors import factorise
from hompack_py._problem.problem import Problem
from hompack_py._verdict.constant_rank import constant_rank
from hompack_py._verdict.contraction import contraction, contraction_of_map
from hompack_py._verdict.degenerate import degenerate
from hompack_py._verdict.dependent_rows import dependent_rows, factors_if_solved, hides_a_decay
from hompack_py._verdict.edges import is_true_plateau
from hompack_py._verdict.sign_change import sign_change
from hompack_py._verdict.verdict import Verdict

_DIP = 1e-3  # a residual above this share of F's values nearby is not worth a closer look
_DOUBTFUL = 1e5  # a condition above which differences may have hidden a loss of rank
_ACTIVE_SETS = 4  # to try, where refining x changes the sign of a multiplier that is only rounding


def judge(
    problem: Problem, x: Vector, f: Vector, factors: Factors | None = None, thorough: bool = True
) -> Verdict:
    """Judge x, where the value is f. The factors of a Jacobian nearby may spare a new one.

    Unless `thorough`, the dear test of a degenerate root is left out.
    """
    if not x.size:
        return Verdict(x, f, x if largest(f) <= problem.tol else None)
    if not problem.complementary:
        return _judge_equations(problem, x, f, factors, thorough)
    if (kept := factors_if_solved(problem, x, f, factors)) is not None:
        if (verdict := dependent_rows(problem, x, f, kept)) and _multipliers_are_true(
            problem, x, f
        ):
            return verdict
        factors = kept
    verdict = _judge_complementarity(problem, x, f, factors, thorough)
    if verdict.x_error is None:
        return verdict
    is_doubtful = not problem.linear and np.isinf(verdict.x_error).any()
    if is_doubtful and hides_a_decay(problem, verdict.x, verdict.f):
        return Verdict(verdict.x, verdict.f, is_decay=True)
    # At a degenerate solution, where x and f vanish together, rounding leaves x just off its bound.
    snapped = native.snapped(problem.box, verdict.x, verdict.x_error)
    if snapped is None or (f_snapped := problem.value(snapped)) is None:
        return verdict
    return _judge_complementarity(problem, snapped, f_snapped, None, thorough) or verdict


def _judge_equations(
    problem: Problem, x: Vector, f: Vector, factors: Factors | None, thorough: bool
) -> Verdict:
    if problem.is_matrix_free:  # the other tests need a matrix
        return Verdict(x, f) if factors is None else contraction(problem, x, f, factors, False)
    if factors is not None and f.size >= x.size:
        verdict = contraction(problem, x, f, factors, False)
        if verdict or (verdict.is_decay and _is_regular(factors)):
            return verdict
        x, f, factors = verdict.x, verdict.f, None
        if x.size > 1 and (verdict := constant_rank(problem, x, f, problem.jacobian(x, f))):
            return verdict
    elif verdict := contraction_of_map(problem, x, f):
        return verdict
    elif not _dips(problem, x, f):
        return Verdict(x, f)
    else:
        jacobian = problem.jacobian(x, f)
        factors = None if f.size < x.size else factorise(jacobian, problem.scale(x))
        is_regular = factors is not None and _is_regular(factors)
        if not is_regular and (verdict := constant_rank(problem, x, f, jacobian)):
            return verdict
        del jacobian
        if factors is not None:
            verdict = contraction(problem, x, f, factors, True)
            if verdict or (verdict.is_decay and is_regular):
                return verdict
            if is_regular:  # or else its steps may have led anywhere
                x, f = verdict.x, verdict.f
    if verdict := sign_change(problem, x, f):
        return verdict
    return degenerate(problem, x, f) if thorough else Verdict(x, f)


def _judge_complementarity(
    problem: Problem, x: Vector, f: Vector, factors: Factors | None, thorough: bool
) -> Verdict:
    """Each unknown must be held on a bound by f, or else f must have a root in the rest."""
    free, touches = native.unheld(problem.box, x, f)
    for _ in range(_ACTIVE_SETS):
        error, judged = np.zeros(x.size), free
        if free.size:
            if factors is not None and factors.scale.size != free.size:
                factors = None
            part, inner, moved = problem.part(free, free, x), x[free], x.copy()
            verdict = _judge_equations(part, inner, f[free], factors, thorough)
            if verdict.x_error is None:
                return Verdict(x, f, is_decay=verdict.is_decay)
            error[free], factors, moved[free] = verdict.x_error, None, verdict.x
            if verdict.x is not inner:
                if (f_moved := problem.value(moved)) is None:
                    break
                x, f = moved, f_moved
                free, touches = native.unheld(problem.box, x, f)
        if free is judged or np.isin(free, judged).all():
            return Verdict(
                x, f, error if not touches or _multipliers_are_true(problem, x, f) else None
            )
    return Verdict(x, f)


def _multipliers_are_true(problem: Problem, x: Vector, f: Vector) -> bool:
    """A multiplier of exactly 0 may be one of the wrong sign that has underflowed."""
    if (
        problem.linear
        or not (wrong_sign := np.where(f == 0, problem.box.active_mask(x), 0.0)).any()
    ):
        return True
    return is_true_plateau(problem, x, wrong_sign)


def _is_regular(factors: Factors) -> bool:
    return factors.condition(_DOUBTFUL) <= _DOUBTFUL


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
