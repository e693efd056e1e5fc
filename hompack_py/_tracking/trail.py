"""Collect the points of a curve into a Path."""

import sys
from collections.abc import Callable
from itertools import accumulate

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core.types import Vector
from hompack_py._results.result import Path

_MAX_STORED_FLOATS = 2**25


class Trail:
    """The points (λ, x) passed so far. The last may still be replaced, and is always kept."""

    def __init__(
        self, start: Vector, on_step: Callable[[Vector], None] | None = None, keep: bool = True
    ) -> None:
        self.steps = 0
        self.branch_points = 0
        self._on_step = on_step
        self.points = [start.copy()]
        self._stride = 1 if keep else sys.maxsize
        self._capacity = max(_MAX_STORED_FLOATS // start.size, 16)

    @property
    def last(self) -> Vector:
        return self.points[-1]

    def add(self, w: Vector) -> None:
        if self.steps % self._stride:
            self.points.pop()
        elif len(self.points) > self._capacity and len(self.points) % 2:
            del self.points[1::2]
            self._stride *= 2
        self.points.append(w.copy())
        self.steps += 1
        if self._on_step is not None:
            self._on_step(w)

    def drop_last(self) -> None:
        if len(self.points) > 1:
            self.points.pop()

    def end_at(self, w: Vector, *, replacing_last: bool = False) -> None:
        """Close the trail with the solution."""
        if replacing_last:
            self.drop_last()
        self.points.append(w)


def point_at(lam: float, x: Vector) -> Vector:
    w = np.empty(x.size + 1)
    w[0], w[1:] = lam, x
    return w


def make_path(points: Vector, shown: Callable[[Vector], Vector] = np.asarray) -> Path:
    arclength = np.array([0.0, *accumulate(map(dnrm2, points[1:] - points[:-1]))])
    x = np.array([shown(w) for w in points[:, 1:]])
    return Path(points[:, 0], x if x.ndim > 1 else x[:, None], arclength)
