"""`polynomial_roots`."""

from __future__ import annotations  # so that help() shows the signature as it is written

import math

import numpy as np

from hompack_py._calling.budget import Budget, LimitReached
from hompack_py._calling.inputs import require_count, require_number
from hompack_py._calling.model import Model
from hompack_py._calling.workers import Workers, require_workers
from hompack_py._core import generic_vector
from hompack_py._core.types import UserFunction
from hompack_py._expressions.traced import Traced, record
from hompack_py._polynomials.partition import partition
from hompack_py._polynomials.report import unstarted
from hompack_py._polynomials.roots import PolynomialRoots
from hompack_py._polynomials.solving import solve
from hompack_py._polynomials.system import System


def polynomial_roots(
    fun: UserFunction,
    n: int,
    args: object = (),
    *,
    max_time: float | None = None,
    max_paths: int | None = None,
    workers: Workers = 1,
    progress: bool = False,
) -> PolynomialRoots:
    """Find every isolated root, real or complex, of n polynomials in n unknowns.

    Parameters
    ----------
    fun : callable or Traced
        ``fun(x, *args)`` gives the n values, by sums, products and whole powers. Coefficients may
        be complex. It is evaluated as it is written, so do not multiply it out.
    n : int
        The number of unknowns.
    args : tuple
        Further arguments of `fun`.
    max_time : float, optional
        The most seconds.
    max_paths : int
        By default 100,000. A system that needs more is refused at once. It needs at most the
        product of its degrees.
    workers : int, concurrent.futures.Executor or Dask client
        As in `find_roots`. It changes no result.
    progress : bool
        Show a bar that counts the paths.

    Returns
    -------
    PolynomialRoots

    Raises
    ------
    TypeError
        If `fun` is no polynomial. The message names the operation.
    ValueError
        If it needs more than `max_paths`, or has a degree above 2**20.

    Examples
    --------
    >>> import hompack_py as hp
    >>> hp.polynomial_roots(lambda x: [x[0] ** 2 + x[1] ** 2 - 2, x[1] - x[0] ** 2], 2)
    Found 4 isolated roots on 4 paths: 2 real, 4 proved. Completeness is proved.
    real: [[-1.  1.]
           [ 1.  1.]]
    """
    if max_time is not None:
        require_number(max_time, "max_time", zero=True, inf=True)
    budget = Budget().start(max_time)
    require_count(n, "n")
    max_paths = 100_000 if max_paths is None else max_paths
    require_count(max_paths, "max_paths")
    require_workers(workers)
    with np.errstate(all="ignore"):
        system = _system(Model(fun, args), n, budget)
        try:
            groups, paths = partition(system)
        except LimitReached:
            return unstarted(n, 0)
        if paths > max_paths:
            count = f"{paths:,}" if paths < 10**18 else f"about 10^{math.log10(paths):.0f}"
            raise ValueError(f"the system needs {count} paths, and max_paths is {max_paths:,}")
        return solve(system, groups, paths, workers, progress)


def _system(model: Model, n: int, budget: Budget) -> System:
    fun, args = model.fun, model.args
    assert isinstance(args, tuple)
    if not isinstance(fun, Traced):
        fun, args = record(fun, generic_vector(n), args, in_complex=True), ()
    fun._require_size(n)
    if (m := fun._tape.outputs.size) != n:
        raise ValueError(f"there must be as many equations as unknowns, but there are {m} for {n}")
    return System(fun._tape, n, fun._leaves(args) if args else fun._tape.leaves, budget)
