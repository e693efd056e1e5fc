"""Chen, Harker, Kanzow and Smale's smoothing, extended from [0, ∞) to any box.

With b(s) = (√(s² + 4μ²) − |s|)/2, the smoothed projection on [l, u] is

    Π_μ(s) = clip(s, l, u) + b(s − l) − b(s − u),

and φ_μ(x, y) = 2(x − Π_μ(x − y)). On [0, ∞) that is the paper's x + y − √((x − y)² + 4μ²). An
infinite bound adds nothing, so a free variable is not smoothed. Every term is computed without
cancellation, however much larger one argument is than the other.
"""

from typing import NamedTuple

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._core.types import Vector

#: Of the way to a kink. Newton's method on a logarithmic barrier is quadratic within about this.
_STRAIGHT = 0.25


class Smoothing(NamedTuple):
    """What smoothing adds to clip(s), with the derivatives of the sum Π_μ(s)."""

    excess: Vector
    slope: Vector  #: ∂Π/∂s
    flatness: Vector  #: 1 − ∂Π/∂s
    d_mu: Vector  #: ∂Π/∂μ


def smoothing(above_lower: Vector, above_upper: Vector, mu: float) -> Smoothing:
    """The smoothing at s, given s − l and s − u."""
    low, low_slope, low_d_mu = _bump(above_lower, mu)
    high, high_slope, high_d_mu = _bump(above_upper, mu)
    within = ((above_lower > 0) & (above_upper <= 0)).astype(np.float64)
    tails = low_slope - high_slope
    return Smoothing(low - high, within + tails, (1 - within) - tails, low_d_mu - high_d_mu)


def _bump(s: Vector, mu: float) -> tuple[Vector, Vector, Vector]:
    root = np.maximum(np.hypot(s, 2 * mu), 1e-300)
    bump = 2 * mu * (mu / (root + np.abs(s)))
    return bump, np.where(s > 0, -bump, bump) / root, 2 * mu / root


def chks(box: Box, x: Vector, y: Vector, mu: float) -> tuple[Vector, Vector, Vector, Vector]:
    """φ_μ(x, y), and its derivatives by x, y and μ."""
    s = smoothing((x - box.lower) - y, (x - box.upper) - y, mu)
    return 2 * (box.natural_map(x, y) - s.excess), 2 * s.flatness, 2 * s.slope, -2 * s.d_mu


def is_straight(box: Box, s: Vector, step: Vector, mu: float) -> bool:
    """Whether each entry's step is short beside its distance from a kink, or that kink's width."""
    distance = np.minimum(np.abs(s - box.lower), np.abs(s - box.upper))
    return bool((np.abs(step) <= _STRAIGHT * np.maximum(distance, 2 * mu)).all())
