"""The NFPH, FPH and NH curves from one start, and how their free choices are made."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._equations.ending import follow, polish
from hompack_py._equations.system import System
from hompack_py._extension import largest
from hompack_py._matrices import positive_or_typical, row_sums
from hompack_py._result import Status
from hompack_py._tracking.curve import Course
from hompack_py._tracking.ode import OdeTracker
from hompack_py._tracking.trail import point_at
from hompack_py._types import Matrix, Trackable, Vector
from hompack_py.homotopies import FixedPointHomotopy, NewtonFixedPointHomotopy, NewtonHomotopy
from hompack_py.homotopies._equations import CompiledNfph
from hompack_py.homotopies._shift import Shift

_FEW_STEPS = 80


class Curves:
    """Each method makes one or more attempts from a, where the value is f.

    Given a list for `postponed`, every curve gets only a few steps, and whatever more it deserves
    is added to that list. Most curves that end well are short.
    """

    def __init__(
        self,
        system: System,
        a: Vector,
        f: Vector,
        ode: OdeTracker | None,
        origin: str = "",
        postponed: list[Callable[[], object]] | None = None,
    ) -> None:
        self._postponed = postponed
        self._system, self._a, self._f, self._ode, self._origin = system, a, f, ode, origin
        jacobian = system.jacobian(a, f)
        self._slopes, self._diagonal = row_sums(jacobian), jacobian.diagonal()

        typical = typical_size(a, f, self._slopes)
        self._course = system.run.course(
            a.size,
            restart=origin.startswith("restart"),
            typical=typical,
            default_arc_tol=1e-6 if postponed is None else 1e-4,
        )

        # The slope that would undo each equation's residual over a move of x's own size.
        self._pull = np.abs(f) / max(largest(a), typical)
        self._rows = positive_or_typical(self._slopes + self._pull)

    def nfph(self, shift: Shift | None) -> None:
        """With the user's A, both ways from the start. Otherwise, with a few choices of A."""
        if shift is not None:
            self._both_ways("nfph", "", self._nfph(shift))
            return

        # The curve can only return to λ = 0 if F′ + A is singular somewhere, against the paper's
        # Assumption 1. A larger A then restores it.
        first, pull = self._choose_shift()
        watchful = self._course._replace(stop_below_zero=True)
        if self._try_shift(first, watchful) is Status.TURNED_BACK:
            strong = np.maximum(first, pull * self._rows)
            for factor in (10, 1e3):
                if self._try_shift(factor * strong, watchful) is not Status.TURNED_BACK:
                    break
            self._try_shift(first, self._course)
        if self._system.run.settings.method == "nfph":
            # Where F′ is negative, any A that outweighs it drives the curve away from the root.
            weak = 1e-6 * np.minimum(first, positive_or_typical(self._slopes))
            self._both_ways("nfph", _describe(weak), self._nfph(Shift(weak)))

    def fph(self, sign: int = 1, max_steps: int | None = None) -> None:
        """The curve of sign·F, whose x does not depend on F's units although its λ does."""
        slope = float(np.median(self._rows))
        as_given = 1e-3 <= slope <= 1e3 or self._ode is not None
        # The start is the only zero at λ = 0, so this curve can never come back.
        impossible = (Status.TURNED_BACK, Status.CLOSED_LOOP)
        course = self._course._replace(
            stop_below_zero=True,
            impossible=impossible,
            max_steps=max_steps or self._course.max_steps,
        )
        for factor in (1.0,) if as_given else (1 / slope, 1.0):
            multiple = _Multiple(self._system, sign * factor)
            homotopy = FixedPointHomotopy._of(multiple, self._a, sign * factor * self._f)
            self._attempt("fph", "of −F" if sign < 0 else "", homotopy, course, factor)

    def nh(self) -> None:
        self._both_ways("nh", "", NewtonHomotopy._of(self._system, self._a, self._f))

    def _choose_shift(self) -> tuple[Vector, float]:
        """A diagonal A in each equation's own units, and the mean pull in those units.

        A small A gives a short curve when F is monotone. So it is no more than F′(a) + A needs to
        be diagonally dominant, plus the pull that sets the curve's first step to the size of x.
        """
        deficit = np.maximum(self._slopes - np.abs(self._diagonal) - self._diagonal, 0)
        pull, slope = _rms(self._pull / self._rows), _rms(self._slopes / self._rows)
        first = 2 * deficit + max(min(pull, slope) or pull, 1e-12) * self._rows
        return first, pull

    def _nfph(self, shift: Shift) -> Trackable:
        homotopy = NewtonFixedPointHomotopy._of(self._system, self._a, self._f)._with(shift)
        compiled = shift.matrix is None and self._course.backend == "fortran"
        return CompiledNfph(homotopy) if compiled else homotopy

    def _try_shift(self, diagonal: Vector, course: Course) -> Status:
        return self._attempt("nfph", _describe(diagonal), self._nfph(Shift(diagonal)), course)

    def _both_ways(self, method: str, detail: str, homotopy: Trackable) -> None:
        if self._attempt(method, detail, homotopy, self._course) is not Status.CLOSED_LOOP:
            backwards = self._course._replace(direction=-1)
            self._attempt(method, _join(detail, "backwards"), homotopy, backwards)

    def _attempt(
        self, method: str, detail: str, homotopy: Trackable, course: Course, factor: float = 1.0
    ) -> Status:
        run, detail = self._system.run, _join(detail, self._origin)
        finish = partial(polish, self._system)
        to_user = partial(_undo_factor, factor) if factor != 1 else None

        def along(course: Course, note: str) -> tuple[Status, Course | None]:
            trail = run.begin_curve(method, _join(detail, note), self._a, to_user)
            ending = run.end(follow(homotopy, trail, course, self._ode, finish))
            return ending, None if self._ode else course.more_careful(ending, trail.branch_points)

        def in_full(course: Course, note: str) -> Status:
            ending, again = along(course, note)
            return ending if again is None else in_full(again, "with more care")

        if self._postponed is None or self._ode or course.max_steps <= _FEW_STEPS:
            return in_full(course, "")
        ending, again = along(course._replace(max_steps=_FEW_STEPS), "")
        if ending is Status.MAX_STEPS:
            self._postponed.append(partial(in_full, course, "with more steps"))
        elif again is not None:
            again = again._replace(max_steps=course.max_steps)
            self._postponed.append(partial(in_full, again, "with more care"))
        return ending


