"""Answer the requests of the damped Newton iteration in fortran/newton.f90."""

from ctypes import Structure

import numpy as np

from hompack_py._constants import (
    ANSWERED,
    NEED_JACOBIAN,
    NEED_VALUE,
    OUTSIDE_DOMAIN,
    RANK_LOST,
    SINGULAR,
)
from hompack_py._equations.system import System
from hompack_py._extension import core, largest
from hompack_py._judge.candidate import Candidate
from hompack_py._linear import factorise
from hompack_py._tracking.records import fields
from hompack_py._types import Vector

_X, _TRIAL, _SOLVED, _CORRECTION, _LAST_STEP, _ROWS = 0, 1, 2, 3, 5, 17


class _NewtonState(Structure):
    _fields_ = fields(
        "tol residual trial_residual typical damping",
        "request outcome updates steps refinements probing confirmed",
    )


def newton(system: System, x: Vector, f: Vector, max_jacobians: int = 60) -> Candidate:
    """Iterate from x, where the value is f, until it settles or stalls."""
    state = _NewtonState(system.tol, largest(f), request=NEED_JACOBIAN)
    words = np.frombuffer(memoryview(state))
    rows = np.zeros((_ROWS, x.size))
    rows[_X] = x
    trial, pivots = rows[_TRIAL], np.empty(x.size, np.int32)
    request, steps, jacobians = NEED_JACOBIAN, 0, 0

    value: Vector | None
    while request == NEED_VALUE or (request == NEED_JACOBIAN and jacobians < max_jacobians):
        if request == NEED_VALUE:
            point = trial.copy()
            value = system.value(point)
        else:
            jacobians += 1
            value, matrix = f, system.jacobian(x, f)
            solve_sparse = None if isinstance(matrix, np.ndarray) else factorise(matrix)

        if value is None:
            state.outcome = OUTSIDE_DOMAIN
            request = core.advance_newton(words, rows)
            continue
        if isinstance(matrix, np.ndarray):
            request = core.advance_dense_newton(words, rows, value, matrix, pivots)
        else:
            state.outcome = SINGULAR if solve_sparse is None else ANSWERED
            if solve_sparse is not None:
                state.trial_residual, rows[_SOLVED] = largest(value), solve_sparse(value)
            request = core.advance_newton(words, rows)

        if state.steps > steps:
            steps, x, f = steps + 1, point, value
            system.run.step(x)

    if state.confirmed or (request != RANK_LOST and state.residual > 0):
        return Candidate(
            x, f, rows[_CORRECTION], heading_is_newton=True, confirmed=bool(state.confirmed)
        )
    return Candidate(x, f, rows[_LAST_STEP] if steps else None)
