"""The homotopy maps of Jong and Kim's paper, with their Jacobians.

The solvers build these for themselves. Use them to study a map, or with `hompack_py.track`.
"""

from hompack_py.homotopies._base import Homotopy
from hompack_py.homotopies._equations import (
    FixedPointHomotopy,
    NewtonFixedPointHomotopy,
    NewtonHomotopy,
)
from hompack_py.homotopies._regularised import RegularisedHomotopy

__all__ = [
    "FixedPointHomotopy",
    "Homotopy",
    "NewtonFixedPointHomotopy",
    "NewtonHomotopy",
    "RegularisedHomotopy",
]
