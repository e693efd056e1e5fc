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
from hompack_py._types import Mask, Vector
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
        # On a bound the Jacobian may well be undefined. Elsewhere its errors are the user's to see.
        on_bound = (_off_bounds(box, x) != x).any()
        first_jacobian = function.jacobian if on_bound else function.first_jacobian
        run.execute(lambda: strategy.solve(Problem(run, box, x, f, first_jacobian(x, f)), choices))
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


def _defined_start(model: Model, function: Function, box: Box, x: Vector) -> tuple[Vector, Vector]:
    """x and f(x), or if that is undefined on a bound, as log x is at 0, a point just inside."""
    inner = _off_bounds(box, x)
    if (inner != x).any():
        try:
            return x, function.first_value(x)
        except Exception as error:
            # A value that is not finite and real is a ValueError.
            if not isinstance(error, (ValueError, model.domain_errors)):
                raise
    return inner, function.first_value(inner)
