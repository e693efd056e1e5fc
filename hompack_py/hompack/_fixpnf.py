"""FIXPNF: follow a zero curve from λ = 0 to λ = 1 by HOMPACK90's rules."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hompack_py._calling.inputs import real_array, require_count, require_finite
from hompack_py._calling.memory import require_dense_memory
from hompack_py._core import largest
from hompack_py._core.layout import FINISHED, REQUEST_RAISED
from hompack_py._core.types import Backend, Dense, Derivatives, Trackable, UserFunction, Vector
from hompack_py._linear.matrices import add_diagonal
from hompack_py._results.public import public
from hompack_py._tracking.records import Records
from hompack_py._tracking.tracker import Tracker, past_one
from hompack_py._tracking.trail import point_at
from hompack_py.homotopies import FixedPointHomotopy
from hompack_py.hompack._flags import FLAG_OF_ENDING, Flag

_STEP_LIMIT = 1000


@public("hompack_py.hompack")
@dataclass(frozen=True, eq=False)
class Step:
    """One accepted step of `fixpnf`.

    Attributes
    ----------
    nfe : int
        Linearisations so far.
    arclen : float
        Arc length so far.
    h : float
        The next step size.
    y : ndarray
        The point (λ, x).
    """

    nfe: int
    arclen: float
    h: float
    y: Vector


@public("hompack_py.hompack")
@dataclass(frozen=True, eq=False)
class FixpnfResult:
    """What `fixpnf` returns.

    Attributes
    ----------
    y : ndarray
        The last point (λ, x).
    iflag : Flag
        How the run ended.
    nfe : int
        Linearisations, each one evaluation of the function and one of its Jacobian.
    arclen : float
        The length of the path.
    arcre, arcae, ansre, ansae : float
        The tolerances in force, which flag 2 has raised.
    trace : tuple of Step
        The accepted steps from λ = 0.
    """

    y: Vector
    iflag: Flag
    nfe: int
    arclen: float
    arcre: float
    arcae: float
    ansre: float
    ansae: float
    trace: tuple[Step, ...] = field(default=(), repr=False)
    _checkpoint: tuple[Vector, Vector] | None = field(default=None, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        checkpoint = state["_checkpoint"]
        vars(self).update(state, _checkpoint=checkpoint and tuple(checkpoint))


class _SizeError(Exception):
    """The sizes of the start, the function and the Jacobian disagree."""


class _Subroutines:
    """The caller's functions, taken as HOMPACK90 takes them: a NaN is just another number."""

    def __init__(self, fun: UserFunction, jac: UserFunction, n: int, iflag: int) -> None:
        self._fun, self._jac, self._n, self._fixed_point = fun, jac, n, iflag == 0

    def value(self, x: Vector) -> Vector:
        f = self._vector(self._fun(x.copy()))
        return x - f if self._fixed_point else f

    def jacobian(self, x: Vector, f: Vector) -> Dense:
        matrix = self._matrix(self._jac(x.copy()), self._n)
        return np.asarray(add_diagonal(-matrix, 1.0)) if self._fixed_point else matrix

    def derivatives(self, lam: float, x: Vector) -> Derivatives:
        rho = self._vector(self._fun(lam, x.copy()))
        d_rho = self._matrix(self._jac(lam, x.copy()), self._n + 1)
        return rho, d_rho[:, 0], d_rho[:, 1:]

    def _vector(self, raw: object) -> Vector:
        vector = real_array(raw, "fun")
        if vector.size != self._n:
            raise _SizeError
        return vector.reshape(-1)

    def _matrix(self, raw: object, columns: int) -> Dense:
        matrix, shape = real_array(raw, "jac"), (self._n, columns)
        if matrix.shape != shape and (self._n, matrix.size) != (1, columns):
            raise _SizeError
        return matrix.reshape(shape)


