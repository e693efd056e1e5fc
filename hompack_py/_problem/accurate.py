"""A Jacobian that is accurate enough for its eigenvalues."""

import numpy as np

from hompack_py._core.types import Matrix, Vector
from hompack_py._derivatives.directional import change_along
from hompack_py._problem.problem import Problem


def accurate_jacobian(problem: Problem, x: Vector, f: Vector) -> tuple[Matrix, float]:
    """The user's, or else by differences of fourth order, with a bound on its relative error."""
    precision = problem.function.precision
    if problem.derivative is not None:
        return problem.jacobian(x, f), 1e3 * precision**0.8
    colouring, steps, changes = problem.colouring(), precision**0.25 * problem.scale(x), []
    for group in range(x.size) if colouring is None else colouring.groups:
        move = np.zeros(x.size)
        move[group] = steps[group]
        if (change := change_along(problem.value, x, move)) is None:
            return problem.jacobian(x, f), 100 * precision**0.5
        changes.append(change)
    if colouring is None:
        return np.transpose(changes) / steps, 1e3 * precision**0.75
    columns = np.repeat(np.arange(x.size), np.diff(colouring.starts))
    entries = np.array(changes)[colouring.colours[columns], colouring.rows] / steps[columns]
    return colouring.matrix(entries), 1e3 * precision**0.75
