"""The user's function and Jacobian behind one safe, counted interface."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from hompack_py._calling.box import Box
from hompack_py._calling.budget import Budget
from hompack_py._calling.inputs import (
    FLOAT64,
    ComplexValueError,
    real_array,
    real_matrix,
    require_finite,
    require_numbers,
)
from hompack_py._calling.memory import require_dense_memory
from hompack_py._calling.model import Model, read_pair
from hompack_py._calling.options import Options
from hompack_py._calling.pairs import InPairs, from_pairs, moduli
from hompack_py._calling.pattern import read_pattern
from hompack_py._calling.traits import Traits
from hompack_py._core.native import Evaluator
from hompack_py._core.types import EPS, Matrix, Sparse, UserFunction, Vector
from hompack_py._expressions.tape import Compiled
from hompack_py._expressions.traced import UNSET, Traced, Unknowns
from hompack_py._linear.matrices import is_dense, is_finite


class Function(Evaluator):
    """Evaluates a model at flat vectors, passing it copies in the user's shape.

    The first value and the first Jacobian are strict: whatever the user's code raises propagates.
    After those, a domain error or a value that is not finite and real gives None.
    """

    budget: Budget
    may_have_more_equations = may_have_fewer_equations = False
    is_fixed_point = False
    curve_parameters = 0  #: 1 if its first unknown is a homotopy's λ
    unknowns: Unknowns = "x"  #: those of a traced function
    compiled: Compiled | None = None  #: a traced function, whose Jacobian is exact
    names: tuple[Sequence[str], Sequence[str]] | None = None  #: of the equations and unknowns
    rounding = EPS  #: of the type that the function returns
    coarsest = 1e-6  #: relative noise up to this counts as rounding, which `tol` cannot beat
    keeps_operators = False  #: or else a Jacobian that is a `LinearOperator` is made dense
    reuses = 1  #: how many times over a pattern would repay the calls that find it
    _paired: tuple[Vector, object] | None = None

    def __init__(
        self,
        model: Model,
        shape: tuple[int, ...],
        box: Box,
        options: Options,
        complementary: bool,
        budget: Budget,
    ) -> None:
        self.model, self.shape, self.box, self._options = model, shape, box, options
        self.traits, self.is_complex = Traits(), type(model.fun) is InPairs
        call = (
            self._compile(model.fun)
            if type(model.fun) is Traced
            else self._caller(model.fun, shape)
        )
        super().__init__(
            call, options["domain_errors"], box.lower, box.upper, complementary, budget
        )

    def _compile(self, traced: Traced) -> UserFunction:
        args: Any = self.model.args
        args = args if self.unknowns in ("x", "fixed point") else (UNSET, *args)
        self.compiled = compiled = traced._compiled(args, self.unknowns)
        if compiled.shape[1] != self.box.lower.size:
            raise ValueError(
                f"the function was traced for an x of shape {traced.shape}, not {self.shape}"
            )
        self.program, self.call_jac = compiled.program, compiled.jacobian
        return compiled.value

    @property
    def pattern(self) -> Sparse | None:
        return self.traits.pattern

    @contextmanager
    def confinement(self, confined: bool) -> Iterator[None]:
        """Allow calls outside the box for a while, unless `confined`."""
        before, self.confined = self.confined, confined
        try:
            yield
        finally:
            self.confined = before

    def first_value(self, x: Vector, name: str) -> Vector:
        self.budget.nfev += 1
        if self.compiled is not None:
            return self._first_compiled_value(x, name)
        raw = self._first_call("call", self.model.fun, x)
        if self.model.jac is not True and type(raw) is np.ndarray and raw.dtype is FLOAT64:
            f = raw.copy()
        else:
            f = self._read_value(raw := self._unpair(x, raw), name)
        self.value_shape, self.outputs = f.shape, f.size
        if f.shape != self.shape:
            self._require_enough_equations(name)
        require_finite(f, name)
        given = raw if type(raw) is np.ndarray else np.asarray(raw)
        self.takes_plain_values = given.shape == (f.size,) and self.model.jac is not True
        if given.dtype is not FLOAT64 and given.dtype.char in "efF":
            self.rounding = self.traits.precision = float(np.finfo(given.dtype).eps)
        if (pattern := self._options["jac_sparsity"]) is not None:
            self.traits.pattern = self._read_pattern(pattern)
        self.record(x, f := self._finish_value(x, f.reshape(-1)))
        return f

    def _first_compiled_value(self, x: Vector, name: str) -> Vector:
        traced: Any = self.model.fun
        f: Vector = self.call(x)
        self.value_shape, self.outputs, self.takes_plain_values = traced.value_shape, f.size, True
        if self.value_shape != self.shape:
            self._require_enough_equations(name)
        if not self.record(x, f) < np.inf:
            require_finite(f.reshape(self.value_shape), name)
        return f

    def _require_enough_equations(self, name: str) -> None:
        size, long_axes = math.prod(self.shape), [n for n in self.value_shape if n != 1]
        if self.outputs == size and long_axes in ([size], [n for n in self.shape if n != 1]):
            return
        if 0 < self.outputs < size and self.may_have_fewer_equations:
            return
        if not (self.outputs > size and self.may_have_more_equations):
            is_few = self.may_have_more_equations and 0 < self.outputs < size
            raise ValueError(
                f"{name} has shape {self.value_shape}, but x0 has shape {self.shape}: there must "
                f"be {'at least ' * self.may_have_more_equations}one equation for each unknown"
                + ". If fewer are meant, pass underdetermined=True"
                * is_few
            )

    def error_bounds(self, x: Vector) -> Vector | None:
        return None if self.compiled is None else self.compiled.program.error_bounds(x)

    def whole(self, x: Vector) -> Vector:
        return x

    def shown(self, x: Vector) -> Any:
        """A copy of a flat vector of unknowns, as the user has them."""
        x = x.reshape(self.shape)
        return from_pairs(x) if self.is_complex else x.copy()

    def shown_value(self, f: Vector) -> Any:
        f = f.reshape(self.shape if f.size == math.prod(self.shape) else self.value_shape)
        return from_pairs(f) if self.is_complex else f

    def shown_error(self, error: Vector) -> Vector:
        error = error.reshape(self.shape)
        return moduli(error) if self.is_complex else error

    def admits(self, x: Vector, f: Vector) -> bool:
        """Whether a solution meets whatever the user's model asks beyond this problem."""
        return True

    def name(self, axis: int, index: int) -> str:
        if self.names is not None:
            return self.names[axis][index]
        if self.is_complex:
            whole = f"x[{index // 2}]" if axis else f"equation {index // 2}"
            return f"the {('real', 'imaginary')[index % 2]} part of {whole}"
        if axis == 0:
            return f"equation {index}"
        return f"x{[int(i) for i in np.unravel_index(index, self.shape)] or ''}"

    def active_mask(self, x: Vector) -> NDArray[np.int8]:
        if self.box.has_bounds:
            return self.box.active_mask(x).reshape(self.shape)
        return np.zeros(self.shape[:-1] if self.is_complex else self.shape, np.int8)

    def converted(self, x: Vector, raw: object) -> Vector | None:
        """A value in any other form than a plain vector."""
        if raw is None or (raw := self._unpair(x, raw)) is None:
            return None
        if type(raw) in (list, tuple) and any(entry is None for entry in raw):  # type: ignore[attr-defined]
            return None
        try:
            f = self._read_value(raw, "fun(x)")
        except ComplexValueError:  # Python's own (-1.0) ** 0.5
            self.last_error = "fun(x) was complex"
            return None
        if f.shape != self.value_shape and (f.size, self.outputs) != (1, 1):
            raise ValueError(
                f"fun returned shape {self.value_shape} at x0, but later shape {f.shape}"
            )
        return self._finish_value(x, f.reshape(-1))

    def converted_jacobian(self, raw: object) -> Matrix | None:
        """A Jacobian in any other form than a plain matrix."""
        try:
            return self._checked_jacobian(raw)
        except ComplexValueError:
            return None

    def given_jacobian(self, x: Vector) -> object:
        """Whatever the user's code returns as the Jacobian."""
        if not callable(jac := self.model.jac):
            self.call_jac = self._paired_jacobian
            return self.call_jac(x)
        self.call_jac = self._caller(jac, self.shape)
        return self._first_call("call_jac", jac, x)

    def first_derivative(self, x: Vector) -> Matrix | None:
        try:
            return self._checked_jacobian(self.given_jacobian(x))
        except Exception as error:
            if (inner := self.instead_of_bound(x, error)) is None:
                raise
        # Just inside, an error is the user's to see, and a sparse result shows the pattern.
        if self.value(inner) is not None:
            self._checked_jacobian(self.given_jacobian(inner))
        return None

    def instead_of_bound(self, x: Vector, error: Exception) -> Vector | None:
        """A point just inside, if a bound may be to blame for an error, as with log x at 0."""
        inner = self.box.off_bounds(x)
        # Our own complaint about a value that is not finite and real is a ValueError.
        return inner if isinstance(error, (ValueError, self.errors)) and any(inner != x) else None

    def _checked_jacobian(self, raw: object) -> Matrix | None:
        if (plain := self.plain_jacobian(raw)) is not None:
            return plain
        if isinstance(raw, LinearOperator):
            if raw.shape != (shape := self._jacobian_shape):
                raise ValueError(f"the Jacobian has shape {raw.shape}, but {shape} is needed")
            if self.keeps_operators and self.inputs == math.prod(self.shape):
                return cast(Matrix, self._finish_operator(raw))
            require_dense_memory(self.inputs)
            raw = np.transpose([raw @ column for column in np.eye(shape[1])])
        matrix = self._finish_jacobian(raw) if self.compiled is None else cast(Matrix, raw)
        if not is_dense(matrix):
            self.traits.pattern = sparse.csr_array(matrix)
        return matrix if is_finite(matrix) else None

    def _caller(self, user_function: UserFunction, shape: tuple[int, ...]) -> UserFunction:
        if len(shape) == 1 and not self.model.args:
            return user_function
        args: Any = self.model.args
        return lambda x: user_function(x.reshape(shape), *args)

    @property
    def _jacobian_shape(self) -> tuple[int, int]:
        """That of the user's."""
        return self.outputs, self.inputs

    def _first_call(self, caller: str, user_function: UserFunction, x: Vector) -> Any:
        try:
            return getattr(self, caller)(x.copy())
        except (IndexError, TypeError) as error:
            if len(self.shape) > self.is_complex:
                raise
            scalar_error = error
        # SciPy turns a scalar start into a vector, so its users write x[0].
        setattr(self, caller, self._caller(user_function, (1, *self.shape)))
        self.budget.nfev += user_function is self.model.fun
        try:
            return getattr(self, caller)(x.copy())
        except (IndexError, TypeError):
            pass
        raise scalar_error

    def _unpair(self, x: Vector, raw: object) -> object:
        if self.model.jac is not True:
            return raw
        value, jacobian = read_pair(raw)
        self._paired = (x, jacobian)
        return value

    def _paired_jacobian(self, x: Vector) -> object:
        if self._paired is None or not np.array_equal(self._paired[0], x):
            self.budget.check()
            self.budget.nfev += 1
            self._unpair(x, self.call(x.copy()))
        assert self._paired is not None
        return self._paired[1]

    def _read_value(self, raw: object, name: str) -> Vector:
        require_numbers(raw, name)
        return real_array(raw, name)

    def _read_pattern(self, pattern: object) -> Sparse:
        return read_pattern(pattern, (self.outputs, self.inputs))

    def _finish_value(self, x: Vector, f: Vector) -> Vector:
        return f

    def _finish_operator(self, raw: Any) -> Any:
        return aslinearoperator(sparse.identity(self.inputs)) - raw if self.is_fixed_point else raw

    def _finish_jacobian(self, raw: object) -> Matrix:
        return real_matrix(raw, self._jacobian_shape, "the Jacobian")