def fixpnf(
    fun: UserFunction,
    x0: ArrayLike,
    *,
    jac: UserFunction,
    iflag: int = -1,
    arcre: float = 0.0,
    arcae: float = 0.0,
    ansre: float = 1e-10,
    ansae: float = 1e-10,
    sspar: ArrayLike | None = None,
    max_corrections: int = 4,
    resume: FixpnfResult | None = None,
    backend: Backend = "fortran",
) -> FixpnfResult:
    """Follow a zero curve from (0, x0) to λ = 1, as HOMPACK90's FIXPNF does.

    Parameters
    ----------
    fun : callable
        ``fun(x)``, or with ``iflag=-2`` ``fun(lam, x)``. Whatever it raises propagates.
    x0 : array_like, shape (n,)
        The start.
    jac : callable
        Its dense Jacobian: n × n, or with ``iflag=-2`` n × (n + 1) with the λ column first.
    iflag : {-1, 0, -2}
        Solve fun(x) = 0, solve x = fun(x), or follow the curve of the homotopy `fun`.
    arcre, arcae : float
        Relative and absolute tolerance along the curve. If ≤ 0, ½√ansre and ½√ansae.
    ansre, ansae : float
        Relative and absolute tolerance of the answer.
    sspar : array_like, shape (8,), optional
        The step-size parameters of `Stepnx`.
    max_corrections : int
        Corrections before a step is rejected. HOMPACK90 has 4, and Jong and Kim 6.
    resume : FixpnfResult, optional
        A result with flag 2 or 3, to go on from. Pass the same problem again; the tolerances and
        step parameters are then the result's own.
    backend : {"fortran", "python"}
        The compiled tracker, or its NumPy twin.

    Returns
    -------
    FixpnfResult

    Examples
    --------
    >>> from hompack_py.hompack import fixpnf
    >>> result = fixpnf(lambda x: x**3 - 8, [1.0], jac=lambda x: 3 * x**2)
    >>> result.iflag, result.y.round(8)
    (<Flag.DONE: 1>, array([1., 2.]))
    """
    if not (callable(fun) and callable(jac)):
        raise TypeError("fun and jac must both be callable")
    require_count(max_corrections, "max_corrections")
    a = real_array(x0, "x0")
    require_finite(a, "x0")
    require_dense_memory(a.size)
    steps = None if sspar is None else real_array(sspar, "sspar")
    start = point_at(0.0, a.reshape(-1))
    require_finite(np.array([arcre, arcae, ansre, ansae], float), "(arcre, arcae, ansre, ansae)")

    refused = FixpnfResult(start, Flag.BAD_INPUT, 0, 0.0, arcre, arcae, ansre, ansae)
    sizes_agree = a.size > 0 and a.ndim <= 1 and (steps is None or steps.shape == (8,))
    if not sizes_agree or ansre <= 0 or ansae < 0 or iflag not in (0, -1, -2):
        return refused

    records = Records(start, steps)
    records.options.max_corrections = max_corrections
    records.options.keep_first_reference = True
    tolerances = [
        arcre if arcre > 0 else ansre**0.5 / 2,
        arcae if arcae > 0 else ansae**0.5 / 2,
        ansre,
        ansae,
    ]
    trace: list[Step] = []
    if resume is not None:
        if resume._checkpoint is None:
            raise ValueError(f"only flags 2 and 3 can be resumed, not flag {int(resume.iflag)}")
        if resume.y.size != start.size:
            return refused
        records.__setstate__(resume._checkpoint)
        tolerances = [resume.arcre, resume.arcae, resume.ansre, resume.ansae]
        trace = list(resume.trace)

    subroutines = _Subroutines(fun, jac, a.size, iflag)
    homotopy: Trackable = subroutines
    if iflag != -2:
        homotopy = FixedPointHomotopy._of(subroutines, start[1:], np.zeros(0))
    try:
        with np.errstate(all="ignore"):
            return _follow(Tracker(homotopy, records, backend), tolerances, trace)
    except _SizeError:
        return refused


def _follow(tracker: Tracker, tolerances: list[float], trace: list[Step]) -> FixpnfResult:
    records = tracker.records
    options, state, v = records.options, records.state, records.v
    arcre, arcae, ansre, ansae = tolerances

    def result(flag: Flag, y: Vector, arclen: float) -> FixpnfResult:
        resumable = flag in (Flag.CRASH, Flag.STEP_LIMIT)
        checkpoint = (records.words.copy(), v.rows.copy()) if resumable else None
        return FixpnfResult(
            y.copy(), flag, state.nfe, arclen, arcre, arcae, ansre, ansae, tuple(trace), checkpoint
        )

    for _ in range(_STEP_LIMIT):
        if v.y[0] < 0:
            return result(Flag.NEGATIVE_LAMBDA, v.y, state.arclength)
        sharp_turn = largest(v.t - v.t_old) > 10 * state.chord
        options.rtol, options.atol = (ansre, ansae) if sharp_turn else (arcre, arcae)

        ending = tracker.step()
        if ending == REQUEST_RAISED:
            arcre, ansre = max(arcre, options.rtol), max(ansre, options.rtol)
            arcae, ansae = max(arcae, options.atol), max(ansae, options.atol)
        if ending != FINISHED:
            return result(FLAG_OF_ENDING[ending], v.y, state.arclength)
        trace.append(Step(state.nfe, state.arclength, state.h, v.y.copy()))

        if v.y[0] >= 1:
            ending = tracker.land(past_one, ansre, ansae)
            last_chord = float(np.linalg.norm(v.latest - v.y_old))
            return result(
                FLAG_OF_ENDING[ending], v.latest, state.arclength - state.chord + last_chord
            )
    return result(Flag.STEP_LIMIT, v.y, state.arclength)
