"""Follow every path, follow the doubtful ones again, and gather their ends into roots."""

import time
from contextlib import ExitStack, closing

import numpy as np
from scipy import sparse, spatial
from scipy.sparse import csgraph

from hompack_py._calling.watch import progress_bar
from hompack_py._calling.workers import Lost, Workers, run_all
from hompack_py._core.types import Indices
from hompack_py._expressions import intervals
from hompack_py._expressions.tape import Tape
from hompack_py._polynomials import scaling
from hompack_py._polynomials.curves import is_on_curve
from hompack_py._polynomials.ends import Ending, Ends, Tracker, blank
from hompack_py._polynomials.homotopy import Complex, Homotopy
from hompack_py._polynomials.roots import PolynomialRoots
from hompack_py._polynomials.system import in_real_parts

_PIECE = 64  # paths, between which the clock is looked at
#: The steps' tolerance, and whether Newton's method may finish a path, in each round.
_ROUNDS = ((1e-2, True), (3e-4, True), (1e-5, False))
_APART = 10  # times their errors, and two singular ends are different roots


def solve(
    system: Tape, groups: Indices, deadline: float, workers: Workers, progress: bool
) -> PolynomialRoots:
    homotopy = Homotopy(system, groups, scaling.units(system))
    tracker = Tracker(homotopy, in_real_parts(system), not system.leaves.imag.any(), deadline)
    starts = homotopy.starts()
    ends, doubtful = blank(len(starts), homotopy.n, Ending.UNTRACKED), np.arange(len(starts))
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar(" paths")) if progress else None
        for settings in _ROUNDS:
            pieces = [doubtful[k : k + _PIECE] for k in range(0, doubtful.size, _PIECE)]
            if bar is not None:
                bar.total = bar.n + doubtful.size
            work = [(starts[piece], *settings) for piece in pieces]
            answers = run_all(tracker, work, workers if len(work) > 1 else 1)
            with closing(answers):
                for index, answer in answers:
                    _keep(ends, pieces[index], answer)
                    if bar is not None:
                        bar.update(pieces[index].size)
            labels = _clusters(ends)
            is_shared = np.bincount(labels)[labels] > 1
            is_regular = ends.ending == Ending.REGULAR
            is_unproved = np.isnan(ends.enclosure[:, 0, 0])
            doubtful = np.flatnonzero(
                (ends.ending == Ending.FAILED) | is_regular & (is_shared | is_unproved)
            )
    return _gathered(tracker, ends, labels)


def _keep(ends: Ends, paths: Indices, answer: Ends | Lost) -> None:
    if isinstance(answer, Lost):
        answer = blank(paths.size, ends.x.shape[1], Ending.FAILED)
    is_new = answer.ending != Ending.UNTRACKED
    for whole, part in zip(ends, answer, strict=True):
        whole[paths[is_new]] = part[is_new]


def _clusters(ends: Ends) -> Indices:
    """A label for each path, which those that end on one root share."""
    finite, count = np.flatnonzero(ends.ending <= Ending.SINGULAR), len(ends.x)
    if not finite.size:
        return np.arange(count)
    points = ends.x[finite].view(float)
    near = spatial.KDTree(points).query_ball_point(points, 2 * _APART * ends.error[finite], np.inf)
    a, b = (
        finite[np.repeat(np.arange(finite.size), list(map(len, near)))],
        finite[np.concatenate(near)],
    )
    is_proved = ~np.isnan(ends.enclosure[:, 0, 0])
    is_same = np.where(
        is_proved[a] | is_proved[b], intervals.overlap(ends.enclosure[a], ends.enclosure[b]), True
    )
    graph = sparse.coo_matrix((is_same[is_same], (a[is_same], b[is_same])), (count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.intp)


def _gathered(tracker: Tracker, ends: Ends, labels: Indices) -> PolynomialRoots:
    finite = np.flatnonzero(ends.ending <= Ending.SINGULAR)
    finite = finite[np.lexsort([ends.error[finite], labels[finite]])]
    kept, counts = [], []
    for paths in (
        np.split(finite, np.flatnonzero(np.diff(labels[finite])) + 1) if finite.size else ()
    ):
        best = paths[0]
        if not np.isnan(ends.enclosure[best, 0, 0]):
            ends.ending[paths[1:]], paths = Ending.FAILED, paths[:1]  # they have jumped
        elif time.time() > tracker.deadline:
            ends.ending[paths] = Ending.UNTRACKED
            continue
        elif is_on_curve(tracker.homotopy, ends.x[best]):
            ends.ending[paths] = Ending.CURVE
            continue
        else:
            ends.is_real[best] = np.abs(ends.x[best].imag).max() <= ends.error[best]
        kept.append(best)
        counts.append(paths.size)
    is_real, x = ends.is_real[kept], ends.x[kept]
    x[is_real] = x[is_real].real
    order = _order(x)
    x, is_real = x[order] * tracker.homotopy.units, is_real[order]
    tally = {ending.name.lower(): int(np.sum(ends.ending == ending)) for ending in Ending}
    proved = ~np.isnan(ends.enclosure[kept, 0, 0])[order]
    multiplicity = np.array(counts, int)[order]
    success = not (tally["failed"] or tally["untracked"])
    message = _message(multiplicity, int(is_real.sum()), int(proved.sum()), tally)
    return PolynomialRoots(x, x[is_real].real.copy(), multiplicity, proved, tally, success, message)


def _order(x: Complex) -> Indices:
    """Entries that differ only by rounding do not decide it."""
    return np.lexsort(x.view(float).round(9)[:, ::-1].T)


def _message(multiplicity: Indices, real: int, proved: int, paths: dict[str, int]) -> str:
    count, multiple, total = multiplicity.size, np.sum(multiplicity > 1), sum(paths.values())
    found = f"Found {count} isolated root{'s' * (count != 1)} on {total} path{'s' * (total != 1)}"
    kinds = f": {real} real, {proved} proved" + f", {multiple} multiple" * bool(multiple)
    parts = [found + kinds * bool(count) + "."]
    if paths["curve"]:
        parts.append("There are also roots that are not isolated, such as a curve of them.")
    if not total:
        parts.append("Some equations have too few unknowns between them to isolate any root.")
    if paths["failed"]:
        parts.append(f"{paths['failed']} of the paths failed, so roots may be missing.")
    if paths["untracked"]:
        parts.append(f"{paths['untracked']} of the paths were not followed within max_time.")
    return " ".join(parts)
