"""A tape over boxes, which have the shape (n, 2). krawczyk.f90 says what a proof is."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hompack_py._core import native
from hompack_py._core.types import Dense, Vector
from hompack_py._expressions.tape import Compiled


class Proof(IntEnum):
    """How an attempt at one has ended."""

    PROVED = 0
    NOT_CONTINUOUS = 1
    NOT_REGULAR = 2
    NOT_CONTRACTING = 3


class Findings(NamedTuple):
    proofs: Dense  #: (k, 2, n, 2): each root's enclosure, and a region in which it is alone
    doubtful: Dense  #: boxes that cannot be cut further
    open: Dense  #: boxes that have not been examined
    examined: int


def prove(compiled: Compiled, boxes: Dense) -> tuple[Dense, NDArray[Any]]:
    return native.prove(compiled.sweeps, compiled.leaves, np.ascontiguousarray(boxes))


def subdivide(compiled: Compiled, units: Vector, boxes: Dense, budget: int) -> Findings:
    return Findings(*native.subdivide(compiled.sweeps, compiled.leaves, units, boxes, budget))


def units_of(box: Dense) -> Vector:
    """1, or the side of the box if that is less."""
    widths = box[:, 1] - box[:, 0]
    return np.where(widths > 0, np.minimum(widths, 1.0), 1.0)


def boxes_within(compiled: Compiled, operations: float) -> int:
    """About how many can be examined with this much arithmetic."""
    n = compiled.shape[1]
    each = 100 + 8 * compiled.sweeps.work + min(n, 200) ** 2 * (2 + min(n, 200) / 10)
    return max(1, int(operations / each))


def middles(boxes: Dense) -> Dense:
    return np.clip(boxes[..., 0] / 2 + boxes[..., 1] / 2, boxes[..., 0], boxes[..., 1])


def overlap(a: Dense, b: Dense) -> Any:
    return ((a[..., 0] <= b[..., 1]) & (b[..., 0] <= a[..., 1])).all(axis=-1)


def is_inside(a: Dense, b: Dense) -> Any:
    return ((b[..., 0] <= a[..., 0]) & (a[..., 1] <= b[..., 1])).all(axis=-1)
