"""Sort out the boxes that a search has left: each root once, and few undecided ones."""

import numpy as np

from hompack_py._core import native
from hompack_py._core.types import Dense, Indices
from hompack_py._expressions import intervals
from hompack_py._expressions.intervals import Proof
from hompack_py._expressions.tape import Compiled

_MOST_MERGED = 2000  # boxes, since merging them is quadratic. More are first joined in groups


def clusters(boxes: Dense) -> Indices:
    """A label for each. Those that overlap have the same, and so may some that do not."""
    labels, count = np.zeros(len(boxes), np.intp), len(boxes)
    for sides in boxes.transpose(1, 0, 2) if count > 1 else ():
        # As ranks, each cluster's bounds can be shifted clear of the one before.
        ranks = np.unique(sides, return_inverse=True)[1].reshape(count, 2)
        starts, ends = (ranks + 2 * count * labels[:, None]).T
        order = np.argsort(starts)
        is_apart = starts[order[1:]] > np.maximum.accumulate(ends[order])[:-1]
        labels[order] = np.append(0, np.cumsum(is_apart))
        if is_apart.all():
            break
    return labels


def distinct(compiled: Compiled, proofs: Dense) -> tuple[Dense, Dense]:
    """Each root's enclosure once, and boxes where it is unclear whether two are one."""
    labels, unclear = clusters(proofs[:, 0]), [proofs[:0, 0]]
    is_kept, earlier = np.ones(len(proofs), bool), dict[int, list[int]]()
    for k in np.flatnonzero(np.bincount(labels)[labels] > 1).tolist():
        proof, kept = proofs[k], earlier.setdefault(int(labels[k]), [])
        others = proofs[kept][intervals.overlap(proofs[kept, 0], proof[0])]
        if not len(others):
            kept.append(k)
            continue
        is_kept[k], other = False, others[0]
        if not (intervals.is_inside(proof[0], other[1]) or intervals.is_inside(other[0], proof[1])):
            both = _hull(np.stack([proof[0], other[0]]))[None]
            if intervals.prove(compiled, both)[1][0] != Proof.PROVED:
                unclear.append(both)
    return proofs[is_kept, 0], np.concatenate(unclear)


def unsettled(boxes: Dense, regions: Dense) -> Dense:
    """A region that holds just one root settles any box inside it."""
    if not (len(boxes) and len(regions)):
        return boxes
    labels = clusters(np.concatenate([boxes, regions]))
    own, theirs = labels[: len(boxes)], labels[len(boxes) :]
    order, is_kept = np.argsort(theirs), np.ones(len(boxes), bool)
    first, last = (np.searchsorted(theirs[order], own, side) for side in ("left", "right"))
    for k in np.flatnonzero(first < last)[:_MOST_MERGED]:
        is_kept[k] = not intervals.is_inside(boxes[k], regions[order[first[k] : last[k]]]).any()
    return boxes[is_kept]


def merged(*groups: Dense) -> Dense:
    """Hulls that do not touch, in order."""
    boxes = native.merge_touching(np.concatenate([_coarsened(group) for group in groups]))
    return boxes[np.lexsort(boxes[:, ::-1, 0].T)]


def _hull(boxes: Dense) -> Dense:
    return np.column_stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)])


def _coarsened(boxes: Dense) -> Dense:
    """Few enough to merge quickly, as the hulls of groups that lie together."""
    groups = [boxes]
    if len(boxes) <= _MOST_MERGED:
        return boxes
    while 2 * len(groups) <= _MOST_MERGED:
        groups = [half for group in groups for half in _halves(group)]
    return np.array([_hull(group) for group in groups])


def _halves(boxes: Dense) -> list[Dense]:
    corners = np.arcsinh(np.nan_to_num(boxes[..., 0]))
    return np.array_split(
        boxes[np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")], 2
    )
