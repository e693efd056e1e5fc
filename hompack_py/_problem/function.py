"""The user's function and Jacobian behind one safe, counted interface."""

import time
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from hompack_py._extension import largest
from hompack_py._matrices import add_diagonal, diagonal_matrix, from_blocks
from hompack_py._problem.differences import Differences
from hompack_py._problem.inputs import (
    FLOAT64,
    ComplexValueError,
    real_array,
    real_matrix,
    require_finite,
    shape_of,
    sparsity_pattern,
)
from hompack_py._problem.memory import require_dense_memory
from hompack_py._result import Status
from hompack_py._types import EPS, ErrorTypes, Matrix, Sparse, UserFunction, UserJacobian, Vector

DOMAIN_ERRORS: ErrorTypes = (ArithmeticError, ValueError)


class Interrupted(Exception):
    """A limit or the callback has ended the solve."""

    def __init__(self, status: Status) -> None:
        self.status = status


@dataclass(slots=True)
class Model:
    """A function as the user gave it."""

    fun: UserFunction
    args: object = ()
    jac: UserJacobian = None
    jac_sparsity: object = None
    domain_errors: ErrorTypes = DOMAIN_ERRORS

    def __post_init__(self) -> None:
        if not callable(self.fun):
            raise TypeError(f"fun must be callable, not {self.fun!r:.80}")
        if not (self.jac is None or isinstance(self.jac, bool) or callable(self.jac)):
            raise TypeError(f"jac must be a function, True or None, not {self.jac!r:.80}")
        if self.domain_errors is not DOMAIN_ERRORS:
            kinds = self.domain_errors
            for kind in kinds if isinstance(kinds, tuple) else (kinds,):
                if not (isinstance(kind, type) and issubclass(kind, Exception)):
                    raise TypeError(
                        f"domain_errors must be a tuple of exception classes, not {kinds!r}"
                    )


