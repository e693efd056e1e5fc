"""`continuation`."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import real_array, require_finite, require_no_units, start_point
from hompack_py._calling.labels import in_order
from hompack_py._calling.model import Model
from hompack_py._calling.options import BranchOptions, checked, lists_options
from hompack_py._calling.pairs import as_real
from hompack_py._calling.portable import Portable
from hompack_py._continuation.branch import Branch, as_branch, begin_following
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._problem.posing import labels_of_unknowns


@lists_options(BranchOptions)
def continuation(
    fun: UserFunction,
    x0: ArrayLike,
    p_span: ArrayLike,
    args: object = (),
    *,
    jac: UserJacobian = None,
    p0: float | None = None,
    stability: bool = False,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    **options: Unpack[BranchOptions],
) -> Branch:
    """Follow the solutions of F(x, p) = 0 as the parameter p varies.

    The branch starts at the root nearest `x0` at ``p_span[0]``. It goes round folds and straight
    through branch points, and ends exactly on either end of the span, or where it closes. A loop
    is given whole if it goes no further back from ``p_span[0]`` than the span is long.

    Parameters
    ----------
    fun : callable
        ``fun(x, p, *args)`` gives one value for each unknown. It is also called beyond the span.
    x0 : array_like
    p_span : pair of float
        The first p and the last, in either order.
    args : tuple
        Further arguments of `fun` and `jac`.
    jac : callable, True or None
        ``jac(x, p, *args)`` gives ∂F/∂x, dense or sparse. True and None are as in `root`.
    p0 : float, optional
        Start here, within the span, and follow the branch both ways.
    stability : bool
        For dx/dt = F, count the unstable eigenvalues, and locate the Hopf points.
    lower, upper : float or array_like
        The branch ends, successfully, where it meets these bounds on x.

    Returns
    -------
    Branch
        After a failure, as much of it as was followed.

    Other Parameters
    ----------------
    {options}

    Examples
    --------
    >>> import hompack_py as hp
    >>> branch = hp.continuation(lambda x, p: x**3 - 3 * x - p, -3, (-18, 18))
    >>> [round(fold.p, 10) for fold in branch.folds]
    [2.0, -2.0]
    >>> [round(float(x), 8) for x in branch.at(1)]
    [-1.53208889, -0.34729636, 1.87938524]
    """
    require_no_units(p_span, "p_span")
    require_no_units(x0, "x0")
    span, given = real_array(p_span, "p_span"), checked(options, BranchOptions)
    require_finite(span, "p_span")
    if span.shape != (2,) or span[0] == span[1]:
        raise ValueError(f"p_span must be two different numbers, not {p_span!r:.80}")
    first = span[0] if p0 is None else real_array(p0, "p0")
    if first.shape or not span.min() <= first <= span.max():
        raise ValueError(f"p0 must be a number within p_span, not {p0!r:.80}")
    labels = labels_of_unknowns(x0, (lower, upper), given)
    model = in_order(Model(fun, args, jac), labels, is_paired=stability)
    if np.iscomplexobj(x0):
        model, x0, given = as_real(model, x0, (lower, upper), given, uses_jac=False)
        lower, upper = -np.inf, np.inf
    x = start_point(x0)
    box = Box.from_user(lower, upper, x.shape)
    with np.errstate(all="ignore"):
        follower = begin_following(
            model, x, float(first), span, np.array([box.lower, box.upper]), given
        )
        follower.from_guess()
        return as_branch(follower, Portable(((model.fun, model.args, model.jac), given)), stability)
