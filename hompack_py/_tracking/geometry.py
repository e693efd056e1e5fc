"""Scaled lengths and angles, and the cubic through two points, as in fortran/base/geometry.f90."""

import numpy as np
from scipy.linalg import blas

from hompack_py._core.layout import CurveVectors
from hompack_py._core.types import Vector


def length(u: Vector, scale: Vector) -> np.float64:
    # A NumPy scalar divides by zero as Fortran does, where a Python float would raise.
    return np.float64(blas.dnrm2(u / scale))


def separation(a: Vector, b: Vector, scale: Vector) -> np.float64:
    return length(a - b, scale)


def inner(u: Vector, v: Vector, scale: Vector) -> np.float64:
    return np.float64((u / scale) @ (v / scale))


def cubic(v: CurveVectors, chord: float, s: float) -> Vector:
    """q(s), where q(0) = y_old, q′(0) = t_old, q(chord) = y and q′(chord) = t."""
    slope = (v.y - v.y_old) / chord
    bend_old = (slope - v.t_old) / chord
    bend = (v.t - slope) / chord
    q: Vector = (((bend - bend_old) / chord * (s - chord) + bend_old) * s + v.t_old) * s + v.y_old
    return q
