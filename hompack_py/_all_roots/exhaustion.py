"""Search a box in rounds, whose pieces do not depend on who does them, and gather the findings."""

import time
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hompack_py._all_roots.boxes import AllRoots
from hompack_py._calling.model import Model
from hompack_py._calling.options import checked
from hompack_py._calling.watch import progress_bar
from hompack_py._calling.workers import Lost, Workers, run_all
from hompack_py._core import native
from hompack_py._core.types import Dense, Vector
from hompack_py._expressions import intervals
from hompack_py._expressions.intervals import Findings, Proof
from hompack_py._expressions.tape import Compiled
from hompack_py._expressions.traced import Traced
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import PLANS
from hompack_py._plans.search import solve
from hompack_py._problem.posing import pose

_OPERATIONS, _PIECE = 1.5e9, 4e6  # of a whole search by default, and of one piece of it
_MOST_BOXES = 500_000  # by default, however cheap
_MOST_PIECES = 64  # in a round
_MOST_DOUBTS = 64  # boxes in which a local method looks for a root that cannot be proved
_CLUSTERS = 2000  # open boxes beyond this many are joined with their neighbours in the queue


class Limits(NamedTuple):
    max_time: float | None
    max_boxes: int | None


def exhaust(
    traced: Traced, args: Any, box: Dense, limits: Limits, workers: Workers, progress: bool
) -> AllRoots:
    compiled = traced._compiled(args)
    most = limits.max_boxes or min(intervals.boxes_within(compiled, _OPERATIONS), _MOST_BOXES)
    if limits.max_boxes is None and limits.max_time is not None:
        most = np.iinfo(np.intc).max
    deadline = time.time() + (np.inf if limits.max_time is None else limits.max_time)
    work = partial(_piece, traced, args, intervals.units_of(box), deadline)
    budget = intervals.boxes_within(compiled, _PIECE)
    queue, examined, found = box[None], 0, list[Findings]()
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar(" boxes")) if progress else None
        while len(queue) and examined < most and time.time() < deadline:
            count = min(len(queue), _MOST_PIECES, -(-(most - examined) // budget))
            taken, each = (
                min(len(queue), count * -(-budget // 2)),
                min(budget, (most - examined) // count),
            )
            pieces = [(boxes, each) for boxes in np.array_split(queue[:taken], count)]
            with closing(run_all(work, pieces, workers if count > 1 else 1)) as answers:
                ordered = sorted(answers, key=lambda answer: answer[0])
            for index, answer in ordered:
                nothing = np.empty((0, 2, *box.shape))
                found.append(
                    Findings(nothing, pieces[index][0], queue[:0], 0)
                    if isinstance(answer, Lost)
                    else answer
                )
            queue = np.concatenate([queue[taken:], *(each.open for each in found[-count:])])
            found[-count:] = [each._replace(open=queue[:0].copy()) for each in found[-count:]]
            examined = sum(each.examined for each in found)
            if bar is not None:
                bar.set_postfix_str(f"{len(queue)} open", refresh=False)
                bar.update(examined - bar.n)
    limit = "" if not len(queue) else "max_boxes" if examined >= most else "max_time"
    return _gathered(traced, args, box, found, queue, limit)


def _piece(
    traced: Traced, args: Any, units: Vector, deadline: float, piece: tuple[Dense, int]
) -> Findings:
    boxes, budget = piece
    return intervals.subdivide(
        traced._compiled(args), units, boxes, budget * (time.time() < deadline)
    )


def _gathered(
    traced: Traced, args: Any, box: Dense, found: list[Findings], queue: Dense, limit: str
) -> AllRoots:
    proofs = np.concatenate([np.empty((0, 2, *box.shape)), *(each.proofs for each in found)])
    enclosures, unclear = _distinct(traced._compiled(args), proofs)
    doubtful = np.concatenate([unclear, *(each.doubtful for each in found)])
    # A region that holds just one root settles any box inside it.
    for region in proofs[:, 1] if len(doubtful) * len(proofs) <= 1e7 else ():
        doubtful = doubtful[~intervals.is_inside(doubtful, region)]
    undecided = native.merge_touching(np.concatenate([_coarsened(doubtful), _coarsened(queue)]))
    undecided = undecided[np.lexsort(undecided[:, ::-1, 0].T)]

    x = list(np.clip(intervals.middles(enclosures), box[:, 0], box[:, 1]))
    boxes, count = list(enclosures), len(enclosures)
    for doubt in undecided[
        np.argsort((undecided[..., 1] - undecided[..., 0]).max(axis=1))[:_MOST_DOUBTS]
    ]:
        root = _isolated_root(traced, args, doubt, box)
        if root is not None and not any((np.abs(root[0] - other) <= root[1]).all() for other in x):
            x.append(root[0])
            boxes.append(doubt)
    points, bounds = np.reshape(x, (-1, len(box))), np.reshape(boxes, (-1, *box.shape))
    order = np.lexsort(_rounded(points)[:, ::-1].T)
    return AllRoots(
        points[order],
        order < count,
        bounds[order, :, 0],
        bounds[order, :, 1],
        undecided.transpose(0, 2, 1).copy(),
        not len(undecided),
        _message(count, len(x) - count, len(undecided), limit),
        sum(each.examined for each in found),
        box.T.copy(),
    )


def _rounded(points: Dense) -> Dense:
    """So that entries which differ only by rounding do not decide the order."""
    fractions, exponents = np.frexp(np.where(np.abs(points) < 1e-200, 0, points))
    return np.ldexp(fractions.round(11), exponents)


def _distinct(compiled: Compiled, proofs: Dense) -> tuple[Dense, Dense]:
    """Each root's enclosure once, and boxes where it is unclear whether two are one."""
    kept, count, unclear = np.empty_like(proofs), 0, [np.empty((0, *proofs.shape[2:]))]
    for proof in proofs:
        for other in kept[:count][intervals.overlap(kept[:count, 0], proof[0])]:
            if not (
                intervals.is_inside(proof[0], other[1]) or intervals.is_inside(other[0], proof[1])
            ):
                both = np.column_stack(
                    [np.minimum(proof, other)[0, :, 0], np.maximum(proof, other)[0, :, 1]]
                )
                if intervals.prove(compiled, both[None])[1][0] != Proof.PROVED:
                    unclear.append(both[None])
            break
        else:
            kept[count], count = proof, count + 1
    return kept[:count, 0], np.concatenate(unclear)


def _coarsened(boxes: Dense) -> Dense:
    """Few enough to merge quickly, as the hulls of groups that lie together."""
    groups = [boxes]
    if len(boxes) <= _CLUSTERS:
        return boxes
    while 2 * len(groups) <= _CLUSTERS:
        groups = [half for group in groups for half in _halves(group)]
    return np.array(
        [np.column_stack([g[..., 0].min(axis=0), g[..., 1].max(axis=0)]) for g in groups]
    )


def _halves(boxes: Dense) -> list[Dense]:
    corners = np.arcsinh(np.nan_to_num(boxes[..., 0]))
    return np.array_split(
        boxes[np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")], 2
    )


def _isolated_root(
    traced: Traced, args: Any, doubt: Dense, box: Dense
) -> tuple[Vector, Vector] | None:
    """One in a doubtful box that the ordinary verdict accepts, and its error."""
    options = checked({"max_nfev": 300 * (len(box) + 1)})
    try:
        problem = pose(
            Model(traced, args),
            intervals.middles(doubt).reshape(traced.shape),
            options,
            (box[:, 0], box[:, 1]),
        )
    except ValueError:  # F is undefined there, or the box infinite
        return None
    problem.typical = np.maximum(problem.typical, 1e-3 * intervals.units_of(box))
    result = solve(problem, PLANS["local"], Choices())
    x, error = result.x.reshape(-1), result.x_error.reshape(-1)
    is_inside = ((doubt[:, 0] - error <= x) & (x <= doubt[:, 1] + error)).all()
    return (np.clip(x, *doubt.T), error) if is_inside and np.isfinite(error).all() else None


def _message(proved: int, others: int, undecided: int, limit: str) -> str:
    roots = f"{proved} root" + "s" * (proved != 1)
    if not undecided:
        return f"Proved: the box holds {f'exactly {roots}' if proved else 'no root'}."
    parts = [f"Proved {roots}" + (f", and found {others} more without proof." if others else ".")]
    parts.append(f"{undecided} {'box is' if undecided == 1 else 'boxes are'} undecided.")
    if limit:
        return " ".join(
            [*parts, f"The search stopped at {limit}: raise that, or search a smaller box."]
        )
    return " ".join(
        [*parts, "Look there for a multiple root, a curve of roots, a pole, a jump or overflow."]
    )
