"""Newton steps with a line search on the Fischer-Burmeister residual, smoothed or not.

Projecting each step on the box can stop it dead. So the iterate may leave the box, where f is not
called but extended along its Jacobian.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from hompack_py._core import Factors, native
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.factors import across_ray, factorise
from hompack_py._linear.least_squares import LeastSquares
from hompack_py._linear.matrices import add_diagonal, is_finite, scale_rows, times
from hompack_py._problem.linearisation import LARGE, Linearisation, linearisation
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units

_Residual: TypeAlias = tuple[float, Vector, Vector, Vector]  # its norm, itself, and its derivatives

_HALVINGS = 30  # enough to bring a step of 1 / REGULARISATION back to the size of x
_ARMIJO = 1e-4  # the usual share of the promised fall that a step must achieve
_ACROSS_RAY = 0.7  # of the merit: a step that is not Newton's must make clear progress
_DAMPINGS = (1e-8, 1e-4, 1.0)  # which turn the step towards steepest descent
_LEAST_WEIGHT = 1e-100  # stands in for 0, to be divided by
_ACCURACY = 1e-8  # of a solve with kept factors: no Jacobian by differences is better


class Descent:
    def __init__(self, problem: Problem, x: Vector, f: Vector, *, projects: bool) -> None:
        self._problem, self._projects = problem, projects
        self.x, self.f = x, f  #: within the box
        self._iterate, self._extension = x, f
        self._model: Linearisation | None = None  # for a large problem
        self._factors: Factors | None = None
        self._last_arguments: tuple[object, ...] = (None,) * 4
        self.move = x  #: the last step

    def linearise(self) -> Matrix:
        """The Jacobian at x, which is not to be changed."""
        if self.x.size > LARGE:
            self._model = linearisation(self._problem, self.x, self.f)
            self._jacobian = self._model.jacobian
        else:
            self._jacobian = self._problem.jacobian(self.x, self.f)
        self._extension = self._extended(self._iterate, self.x, self.f)
        return self._jacobian

    def _extended(self, iterate: Vector, x: Vector, f: Vector) -> Vector:
        return f if iterate is x else f + times(self._jacobian, iterate - x)

    def merit(self, units: Units, mu: float) -> float:
        return self._residual(self._iterate, self._extension, units, mu)[0]

    def _residual(self, iterate: Vector, extension: Vector, units: Units, mu: float) -> _Residual:
        """Each is wanted several times in a row."""
        last = self._last_arguments
        if not (iterate is last[0] and extension is last[1] and units is last[2] and mu == last[3]):
            self._last_arguments = (iterate, extension, units, mu)
            self._last = native.fischer_burmeister(self._problem.box, units, iterate, extension, mu)
        return self._last

    def step(self, units: Units, mu: float, reference: float) -> bool:
        """Move to the first point, along the directions, whose merit is below the reference."""
        problem, start = self._problem, self._iterate
        merit, phi, d_x, d_f = self._residual(start, self._extension, units, mu)
        for number, direction in enumerate(self._directions(units.x, phi, d_x, d_f)):
            for halvings in range(_HALVINGS):
                length = 0.5**halvings
                limit = (1 - _ARMIJO * length) * reference
                if taken := self._try(start - length * direction, units, mu, limit):
                    problem.step(self.x)
                    return True
                if taken is None and number == halvings == 0:
                    short = across_ray(self._matrix(d_x, d_f), units.x, phi, direction)
                    if short and self._try(
                        start - short.solve(phi), units, mu, _ACROSS_RAY * merit
                    ):
                        problem.step(self.x)
                        return True
        return False

    def _matrix(self, d_x: Vector, d_f: Vector) -> Matrix:
        return add_diagonal(scale_rows(self._jacobian, d_f), d_x)

    def _directions(self, scale: Vector, phi: Vector, d_x: Vector, d_f: Vector) -> Iterator[Vector]:
        if (newton := self._newton(scale, phi, d_x, d_f)) is not None:
            yield newton
        model = LeastSquares(self._matrix(d_x, d_f), scale, np.ones(phi.size))
        for damping in _DAMPINGS:
            if (factors := model.damped(damping)) is not None:
                yield factors.solve(phi)

    def _newton(self, scale: Vector, phi: Vector, d_x: Vector, d_f: Vector) -> Vector | None:
        if (model := self._model) is not None:
            kept = model.analysis.factorise(
                model.jacobian, model.units, d_x, d_f, accuracy=_ACCURACY
            )
            return step if is_finite(step := kept.solve(phi)) else None
        # With each row divided by d_f, the matrix keeps the Jacobian's pattern and any symmetry.
        divisor = d_f + _LEAST_WEIGHT * d_x
        matrix = add_diagonal(self._jacobian.copy(), d_x / divisor)
        self._factors = factorise(matrix, scale, self._factors)
        return None if self._factors is None else self._factors.solve(phi / divisor)

    def _try(self, iterate: Vector, units: Units, mu: float, limit: float) -> bool | None:
        """Move there if the merit is within the limit. None means outside the domain."""
        problem = self._problem
        x = problem.box.clip(iterate)
        if self._projects:
            iterate = x
        if (f := problem.value(x)) is None:
            return None
        extension = self._extended(iterate, x, f)
        if not self._residual(iterate, extension, units, mu)[0] <= limit:
            return False
        self.move = iterate - self._iterate
        self.x, self.f, self._iterate, self._extension = x, f, iterate, extension
        return True
