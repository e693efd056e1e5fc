"""The two implementations of the tracker, behind one interface."""

from typing import Protocol, get_args

from hompack_py._core import native
from hompack_py._core.types import Backend, Dense, Vector
from hompack_py._problem.inputs import require_choice
from hompack_py._tracking.records import Records


class Stepper(Protocol):
    def advance_step(self) -> int: ...
    def advance_landing(self) -> int: ...
    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None: ...


class FortranBackend:
    def __init__(self, records: Records) -> None:
        self._records = records

    def advance_step(self) -> int:
        return native.advance_step(self._records.words, self._records.v.rows)

    def advance_landing(self) -> int:
        return native.advance_landing(self._records.words, self._records.v.rows)

    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None:
        native.linearise(self._records.words, self._records.v.rows, rho, d_lam, d_x)


def make_backend(name: Backend, records: Records) -> Stepper:
    require_choice(name, get_args(Backend), "backend")
    if name == "fortran":
        return FortranBackend(records)
    from hompack_py._tracking.twin.backend import PythonBackend

    return PythonBackend(records)
