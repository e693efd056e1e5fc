"""A number that records what is done to it, and knows which type of number it stands for.

The type matters: NumPy's truths add as `or`, and Python's floats raise where NumPy's are infinite.
"""

import math
import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NoReturn

import numpy as np

from hompack_py._core import layout as op
from hompack_py._expressions.recorder import Recorder

#: What each ufunc records, from a tracer and the names of its operands.
UFUNCS: dict[np.ufunc, Callable[..., int]] = {}

REAL, WHOLE, TRUTH = np.float64, np.int64, np.bool_
BUILTIN: dict[type, type] = {REAL: float, WHOLE: int, TRUTH: bool}
NUMPY: dict[type, type] = {float: REAL, int: WHOLE, bool: TRUTH, complex: np.complex128}
NUMBERS = (float, int, np.floating, np.integer, np.bool_, complex, np.complexfloating)
_BITWISE = (np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert)
_OF_TRUTHS: dict[np.ufunc, np.ufunc] = {np.add: np.logical_or, np.multiply: np.logical_and}


class Tracing(Recorder):
    """What symbols ask of the tracer."""

    has_handlers = False  #: whether the function has any `try` or `with`
    is_formal = False  #: whether the formulas alone are wanted, as of a polynomial
    tests_types = False
    may_be_complex = False  #: whether a Python float has been raised to a fraction
    is_taken_as_real = False  #: whether a conjugate or a real part has been left out
    zero_dimensional: list["Symbol"]  #: inputs that stand for arrays with no axes

    def decide(self, condition: int) -> bool:
        """Which side of an `if` to take."""
        raise NotImplementedError

    def refuse(self, reason: str) -> NoReturn:
        raise NotImplementedError

    def may_raise(self, error: type[Exception], when: Callable[[], int], result: int) -> None:
        """Python raises instead of giving this result, which is then not finite."""
        raise NotImplementedError

    def is_unknown(self, when: Callable[[], int], result: int | None = None) -> None:
        """The recording cannot tell what the function does then."""
        raise NotImplementedError

    def are_errors_hidden(self) -> bool:
        """Whether NumPy's floating-point errors are now raised and caught. It may refuse that."""
        raise NotImplementedError

    def array(self, value: object) -> Any:
        raise NotImplementedError

    def name_of(self, value: Any) -> int:
        if type(value) is Symbol:
            return value.name
        if isinstance(value, complex | np.complexfloating) and value.imag:
            return self.constant(complex(value))
        real = float(value.real)
        return self.constant(real) if real or math.copysign(1, real) > 0 else self.minus_zero

    def lifted(self, value: Any) -> "Symbol":
        """As a real symbol, even if it is constant, so that arithmetic on it is not rounded."""
        return Symbol(self, self.name_of(value))


def kind_of(value: Any) -> type:
    if type(value) is Symbol:
        return value.kind
    if type(value) in NUMPY or isinstance(value, np.generic):
        return type(value)
    return int if isinstance(value, int) else float


@cache
def result_kind(function: Callable[..., Any], *kinds: type) -> type:
    """Python and NumPy are asked, so that their rules are not written again."""
    kind = type(function(*(each(1) for each in kinds)))
    if issubclass(kind, np.integer):
        return WHOLE
    if kind not in (*NUMPY, *NUMPY.values()):
        raise TypeError(f"only float64 is recorded, and this is {kind.__name__}")
    return {complex: float, np.complex128: REAL}.get(kind, kind)


def recording_of(tracer: Tracing, ufunc: np.ufunc, kind: type) -> Callable[..., int]:
    """For a result of this kind."""
    if ufunc not in UFUNCS:
        tracer.refuse(f"{ufunc.__name__} is not among the functions that can be recorded")
    if kind is TRUTH or kind is bool:
        return UFUNCS[_OF_TRUTHS.get(ufunc, ufunc)]
    if kind is not REAL and (ufunc in _BITWISE or ufunc is np.reciprocal):
        tracer.refuse(f"{ufunc.__name__} of whole numbers is not recorded")
    if kind in (int, WHOLE) and ufunc not in (np.add, np.subtract):
        return partial(_whole, UFUNCS[ufunc])
    if tracer.has_handlers and kind is REAL and tracer.are_errors_hidden():
        return partial(_unless_it_fails, UFUNCS[ufunc])
    return UFUNCS[ufunc]


def _whole(record: Callable[..., int], on: Tracing, *operands: int) -> int:
    """Whole numbers have no −0."""
    return on.node(op.OP_PLUS, record(on, *operands), on.zero)


