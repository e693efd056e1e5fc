"""The compiled core, loaded and given SciPy's LAPACK."""

import ctypes
from pathlib import Path

from scipy.linalg import cython_blas, cython_lapack

try:
    import hompack_py._core.native as native
except ModuleNotFoundError as error:
    raise ImportError(
        f"hompack_py was imported from {Path(__file__).parents[1]}, which has no compiled core. "
        "If that is a source checkout, it hides any installed copy: start Python in another "
        "directory, or with `python -P`. To work in the checkout itself, run `scripts/test` once "
        "and then `source .venv/bin/activate`."
    ) from error

__all__ = ["largest", "native"]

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


native.bind_lapack(*map(_lapack_address, ("dgetrf", "dgetrs", "dgeqp3", "dger")))

largest = native.largest
