"""A tape over boxes, which have the shape (n, 2). krawczyk.f90 says what a proof is."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hompack_py._core import layout as op
from hompack_py._core import native
from hompack_py._core.types import Dense, Vector
from hompack_py._expressions.tape import Compiled
from hompack_py._linear.clock import IN_FORCE

_Answer = TypeVar("_Answer")

MOST_FOR_NEWTON = 200  #: unknowns, as in subdivision.f90: its interval Newton step is dense
# Operations beyond which a call may take a tenth of a second. A box may be contracted 800 times.
_LONG_BOX, _LONG_WORK = 2e4, 1e7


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
    """Those that are not reached by the deadline in force are not proved."""
    work = partial(native.prove, compiled.sweeps, compiled.leaves, np.ascontiguousarray(boxes))
    return _attended(work, _cost_of_a_box(compiled, compiled.shape[1]), len(boxes))


def subdivide(compiled: Compiled, units: Vector, boxes: Dense, budget: int) -> Findings:
    """It stops early at the deadline in force."""
    work = partial(native.subdivide, compiled.sweeps, compiled.leaves, units, boxes, budget)
    return Findings(*_attended(work, _cost_of_a_box(compiled), budget))


def _attended(work: Callable[[Any], _Answer], each: float, count: int) -> _Answer:
    """Long work goes to a thread, so that this one can stop it at Ctrl-C or at the deadline."""
    status = np.zeros(1, np.intc)
    if each < _LONG_BOX and each * count < _LONG_WORK:
        return work(status)
    seconds = None if (budget := IN_FORCE.get()) is None else budget.deadline - time.monotonic()
    with ThreadPoolExecutor(1) as pool:
        try:
            wait([answer := pool.submit(work, status)], seconds)
        except RuntimeError as error:
            raise MemoryError("there is too little memory to start a thread") from error
        finally:
            status[0] = status[0] or op.FINISHED
    return answer.result()


def _cost_of_a_box(compiled: Compiled, dense: int = MOST_FOR_NEWTON) -> float:
    n = min(compiled.shape[1], dense)
    return 100 + 8 * compiled.sweeps.work + n**2 * (2 + n / 10)


def units_of(box: Dense) -> Vector:
    """1, or the side of the box if that is less."""
    widths = box[:, 1] - box[:, 0]
    return np.where(widths > 0, np.minimum(widths, 1.0), 1.0)


def boxes_within(compiled: Compiled, operations: float) -> int:
    """About how many can be examined with this much arithmetic."""
    return max(1, int(operations / _cost_of_a_box(compiled)))


def middles(boxes: Dense) -> Dense:
    return np.clip(boxes[..., 0] / 2 + boxes[..., 1] / 2, boxes[..., 0], boxes[..., 1])


def overlap(a: Dense, b: Dense) -> Any:
    return ((a[..., 0] <= b[..., 1]) & (b[..., 0] <= a[..., 1])).all(axis=-1)


def is_inside(a: Dense, b: Dense) -> Any:
    return ((b[..., 0] <= a[..., 0]) & (a[..., 1] <= b[..., 1])).all(axis=-1)
