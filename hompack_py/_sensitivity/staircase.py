"""Tell rounding from a function's own fine detail: only rounding stays as high when magnified."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from hompack_py._core.types import Dense, Vector

Sample: TypeAlias = tuple[float, Vector]  #: a step, and F's change over it
Change: TypeAlias = Callable[[float], Sample | None]

_PLACES = np.array(
    [0.142, 0.375, 0.56, 0.815]
)  # that cut a span into five cells, unlike any stairs
SPAN = 5.0  #: the far end of the first span, over the near one
_MAGNIFICATIONS = 8  # each by about five
_KEPT = 0.2  # the share of its height that a jump keeps through two of them; a kink keeps 0.04
_LOST = 0.02  # a cell that keeps less than this through one was a tread, with the jumps beside it


class _Cells(NamedTuple):
    samples: list[Sample]
    excess: Dense  #: of each cell's rise, over what the median slope gives


def step_height(change: Change, start: float, row: int, noise: float) -> tuple[float, Vector]:
    """That of a jump in one equation a little beyond a step, or 0, and how uneven each one is."""
    if (cells := _cut(change, change(start), change(SPAN * start))) is None:
        return 0.0, np.zeros(1)
    unevenness, heights = np.abs(cells.excess).max(axis=0), [_height(cells, row)]
    for _ in range(_MAGNIFICATIONS):
        if heights[-1] <= 2 * noise:
            return 0.0, unevenness
        excess, found = cells.excess[:, row], []
        for cell in sorted((excess.argmax(), excess.argmin()), key=lambda k: -abs(excess[k])):
            if (inner := _cut(change, *cells.samples[cell : cell + 2])) is not None:
                found.append(inner)
                if _height(inner, row) > _LOST * heights[-1]:
                    break
        if not found:  # the cells are as narrow as floats allow
            break
        cells = max(found, key=lambda each: _height(each, row))
        heights.append(_height(cells, row))
    is_kept = len(heights) > 2 and heights[-1] > max(_KEPT * heights[-3], 2 * noise)
    return max(heights[-3:]) if is_kept else 0.0, unevenness


def _height(cells: _Cells, row: int) -> float:
    return float(np.abs(cells.excess[:, row]).max())


def _cut(change: Change, near: Sample | None, far: Sample | None) -> _Cells | None:
    if near is None or far is None:
        return None
    inner = map(change, near[0] + (far[0] - near[0]) * _PLACES)
    samples = [each for each in (near, *inner, far) if each is not None]
    widths = np.diff([step for step, _ in samples])[:, None]
    if len(widths) <= _PLACES.size or not widths.all():
        return None
    rises = np.diff([values for _, values in samples], axis=0)
    return _Cells(samples, rises - widths * np.median(rises / widths, axis=0))
