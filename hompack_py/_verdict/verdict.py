"""What a test of a point returns."""

from typing import NamedTuple

from hompack_py._core.types import Vector


class Verdict(NamedTuple):
    """The point, which the test may have refined, and each entry's error if it is a solution."""

    x: Vector
    f: Vector
    x_error: Vector | None = None
    is_decay: bool = False  #: F only tends to 0 here, as exp(−x) does

    def __bool__(self) -> bool:
        return self.x_error is not None
