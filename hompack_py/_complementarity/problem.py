"""A complementarity problem within one solve, and the test of a solution."""

import numpy as np

from hompack_py._judge.candidate import Candidate
from hompack_py._judge.verdict import is_root
from hompack_py._matrices import principal_part, some_rows
from hompack_py._problem.box import Box
from hompack_py._run import Point, Run
from hompack_py._types import Mask, Matrix, Vector


class Problem:
    """f and its Jacobian on the variables that are not fixed, with their box and start.

    Every value within the box is offered to the run as its best point.
    """

    def __init__(self, run: Run, box: Box, x0: Vector, f0: Vector, jacobian0: Matrix) -> None:
        self.run, self.tol = run, run.settings.tol
        self.fading: list[Vector] = []
        self.unfixed = box.lower < box.upper
        self._has_fixed = not self.unfixed.all()
        self._latest = Point(x0, f0, np.inf)  # in all the variables
        self.box, self.x0, self.f0 = box.part(self.unfixed), x0[self.unfixed], f0[self.unfixed]
        self.jacobian0 = self._unfixed_part(jacobian0)

    def whole(self, x: Vector) -> Vector:
        """x with the fixed variables put back."""
        if not self._has_fixed:
            return x
        whole = self._latest.x.copy()
        whole[self.unfixed] = x
        return whole

    def value(self, x: Vector) -> Vector | None:
        whole = self.whole(x)
        if (f_whole := self.run.function.value(whole)) is None:
            return None
        f = f_whole[self.unfixed]
        self._latest = Point(whole, f_whole, self.box.residual(x, f))
        if self._latest.residual < self.run.best.residual and self.box.contains(x):
            self.run.best = self._latest
        return f

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        if x is self.x0:
            return self.jacobian0.copy()
        f_whole = self._latest.f.copy()  # the fixed variables' rows are dropped, so any will do
        f_whole[self.unfixed] = f
        return self._unfixed_part(self.run.function.jacobian(self.whole(x), f_whole))

    def _unfixed_part(self, matrix: Matrix) -> Matrix:
        return principal_part(matrix, self.unfixed) if self._has_fixed else matrix

    def step(self, x: Vector) -> None:
        self.run.step(self.whole(x))

    def solution(self, candidate: Candidate) -> Point | None:
        """The candidate, if each variable is held on a bound by f, or else f has a root there."""
        x, f, box = candidate.x, candidate.f, self.box
        if self._has_fixed and not np.array_equal(self._latest.x[self.unfixed], x):
            self.value(x)
        f_whole = self._latest.f if self._has_fixed else f
        unheld = ~(((x == box.lower) & (f >= 0)) | ((x == box.upper) & (f <= 0)))
        if unheld.any():
            root = Candidate(x, f[unheld], candidate.heading, candidate.heading_is_newton)
            if not is_root(_Equations(self, unheld, f), root):
                return None
        return Point(self.whole(x), f_whole, box.residual(x, f))


class _Equations:
    """Some entries of f, as equations for the judge, whose probes are kept within the box."""

    def __init__(self, problem: Problem, rows: Mask, f: Vector) -> None:
        self._problem, self._rows, self._f = problem, rows, f
        self.x0, self.f0, self.fading = problem.x0, problem.f0[rows], problem.fading
        self.movable: Mask | slice = rows
        self.tol, self.precision = problem.tol, problem.run.function.precision

    def contains(self, x: Vector) -> bool:
        return self._problem.box.contains(x)

    def value(self, x: Vector) -> Vector | None:
        f = self._problem.value(self._problem.box.reflect(x))
        return None if f is None else f[self._rows]

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        return some_rows(self._problem.jacobian(x, self._f), self._rows)
