"""A vectorised function of many independent systems, behind one checked interface."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from hompack_py._calling.box import Box
from hompack_py._calling.inputs import number_array, real_array, require_no_units, require_numbers
from hompack_py._calling.model import Model, read_pair
from hompack_py._core import native
from hompack_py._core.native import generic_vector
from hompack_py._core.types import EPS, Dense, ErrorTypes, Indices, Vector
from hompack_py._expressions.traced import UNSET, Traced

_SAMPLE = 7  # rows on which to see whether the function keeps them apart
_SAME = 1e-6  # of a value, since vectorised arithmetic may round otherwise at another length
_ADVICE = (
    "It is called with any k of the rows, so each must depend on that row alone. Index the "
    "unknowns as x[:, i], reduce along axis=1, and pass each array of rows in args."
)


@dataclass(frozen=True)
class Systems:
    """What differs from one system to the next. The arrays have a flat row for each."""

    x0: Dense
    lower: Dense
    upper: Dense
    x_scale: Dense | None
    args: dict[int, Any]  #: by their place among the arguments

    def take(self, rows: Indices | slice) -> Self:
        return replace(
            self,
            x0=self.x0[rows],
            lower=self.lower[rows],
            upper=self.upper[rows],
            x_scale=None if self.x_scale is None else self.x_scale[rows],
            args={place: getattr(array, "iloc", array)[rows] for place, array in self.args.items()},
        )


def split_args(model: Model, count: int) -> tuple[Model, dict[int, Any]]:
    """The model without the arguments that have a row for each system, and those."""
    args: Any = model.args
    own = {
        place: arg if hasattr(arg, "columns") and hasattr(arg, "iloc") else np.asanyarray(arg)
        for place, arg in enumerate(args)
        if hasattr(arg, "__array__") and np.shape(arg)[:1] == (count,)
    }
    shared = tuple(None if place in own else arg for place, arg in enumerate(args))
    return Model(model.fun, shared, model.jac), own


@dataclass(frozen=True)
class RowFunction:
    model: Model
    shape: tuple[int, ...]  #: of one system's unknowns
    errors: ErrorTypes

    @property
    def work(self) -> int:
        """The compiled operations that one system's value and Jacobian take, and at least 1."""
        return 1

    def evaluate(self, systems: Systems, rows: Indices, x: Dense, jacobians: bool = False) -> Dense:
        """Flat values or Jacobians, with NaN in the rows that raise a domain error."""
        try:
            raw = self._call(systems, rows, x, jacobians)
        except self.errors:
            if rows.size == 1:
                return np.full((1, x.size ** (1 + jacobians)), np.nan)
            halves = slice(rows.size // 2), slice(rows.size // 2, None)
            return np.vstack([self.evaluate(systems, rows[h], x[h], jacobians) for h in halves])
        return self._read(raw, rows.size, jacobians)

    def alone(self, system: Systems) -> Model:
        """One system, as a function of its flat unknowns."""
        args, shape = self._args(system, np.arange(1)), (1, *self.shape)
        fun, jac, n = self.model.fun, self.model.jac, math.prod(self.shape)

        def value(x: Vector) -> Any:
            raw = fun(x.reshape(shape), *args)
            return (_flat(raw[0]), _flat(raw[1]).reshape(n, n)) if jac is True else _flat(raw)

        if not callable(jac):
            return Model(value, jac=jac)
        return Model(value, jac=lambda x: _flat(jac(x.reshape(shape), *args)).reshape(n, n))

    def _args(self, systems: Systems, rows: Indices) -> list[object]:
        shared: Any = self.model.args
        own = systems.args
        return [own[i].take(rows, axis=0) if i in own else arg for i, arg in enumerate(shared)]

    def _call(self, systems: Systems, rows: Indices, x: Dense, jacobians: bool = False) -> Any:
        fun, jac = self.model.fun, self.model.jac
        user_function = jac if jacobians and callable(jac) else fun
        raw = user_function(x.reshape(-1, *self.shape).copy(), *self._args(systems, rows))
        return read_pair(raw)[jacobians] if jac is True else raw

    def _read(self, raw: object, count: int, jacobians: bool = False) -> Dense:
        name, n = "jac" if jacobians else "fun", math.prod(self.shape)
        if not jacobians:
            require_numbers(raw, "the value of fun")
        array = number_array(raw, f"the value of {name}")
        wanted = (count, n, n) if jacobians else (count, *self.shape)
        is_alike = count == 1 or (n == 1 and array.shape[:1] == (count,))
        if array.size != math.prod(wanted) or not (array.shape == wanted or is_alike):
            raise ValueError(
                f"{name} was given {count} of the rows and returned shape {array.shape}, but "
                f"{wanted} is needed. {_ADVICE}"
            )
        if array.dtype.kind == "c":
            array = np.where(array.imag == 0, array.real, np.nan)
        return np.require(array, np.float64, ["C", "A"]).reshape(count, -1)

    def examine(self, systems: Systems) -> float:
        """Require the function to keep its rows apart, and return the rounding of its type."""
        usable = np.flatnonzero(np.isfinite(systems.x0).all(axis=1))
        if not (count := min(usable.size, _SAMPLE + (math.prod(self.shape) == _SAMPLE))):
            return EPS
        rows = usable[np.linspace(0, usable.size - 1, count).astype(int)]
        sample, x = systems.take(rows), systems.x0[rows]
        # Rows that all start at one point would hide any mixing.
        offset = 0.01 * np.where(x == 0, 1, x) * generic_vector(x.size).reshape(x.shape)
        x = Box(sample.lower, sample.upper).reflect(x + offset)
        rows = np.arange(count)
        kind = self._first_type(systems, sample, x)
        together = self.evaluate(sample, rows, x)
        try:
            apart = np.vstack([self.evaluate(sample, rows[[i]], x[[i]]) for i in rows])
        except IndexError as error:
            raise ValueError(f"fun fails when it is given one row ({error}). {_ADVICE}") from error
        rounding = float(np.finfo(kind if kind.char in "ef" else float).eps)
        sizes = np.fmax.reduce(np.abs(together)) + np.abs(
            together - self.evaluate(sample, rows, sample.x0)
        )
        is_mixed = np.abs(together - apart) > max(_SAME, 100 * rounding) * sizes
        if (is_mixed | (np.isfinite(together) > np.isfinite(apart))).any():
            raise ValueError(f"fun mixes up its rows: alone, one has another value. {_ADVICE}")
        if self.model.jac:
            self._read(self._call(sample, rows, x, True), count, True)
        return rounding

    def _first_type(self, systems: Systems, sample: Systems, x: Dense) -> np.dtype[Any]:
        """That of the values. An error is the user's to see, unless only some rows raise it."""
        rows = np.arange(len(x))
        try:
            return np.asarray(self._call(sample, rows, x)).dtype
        except Exception as error:
            try:
                self._call(systems, np.arange(len(systems.x0)), systems.x0)
            except self.errors:
                if not np.isfinite(self.evaluate(sample, rows, sample.x0)).any():
                    raise
            else:
                if not np.isfinite(self.evaluate(sample, rows, sample.x0)).any():
                    raise ValueError(f"fun fails on some of the rows. {_ADVICE}") from error
        return np.dtype(float)


def _flat(raw: object) -> Any:
    return raw.reshape(-1) if type(raw) is np.ndarray else np.ravel(number_array(raw, "fun(x)"))


def per_system(value: object, name: str, shape: tuple[int, ...]) -> Dense:
    require_no_units(value, name)
    array = real_array(value, name)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, but x0 has shape {shape}") from None


@dataclass(frozen=True)
class TracedRows(RowFunction):
    """A function that was traced for one system."""

    @staticmethod
    def split_args(model: Model, count: int) -> tuple[Model, dict[int, Any]]:
        """An argument has a row for each system if it has one more axis than when it was traced."""
        traced, args = cast(Traced, model.fun), cast(tuple[Any, ...], model.args)
        own = {
            place: real_array(arg, f"args[{place}]")
            for place, (arg, shape) in enumerate(zip(args, traced._shapes, strict=False))
            if shape is not None and np.shape(arg) == (count, *shape)
        }
        return Model(traced, tuple(UNSET if k in own else arg for k, arg in enumerate(args))), own

    @property
    def work(self) -> int:
        traced = cast(Traced, self.model.fun)
        return traced._compiled(cast(tuple[Any, ...], self.model.args)).program.sweeps.work + 1

    def bound(self, systems: Systems, rows: Indices | slice) -> tuple[native.Program, Dense]:
        """The program, and the values of its parameters for each of these systems."""
        traced = cast(Traced, self.model.fun)
        compiled, place = traced._compiled(cast(tuple[Any, ...], self.model.args)), traced._n
        parameters = np.tile(
            compiled.leaves[place : traced._tape.inputs], (len(systems.x0[rows]), 1)
        )
        place = 0
        for k, shape in enumerate(traced._shapes):
            size = 0 if shape is None else math.prod(shape)
            if k in systems.args:
                parameters[:, place : place + size] = systems.args[k][rows].reshape(-1, size)
            place += size
        return compiled.program, parameters

    def evaluate(self, systems: Systems, rows: Indices, x: Dense, jacobians: bool = False) -> Dense:
        program, parameters = self.bound(systems, rows)
        return program.each_value(np.ascontiguousarray(x), parameters)

    def alone(self, system: Systems) -> Model:
        args = enumerate(cast(tuple[Any, ...], self.model.args))
        return Model(
            self.model.fun, tuple(system.args[k][0] if k in system.args else a for k, a in args)
        )

    def examine(self, systems: Systems) -> float:
        traced, n = cast(Traced, self.model.fun), math.prod(self.shape)
        if not math.prod(traced.shape) == math.prod(traced.value_shape) == n:
            raise ValueError(
                f"each system has {n} unknowns, but the function was traced from shape "
                f"{traced.shape} to shape {traced.value_shape}. Trace it for one system."
            )
        return EPS
