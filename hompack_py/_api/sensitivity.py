"""`sensitivity`."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import first_index, require_no_units, start_point
from hompack_py._calling.labels import in_order
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options, PointOptions, checked, lists_options
from hompack_py._calling.pairs import as_real, from_pairs
from hompack_py._core.types import Dense, UserFunction, UserJacobian, Vector
from hompack_py._problem.parameters import Parameterised
from hompack_py._problem.posing import labels_of_unknowns
from hompack_py._sensitivity.implicit import derivatives


@lists_options(PointOptions)
def sensitivity(
    fun: UserFunction,
    x: ArrayLike,
    p: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    **options: Unpack[PointOptions],
) -> NDArray[np.float64]:
    """Find how a solution x of F(x, p) = 0 moves with the parameters p, from one factorisation.

    Parameters
    ----------
    fun : callable
        ``fun(x, p, *args)`` gives one value for each unknown.
    x : array_like
        A solution at `p`, to within 100 times `tol` of each entry's scale.
    p : float or array_like
    args : tuple
        Further arguments of `fun` and `jac`.
    jac : callable, True or None
        ``jac(x, p, *args)`` gives ∂F/∂x, dense or sparse. True and None are as in `root`.
    lower, upper : float or array_like
        Bounds make it the problem of `solve_mcp`, in which an entry held on one does not move.

    Returns
    -------
    ndarray
        dx/dp, in the shape ``x.shape + p.shape``.

    Other Parameters
    ----------------
    {options}

    Raises
    ------
    ValueError
        If x is not a solution. If there is no derivative: the Jacobian is singular, a bound is
        degenerate, `fun` jumps, or a change in p crosses a kink. If rounding or noise hides the
        derivative, or x is too inexact to show which bounds hold.

    Notes
    -----
    A derivative is returned only if a cautious estimate of its error is below 1e-4, or 1e-3 if
    `fun` is noisy or rounds to single precision, or `tol` if that is more. This is relative to the
    largest change that the parameter makes, with each unknown in units of its own size. Where x is
    stationary, it is relative to the derivatives nearby. An entry that cannot be told from 0 is 0.
    A smooth function usually gives ten digits or more, and five in single precision.

    `fun` is sampled on both sides, from steps near its rounding up to those over which it bends,
    in about 30 calls for each parameter and 30 that check the Jacobian. Detail that is lower than
    its rounding cannot be seen, and fine stairs are taken for rounding. A traced function gives
    its exact derivative, wherever intervals show that it has no join. At one it is sampled too.

    Examples
    --------
    >>> import hompack_py as hp
    >>> hp.sensitivity(lambda x, p: p[0] * x**2 - p[1], [2], [1, 4]).round(9)
    array([[-1.  ,  0.25]])
    """
    require_no_units(x, "x")
    require_no_units(p, "p")
    given, bounds = checked(options, PointOptions), (lower, upper)
    labels = labels_of_unknowns(x, bounds, given, "x")
    model, parameters = Model(fun, args, jac), start_point(p, "p")
    if np.iscomplexobj(x):
        model = in_order(model, labels, is_paired=False)
        model, pairs, given = as_real(model, x, bounds, given, uses_jac=False)
        box = Box.from_user(-np.inf, np.inf, pairs.shape)
        real = _of_real(model, start_point(pairs, "x"), parameters, box, given)
        return np.asarray(from_pairs(np.moveaxis(real, np.ndim(x), -1)))
    point = start_point(x, "x")
    box = Box.from_user(lower, upper, point.shape)
    return _of_real(in_order(model, labels, box.has_bounds), point, parameters, box, given)


def _of_real(model: Model, point: Vector, parameters: Vector, box: Box, given: Options) -> Dense:
    inside = box.clip(point.reshape(-1)).reshape(point.shape)
    if (outside := np.abs(inside - point) > (given["tol"] or 0) * np.abs(point).max()).any():
        raise ValueError(
            f"x is not a solution: it is out of bounds at index {first_index(outside)}"
        )

    def family_at(x: Vector) -> Parameterised:
        family = Parameterised(model, x.reshape(point.shape), parameters, given, box)
        if (family.problem.x0[parameters.size :] != x).any():
            raise ValueError("x is not a solution: fun is undefined on its bound")
        return family

    with np.errstate(all="ignore"):
        found = derivatives(family_at, inside.reshape(-1), parameters.size)
    return found.reshape(point.shape + parameters.shape)
