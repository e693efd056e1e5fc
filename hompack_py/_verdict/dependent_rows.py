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
from hompack_py._verdict.constant_rank import PROBE, UNDERFLOW, nearer_point, others
from hompack_py._verdict.edges import Edge, is_true_plateau
from hompack_py._verdict.rounding import MARGIN
from hompack_py._verdict.verdict import Verdict

_AT_ONCE = 0.01  # of the way to a point outside the range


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
    is_loose, part = factors.loose(x), problem.part(free, free, x)
    if not (problem.linear or _is_borne_out(problem, x, f, factors)):
        return Verdict(x, f)
    if is_loose.any() and not (
        nearer_point(part, x[free], factors) is None
        and (problem.linear or not any(_Range(part, x[free], f[free], factors).strays()))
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


def hides_a_decay(problem: Problem, x: Vector, f: Vector) -> bool:
    """Whether F leaves the Jacobian's range as a tail does, and not as a power of the distance.

    A walk along the roots may follow some true dependence, and never see a false one end.
    """
    if (is_held := problem.box.holds(x, f)).all():
        return False
    factors = FreeFactors(linearisation(problem, x, f), is_held)
    free = factors.free
    span = _Range(problem.part(free, free, x), x[free], f[free], factors)
    return any(span.is_left_by_a_tail(*stray) for stray in span.strays())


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


class _Range:
    """That of the Jacobian at x, for the unknowns and equations that are not held."""

    def __init__(self, part: Problem, x: Vector, f: Vector, factors: FreeFactors) -> None:
        self._part, self._x, self._f, self._factors = part, x, f, factors

    def strays(self) -> Iterator[tuple[Vector, Vector]]:
        """Points at which F is outside it, with the levels that it exceeds; the rest are inf."""
        part, x = self._part, self._x
        beside = part.box.reflect(x + PROBE**0.5 * part.scale(x) * generic_vector(x.size, 2))
        for point in (beside, part.x0, *others(part)):
            left, level = self._outside(point)
            if (is_out := left > np.nan_to_num(level)).any():
                yield point, np.where(is_out, level, np.inf)

    def is_left_by_a_tail(self, point: Vector, level: Vector) -> bool:
        way = point - self._x
        # Rows that leave at once are only curved, and would hide the others.
        level = np.where(self._outside(self._x + _AT_ONCE * way)[0] > level, np.inf, level)

        def profile(share: float) -> tuple[Vector, float]:
            left = self._outside(self._part.box.clip(self._x + share * way))[0]
            return np.array([share]), float(np.max(left / level))

        if not profile(1.0)[1] > 1:
            return False
        return Edge.within(1.0, profile, 1.0).rises_like_a_power(profile) is False

    def _outside(self, point: Vector) -> tuple[Vector, Vector]:
        """How far each equation is from it, or NaN if F is undefined, and what errors explain."""
        x, factors = self._x, self._factors
        cutoff, unit = factors.model.error**0.75, factors.model.units.f[factors.free]
        level = cutoff * factors.terms(np.abs(point) + np.abs(x) + factors.scale)
        if (value := self._part.value(point)) is None:
            return np.full(x.size, np.nan), level
        miss = value - self._f - times(factors.matrix, point - x)
        if (np.abs(miss) <= level).all():
            return np.abs(miss), level
        step = factors.solve(miss)
        level += MARGIN * EPS * factors.terms(step) + cutoff * largest(miss / unit) * unit
        return np.nan_to_num(np.abs(miss - times(factors.matrix, step)), nan=np.inf), level
