"""Compare a recording with the real function: near and far, and on each side of its conditions.

The tracer refuses what it does not understand. This catches what it has misunderstood, or cannot
see: chance, a state, or code that treats symbols unlike numbers.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hompack_py._core import layout as op
from hompack_py._core import native
from hompack_py._core.types import Dense, Vector
from hompack_py._expressions import intervals
from hompack_py._expressions.handlers import Catches
from hompack_py._expressions.tape import Compiled, Tape
from hompack_py._expressions.tracer import Path, UntraceableError, quoting, untraceable

_OPERATIONS = 2e6  # of the recording, that each kind of comparison may cost
_FEWEST, _POOL = 12, 256  # points that are looked at, however long it is, and however short
_CALLS = 32  # of the function for each kind of point, beside one for each way through it
_BOXES = 24  # that are examined in search of a point on one side
_NEAR = (0.0, 1e-3, 0.4, -1.9, 3.0)  # moves from the sample, relative to it
_FAR = (1e-9, 1e-3, 30.0, 1e3, 1e6, 1e12)  # factors of it
_SLACK = 4096  # on the bound of the rounding error: sums may be in another order
_NUDGE = 1e-13  # a move of x that stands for rounding in front of a jump
_NEED_A_SIGN = (op.OP_SQRT, op.OP_LOG, op.OP_LOG2, op.OP_LOG10, op.OP_POWER)
_PARTIAL, _CONTINUOUS = 0, 2


class Sides(NamedTuple):
    """A tape whose outputs are a recording's conditions, and the ways that Python took by them."""

    tape: Tape
    paths: list[Path]


def sides_of(whole: Tape, first: int, paths: list[Path]) -> Sides | None:
    """From a tape whose outputs, after the first few, are the conditions of these paths in turn."""
    count, codes = whole.leaves.size, whole.nodes[:, 0]
    extremes = whole.nodes[(codes == op.OP_MIN) | (codes == op.OP_MAX)]
    tests = np.flatnonzero(
        ((codes >= op.OP_LESS) & (codes <= op.OP_EQUAL)) | (codes == op.OP_IS_NAN)
    )
    edges = np.unique(whole.nodes[np.isin(codes, _NEED_A_SIGN), 1])
    edges = edges[(edges < whole.inputs) | (edges >= count)]
    if not (tests.size or extremes.size or edges.size):
        return None
    compared = whole.combined(op.OP_LESS, extremes[:, 1], extremes[:, 2])
    signs = compared._replace(outputs=edges).with_constants(op.OP_LESS, np.zeros(edges.size))
    earlier = np.concatenate([whole.outputs[first:], count + tests, compared.outputs])
    slots, places = np.unique(np.append(earlier + edges.size, signs.outputs), return_inverse=True)
    place = iter(places.tolist())
    return Sides(
        signs._replace(outputs=slots.astype(np.intc)).pruned(),
        [[(next(place), side) for _, side in path] for path in paths if path],
    )


