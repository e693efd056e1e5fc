"""HOMPACK90's own compiled STEPNX, called through ctypes in the `pypolsys` wheel.

That wheel is GPL, and only tests and benchmarks use it. It keeps global state, so one curve must
end before the next begins.
"""

import ctypes
import importlib
from ctypes import byref, c_double, c_int, c_int8, c_int16, c_size_t, c_ssize_t, c_void_p

import numpy as np
from scipy import linalg

ACCEPTED, TANGENT = -2, -12
_stepnx = ctypes.CDLL(importlib.import_module("pypolsys.polsys").__file__).stepnx_
_stepnx.restype = None


class _Descriptor(ctypes.Structure):
    """How gfortran passes an assumed-shape vector of doubles."""

    _fields_ = (
        ("data", c_void_p),
        ("offset", c_ssize_t),
        ("element_size", c_size_t),
        ("version", c_int),
        ("rank", c_int8),
        ("type", c_int8),
        ("attribute", c_int16),
        *((name, c_ssize_t) for name in ("span", "stride", "lower", "upper")),
    )


class RealStepnx:
    def __init__(self, start, tol):
        size = len(start)
        self._vectors = np.zeros((8, size))
        self.y, t, y_old, t_old, _, self._z, self.w, self._tangent = self._vectors
        self.y[:] = y_old[:] = start
        t[0] = t_old[0] = 1
        self._t = t
        self.nfe, self._flag, self._rho_norm = c_int(0), c_int(-2), c_double(0)
        self.h, self.arclen = c_double(0.1), c_double(0)
        self._sspar = np.zeros(8)
        scalars = [c_int(size - 1), self.nfe, self._flag, c_int(1), c_int(0), c_double(1), self.h]
        scalars += [c_double(tol), c_double(tol), self.arclen]
        arrays = [
            _Descriptor(v.ctypes.data, -1, 8, 0, 1, 3, 0, 8, 1, 1, size) for v in self._vectors
        ]
        self._arguments = [*map(byref, [*scalars, *arrays, self._rho_norm])]
        self._arguments.append(c_void_p(self._sspar.ctypes.data))

    def advance(self):
        _stepnx(*self._arguments)
        return self._flag.value

    def linearise(self, rho, d_rho):
        """Answer as HOMPACK90's own drivers do, from a QR factorisation with column pivoting."""
        n = rho.size
        projected, r, order = linalg.qr_multiply(d_rho, rho, pivoting=True)
        right = np.column_stack([r[:, n], projected])
        solved = linalg.solve_triangular(r[:, :n], -right, check_finite=False)
        tangent, z = np.empty((2, n + 1))
        tangent[order], z[order] = np.append(solved[:, 0], 1), np.append(solved[:, 1], 0)
        tangent /= np.copysign(np.linalg.norm(tangent), tangent @ self._t)
        self._tangent[:], self._z[:] = tangent, z - (z @ tangent) * tangent
        self._rho_norm.value = np.linalg.norm(rho)

    def outside_domain(self):
        self._flag.value -= 100
