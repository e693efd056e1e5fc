"""STEPNX and ROOTNX, for callers who bring their own linear algebra."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.inputs import (
    real_array,
    real_matrix,
    require_count,
    require_number,
    start_point,
)
from hompack_py._core.layout import (
    ANSWERED,
    FINISHED,
    NEED_CORRECTION,
    NEED_TANGENT,
    NEED_TARGET,
    OUTSIDE_DOMAIN,
    SINGULAR,
)
from hompack_py._core.types import Backend, Vector
from hompack_py._linear.matrices import is_dense
from hompack_py._results.public import public
from hompack_py._tracking.backends import FortranBackend, Stepper, make_backend
from hompack_py._tracking.records import Records
from hompack_py._tracking.tracker import past_one
from hompack_py.hompack._flags import FLAG_OF_ENDING, Flag, Request

_REQUESTS = {NEED_TANGENT: Request.TANGENT, NEED_CORRECTION: Request.CORRECTION}
_SIGNALS: dict[int, Request | Flag] = {**_REQUESTS, **FLAG_OF_ENDING}


class _Requester:
    """The ways to answer a request, which the two routines share."""

    _records: Records
    _backend: Stepper
    _unanswered: Request | None = None

    @property
    def w(self) -> Vector:
        """The point (λ, x) at which the request is to be answered."""
        return self._records.v.w.copy()

    @property
    def nfe(self) -> int:
        """The number of requests on this curve so far."""
        return int(self._records.state.nfe)

    def answer(
        self, tangent: ArrayLike, z: ArrayLike | None = None, rho_norm: float | None = None
    ) -> None:
        """Answer the request with the results of your own linear algebra.

        Parameters
        ----------
        tangent : array_like, shape (n + 1,)
            The unit null vector of Dρ at `w`, of either sign.
        z : array_like, shape (n + 1,), optional
            The shortest solution of Dρ z = −ρ. Not needed for `Request.TANGENT`.
        rho_norm : float, optional
            The 2-norm of ρ. Not needed for `Request.TANGENT`.
        """
        v = self._records.v
        t = _vector(tangent, v.w.size, "tangent")
        if self._unanswered is Request.CORRECTION:
            if z is None or rho_norm is None:
                raise ValueError("Request.CORRECTION needs z and rho_norm as well as the tangent")
            v.z[:] = _vector(z, v.w.size, "z")
            self._records.answer.rho_norm = rho_norm
        self._close_request(ANSWERED)
        v.tangent[:] = -t if t @ v.reference < 0 else t

    def linearise(self, rho: ArrayLike, d_rho: ArrayLike) -> None:
        """Answer the request with the dense linear algebra of `fixpnf`.

        Parameters
        ----------
        rho : array_like, shape (n,)
            ρ at `w`.
        d_rho : array_like, shape (n, n + 1)
            Its Jacobian, with the λ column first.
        """
        n = self._records.v.w.size - 1
        values, matrix = _vector(rho, n, "rho"), real_matrix(d_rho, (n, n + 1), "d_rho")
        if not is_dense(matrix):
            raise TypeError("d_rho must be dense; solve a sparse system yourself and call answer")
        self._close_request(ANSWERED)
        self._backend.linearise(values, matrix[:, 0], matrix[:, 1:])

    def outside_domain(self) -> None:
        """Answer that `w` is outside the domain: HOMPACK90's IFLAG − 100."""
        self._close_request(OUTSIDE_DOMAIN)

    def rank_lost(self) -> None:
        """Answer that Dρ has lost rank at `w`, which ends the routine with flag 4."""
        self._close_request(SINGULAR)

    def _close_request(self, outcome: int) -> None:
        if self._unanswered is None:
            raise RuntimeError("there is no request to answer: call advance first")
        self._unanswered = None
        self._records.answer.outcome = outcome

    def _require_answer(self) -> None:
        if self._unanswered is not None:
            raise RuntimeError(f"answer Request.{self._unanswered.name} before advancing again")

    def _signal(self, request: int) -> Request | Flag:
        self._unanswered = _REQUESTS.get(request)
        return _SIGNALS[request]


def _vector(value: ArrayLike, size: int, name: str) -> Vector:
    vector = real_array(value, name)
    if vector.size != size:
        raise ValueError(f"{name} has shape {vector.shape}, but ({size},) is needed")
    return vector.reshape(-1)


