"""With a regular Jacobian, Newton's correction is the error.

That holds if F is close to linear over a region much larger than the correction. A probe shows
it: Newton's steps must lead back from there. A function that has faded, underflowed or turned to
noise cannot do that.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from hompack_py._core import Factors, largest, native
from hompack_py._core.layout import FINISHED
from hompack_py._core.native import Estimate
from hompack_py._core.types import Vector
from hompack_py._linear.matrices import times
from hompack_py._problem.problem import Problem
from hompack_py._verdict.rounding import NOISE_MARGIN, meets_tol, noise_at

Linearise: TypeAlias = Callable[[Vector, Vector, Vector], Factors | None]

_ROUNDS = 32  # each gains up to ten digits, and an unknown may be as small as 1e-300


class Refined(NamedTuple):
    x: Vector
    f: Vector
    estimate: Estimate | None = None  #: if x has settled


def _has_settled(problem: Problem, estimate: Estimate, sizes: Vector | None = None) -> bool:
    if not estimate.is_settled or largest(estimate.f) <= problem.tol:
        return estimate.is_settled
    sizes = problem.scale(estimate.x) if sizes is None else sizes
    return meets_tol(problem, estimate.f, estimate.factors.terms(sizes))


def refine(
    problem: Problem,
    x: Vector,
    f: Vector,
    factors: Factors | None,
    accuracy: float,
    linearise: Linearise,
) -> Refined:
    """Iterate until each entry's correction is small against that entry, or is only noise."""
    ending, left, fresh_at = FINISHED, np.inf, None
    for _ in range(_ROUNDS):
        if (factors := factors or linearise(fresh_at := x, f, problem.scale(x))) is None:
            break
        estimate = Estimate(problem, x, f, factors, accuracy)
        if _has_settled(problem, estimate):
            if estimate.is_small or x is fresh_at or problem.linear:
                return Refined(x, f, estimate)
            factors = None  # the noise that excuses a correction must be that of this very point
            continue
        if limit := _limit(problem, estimate, accuracy):
            return Refined(limit.x, limit.f, limit)
        # Towards a multiple root the corrections shrink, if slowly. Down a fade they do not.
        before, left = left, largest(estimate.correction / problem.typical)
        if ending != FINISHED and not left < before / 4:
            break
        x, f, factors, ending = native.iterate(
            problem, x, f, estimate.own_scale(accuracy), accuracy, linearise, factors, 30
        )
        if x is estimate.x:
            break
    return Refined(x, f)


def _limit(problem: Problem, estimate: Estimate, accuracy: float) -> Estimate | None:
    """An entry that keeps shrinking is going to 0 or to something tiny. Try 0."""
    if (x := estimate.limit()) is None or (f := problem.value(x)) is None:
        return None
    limit = Estimate(problem, x, f, estimate.factors, accuracy)
    return limit if _has_settled(problem, limit, x) else None


def bound_error(problem: Problem, estimate: Estimate | None) -> Vector | None:
    """Each entry's error, if the estimate is that of a regular root."""
    if estimate is None:
        return None
    x, f, factors = estimate.x, estimate.f, estimate.factors
    if f.size > x.size:  # all must hold, and not just in least squares
        left = np.abs(f - times(factors.matrix, estimate.correction))
        noise = NOISE_MARGIN * noise_at(problem, factors.terms(x))
        if (left > 100 * problem.accuracy * factors.terms(problem.size(x)) + noise).any():
            return None
    return estimate.probe(largest(f) > problem.tol)
