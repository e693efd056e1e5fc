"""Mehrotra's predictor-corrector interior-point method (SIAM J. Optim. 2, 1992).

It solves f(x) = v − w with (x − l)v = (u − x)w = μ, for a falling μ. On monotone problems it needs
a few tens of factorisations whatever their size, where active sets move by a layer at a time.

The imbalance in the first equation falls only as fast as μ does. If it fell faster, the path would
run to the middle of the solutions, which is at infinity when multipliers are not bounded (Mizuno,
Todd and Ye, Math. Oper. Res. 20, 1995).
"""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._linear.kept import REGULARISATION, SLIGHTEST, KeptFactors
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.linearisation import linearisation
from hompack_py._problem.problem import Problem
from hompack_py._problem.units import Units
from hompack_py._results.status import Status

_MAX_STEPS = 150
_PATIENCE = 15  # steps within which the error must halve
_NEAR, _NEAREST = 1e-7, 1e-16  # residuals, relative to x, between which a finish is worth trying
_RUNAWAY = 1e14  # times the start's size
_OUTGROWN = 30.0  # times the start's size: if μ rises out there, the start was too near the bounds
_WIDENINGS = 3  # fresh starts for that reason, which a problem with no solution would always have
_TO_BOUNDARY = 0.995
_SHORT = 0.7  # a step that is blocked before this is worth one more solve
_CURVED = (0.05, 0.5)  # shares of μ to keep if f is not affine: its curvature must be outweighed
_HALVINGS = 25
_WARM = 2 / 3  # a start moves inside by this power of its residual: further than a solution would
_INEXACT = 0.1  # the share of the imbalance that a solve may leave
_EXACT = 1e-14  # an imbalance, relative to x, that is only rounding


def interior_point(problem: Problem, start: Start) -> Outcome:
    path = _CentralPath(problem, start.x, start.f)
    if not path.start():
        return Outcome(status=Status.LEFT_DOMAIN)
    return _follow(problem, path, [], _NEAR)


def _follow(problem: Problem, path: "_CentralPath", errors: list[float], near: float) -> Outcome:
    """Offer a point whenever the residual has fallen by another two digits."""
    while near >= _NEAREST and len(errors) < _MAX_STEPS and path.advance():
        problem.step(path.x)
        errors.append(path.error())
        if path.is_outgrown and (wider := path.widened()):
            path, errors = wider, []
            continue
        if largest(path.x / path.units.x) > _RUNAWAY:
            return Outcome(status=Status.DIVERGED)
        if len(errors) > _PATIENCE and errors[-1] > errors[-1 - _PATIENCE] / 2:
            break
        if (distance := path.distance()) <= near:
            onward = (path.detour, []) if path.detour and path.lags() else (path, errors)
            rest = partial(_follow, problem, *onward, distance / 100)
            return Outcome(path.x, path.f, status=None, is_rough=True, then=rest)
    if path.detour is not None and path.distance() <= _NEAR**0.5:
        return _follow(problem, path.detour, [], near)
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


def _centred(newton: Callable[[Vector], _Step], aim: Vector, mu: float) -> _Step:
    """Lengthen a short step by correcting the few products that block it (Gondzio, 1996)."""
    if (step := newton(aim)).longest >= _SHORT:
        return step
    reached = step.products(min(1.0, 1.2 * step.longest + 0.2))
    corrected = newton(aim + np.maximum(np.clip(reached, mu / 10, 10 * mu) - reached, -10 * mu))
    return corrected if corrected.longest > step.longest else step