def _unless_it_fails(record: Callable[..., int], on: Tracing, *operands: int) -> int:
    name = record(on, *operands)
    on.is_unknown(lambda: on.all_of(on.negation(on.is_finite(name)), *map(on.is_finite, operands)))
    return name


def builtin_if(tracer: Tracing, value: Any) -> int:
    """The condition on which this is a number of Python's own, and not of NumPy's."""
    if type(value) is Symbol:
        return tracer.zero if value.builtin_if is None else value.builtin_if
    return tracer.zero if isinstance(value, np.generic) else tracer.one


def _unary(function: Callable[..., Any], ufunc: np.ufunc) -> Any:
    def method(self: "Symbol") -> "Symbol":
        tracer, kind = self.tracer, result_kind(function, self.kind)
        name = recording_of(tracer, ufunc, kind)(tracer, self.name)
        return Symbol(tracer, name, kind, self.builtin_if)

    return method


def _binary(function: Callable[..., Any], ufunc: np.ufunc, *, swapped: bool = False) -> Any:
    def method(self: "Symbol", other: Any) -> Any:
        tracer = self.tracer
        if type(other) is Symbol:
            a, b, kind = self.name, other.name, other.kind
        elif isinstance(other, NUMBERS):
            a, b, kind = self.name, tracer.name_of(other), kind_of(other)
        elif isinstance(other, list | tuple):
            return ufunc(other, self) if swapped else ufunc(self, other)
        else:
            return NotImplemented
        if swapped:
            a, b = b, a
        if self.kind is REAL is kind and ufunc in _ARITHMETIC and not tracer.has_handlers:
            name = UFUNCS[ufunc](tracer, a, b)
        else:
            kind = result_kind(function, self.kind, kind)
            name = recording_of(tracer, ufunc, kind)(tracer, a, b)
        if self.builtin_if is None:
            return Symbol(tracer, name, kind)
        if (both := tracer.both(self.builtin_if, builtin_if(tracer, other))) == tracer.zero:
            return Symbol(tracer, name, kind)
        _as_python_does(tracer, ufunc, a, b, name, both)
        return Symbol(tracer, name, kind, both)

    return method


_ARITHMETIC = frozenset((np.add, np.subtract, np.multiply, np.divide, np.power))


def _as_python_does(on: Tracing, ufunc: np.ufunc, a: int, b: int, result: int, when: int) -> None:
    def if_builtin(*conditions: int) -> int:
        return on.all_of(when, *conditions)

    if ufunc in (np.divide, np.floor_divide, np.remainder) and not on.value_of(b):
        on.may_raise(ZeroDivisionError, lambda: if_builtin(on.equal(b, on.zero)), result)
    if ufunc is not np.power:
        return

    def from_finite(*conditions: int) -> int:
        return if_builtin(on.is_finite(a), on.is_finite(b), *conditions)

    exponent = on.value_of(b)
    if not (isinstance(exponent, float) and exponent >= 0):
        on.may_raise(
            ZeroDivisionError,
            lambda: from_finite(on.equal(a, on.zero), on.less(b, on.zero)),
            result,
        )
    on.may_raise(OverflowError, lambda: from_finite(on.is_infinite(result)), result)
    if not (isinstance(exponent, float) and exponent.is_integer()):
        on.may_be_complex = True
        on.is_unknown(lambda: from_finite(on.is_nan(result)), result)


def _pair(function: Callable[..., Any], ufunc: np.ufunc) -> Any:
    return _binary(function, ufunc), _binary(function, ufunc, swapped=True)


def _to_whole(ufunc: np.ufunc) -> Any:
    def method(self: "Symbol") -> "Symbol":
        on = self.tracer
        name = _whole(UFUNCS[ufunc], on, self.name)
        on.may_raise(ValueError, lambda: on.is_nan(self.name), name)
        on.may_raise(OverflowError, lambda: on.is_infinite(self.name), name)
        return Symbol(on, name, int, on.one)

    return method


