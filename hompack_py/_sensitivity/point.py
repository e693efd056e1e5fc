"""The equations that hold at a solution, which are those of the unknowns off their bounds."""

import numpy as np

from hompack_py._core import Factors, generic_vector
from hompack_py._core.types import EPS, Dense, Matrix, Vector
from hompack_py._linear.factors import factorise
from hompack_py._linear.matrices import as_dense, part, terms, times
from hompack_py._problem.parameters import Parameterised
from hompack_py._problem.problem import Problem
from hompack_py._sensitivity.bounds import ActiveSet
from hompack_py._sensitivity.line import UNDERFLOW, Line, Slopes
from hompack_py._sensitivity.staircase import Change
from hompack_py._sensitivity.zeros import KeepingZeros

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
        self._active = ActiveSet(equations, jacobian, sizes)
        self.rows = rows = self._active.free
        self.entries = count + rows  #: of w
        self.f, self.by_x, self.by_p = f[rows], part(jacobian, rows, rows), by_p[rows]
        self.scale = scale[self.entries]
        self._rounding = np.zeros(rows.size)  # of terms that the slopes do not show
        self._factored: tuple[Matrix, Factors | None] | None = None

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

    def factors(self) -> Factors | None:
        """Those of `by_x`, unless it is singular."""
        if self._factored is None or self._factored[0] is not self.by_x:
            factors = factorise(self.by_x, self.scale)
            if factors is not None and not self.x.all():
                factors = KeepingZeros(self.by_x, factors, self.x == 0)
            self._factored = self.by_x, factors
        return self._factored[1]

    def equations(self) -> Problem:
        return self.problem.part(self.rows, self.entries, self.w)

    def move(self, step: Vector) -> bool:
        """Change x, unless that takes it out of the domain."""
        if (f := self.problem.value(w := self._moved(step))) is not None:
            self.w, self.f = w, f[self.rows]
        return f is not None

    def confirm_bounds(self, factors: Factors | None, noise: Vector) -> None:
        """Raise unless the same unknowns are held wherever the exact solution may be."""
        box, active = self.problem.box, self._active
        if not box.has_bounds:
            return
        radius = np.append(np.zeros(self.count), active.gaps)
        if factors is not None:
            radius[self.entries] = 2 * spread(factors, abs(self.f) + noise + active.pull_of_gaps())
        active.require_room(self.w[self.count :], radius[self.count :])
        if active.is_held.any():  # a force may jump here, or be noise
            step = (radius + 4 * EPS * np.abs(self.w) + UNDERFLOW) * generic_signs(radius.size)
            found = [self.problem.value(box.clip(self.w + side * step)) for side in (1, -1)]
            values = [f for f in found if f is not None] or [self.problem.f0]
            if (compiled := self.problem.function.compiled) is not None:
                rounding = compiled.program.error_bounds(self.w)
                values += [values[0] + rounding, values[0] - rounding]
            active.require_force(np.array(values), radius[self.count :])

    def exact_jacobian(self, step: Vector | float = 0.0) -> tuple[Dense, Matrix] | None:
        """That of a traced function by p and by x, at x + step, if it is finite."""
        assert self.problem.function.compiled is not None
        if (whole := self.problem.function.derivative(self._moved(step))) is None:
            return None
        by_p = as_dense(part(whole, self.rows, np.arange(self.count)))
        return by_p, part(whole, self.rows, self.entries)

    def along(self, dx: Vector, parameter: int | None = None) -> Slopes:
        """F's derivative as x moves by dx, for each unit of a parameter if one moves too."""
        change, length = self.line(dx, parameter)
        rates = terms(self.by_x, dx)
        slopes = Line(change, length, self.sizes, rates, self._rounding, self.precision).slopes()
        self._rounding = np.where(
            slopes.rounding > self.precision * self.sizes, slopes.rounding, self._rounding
        )
        return slopes

    def line(self, dx: Vector, parameter: int | None = None) -> tuple[Change, float]:
        """F's change for any step that way, and the step that doubles the leading entry."""
        w, direction = self.w, np.zeros(self.w.size)
        direction[self.entries] = dx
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

        return change, length

    def _moved(self, step: Vector | float) -> Vector:
        w = self.w.copy()
        w[self.entries] += step
        return w


def generic_signs(size: int, seed: int = 0) -> Vector:
    """Entries near 1 and −1, with no pattern that a problem could share."""
    return np.asarray(np.random.default_rng(seed).choice([-1.0, 1.0], size) * generic_vector(size))


def spread(factors: Factors, errors: Vector) -> Vector:
    """|inverse| @ errors: how far errors in the equations may move each unknown."""
    if errors.size <= _EXACT_UP_TO:
        return np.asarray(sum(np.abs(factors.solve(column)) for column in np.diag(errors)))
    trials = [errors, *(2 * errors * generic_signs(errors.size, k) for k in range(_SIGN_PATTERNS))]
    return np.asarray(np.max([np.abs(factors.solve(trial)) for trial in trials], axis=0))


def _without_tails(scale: Vector, x: Vector) -> Vector:
    """Where x decays towards underflow, the rest of it shares one scale, and so do its zeros."""
    is_tail = np.abs(x) < (least := _TAIL * np.abs(x).max(initial=0.0))
    return np.where(is_tail, least, scale) if x[is_tail].any() else scale
