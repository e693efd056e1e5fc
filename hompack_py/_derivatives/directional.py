"""Differences that a plain Jacobian does not give: along one way, and of fourth order."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._core.types import Vector

Value: TypeAlias = Callable[[Vector], Vector | None]

PLACES, _WEIGHTS = np.array([-2.0, -1, 1, 2]), np.array([1.0, -8, 8, -1]) / 12


def directional_derivative(
    value: Value, box: Box, x: Vector, f: Vector, way: Vector, step: float
) -> Vector:
    """F's change for each unit along a way, or NaN. What would leave the box is reversed."""
    move, slope = step * way, np.zeros(f.size)
    is_out = box.clip(x + move) != x + move
    for sign, part in ((1, move * ~is_out), (-1, move * is_out)):
        if part.any():
            beside = value(x + sign * part)
            slope += np.nan if beside is None else sign * (beside - f) / step
    return slope


def change_along(value: Value, x: Vector, move: Vector) -> Vector | None:
    """The Jacobian times a short move, to fourth order. None on the edge of the domain."""
    values = []
    for place in PLACES:
        if (f := value(x + place * move)) is None:
            return None
        values.append(f)
    return np.asarray(_WEIGHTS @ np.array(values))
