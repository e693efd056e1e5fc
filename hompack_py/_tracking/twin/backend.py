"""The twin behind the Fortran's interface."""

import numpy as np

from hompack_py._core.types import Dense, Vector
from hompack_py._tracking.records import Records
from hompack_py._tracking.twin import landing, linearisation, stepper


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
        linearisation.linearise(r.options.guarded, rho, d_lam, d_x, r.answer, r.v)