@public("hompack_py.hompack")
class Stepnx(_Requester):
    """Steps along a zero curve by reverse communication, as HOMPACK90's STEPNX does.

    Call `advance`. While it returns a `Request`, evaluate at `w`, reply with `answer`,
    `linearise`, `outside_domain` or `rank_lost`, and call it again. Any number of curves may be
    in progress at once.

    Parameters
    ----------
    y : array_like, shape (n + 1,)
        The start (λ, x), on the curve.
    rtol, atol : float
        A step is accepted once a correction z has ‖z‖ ≤ rtol‖w‖ + atol.
    h : float
        The most that the first step may be.
    sspar : array_like, shape (8,), optional
        The ideal contraction, residual and distance ratios; the least and greatest step; the least
        and greatest step over the last chord; and the order. An entry ≤ 0 takes its default:
        (0.5, 0.01, 0.5, (√(n+1) + 4)ε, 1, 0.1, 3, 2).
    max_corrections : int
        Corrections before a step is rejected. HOMPACK90 has 4, and Jong and Kim 6.
    backend : {"fortran", "python"}
        The compiled tracker, or its NumPy twin.

    Examples
    --------
    Step round the circle λ² + x² = 4 until λ passes 1.

    >>> from hompack_py.hompack import Request, Stepnx
    >>> stepper = Stepnx([0, 2], rtol=1e-6, atol=1e-6)
    >>> while stepper.y[0] < 1:
    ...     while isinstance(stepper.advance(), Request):
    ...         stepper.linearise(stepper.w @ stepper.w - 4, 2 * stepper.w)
    >>> round(float(stepper.y @ stepper.y), 8)
    4.0
    """

    def __init__(
        self,
        y: ArrayLike,
        *,
        rtol: float = 0.5e-5,
        atol: float = 0.5e-5,
        h: float = 0.1,
        sspar: ArrayLike | None = None,
        max_corrections: int = 4,
        backend: Backend = "fortran",
    ) -> None:
        start = start_point(y, "y")
        if start.ndim != 1 or start.size < 2:
            raise ValueError(f"y must be the vector (lambda, x), but has shape {start.shape}")
        require_count(max_corrections, "max_corrections")
        self._records = Records(start, None if sspar is None else _vector(sspar, 8, "sspar"))
        self._records.options.max_corrections = max_corrections
        self._backend = make_backend(backend, self._records)
        self.rtol, self.atol, self.h = rtol, atol, h

    def __getstate__(self) -> dict[str, Any]:
        backend = "fortran" if isinstance(self._backend, FortranBackend) else "python"
        memory = self._records.words, self._records.v.rows
        return vars(self) | {"_records": memory, "_backend": backend}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(memory := state["_records"], tuple):  # format 2 held the objects
            self._records = Records(memory[1][0])
            self._records.__setstate__(memory)
            self._backend = make_backend(state["_backend"], self._records)

    def advance(self) -> Request | Flag:
        """Go on to the next request, or to the end of the step.

        Returns
        -------
        Request or Flag
            `Flag.DONE` once a step is accepted, and `Flag.CRASH` if `h` or the tolerances had to
            be raised first. After either, the next call begins a new step.
        """
        self._require_answer()
        return self._signal(self._backend.advance_step())

    @property
    def y(self) -> Vector:
        """The last accepted point (λ, x)."""
        return self._records.v.y.copy()

    @property
    def t(self) -> Vector:
        """The unit tangent at `y`: HOMPACK90's YP."""
        return self._records.v.t.copy()

    @property
    def y_old(self) -> Vector:
        """The point before `y`."""
        return self._records.v.y_old.copy()

    @property
    def t_old(self) -> Vector:
        """The unit tangent at `y_old`: HOMPACK90's YPOLD."""
        return self._records.v.t_old.copy()

    @property
    def chord(self) -> float:
        """The distance from `y_old` to `y`: HOMPACK90's HOLD."""
        return float(self._records.state.chord)

    @property
    def arclen(self) -> float:
        """The sum of the chords: HOMPACK90's S."""
        return float(self._records.state.arclength)

    @property
    def h(self) -> float:
        """The step being tried, or to be tried next. It may be set between steps."""
        return float(self._records.state.h)

    @h.setter
    def h(self, value: float) -> None:
        self._records.state.h = start_point(value, "h").item()

    @property
    def rtol(self) -> float:
        """The relative tolerance, which a crash raises. It may be set between steps."""
        return float(self._records.options.rtol)

    @rtol.setter
    def rtol(self, value: float) -> None:
        self._records.options.rtol = start_point(value, "rtol").item()

    @property
    def atol(self) -> float:
        """The absolute tolerance, which a crash raises. It may be set between steps."""
        return float(self._records.options.atol)

    @atol.setter
    def atol(self, value: float) -> None:
        self._records.options.atol = start_point(value, "atol").item()


