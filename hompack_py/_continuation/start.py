"""The first point of a branch, and the scales in which to leave it."""

import numpy as np

from hompack_py._continuation.curve_points import Corrector, CurvePoint
from hompack_py._continuation.stepper import STEP, widest_scale
from hompack_py._core.types import Vector
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import PLANS
from hompack_py._plans.messages import failure_message
from hompack_py._plans.search import Search
from hompack_py._problem.calibration import calibrate
from hompack_py._problem.problem import Problem
from hompack_py._problem.scales import natural_scales, reaches
from hompack_py._results.status import Status


def first_knot(
    correct: Corrector, span: Vector, x_scale: Vector | None
) -> CurvePoint | tuple[Status, str]:
    """That at the root nearest the guess, or why there is none."""
    problem = correct.family.problem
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
    return _widened(correct, start) if x_scale is None else start


def _widened(correct: Corrector, start: CurvePoint) -> CurvePoint:
    """A start that seems upright may only have scales that its unknowns will soon outgrow."""
    if 0 < abs(start.unit_tangent()[0]) < 0.01 * start.scale[0]:
        for share in (1.0, 1e-2, 1e-4):
            move = share * start.scale[0] * start.t / abs(start.t[0])
            scale = np.maximum(start.scale, np.abs(move) * (move.size - 1) ** 0.5)
            guess = CurvePoint(start.w + STEP * move, start.t, np.append(start.scale[0], scale[1:]))
            if (found := correct(guess)) and guess.distance(found.w) < STEP / 10:
                return start._replace(scale=guess.scale)
    return start


def _scales(problem: Problem, w: Vector, span: Vector, x_scale: Vector | None) -> Vector:
    widest = widest_scale(span)
    reach = reaches(problem, w, 1)
    scales = natural_scales(w, reach, np.append(widest, np.ones(w.size - 1)))
    # F may bend within a small part of x, as it does with a temperature.
    scales = np.fmin(scales, np.maximum(10 * reach, 1e-3 * scales))
    if x_scale is not None:
        scales[1:] = x_scale[1:]
    elif not w[1:].all():  # what makes F curve is often multiplied by a p that starts at 0
        later = np.append(w[0] + np.sign(span[1] - w[0]) * widest, w[1:])
        found = natural_scales(later, reaches(problem, later, 1), scales)
        scales[1:] = np.where(w == 0, found, scales)[1:]
    scales[0] = min(scales[0], widest)
    return scales
