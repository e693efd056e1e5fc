"""Changes of variable in which a problem has no bounds, or sizes near 1."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from hompack_py._calling.box import Box
from hompack_py._core.types import Vector
from hompack_py._linear.matrices import positive_or_typical, terms
from hompack_py._problem.problem import Problem
from hompack_py._problem.views import Mapped


class Change(NamedTuple):
    """A problem in new variables u."""

    problem: Problem
    x_of: Callable[[Vector], Vector]
    u: Vector  #: at the point given


def in_logarithms(problem: Problem, x: Vector) -> Change | None:
    """The logarithm of the distance from one bound, or the log-odds between two, less x's own."""
    box = problem.box
    x = np.where((x == box.lower) | (x == box.upper), box.inside(x, 0.01 * problem.typical), x)
    below, above, scale = x - box.lower, box.upper - x, problem.scale(x)
    has_lower, has_upper = below < np.inf, above < np.inf
    has_both, width, odds = has_lower & has_upper, box.upper - box.lower, np.log(below / above)

    def x_of(u: Vector) -> Vector:
        # Measuring from the nearer bound keeps the digits of a tiny distance.
        share = width * special.expit(-np.abs(odds + u))
        between = np.where(odds + u < 0, box.lower + share, box.upper - share)
        beside = np.where(has_lower, box.lower + below * np.exp(u), box.upper - above * np.exp(-u))
        return np.where(has_both, between, np.where(has_lower | has_upper, beside, x + scale * u))

    def slope(u: Vector) -> Vector:
        point = x_of(u)
        room = np.minimum(point - box.lower, box.upper - point)
        return np.where(has_both, room * (1 - room / width), np.where(room < np.inf, room, scale))

    if (f := problem.value(x := x_of(u := np.zeros(x.size)))) is None:
        return None
    weights = _weights(problem, x, f, slope(u))
    view = problem.mapped(Mapped(problem.source, x_of, slope, weights), _free(x), u, u + 1)
    view.estimates.rescale(view.typical, has_x_scale=True)
    return Change(view, x_of, u)


def in_own_units(problem: Problem, x: Vector) -> Change:
    """Each unknown and each equation over its size at the start, for a problem with no bounds."""
    unit = problem.typical
    x_of, weights = partial(np.multiply, unit), _weights(problem, problem.x0, problem.f0, unit)
    view = Mapped(problem.source, x_of, lambda u: unit, weights)
    return Change(
        problem.mapped(view, _free(x), problem.x0 / unit, np.ones(x.size)), x_of, x / unit
    )


def _weights(problem: Problem, x: Vector, f: Vector, unit: Vector) -> Vector:
    return 1 / positive_or_typical(np.abs(f) + terms(problem.jacobian(x, f), unit))


def _free(x: Vector) -> Box:
    return Box.from_user(-np.inf, np.inf, x.shape)