@public("hompack_py.hompack")
class Rootnx(_Requester):
    """Finds where a curve meets g = 0 within a stepper's last step, as HOMPACK90's ROOTNX does.

    It is driven like `Stepnx`, and adds to the stepper's `nfe`. The stepper's points stay as they
    are, so it can go on once the landing has ended.

    Parameters
    ----------
    stepper : Stepnx
        A stepper whose last step changed the sign of g.
    g : callable, optional
        ``g(w)``, for w = (λ, x). The default is λ − 1.
    rtol, atol : float
        Both |g| and the last correction end up within rtol‖w‖ + atol.

    Examples
    --------
    >>> from hompack_py.hompack import Request, Rootnx, Stepnx
    >>> def finish(routine):
    ...     while isinstance(flag := routine.advance(), Request):
    ...         routine.linearise(routine.w @ routine.w - 4, 2 * routine.w)
    ...     return flag
    >>> stepper = Stepnx([0, 2])
    >>> while stepper.y[0] < 1:
    ...     flag = finish(stepper)
    >>> landing = Rootnx(stepper)
    >>> finish(landing), (landing.y**2).round(8)
    (<Flag.DONE: 1>, array([1., 3.]))
    """

    def __init__(
        self,
        stepper: Stepnx,
        g: Callable[[Vector], float] | None = None,
        *,
        rtol: float = 1e-10,
        atol: float = 1e-10,
    ) -> None:
        require_number(rtol, "rtol", zero=True)
        require_number(atol, "atol", zero=True)
        self._stepper, self._records, self._backend = stepper, stepper._records, stepper._backend
        if self._records.state.request != FINISHED:
            raise ValueError("Rootnx needs a stepper that has just accepted a step")
        self._g = g
        before, beyond = (float((g or past_one)(w)) for w in (stepper.y_old, stepper.y))
        if not np.sign(before) * np.sign(beyond) <= 0 or before == beyond:
            raise ValueError(
                f"g must change sign over the last step, but goes {before} to {beyond}"
            )

        landing = self._records.landing
        landing.rtol, landing.atol = rtol, atol
        landing.g_before, landing.g_beyond = before, beyond
        landing.request = landing.on_lambda = 0
        self._y, self._y_old = stepper.y, stepper.y_old
        self._arclen_before = stepper.arclen - stepper.chord
        self._flag: Request | Flag | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_records": None, "_backend": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_stepper" not in state:  # format 2 held the stepper's parts
            self._g = None if self._g is past_one else self._g
            self._stepper = Stepnx.__new__(Stepnx)
            self._stepper.__setstate__({name: state[name] for name in ("_records", "_backend")})
        self._records, self._backend = self._stepper._records, self._stepper._backend

    def advance(self) -> Request | Flag:
        """Go on to the next request, or to the end of the landing.

        Returns
        -------
        Request or Flag
            `Flag.DONE` once `y` is the answer.
        """
        self._require_answer()
        if not isinstance(self._flag, Flag):
            while (request := self._backend.advance_landing()) == NEED_TARGET:
                self._records.landing.g = (self._g or past_one)(self.w)
            self._y = self._records.v.latest.copy()
            self._flag = self._signal(request)
        return self._flag

    @property
    def y(self) -> Vector:
        """The answer (λ, x), or until there is one, the latest iterate."""
        return self._y.copy()

    @property
    def arclen(self) -> float:
        """The arc length from the start of the curve to `y`."""
        return self._arclen_before + float(np.linalg.norm(self._y - self._y_old))