class Symbol:
    """A number that depends on the inputs."""

    __slots__ = ("builtin_if", "kind", "name", "tracer")
    shape, ndim, size = (), 0, 1

    def __init__(
        self, tracer: Tracing, name: int, kind: type = REAL, builtin_if: int | None = None
    ) -> None:
        self.tracer, self.name, self.kind = tracer, name, kind
        #: When it is one of Python's numbers: never, always, or as max(0.0, x) is.
        self.builtin_if = builtin_if

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.kind)

    __add__, __radd__ = _pair(operator.add, np.add)
    __sub__, __rsub__ = _pair(operator.sub, np.subtract)
    __mul__, __rmul__ = _pair(operator.mul, np.multiply)
    __truediv__, __rtruediv__ = _pair(operator.truediv, np.divide)
    __floordiv__, __rfloordiv__ = _pair(operator.floordiv, np.floor_divide)
    __mod__, __rmod__ = _pair(operator.mod, np.remainder)
    __pow__, __rpow__ = _pair(operator.pow, np.power)
    __and__, __rand__ = _pair(operator.and_, np.bitwise_and)
    __or__, __ror__ = _pair(operator.or_, np.bitwise_or)
    __xor__, __rxor__ = _pair(operator.xor, np.bitwise_xor)
    __lt__, __gt__ = _pair(operator.lt, np.less)
    __le__, __ge__ = _pair(operator.le, np.less_equal)
    __eq__, __ne__ = _binary(operator.eq, np.equal), _binary(operator.ne, np.not_equal)
    __neg__, __pos__ = _unary(operator.neg, np.negative), _unary(operator.pos, np.positive)
    __abs__, __invert__ = _unary(abs, np.absolute), _unary(operator.invert, np.invert)
    __floor__, __ceil__, __trunc__, _nearest = map(
        _to_whole, (np.floor, np.ceil, np.trunc, np.rint)
    )

    def __divmod__(self, other: Any) -> Any:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> Any:
        return other // self, other % self

    def __round__(self, digits: int | None = None) -> Any:
        if digits is None:
            return self._nearest()
        on = self.tracer
        name = np.round(on.array(self), digits).name
        if self.builtin_if is not None and digits:
            name = on.choice(self.builtin_if, _to_digits(on.lifted(self), digits).name, name)
        return Symbol(on, name, self.kind, self.builtin_if)

    def __bool__(self) -> bool:
        return self.tracer.decide(self.tracer.truth(self.name))

    def __float__(self) -> NoReturn:
        self.tracer.refuse(
            "it needs a plain number, as compiled code such as an integrator or a spline does, or "
            "an array of floats that was made elsewhere"
        )

    def __index__(self) -> NoReturn:
        self.tracer.refuse(
            "it needs a whole number, which cannot depend on x or on a float among args. For a "
            "table use np.interp, and pass a count as an int"
        )

    __int__ = __index__
    __hash__ = __complex__ = __float__

    def __format__(self, _: str) -> str:
        return "<traced>"

    def __deepcopy__(self, _: object) -> "Symbol":
        return self

    def __getitem__(self, index: Any) -> Any:
        return self.tracer.array(self)[index]

    __iter__ = None

    def __getattr__(self, name: str) -> Any:
        """The methods of NumPy's scalars, and those by which it works on arrays of objects."""
        if isinstance(ufunc := vars(np).get(name), np.ufunc) and ufunc in UFUNCS:
            return lambda *others: ufunc(self, *others)
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.tracer.array(self), name)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        tracer = self.tracer
        is_scalar = all(type(u) is Symbol or isinstance(u, NUMBERS) for u in inputs)
        if not is_scalar or method != "__call__" or options or ufunc not in UFUNCS:
            return tracer.array(self).__array_ufunc__(ufunc, method, *inputs, **options)
        kind = result_kind(ufunc, *map(kind_of, inputs))
        name = recording_of(tracer, ufunc, kind)(tracer, *map(tracer.name_of, inputs))
        return Symbol(tracer, name, kind)

    def __array_function__(self, function: Any, types: object, args: Any, options: Any) -> Any:
        return self.tracer.array(self).__array_function__(function, types, args, options)


def _to_digits(a: Any, digits: int) -> Any:
    """As Python rounds: 1.85 is just over a tie, though ten times it is rounded to one."""
    power = 10.0 ** abs(digits)
    if digits > 0:
        shifted, spread = a * power, a * (2.0**27 + 1)
        high = spread - (spread - a)  # Dekker's split, by which the product's error is exact
        error = high * power - shifted + (a - high) * power
    else:
        shifted = a / power
        error = a - shifted * power
    whole = np.rint(shifted)
    whole = choose(abs(shifted - whole) == 0.5, np.rint(shifted + np.sign(error) / 4), whole)
    return choose(abs(shifted) < 2.0**52, whole / power if digits > 0 else whole * power, a)


def choose(condition: Any, a: Any, b: Any, operator: int = op.OP_SELECT) -> Any:
    """A real number, unless the condition is a constant."""
    if type(condition) is not Symbol:
        return a if condition else b
    on = condition.tracer
    return Symbol(on, on.choice(on.truth(condition.name), on.name_of(a), on.name_of(b), operator))