class Audit:
    """A point is a vector of all the recording's inputs: x, and then the floats among `args`."""

    def __init__(
        self, fun: Callable[..., Any], shapes: Sequence[Any], tape: Tape, sides: Sides | None
    ) -> None:
        self._fun, self._shapes, self._tape, self._sides = fun, shapes, tape, sides
        self._n = math.prod(shapes[0])
        self._sweeps = tape.sweeps(np.arange(self._n))
        self._most = int(np.clip(_OPERATIONS / (len(tape.nodes) + tape.inputs), _FEWEST, _POOL))

    def check_everywhere(self, sample: Vector, args: Sequence[Any], caught: Catches) -> None:
        """`caught` has the exceptions that the function met while it was traced."""
        rng, n = np.random.default_rng(0), self._n
        size = np.where(sample == 0, 1, np.abs(sample))
        size[~np.isfinite(size)] = 1
        near = sample + np.outer(_NEAR, size) * rng.uniform(0.5, 1, (len(_NEAR), sample.size))
        near[:, n:] = sample[n:] * (1 + np.array(_NEAR)[:, None] / 8)
        far = np.outer(_FAR, size) * rng.uniform(-1, 1, (len(_FAR), sample.size))
        far[::2, n:], far[1:3, :n] = sample[n:], np.abs(far[1:3, :n])
        box = np.tile([-np.inf, np.inf], (sample.size, 1))
        points = [*near, *far, *self._on_each_side(box, sample, np.vstack([near, far]))]
        real = Catches() if caught.seen else None
        self._sample = (sample, self._real_value(sample, args, real, is_first=True))
        self._compare(points, args, real, self._sample[1])
        for (code, line, kind), error in caught.seen.items():
            if real is None or (code, line, kind) not in real.seen:
                reason = f"it catches an error that only tracing causes, {error!r:.160}"
                raise quoting(code.co_filename, line, reason) from error
        self._args = args

    def check_box(self, box: Dense, roots: Dense, inputs: Vector, args: Sequence[Any]) -> None:
        """With the values of the other inputs, and with x in this box."""
        whole = np.vstack([box, np.column_stack([inputs, inputs])])
        pool = _spread(whole, self._most)
        is_defined = np.isfinite(self._values(self._tape, pool)).all(axis=1)
        points = [
            *(np.append(root, inputs) for root in roots[:_CALLS]),
            *pool[is_defined][: _CALLS // 2],
            *pool[~is_defined][: 2 * _CALLS],
            *self._on_each_side(whole, pool[0], pool),
        ]
        try:
            self._compare(points, args, None, strict=min(len(roots), _CALLS))
        except UntraceableError:
            # What a function closes over may have changed since. The recording keeps the old.
            sample, before = self._sample
            now = self._real_value(sample, self._args, None)
            if before is None or now is None or np.array_equal(before, now, equal_nan=True):
                raise

    def _values(self, tape: Tape, points: Any) -> Dense:
        points = np.asarray(points)
        sweeps = self._sweeps if tape is self._tape else tape.sweeps([])
        x, rest = np.hsplit(points, [self._n if tape is self._tape else 0])
        values: Dense = native.Program(sweeps, tape.leaves).each_value(x.copy(), rest.copy())
        return values

    def _on_each_side(self, box: Dense, sample: Vector, known: Dense) -> list[Vector]:
        """Points for each path, and for each outcome of each condition, as far as any are found."""
        if self._sides is None:
            return []
        tape, paths = self._sides
        pool = np.vstack([known, _spread(box, self._most // 4, sample)])
        truths = self._values(tape, pool) != 0
        _, firsts = np.unique(np.packbits(truths, axis=1), axis=0, return_index=True)
        chosen, points = set(np.sort(firsts)[: min(_CALLS, self._most)].tolist()), []
        even = np.flatnonzero(truths.all(axis=0) | ~truths.any(axis=0))[: self._most // 8]
        for goal in [*paths, *([(k, not truths[0, k])] for k in even)]:
            places, wanted = np.transpose(goal)
            if (is_met := (truths[:, places] == wanted).all(axis=1)).any():
                chosen.add(int(is_met.argmax()))
            else:
                points += self._sought(tape, places, wanted, box, sample)
        return [*pool[sorted(chosen)], *points]

    def _sought(self, tape: Tape, places: Any, wanted: Any, box: Dense, near: Vector) -> list[Any]:
        goal = tape._replace(outputs=tape.outputs[places]).pruned()
        goal = goal.with_constants(op.OP_MINUS, wanted.astype(float))
        free = np.flatnonzero(box[:, 0] < box[:, 1])
        free = free[np.isin(free, goal.nodes[:, 1:])]
        if not free.size:
            return []
        leaves = np.append(near, goal.leaves[near.size :])
        compiled = Compiled(goal.sweeps(free), leaves, (places.size, free.size))
        budget = min(_BOXES, intervals.boxes_within(compiled, _OPERATIONS / _POOL))
        found = intervals.subdivide(
            compiled, intervals.units_of(box[free]), box[None, free], budget
        )
        for part in (*found.doubtful, *found.open):
            for x in _inside(part, near[free]):
                if not compiled.value(x).any():
                    (point := near.copy())[free] = x
                    return [point]
        return []

    def _real_value(
        self, point: Vector, args: Sequence[Any], catches: Catches | None, is_first: bool = False
    ) -> Vector | None:
        """None if it raises, and no entries if NumPy has been told to."""
        given, place = [], 0
        for shape, arg in zip(self._shapes, (np.zeros(()), *args), strict=True):
            if shape is not None:
                entries = point[place : place + math.prod(shape)].reshape(shape).copy()
                place += entries.size
                is_array = shape or isinstance(arg, np.ndarray)
                arg = (
                    entries
                    if is_array
                    else entries[()]
                    if isinstance(arg, np.generic)
                    else entries.item()
                )
            given.append(arg)
        try:
            if catches is not None:
                catches.start()
            raw = self._fun(*given)
            value = np.array(np.nan if raw is None else raw, complex).reshape(-1)
        except (FloatingPointError, Warning):
            return np.empty(0)
        except Exception:
            if is_first and np.isfinite(self._values(self._tape, [point])).all():
                raise
            return None
        finally:
            if catches is not None:
                catches.stop()
        return np.where(value.imag == 0, value.real, np.nan)

    def _compare(
        self,
        points: list[Vector],
        args: Sequence[Any],
        catches: Catches | None,
        first: Vector | None = None,
        strict: int = 0,
    ) -> None:
        """At the first `strict` points, even an error that NumPy was told to raise counts."""
        for k, (point, ours) in enumerate(
            zip(points, self._values(self._tape, points), strict=True)
        ):
            theirs = (
                first if k == 0 and first is not None else self._real_value(point, args, catches)
            )
            if theirs is not None and not theirs.size and k >= strict:
                continue
            if not self._agrees(point, ours, theirs):
                where = np.array2string(point[: self._n], threshold=8)
                if point.size > self._n:
                    where += f", with {np.array2string(point[self._n :], threshold=8)} in args,"
                its = "it raises" if theirs is None or not theirs.size else f"its value is {theirs}"
                raise untraceable(
                    self._fun,
                    f"at x = {where} {its}, but the recording's is {ours}. It may be random, "
                    "keep a state, or test its input's type",
                )

    def _agrees(self, point: Vector, ours: Vector, theirs: Vector | None) -> bool:
        is_defined = theirs is not None and theirs.size and np.isfinite(theirs).all()
        if not (is_defined or np.isfinite(ours).all()):
            return True
        if theirs is not None and is_defined:
            if theirs.size != ours.size:
                return False
            if (np.abs(theirs - ours) <= 1e-13 * np.abs(theirs)).all():
                return True
        x, leaves = point[: self._n], np.append(point, self._tape.leaves[point.size :])
        nudged = x[:, None] + _NUDGE * np.outer(np.abs(x), [-1, 1])
        around, _, grade, _ = native.enclose(self._sweeps, leaves, nudged)
        if theirs is None or not is_defined:
            return bool(grade == _PARTIAL)
        if grade != _CONTINUOUS:
            around = native.enclose(self._sweeps, leaves, np.column_stack([x, x]))[0]
        if np.isinf(around).all() and (self._tape.nodes[:, 0] == op.OP_UNKNOWN).any():
            return False  # the function has a value where the recording cannot tell
        errors = _SLACK * native.Program(self._sweeps, leaves).error_bounds(x.copy())
        errors = np.nan_to_num(errors, posinf=0) + 1e-13 * np.abs(theirs) + 1e-300
        return bool(((around[:, 0] - errors <= theirs) & (theirs <= around[:, 1] + errors)).all())


def _spread(box: Dense, count: int, sample: Vector | None = None) -> Dense:
    """Points in a box: evenly, over many decades from its ends and from 0, and on those."""
    rng, shape = np.random.default_rng(1), (count, len(box))
    lower, upper = np.clip(box, -1e100, 1e100).T
    is_finite = np.isfinite(box).all(axis=1)
    size = np.ones(len(box)) if sample is None else np.where(sample == 0, 1, np.abs(sample))
    decades = rng.uniform(-1, 1, shape) * rng.choice([1, 3, 3, 12], (count, 1))
    origins = np.clip(np.zeros(len(box)), lower, upper)
    signs = np.where(
        origins == lower, 1, np.where(origins == upper, -1, rng.choice([-1, 1], shape))
    )
    wide = origins + signs * np.nan_to_num(size, nan=1, posinf=1) * 10**decades
    share = rng.random(shape)
    is_even = is_finite & ((np.arange(count)[:, None] % 4 < 3) | (wide < lower) | (wide > upper))
    points = np.where(is_even, (1 - share) * lower + share * upper, wide)
    points[1:4] = np.where(np.isfinite(box.T[[0, 1, 0]]), [lower, upper, origins], origins)[
        : count - 1
    ]
    return np.where(box[:, 0] < box[:, 1], np.clip(points, lower, upper), box[:, 0])


def _inside(box: Dense, near: Vector) -> Iterator[Vector]:
    """Points of a box that are likely to be ordinary ones."""
    lower, upper = box.T
    nearest = np.clip(np.nan_to_num(near), lower, upper)
    step = np.minimum((upper - lower) / 2, 0.1 * np.maximum(np.abs(nearest), 1e-3))
    for x in (nearest + step * ((nearest == lower) * 1.0 - (nearest == upper)), nearest):
        if np.abs(x).max() < 1e100:
            yield x
