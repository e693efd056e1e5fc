"""Seeded points from which to start again."""

import math
from collections.abc import Iterator

import numpy as np

from hompack_py._core.types import Vector
from hompack_py._plans.table import Progress


def restart_points(progress: Progress) -> Iterator[Vector]:
    problem, n = progress.problem, progress.problem.x0.size
    count = problem.options["restarts"]
    if count is None:
        count = 32 if n <= 100 else 8 if n <= 1000 else 0
    for number in range(count):
        best, _ = min(progress.stalls or [progress.origin], key=lambda p: problem.residual(*p))
        yield problem.box.reflect(_restart_point(number, problem.x0, best))


def every_fifth(progress: Progress) -> bool:
    """Five is prime to the number of kinds of restart, so that each has a turn."""
    return progress.restart % 5 == 0


def _restart_point(number: int, x0: Vector, best: Vector) -> Vector:
    """The start of restart 0, 1, 2, ... Four kinds take turns, and reach further each round."""
    generator = np.random.default_rng(number)
    noise = generator.standard_normal(x0.size)
    round_, kind = divmod(number, 4)
    reach = 2.0 ** (round_ % 8)
    if kind == 0:  # over the nearest ridge
        return best + 0.1 * reach * np.maximum(np.abs(best), 1.0) * noise
    if kind == 1:  # the same signs, which often means the same domain
        return np.where(x0 == 0, 1.0, x0) * np.exp(noise * math.sqrt(reach))
    if kind == 2:  # about the origin, in case the start was far out
        return 0.25 * reach * noise
    return x0 + 0.5 * reach * np.maximum(np.abs(x0), 1.0) * noise
