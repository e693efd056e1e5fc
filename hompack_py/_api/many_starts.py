"""`find_roots` and `find_mcp_solutions`."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._all_roots.solutions import Solutions, gather
from hompack_py._api.complementarity import solve_mcp
from hompack_py._api.equations import root
from hompack_py._calling.inputs import number_array, require_no_units, require_number
from hompack_py._calling.labels import common_labels, in_order
from hompack_py._calling.model import Model
from hompack_py._calling.watch import progress_bar
from hompack_py._calling.workers import Lost, Workers, require_workers, run_all
from hompack_py._core.types import UserFunction, UserJacobian
from hompack_py._results.result import Result


def find_roots(
    fun: UserFunction,
    starts: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    workers: Workers = 1,
    xtol: float = 1e-6,
    progress: bool = False,
    **options: Any,
) -> Solutions:
    """Solve F(x) = 0 from many starts, and return the distinct roots.

    Parameters
    ----------
    fun, args, lower, upper, jac
        As in `root`.
    starts : array_like, shape (k, ...)
        One start in each row.
    workers : int, concurrent.futures.Executor or Dask client
        A number is that of processes, and -1 means all cores. Lambdas and closures work. The answer
        does not depend on it.
    xtol : float
        Two solutions are the same if each entry agrees to this, relative to its own size, or to
        within its error.
    progress : bool
        Show a bar that counts the starts.
    **options
        Any other options of `root`. Limits apply to each start.

    Returns
    -------
    Solutions
        A start that fails or raises is recorded there, and harms no other. Only if every start
        raises does the exception propagate.

    Examples
    --------
    >>> import hompack_py as hp
    >>> roots = hp.find_roots(lambda x: x**2 - 4, [-3, -1, 1, 3])
    >>> [round(float(result.x), 8) for result in roots], roots.starts
    ([-2.0, 2.0], ((0, 1), (2, 3)))
    """
    options |= {"lower": lower, "upper": upper}
    return _search(root, Model(fun, args, jac), starts, workers, xtol, progress, options)


def find_mcp_solutions(
    fun: UserFunction,
    starts: ArrayLike,
    args: object = (),
    *,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    jac: UserJacobian = None,
    workers: Workers = 1,
    xtol: float = 1e-6,
    progress: bool = False,
    **options: Any,
) -> Solutions:
    """Solve a complementarity problem from many starts, and return the distinct solutions.

    Parameters
    ----------
    fun, args, lower, upper, jac
        As in `solve_mcp`. For an NCP, pass ``lower=0``.
    starts, workers, xtol, progress
        As in `find_roots`.
    **options
        Any other options of `solve_mcp`.

    Returns
    -------
    Solutions

    Examples
    --------
    >>> import hompack_py as hp
    >>> found = hp.find_mcp_solutions(lambda x: (x - 1) * (x - 2), [0.1, 1.1, 3], lower=0)
    >>> [round(float(result.x), 8) for result in found]
    [0.0, 1.0, 2.0]
    """
    options |= {"lower": lower, "upper": upper}
    return _search(solve_mcp, Model(fun, args, jac), starts, workers, xtol, progress, options)


class _OptionsAccepted(BaseException):
    """The solver got as far as calling the function."""


def _accept_options(*_: object) -> NoReturn:
    raise _OptionsAccepted


def _search(
    solve: Callable[..., Result],
    model: Model,
    starts: object,
    workers: Workers,
    xtol: float,
    progress: bool,
    options: dict[str, Any],
) -> Solutions:
    require_workers(workers)
    require_number(xtol, "xtol", zero=True)
    starts = list(starts) if isinstance(starts, Iterator) else starts
    require_no_units(starts, "starts")
    points = number_array(starts, "starts")
    if points.ndim == 0 or points.size == 0:
        raise ValueError(f"starts needs one start in each row, but has shape {points.shape}")
    beside = {name: options.get(name) for name in ("lower", "upper", "x_scale")}
    labels = common_labels(_labelled_starts(starts) | beside)
    model = in_order(model, labels, is_paired=solve is solve_mcp)
    options = {"args": model.args, "jac": model.jac, **options}
    # A bad option is the caller's mistake, and not a failure of every start.
    with suppress(_OptionsAccepted):
        solve(_accept_options, np.ones_like(points[0]), **options)

    solver, outcomes = partial(solve, model.fun, **options), dict[int, Result | str | Lost]()
    with ExitStack() as stack:
        arrivals = stack.enter_context(
            closing(run_all(partial(_try, solver), list(points), workers))
        )
        bar = stack.enter_context(progress_bar(" starts", len(points))) if progress else None
        for index, outcome in arrivals:
            outcomes[index] = outcome
            if bar is not None:
                bar.update()
    ordered = [outcomes[index] for index in range(len(points))]
    if all(isinstance(outcome, str) for outcome in ordered):
        solver(points[0])  # raise it here, with its traceback
    return gather([each.message if isinstance(each, Lost) else each for each in ordered], xtol)


def _labelled_starts(starts: Any) -> dict[str, object]:
    """Each of a list, or the first row of a table."""
    if isinstance(starts, list | tuple):
        return {f"starts[{k}]": start for k, start in enumerate(starts)}
    return {"starts": getattr(starts, "iloc", starts)[0]}


def _try(solver: Callable[[object], Result], start: object) -> Result | str:
    """The result, or the text of an exception, which unlike the exception can always be pickled."""
    try:
        return solver(start)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
