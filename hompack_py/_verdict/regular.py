"""With a regular Jacobian, Newton's correction is the error.

That holds if F is close to linear over a region much larger than the correction. A probe shows
it: Newton's steps must lead back from there. A function that has faded, underflowed or turned to
noise cannot do that.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from hompack_py._core import largest, native
from hompack_py._core.layout import FINISHED
from hompack_py._core.types import EPS, Vector
from hompack_py._linear import Factors, generic_vector
from hompack_py._linear.matrices import times
from hompack_py._problem import Problem

Linearise: TypeAlias = Callable[[Vector, Vector, Vector], Factors | None]

NOISE_MARGIN = 8.0  # an effect within this many times the noise's is explained by it
_ROUNDS = 32  # each gains up to ten digits, and an unknown may be as small as 1e-300
_PROBE = 1e-6  # its distance, relative to x, and the share of that within which steps must return
_REGION = 100.0  # the probe is also this many times further off than the error
_SINGLE_PRECISION = 1e-6  # relative noise up to this counts as rounding, which `tol` cannot beat


class Estimate(NamedTuple):
    """A point, and what a Jacobian says of its error."""

    x: Vector
    f: Vector
    factors: Factors | None = None
    is_settled: bool = False
    correction: Vector = np.zeros(0)
    blur: Vector = np.zeros(
        0
    )  #: how far F's noise moves x, with the signs of the weakest direction

    @property
    def error(self) -> Vector:
        return np.abs(self.correction) + np.abs(self.blur) + EPS * np.abs(self.x)


def noise_at(problem: Problem, terms: Vector) -> Vector:
    """That of equations which add up terms of this size."""
    rounding = problem.function.rounding * terms
    return rounding if problem.noise is None else rounding + problem.noise


def meets_tol(problem: Problem, f: Vector, terms: Vector) -> bool:
    """Whether each residual is within tol, or as small as rounding allows."""
    if largest(f) <= problem.tol:
        return True
    noise = noise_at(problem, terms)
    rounding = np.where(noise <= _SINGLE_PRECISION * terms, NOISE_MARGIN * noise, 0.0)
    return bool((np.abs(f) <= np.maximum(problem.tol, rounding)).all())


def _size(problem: Problem, x: Vector) -> Vector:
    return problem.scale(x) if problem.stated else np.abs(x)


def _estimate(
    problem: Problem, x: Vector, f: Vector, factors: Factors, accuracy: float
) -> Estimate:
    size, correction = _size(problem, x), factors.solve(f)
    noise = noise_at(problem, factors.terms(x))
    moves = [factors.solve(noise * generic_vector(f.size, seed)) for seed in range(3)]
    blur = np.copysign(np.abs(moves).max(axis=0), moves[1])
    is_settled = bool((np.abs(correction) <= accuracy * size + NOISE_MARGIN * np.abs(blur)).all())
    return Estimate(x, f, factors, is_settled, correction, blur)


def refine(
    problem: Problem,
    x: Vector,
    f: Vector,
    factors: Factors | None,
    accuracy: float,
    linearise: Linearise,
) -> Estimate:
    """Iterate until each entry's correction is small against that entry, or is only noise."""
    ending, left, fresh_at = FINISHED, np.inf, None
    for _ in range(_ROUNDS):
        if (factors := factors or linearise(fresh_at := x, f, problem.scale(x))) is None:
            break
        estimate = _estimate(problem, x, f, factors, accuracy)
        if estimate.is_settled and meets_tol(problem, f, factors.terms(problem.scale(x))):
            if (
                x is fresh_at
                or problem.linear
                or (np.abs(estimate.correction) <= accuracy * _size(problem, x)).all()
            ):
                return estimate
            factors = None  # the noise that excuses a correction must be that of this very point
            continue
        if (limit := _limit(problem, estimate, accuracy)) is not None:
            return limit
        # Towards a multiple root the corrections shrink, if slowly. Down a fade they do not.
        before, left = left, largest(estimate.correction / problem.typical)
        if ending != FINISHED and not left < before / 4:
            return estimate
        typical = _size(problem, x) + np.abs(estimate.correction)
        typical += NOISE_MARGIN / accuracy * np.abs(estimate.blur) * (not estimate.is_settled)
        typical = np.where(typical > 0, typical, problem.typical)
        x, f, factors, ending = native.iterate(
            problem, x, f, typical, accuracy, linearise, factors, 30
        )
        if x is estimate.x:
            return estimate
    return Estimate(x, f)


def _limit(problem: Problem, estimate: Estimate, accuracy: float) -> Estimate | None:
    """An entry that keeps shrinking is going to 0 or to something tiny. Try 0."""
    x, factors = estimate.x, estimate.factors
    assert factors is not None
    shrinking = np.abs(x) <= np.minimum(
        _REGION * np.abs(estimate.correction), _PROBE * problem.typical
    )
    if not x[shrinking].any() or (f := problem.value(x := np.where(shrinking, 0.0, x))) is None:
        return None
    limit = _estimate(problem, x, f, factors, accuracy)
    return limit if limit.is_settled and meets_tol(problem, f, factors.terms(x)) else None


def bound_error(problem: Problem, estimate: Estimate) -> Vector | None:
    """Each entry's error, if the estimate is that of a regular root."""
    x, f, factors, is_settled, correction, blur = estimate
    if factors is None or not is_settled:
        return None
    scale, size, error = problem.scale(x), _size(problem, x), estimate.error
    terms = factors.terms(scale)
    if not (meets_tol(problem, f, terms) and largest(_REGION * error / scale) <= 0.25):
        return None
    if f.size > x.size:  # all must hold, and not just in least squares
        slack = 100 * problem.accuracy * factors.terms(size) + noise_at(
            problem, factors.terms(error)
        )
        if (
            np.abs(f - times(factors.matrix, correction))
            > slack + NOISE_MARGIN * noise_at(problem, factors.terms(x))
        ).any():
            return None

    width = _PROBE * np.where(size > NOISE_MARGIN * error, size, scale) * generic_vector(x.size)
    home = _PROBE * width + NOISE_MARGIN * np.abs(blur)
    # A residual above the noise may be the bottom of a crease, which only one side would show.
    sides = 1 if (np.abs(correction) <= NOISE_MARGIN * np.abs(blur)).all() else 2
    misses = []
    for sign in (1, -1):
        offset = sign * np.copysign(width + _REGION * error, blur)
        if problem.box.has_bounds:
            offset = np.where(problem.box.clip(x + offset) == x + offset, offset, -offset)
        if (f_probe := problem.value(probe := problem.box.clip(x + offset))) is not None:
            if (miss := _miss(problem, estimate, probe, f_probe, home)) is None:
                return None
            misses.append(np.abs(miss))
            if len(misses) == sides:
                break
    return 4 * (error + misses[0]) if misses else None


def _miss(
    problem: Problem, estimate: Estimate, probe: Vector, f: Vector | None, home: Vector
) -> Vector | None:
    """How far from x the steps from the probe end, if they come home."""
    assert estimate.factors is not None
    distance = np.inf
    while f is not None:
        probe = probe - estimate.factors.solve(f - estimate.f)
        before, distance = distance, largest((probe - estimate.x) / home)
        if distance <= 1:
            return probe - estimate.x
        if not distance < before / 4:
            break
        f = problem.value(probe := problem.box.clip(probe))
    return None
