"""A model's rows and variables, sorted into those to solve for and those to leave out."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._core import generic_vector
from hompack_py._core.types import EPS, Indices, Mask, Vector
from hompack_py._linear.matrices import terms
from hompack_py._modelling.reduction import Reduction
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._modelling.rows import Rows

_MARGIN = 8  # times a row's rounding, since its data have been rounded too
_SAME = 1e-9  # of the directions of two rows' values


class Remarks(NamedTuple):
    """What a model's author has said that does not change its solutions."""

    variable_factors: Vector | None = None  #: by which to multiply each for a size of 1, or 0
    row_factors: Vector | None = None
    condition_bounds: Vector | None = None  #: before they were merged with the variables' own
    inlets: Indices | None = None  #: the variable that each row sets at the end of a stream, or −1


def usable_factor(factor: float) -> float:
    """A scaling factor's size, or 0 for one that says nothing."""
    return abs(factor) if 1e-300 < abs(factor) < 1e300 else 0.0


def are_equalities(ranges: Vector) -> Mask:
    return np.asarray((ranges[0] == ranges[1]) & np.isfinite(ranges[0]))


def right_sides(ranges: Vector) -> Vector:
    return np.where(are_equalities(ranges), ranges[0], 0.0)


class Parts:
    """A variable that is in no row is fixed at its start. A row with no free one is checked."""

    def __init__(
        self,
        rows: Rows,
        x0: Vector,
        bounds: Vector,
        ranges: Vector,
        partners: Indices,
        names: tuple[Sequence[str], Sequence[str]],
        remarks: Remarks,
    ) -> None:
        self.rows, self.ranges, self.partners, self.remarks = rows, ranges, partners, remarks
        self.row_names, self.variable_names = names
        self.inlets = np.full(rows.m, -1) if remarks.inlets is None else remarks.inlets
        self.x0 = np.minimum(np.maximum(x0, bounds[0]), bounds[1])
        self.pairings = np.bincount(partners[partners >= 0], minlength=rows.n)
        self.is_used = self.pairings > 0
        is_limited = (ranges[0] > -np.inf) | (ranges[1] < np.inf)
        self.is_used |= (is_limited | (partners >= 0)) @ rows.incidence > 0
        self.bounds = np.where(self.is_used, bounds, self.x0)
        self.is_free = self.bounds[0] != self.bounds[1]

        is_constant = rows.incidence @ self.is_free == 0
        is_equality = are_equalities(ranges)
        self.equalities = np.flatnonzero(is_equality)
        self.constants = np.flatnonzero(is_limited & is_constant)
        self.inequalities = np.flatnonzero(is_limited & ~is_equality & ~is_constant)
        self.live = np.flatnonzero(is_equality & ~is_constant)  #: the equalities to solve
        #: Free variables with no partner, less the equalities for them.
        self.freedom = int(np.sum(self.is_free & (self.pairings == 0))) - self.live.size

    @cached_property
    def reduction(self) -> Reduction:
        # Pairs need a square problem, which a constant row may have to fill.
        filling = max(self.freedom, 0) if self.pairings.any() else 0
        equalities = np.union1d(self.live, np.setdiff1d(self.equalities, self.live)[:filling])
        factors = self.remarks.row_factors
        factors = None if factors is None else np.where(factors > 0, factors, 1.0)
        targets = right_sides(self.ranges)
        return Reduction(self.rows, self.bounds, targets, self.partners, equalities, factors)

    @cached_property
    def box(self) -> Box:
        """That of the reduction's unknowns."""
        lower, upper = self.bounds.take(self.reduction.unknowns, axis=1)
        return Box(lower, upper, bool(np.isfinite([lower, upper]).any()))

    def contradiction(self, tol: float) -> str:
        if not (broken := self.broken(self.constants, self.x0, tol)).size:
            return ""
        return f"{self.row_names[int(broken[0])]} has no free variable, and does not hold."

    def broken(self, which: Indices, x: Vector, tol: float) -> Indices:
        """Those of these rows that miss their ranges by more than `tol` and rounding."""
        if not which.size:
            return which
        rows, (lower, upper) = self.rows, self.ranges[:, which]
        sizes = terms(rows.slopes(x), x) + np.abs(bodies := rows.bodies(x))
        slack = tol + _MARGIN * np.nan_to_num(EPS * sizes + rows.error_bounds(x), posinf=0)[which]
        holds: Mask = (lower - slack <= bodies[which]) & (bodies[which] <= upper + slack)
        return which[~holds]


def require_solvable(parts: Parts) -> None:
    pairings, extra = parts.pairings, parts.inequalities
    if (pairings > 1).any():
        reason = (
            f"{parts.variable_names[int(pairings.argmax())]} is paired with {pairings.max()} rows"
        )
        raise UnsupportedModel(Refusal.NOT_SQUARE, f"the model is not square: {reason}")
    if extra.size and pairings.any():
        extra = extra[~_restates_a_condition(parts)]
    if extra.size:
        which = f"{extra.size}, first {parts.row_names[int(extra[0])]}"
        reason = f"the model has side inequalities, paired with no variable ({which})"
        raise UnsupportedModel(Refusal.SIDE_INEQUALITIES, reason)
    left = parts.freedom + parts.live.size
    if pairings.any() and (left > parts.equalities.size or parts.live.size > np.sum(pairings == 0)):
        raise UnsupportedModel(
            Refusal.NOT_SQUARE,
            f"the model is not square: beside {pairings.sum()} complementarity conditions, it "
            f"has {parts.equalities.size} equalities for {left} variables",
        )
    if not (parts.equalities.size or parts.constants.size or pairings.any()):
        raise UnsupportedModel(Refusal.EMPTY, "the model has nothing to solve")


def _restates_a_condition(parts: Parts) -> Mask:
    """Which inequalities are positive multiples of a side of a complementarity condition.

    Optimality conditions are often written so. The rows are compared at three generic points, and
    a solution must still meet each inequality.
    """
    reduction, box, limits = parts.reduction, parts.box, parts.ranges[:, parts.inequalities]
    pairs, x0 = np.flatnonzero(~reduction.is_equality), parts.x0[reduction.unknowns]
    sides, slacks = [], []
    for seed in range(3):
        x = box.reflect(x0 + 0.1 * (np.abs(x0) + (x0 == 0)) * generic_vector(x0.size, seed))
        f = np.where(box.lower[pairs] > -np.inf, 1, -1) * reduction.function(x)[pairs]
        sides.append(np.concatenate([f, (x - box.lower)[pairs], (box.upper - x)[pairs]]))
        bodies = parts.rows.bodies(reduction.whole(x))[parts.inequalities]
        slacks.append([bodies - limits[0], limits[1] - bodies])
    known, sought = (_direction(np.array(values)) for values in (sides, slacks))
    known = np.append(np.sort(known[np.isfinite(known)]), np.inf)
    nearest = known[np.searchsorted(known, np.nan_to_num(sought - _SAME))]
    return np.asarray(((nearest <= sought + _SAME) | np.isinf(limits)).all(axis=0))


def _direction(values: Vector) -> Vector:
    """One number for the direction of each vector along the first axis."""
    return np.asarray(np.tensordot(generic_vector(3), values, 1) / np.linalg.norm(values, axis=0))
