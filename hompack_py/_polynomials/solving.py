"""Follow the paths, ever further and more carefully, until each one is accounted for."""

from contextlib import closing, nullcontext
from typing import Any

import numpy as np

from hompack_py._calling.budget import LimitReached
from hompack_py._calling.watch import progress_bar
from hompack_py._calling.workers import Lost, Workers, run_all
from hompack_py._core.types import Indices
from hompack_py._polynomials import scaling
from hompack_py._polynomials.account import Account, full_account, simple_account
from hompack_py._polynomials.census import Census
from hompack_py._polynomials.ends import Ending, Ends, Tracker, unfollowed
from hompack_py._polynomials.homotopy import Course, Homotopy
from hompack_py._polynomials.report import report, unstarted
from hompack_py._polynomials.rescue import rescue
from hompack_py._polynomials.roots import PolynomialRoots
from hompack_py._polynomials.system import System, in_real_parts
from hompack_py._results.status import Status

#: Paths to infinity are the dearest. Once all the roots are found, they need go no further.
_STAGES = (Course(1e-2, -8), Course(1e-2, -14), Course(1e-2, -24), Course(1e-2))
_RETRIES = (Course(3e-4), Course(1e-5, may_be_regular=False))
_PIECE, _PIECE_WORK = 64, 2e8  # the most paths, and multiplications, that are handed out at once
#: Multiplications that the exact count may always take: to confirm what the paths have shown, and
#: where nothing can be said without it. Beyond these, it may take as many as the paths do.
_TO_CONFIRM, _TO_DECIDE = 1e8, 2e9


def solve(
    system: System, groups: Indices, paths: int, workers: Workers, progress: bool
) -> PolynomialRoots:
    try:
        search = _Search(system, groups, paths, workers)
    except LimitReached:
        return unstarted(system.n, paths)
    with progress_bar(" paths") if progress else nullcontext() as search.bar:
        try:
            account, is_late = search.run(), False
        except LimitReached:
            account, is_late = simple_account(search.tracker, search.ends, search.census), True
    units = search.tracker.homotopy.units
    return report(account, search.ends, units, search.census, is_late=is_late)


class _Search:
    def __init__(self, system: System, groups: Indices, paths: int, workers: Workers) -> None:
        homotopy = Homotopy(system, groups, paths, scaling.units(system))
        if not homotopy.is_finite:
            homotopy = Homotopy(system, groups, paths, np.ones(system.n))
        self.tracker = Tracker(system, homotopy, in_real_parts(system))
        self._starts, self._workers, self._work = homotopy.starts(), workers, homotopy.path_work
        self.ends = unfollowed(self._starts, np.full(len(self._starts), np.inf), system.n)
        self.census = Census(system)
        self.bar: Any = None

    def run(self) -> Account:
        tracker, ends, census = self.tracker, self.ends, self.census
        for course in _STAGES:
            paths = np.flatnonzero(ends.ending >= Ending.PAUSED)
            self._follow(paths, course)
            paused = int(np.sum(ends.ending == Ending.PAUSED))
            if 2 * paused > paths.size:  # they are not just the last few to arrive
                census.take(self._work * paused)
            account = simple_account(tracker, ends, census)
            if not account.undecided:
                return account
        account = self._account()
        for course in _RETRIES:
            if not account.undecided:
                return account
            paths = self._doubtful(account)
            ends.last[paths], ends.tau[paths] = self._starts[paths], np.inf
            self._follow(paths, course)
            account = self._account()
        if account.undecided and census.has_curve is not None:
            rescue(tracker, ends, census, account)
            account = self._account()
        return account

    def _account(self) -> Account:
        is_plain = np.isin(self.ends.ending, (Ending.REGULAR, Ending.INFINITE)).all()
        least = _TO_CONFIRM if is_plain else _TO_DECIDE
        self.census.take(max(least, self._work * len(self._starts)))
        return full_account(self.tracker, self.ends, self.census)

    def _doubtful(self, account: Account) -> Indices:
        """If a count shows that a root is missing, a path to infinity may have jumped too."""
        is_doubtful = self.ends.ending != Ending.REGULAR
        if self.census.has_curve is None:
            is_doubtful &= self.ends.ending != Ending.INFINITE
        for paths in account.simple:
            is_doubtful[paths] = paths.size > 1
        return np.flatnonzero(is_doubtful)

    def _follow(self, paths: Indices, course: Course) -> None:
        size = int(np.clip(_PIECE_WORK // self._work, 1, _PIECE))
        pieces = [paths[k : k + size] for k in range(0, paths.size, size)]
        if self.bar is not None:
            self.bar.total = self.bar.n + paths.size
        work = [(self.ends.last[piece], self.ends.tau[piece], course) for piece in pieces]
        with closing(run_all(self.tracker, work, self._workers if len(work) > 1 else 1)) as answers:
            for index, answer in answers:
                if isinstance(answer, Lost):
                    answer = unfollowed(*work[index][:2], self.tracker.system.n, Ending.FAILED)
                self._keep(pieces[index], answer)

    def _keep(self, paths: Indices, answer: Ends) -> None:
        if (answer.ending == Ending.UNTRACKED).any():
            raise LimitReached(Status.MAX_TIME)
        for whole, part in zip(self.ends, answer, strict=True):
            whole[paths] = part
        if self.bar is not None:
            self.bar.update(paths.size)
