"""Check the user's input, and make a problem of it."""

from typing import Any

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._calling.budget import Budget
from hompack_py._calling.function import Function
from hompack_py._calling.inputs import (
    first_index,
    number_array,
    per_unknown,
    require_no_units,
    start_point,
)
from hompack_py._calling.labels import (
    LAST,
    UNLABELLED,
    Labels,
    common_labels,
    in_order,
    labels_of,
    require_order,
)
from hompack_py._calling.model import Model
from hompack_py._calling.options import Options
from hompack_py._calling.pairs import as_real
from hompack_py._calling.watch import Watch
from hompack_py._core import native
from hompack_py._core.types import EPS, Vector
from hompack_py._problem.estimates import Estimates
from hompack_py._problem.problem import Problem


def pose(
    model: Model,
    x0: Any,
    options: Options,
    bounds: tuple[object, object] = (-np.inf, np.inf),
    *,
    kind: type[Function] = Function,
    complementary: bool = False,
    linear: bool = False,
    takes_complex: bool = False,
    name: str = "x0",
    budget: Budget | None = None,
) -> Problem:
    """Check the input, and evaluate the function at the start, moved into its box.

    The clock starts here, unless the solve is given a budget.
    """
    budget = budget or budget_for(options)
    if not UNLABELLED.issuperset(map(type, (x0, *bounds, options["x_scale"]))):
        labels = labels_of_unknowns(x0, bounds, options, name)
        model = in_order(model, labels, is_paired=not kind.may_have_more_equations)
    if type(x0) is not np.ndarray:
        require_no_units(x0, name)
        x0 = number_array(x0, name)
    if takes_complex and x0.dtype.kind == "c":
        model, x0, options = as_real(model, x0, bounds, options)
        bounds = (-np.inf, np.inf)
    x = start = start_point(x0, name)
    box = Box.from_user(*bounds, start.shape)
    if x.ndim != 1:
        x = x.reshape(-1)
    if box.has_bounds:
        x = box.clip(x)
    function = kind(model, start.shape, box, options, complementary, budget)
    problem = pose_at(function, x, options, f"fun({name})", linear)
    if function.is_complex:  # a part that starts at 0 is as large as the other
        problem.estimates.rescale(np.repeat(problem.typical.reshape(-1, 2).max(axis=1), 2))
    return problem


def labels_of_unknowns(
    x0: object, bounds: tuple[object, object], options: Options, name: str = "x0"
) -> Labels:
    """Those on which the start and all that goes with it agree."""
    lower, upper = bounds
    labels = common_labels(
        {name: x0, "lower": lower, "upper": upper, "x_scale": options["x_scale"]}
    )
    require_order(labels_of(options["jac_sparsity"], "jac_sparsity").get(LAST), labels.get(LAST))
    return labels


def budget_for(options: Options) -> Budget:
    """That of a solve which begins now."""
    budget, max_time = Budget(options["max_nfev"]), options["max_time"]
    return budget if max_time is None else budget.start(max_time)


def pose_at(
    function: Function, x: Vector, options: Options, name: str, linear: bool = False
) -> Problem:
    x_scale = options["x_scale"]
    given = None if x_scale is None else _given_scale(x_scale, function)
    try:
        f = function.first_value(x, name)
    except Exception as error:
        if (inner := function.instead_of_bound(x, error)) is None:
            raise
        x, f = inner, function.first_value(inner, name)
    tol = options["tol"] or 0.0
    typical = native.size_of_start(x, function.box) if given is None else given
    return Problem(
        function,
        function.budget,
        Estimates(function.traits, typical, given is not None, bool(function.model.jac)),
        Watch(function, options),
        options,
        function,
        function.value,
        function.box,
        x,
        f,
        tol,
        accuracy_for(tol),
        function.complementary,
        linear,
    )


def accuracy_for(tol: float) -> float:
    return min(max(tol / 100, 4 * EPS), 1e-5)


def _given_scale(x_scale: object, function: Function) -> Vector:
    scale = checked_scale(x_scale, function.shape)
    return np.append(np.ones(function.inputs - scale.size), scale)


def checked_scale(x_scale: object, shape: tuple[int, ...]) -> Vector:
    scale = per_unknown(x_scale, "x_scale", shape)
    if (bad := ~((scale > 0) & (scale < np.inf))).any():
        raise ValueError(
            f"x_scale must be positive and finite, but is {scale[bad][0]} at index "
            f"{first_index(bad.reshape(shape))}"
        )
    return scale
