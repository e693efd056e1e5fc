"""The two implementations of the tracker, behind one interface."""

from collections.abc import Callable
from typing import Protocol, get_args

from hompack_py._core import native
from hompack_py._core.types import Backend, Dense, Derivatives, Trackable, Vector
from hompack_py._problem.inputs import require_choice
from hompack_py._tracking.records import Records


class Stepper(Protocol):
    def advance_step(self) -> int: ...
    def advance_landing(self) -> int: ...
    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None: ...


class FortranBackend:
    def __init__(self, records: Records) -> None:
        self._records, self._room = records, list[Vector]()

    def take_step(self, homotopy: Trackable, answer: Callable[[Derivatives | None], None]) -> int:
        words, rows = self._records.words, self._records.v.rows
        return native.take_step(words, rows, self._room, homotopy.derivatives, answer)

    def __getstate__(self) -> dict[str, Records]:
        return {"_records": self._records}

    def __setstate__(self, state: dict[str, Records]) -> None:
        self._records, self._room = state["_records"], []

    def advance_step(self) -> int:
        return native.advance_step(self._records.words, self._records.v.rows)

    def advance_landing(self) -> int:
        return native.advance_landing(self._records.words, self._records.v.rows)

    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None:
        native.linearise(self._records.words, self._records.v.rows, self._room, rho, d_lam, d_x)


def make_backend(name: Backend, records: Records) -> Stepper:
    require_choice(name, get_args(Backend), "backend")
    if name == "fortran":
        return FortranBackend(records)
    from hompack_py._tracking.twin.backend import PythonBackend

    return PythonBackend(records)
