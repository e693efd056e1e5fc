"""The memory of one curve, whose fields fortran/base/records.f90 documents.

Both back ends work on these same records, so either can take over from the other.
"""

from typing import Any

import numpy as np

from hompack_py._core import layout
from hompack_py._core.types import EPS, Vector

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
_DEFAULTS = layout.CurveScalars(
    layout.StepOptions(**_SSPAR, lambda_end=1, max_corrections=4), layout.StepState(h=0.1, chord=1)
)


class Records:
    """A curve about to leave `start` = (λ, x), with HOMPACK90's defaults."""

    def __init__(self, start: Vector, sspar: Vector | None = None) -> None:
        scalars = layout.CurveScalars.from_buffer_copy(_DEFAULTS)
        self.words = np.frombuffer(memoryview(scalars))
        self.options: layout.StepOptions = scalars.options
        self.state: layout.StepState = scalars.state
        self.landing: layout.LandingState = scalars.landing
        self.answer: layout.Linearisation = scalars.answer
        self.v = v = layout.CurveVectors(np.zeros((layout.N_CURVE_VECTORS, start.size)))

        v.y[:] = v.y_old[:] = start
        v.t[0] = v.t_old[0] = 1
        v.scale[:] = v.typical[:] = 1
        self.options.h_min = (start.size**0.5 + 4) * EPS
        if sspar is not None:
            for name, value in zip(_SSPAR, sspar, strict=True):
                if value > 0:
                    setattr(self.options, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Records, (self.v.y,), (self.words, self.v.rows)

    def __setstate__(self, state: tuple[Vector, Vector]) -> None:
        """Copy into the memory, of which all the fields are views."""
        words, self.v.rows[:] = state
        if words.size < self.words.size:  # format 1 has no lambda_end or keeps_scale
            words = np.insert(words, layout.StepOptions.lambda_end.offset // 8, 1.0)
            words = np.insert(words, layout.StepOptions.keeps_scale.offset // 8, 0.0)
        self.words[:] = words
