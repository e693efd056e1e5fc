"""Where F is as good as 0 over a stretch, its edge tells roots from a function that has decayed.

Past true roots F rises like a power of the distance, so its logarithm bends over. A tail, like that
of exp(−x) or 1/x, is straight in logarithms or bends upwards. Neither depends on any units.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from hompack_py._core import generic_vector, largest
from hompack_py._core.types import EPS, Vector
from hompack_py._problem.problem import Problem

#: Gives a point and the height there, at a distance relative to x.
Profile: TypeAlias = Callable[[float], tuple[Vector, float]]

FAR = 100.0  # times its size at the start, and an unknown has run off
_RISE = 64.0  # the shape is read over this much of a rise
_BEND = 0.8  # the second half of it in logarithms over the first, for a root of order 8
_RESOLUTION, _STRAIGHT = 1e-14, 1e-10  # relative to x: that of any edge, and of a straight one
_SAME_SLOPE = 1e-3  # two chords in a row that agree to this show a straight edge
_CURVED = 1e-7  # a shorter move than this shows no curve
_UNDERFLOW = 1e-300
_EDGES = 8  # equations to examine, of the thousands that may be flat together


@dataclass
class Edge:
    """Where the height has only just passed a level."""

    distance: float
    foot: float  #: the height there
    width: float  #: this much nearer, it has not; later, that of the rise beyond
    run: float = 0.0  #: over which it rises by its foot, if it is straight

    @classmethod
    def within(cls, outside: float, profile: Profile, level: float) -> Self:
        inside, foot, slope, is_straight = 0.0, profile(outside)[1], np.nan, False
        while not foot <= _RISE * level and outside - inside > _RESOLUTION * max(outside, 1.0):
            middle = (inside + outside) / 2
            # Most edges are straight. Stop just short of where this one would meet the level.
            if (left := foot / slope) < _STRAIGHT * max(outside, 1.0):
                return cls(outside, foot, max(left, EPS * max(outside, 1.0)), is_straight * left)
            if inside < outside - left < middle or (is_straight and left < 2 * (outside - inside)):
                middle = outside - 0.999 * min(left, outside - inside)
            if (height := profile(middle)[1]) <= level:
                inside, is_straight = middle, False
            else:
                outside, foot, chord = middle, height, (foot - height) / (outside - middle)
                is_straight = abs(chord - slope) < _SAME_SLOPE * slope
                slope = chord if 0 < chord < np.inf else np.nan
        return cls(outside, foot, outside - inside)

    def rises_like_a_power(self, profile: Profile) -> bool | None:
        """None if there is too little of a rise to tell."""
        edge, foot = self.distance, self.foot
        short = width = max(self.width / 16, _RISE / 2 * self.run, EPS**2)
        while True:
            last, top = profile(edge + width)
            if top >= _RISE * foot:
                break
            if np.isnan(top + foot) or width > 1e3 * max(edge, 1.0):
                return None
            short, width = width, width * (2 if top > 2 * foot else 4 if top > 1.05 * foot else 16)
        # A long stride may have reached quite another part of F.
        while (half := profile(edge + width / 2))[1] >= _RISE * foot and width > 2 * short:
            (last, top), width = half, width / 2
        first, (middle, height), self.width = profile(edge)[0], half, width
        if not min(foot, height) > 0:  # F falls to 0 again within the rise
            return None
        # On a curve the unknowns disagree on where the middle is. Believe the least favourable.
        moving = np.abs(last - first) >= max(0.1 * largest(last - first), _CURVED)
        share = np.max((middle - first)[moving] / (last - first)[moving], initial=0.5)
        return bool(np.log(top / height) * share < _BEND * np.log(height / foot) * (1 - share))


def is_true_plateau(problem: Problem, x: Vector, signs: Vector, *, either: bool = False) -> bool:
    """Whether the equations with a sign, which are flat at x, are so by nature.

    Only a rise with that sign counts, unless `either` does.
    """
    noise = 0 * signs if problem.noise is None else problem.noise
    levels, signs = np.maximum(100 * noise, _UNDERFLOW), signs.copy()
    looked = 0
    for outside in _surroundings(problem, x):
        if (f := problem.value(outside)) is None:
            continue
        rise = np.abs(signs * f) if either else signs * f
        for row in np.flatnonzero(rise > levels)[: _EDGES - looked]:
            if not _is_true_edge(problem, x, outside, int(row), levels[row]):
                return False
            looked += 1
        signs[f != 0 if not either else rise > levels] = 0
        if looked == _EDGES or not signs.any():
            break
    return True


def _is_true_edge(problem: Problem, x: Vector, outside: Vector, row: int, level: float) -> bool:
    if not (distance := largest((outside - x) / problem.scale(x))):
        return False  # F leaps within the rounding of x

    def profile(s: float) -> tuple[Vector, float]:
        f = problem.value(problem.box.clip(x + s / distance * (outside - x)))
        return np.array([s]), np.nan if f is None else abs(f.item(row))

    edge = Edge.within(distance, profile, level)
    if (is_root := edge.rises_like_a_power(profile)) is not None:
        return is_root
    # A cliff is true, unless it is of rounding's making: x − (x + 1) falls to 0 at 10¹⁶.
    return (
        edge.foot > max(_RISE * level, 1e-3 * profile(distance)[1])
        and largest(x / problem.typical) <= FAR
    )


def _surroundings(problem: Problem, x: Vector) -> Iterator[Vector]:
    """Points at which to look for a rise, the likeliest first."""
    offset = problem.scale(x) * generic_vector(x.size)
    nearby = [problem.x0, x / 2, x / 16, 0 * x]
    for point in (x + 0.01 * offset, x - 0.01 * offset, *nearby):
        yield problem.box.clip(point)
    for distance in 2.0 ** np.append(np.arange(-1, 12), np.arange(12, 100, 8)):
        for sign in (1, -1):
            yield problem.box.clip(x + sign * distance * offset)
