"""Turn what people pass into float64 arrays of our own, or say what is wrong with it."""

import math
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._calling.memory import require_dense_memory
from hompack_py._core import largest
from hompack_py._core.types import Mask, Matrix, Sparse, Vector

FLOAT64 = np.dtype(np.float64)
_FLOATS = frozenset({float, np.float64})
_PLAIN = _FLOATS | {int, np.ndarray}


class ComplexValueError(ValueError):
    """An array that should be real is complex."""


class NotFiniteError(ValueError):
    """An array has NaN or infinity in it."""


def number_array(value: object, name: str) -> Any:
    """An array of real or complex numbers, from any that Python can convert."""
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):  # numpy.ma's "undefined"
        value = np.where(value.mask, np.nan, value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from error
    if array.dtype.kind in "fiubc":
        return array
    if array.dtype.kind == "O" and not any(isinstance(entry, str) for entry in array.flat):
        with suppress(TypeError):  # as mpmath's and SymPy's numbers do, real or not
            converted = np.reshape([complex(entry) for entry in array.flat], array.shape)
            return converted if converted.imag.any() else converted.real
    raise TypeError(f"{name} must hold real numbers, but is {value!r:.80}")


def real_array(value: object, name: str) -> Vector:
    """A C-ordered float64 copy, in the same shape."""
    if type(value) is np.ndarray and value.dtype is FLOAT64:
        return value.copy()
    array = number_array(value, name)
    if array.dtype.kind == "c" and array.imag.any():
        raise ComplexValueError(
            f"{name} is complex. A complex x0 makes the unknowns so in root, fixed_point, "
            "find_roots, root_batch, continuation, steady_state and sensitivity. All else is real."
        )
    return np.array(array.real, np.float64, order="C")


def in_pairs(value: object, name: str) -> Vector:
    """The real and imaginary parts along a new last axis, in the precision that they have."""
    array = number_array(value, name)
    return np.stack([array.real, array.imag], axis=-1)


def require_numbers(value: object, name: str) -> None:
    """Refuse truth values from a function: False is 0, so any point would pass as a root."""
    if _has_truth_values(value):
        raise TypeError(
            f"{name} holds True or False, but must hold numbers that are 0 at a solution. Write "
            "the equation a == b as a - b. An inequality is a bound, or a complementarity problem."
        )


def _has_truth_values(value: Any) -> bool:
    if isinstance(value, float):
        return False
    if isinstance(value, list | tuple):
        return not _FLOATS.issuperset(map(type, value)) and any(map(_has_truth_values, value))
    if not hasattr(value, "__array__"):
        return isinstance(value, bool)
    array = np.asanyarray(value)
    if array.dtype.kind == "O":
        return any(isinstance(entry, bool | np.bool_) for entry in array.flat)
    return bool(array.dtype.kind == "b")


def require_no_units(value: object, name: str) -> None:
    """NumPy would drop them, and read 1 km as less than 2 m."""
    for kind in set(map(type, value)) if isinstance(value, list | tuple) else (type(value),):
        if kind not in _PLAIN and (hasattr(kind, "magnitude") or hasattr(kind, "to_value")):
            raise TypeError(
                f"{name} has units, which would be lost. Pass plain numbers, in the units in "
                "which fun takes x."
            )


def first_index(mask: Mask) -> str:
    """The index of the first true entry, as the user would write it."""
    return str([int(i) for i in np.argwhere(np.atleast_1d(mask))[0]])


def require_finite(array: Vector, name: str) -> None:
    if not largest(array) < np.inf:
        bad = ~np.isfinite(array)
        raise NotFiniteError(
            f"{name} must be finite, but is {array[bad].flat[0]} at index {first_index(bad)}"
        )


def start_point(x0: object, name: str = "x0") -> Vector:
    if type(x0) is not np.ndarray:
        require_no_units(x0, name)
    x = real_array(x0, name)
    if x.size == 0:
        raise ValueError(f"{name} is empty")
    require_finite(x, name)
    return x


def real_matrix(value: object, shape: tuple[int, int], name: str) -> Matrix:
    """A float64 copy that is CSR if the value is sparse, and C-ordered if not."""
    if not isinstance(value, np.ndarray) and sparse.issparse(value):
        given: Any = value
        if given.dtype.kind == "c":
            raise ComplexValueError(f"{name} is complex, and must be real")
        matrix: Sparse = sparse.csr_array(given, dtype=np.float64, copy=True)
        if matrix.shape != shape:
            raise ValueError(f"{name} has shape {matrix.shape}, but {shape} is needed")
        matrix.sum_duplicates()
        return matrix

    require_dense_memory(shape[0])
    array = real_array(value, name)
    if array.shape == shape:
        return array
    # One row may come in any shape, and the derivative of an array of shape s in shape s + s.
    leading = np.cumprod(array.shape)
    fits = shape[0] == 1 or (array.ndim > 2 and shape[0] in leading)
    if array.size != shape[0] * shape[1] or not fits:
        raise ValueError(f"{name} has shape {array.shape}, but {shape} is needed")
    return array.reshape(shape)


def shape_of(value: object, name: str) -> tuple[int, ...]:
    matrix: Any = value if sparse.issparse(value) else real_array(value, name)
    return tuple(matrix.shape)


def per_unknown(value: object, name: str, shape: tuple[int, ...]) -> Vector:
    """A flat array, from a number or from one for each unknown."""
    require_no_units(value, name)
    array, size = real_array(value, name), math.prod(shape)
    if array.ndim and array.shape not in (shape, (size,)):
        raise ValueError(f"{name} has shape {array.shape}, but x0 has shape {shape}")
    return array.reshape(-1) if array.ndim else np.full(size, array)


def require_choice(value: object, choices: Collection[str], name: str) -> None:
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def require_number(value: object, name: str, *, zero: bool = False, inf: bool = False) -> None:
    """Require a positive finite number, allowing 0 or infinity if told to."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (0 < number < np.inf or (zero and number == 0) or (inf and number == np.inf)):
        raise ValueError(
            f"{name} must be a {'non-negative' if zero else 'positive'} number, not {value}"
        )


def require_count(value: object, name: str, *, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
