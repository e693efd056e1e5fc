"""Where the Jacobian has constant rank, the roots form a smooth manifold (the rank theorem).

Gauss-Newton then converges fast, and its shortest step bounds the error. Dependent equations and a
ray of prices are like that. A decay is not, for F has more rank nearer the start.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._core import Factors, generic_vector, largest, native
from hompack_py._core.types import EPS, Matrix, Vector
from hompack_py._linear.factors import numerical_rank, shortest_step
from hompack_py._linear.matrices import terms, times
from hompack_py._problem.problem import Problem
from hompack_py._verdict.edges import is_true_plateau
from hompack_py._verdict.rounding import rounding_of
from hompack_py._verdict.verdict import Verdict

FULL_ACCURACY = 16 * EPS
PROBE = 1e-4  # relative to x
_CALMER = 1e3  # a point with this many times less rounding is the one to judge
UNDERFLOW = 1e-290
NULL = 1e-5  #: an unknown with this share of a move along the null space is not determined
_MOVES = 5  # to such a point, each of which gains several digits


def constant_rank(
    problem: Problem, x: Vector, f: Vector, jacobian: Matrix, moves: int = _MOVES
) -> Verdict:
    refusal = Verdict(x, f)
    if not (problem.linear or _is_generic(problem, rank := _rank(problem, x, jacobian))):
        return refusal
    if (factors := shortest_step(jacobian, problem.scale(x))) is None:
        return refusal
    if (root := _project(problem, x, f, factors)) is None:
        x, f, *_ = native.iterate(
            problem, x, f, problem.typical, FULL_ACCURACY, problem.linearise_any_rank, factors, 4
        )
        factors = problem.linearise_any_rank(x, f, problem.scale(x))
        if factors is None or not (problem.linear or _rank(problem, x, factors.matrix) == rank):
            return refusal
        if (root := _project(problem, x, f, factors)) is None:
            return refusal
    x, f = root
    if (nearer := nearer_point(problem, x, factors)) is not None:
        if not moves or (value := problem.value(nearer)) is None:
            return refusal
        return constant_rank(problem, nearer, value, problem.jacobian(nearer, value), moves - 1)
    if not (problem.linear or _is_borne_out(problem, x, f, factors)):
        return refusal

    scale, sizes = problem.scale(x), factors.terms(x)
    is_free = np.abs(along(factors, scale * generic_vector(x.size, 1))) > NULL * scale
    blurs = [factors.solve(rounding_of(problem, sizes) * generic_vector(f.size, k)) for k in (0, 1)]
    return Verdict(x, f, np.where(is_free, np.inf, np.abs(blurs).max(axis=0) + EPS * np.abs(x)))


def along(factors: Factors, move: Vector) -> Vector:
    """The part of a move that the Jacobian does not feel."""
    return move - factors.solve(times(factors.matrix, move))


def nearer_point(problem: Problem, x: Vector, factors: Factors) -> Vector | None:
    """The point along the null space that is nearest the start, if rounding is far less there.

    Far enough out, rounding hides any residual: x + y = 1, x + y = 2 seems solved at 10¹⁶.
    """
    nearer = x + along(factors, problem.x0 - x)
    # Such a move can upset the forces on the bounds, so those need more cause.
    calmer = _CALMER**2 if problem.complementary else _CALMER
    here, there = problem.scale(x), problem.scale(nearer)
    is_calmer = calmer * factors.terms(there) < factors.terms(here)
    # The scale of a start at 0 is a guess, but the residual there shows F's terms.
    shown = np.abs(problem.f0) + factors.terms(nearer)
    is_calmer |= (problem.f0 != 0) & (calmer * shown < factors.terms(x))
    is_beyond = largest(here / problem.typical) > calmer * largest(there / problem.typical)
    return problem.box.clip(nearer) if is_beyond or is_calmer.any() else None


def _rank(problem: Problem, x: Vector, jacobian: Matrix) -> int:
    """0 if it cannot be had."""
    noise = problem.function.rounding if problem.derivative else problem.precision**0.5
    return numerical_rank(jacobian, problem.scale(x), noise**0.75) or 0


def _is_generic(problem: Problem, rank: int) -> bool:
    return 0 < rank < problem.x0.size and (
        rank == problem.f0.size or all(_rank(problem, *at) <= rank for at in _elsewhere(problem))
    )


def _elsewhere(problem: Problem) -> Iterator[tuple[Vector, Matrix]]:
    """Jacobians at the start, and since that may be special or deep in a decay, at two more."""
    yield problem.x0, problem.jacobian(problem.x0, problem.f0)
    for point in others(problem):
        if (f := problem.value(point)) is not None:
            yield point, problem.jacobian(point, f)


def others(problem: Problem) -> list[Vector]:
    """Points other than the start at which F should show all its rank."""
    way = problem.typical * generic_vector(problem.x0.size, 2)
    points = (problem.box.reflect(problem.x0 + 0.1 * way), problem.box.origin())
    return [point for point in points if (point != problem.x0).any()]


def _project(
    problem: Problem, x: Vector, f: Vector, factors: Factors
) -> tuple[Vector, Vector] | None:
    """Take shortest steps with these factors, if they soon bring F down to rounding."""
    height = np.inf
    while True:
        level = rounding_of(problem, factors.terms(problem.scale(x) if problem.linear else x))
        before, height = height, largest(f / np.maximum(level, 5e-324))
        if height <= 1:
            return x, f
        x = problem.box.clip(x - factors.solve(f))
        if not height < before / 8 or (value := problem.value(x)) is None:
            return None
        f = value


def _is_borne_out(problem: Problem, x: Vector, f: Vector, factors: Factors) -> bool:
    """Whether F changes as the Jacobian says, and has roots beside x along its null space."""
    probe = problem.box.reflect(x + PROBE * problem.scale(x) * generic_vector(x.size, 1))
    if (value := problem.value(probe)) is None:
        return False
    miss = np.abs(value - f - times(factors.matrix, probe - x))
    sizes = terms(factors.matrix, probe - x)
    is_flat = sizes <= UNDERFLOW  # such an equation says nothing here, unless it has underflowed
    return (
        bool((miss <= 0.1 * sizes).all())
        and _project(problem, probe, value, factors) is not None
        and (not is_flat.any() or is_true_plateau(problem, x, is_flat.astype(float), either=True))
    )
