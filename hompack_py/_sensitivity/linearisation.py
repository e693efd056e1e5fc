"""Factors of ∂F/∂x that F's own values bear out, at a point that is a regular solution."""

from typing import NamedTuple

import numpy as np

from hompack_py._core import Factors, largest
from hompack_py._core.types import Vector
from hompack_py._linear.matrices import plus, positive_or_typical, terms, times
from hompack_py._sensitivity.line import Slopes
from hompack_py._sensitivity.point import Point, generic_signs, spread

_NEAR = 100.0  # times tol: how far x may be from a solution, relative to its size
_MISMATCH = 0.25  # the share of a move that a Jacobian may get wrong, for refinement to converge
_MISMATCH_OF_DIFFERENCES = 0.01  # beyond which it is cheaper to measure them with care
_NEWTON_STEPS = 3
_BENT = 30.0  # times its error: a change in a slope that is no noise
_NO_DRIFT = 1e-6  # too little to spend calls on a better estimate
_SHORT_STEP = 0.1  # of the unknowns' scales: over which curvature is measured
_OTHER_DIRECTIONS = 3.0  # their curvature, over that of the one that is measured
_DUST = 1e-5  # what Newton's step leaves of an unknown whose solution is 0

_SINGULAR = (
    "no derivative can be given: as far as fun's rounding shows, the Jacobian is singular at x, as "
    "at a fold"
)


class Linearisation(NamedTuple):
    factors: Factors
    mismatch: float  #: the share of a move that they were seen to get wrong
    drift: float  #: how much the Jacobian may differ at the exact solution, relative to itself
    has_kink: bool  #: in x, which a parameter's change must not cross


def linearise(point: Point) -> Linearisation:
    """From the Jacobian at hand if it will do, or else from one that is measured with care."""
    function = point.problem.function
    is_users = point.problem.derivative is not None and function.compiled is None
    factors = point.factors()
    allowed = _MISMATCH if point.problem.derivative else _MISMATCH_OF_DIFFERENCES
    if factors is not None and (found := _checked(point, factors, allowed)) is not None:
        return found
    given, noise = point.by_x, _measure_jacobian(point)
    factors = point.factors()
    if factors is None or (found := _checked(point, factors, _MISMATCH)) is None:
        _require_small_residual(point, noise)
        has_pattern = point.problem.options["jac_sparsity"] is not None
        suspect = "jac" if is_users else "jac_sparsity" if has_pattern else ""
        raise ValueError(_SINGULAR + f", or else {suspect} is wrong" * bool(suspect))
    mismatch = terms(plus(given, -point.by_x), point.scale) / terms(point.by_x, point.scale)
    if is_users and largest(mismatch) > _MISMATCH:
        raise ValueError("fun does not change as jac says, so jac is wrong: run check_jacobian")
    return found


def is_near(point: Point, step: Vector, reach: Vector | float = 0.0) -> bool:
    """Whether Newton's step is within the tolerance."""
    allowed = _NEAR * point.problem.size(point.w)[point.entries] + reach
    return bool((np.abs(step) <= point.problem.tol * allowed).all())


def sweep_dust(point: Point) -> bool:
    """Set to 0 what a solver has left in its place, for that is no guide to an unknown's size."""
    sizes = np.abs(point.x)
    is_small = (sizes > 0) & (sizes <= _NEAR * point.problem.tol * sizes.max(initial=0.0))
    if not is_small.any() or (factors := point.factors()) is None:
        return False
    is_dust = is_small & (np.abs(point.x - factors.solve(point.f)) < _DUST * sizes)
    return bool(is_dust.any()) and point.move(-point.x * is_dust)


def has_small_residual(point: Point, noise: Vector) -> bool:
    return not _excess(point, noise).any()


def polish(point: Point, factors: Factors, noise: Vector) -> None:
    """Take x to the solution itself, for which side of a kink it lies on may depend on that."""
    for _ in range(_NEWTON_STEPS):
        before, step = (point.w, point.f), factors.solve(point.f)
        if (np.abs(point.f) <= noise).all() or not point.move(-step):
            return
        if not largest(factors.solve(point.f) / point.scale) < largest(step / point.scale):
            point.w, point.f = before
            return


def require_smooth(point: Point, slopes: Slopes) -> None:
    for found, what in (
        (slopes.has_jump, "jumps, or has an infinite slope,"),
        (slopes.has_kink, "has a kink"),
    ):
        if found.any():
            name = point.problem.name(0, int(point.rows[found.argmax()]))
            doubt = ", or else its rounding is too coarse" if point.is_coarse else ""
            raise ValueError(
                f"{name} {what} at this point or too near it to tell{doubt}, so no derivative "
                "can be given"
            )


