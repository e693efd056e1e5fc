"""Follow dx/dt = F(x) to its end, and make sure that the integration's errors did not choose it.

They can only where something grows. The motion is then followed twice more, pushed each way by more
than its error. If all end alike, so does the true one. If not, it is tried again with more care.
A state that the linear terms do not show to attract is tried once more, from just beside it.
"""

import numpy as np

from hompack_py._core.types import Vector
from hompack_py._dynamics.motion import STEPS, Care, Motion
from hompack_py._problem.problem import Problem
from hompack_py._problem.scales import FEW, sizes_for_motion
from hompack_py._results.status import Status

_CHECKING = "bdf check"
_USUAL = Care(1e-8)
_BOLD = 1 / 4  # a stride for a check that only counts if it ends as the usual motion does
#: For the pushed pair: a quick look, one for dips, and then down to what rounding allows.
_CHECKS = (Care(1e-6, stride=_BOLD), Care(1e-7, follows_dips=True), Care(1e-10), Care(1e-13))
_DAWDLING = 4  # times the usual steps, after which a quick look is given up
_HARMLESS = 4.0  # e-foldings, which leave the usual error far below any feature that steps can see
_SLIGHT = 1e-2  # of its size: an unknown that moves less may have been stepped through too coarsely
_BESIDE = 1e-4  # of each range: well above the errors, and well below what parts two ends
_SAME, _SAME_FAMILY = 1e-8, 1e-3  # between two ends, if isolated and if not


class Settling:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.motion = Motion(problem, _USUAL)  #: the one to report

    def run(self) -> Status:
        problem = self._problem.with_scale(sizes_for_motion(self._problem))
        self.motion = Motion(problem, _USUAL)
        if self.motion.run().status is not Status.MAX_STEPS and (
            (sizes := self._sizes_in_hindsight(problem)) is not None
        ):
            self.motion = Motion(problem := problem.with_scale(sizes), _USUAL)
            self.motion.run()
        status = self.motion.status
        if status is not Status.MAX_STEPS and self.motion.foldings >= _HARMLESS:
            status = self._checked(problem)
        if status is Status.SUCCESS and self._may_creep_away(problem):
            return Status.UNDECIDED
        return status

    def _may_creep_away(self, problem: Problem) -> bool:
        """A fast decay can leave x within its error of a state that repels it, however slowly."""
        motion, rest = self.motion, self.motion.rest
        if rest is None or not motion.steps or np.sum(~rest.approach.is_clear) <= rest.totals:
            return False
        problem.watch.method = _CHECKING
        if (f := problem.value(x := motion.back_from_rest(_BESIDE))) is None:
            return False
        care = _CHECKS[0]._replace(is_patient=True)
        again = Motion(problem.starting_at(x, f), care).run(_DAWDLING * motion.steps)
        return bool((np.abs(again.x - x) > _BESIDE**0.5 * problem.scale(motion.peaks)).any())

    def _sizes_in_hindsight(self, problem: Problem) -> Vector | None:
        """The ranges of unknowns that have crossed them in a few steps, if there are any."""
        motion, sizes = self.motion, problem.typical
        ranges = motion.ranges
        if problem.has_x_scale:
            return None
        if sizes.size > FEW:
            ranges = np.max(ranges / sizes) * sizes
        is_resolved = ranges > (_USUAL.rtol * motion.peaks + motion.noise) / _SLIGHT**2
        is_coarse = is_resolved & (ranges < _SLIGHT * sizes)
        is_coarse &= motion.longest_strides > _SLIGHT * ranges
        return np.where(is_coarse, ranges, sizes) if is_coarse.any() else None

    def _checked(self, problem: Problem) -> Status:
        usual, problem.watch.method = self.motion, _CHECKING
        for care in _CHECKS:
            if care.follows_dips and not usual.has_dipped:
                continue
            is_quick = care is _CHECKS[0]
            steps = _DAWDLING * usual.steps if is_quick else STEPS
            one = other = Motion(problem, care, 1).run(steps, usual)
            if one.status is not Status.MAX_STEPS:
                if is_quick and not _end_alike(one, usual):
                    continue
                other = Motion(problem, care, -1).run(steps, usual)
            if other.status is Status.MAX_STEPS:
                if is_quick:
                    continue
                return Status.MAX_STEPS
            if _end_alike(one, other):
                self.motion = usual if _end_alike(one, usual) else one
                return self.motion.status
        return Status.UNDECIDED


def _end_alike(a: Motion, b: Motion) -> bool:
    if a.rest is None or b.rest is None:
        return a.status is b.status is not Status.UNDECIDED
    is_isolated = a.rest.is_stability_known and b.rest.is_stability_known
    allowed = (_SAME if is_isolated else _SAME_FAMILY) * np.maximum(a.peaks, b.peaks)
    errors = np.nan_to_num(a.rest.x_error + b.rest.x_error, posinf=0.0)
    return bool((np.abs(a.rest.x - b.rest.x) <= allowed + 4 * errors).all())