class Function:
    """Evaluates a model at flat vectors, passing it copies in the user's shape.

    The first value and the first Jacobian are strict: whatever the user's code raises propagates.
    After those, a domain error or a value that is not finite and real gives None.
    """

    def __init__(self, model: Model, shape: tuple[int, ...], size: int, inputs: int = 0) -> None:
        self.shape = shape
        self.nfev = self.njev = 0
        self.max_nfev = inf
        self.deadline: float | None = None
        self.precision = EPS
        self.bounds: tuple[Vector, Vector] | None = None  # which finite differences keep within
        self.last_domain_error: str | None = None
        self.estimates_jacobian = not model.jac
        self._model = model
        self._args = model.args if isinstance(model.args, tuple) else (model.args,)
        self._jacobian_shape = (size, inputs or size)
        self._value_shape: tuple[int, ...] | None = None
        self._usual_shape: tuple[int] | None = None  # that of a value which needs only copying
        self._callers: dict[str, UserFunction] = {"fun": self._caller(model.fun, shape)}
        if callable(model.jac):
            self._callers["jac"] = self._caller(model.jac, shape)
        self._paired: tuple[Vector, object] | None = None
        self._differences: Differences | None = None
        self._pattern: Sparse | None = None
        if model.jac_sparsity is not None:
            self._pattern = self._read_pattern(model.jac_sparsity)
        elif not model.jac:
            require_dense_memory(size)

    def first_value(self, x: Vector, name: str = "fun(x0)") -> Vector:
        self.nfev += 1
        raw = self._unpair(x, self._first_call("fun", self._model.fun, x))
        f = real_array(raw, name)
        if f.shape != self.shape and _long_axes(f.shape) not in (
            _long_axes(self.shape),
            _long_axes(self._jacobian_shape[:1]),
        ):
            raise ValueError(
                f"{name} has shape {f.shape}, but x0 has shape {self.shape}: "
                "there must be one equation for each unknown"
            )
        require_finite(f, name)
        self._value_shape = f.shape
        if f.ndim == 1 and self._model.jac is not True:
            self._usual_shape = (f.size,)
        if (
            (dtype := np.asarray(raw).dtype) is not FLOAT64
            and dtype.kind == "f"
            and dtype.itemsize < 8
        ):
            self.precision = float(np.finfo(dtype).eps)
        return self._finish_value(x, f.reshape(-1))

    def value(self, x: Vector) -> Vector | None:
        if self.nfev >= self.max_nfev:
            raise Interrupted(Status.MAX_NFEV)
        if self.deadline is not None and time.monotonic() > self.deadline:
            raise Interrupted(Status.MAX_TIME)
        if not largest(x) < inf:
            return None
        self.nfev += 1
        try:
            raw = self._callers["fun"](x.copy())
        except self._model.domain_errors as error:
            self.last_domain_error = f"{type(error).__name__}: {error}"
            return None
        if type(raw) is np.ndarray and raw.dtype is FLOAT64 and raw.shape == self._usual_shape:
            f = raw.copy()
        elif (f := self._converted(x, raw)) is None:
            return None
        return self._finish_value(x, f) if largest(f) < inf else None

    def _converted(self, x: Vector, raw: object) -> Any:
        try:
            f = real_array(self._unpair(x, raw), "fun(x)")
        except ComplexValueError:  # Python's own (-1.0) ** 0.5
            self.last_domain_error = "fun(x) was complex"
            return None
        if f.shape != self._value_shape and (f.size, self._jacobian_shape[0]) != (1, 1):
            raise ValueError(
                f"fun returned shape {self._value_shape} at x0, but later shape {f.shape}"
            )
        return f.reshape(-1)

    def first_jacobian(self, x: Vector, f: Vector) -> Matrix:
        if not self._model.jac:
            return self._estimate(x, f)
        return self._checked_jacobian(self.given_jacobian(x), x, f)

    def given_jacobian(self, x: Vector) -> object:
        """Whatever the user's code returns as the Jacobian."""
        jac = self._model.jac
        return self._first_call("jac", jac, x) if callable(jac) else self._paired_jacobian(x)

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        """The Jacobian at x, where the value is f.

        Where the user's is infinite or raises a domain error, as that of √x does at 0, finite
        differences stand in for it.
        """
        jac = self._model.jac
        if not jac:
            return self._estimate(x, f)
        if jac is True:
            raw = self._paired_jacobian(x)
        else:
            try:
                raw = self._callers["jac"](x.copy())
            except self._model.domain_errors as error:
                self.last_domain_error = f"{type(error).__name__}: {error}"
                return self._estimate(x, f)
        try:
            return self._checked_jacobian(raw, x, f)
        except ComplexValueError:
            return self._estimate(x, f)

    def _checked_jacobian(self, raw: object, x: Vector, f: Vector) -> Matrix:
        matrix = self._finish_jacobian(real_matrix(raw, self._jacobian_shape, "the Jacobian"))
        if isinstance(matrix, np.ndarray):
            entries = matrix
        else:
            entries, self._pattern, self._differences = matrix.data, matrix, None
        if not largest(entries) < inf:
            return self._estimate(x, f)
        self.njev += 1
        return matrix

    def _estimate(self, x: Vector, f: Vector) -> Matrix:
        if self._differences is None:
            self._differences = Differences(
                self.value,
                self._jacobian_shape,
                self._pattern,
                precision=self.precision,
                bounds=self.bounds,
            )
        matrix = self._differences.jacobian(x, f)
        self.njev += 1
        return matrix

    def _caller(self, user_function: UserFunction, shape: tuple[int, ...]) -> UserFunction:
        """The user's function as one of a flat x, which in the usual case it already is."""
        args = self._args
        if len(shape) == 1 and not args:
            return user_function
        return lambda x: user_function(x.reshape(shape), *args)

    def _first_call(self, role: str, user_function: UserFunction, x: Vector) -> Any:
        try:
            return self._callers[role](x.copy())
        except (IndexError, TypeError) as error:
            if self.shape:
                raise
            scalar_error = error
        # SciPy turns a scalar start into a vector, so its users write x[0].
        self._callers[role] = self._caller(user_function, (1,))
        if role == "fun":
            self.nfev += 1
        try:
            return self._callers[role](x.copy())
        except (IndexError, TypeError):
            pass
        raise scalar_error

    def _unpair(self, x: Vector, raw: object) -> object:
        if self._model.jac is not True:
            return raw
        if not (isinstance(raw, tuple | list) and len(raw) == 2):
            raise TypeError("with jac=True, fun must return the pair (value, Jacobian)")
        self._paired = (x.copy(), raw[1])
        return raw[0]

    def _paired_jacobian(self, x: Vector) -> object:
        if self._paired is None or not np.array_equal(self._paired[0], x):
            self.value(x)
        assert self._paired is not None
        return self._paired[1]

    def _read_pattern(self, pattern: object) -> Sparse:
        return sparsity_pattern(pattern, self._jacobian_shape)

    def _finish_value(self, x: Vector, f: Vector) -> Vector:
        return f

    def _finish_jacobian(self, matrix: Matrix) -> Matrix:
        return matrix


class FixedPointFunction(Function):
    """x − f(x), from a model of f."""

    def _read_pattern(self, pattern: object) -> Sparse:
        return super()._read_pattern(pattern) + diagonal_matrix(np.ones(self._jacobian_shape[0]))

    def _finish_value(self, x: Vector, f: Vector) -> Vector:
        return x - f

    def _finish_jacobian(self, matrix: Matrix) -> Matrix:
        return add_diagonal(-matrix, 1.0)


class CurveFunction(Function):
    """ρ as a function of w = (λ, x), from a model that takes λ and x apart."""

    def __init__(self, model: Model, shape: tuple[int, ...], size: int) -> None:
        super().__init__(model, shape, size, inputs=size + 1)

    def _caller(self, user_function: UserFunction, shape: tuple[int, ...]) -> UserFunction:
        args = self._args
        return lambda w: user_function(float(w[0]), w[1:].reshape(shape), *args)

    def _read_pattern(self, pattern: object) -> Sparse:
        n = self._jacobian_shape[0]
        if shape_of(pattern, "jac_sparsity") != (n, n):
            return super()._read_pattern(pattern)
        blocks: list[Matrix] = [np.ones((n, 1)), sparsity_pattern(pattern, (n, n))]
        return sparse.csr_array(from_blocks([blocks], dense=False))


def _long_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)
