"""Go on in high precision from where rounding hid the paths, to roots that are known to be missing.

Since the count is exact, it does not matter which path leads to which simple root.
"""

from collections import deque

import numpy as np

from hompack_py._core.types import Indices, Vector
from hompack_py._expressions import intervals
from hompack_py._polynomials.account import Account
from hompack_py._polynomials.census import Census
from hompack_py._polynomials.clusters import APART
from hompack_py._polynomials.ends import Ending, Ends, Tracker
from hompack_py._polynomials.precise import MANY_STEPS, Newton, Point, point, rounding_error

_FRUITLESS = 600  # steps in a row that find nothing, after which the other paths are not tried
_NEAREST = 20  # known roots, which are kept off
_HIGHEST = 50  # multiplicity, since each takes more digits
#: The likelier to be near a root come first.
_ORDER = (Ending.FAILED, Ending.REGULAR, Ending.SINGULAR, Ending.INFINITE)


def rescue(tracker: Tracker, ends: Ends, census: Census, account: Account) -> None:
    """Change the ends of the paths from which Newton's method converges."""
    units, orders = tracker.homotopy.units, census.multiplicities or {1: 0}
    newton = Newton(tracker.system, units, min(max(orders), _HIGHEST))
    found = [int(paths[0]) for paths in account.simple]
    wanted = census.total if census.simple is None else census.simple
    starts, travelled = tracker.homotopy.affine(ends.last), np.zeros(len(ends.x))
    spare = np.setdiff1d(np.flatnonzero(np.isfinite(starts * units).all(axis=1)), found)
    last_find = 0
    queue = deque((k, False) for ending in _ORDER for k in spare[ends.ending[spare] == ending])
    while queue:
        path, is_again = queue.popleft()
        may_be_multiple = max(orders) > 1 and ends.ending[path] != Ending.INFINITE
        if newton.steps > last_find + _FRUITLESS or not (len(found) != wanted or may_be_multiple):
            break
        gaps = np.abs(ends.x[found] - starts[path]).max(axis=1)
        nearest = [found[k] for k in np.argsort(gaps)[:_NEAREST]] if len(found) != wanted else []
        limit = newton.limit(
            starts[path] * units, MANY_STEPS, [_known(tracker, ends, k) for k in nearest]
        )
        if limit is None:
            if not is_again and nearest and ends.ending[path] == Ending.FAILED:
                queue.append((path, True))  # by then it can keep off more roots
            continue
        x = limit.x.astype(complex)
        if limit.is_simple:
            if _is_new(newton, ends, found, limit.x) and tracker.accept(ends, path, limit.x):
                found.append(path)
                last_find = newton.steps
        elif may_be_multiple and np.isfinite(x / units).all():
            ends.ending[path], ends.x[path], ends.digits[path] = Ending.SINGULAR, x / units, limit.x
            ends.error[path] = rounding_error(x / units)
            travelled[path] = (
                np.abs(x / units - starts[path]).max() if limit.is_straight else np.inf
            )
            last_find = newton.steps
    _doubt_strays(ends, np.flatnonzero(travelled), travelled)


def _known(tracker: Tracker, ends: Ends, path: int) -> Point:
    digits = ends.digits[path]
    return point(ends.x[path] * tracker.homotopy.units) if digits is None else digits


def _is_new(newton: Newton, ends: Ends, found: list[int], root: Point) -> bool:
    box = np.repeat(root.astype(complex).view(float)[:, None], 2, axis=1)
    near = np.array(found, np.intp)[intervals.overlap(ends.enclosure[found], box)]
    return not any(ends.is_proved[k] or newton.are_same(ends.digits[k], root) for k in near)


def _doubt_strays(ends: Ends, paths: Indices, travelled: Vector) -> None:
    """A path adds to a root's multiplicity only if no other multiple root is about as near."""
    singular = np.flatnonzero(ends.ending == Ending.SINGULAR)
    for path in paths:
        gaps = np.abs(ends.x[singular] - ends.x[path]).max(axis=1)
        is_other = gaps > APART * (ends.error[singular] + ends.error[path])
        if (gaps[is_other] < 3 * travelled[path]).any():
            ends.ending[path] = Ending.FAILED
