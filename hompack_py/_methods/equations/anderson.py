"""Anderson's acceleration of the iteration x ← x − F(x) (Walker and Ni, SINUM 49, 2011).

It must end where plain iteration would. So it mixes only steps that show no repelling direction,
and its own steps grow only as fast as F bears them out. A mixed step is kept only if its residual
is not far above the best so far.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.problem import Problem

_MEMORY = 20
_LEEWAY = 2.0  # a mixed step may raise the residual this many times over the best
_PATIENCE = 10  # steps within which the residual must fall, or more where a Jacobian is dearer
_ESCAPE = 100  # steps for which it may grow instead, on the way out from a repelling point
_INDEPENDENT = 1e-7  # below this, the stored steps differ by little more than rounding


def anderson(problem: Problem, start: Start) -> Outcome:
    x, f, history = start.x, start.f, _History()
    best, records, slope, reach, escape = Outcome(x, f), [largest(f)], 1.0, 0.0, _ESCAPE
    patience = _PATIENCE + int(min(problem.jacobian_cost, 400) / 2)
    while not _is_settled(problem, x, f, slope):
        if len(records) > patience and records[-1] > 0.9 * records[-1 - patience]:
            return best
        extra, foreseen = history.extrapolation(f, reach)
        f_trial = problem.value(trial := problem.box.clip(x - f + extra))
        worst = _LEEWAY * max(records[-1], largest(f) / 2, largest(foreseen))
        if extra.any() and (f_trial is None or largest(f_trial) > worst):
            history, reach, foreseen = _History(), dnrm2(extra) / 4, f
            f_trial = problem.value(trial := problem.box.clip(x - f))
        elif f_trial is not None:
            is_linear = dnrm2(f_trial - foreseen) <= 0.05 * dnrm2(f_trial - f)
            reach = max(reach, (8 if is_linear else 2) * dnrm2(trial - x))
        if f_trial is None or np.array_equal(trial, x):
            return best

        slope = min(slope, history.add(trial - x, f_trial - f))
        if (f_trial - f) @ (trial - x) < 0 and largest(f_trial) > largest(f) and escape:
            records, escape = [np.inf], escape - 1
        x, f = trial, f_trial
        problem.step(x)
        if largest(f) < records[-1]:
            best = Outcome(x, f)
        records.append(min(records[-1], largest(f)))
        if largest(f) > 1e3 * records[-1]:
            return best
    return Outcome(x, f)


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
        """What to add to the plain step, and the F that is foreseen."""
        while self._moves:
            moves, changes = np.transpose(self._moves), np.transpose(self._changes)
            inverse = np.linalg.pinv(changes, _INDEPENDENT)
            weights = inverse @ f
            # One over the harmonic Ritz values of F′. Mixing would reverse a negative one's growth.
            inverse_slopes = np.linalg.eigvals(inverse @ moves)
            if inverse_slopes.real.min() >= -_INDEPENDENT * np.abs(inverse_slopes).max():
                sign = 1
            elif len(self._moves) == 1 and dnrm2(f - changes @ weights) < 0.01 * dnrm2(f):
                sign = -1  # F only grows, so hasten that
            else:
                dropped = (len(self._moves) + 1) // 2
                del self._moves[:dropped], self._changes[:dropped]
                continue
            extra = sign * (changes - moves) @ weights
            share = min(1.0, reach / (dnrm2(extra) or 1.0))
            return share * extra, f - sign * share * (changes @ weights)
        return 0 * f, f


def _is_settled(problem: Problem, x: Vector, f: Vector, slope: float) -> bool:
    """Whether the residual, over the least slope seen, is small against every entry of x."""
    size = problem.size(x)
    wanted = 5 * slope * problem.accuracy * size[size > 0].min(initial=np.inf)
    return largest(f) <= max(min(wanted, problem.tol), 2 * problem.precision * largest(x))
