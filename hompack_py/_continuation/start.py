"""The first point of a branch, and the scales in which to leave it."""

import numpy as np

from hompack_py._continuation.curvature import bend_distances
from hompack_py._continuation.curve_points import Corrector, CurvePoint
from hompack_py._continuation.stepper import STEP, widest_scale
from hompack_py._core.types import Vector
from hompack_py._linear.factors import factorise
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import PLANS
from hompack_py._plans.messages import failure_message
from hompack_py._plans.search import Search
from hompack_py._problem.calibration import calibrate
from hompack_py._problem.problem import Problem
from hompack_py._problem.scales import FELT, scales_beside
from hompack_py._results.status import Status

_UPRIGHT = 0.01  # p's share of the tangent, below which it would take a hundred times the steps
_SHARES = (1.0, 1e-2, 1e-4)  # of p's scale, over which the branch may be straight, longest first


def first_knot(
    correct: Corrector, span: Vector, x_scale: Vector | None
) -> CurvePoint | tuple[Status, str]:
    """That at the root nearest the guess, or why there is none."""
    problem = correct.family.problem
    if x_scale is not None:  # in a tiny one, p's effect would hide entries of the pattern
        problem.with_scale(_scales(problem, problem.x0, span, None)).pattern()
    problem.estimates.rescale(_scales(problem, problem.x0, span, x_scale))
    equations = correct.family.equations(problem.x0, problem.f0)
    calibrate(equations)
    search = Search(equations, PLANS["auto"], Choices())
    search.run()
    if search.verdict is None or search.verdict.x_error is None:
        return search.status, failure_message(search.status, [], equations, search.causes)
    x, error = search.verdict.x, search.verdict.x_error
    w = np.append(problem.x0[0], x)
    # What is only rounding error shows no scale.
    is_noise = np.append(False, (np.abs(x) <= error) & (error < np.inf))
    scale = _scales(problem, np.where(is_noise, 0.0, w), span, x_scale)
    scale[1:] *= x.size**0.5
    guess = CurvePoint(w, np.append(span[1] - span[0], 0 * x), scale)
    start = guess._replace(t=(correct(guess) or guess).t)
    return _widened(correct, start)


def _widened(correct: Corrector, start: CurvePoint) -> CurvePoint:
    """A start that seems upright may only have scales that its unknowns will soon outgrow."""
    if not 0 < abs(start.unit_tangent()[0]) < _UPRIGHT * start.scale[0]:
        return start
    _, d_p, d_x = correct.family.latest
    # The tracker's own tangent is no better than the scales in which it was found.
    if (factors := factorise(d_x, start.scale[1:])) is None:
        return start
    tangent = np.sign(start.t[0]) * np.append(1, -factors.solve(d_p))
    for share in _SHARES:
        move = share * start.scale[0] * tangent
        sizes = np.maximum(np.abs(move[1:]), scales_beside(d_x, move[1:]))
        scale = np.maximum(start.scale, np.append(0, sizes * sizes.size**0.5))
        guess = CurvePoint(start.w + STEP * move, tangent, scale)
        if (found := correct(guess)) and guess.distance(found.w) < STEP / 10:
            return start._replace(t=tangent, scale=scale)
    return start


def _scales(problem: Problem, w: Vector, span: Vector, x_scale: Vector | None) -> Vector:
    widest = widest_scale(span)
    bend = bend_distances(problem, w, 1)
    scales = _own_scales(w, bend, np.append(widest, np.ones(w.size - 1)))
    # F may bend within a small part of x, as it does with a temperature.
    scales = np.fmin(scales, np.maximum(10 * bend, FELT * scales))
    if x_scale is not None:
        scales[1:] = x_scale[1:]
    elif not w[1:].all():  # what makes F curve is often multiplied by a p that starts at 0
        later = np.append(w[0] + np.sign(span[1] - w[0]) * widest, w[1:])
        found = _own_scales(later, bend_distances(problem, later, 1), scales)
        scales[1:] = np.where(w == 0, found, scales)[1:]
    scales[0] = min(scales[0], widest)
    return scales


def _own_scales(w: Vector, bend: Vector, default: Vector) -> Vector:
    """Each entry's own size, unless F is straight over far more than that."""
    is_known = np.isfinite(bend)
    own = np.maximum(np.abs(w), np.where(is_known, FELT * bend, 0.0))
    return np.where(w == 0, np.where(is_known, bend, default), own)
