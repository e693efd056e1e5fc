"""Seeded points from which to start again."""

import math
from collections.abc import Iterator

import numpy as np

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._plans.table import Point, Progress
from hompack_py._problem.problem import Problem

# How many
_RESTARTS = (
    (100, 32),
    (1000, 8),
)  # up to so many unknowns: in more, a draw is dear and seldom lucky
KINDS, _ROUNDS = 4, 8  # the reach doubles in each round of the kinds, and then begins again
_MOST_REPEATS = 2 * KINDS  # restarts in a row that end where others have
_IN_A_BOX = 3  # times as many, since a box says where the root should be, and they can cover it
# Which are repeats
_SAME = 0.02  # residuals that agree to this are taken for the same stall
_BESIDE = 0.1  # and so are points that agree to this
_RUN_OFF, _FADED = 5.0, 1e-2  # a stall this far out and this low, against the start, is in a decay
_AS_GOOD_AS_0 = 1e-9  # of an unknown's size at the start
# Where
_HOP, _ABOUT_0, _ABOUT_THE_START = (
    0.1,
    0.25,
    0.5,
)  # first reaches, so that all begin within x's size
_COMMON_UNITS = 1e4  # sizes within this ratio are taken to be in the same units
_DECADES = 8  # that a range from 0 is taken to span: a wider one says nothing of the root


def restart_points(progress: Progress, most: float = math.inf) -> Iterator[Vector]:
    """The points that are left, up to the `most`th. Unless `restarts` is set, repeats end them."""
    problem, n, stalls = progress.problem, progress.problem.x0.size, progress.stalls
    asked = problem.options["restarts"]
    count = asked if asked is not None else next((k for size, k in _RESTARTS if n <= size), 0)
    is_boxed = not problem.complementary and (problem.box.upper - problem.box.lower < np.inf).all()
    patience = _MOST_REPEATS * (_IN_A_BOX if is_boxed else 1)
    while progress.restart < min(count, most):
        if asked is None and progress.repeats >= patience:
            return
        best, _ = min(stalls or [progress.origin], key=lambda point: problem.residual(*point))
        known = len(stalls)
        yield _restart_point(progress.restart, problem, best)
        if len(stalls) > known:
            progress.repeats = progress.repeats + 1 if _is_nothing_new(progress, known) else 0


def _is_nothing_new(progress: Progress, known: int) -> bool:
    """Whether the last stall has a known one's place or level, or is yet another down a decay."""
    problem, (x, f) = progress.problem, progress.stalls[-1]
    level, stalls = problem.residual(x, f), progress.stalls[:known]
    has_run_off = bool(progress.decays) or largest(x / problem.typical) > _RUN_OFF
    return (
        (has_run_off and level <= _FADED * problem.residual(problem.x0, problem.f0))
        or any(abs(level - problem.residual(*stall)) <= _SAME * level for stall in stalls)
        or is_beside_a_stall(problem, stalls, x, f)
    )


def is_beside_a_stall(problem: Problem, stalls: list[Point], x: Vector, f: Vector) -> bool:
    """Whether x is close to where a method has ended, and no better."""
    level, scale = problem.residual(x, f), np.abs(x) + _AS_GOOD_AS_0 * problem.typical
    return any(
        largest((x - other) / scale) <= _BESIDE and level >= problem.residual(other, value) / 2
        for other, value in stalls
    )


def every_fifth(progress: Progress) -> bool:
    """Five is prime to the number of kinds of restart, so that each has a turn."""
    return progress.restart % 5 == 0 and progress.repeats < KINDS


def _restart_point(number: int, problem: Problem, best: Vector) -> Vector:
    """The start of restart 0, 1, 2, ... Four kinds take turns, and reach further each round."""
    generator, box, x0 = np.random.default_rng(number), problem.box, problem.x0
    noise, share = generator.standard_normal(x0.size), generator.random(x0.size)
    round_, kind = divmod(number, KINDS)
    reach, typical = 2.0 ** (round_ % _ROUNDS), problem.typical
    if typical.max() <= _COMMON_UNITS * typical.min() and not problem.has_x_scale:
        # In common units, a start that is large or 0 says nothing of where the root is.
        typical = np.full(x0.size, min(1.0, _COMMON_UNITS * typical.max()))
    if kind == 0:  # over the nearest ridge
        x = best + _HOP * reach * np.maximum(np.abs(best), typical) * noise
    elif kind == 1:  # the same signs, which often means the same domain
        x = np.where(x0 == 0, typical, x0) * np.exp(noise * math.sqrt(reach))
    elif kind == 2:  # about the origin, in case the start was far out
        x = _ABOUT_0 * reach * typical * noise
    else:
        x = x0 + _ABOUT_THE_START * reach * np.maximum(np.abs(x0), typical) * noise
    width = box.upper - box.lower
    if kind >= 2 and box.has_bounds and not problem.complementary:
        decades = np.clip(np.log10(box.upper / np.abs(box.lower)), 0, _DECADES)
        spans_decades = (kind == 2) & (box.lower >= 0) & (decades > 2)
        spread = np.where(
            spans_decades, box.upper * 10 ** (-decades * share), box.lower + share * width
        )
        x = np.where(width < 10.0**_DECADES * problem.scale(best), spread, x)
    return box.reflect(x)
