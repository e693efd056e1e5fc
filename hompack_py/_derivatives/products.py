"""The Jacobian as products alone, for a problem that is too large for a matrix."""

from functools import partial
from typing import Any

import numpy as np

from hompack_py._calling.function import Function
from hompack_py._core import largest
from hompack_py._core.types import Vector
from hompack_py._derivatives.directional import directional_derivative
from hompack_py._derivatives.probed import Probed
from hompack_py._linear.krylov import MatrixFree


def matrix_free(
    problem: Probed, given: Any, preconditioner: Any, x: Vector, f: Vector, scale: Vector
) -> MatrixFree:
    """From the Jacobian that is given, or if that is None from differences."""
    product = partial(_by_a_difference, problem, x, f) if given is None else given.__matmul__
    return MatrixFree(product, scale, _checked(preconditioner, problem.function, x))


def _by_a_difference(problem: Probed, x: Vector, f: Vector, way: Vector) -> Vector:
    if not 0 < (size := largest(way / problem.scale(x))) < np.inf:
        return 0 * way
    step = 4 * problem.precision**0.5 / size
    return directional_derivative(problem.value, problem.box, x, f, way, step)


def _checked(given: Any, function: Function, x: Vector) -> Any:
    if callable(given) and not hasattr(given, "shape"):
        given = given(function.shown(x))
    if given is not None and getattr(given, "shape", None) != (x.size, x.size):
        raise ValueError(
            f"preconditioner must be an operator or matrix of shape {(x.size, x.size)}, or a "
            f"function of x that returns one, not {given!r:.80}"
        )
    return given