class _CentralPath:
    """An iterate. Each finite bound has a slack and a multiplier, kept in the start's units."""

    #: The iterate at which the regularisation began to hold the steps back, ready to go on without.
    detour: "_CentralPath | None" = None
    is_outgrown = False
    _pivots = False
    _widenings = 0

    def __init__(self, problem: Problem, x: Vector, f: Vector) -> None:
        self._problem, box = problem, problem.box
        self.x, self.f = x, f
        self._model = linearisation(problem, x, f)
        units = self._model.units
        extent = np.abs(x - box.origin()) + np.abs(units.natural_map(box, x, f))
        size = min(largest(extent / units.x), 1e100) or 1.0
        self.units = Units(size * units.x, size * units.f)
        below, above = np.flatnonzero(box.lower > -np.inf), np.flatnonzero(box.upper < np.inf)
        self._owner = np.concatenate([below, above])
        self._sign = np.concatenate([np.ones(below.size), -np.ones(above.size)])
        self._bound = np.concatenate([box.lower[below], box.upper[above]])

    def _slack_at(self, x: Vector) -> Vector:
        slack: Vector = self._sign * (x[self._owner] - self._bound) / self.units.x[self._owner]
        return slack

    def _gather(self, per_bound: Vector) -> Vector:
        return np.asarray(np.bincount(self._owner, per_bound, self.x.size), np.float64)

    def _imbalance_of(self, f: Vector, multiplier: Vector) -> Vector:
        """Without the rounding of huge forces, which would hide the rest."""
        force = f / self.units.f
        imbalance = force - self._gather(self._sign * multiplier)
        return np.where(np.abs(imbalance) > _EXACT * np.abs(force), imbalance, 0.0)

    def _mu(self) -> float:
        return float(self._slack @ self._multiplier) / (self._owner.size or 1)

    def error(self) -> float:
        return largest(self._imbalance) + self._mu()

    def lags(self) -> bool:
        """Whether the imbalance is more than a finish could take for rounding."""
        return largest(self._imbalance) > 10 * _EXACT * largest(self.x / self.units.x)

    def distance(self) -> float:
        """The natural residual, relative to x."""
        units = self.units
        wish = units.natural_map(self._problem.box, self.x, self.f)
        return largest(wish / units.x) / max(largest(self.x / units.x), 1e-3)

    def start(self) -> bool:
        """Move inside the box, by about as far as the solution may be."""
        wish = self.units.natural_map(self._problem.box, self.x, self.f) / self.units.x
        margin = max(min(1.0, largest(wish) ** _WARM), _NEAR)
        return any(self._move_inside(share * margin) for share in (1.0, 1e-2, 1e-4))

    def widened(self) -> "_CentralPath | None":
        """A new start, in units of this iterate's size and well inside the box.

        Steps are short unless slacks and multipliers begin as large as they end (Wright, 1997).
        """
        if self._widenings == _WIDENINGS:
            return None
        self._widenings += 1
        model = linearisation(self._problem, self.x, self.f)
        units, model.units = model.units, model.fitted_units(self.x, self.f)
        wider = _CentralPath(self._problem, self.x, self.f)
        wider._widenings = self._widenings
        if wider._move_inside(1.0):
            miss = np.abs(model.miss(wider.x, wider.f))
            if (miss <= model.terms(wider.units.x) + wider.units.f).all():  # or f is too steep
                return wider
        model.units = units
        return None

    def _move_inside(self, margin: float) -> bool:
        """Make each product at least margin², by raising the smaller of its two factors."""
        units = self.units
        force = np.abs(self.f / units.f)
        room = margin / np.maximum(force / margin, 1)
        x = self._problem.box.inside(self.x, room * units.x)
        if (f := self._problem.value(x)) is None or not ((slack := self._slack_at(x)) > 0).all():
            return False
        pressure = self._sign * (self.f / units.f)[self._owner] * (slack <= margin)
        # The multipliers must outweigh the imbalance that the move has made.
        lift = max(margin, largest((f - self.f) / units.f))
        multiplier = np.maximum(pressure, margin * lift / np.maximum(slack, room[self._owner]))
        self._move(x, f, slack, multiplier)
        return True

    def _move(self, x: Vector, f: Vector, slack: Vector, multiplier: Vector) -> None:
        self.x, self.f, self._slack, self._multiplier = x, f, slack, multiplier
        self._imbalance = self._imbalance_of(f, multiplier)

    def _newton(self, factors: KeptFactors, kept: float, products: Vector) -> _Step:
        """The step that keeps this share of the imbalance, and aims for these products."""
        slack, multiplier, units = self._slack, self._multiplier, self.units
        wanted = kept * self._imbalance + self._gather(self._sign * products / slack)
        d_x = factors.solve_within(wanted * units.f - self.f, self._enough) / units.x
        d_slack = self._sign * d_x[self._owner]
        d_multiplier = (products - multiplier * d_slack) / slack - multiplier
        fall = np.minimum(d_slack / slack, d_multiplier / multiplier).min(initial=-1e-300)
        return _Step(d_x, d_slack, d_multiplier, float(-1 / fall), (slack, multiplier))

    def _factors(self) -> KeptFactors:
        units, model = self.units, self._model
        # No solve need be more exact than this, which is in the model's units.
        self._enough = max(_INEXACT * largest(self._imbalance), _EXACT * largest(self.x / units.x))
        self._enough *= float(np.min(units.f / model.units.f))
        return model.analysis.factorise(
            model.jacobian,
            model.units,
            self._gather(self._multiplier / self._slack) * units.f / units.x,
            regularisation=SLIGHTEST if self._pivots or model.seems_definite else REGULARISATION,
            accuracy=0.0 if self._pivots else np.inf,
            pivots=self._pivots,
        )

    def advance(self) -> bool:
        last, self._model = self._model, linearisation(self._problem, self.x, self.f)
        factors, mu = self._factors(), self._mu()
        step = self._newton(factors, 0.0, np.zeros_like(self._slack))
        length = min(1.0, step.longest)
        if mu > 0:
            kept = min(float(step.products(length).mean() / mu), 1.0) ** 3
            kept = kept if last is self._model else float(np.clip(kept, *_CURVED))
            # The second-order term misleads when only a sliver of the step could be taken.
            aim = kept * mu - (1.0 if length > 0.1 else length) * step.slack * step.multiplier
            step = _centred(partial(self._newton, factors, kept), aim, kept * mu)
            length = min(1.0, _TO_BOUNDARY * step.longest)
        if factors.residual > self._enough / _INEXACT and not (self.detour or self._pivots):
            self.detour = copy(self)
            self.detour._pivots = True
        has_moved = self._search(step, length)
        self.is_outgrown = self._mu() > mu and largest(self.x / self.units.x) > _OUTGROWN
        return has_moved

    def _search(self, step: _Step, length: float) -> bool:
        """Shorten the step until f is defined, and has not strayed from its linearisation."""
        problem = self._problem
        allowed = max(dnrm2(self._imbalance), np.sqrt(self._mu()), 1e-13)
        for _ in range(_HALVINGS if largest(step.x) < np.inf else 0):
            x = problem.box.clip(self.x + length * self.units.x * step.x)
            multiplier = self._multiplier + length * step.multiplier
            f = problem.value(x)
            if f is not None and dnrm2(self._imbalance_of(f, multiplier)) <= allowed:
                self._move(x, f, self._slack + length * step.slack, multiplier)
                return True
            length /= 2
        return False
