"""Whether a traced function's Jacobian is its derivative, which at a join it need not be."""

from typing import NamedTuple

import numpy as np

from hompack_py._core import Factors, native
from hompack_py._core.types import EPS, Matrix, Vector
from hompack_py._expressions.tape import Compiled
from hompack_py._linear.factors import factorise
from hompack_py._linear.matrices import part, times
from hompack_py._sensitivity.line import UNDERFLOW
from hompack_py._sensitivity.linearisation import has_small_residual, is_near, polish
from hompack_py._sensitivity.point import Point, spread

_CONTINUOUS = 2  # the grade of an enclosure
_NARROW = 1e-9  # relative to its terms: an enclosure of a slope that leaves no room for a kink
_LARGER = 100.0  # the second box, over the first


class Enclosure(NamedTuple):
    factors: Factors
    widths: Matrix  #: of the Jacobian's entries by (p, x), over a box that holds the solution
    larger: Matrix  #: the same over a larger box, in which curvature shows more and a kink does not

    def errors(self, move: Vector, rates: Vector) -> Vector | None:
        """Those of F's slopes along a move, whose terms have these sizes. None beside a kink."""
        errors = times(self.widths, move)
        is_curvature = times(self.larger, move) >= _LARGER**0.5 * errors
        return errors if ((errors <= _NARROW * rates + UNDERFLOW) | is_curvature).all() else None


def enclose(point: Point) -> Enclosure | None:
    """None unless intervals show that F is continuous all round a solution, and it is regular."""
    compiled = point.problem.function.compiled
    if compiled is None or (factors := factorise(point.by_x, point.scale)) is None:
        return None
    noise: Vector = compiled.program.error_bounds(point.w)[point.rows]
    if not (is_near(point, factors.solve(point.f)) or has_small_residual(point, noise)):
        return None
    start = point.w
    polish(point, factors, noise)
    if (jacobian := point.exact_jacobian()) is None:
        return None
    point.by_p, point.by_x = jacobian
    if point.w is not start and (factors := factorise(point.by_x, point.scale)) is None:
        return None

    radius = 2 * EPS * np.abs(point.w) + np.finfo(float).tiny
    radius[point.entries] += 2 * spread(factors, np.abs(point.f) + noise)
    if (widths := _widths(point, compiled, radius)) is None:
        return None
    larger = _widths(point, compiled, _LARGER * radius)
    return Enclosure(factors, widths, widths if larger is None else larger)


def _widths(point: Point, compiled: Compiled, radius: Vector) -> Matrix | None:
    box = point.problem.box
    ends = np.column_stack([box.clip(point.w - radius), box.clip(point.w + radius)])
    if not np.isfinite(ends).all():
        return None
    _, entries, grade, _ = native.enclose(compiled.sweeps, compiled.leaves, ends)
    if grade < _CONTINUOUS:
        return None
    widths = compiled.matrix(entries[:, 1] - entries[:, 0])
    return part(widths, point.rows, np.r_[: point.count, point.entries])
