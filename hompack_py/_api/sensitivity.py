"""`sensitivity`."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import first_index, in_pairs, start_point
from hompack_py._calling.model import Model
from hompack_py._calling.options import PointOptions, checked, lists_options
from hompack_py._calling.pairs import InPairs, from_pairs, require_no_bounds
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._problem.parameters import Parameterised
from hompack_py._sensitivity.implicit import slopes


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
        If x is not a solution, or there is no derivative: the Jacobian is singular, a bound is
        degenerate, or `fun` has a kink.

    Examples
    --------
    >>> import hompack_py as hp
    >>> hp.sensitivity(lambda x, p: p[0] * x**2 - p[1], [2], [1, 4]).round(9)
    array([[-1.  ,  0.25]])
    """
    if np.iscomplexobj(x):
        require_no_bounds(lower, upper)
        real = sensitivity(InPairs(fun, jac is True), in_pairs(x, "x"), p, args, **options)
        return np.asarray(from_pairs(np.moveaxis(real, np.ndim(x), -1)))
    given, point, parameters = (
        checked(options, PointOptions),
        start_point(x, "x"),
        start_point(p, "p"),
    )
    box = Box.from_user(lower, upper, point.shape)
    inside = box.clip(point.reshape(-1)).reshape(point.shape)
    if (outside := np.abs(inside - point) > (given["tol"] or 0) * np.abs(point).max()).any():
        raise ValueError(
            f"x is not a solution: it is out of bounds at index {first_index(outside)}"
        )
    with np.errstate(all="ignore"):
        family = Parameterised(Model(fun, args, jac), inside, parameters, given, box)
        if (family.problem.x0[parameters.size :] != inside.reshape(-1)).any():
            raise ValueError("x is not a solution: fun is undefined on its bound")
        return slopes(family, parameters.size).reshape(point.shape + parameters.shape)
