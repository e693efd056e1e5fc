"""Search a box in rounds, whose pieces do not depend on who does them, and gather the findings."""

from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import numpy as np

from hompack_py._all_roots import merging
from hompack_py._all_roots.boxes import AllRoots
from hompack_py._calling import memory
from hompack_py._calling.budget import Budget
from hompack_py._calling.model import Model
from hompack_py._calling.options import checked
from hompack_py._calling.watch import progress_bar
from hompack_py._calling.workers import Lost, Workers, run_all
from hompack_py._core.types import Dense, Indices, Vector
from hompack_py._expressions import intervals
from hompack_py._expressions.intervals import Findings, Proof
from hompack_py._expressions.tape import Compiled
from hompack_py._expressions.traced import Traced
from hompack_py._methods.interface import Choices
from hompack_py._plans.equations import PLANS
from hompack_py._plans.search import solve
from hompack_py._problem.posing import pose

_OPERATIONS = 1.5e9  # of a whole search by default, which is then some seconds
_MOST_BOXES = 500_000  # by default, however cheap, since each is kept until it is examined
_PIECE = 4e6  # operations: enough to repay sending it to a worker
_MOST_PIECES = 64  # in a round, and so the most workers that can be busy
_MOST_DOUBTS = 64  # boxes that are looked at again, for a proof or for a root without one
_CALLS = 300  # for each unknown, of a local method in such a box


def exhaust(
    traced: Traced,
    args: Any,
    box: Dense,
    max_boxes: int | None,
    budget: Budget,
    workers: Workers,
    progress: bool,
) -> AllRoots:
    compiled = traced._compiled(args)
    most = max_boxes or min(intervals.boxes_within(compiled, _OPERATIONS), _MOST_BOXES)
    if max_boxes is None and budget.deadline < np.inf:
        most = np.iinfo(np.intc).max
    work = partial(_piece, traced, args, intervals.units_of(box), budget)
    size = intervals.boxes_within(compiled, _PIECE)
    queue, examined, found = box[None], 0, list[Findings]()
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar(" boxes")) if progress else None
        while len(queue) and examined < most and not budget.is_out_of_time:
            count = min(len(queue), _MOST_PIECES, -(-(most - examined) // size))
            taken, each = (
                min(len(queue), count * -(-size // 2)),
                min(size, (most - examined) // count),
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
    with budget.in_force():
        return _gathered(traced, args, box, found, queue, limit, budget)


def _piece(
    traced: Traced, args: Any, units: Vector, budget: Budget, piece: tuple[Dense, int]
) -> Findings:
    boxes, count = piece
    with budget.in_force():
        count *= not budget.is_out_of_time
        return intervals.subdivide(traced._compiled(args), units, boxes, count)


def _gathered(
    traced: Traced,
    args: Any,
    box: Dense,
    found: list[Findings],
    queue: Dense,
    limit: str,
    budget: Budget,
) -> AllRoots:
    compiled = traced._compiled(args)
    proofs = np.concatenate([np.empty((0, 2, *box.shape)), *(each.proofs for each in found)])
    doubtful = np.concatenate([queue[:0], *(each.doubtful for each in found)])
    undecided = merging.merged(merging.unsettled(doubtful, proofs[:, 1]), queue)
    more, undecided = _proved_whole(compiled, undecided)
    enclosures, unclear = merging.distinct(compiled, np.concatenate([proofs, more]))
    undecided = merging.merged(undecided, unclear)

    points, bounds, count = (
        np.clip(intervals.middles(enclosures), *box.T),
        enclosures,
        len(enclosures),
    )
    for doubt in undecided[_smallest(undecided)]:
        root = None if budget.is_out_of_time else _isolated_root(traced, args, doubt, box, budget)
        if root is not None and not (np.abs(points - root[0]) <= root[1]).all(axis=1).any():
            points, bounds = np.vstack([points, root[0]]), np.concatenate([bounds, [doubt]])
    order = np.lexsort(_rounded(points)[:, ::-1].T)
    return AllRoots(
        points[order],
        order < count,
        bounds[order, :, 0],
        bounds[order, :, 1],
        undecided.transpose(0, 2, 1).copy(),
        not len(undecided),
        _message(count, len(points) - count, len(undecided), limit, len(box)),
        sum(each.examined for each in found),
        box.T.copy(),
    )


def _rounded(points: Dense) -> Dense:
    """So that entries which differ only by rounding do not decide the order."""
    fractions, exponents = np.frexp(np.where(np.abs(points) < 1e-200, 0, points))
    return np.ldexp(fractions.round(11), exponents)


def _smallest(boxes: Dense) -> Indices:
    return np.argsort((boxes[..., 1] - boxes[..., 0]).max(axis=1))[:_MOST_DOUBTS]


def _proved_whole(compiled: Compiled, boxes: Dense) -> tuple[Dense, Dense]:
    """Proofs for boxes that hold just one root after all, as `certify` gives them, and the rest."""
    tried = _smallest(boxes)
    tried = tried[np.isfinite(boxes[tried]).all(axis=(1, 2))]
    if not (tried.size and memory.fits(compiled.shape[1], memory.SEARCH)):
        return np.empty((0, 2, *boxes.shape[1:])), boxes
    proofs, outcomes = intervals.prove(compiled, boxes[tried])
    is_proved = outcomes == Proof.PROVED
    is_inside = intervals.overlap(proofs[:, 0], boxes[tried])
    return proofs[is_proved & is_inside], np.delete(boxes, tried[is_proved], axis=0)


def _isolated_root(
    traced: Traced, args: Any, doubt: Dense, box: Dense, budget: Budget
) -> tuple[Vector, Vector] | None:
    """One in a doubtful box that the ordinary verdict accepts, and its error."""
    try:
        problem = pose(
            Model(traced, args),
            intervals.middles(doubt).reshape(traced.shape),
            checked({}),
            (box[:, 0], box[:, 1]),
            budget=budget.share(_CALLS * (len(box) + 1)),
        )
    except ValueError:  # F is undefined there, or the box infinite
        return None
    problem = problem.with_scale(np.maximum(problem.typical, 1e-3 * intervals.units_of(box)))
    result = solve(problem, PLANS["local"], Choices())
    x, error = result.x.reshape(-1), result.x_error.reshape(-1)
    is_inside = ((doubt[:, 0] - error <= x) & (x <= doubt[:, 1] + error)).all()
    return (np.clip(x, *doubt.T), error) if is_inside and np.isfinite(error).all() else None


def _message(proved: int, others: int, undecided: int, limit: str, n: int) -> str:
    roots = f"{proved} root" + "s" * (proved != 1)
    if not undecided:
        return f"Proved: the box holds {f'exactly {roots}' if proved else 'no root'}."
    parts = [f"Proved {roots}" + (f", and found {others} more without proof." if others else ".")]
    parts.append(f"{undecided} {'box is' if undecided == 1 else 'boxes are'} undecided.")
    if n > intervals.MOST_FOR_NEWTON:
        parts.append(
            f"Beyond {intervals.MOST_FOR_NEWTON} unknowns the search takes no Newton steps, so it "
            "settles little. Use root and certify."
        )
        return " ".join(parts)
    if limit:
        return " ".join(
            [*parts, f"The search stopped at {limit}: raise that, or search a smaller box."]
        )
    return " ".join(
        [*parts, "Look there for a multiple root, a curve of roots, a pole, a jump or overflow."]
    )
