"""Load the two extensions, and bind them to SciPy's LAPACK and to each other."""

import ctypes
from pathlib import Path

from scipy.linalg import cython_blas, cython_lapack

try:
    import hompack_py._core.native as native
    import hompack_py._core.stepnx as stepnx
    from hompack_py._core.native import Factors, generic_vector, largest
except ModuleNotFoundError as error:
    raise ImportError(
        f"hompack_py was imported from {Path(__file__).parents[1]}, which has no compiled core. "
        "If that is a source checkout, it hides any installed copy: start Python in another "
        "directory, or with `python -P`. To work in the checkout itself, run `scripts/test` once "
        "and then `source .venv/bin/activate`."
    ) from error

__all__ = ["Factors", "generic_vector", "largest", "native", "stepnx"]

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _lapack_address(routine: str) -> int:
    capsule = vars(cython_blas if routine == "dger" else cython_lapack)["__pyx_capi__"][routine]
    signature = _capsule_name(capsule)
    # Each of the routines ends with an integer, which shows the width of them all.
    if not signature.endswith(b", int *)"):
        raise ImportError(
            f"hompack_py needs a SciPy whose LAPACK takes 32-bit integers, as PyPI's does, "
            f"but its {routine} is {signature.decode()}"
        )
    return int(_capsule_pointer(capsule, signature))


def _f2py_address(routine: object) -> int:
    capsule = routine._cpointer  # type: ignore[attr-defined]
    return int(_capsule_pointer(capsule, _capsule_name(capsule)))


for _extension in (stepnx, native):
    _extension.bind_lapack(*map(_lapack_address, ("dgetrf", "dgetrs", "dgeqp3", "dger")))
native.bind_stepper(_f2py_address(stepnx.advance_step), _f2py_address(stepnx.linearise))
