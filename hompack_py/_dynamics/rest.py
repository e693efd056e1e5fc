"""Whether a motion is so near a steady state that nothing else can become of it."""

from typing import NamedTuple

import numpy as np

from hompack_py._core import largest
from hompack_py._core.types import Mask, Vector
from hompack_py._dynamics.conservation import is_drifting, seeming_totals, with_totals
from hompack_py._dynamics.symmetry import Symmetry
from hompack_py._linear.factors import factorise
from hompack_py._linear.spectrum import Spectrum, spectrum
from hompack_py._problem.accurate import accurate_jacobian
from hompack_py._problem.problem import Problem
from hompack_py._verdict.judge import judge
from hompack_py._verdict.verdict import Verdict

NEAR = 1e-3  #: relative to x: how near an isolated steady state must be
_THERE = 1e-6  # the same for a multiple one, or one of a family
_NEGLIGIBLE = 1e-12  # of an unknown's size: it is then tried at 0
_LINEAR = 0.1  # the share of the way to the state that its Jacobian may leave unexplained


class Rest(NamedTuple):
    x: Vector
    f: Vector
    x_error: Vector
    spectrum: Spectrum
    approach: Spectrum  #: that of the moves which the start's symmetry allows
    totals: int  #: how many are conserved, each of which is an eigenvalue of 0

    @property
    def is_stability_known(self) -> bool:
        """Whether it attracts or repels, among the states with its totals."""
        found = self.spectrum
        is_hyperbolic = found.is_complete and np.sum(~found.is_clear) <= self.totals
        return bool(is_hyperbolic or found.is_unstable.any())


def rest_near(problem: Problem, x: Vector, symmetry: Symmetry, is_slowing: Mask) -> Rest | None:
    """The problem has the motion's start, and the sizes that the motion has shown."""
    x = problem.box.clip(np.where(np.abs(x) < _NEGLIGIBLE * problem.typical, 0.0, x))
    if (f := problem.value(x)) is None:
        return None
    # Of a family of steady states, the verdict looks towards the start.
    here, scale = problem.starting_at(x, f), problem.scale(x)
    totals, verdict = seeming_totals(problem), Verdict(x, f)
    totals = totals[np.abs(totals @ (x - problem.x0)) < 10 * _THERE]  # the rest did change
    if len(totals) and (longer := (joint := with_totals(problem, totals)).value(x)) is not None:
        verdict = judge(joint.starting_at(x, longer), x, longer)
        verdict = verdict._replace(f=verdict.f[: x.size])
    verdict = verdict or judge(here, x, f)
    if verdict.x_error is None or (distance := largest((gap := x - verdict.x) / scale)) > NEAR:
        return None
    matrix, errors = accurate_jacobian(here, verdict.x, verdict.f)
    factors = factorise(matrix, scale) if np.isfinite(verdict.x_error).all() else None
    is_linear = factors is not None and bool(
        (
            np.abs(factors.solve(f) - gap)
            <= _LINEAR * np.abs(gap) + verdict.x_error + _NEGLIGIBLE * scale
        ).all()
    )
    if not is_linear and distance > _THERE:
        return None
    approach = whole = spectrum(matrix, errors)
    if symmetry.freedom < x.size:
        approach = spectrum(symmetry.reduced(matrix), symmetry.reduced(errors))
    # Where the linear terms do not decide, a state may as well be one that x is creeping away from.
    is_decided = is_linear and approach.is_complete and approach.is_clear.all()
    if not (is_decided or approach.is_unstable.any()):
        radius = np.maximum(_THERE / 10 * scale, np.nan_to_num(verdict.x_error, posinf=0.0))
        if not is_slowing.all() or (symmetry.freedom and is_drifting(problem, verdict.x, radius)):
            return None
    return Rest(verdict.x, verdict.f, verdict.x_error, whole, approach, len(totals))
