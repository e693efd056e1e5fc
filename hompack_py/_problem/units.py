"""Units for x and f in which a problem looks well scaled.

Scaling x and f by positive diagonals keeps the solutions, and keeps a P₀ function P₀, which is
the property that the methods rely on.
"""

from typing import NamedTuple

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._core import largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.matrices import (
    equilibrium,
    in_units,
)
from hompack_py._problem.problem import Problem


class Units(NamedTuple):
    """A move of one unit in x changes f by about one unit."""

    x: Vector
    f: Vector

    def of_matrix(self, jacobian: Matrix) -> Matrix:
        return in_units(jacobian, self.x, self.f)

    def natural_map(self, box: Box, x: Vector, f: Vector) -> Vector:
        """The natural residual with f converted to a move of x."""
        return box.natural_map(x, f * (self.x / self.f))


def balanced_units(jacobian: Matrix) -> Units:
    """Only their ratios mean anything: the mean unit of x is 1."""
    return Units(*equilibrium(jacobian))


def sized_units(problem: Problem, x: Vector, f: Vector, jacobian: Matrix) -> Units:
    """Balanced units in which x, and the move that f asks of it, are of size 1."""
    units, box = balanced_units(jacobian), problem.box
    move = units.natural_map(box, x, f)
    extent = np.abs(x - box.origin()) + np.abs(move)
    size = min(largest(extent / units.x), 1e100) or 1.0
    return Units(size * units.x, size * units.f)