def _checked(point: Point, factors: Factors, allowed: float) -> Linearisation | None:
    """None unless F follows the Jacobian along a direction that is rich in its weakest ones."""
    scale = point.scale
    pushes = generic_signs(scale.size) * terms(point.by_x, scale)
    direction = _response(point, factors, pushes)
    slopes = point.along(direction)
    mismatch = _mismatch(point, factors, direction, slopes, allowed)
    if has_kink := bool(slopes.has_kink.any()):
        # Either side will do, if what the kink upsets does not lead back to one.
        upset = _response(point, factors, pushes * slopes.has_kink)
        require_smooth(point, beyond := point.along(upset))
        mismatch = max(mismatch, _mismatch(point, factors, upset, beyond, allowed))
    if not mismatch <= _MISMATCH:
        return None

    step = factors.solve(point.f)
    is_solution = is_near(point, step) or has_small_residual(point, slopes.noise)
    if not (is_solution or is_near(point, step, _reach(point, step))):
        _require_small_residual(point, slopes.noise)
    curvature = largest(
        spread(factors, 2 * slopes.swing / positive_or_typical(slopes.width)) / scale
    )
    blur = spread(factors, slopes.noise)

    def drift() -> float:
        return curvature * largest((np.abs(factors.solve(point.f)) + blur) / scale)

    if drift() > _NO_DRIFT:
        curvature = min(curvature, _curvature(point, factors, direction, slopes))
    if not (staleness := drift()) <= _MISMATCH:
        return None
    polish(point, factors, slopes.noise)
    point.confirm_bounds(factors, slopes.noise)
    return Linearisation(factors, mismatch + staleness, drift(), has_kink)


def _response(point: Point, factors: Factors, pushes: Vector) -> Vector:
    direction = factors.solve(pushes)
    return direction / largest(direction / point.scale)


def _mismatch(
    point: Point, factors: Factors, direction: Vector, slopes: Slopes, allowed: float
) -> float:
    """The share of this move that the Jacobian gets wrong, in the equations that have no kink."""
    require_smooth(point, slopes._replace(has_kink=np.zeros(direction.size, bool)))
    wrong = np.where(slopes.has_kink, 0.0, slopes.slope - times(point.by_x, direction))
    error = np.where(slopes.has_kink, 0.0, slopes.error)
    if not (np.abs(wrong) <= allowed * terms(point.by_x, direction) + error).all():
        return np.inf
    return largest((np.abs(factors.solve(wrong)) + spread(factors, error)) / point.scale)


def _curvature(point: Point, factors: Factors, direction: Vector, slopes: Slopes) -> float:
    """That of J⁻¹F, which is far below its bound where the equations all bend together."""
    (change, _), most = point.line(direction), 0.0
    width = min(float(slopes.width.min()), _SHORT_STEP)
    for side in (1, -1):
        if (found := change(side * width)) is None or not found[0]:
            return np.inf
        step, rise = found
        unknown = spread(factors, slopes.error + slopes.noise / width)
        bend = np.abs(factors.solve(rise / step - slopes.slope)) + unknown
        most = max(most, 2 * largest(bend / point.scale) / width)
    return _OTHER_DIRECTIONS * most


def _reach(point: Point, step: Vector) -> Vector:
    """How far x can go that way before F bends, which is the scale of an x that is nearly 0."""
    slopes = point.along(direction := step / largest(step))
    width = np.min(slopes.width, where=slopes.swing > _BENT * slopes.error, initial=np.inf)
    return np.asarray(np.abs(direction) * (width if width < np.inf else 0.0))


def _measure_jacobian(point: Point) -> Vector:
    """With a ladder of steps for each column, or each group of them. Returns F's noise.

    An unknown's scale becomes the step across which F is smooth, if that is more than its size.
    """
    colouring, scale = point.equations().colouring(), point.scale
    found, widths, noise = [], [], np.zeros(scale.size)
    for group in range(scale.size) if colouring is None else colouring.groups:
        direction = np.zeros(scale.size)
        direction[group] = scale[group]
        require_smooth(point, slopes := point.along(direction))
        found.append(np.where(np.abs(slopes.slope) > slopes.error, slopes.slope, 0.0))
        widths.append(np.where(slopes.is_flat, np.inf, slopes.width))
        noise = np.fmax(noise, slopes.noise)
    if colouring is None:
        point.by_x, least = np.ascontiguousarray(np.transpose(found) / scale), np.min(widths, 1)
    else:
        columns = np.repeat(np.arange(scale.size), np.diff(colouring.starts))
        places, least = (colouring.colours[columns], colouring.rows), np.full(scale.size, np.inf)
        point.by_x = colouring.matrix(np.array(found)[places] / scale[columns])
        np.minimum.at(least, columns, np.array(widths)[places])
    is_seen = (least > 0) & (least < np.inf)
    point.scale = np.where(is_seen, np.maximum(np.abs(point.x), least * scale), scale)
    return noise


def _excess(point: Point, noise: Vector) -> Vector:
    return np.maximum(np.abs(point.f) - _NEAR * point.problem.tol * point.sizes - 10 * noise, 0.0)


def _require_small_residual(point: Point, noise: Vector) -> None:
    if (excess := _excess(point, noise)).any():
        row = int(excess.argmax())
        raise ValueError(
            f"x is not a solution at this p: {point.problem.name(0, int(point.rows[row]))} is "
            f"{point.f[row]:.3g}. Solve first, or raise tol."
        )
