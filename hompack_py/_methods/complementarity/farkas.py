"""Seek, by linear programming, a combination of an LCP's rows that can never have its sign."""

from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._core import largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.factors import shortest_step
from hompack_py._linear.matrices import from_blocks, part, terms, times, transposed
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import balanced_units

_ROUNDING = 1e-9  # a weight below this share of the largest is taken for 0
_MOST_ITERATIONS = 5000  # a proof that takes more is no quicker than the search that it would spare


def farkas(problem: Problem, start: Start) -> Outcome:
    from scipy.optimize import linprog  # slow to import

    box, x = problem.box, problem.box.origin()
    if (f := problem.value(x)) is None or not f.any():
        return Outcome()
    jacobian = problem.jacobian(start.x, start.f)
    units = balanced_units(jacobian)
    force = f / units.f / largest(f / units.f)
    step = units.x * largest(f / units.f)
    # The least t that lets every row have its sign. The multipliers of those rows are the proof.
    above, below = box.upper == np.inf, box.lower == -np.inf
    rows, signs = (
        np.flatnonzero(np.append(above, below)) % x.size,
        np.repeat([1, -1], [above.sum(), below.sum()]),
    )
    if not rows.size:
        return Outcome()
    matrix = sparse.csr_array(units.of_matrix(jacobian))[rows] * -signs[:, None]
    if not np.isfinite(force.sum() + matrix.sum()):
        return Outcome()
    limits: Any = np.transpose(
        [np.append((box.lower - x) / step, 0), np.append((box.upper - x) / step, np.inf)]
    )
    constraints: Any = from_blocks([[matrix, np.full((rows.size, 1), -1.0)]], like=matrix)
    found = linprog(
        np.append(0 * x, 1.0),
        constraints,
        signs * force[rows],
        bounds=limits,
        options={
            "maxiter": _MOST_ITERATIONS,
            "time_limit": min(problem.budget.seconds_left, 1e9),
        },
    )
    if not (found.success and (found.fun or 0) > 0):
        return Outcome()
    weights = -found.ineqlin.marginals
    weights[weights < _ROUNDING * weights.max()] = 0
    ray = np.bincount(rows, signs * weights, x.size) / units.f
    return Outcome(ray=_polished(ray, transposed(jacobian)))


def _polished(ray: Vector, by_column: Matrix) -> Vector:
    """Bring the slopes that are 0 to the programme's accuracy down to rounding."""
    slopes, used = times(by_column, ray), np.flatnonzero(ray)
    level = np.flatnonzero(np.abs(slopes) < _ROUNDING * terms(by_column, ray))
    if level.size and (factors := shortest_step(part(by_column, level, used), np.abs(ray[used]))):
        ray[used] -= factors.solve(slopes[level])
    return ray
