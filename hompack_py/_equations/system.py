"""A system of equations within one solve."""

from collections.abc import Callable

from hompack_py._extension import largest
from hompack_py._judge.candidate import Candidate
from hompack_py._judge.verdict import is_root
from hompack_py._run import Point, Run
from hompack_py._types import Mask, Matrix, Vector


class System:
    """F and its Jacobian, with the start. Every value is offered to the run as its best point."""

    movable: Mask | slice = slice(None)

    def __init__(
        self,
        run: Run,
        value: Callable[[Vector], Vector | None],
        jacobian: Callable[[Vector, Vector], Matrix],
        x0: Vector,
        f0: Vector,
    ) -> None:
        self.run, self.x0, self.f0 = run, x0, f0
        self.tol, self.precision = run.settings.tol, run.function.precision
        self.jacobian0: Matrix | None = None  #: kept, since every method starts with it
        self.fading: list[Vector] = []
        self._value, self._jacobian = value, jacobian
        run.offer(x0, f0, largest(f0))

    def value(self, x: Vector) -> Vector | None:
        f = self._value(x)
        if f is not None and (residual := largest(f)) < self.run.best.residual:
            self.run.best = Point(x, f, residual)
        return f

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        if x is self.x0 and self.jacobian0 is not None:
            return self.jacobian0.copy()
        return self._jacobian(x, f)

    def contains(self, x: Vector) -> bool:
        return True

    def solution(self, candidate: Candidate) -> Point | None:
        """The candidate, if it is a root."""
        if is_root(self, candidate):
            return Point(candidate.x, candidate.f, largest(candidate.f))
        return None
