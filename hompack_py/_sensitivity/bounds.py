"""Which unknowns are held on their bounds, and whether that is so at the exact solution too."""

import numpy as np

from hompack_py._core.types import Dense, Mask, Matrix, Vector
from hompack_py._linear.matrices import terms
from hompack_py._problem.problem import Problem

_SLIGHT = 1e-13  # relative to the terms: what a few hundred roundings leave of 0


class ActiveSet:
    """It is guessed from the x that is given, and confirmed once that has been made exact."""

    def __init__(self, equations: Problem, jacobian: Matrix, sizes: Vector) -> None:
        self._equations, self._jacobian = equations, jacobian
        box, x, f = equations.box, equations.x0, equations.f0
        slight = max(_SLIGHT, 4 * equations.precision)
        tol, self._least_force = max(equations.tol, slight), slight * sizes
        self._inward = np.where(x - box.lower <= box.upper - x, 1.0, -1.0)
        room, is_movable = self._room(x), box.lower < box.upper
        self._refuse(is_movable & (room <= slight * np.abs(x)) & (np.abs(f) <= self._least_force))

        relief = room * np.abs(jacobian.diagonal())  # of its force, if the unknown went there
        is_unfelt = relief <= tol * np.maximum(np.abs(f), sizes)
        is_near = (room <= tol * equations.size(x)) | ((room <= tol) & is_unfelt)
        is_pressed = self._inward * f > np.maximum(relief, self._least_force)
        self.is_held: Mask = is_movable & is_near & is_pressed
        self._is_free = is_movable & ~self.is_held
        self.free = np.flatnonzero(self._is_free)
        self.gaps = np.where(self.is_held, room, 0.0)  #: between the held and their bounds

    def require_room(self, x: Vector, radius: Vector) -> None:
        """For the free unknowns, if the solution is within this radius of x."""
        self._refuse(self._is_free & (self._room(x) <= radius))

    def require_force(self, values: Dense, radius: Vector) -> None:
        """On the held ones, of which F's values round x are a sample."""
        doubt = np.maximum(terms(self._jacobian, radius), self._least_force)
        self._refuse(self.is_held & ((self._inward * values).min(axis=0) <= doubt))

    def pull_of_gaps(self) -> Vector:
        """How much each free equation may change as the held unknowns go to their bounds."""
        return terms(self._jacobian, self.gaps)[self.free]

    def _room(self, x: Vector) -> Vector:
        box = self._equations.box
        return np.asarray(np.minimum(x - box.lower, box.upper - x))

    def _refuse(self, is_degenerate: Mask) -> None:
        if is_degenerate.any():
            name = self._equations.name(1, int(is_degenerate.argmax()))
            raise ValueError(
                f"the bound of {name} is degenerate: as far as x and fun's rounding show, it is "
                "reached with no force against it, so there is no derivative"
            )
