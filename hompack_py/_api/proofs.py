"""`certify` and `all_roots`."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import math

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._all_roots.boxes import AllRoots, Certificate
from hompack_py._all_roots.exhaustion import exhaust
from hompack_py._calling import memory
from hompack_py._calling.box import Box
from hompack_py._calling.budget import Budget
from hompack_py._calling.inputs import real_array, require_count, require_number, start_point
from hompack_py._calling.labels import common_labels
from hompack_py._calling.model import Model
from hompack_py._calling.workers import Workers, require_workers
from hompack_py._core import generic_vector, largest
from hompack_py._core.types import Dense, UserFunction, Vector
from hompack_py._expressions import intervals
from hompack_py._expressions.intervals import Proof
from hompack_py._expressions.tape import Compiled
from hompack_py._expressions.traced import Traced, record
from hompack_py._linear.factors import factorise

_REFINEMENTS = 30
_REASONS = {
    Proof.NOT_CONTINUOUS: "F is undefined, or jumps, too near x",
    Proof.NOT_REGULAR: "the Jacobian is singular or infinite near x, as at a multiple root",
    Proof.NOT_CONTRACTING: "Newton's method does not contract around x. There may be no root near "
    "it, or one that is multiple or too ill-conditioned",
}


def certify(fun: UserFunction, x: ArrayLike, args: object = ()) -> Certificate:
    """Prove that exactly one root lies in a tight box, near an approximate one.

    Parameters
    ----------
    fun : callable or Traced
        As in `root`, with as many equations as unknowns. A plain function is traced.
    x : array_like
        The approximate root, which Newton's method refines.
    args : tuple
        Further arguments of `fun`.

    Returns
    -------
    Certificate
        It is true if the proof holds. That is a fact about the recorded expression in exact
        arithmetic, with its constants as the floats that they are.

    Examples
    --------
    >>> import hompack_py as hp
    >>> proof = hp.certify(lambda x: x**2 - 2, 1.4)
    >>> bool(proof), bool(proof.upper - proof.lower < 1e-14)
    (True, True)
    >>> bool(hp.certify(lambda x: x**2 + 1e-30, 0.1))
    False
    """
    point = start_point(x, "x")
    traced, given = _square(Model(fun, args), point)
    memory.require_dense_memory(point.size, advice="A proof is dense, even if the Jacobian is not.")
    compiled = traced._compiled(given)
    with np.errstate(all="ignore"):
        refined = _refined(compiled, point.reshape(-1))
    ((root, _),), (outcome,) = intervals.prove(compiled, np.column_stack([refined, refined])[None])
    if outcome != Proof.PROVED:
        everywhere = np.full(point.shape, np.inf)
        message = f"Not proved: {_REASONS[outcome]}."
        return Certificate(False, refined.reshape(point.shape), -everywhere, everywhere, message)
    traced._confirm(given, root, intervals.middles(root)[None])
    middle, lower, upper = (u.reshape(point.shape) for u in (intervals.middles(root), *root.T))
    return Certificate(True, middle, lower, upper, "Proved: exactly one root lies in the box.")


def _refined(compiled: Compiled, x: Vector) -> Vector:
    """Newton's steps, for as long as they shrink, so that x does not leave for another root."""
    scale, last = np.where(x == 0, 1.0, np.abs(x)), np.inf
    for _ in range(_REFINEMENTS):
        if (factors := factorise(compiled.jacobian(x), scale)) is None:
            break
        step = factors.solve(compiled.value(x))
        size = largest(step / np.maximum(scale, largest(x) * 1e-8))
        if not (size < last and largest(compiled.value(x - step)) < np.inf):
            break
        x, last = x - step, size
    return x


def all_roots(
    fun: UserFunction,
    lower: ArrayLike,
    upper: ArrayLike,
    args: object = (),
    *,
    max_time: float | None = None,
    max_boxes: int | None = None,
    workers: Workers = 1,
    progress: bool = False,
) -> AllRoots:
    """Find every root in a box, with proof, and with no starting point.

    Parameters
    ----------
    fun : callable or Traced
        As in `root`, with as many equations as unknowns. A plain function is traced.
    lower, upper : float or array_like
        The closed box, whose shape is that of x. Bounds may be infinite.
    args : tuple
        Further arguments of `fun`.
    max_time : float, optional
        The most seconds.
    max_boxes : int, optional
        The most boxes to examine. With neither limit, it is as many as take a few seconds.
    workers : int, concurrent.futures.Executor or Dask client
        As in `find_roots`. It changes no result.
    progress : bool
        Show a bar that counts the boxes.

    Returns
    -------
    AllRoots
        Check `complete`: at a limit, what is left of the box is in `undecided`.

    Notes
    -----
    At worst the cost grows exponentially with the number of unknowns. Up to about five it is seldom
    felt, and beyond about twenty only sparse or nearly linear systems are exhausted.

    Examples
    --------
    >>> import numpy as np
    >>> import hompack_py as hp
    >>> hp.all_roots(lambda x: np.cos(x) - x / 4, -np.inf, np.inf)
    Proved: the box holds exactly 3 roots.
    x: [[-3.59530487]
        [-2.13333225]
        [ 1.25235323]]
    """
    require_workers(workers)
    if max_time is not None:
        require_number(max_time, "max_time", zero=True, inf=True)
    if max_boxes is not None:
        require_count(max_boxes, "max_boxes")
    budget = Budget().start(max_time)
    common_labels({"lower": lower, "upper": upper})
    low, high = real_array(lower, "lower"), real_array(upper, "upper")
    shape = low.shape or high.shape or (fun.shape if isinstance(fun, Traced) else ())
    if not math.prod(shape):
        raise ValueError("lower and upper are empty")
    bounds = Box.from_user(low, high, shape)
    box = np.column_stack([bounds.lower, bounds.upper])
    traced, given = _square(Model(fun, args), _sample(box).reshape(shape))
    with np.errstate(all="ignore"):
        found = exhaust(traced, given, box, max_boxes, budget, workers, progress)
    traced._confirm(given, box, found.x[found.proved])
    return found


@np.errstate(all="ignore")
def _sample(box: Dense) -> Vector:
    """A point well inside, which is no special one."""
    lower = np.where(np.isinf(box[:, 0]), np.minimum(box[:, 1], 1) - 1, box[:, 0])
    upper = np.where(np.isinf(box[:, 1]), np.maximum(lower, 0) + 1, box[:, 1])
    share = 0.8 * generic_vector(len(box))
    return (1 - share) * lower + share * upper


def _square(model: Model, x: Vector) -> tuple[Traced, tuple[object, ...]]:
    assert isinstance(model.args, tuple)
    traced = model.fun if isinstance(model.fun, Traced) else record(model.fun, x, model.args)
    traced._require_size(x.size)
    if (m := math.prod(traced.value_shape)) != x.size:
        raise ValueError(
            f"a proof needs as many equations as unknowns, but there are {m} for {x.size}"
        )
    return traced, model.args
