"""The loops that answer the core's requests with a homotopy's derivatives."""

from collections.abc import Callable

from hompack_py._core.layout import NEED_CORRECTION, NEED_TARGET, OUTSIDE_DOMAIN
from hompack_py._core.types import Backend, Derivatives, Trackable, Vector
from hompack_py._linear.matrices import is_dense
from hompack_py._tracking.backends import FortranBackend, make_backend
from hompack_py._tracking.bordered import linearise_sparse, linearise_weighted
from hompack_py._tracking.records import Records
from hompack_py._tracking.weighted import is_weighted


def past_one(w: Vector) -> float:
    return w.item(0) - 1


class Tracker:
    """Steps along a homotopy's curve, and lands on it, under the options in `records`."""

    def __init__(self, homotopy: Trackable, records: Records, backend: Backend) -> None:
        self.records = records
        self._homotopy = homotopy
        self._backend = make_backend(backend, records)
        self._x, self._atol = records.v.w[1:], records.options.atol

    def linearise(self) -> None:
        """Answer the request at v.w."""
        self.answer(self._homotopy.derivatives(self.records.v.w.item(0), self._x.copy()))

    def answer(self, derivatives: Derivatives | None) -> None:
        records = self.records
        if derivatives is None:
            records.answer.outcome = OUTSIDE_DOMAIN
            return
        rho, d_lam, d_x = derivatives
        if is_weighted(d_x):
            linearise_weighted(rho, d_lam, d_x, records.answer, records.v)
            # Among thousands of unknowns, a correction that is short on the whole may still carry a
            # few across their kinks. No later step could recover from a point that is so far off.
            records.options.atol = self._atol if d_x.holds_over(records.v.z) else 0.0
        elif is_dense(d_x):
            self._backend.linearise(rho, d_lam, d_x)
        else:
            linearise_sparse(rho, d_lam, d_x, records.answer, records.v)

    def step(self) -> int:
        """Take one step, to v.y, and return how it ended."""
        if self.records.options.guarded and isinstance(self._backend, FortranBackend):
            return self._backend.take_step(self._homotopy, self.answer)
        advance = self._backend.advance_step
        while (request := advance()) <= NEED_CORRECTION:
            self.linearise()
        return request

    def land_at(self, lam: float, atol: float) -> int:
        return self.land(past_one if lam == 1 else lambda w: w.item(0) - lam, 0.0, atol)

    def land(self, g: Callable[[Vector], float], rtol: float, atol: float) -> int:
        """Find the zero of g within the last step, as v.latest, and return how that ended."""
        landing, v = self.records.landing, self.records.v
        landing.rtol, landing.atol = rtol, atol
        landing.g_before, landing.g_beyond = g(v.y_old), g(v.y)
        landing.on_lambda = g is past_one
        advance = self._backend.advance_landing
        while (request := advance()) <= NEED_TARGET:
            if request == NEED_TARGET:
                landing.g = g(v.w)
            else:
                self.linearise()
        return request
