"""The two implementations of the tracker, behind one interface."""

from collections.abc import Callable
from typing import Protocol, get_args

import numpy as np

from hompack_py._calling.inputs import require_choice
from hompack_py._core import native, stepnx
from hompack_py._core.layout import NO_WORKSPACE
from hompack_py._core.types import Backend, Dense, Derivatives, Trackable, Vector
from hompack_py._tracking.records import Records


class Stepper(Protocol):
    def advance_step(self) -> int: ...
    def advance_landing(self) -> int: ...
    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None: ...


class FortranBackend:
    """The f2py extension."""

    _lu: Dense | None = None

    def __init__(self, records: Records) -> None:
        self._records = records

    def advance_step(self) -> int:
        stepnx.advance_step(self._records.words, self._records.v.rows)
        return int(self._records.state.request)

    def advance_landing(self) -> int:
        stepnx.advance_landing(self._records.words, self._records.v.rows)
        return int(self._records.landing.request)

    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None:
        words, rows = self._records.words, self._records.v.rows
        stepnx.linearise(words, rows, rho, d_lam, d_x, self._workspace())
        if self._records.answer.outcome == NO_WORKSPACE:
            raise MemoryError("no memory is left for the tracker's workspace")

    def take_step(self, homotopy: Trackable, answer: Callable[[Derivatives | None], None]) -> int:
        """A whole step by the same routines, in a compiled loop."""
        words, rows = self._records.words, self._records.v.rows
        return native.take_step(words, rows, self._workspace, homotopy.derivatives, answer)

    def _workspace(self) -> Dense:
        """It is kept, since new pages cost a good part of a factorisation."""
        if self._lu is None:
            self._lu = np.empty(self._records.v.w.shape * 2)
        return self._lu


def make_backend(name: Backend, records: Records) -> Stepper:
    require_choice(name, get_args(Backend), "backend")
    if name == "fortran":
        return FortranBackend(records)
    from hompack_py._tracking.twin.backend import PythonBackend

    return PythonBackend(records)
