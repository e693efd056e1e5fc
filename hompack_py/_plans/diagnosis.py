"""Look at where a search ended, and say what is most likely wrong with the problem."""

from collections.abc import Iterator

import numpy as np

from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Mask, Matrix, Vector
from hompack_py._derivatives.noise import measure_noise
from hompack_py._linear.factors import SLIGHT, least_squares
from hompack_py._linear.matrices import positive_or_typical, terms, times, transposed
from hompack_py._plans.table import Progress
from hompack_py._problem.problem import Problem

_NAMED = 5  # of a longer list
_NOTABLE = 0.03  # a share of the worst, below which an entry is not named
_RUN_OFF = 1e3  # times an unknown's size at the start
_TOUCHING = 1e-6  # a distance from a bound, relative to x
_DECAYED = 10.0  # the same as _RUN_OFF, where F is known to decay
_ASIDE = 0.1  # relative to x: a generic point, at which no special value hides a term
_MET = 1e-14  # of its terms: an equation within this holds to rounding
_NOISE_MARGIN = 100.0  # a residual within this many times the noise is explained by it
_LEFT_OVER = 1e-3  # of a generic right side, which least squares leaves only in dependent rows


def diagnose(progress: Progress) -> list[str]:
    """Sentences, with the likeliest cause first."""
    return list(_Diagnosis(progress).causes()) if progress.problem.x0.size else []


def conflict(problem: Problem, ray: Vector) -> str:
    weights = np.abs(ray) * (
        np.abs(problem.f0) + terms(problem.jacobian(problem.x0, problem.f0), problem.typical)
    )
    rows = _listed(problem, 0, ray != 0, None, weights)
    claim = "No" if problem.linear else "The function seems linear, and if so no"
    return f"{claim} point within the bounds gives the required sign to all of {rows}."


class _Diagnosis:
    def __init__(self, progress: Progress) -> None:
        self._problem = problem = progress.problem
        self._has_decayed = bool(progress.decays)
        # Where descent ends, the equations that can hold do. At the best point they may not.
        points = [*progress.stalls, progress.origin]
        if problem.function.inputs == 1:
            points.append((problem.function.best_x, problem.function.best_f))
        self._x, self._f = x, f = min(points, key=lambda point: np.linalg.norm(self._unmet(*point)))
        self._scale = problem.scale(x)
        self._at_start = problem.jacobian(problem.x0, problem.f0)
        self._jacobian = problem.jacobian(x, f)
        sizes = np.maximum(
            terms(self._jacobian, self._scale), terms(self._at_start, problem.typical)
        )
        self._sizes = positive_or_typical(sizes + np.abs(f))

    def _unmet(self, x: Vector, f: Vector) -> Vector:
        return np.where(self._problem.box.holds(x, f), 0.0, f) if self._problem.complementary else f

    def causes(self) -> Iterator[str]:
        problem, x, box = self._problem, self._x, self._problem.box
        unmet = np.abs(self._unmet(x, self._f))
        share = np.where(unmet > _MET * self._sizes, unmet / self._sizes, 0.0)
        worst = share > _NOTABLE * largest(share)
        beside = problem.box.reflect(x + _ASIDE * self._scale * generic_vector(x.size, 1))
        f_beside = problem.value(beside)
        elsewhere = self._at_start if f_beside is None else problem.jacobian(beside, f_beside)
        jacobians = (self._at_start, self._jacobian, elsewhere)

        if problem.function.traits.wrong_jacobian:
            yield problem.function.traits.wrong_jacobian
        noise = measure_noise(problem, x, self._f)
        if worst.any() and (unmet <= _NOISE_MARGIN * noise)[worst].all():
            level = largest(noise[worst])
            yield f"The function looks noisy, by about {level:.1g}: raise tol above that."

        ones = np.ones(self._f.size)
        idle = np.all([terms(transposed(matrix), ones) == 0 for matrix in jacobians], axis=0)
        constant = np.all([terms(matrix, self._scale) == 0 for matrix in jacobians], axis=0)
        # Differences miss a derivative that is far below F's rounding, which a long move may show.
        for j in np.flatnonzero(idle)[:_NAMED]:
            changed = self._changed_by(int(j))
            idle[j], constant = not changed.any(), constant & ~changed
        if np.any(idle) and worst.any() and not problem.complementary:
            yield f"Nothing depends on {self._unknowns(idle)}."
        if (constant := worst & constant).any():
            yield f"No unknown affects {self._rows(constant)}."

        far = np.abs(x) > (_DECAYED if self._has_decayed else _RUN_OFF) * problem.typical
        room = np.minimum(x - box.lower, box.upper - x)
        if not problem.complementary and (stuck := room <= _TOUCHING * self._scale).any():
            names = self._unknowns(stuck, x)
            yield f"The search is stuck on a bound in {names}: a root may lie beyond."
        if (tied := self._dependent(self._at_start) & self._dependent(elsewhere)).sum() > 1:
            yield f"There seems to be a dependence among {self._rows(tied)}, so they may conflict."
        if far.any():
            decay = ", where the function decays to 0" * self._has_decayed
            yield f"The search ran off in {self._unknowns(far, x)}{decay}."
        if worst.any():
            yield f"Still unsatisfied: {self._rows(worst, self._f, share)}."

    def _changed_by(self, j: int) -> Mask:
        problem, changed = self._problem, np.zeros(self._f.size, dtype=bool)
        for entry in (0.0, problem.x0[j], -_RUN_OFF * self._scale[j], _RUN_OFF * self._scale[j]):
            x = self._x.copy()
            x[j] = entry
            if (f := problem.value(problem.box.clip(x))) is not None:
                changed |= f != self._f
        return changed

    def _dependent(self, jacobian: Matrix) -> Mask:
        """The equations of which a combination has no derivative."""
        problem, sizes = self._problem, positive_or_typical(terms(jacobian, self._problem.typical))
        b = sizes * generic_vector(sizes.size, 1)
        factors = least_squares(jacobian, problem.typical, sizes, SLIGHT)
        if factors is None or problem.complementary or sizes.size != self._x.size:
            return np.zeros(sizes.size, dtype=bool)
        left = np.abs(b - times(jacobian, factors.solve(b))) / sizes
        return left > max(_LEFT_OVER, _NOTABLE * largest(left))

    def _unknowns(self, chosen: Mask, values: Vector | None = None) -> str:
        return _listed(self._problem, 1, chosen, values, None)

    def _rows(self, chosen: Mask, values: Vector | None = None, rank: Vector | None = None) -> str:
        return _listed(self._problem, 0, chosen, values, rank)


def _listed(
    problem: Problem, axis: int, chosen: Mask, values: Vector | None, rank: Vector | None
) -> str:
    indices = np.flatnonzero(chosen)
    if rank is not None:
        indices = indices[np.argsort(-rank[indices], kind="stable")]
    items = [
        problem.name(axis, int(i)) + ("" if values is None else f" (at {values[i]:.3g})")
        for i in indices[:_NAMED]
    ]
    return ", ".join(items) + f" and {indices.size - _NAMED} more" * (indices.size > _NAMED)
