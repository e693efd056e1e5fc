"""The equations that hold at a solution, which are those of the unknowns off their bounds."""

import numpy as np

from hompack_py._core import Factors, generic_vector
from hompack_py._core.types import EPS, Dense, Indices, Matrix, Vector
from hompack_py._linear.matrices import as_dense, part, terms, times
from hompack_py._problem.parameters import Parameterised
from hompack_py._problem.problem import Problem
from hompack_py._sensitivity.line import UNDERFLOW, Line, Slopes

_TAIL = 1e-40  # of the largest unknown: no choice of units makes another so small
_FAR_FROM_0 = 1e-3  # a step that fun need not allow, where the point has no length to go by
_EXACT_UP_TO = 50  # unknowns, for which an error is carried through the whole inverse
_SIGN_PATTERNS = 3  # that stand in for it beyond that


class Point:
    """w = (p, x), with F's value there and a Jacobian that is yet to be checked."""

    def __init__(self, family: Parameterised, count: int) -> None:
        self.family, self.problem, self.count = family, family.problem, count
        self.w, f = self.problem.x0, self.problem.f0
        self.precision = self.problem.precision
        scale = self.problem.scale(self.w)
        scale[count:] = _without_tails(scale[count:], self.w[count:])
        if not self.problem.has_x_scale:
            self.problem.estimates.rescale(scale.copy())
        equations = family.equations(self.w, f)
        jacobian, by_p = equations.jacobian(equations.x0, f), family.by_parameters(self.w, f)
        sizes = terms(jacobian, equations.x0) + terms(by_p, self.w[:count])
        self.rows = rows = _free_unknowns(equations, sizes, jacobian.diagonal())
        self.entries = count + rows  #: of w
        self.f, self.by_x, self.by_p = f[rows], part(jacobian, rows, rows), by_p[rows]
        self.scale = scale[self.entries]
        self._rounding = np.zeros(rows.size)  # of terms that the slopes do not show

    @property
    def x(self) -> Vector:
        return self.w[self.entries]

    @property
    def sizes(self) -> Vector:
        """Those of the terms of each equation, as far as its slopes show them."""
        known = terms(self.by_x, self.x) + terms(self.by_p, self.w[: self.count])
        return known + np.abs(self.f) + UNDERFLOW

    @property
    def is_coarse(self) -> bool:
        """Whether F has shown noise, or rounding beyond that of double precision."""
        return self.precision > EPS or bool(self._rounding.any())

    def equations(self) -> Problem:
        return self.problem.part(self.rows, self.entries, self.w)

    def move(self, step: Vector) -> bool:
        """Change x, unless that takes it out of the domain."""
        w = self.w.copy()
        w[self.entries] += step
        if (f := self.problem.value(w)) is not None:
            self.w, self.f = w, f[self.rows]
        return f is not None

    def exact_jacobian(self) -> tuple[Dense, Matrix] | None:
        """That of a traced function by p and by x, if it is finite."""
        assert self.problem.function.compiled is not None
        if (whole := self.problem.function.derivative(self.w)) is None:
            return None
        by_p = as_dense(part(whole, self.rows, np.arange(self.count)))
        return by_p, part(whole, self.rows, self.entries)

    def along(self, dx: Vector, parameter: int | None = None) -> Slopes:
        """F's derivative as x moves by dx, for each unit of a parameter if one moves too."""
        w, direction = self.w, np.zeros(self.w.size)
        direction[self.entries], rates = dx, terms(self.by_x, dx)
        if (lead := parameter) is not None:
            direction[lead] = 1
        else:
            lead = int(self.entries[np.argmax(np.abs(dx) / self.scale)])
        length = float(abs(w[lead] / direction[lead]))

        def change(step: float) -> tuple[float, Vector] | None:
            step = ((w[lead] + step * direction[lead]) - w[lead]) / direction[lead]
            try:
                f = self.problem.value(point := w + step * direction)
            except Exception:
                if abs(step) < length / 2 or (not length and abs(step) < _FAR_FROM_0):
                    raise
                return None  # nobody has said that fun works so far away
            if f is None:
                return None
            rounding = (point - w - step * direction)[self.entries]
            return float(step), f[self.rows] - self.f - times(self.by_x, rounding)

        slopes = Line(change, length, self.sizes, rates, self._rounding, self.precision).slopes()
        self._rounding = np.where(
            slopes.rounding > self.precision * self.sizes, slopes.rounding, self._rounding
        )
        return slopes


def spread(factors: Factors, errors: Vector) -> Vector:
    """|inverse| @ errors: how far errors in the equations may move each unknown."""
    if errors.size <= _EXACT_UP_TO:
        return np.asarray(sum(np.abs(factors.solve(column)) for column in np.diag(errors)))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SIGN_PATTERNS, errors.size))
    trials = [errors, *(2 * signs * errors * generic_vector(errors.size))]
    return np.asarray(np.max([np.abs(factors.solve(trial)) for trial in trials], axis=0))


def _without_tails(scale: Vector, x: Vector) -> Vector:
    """Where x decays towards underflow, the rest of it shares one scale, and so do its zeros."""
    is_tail = np.abs(x) < (least := _TAIL * np.abs(x).max(initial=0.0))
    return np.where(is_tail, least, scale) if x[is_tail].any() else scale


def _free_unknowns(equations: Problem, sizes: Vector, diagonal: Vector) -> Indices:
    """Those that f does not hold on a bound."""
    box, x, f = equations.box, equations.x0, equations.f0
    tol = max(equations.tol, 4 * equations.precision, EPS)
    room = np.minimum(x - box.lower, box.upper - x)
    is_unfelt = room * np.abs(diagonal) <= tol * np.maximum(np.abs(f), sizes)
    is_on_bound = (room <= tol * equations.size(x)) | ((room <= tol) & is_unfelt)
    is_fixed, is_weak = box.lower == box.upper, np.abs(f) <= tol * sizes
    if (degenerate := is_on_bound & is_weak & ~is_fixed).any():
        raise ValueError(
            f"the bound of {equations.name(1, int(degenerate.argmax()))} is degenerate: it is "
            "reached with no force against it, so there is no derivative"
        )
    presses = np.where(x - box.lower <= box.upper - x, f > 0, f < 0)
    return np.flatnonzero(~((is_on_bound & presses) | is_fixed))
