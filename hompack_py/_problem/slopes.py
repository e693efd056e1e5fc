"""A Jacobian that is accurate enough for its eigenvalues."""

import numpy as np

from hompack_py._calling.pattern import Colouring
from hompack_py._core.types import Matrix, Vector
from hompack_py._problem.problem import Problem

_PLACES, _WEIGHTS = (-2, -1, 1, 2), np.array([1.0, -8, 8, -1]) / 12


def accurate_jacobian(problem: Problem, x: Vector, f: Vector) -> tuple[Matrix, float]:
    """The user's, or else by differences of fourth order, with a bound on its relative error."""
    precision = problem.function.precision
    if problem.derivative is not None:
        return problem.jacobian(x, f), 1e3 * precision**0.8
    colouring = None if (pattern := problem.pattern()) is None else Colouring(pattern)
    steps = precision**0.25 * problem.scale(x)
    slopes = []
    for group in range(x.size) if colouring is None else colouring.groups:
        move = np.zeros(x.size)
        move[group] = steps[group]
        values = [problem.value(x + place * move) for place in _PLACES]
        if any(value is None for value in values):  # on the edge of the domain
            return problem.jacobian(x, f), 100 * precision**0.5
        slopes.append(_WEIGHTS @ np.array(values))
    if colouring is None:
        return np.transpose(slopes) / steps, 1e3 * precision**0.75
    columns = np.repeat(np.arange(x.size), np.diff(colouring.starts))
    entries = np.array(slopes)[colouring.colours[columns], colouring.rows] / steps[columns]
    return colouring.matrix(entries), 1e3 * precision**0.75
