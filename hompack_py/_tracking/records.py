"""The memory of one curve, laid out as in fortran/records.f90, which documents each field.

Both back ends work on these same records, so either can take over from the other.
"""

from ctypes import Structure, c_double, c_int
from typing import Any

import numpy as np

from hompack_py._types import EPS, Vector


def fields(reals: str, integers: str) -> list[tuple[str, Any]]:
    """The layout of an interoperable Fortran record."""
    kinds = {"z_norms": c_double * 2, "rho_norms": c_double * 2}
    return [(name, kinds.get(name, c_double)) for name in reals.split()] + [
        (name, c_int) for name in integers.split()
    ]


class StepOptions(Structure):
    _fields_ = fields(
        "rtol atol ideal_contraction ideal_residual ideal_distance h_min h_max b_min b_max order "
        "branch_step kink_step",
        "max_corrections guarded from_below keep_first_reference",
    )


class StepState(Structure):
    _fields_ = fields(
        "h chord arclength h_rejected z_norms rho_norms",
        "request corrections nfe has_tangent has_chord orientation branch_points",
    )


class LandingState(Structure):
    _fields_ = fields(
        "rtol atol g s_before s_beyond s g_before g_beyond g_latest g_previous g_opposite",
        "request searches corrections end_moved on_lambda",
    )


class Linearisation(Structure):
    _fields_ = fields("rho_norm", "outcome orientation")


class CurveScalars(Structure):
    _fields_ = (
        ("options", StepOptions),
        ("state", StepState),
        ("landing", LandingState),
        ("answer", Linearisation),
    )


class CurveVectors:
    """Names for the rows of one array."""

    def __init__(self, size: int) -> None:
        self.rows = np.zeros((15, size))
        (
            self.y,
            self.t,
            self.y_old,
            self.t_old,
            self.w,
            self.reference,
            self.tangent,
            self.z,
            self.predicted,
            self.corrected_once,
            self.scale,
            self.typical,
            self.latest,
            self.previous,
            self.opposite,
        ) = self.rows


_SSPAR = {
    "ideal_contraction": 0.5,
    "ideal_residual": 0.009999999776482582,  # HOMPACK90 writes 0.01 in single precision
    "ideal_distance": 0.5,
    "h_min": 0.0,  # depends on n
    "h_max": 1.0,
    "b_min": 0.1,
    "b_max": 3.0,
    "order": 2.0,
}
_DEFAULTS = CurveScalars(StepOptions(**_SSPAR, max_corrections=4), StepState(h=0.1, chord=1))


class Records:
    """A curve about to leave `start` = (λ, x), with HOMPACK90's defaults."""

    def __init__(self, start: Vector, sspar: Vector | None = None) -> None:
        scalars = CurveScalars.from_buffer_copy(_DEFAULTS)
        self.words = np.frombuffer(memoryview(scalars))
        self.options: StepOptions = scalars.options
        self.state: StepState = scalars.state
        self.landing: LandingState = scalars.landing
        self.answer: Linearisation = scalars.answer
        self.v = v = CurveVectors(start.size)

        v.y[:] = v.y_old[:] = start
        v.t[0] = v.t_old[0] = 1
        v.scale[:] = v.typical[:] = 1
        self.options.h_min = (start.size**0.5 + 4) * EPS
        if sspar is not None:
            for name, value in zip(_SSPAR, sspar, strict=True):
                if value > 0:
                    setattr(self.options, name, value)
