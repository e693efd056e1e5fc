"""Type aliases used throughout the package."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Vector: TypeAlias = NDArray[np.float64]
Dense: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
if TYPE_CHECKING:
    Sparse: TypeAlias = csr_array[np.float64, tuple[int, int]]
else:
    Sparse = csr_array
Matrix: TypeAlias = Dense | Sparse

Backend: TypeAlias = Literal["fortran", "python"]
UserFunction: TypeAlias = Callable[..., Any]
UserJacobian: TypeAlias = UserFunction | bool | None
ErrorTypes: TypeAlias = type[Exception] | tuple[type[Exception], ...]

#: ρ, ∂ρ/∂λ and ∂ρ/∂x at one point.
Derivatives: TypeAlias = tuple[Vector, Vector, Matrix]

EPS = float(np.finfo(np.float64).eps)


class Differentiable(Protocol):
    """A function of a flat vector. Results belong to the caller; None means outside the domain.

    It may keep the x that it is given, so that must not change afterwards.
    """

    def value(self, x: Vector) -> Vector | None: ...

    def jacobian(self, x: Vector, f: Vector) -> Matrix: ...


class Trackable(Protocol):
    """What a tracker needs of a homotopy."""

    def derivatives(self, lam: float, x: Vector) -> Derivatives | None: ...
