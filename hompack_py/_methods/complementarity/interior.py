"""Mehrotra's predictor-corrector interior-point method (SIAM J. Optim. 2, 1992).

It solves f(x) = v − w with (x − l)v = (u − x)w = μ, for a falling μ. On monotone problems it needs
a few tens of factorisations whatever their size, where active sets move by a layer at a time.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import Factors, largest
from hompack_py._core.types import Matrix, Vector
from hompack_py._linear.factors import factorise
from hompack_py._linear.matrices import add_diagonal, times
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import sized_units
from hompack_py._results.status import Status

_MAX_STEPS = 120
_PATIENCE = 15  # steps within which the error must halve
_LARGE, _CORRECTORS = 150_000, 5  # beyond so many unknowns, a factorisation is worth many solves
_TO_BOUNDARY = 0.995
_REGULARISATION = 1e-13  # keeps redundant equations from making the matrix singular


def interior_point(problem: Problem, start: Start) -> Outcome:
    path = _CentralPath(problem, start.x, start.f)
    if not path.start():
        return Outcome(status=Status.LEFT_DOMAIN)
    return _follow(problem, path, [path.error()], 1e-7)


def _follow(problem: Problem, path: "_CentralPath", errors: list[float], near: float) -> Outcome:
    while near >= 1e-16 and len(errors) <= _MAX_STEPS and path.advance():
        problem.step(path.x)
        errors.append(path.error())
        if largest(path.x / path.units.x) > 1e14:
            return Outcome(status=Status.DIVERGED)
        if len(errors) > _PATIENCE and errors[-1] > errors[-1 - _PATIENCE] / 2:
            break
        if path.distance() <= near:
            rest = partial(_follow, problem, path, errors, path.distance() / 100)
            return Outcome(path.x, path.f, status=None, is_rough=True, then=rest)
    return Outcome(path.x, path.f, is_rough=True)


class _Step(NamedTuple):
    x: Vector
    slack: Vector
    multiplier: Vector
    longest: float  #: the multiple that reaches the first bound
    origin: tuple[Vector, Vector]  #: the slacks and multipliers

    def products(self, length: float) -> Vector:
        slack, multiplier = self.origin
        return (slack + length * self.slack) * (multiplier + length * self.multiplier)


def _centred(newton: Callable[[Vector], _Step], aim: Vector, mu: float, correctors: int) -> _Step:
    """Lengthen the step by correcting the few products that block it (Gondzio, 1996)."""
    step = newton(aim)
    for _ in range(correctors):
        if step.longest >= 1:
            break
        reached = step.products(min(1.0, 1.2 * step.longest + 0.1))
        aim = aim + np.maximum(np.clip(reached, mu / 10, 10 * mu) - reached, -10 * mu)
        if not (longer := newton(aim)).longest > 1.005 * step.longest:
            break
        step = longer
    return step


class _CentralPath:
    """An iterate. Each finite bound has a slack and a multiplier, kept in the start's units."""

    def __init__(self, problem: Problem, x: Vector, f: Vector) -> None:
        self._problem, box = problem, problem.box
        self.x, self.f = x, f
        self.units = sized_units(problem, x, f, problem.jacobian(x, f))
        below, above = np.flatnonzero(box.lower > -np.inf), np.flatnonzero(box.upper < np.inf)
        self._owner = np.concatenate([below, above])
        self._sign = np.concatenate([np.ones(below.size), -np.ones(above.size)])
        self._bound = np.concatenate([box.lower[below], box.upper[above]])
        self._multiplier = np.ones(self._owner.size)
        self._factors: Factors | None = None

    def _slack(self, x: Vector) -> Vector:
        slack: Vector = self._sign * (x[self._owner] - self._bound) / self.units.x[self._owner]
        return slack

    def _gather(self, per_bound: Vector) -> Vector:
        return np.bincount(self._owner, per_bound, self.x.size).astype(np.float64)

    def _imbalance(self, f: Vector, multiplier: Vector) -> Vector:
        return f / self.units.f - self._gather(self._sign * multiplier)

    def error(self) -> float:
        gap = self._slack(self.x) * self._multiplier
        return largest(self._imbalance(self.f, self._multiplier)) + float(
            gap.sum() / (gap.size or 1)
        )

    def distance(self) -> float:
        """The natural residual, relative to x."""
        units = self.units
        wish = units.natural_map(self._problem.box, self.x, self.f)
        return largest(wish / units.x) / max(largest(self.x / units.x), 1e-3)

    def start(self) -> bool:
        """Move well inside the box: the method is slow from a start smaller than the solution."""
        if not any(self._move_inside(self.x, margin) for margin in (1.0, 1e-2, 1e-4)):
            return False
        x, f, multiplier = self.x, self.f, self._multiplier
        jacobian = self._problem.jacobian(x, f)
        # The step that ignores the bounds shows the solution's size, if f is linear enough.
        margin = 100.0
        if solver := self._solver(jacobian.copy(), 0.0):
            step = solver(f / self.units.f)
            if _REGULARISATION * largest(solver(step)) < 0.01 * largest(step):  # not singular
                margin = largest(step)
        if margin > 1 and self._move_inside(x, margin):
            change = times(jacobian, self.x - x)
            if largest((self.f - f - change) / self.units.f) > 0.5 * margin:
                self.x, self.f, self._multiplier = x, f, multiplier
        return True

    def _move_inside(self, x: Vector, margin: float) -> bool:
        x = self._problem.box.inside(x, margin * self.units.x)
        if (f := self._problem.value(x)) is None or not (self._slack(x) > 0).all():
            return False
        force = f / self.units.f
        self.x, self.f = x, f
        # A far bound gets a small multiplier, so that it does not dominate the gap.
        self._multiplier = max(margin, largest(force)) * np.minimum(1, margin / self._slack(x))
        return True

    def _solver(
        self, jacobian: Matrix, barrier: Vector | float
    ) -> Callable[[Vector], Vector] | None:
        """Solves in units, with factors of the user's own matrix, which may be symmetric."""
        units = self.units
        matrix = add_diagonal(jacobian, (barrier + _REGULARISATION) * units.f / units.x)
        factors = self._factors = factorise(matrix, units.x, self._factors)
        return None if factors is None else lambda b: factors.solve(b * units.f) / units.x

    def _newton_system(self, jacobian: Matrix) -> Callable[[Vector], _Step] | None:
        """Maps the products of slacks and multipliers to aim for to a step."""
        slack, multiplier = self._slack(self.x), self._multiplier
        if (solver := self._solver(jacobian, self._gather(multiplier / slack))) is None:
            return None

        def newton(products: Vector) -> _Step:
            d_x = solver(-self._imbalance(self.f, products / slack))
            d_slack = self._sign * d_x[self._owner]
            d_multiplier = (products - multiplier * d_slack) / slack - multiplier
            shrinking = np.concatenate([-d_slack / slack, -d_multiplier / multiplier, [1e-300]])
            return _Step(
                d_x, d_slack, d_multiplier, float(1 / shrinking.max()), (slack, multiplier)
            )

        return newton

    def advance(self) -> bool:
        slack, multiplier = self._slack(self.x), self._multiplier
        newton = self._newton_system(self._problem.jacobian(self.x, self.f))
        if newton is None:
            return False
        step, gap = newton(np.zeros_like(slack)), float(slack @ multiplier)
        length = min(1.0, step.longest)
        if slack.size:
            mu = min(float(step.products(length).sum() / gap), 1.0) ** 3 * gap / slack.size
            # The second-order term misleads when only a sliver of the step could be taken.
            aim = mu - (1.0 if length > 0.1 else length) * step.slack * step.multiplier
            step = _centred(newton, aim, mu, _CORRECTORS if self.x.size > _LARGE else 0)
            length = min(1.0, _TO_BOUNDARY * step.longest)
        return self._search(length * step.x, length * step.multiplier, gap / (slack.size or 1))

    def _search(self, d_x: Vector, d_multiplier: Vector, mu: float) -> bool:
        """Shorten the step until f is defined, and has not strayed from its linearisation."""
        allowed = max(dnrm2(self._imbalance(self.f, self._multiplier)), np.sqrt(mu), 1e-13)
        for halvings in range(25):
            x = self.x + 0.5**halvings * self.units.x * d_x
            multiplier = self._multiplier + 0.5**halvings * d_multiplier
            f = self._problem.value(x) if (self._slack(x) > 0).all() else None
            if f is not None and dnrm2(self._imbalance(f, multiplier)) <= allowed:
                self.x, self.f, self._multiplier = x, f, multiplier
                return True
        return False
