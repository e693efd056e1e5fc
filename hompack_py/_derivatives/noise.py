"""Measure each equation's noise (Moré and Wild, Estimating Computational Noise, 2011).

F is sampled along a short line. What no low polynomial explains is noise. A tape needs no samples.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._core.native import generic_vector
from hompack_py._core.types import Dense, Vector
from hompack_py._derivatives.probed import Probed

# Irregular, so that rounding cannot fall into step with them, and clear of any kink at 0.
_PLACES = np.array([1.0, 1.13, 1.31, 1.42, 1.59, 1.73, 1.86, 2.0])
FINEST, WIDEST = 1e-12, 1e-3  #: widths of the line, relative to x's scale
_WIDTHS = (FINEST, 1e-9, 1e-6, WIDEST, 0.03)  # F may not vary at all over the first
_PESSIMISM = 8.0  # of a bound on the error, over the error that is usual
_SINGLE_PRECISION_SHOWS = 1e-5  # relative to x itself


def _unexplained(degree: int) -> Dense:
    """Maps samples to their part that is orthogonal to all polynomials of this degree."""
    basis, _ = np.linalg.qr(np.vander(_PLACES - 1.5, degree + 1), mode="complete")
    return basis[:, degree + 1 :].T


_UNEXPLAINED = np.vstack([_unexplained(2), _unexplained(4)])  # in five rows, and in three
_MEANS = np.array([[1 / 5] * 5 + [0] * 3, [0] * 5 + [1 / 3] * 3])


def measure_noise(problem: Probed, x: Vector, f: Vector) -> Vector:
    """The standard deviation of each equation near x, or 0 where none can be seen."""
    if (bounds := problem.error_bounds(x)) is not None:
        return bounds / _PESSIMISM
    noise, unseen = np.zeros(f.size), np.ones(f.size, dtype=bool)
    for offset in _offsets(problem, x):
        sides = [_along(problem, x, offset)]
        # A jump or a sharp bend on one side is no noise, so the other must show it too.
        if sides[0] is None or sides[0][unseen].any():
            sides.append(_along(problem, x, -offset))
        level = np.minimum.reduce([side for side in sides if side is not None] or [0 * f])
        noise[unseen] = level[unseen]
        if not (unseen := unseen & (level == 0) & ((f != 0) | problem.is_noisy)).any():
            break
    return noise


def _offsets(problem: Probed, x: Vector) -> Iterator[Vector]:
    """Those of ever wider lines. One that overlaps the last would show nothing new."""
    last = 0 * x
    for width in _WIDTHS:
        offset = _SINGLE_PRECISION_SHOWS * np.abs(x) + width * problem.scale(x)
        if width == FINEST or (offset > _PLACES[-1] * last).any():
            yield (last := offset) * generic_vector(x.size)


def _along(problem: Probed, x: Vector, offset: Vector) -> Vector | None:
    box, samples = problem.box, []
    if box.has_bounds:
        offset = np.where(box.clip(x + 2 * offset) == x + 2 * offset, offset, -offset)
        offset = (box.clip(x + 2.01 * offset) - x) / 2.01
    for point in x + _PLACES[:, None] * offset:
        if (f := problem.value(point)) is None:
            return None
        samples.append(f)
    changes = np.array(samples) - samples[0]
    coarse, fine = _MEANS.dot(np.abs(_UNEXPLAINED.dot(changes)))
    # What a higher degree removes was curvature.
    noise: Vector = np.where(fine > coarse / 10, 1.25 * coarse, np.minimum(fine, 1e-9 * coarse))
    return noise
