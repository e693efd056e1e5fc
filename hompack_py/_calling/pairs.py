"""Complex unknowns as pairs of real ones, along a last axis, so that F need not be analytic."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._calling.inputs import (
    in_pairs,
    number_array,
    real_matrix,
    require_no_units,
    require_numbers,
    shape_of,
)
from hompack_py._calling.model import Model, read_pair
from hompack_py._calling.options import Options
from hompack_py._calling.pattern import read_pattern
from hompack_py._core.types import Matrix, UserFunction, Vector
from hompack_py._expressions.traced import Traced
from hompack_py._linear.matrices import kronecker, plus


def from_pairs(x: Any) -> Any:
    return np.array(x, np.float64, order="C").view(complex)[..., 0]


def moduli(x: Any) -> Any:
    return np.asarray(np.hypot(x[..., 0], x[..., 1]))


def as_real(
    model: Model, z0: object, bounds: tuple[object, object], options: Options, uses_jac: bool = True
) -> tuple[Model, Vector, Options]:
    """The same problem in pairs. Its `jac` is a complex derivative, unless it is left unused."""
    require_no_bounds(*bounds)
    require_no_units(z0, "x0")
    if isinstance(model.fun, Traced) and uses_jac:
        raise TypeError("a traced function takes only real numbers, but x0 is complex")
    x0, options = in_pairs(z0, "x0").astype(np.float64), options.copy()
    if (x_scale := options["x_scale"]) is not None:
        options["x_scale"] = _for_both_parts(x_scale, x0.shape[:-1])
    if (pattern := options["jac_sparsity"]) is not None:
        n = x0.size // 2
        half = read_pattern(pattern, (_rows(shape_of(pattern, "jac_sparsity"), n), n))
        options["jac_sparsity"] = kronecker(half, np.ones((2, 2)))
    jac = model.jac if uses_jac else None
    fun = InPairs(model.fun, model.jac is True, jac is True)
    return Model(fun, model.args, _JacobianInPairs(jac) if callable(jac) else jac), x0, options


@dataclass(frozen=True)
class InPairs:
    """A function of complex unknowns. Stored branches name this class."""

    fun: UserFunction
    gives_jacobian: bool
    passes_jacobian: bool = False

    def __call__(self, x: Any, *args: Any) -> Any:
        if (raw := self.fun(from_pairs(x), *args)) is None:
            return None
        value, jacobian = read_pair(raw) if self.gives_jacobian else (raw, None)
        if value is None or (isinstance(value, list | tuple) and any(v is None for v in value)):
            return None
        require_numbers(value, "fun(x)")
        pairs = in_pairs(value, "fun(x)")
        pairs = pairs.reshape(x.shape) if pairs.size == x.size else pairs
        return (pairs, _real_jacobian(jacobian, x.size // 2)) if self.passes_jacobian else pairs


@dataclass(frozen=True)
class _JacobianInPairs:
    jac: UserFunction

    def __call__(self, x: Any, *args: Any) -> Matrix:
        return _real_jacobian(self.jac(from_pairs(x), *args), x.size // 2)


def _real_jacobian(raw: object, n: int) -> Matrix:
    """A complex derivative a + ib acts on a pair as [[a, −b], [b, a]]."""
    given: Any = raw if sparse.issparse(raw) else number_array(raw, "the Jacobian")
    shape = (_rows(given.shape, n), n)
    a, b = (real_matrix(part, shape, "the Jacobian") for part in (given.real, given.imag))
    return plus(kronecker(a, np.eye(2)), kronecker(b, np.array([[0.0, -1], [1, 0]])))


def _rows(shape: tuple[int, ...], n: int) -> int:
    return shape[0] if len(shape) == 2 else max(math.prod(shape) // n, 1)


def _for_both_parts(x_scale: object, shape: tuple[int, ...]) -> Vector:
    require_no_units(x_scale, "x_scale")
    scale = number_array(x_scale, "x_scale")
    try:
        scale = scale.reshape(shape) if scale.shape == (math.prod(shape),) else scale
        return np.broadcast_to(scale[..., None], (*shape, 2))
    except ValueError:
        raise ValueError(f"x_scale has shape {scale.shape}, but x0 has shape {shape}") from None


def require_no_bounds(lower: object, upper: object) -> None:
    if np.isfinite(np.asarray(lower)).any() or np.isfinite(np.asarray(upper)).any():
        raise ValueError("x0 is complex, and complex unknowns can have no lower or upper bounds")
