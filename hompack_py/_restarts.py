"""Seeded points from which to start again."""

import math

import numpy as np

from hompack_py._types import Vector


def restart_point(number: int, x0: Vector, best: Vector) -> Vector:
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
