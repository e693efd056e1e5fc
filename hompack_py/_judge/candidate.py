"""What the judge is shown."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hompack_py._extension import largest
from hompack_py._types import Differentiable, Mask, Vector


class Judged(Differentiable, Protocol):
    """Equations, with the start of their solve."""

    x0: Vector
    f0: Vector
    movable: Mask | slice  #: the unknowns of these equations; the rest are held on bounds
    tol: float
    precision: float
    fading: list[Vector]  #: the direction in which F was last seen to fade, if any

    def contains(self, x: Vector) -> bool:
        """Whether x is within the bounds. For any other x, `value` reflects it."""


@dataclass(slots=True)
class Candidate:
    """Where a local iteration ended."""

    x: Vector
    f: Vector
    heading: Vector | None = None  #: the step it would take next, or else the last it took
    heading_is_newton: bool = False  #: the heading is a Newton step with a regular Jacobian
    confirmed: bool = False  #: Newton's step from a point nearby leads back to x


def scale_of(x: Vector, x0: Vector) -> Vector:
    """What to measure each entry of x against: itself, or 1, or less if all has been smaller."""
    return np.maximum(np.abs(x), min(1.0, max(largest(x0), largest(x))) or 1.0)
