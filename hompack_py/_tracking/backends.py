"""The two implementations of the tracker, behind one interface."""

import numpy as np

from hompack_py._extension import core
from hompack_py._problem.inputs import require_choice
from hompack_py._tracking.records import Records
from hompack_py._tracking.twin import dense, landing, stepper
from hompack_py._types import Backend, Dense, Vector


class FortranBackend:
    def __init__(self, records: Records) -> None:
        self._words, self._rows = records.words, records.v.rows
        self._lu: Dense | None = None  # a sparse problem must never allocate it

    def advance_step(self) -> int:
        return core.advance_step(self._words, self._rows)

    def advance_landing(self) -> int:
        return core.advance_landing(self._words, self._rows)

    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None:
        if self._lu is None:
            self._lu = np.empty((rho.size + 1, rho.size + 1))
        core.linearise(self._words, self._rows, rho, d_lam, d_x, self._lu)


class PythonBackend:
    def __init__(self, records: Records) -> None:
        self._records = records

    @np.errstate(all="ignore")
    def advance_step(self) -> int:
        r = self._records
        stepper.advance_step(r.options, r.state, r.answer, r.v)
        return int(r.state.request)

    @np.errstate(all="ignore")
    def advance_landing(self) -> int:
        r = self._records
        landing.advance_landing(r.landing, r.state, r.answer, r.v)
        return int(r.landing.request)

    @np.errstate(all="ignore")
    def linearise(self, rho: Vector, d_lam: Vector, d_x: Dense) -> None:
        r = self._records
        dense.linearise(r.options.guarded, rho, d_lam, d_x, r.answer, r.v)


BACKENDS = ("fortran", "python")


def make_backend(name: Backend, records: Records) -> FortranBackend | PythonBackend:
    require_choice(name, BACKENDS, "backend")
    return FortranBackend(records) if name == "fortran" else PythonBackend(records)
