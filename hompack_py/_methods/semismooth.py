"""Newton's method on the Fischer-Burmeister residual, with a line search that keeps to the box.

See De Luca, Facchinei and Kanzow, Math. Programming 75, 1996. Two bounds are handled by nesting
the function, as in Billups' thesis, 1995.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear import across_ray, factorise
from hompack_py._linear.least_squares import LeastSquares
from hompack_py._linear.matrices import add_diagonal, row_sums, scale_rows
from hompack_py._methods import Outcome, Start
from hompack_py._problem import Problem
from hompack_py._problem.box import Box
from hompack_py._problem.units import Units, balanced_units

_MEMORY = 3  # a step need only improve on the worst of this many
_PATIENCE = 8  # steps within which the merit must fall by a tenth
_NEAR = 1e-3  # a step this small, relative to x, is worth handing to the active-set finish


def semismooth(problem: Problem, start: Start, near: float = _NEAR) -> Outcome:
    x, f, steps = start.x, start.f, start.steps or 100
    units: Units | None = None
    merits: list[float] = []
    while (steps := steps - 1) >= 0:
        jacobian = problem.jacobian(x, f)
        # New units make a new merit function, so keep the old ones for as long as they serve.
        if units is None or not _still_balanced(matrix := units.of_matrix(jacobian)):
            units, merits = balanced_units(jacobian), []
            matrix = units.of_matrix(jacobian)
        phi, d_x, d_f = fischer_burmeister(problem.box, x, f, units)
        merits.append(dnrm2(phi))
        if len(merits) > _PATIENCE and min(merits[-_PATIENCE:]) > 0.9 * min(merits[:-_PATIENCE]):
            break

        matrix = add_diagonal(scale_rows(matrix, d_f), d_x)
        found = _search(problem, x, units, matrix, phi, max(merits[-_MEMORY:]))
        if found is None:
            break
        step = largest((found[0] - x) / units.x)
        x, f = found
        problem.step(x)
        error = largest(units.natural_map(problem.box, x, f) / units.x)
        if max(error, near * step) <= near * _NEAR * largest(x / units.x) or error == 0:
            rest = partial(semismooth, problem, Start(x, f, steps or -1), near / 1000)
            return Outcome(x, f, status=None, is_rough=True, then=rest)
    return Outcome(x, f, is_rough=True)


def _still_balanced(matrix: Matrix) -> bool:
    sizes = row_sums(matrix)
    return bool(((sizes == 0) | ((sizes > 1 / 30) & (sizes < 30))).all())


def fischer_burmeister(
    box: Box, x: Vector, f: Vector, units: Units
) -> tuple[Vector, Vector, Vector]:
    """A residual that is 0 just at solutions, and its diagonal derivatives by x and f, in units."""
    capped, cap_by_room, cap_by_f = _soft_minimum((box.upper - x) / units.x, -f / units.f)
    phi, by_room, by_capped = _soft_minimum((x - box.lower) / units.x, -capped)
    return phi, by_room + by_capped * cap_by_room, by_capped * cap_by_f


def _soft_minimum(room: Vector, force: Vector) -> tuple[Vector, Vector, Vector]:
    """room + force − √(room² + force²), which is the force if room is infinite, and its slopes."""
    bounded = room < np.inf
    if not bounded.any():
        return force, np.zeros_like(force), np.ones_like(force)
    room = np.where(bounded, room, 0.0)
    norm = np.maximum(np.hypot(room, force), 1e-300)
    total = room + force
    value = np.where(total > 0, 2 * room * (force / (norm + total)), total - norm)
    return (
        np.where(bounded, value, force),
        np.where(bounded, 1 - room / norm, 0.0),
        np.where(bounded, 1 - force / norm, 1.0),
    )


def _directions(matrix: Matrix, phi: Vector) -> Iterator[Vector]:
    """Newton's step, then ever more damped ones, which turn towards steepest descent."""
    ones = np.ones(phi.size)
    if (factors := factorise(matrix, ones)) is not None:
        yield factors.solve(-phi)
    model = LeastSquares(matrix, ones, ones)
    for damping in (1e-6, 1e-2, 10.0):
        if (factors := model.damped(damping)) is not None:
            yield factors.solve(-phi)


def _search(
    problem: Problem, x: Vector, units: Units, matrix: Matrix, phi: Vector, merit: float
) -> tuple[Vector, Vector] | None:
    """The first point along the directions, projected on the box, that lowers the merit."""

    def evaluate(direction: Vector) -> tuple[Vector, Vector | None, float]:
        trial = problem.box.clip(x + units.x * direction)
        if np.array_equal(trial, x) or (f := problem.value(trial)) is None:
            return trial, None, np.inf
        return trial, f, dnrm2(fischer_burmeister(problem.box, trial, f, units)[0])

    for number, direction in enumerate(_directions(matrix, phi)):
        for halvings in range(12):
            trial, f, reached = evaluate(0.5**halvings * direction)
            if f is None and number == halvings == 0:
                short = across_ray(matrix, np.ones(x.size), phi, direction)
                trial, f, reached = (
                    (trial, f, reached) if short is None else evaluate(short.solve(-phi))
                )
                reached = reached if reached < 0.7 * dnrm2(phi) else np.inf
            if f is not None and reached <= (1 - 1e-4 * 0.5**halvings) * merit:
                return trial, f
    return None
