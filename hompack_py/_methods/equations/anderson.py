"""Anderson's acceleration of the iteration x ← x − F(x) (Walker and Ni, SINUM 49, 2011).

It must end where plain iteration would. So it mixes only steps that show no repelling direction,
and its own steps grow only as fast as F bears them out. A mixed step is kept only if its residual
is not far above the best so far.

It must also succeed where plain iteration would. Steps from both sides of a kink can stall the
mixing, so only plain steps may show that the map does not contract. They take over at each stall,
for twice as long as before, which keeps the calls wasted on mixing to a small share.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

# Mixing
_MEMORY = 20  # steps: older ones add little but ill-conditioning
_INDEPENDENT = 1e-7  # below this, the stored steps differ by little more than rounding
_LEEWAY = 2.0  # a mixed step may raise the residual this many times over the best
_LINEAR = 0.05  # the share of its change by which F may miss the forecast, and count as linear
_WIDENING, _LINEAR_WIDENING, _NARROWING = 2.0, 8.0, 4.0  # of the reach, as of a trust region
_PARALLEL = 0.01  # the sine below which F is along its own change
# Stalling
_PATIENCE, _PROGRESS = 10, 0.9  # in so many steps, the residual must fall to this share
_MOST_PATIENCE = 200  # added to that: half a Jacobian's cost, since the next method takes many
_ESCAPE = 100  # steps for which it may grow instead, on the way out from a repelling point
_BLOWN_UP = 1e3  # times the best residual
# Plain steps
_FIRST_SPELL = 4  # enough to tell a contraction from a map that is none
_SLOWEST = 0.999  # a slower contraction needs over 20,000 steps, and Jacobians are cheaper
_LONGEST_SPELL = 50  # in Jacobians, about what a curve would cost
_SETTLED = 5.0  # times `accuracy`: the verdict allows 100, and divides that by its own margins


def anderson(problem: Problem, start: Start) -> Outcome:
    iteration, spell = _Iteration(problem, start.x, start.f), _FIRST_SPELL
    while (
        not iteration.mix()
        and spell <= _LONGEST_SPELL * problem.jacobian_cost
        and iteration.contracts(spell)
    ):
        spell *= 2
    return Outcome(iteration.x, iteration.f)


class _Iteration:
    """Between calls, x is the best point so far."""

    def __init__(self, problem: Problem, x: Vector, f: Vector) -> None:
        self._problem, self.x, self.f = problem, x, f
        self._history, self._reach, self._escape = _History(), 0.0, _ESCAPE
        self._least_slope = 1.0

    def mix(self) -> bool:
        """Take mixed steps until x has settled, or they stall."""
        x, f, records = self.x, self.f, [largest(self.f)]
        patience = _PATIENCE + int(min(self._problem.jacobian_cost / 2, _MOST_PATIENCE))
        while not self._is_settled(x, f):
            is_idle = len(records) > patience and records[-1] > _PROGRESS * records[-1 - patience]
            if is_idle or largest(f) > _BLOWN_UP * records[-1]:
                return False
            if (reached := self._mixed_step(x, f, records[-1])) is None:
                return False
            (before, f_before), (x, f) = (x, f), reached
            is_repelled = (f - f_before) @ (x - before) < 0 and largest(f) > largest(f_before)
            if is_repelled and self._escape:
                records, self._escape = [np.inf], self._escape - 1
            if largest(f) < records[-1]:
                self.x, self.f = x, f
            records.append(min(records[-1], largest(f)))
        self.x, self.f = x, f
        return True

    def contracts(self, steps: int) -> bool:
        """Take plain steps, and say whether they shrink F, in its largest entry or its length."""
        x, f, self._history = self.x, self.f, _History()
        for _ in range(steps):
            if (reached := self._step_to(x - f, x, f)) is None:
                return False
            x, f = reached
            if self._is_settled(x, f):
                break
        else:
            if min(largest(f) / largest(self.f), dnrm2(f) / dnrm2(self.f)) > _SLOWEST**steps:
                return False
        self.x, self.f = x, f
        return True

    def _mixed_step(self, x: Vector, f: Vector, best: float) -> tuple[Vector, Vector] | None:
        extra, forecast = self._history.extrapolation(f, self._reach)
        worst = _LEEWAY * max(best, largest(f) / _LEEWAY, largest(forecast))
        if (
            reached := self._step_to(x - f + extra, x, f, worst if extra.any() else np.inf)
        ) is None:
            self._history, self._reach = _History(), dnrm2(extra) / _NARROWING
            return self._step_to(x - f, x, f) if extra.any() else None
        is_linear = dnrm2(reached[1] - forecast) <= _LINEAR * dnrm2(reached[1] - f)
        widening = _LINEAR_WIDENING if is_linear else _WIDENING
        self._reach = max(self._reach, widening * dnrm2(reached[0] - x))
        return reached

    def _step_to(
        self, trial: Vector, x: Vector, f: Vector, worst: float = np.inf
    ) -> tuple[Vector, Vector] | None:
        """None if that is no move, or F there is undefined or above the worst."""
        problem = self._problem
        if np.array_equal(trial := problem.box.clip(trial), x):
            return None
        if (f_trial := problem.value(trial)) is None or largest(f_trial) > worst:
            return None
        self._least_slope = min(self._least_slope, self._history.add(trial - x, f_trial - f))
        problem.step(trial)
        return trial, f_trial

    def _is_settled(self, x: Vector, f: Vector) -> bool:
        """Whether the residual, over the least slope seen, is small against every entry of x."""
        problem, size = self._problem, self._problem.size(x)
        error = _SETTLED * problem.accuracy * size[size > 0].min(initial=np.inf)
        wanted = min(self._least_slope * error, problem.tol)
        return largest(f) <= max(wanted, 2 * problem.precision * largest(x))


class _History:
    """The last moves of x, and the changes in F that they made, of length 1."""

    def __init__(self) -> None:
        self._moves, self._changes = list[Vector](), list[Vector]()

    def add(self, move: Vector, change: Vector) -> float:
        """Gives F's slope along the move."""
        if not (size := dnrm2(change)) > 0:
            return np.inf
        self._moves = [*self._moves[1 - _MEMORY :], move / size]
        self._changes = [*self._changes[1 - _MEMORY :], change / size]
        return float(size / dnrm2(move))

    def extrapolation(self, f: Vector, reach: float) -> tuple[Vector, Vector]:
        """What to add to the plain step, and the F that is forecast."""
        while self._moves:
            moves, changes = np.transpose(self._moves), np.transpose(self._changes)
            inverse = np.linalg.pinv(changes, _INDEPENDENT)
            weights = inverse @ f
            # One over the harmonic Ritz values of F′. Mixing would reverse a negative one's growth.
            inverse_slopes = np.linalg.eigvals(inverse @ moves)
            if inverse_slopes.real.min() >= -_INDEPENDENT * np.abs(inverse_slopes).max():
                sign = 1
            elif len(self._moves) == 1 and dnrm2(f - changes @ weights) < _PARALLEL * dnrm2(f):
                sign = -1  # F only grows, so hasten that
            else:
                dropped = (len(self._moves) + 1) // 2
                del self._moves[:dropped], self._changes[:dropped]
                continue
            extra = sign * (changes - moves) @ weights
            share = min(1.0, reach / (dnrm2(extra) or 1.0))
            return share * extra, f - sign * share * (changes @ weights)
        return 0 * f, f
