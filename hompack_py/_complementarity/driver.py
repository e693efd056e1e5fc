"""From the user's arguments to a result, for every complementarity solver."""

import numpy as np

from hompack_py._complementarity import strategy
from hompack_py._complementarity.curves import Choices
from hompack_py._complementarity.problem import Problem
from hompack_py._extension import largest
from hompack_py._problem.box import Box
from hompack_py._problem.function import Function, Model
from hompack_py._problem.inputs import require_choice, require_number, start_point
from hompack_py._result import Result
from hompack_py._run import Run, Settings
from hompack_py._types import Mask, Matrix, Vector
from hompack_py.homotopies._shift import Shift


def solve(
    model: Model,
    x0: object,
    bounds: tuple[object, object],
    homotopy: tuple[object, float | None, object],
    settings: Settings,
) -> Result:
    require_choice(settings.method, ("auto", "nfph"), "method")
    start = start_point(x0)
    box = Box.from_user(*bounds, start.shape)
    choices = _read_choices(*homotopy, unfixed=box.lower < box.upper)
    function = Function(model, start.shape, start.size)
    function.bounds = (box.lower, box.upper)
    run = Run(settings, function)

    with np.errstate(all="ignore"):
        x, f = _defined_start(model, function, box, box.clip(start.reshape(-1)))
        run.offer(x, f, box.residual(x, f))

        def search() -> None:
            jacobian = _first_jacobian(model, function, box, x, f)
            strategy.solve(Problem(run, box, x, f, jacobian), choices)

        run.execute(search)
        return run.result(box.active_mask(run.best.x))


def _read_choices(A: object, beta: float | None, a: object, unfixed: Mask) -> Choices:
    n, both = unfixed.size, np.tile(unfixed, 2)
    if beta is not None:
        require_number(beta, "beta")
    start = None if a is None else start_point(a, "a")
    if start is not None and start.size != 2 * n:
        raise ValueError(f"a must be the pair (a′, a″), of {2 * n} entries, but has {start.size}")
    return Choices(
        None if A is None else Shift.for_pairs(A, n).part(both),
        beta,
        None if start is None else start.reshape(-1)[both],
    )


def _off_bounds(box: Box, x: Vector) -> Vector:
    on_bound = (x == box.lower) | (x == box.upper)
    return np.where(on_bound, box.inside(x, 0.01 * (largest(x) or 1.0)), x)


def _may_be_the_bound(error: Exception, model: Model) -> bool:
    # Our own complaint about a value that is not finite and real is a ValueError.
    return isinstance(error, (ValueError, model.domain_errors))


def _defined_start(model: Model, function: Function, box: Box, x: Vector) -> tuple[Vector, Vector]:
    """x and f(x), or if that is undefined on a bound, as log x is at 0, a point just inside."""
    inner = _off_bounds(box, x)
    try:
        return x, function.first_value(x)
    except Exception as error:
        if np.array_equal(inner, x) or not _may_be_the_bound(error, model):
            raise
    return inner, function.first_value(inner)


def _first_jacobian(model: Model, function: Function, box: Box, x: Vector, f: Vector) -> Matrix:
    inner = _off_bounds(box, x)
    try:
        return function.first_jacobian(x, f)
    except Exception as error:
        if np.array_equal(inner, x) or not _may_be_the_bound(error, model):
            raise
    # Just inside, an error is the user's to see, and a sparse result shows the pattern to estimate.
    if (f_inner := function.value(inner)) is not None:
        function.first_jacobian(inner, f_inner)
    return function.jacobian(x, f)
