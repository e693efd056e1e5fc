"""As much of a problem as differences need."""

from collections.abc import Callable
from typing import Protocol

from hompack_py._calling.box import Box
from hompack_py._calling.function import Function
from hompack_py._core.types import Matrix, Vector


class Probed(Protocol):
    @property
    def value(self) -> Callable[[Vector], Vector | None]: ...

    @property
    def function(self) -> Function: ...

    @property
    def box(self) -> Box: ...

    @property
    def precision(self) -> float: ...

    @property
    def is_noisy(self) -> bool: ...

    def scale(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector, f: Vector) -> Matrix: ...

    def error_bounds(self, x: Vector) -> Vector | None: ...
