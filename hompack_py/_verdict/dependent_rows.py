"""The rank theorem for a large complementarity problem, from one regularised factorisation.

Solutions are seldom isolated there, and the rank that `constant_rank` compares is too dear to find.
But if each dependence among the Jacobian's rows is one among the equations themselves, F has no
more rank anywhere. That shows as every value of F lying in the Jacobian's range. A decay fails the
test near the start, and a multiple root beside itself.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._core import Factors, generic_vector, largest, native
from hompack_py._core.types import EPS, Vector
from hompack_py._linear.matrices import times
from hompack_py._problem.linearisation import LARGE, FreeFactors, linearisation
from hompack_py._problem.problem import Problem
from hompack_py._verdict.constant_rank import NULL, PROBE, UNDERFLOW, along, nearer_point, others
from hompack_py._verdict.edges import is_true_plateau
from hompack_py._verdict.rounding import MARGIN
from hompack_py._verdict.verdict import Verdict


def factors_if_solved(
    problem: Problem, x: Vector, f: Vector, factors: Factors | None
) -> FreeFactors | None:
    """Those for the unknowns that f does not hold, if there are any and their f is rounding."""
    if not (isinstance(factors, FreeFactors) or (factors is None and x.size > LARGE)):
        return None  # the other tests are cheap enough
    model, is_held = linearisation(problem, x, f), problem.box.holds(x, f)
    if is_held.all() or not model.is_solved(x, f, MARGIN):
        return None
    if (
        isinstance(factors, FreeFactors)
        and factors.model is model
        and np.array_equal(factors.is_held, is_held)
    ):
        return factors
    return FreeFactors(model, is_held)


def dependent_rows(problem: Problem, x: Vector, f: Vector, factors: FreeFactors) -> Verdict:
    """Judge a point that has those factors."""
    model, free = factors.model, factors.free
    size = np.maximum(np.abs(x[free]), factors.scale)
    is_loose = ~(np.abs(along(factors, size * generic_vector(free.size, 1))) <= NULL * size)
    part = problem.part(free, free, x)
    if not (problem.linear or _is_borne_out(problem, x, f, factors)):
        return Verdict(x, f)
    if is_loose.any() and not (
        nearer_point(part, x[free], factors) is None
        and (problem.linear or all(_ranges(part, x[free], f[free], factors)))
    ):
        return Verdict(x, f)

    error, level = np.zeros(x.size), model.rounding(x, MARGIN)[free]
    blurs = [factors.solve(level * generic_vector(free.size, seed)) for seed in (0, 1)]
    if not np.isfinite(blurs).all():
        return Verdict(x, f)
    error[free] = np.where(is_loose, np.inf, np.abs(blurs).max(axis=0) + EPS * np.abs(x[free]))
    # At a degenerate solution, where x and f vanish together, rounding leaves x just off its bound.
    snapped = native.snapped(problem.box, x, error)
    value = None if snapped is None else problem.value(snapped)
    if snapped is None or value is None or not model.is_solved(snapped, value, MARGIN):
        return Verdict(x, f, error)
    return Verdict(snapped, value, error)


def _is_borne_out(problem: Problem, x: Vector, f: Vector, factors: FreeFactors) -> bool:
    """Whether F changes as the Jacobian says on both sides of x, or is truly flat."""
    model, free = factors.model, factors.free
    # Each unknown whose terms excuse a residual must show them.
    way = PROBE * problem.scale(x) * generic_vector(x.size, 1) * ((x != 0) | ~factors.is_held)
    for probe in (problem.box.reflect(x + way), problem.box.reflect(x - way)):
        if (value := problem.value(probe)) is None:
            return False
        miss, sizes = value - f - times(model.jacobian, probe - x), model.terms(probe - x)
        if not (np.abs(miss) <= 0.1 * sizes)[free].all():
            return False
    is_flat = (factors.terms(way[free]) <= UNDERFLOW) & (np.abs(f[free]) <= UNDERFLOW)
    part = problem.part(free, free, x)
    return not is_flat.any() or is_true_plateau(
        part, x[free], is_flat.astype(np.float64), either=True
    )


def _ranges(part: Problem, x: Vector, f: Vector, factors: FreeFactors) -> Iterator[bool]:
    """Whether F is in the Jacobian's range, at each of some points where it is defined."""
    cutoff, unit = factors.model.error**0.75, factors.model.units.f[factors.free]
    beside = part.box.reflect(x + PROBE**0.5 * part.scale(x) * generic_vector(x.size, 2))
    for point in (beside, part.x0, *others(part)):
        if (value := part.value(point)) is not None:
            miss = value - f - times(factors.matrix, point - x)
            level = cutoff * factors.terms(np.abs(point) + np.abs(x) + factors.scale)
            if (np.abs(miss) > level).any():
                step = factors.solve(miss)
                level += MARGIN * EPS * factors.terms(step) + cutoff * largest(miss / unit) * unit
                yield bool((np.abs(miss - times(factors.matrix, step)) <= level).all())
