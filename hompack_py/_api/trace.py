"""`trace`."""

from numpy.typing import ArrayLike

from hompack_py._calling.inputs import start_point
from hompack_py._calling.model import Model
from hompack_py._core.types import UserFunction
from hompack_py._expressions.traced import Traced, record


def trace(fun: UserFunction, x: ArrayLike, args: object = ()) -> Traced:
    """Record a Python function, so that solvers run it at compiled speed, with its exact Jacobian.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)``, written with NumPy, `math` or the common functions of `scipy.special`.
        It is called some dozens of times, and for each way through any `if` on x, up to 256.
    x : array_like
        A sample, which gives the shape. The recording is checked against `fun` there, near and far.
    args : tuple
        Samples of the further arguments. Floats and arrays of floats may be given other values
        later. Anything else must stay as it is. Whatever `fun` closes over is a constant.

    Returns
    -------
    Traced
        Pass it to any solver in place of `fun`. A batch takes one that was traced for one system.

    Raises
    ------
    TypeError
        If `fun` cannot be recorded. The message quotes its line, and says what to do.

    Examples
    --------
    >>> import numpy as np
    >>> import hompack_py as hp
    >>> g = hp.trace(lambda x, e: x - e * np.sin(x) - 1, 1.0, args=(0.5,))
    >>> g.jac(0, 0.25), round(float(hp.root(g, 1, args=(0.9,)).x), 8)
    (array([[0.75]]), 1.86208669)
    """
    if isinstance(fun, Traced):
        return fun
    return record(fun, start_point(x, "x"), Model(fun, args).args, is_kept=True)  # type: ignore[arg-type]