class _Multiple:
    """A constant multiple of F."""

    def __init__(self, system: System, factor: float) -> None:
        self._system, self._factor = system, factor
        self._unscaled = system.f0  # finite differences need the last value without rounding

    def value(self, x: Vector) -> Vector | None:
        f = self._system.value(x)
        if f is None:
            return None
        self._unscaled = f
        return self._factor * f

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        return self._factor * self._system.jacobian(x, self._unscaled)


def typical_size(a: Vector, f: Vector, slopes: Vector) -> float:
    """A small start is taken to show the problem's scale, unless F says that the root is far."""
    size = largest(a)
    if not 0 < size < 1:
        return 1.0
    return min(1.0, max(size, largest(f / positive_or_typical(slopes)), 1e-100))


def _undo_factor(factor: float, w: Vector) -> Vector:
    """Move a point from the FPH curve of factor·F to that of F."""
    return point_at(factor * w[0] / (factor * w[0] + (1 - w[0])), w[1:])


def _rms(values: Vector) -> float:
    return float(dnrm2(values) / values.size**0.5)


def _describe(diagonal: Vector) -> str:
    return f"A {'=' if diagonal.size == 1 else 'up to'} {largest(diagonal):.3g}"


def _join(*details: str) -> str:
    return ", ".join(filter(None, details))
