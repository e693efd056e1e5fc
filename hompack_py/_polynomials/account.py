"""What the ends of the paths and the exact count, taken together, are evidence of."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from hompack_py._core.types import Indices
from hompack_py._polynomials.census import Census
from hompack_py._polynomials.clusters import APART, regular_clusters, singular_clusters
from hompack_py._polynomials.curves import is_on_curve
from hompack_py._polynomials.ends import Ending, Ends, Tracker
from hompack_py._polynomials.homotopy import Complex
from hompack_py._polynomials.precise import MANY_STEPS, Newton, rounding_error

_HIDDEN = 1e-2  # of its size, as round a root of multiplicity 8 that is multiplied out
_HUGE = 1e4  # times the others is a root that rounding has brought in, as a rule by far


class Multiple(NamedTuple):
    x: Complex  #: in the homotopy's units
    multiplicity: int


@dataclass
class Account:
    """The paths that it does not name or count are undecided."""

    paths: int
    simple: list[Indices]  #: the paths to each simple root, of which all but one have jumped
    multiple: list[Multiple] = field(default_factory=list)
    infinite: int = 0
    on_curve: int = 0
    by_rounding: int = 0  #: roots that are left out, since only rounding keeps them from infinity
    is_counted: bool = False  #: whether an exact count has shown that no simple root is missing

    @property
    def undecided(self) -> int:
        finite = len(self.simple) + sum(root.multiplicity for root in self.multiple) + self.on_curve
        return self.paths - finite - self.infinite - self.by_rounding


def simple_account(tracker: Tracker, ends: Ends, census: Census) -> Account:
    """Of the simple roots, and of the paths for which the count leaves no root."""
    units, paths = tracker.homotopy.units, len(ends.x)
    simple = regular_clusters(ends, units, Newton(tracker.system, units))
    if census.total is None or not len(simple) <= census.total <= paths:
        return Account(paths, simple)
    return Account(paths, simple, infinite=paths - census.total, is_counted=True)


def full_account(tracker: Tracker, ends: Ends, census: Census) -> Account:
    account = simple_account(tracker, ends, census)
    if not account.undecided:
        return account
    clusters = singular_clusters(ends, np.flatnonzero(ends.ending == Ending.SINGULAR))
    if census.has_curve is not False:
        _judge_by_paths(tracker, ends, census, clusters, account)
    elif account.is_counted:
        _judge_by_count(tracker, ends, census, clusters, account)
    return account


def _judge_by_count(
    tracker: Tracker, ends: Ends, census: Census, clusters: list[Indices], account: Account
) -> None:
    """Multiple roots are named only once every simple one is found, or is the work of rounding."""
    missing = account.undecided if census.simple is None else census.simple - len(account.simple)
    if missing:
        if account.undecided <= np.sum(ends.ending == Ending.SINGULAR):  # none is lost far out
            return
        # Of the roots that rounding has made, some may have been found: huge, and not proved.
        sizes = np.array([np.abs(ends.x[paths[0]]).max() for paths in account.simple])
        is_proved = ends.is_proved[[paths[0] for paths in account.simple]]
        is_huge = sizes > _HUGE * sizes[is_proved].max(initial=1)
        if census.by_rounding == missing + is_huge.sum():
            account.simple = list(compress(account.simple, ~is_huge))
        elif is_huge.any() or census.by_rounding != account.undecided:
            return
        account.by_rounding = census.by_rounding
    if account.undecided and census.multiplicities:
        orders = census.multiplicities - Counter({1: census.simple})
        account.multiple = _by_paths(tracker, ends, clusters, orders) or _by_limits(
            ends, account, orders
        )


def _by_paths(
    tracker: Tracker, ends: Ends, clusters: list[Indices], orders: Counter[int]
) -> list[Multiple]:
    """The multiple roots, if the paths meet in just the numbers that the count has."""
    clusters = [paths for paths in clusters if paths.size > 1]
    if Counter(map(len, clusters)) != orders:
        return []
    roots = [root for paths in clusters if (root := _tested(tracker, ends, paths))]
    return roots if len(roots) == len(clusters) else []


def _by_limits(ends: Ends, account: Account, orders: Counter[int]) -> list[Multiple]:
    """If they all have one multiplicity, it is enough that Newton's method has found each."""
    is_limit = np.array([digits is not None for digits in ends.digits])
    limits = np.flatnonzero(is_limit & (ends.ending != Ending.REGULAR))
    if len(orders) > 1 or not limits.size:
        return []
    simple = np.array([paths[0] for paths in account.simple], np.intp)
    # Simple roots that are close enough together look like a multiple one even to it.
    clusters = singular_clusters(ends, np.concatenate([limits, simple]))
    found = [paths[0] for paths in clusters if np.isin(paths, limits).all()]
    if len(found) != orders.total():
        return []
    return [Multiple(_rounded(ends.x[path], ends.error[path]), *orders) for path in found]


def _judge_by_paths(
    tracker: Tracker, ends: Ends, census: Census, clusters: list[Indices], account: Account
) -> None:
    """Where there is a curve, or no count. At most the simple roots have been counted."""
    infinite = int(np.sum(ends.ending == Ending.INFINITE))
    if census.has_curve and census.simple is not None:
        account.is_counted = census.simple == len(account.simple)
        if not account.is_counted:  # any path may be the one to a root that is missing
            return
    account.infinite = infinite
    for paths in clusters:
        if account.is_counted and paths.size == 1:  # an isolated root would be simple
            account.on_curve += not _is_hidden(tracker, ends, paths)
            continue
        end = ends.x[paths[0]], ends.error[paths[0]]
        verdict = is_on_curve(tracker.homotopy, *end, paths.size, tracker.system.budget)
        if verdict and not _is_hidden(tracker, ends, paths):
            account.on_curve += paths.size
        elif verdict is False and account.is_counted and (root := _tested(tracker, ends, paths)):
            account.multiple.append(root)


def _is_hidden(tracker: Tracker, ends: Ends, paths: Indices) -> bool:
    """Whether rounding hid them so far from their end that a multiple root may pass for a curve.

    It does far out, too, where paths seem to have ended that are still on their way to a huge root.
    """
    x = ends.x[paths[0]]
    gap = np.abs(tracker.homotopy.affine(ends.last[paths]) - x).max()
    return bool(gap > _HIDDEN * max(1, size := np.abs(x).max()) or size > _HUGE)


def _tested(tracker: Tracker, ends: Ends, paths: Indices) -> Multiple | None:
    """The end of these paths, if it is a root."""
    units, x, error = tracker.homotopy.units, ends.x[paths[0]], ends.error[paths[0]]
    newton = Newton(tracker.system, units, paths.size)
    # With real coefficients, the conjugate is a root too, and its paths would be among these.
    may_seem_real = not tracker.system.has_real_coefficients and np.abs(x.imag).max() <= error
    if not may_seem_real and newton.is_near_root(_rounded(x, error) * units, paths.size):
        return Multiple(_rounded(x, error), paths.size)
    limit = newton.limit(x * units, MANY_STEPS)
    if limit is None or limit.is_simple:
        return None
    refined = limit.x.astype(complex) / units
    if not np.abs(refined - x).max() <= APART * error:
        return None
    return Multiple(_rounded(refined, rounding_error(refined)), paths.size)


def _rounded(x: Complex, error: float) -> Complex:
    """0 or real, if it is so within its error."""
    if np.abs(x).max() <= error:
        return np.zeros_like(x)
    return x.real.astype(complex) if np.abs(x.imag).max() <= error else x
