"""What stands for Python's builtins, for `math`, and for the functions that make arrays."""

import builtins
import math
from collections.abc import Callable
from functools import reduce
from itertools import islice
from typing import Any

import numpy as np
from scipy import special

from hompack_py._expressions.arrays import (
    Symbols,
    as_builtin,
    call,
    cast,
    common_kind,
    entry_kind,
    plain,
    sample_of,
    symbol_in,
    symbols,
)
from hompack_py._expressions.proxies import original
from hompack_py._expressions.symbol import BUILTIN, NUMBERS, REAL, Symbol, builtin_if, kind_of


def _number(value: Any) -> Any:
    """One that is converted to a float, as by `math`."""
    return cast(value, REAL).item()


def _answer(question: Callable[[Any], Any], value: Any) -> Any:
    """About the type of what this stands for."""
    if type(value) is not Symbol and type(value) is not Symbols:
        return question(original(value))
    answer = question(sample_of(value))
    if (symbol := symbol_in(value)) is not None:
        on = symbol.tracer
        on.tests_types = True
        if on.may_be_complex and symbol.builtin_if is not None and question(1j) and not answer:
            on.refuse("it tests whether a power is complex. Test the sign of its base instead")
        if symbol.builtin_if not in (None, on.one) and {question(1.0), question(1)} != {answer}:
            on.refuse("it tests the type of a minimum or maximum, which depends on x")
    return answer


class _StandsForType(type):
    """A type that must take symbols too. To `isinstance` it is the real one."""

    real: type

    def __instancecheck__(cls, value: object) -> bool:
        return bool(_answer(lambda each: isinstance(each, cls.real), value))

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other.real if isinstance(other, _StandsForType) else other, cls.real)

    def __getattr__(cls, name: str) -> Any:
        return getattr(cls.real, name)


def _type_for(real: type, make: Callable[..., Any], **attributes: object) -> type:
    members = {"real": real, "__new__": lambda _, *args, **options: make(*args, **options)}
    return _StandsForType(real.__name__, (), members | attributes)


def _float(value: Any = 0.0) -> Any:
    return float(value) if symbol_in(value) is None else as_builtin(_number(value))


def _float64(value: Any = 0.0) -> Any:
    return call(REAL, value) if symbol_in(value) is None else symbols(cast(value, REAL))[()]


def _type(*args: Any, **options: Any) -> Any:
    if len(args) != 1:
        return type(*args, **options)
    kind = _answer(lambda each: type(each), args[0])
    return REPLACED.get(id(kind), kind)


def _extreme(builtin: Callable[..., Any], ufunc: np.ufunc) -> Callable[..., Any]:
    def of_two(a: Any, b: Any) -> Any:
        """Python keeps the first unless the second beats it, which NaN never does."""
        if (symbol := symbol_in((a, b))) is None:
            return builtin(a, b)
        on = symbol.tracer
        u, v = on.lifted(a), on.lifted(b)
        name = on.choice(on.is_nan(v.name), u.name, ufunc(u, v).name)
        is_beaten = v > u if builtin is max else v < u
        when = on.choice(is_beaten.name, builtin_if(on, b), builtin_if(on, a))
        kind = common_kind(kind_of(a), kind_of(b))
        return Symbol(
            on, name, BUILTIN[kind] if when == on.one else kind, None if when == on.zero else when
        )

    def extreme(*args: Any, **options: Any) -> Any:
        entries = list(args[0]) if len(args) == 1 else args
        shapes = [u.shape for u in entries if isinstance(u, np.ndarray)]
        numbers = [u.reshape(())[()] if _is_single(u) else u for u in entries]
        is_plain = all(type(u) is Symbol or isinstance(u, NUMBERS) for u in numbers)
        if options.get("key") or not is_plain or symbol_in(numbers) is None:
            return builtin(entries, **options)
        result = reduce(of_two, numbers)
        return symbols(result).reshape(max(shapes)) if any(shapes) else result

    return extreme


def _is_single(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size == 1


def _of_math(name: str, formula: Callable[..., Any]) -> Callable[..., Any]:
    """Where NumPy would make NaN or an infinity out of ordinary numbers, `math` raises."""
    function = getattr(math, name)

    def stand_in(*args: Any) -> Any:
        if (symbol := symbol_in(args)) is None:
            return function(*args)
        on = symbol.tracer
        operands = [on.lifted(_number(arg)) for arg in args]
        result = formula(*operands)
        if name in _NEVER_RAISES:
            return as_builtin(result)

        def is_invalid() -> int:
            given = on.any_of(*(on.is_nan(u.name) for u in operands))
            return on.both(on.is_nan(result.name), on.negation(given))

        def is_infinite(*conditions: int) -> int:
            given = (on.is_finite(u.name) for u in operands)
            return on.all_of(on.is_infinite(result.name), *given, *conditions)

        if name in _OVERFLOWS:
            if name in ("pow", "lgamma"):  # which have poles too
                is_pole = (operands[0] == 0 if name == "pow" else operands[0] <= 0).name
                on.may_raise(ValueError, lambda: is_infinite(is_pole), result.name)
            on.may_raise(OverflowError, is_infinite, result.name)
        elif name in _HAS_POLES:
            on.may_raise(ValueError, is_infinite, result.name)
        if name not in _OVERFLOWS or name == "pow":
            on.may_raise(ValueError, is_invalid, result.name)
        return as_builtin(result)

    return stand_in


_NEVER_RAISES = """asinh atan atan2 cbrt copysign degrees erf erfc fabs hypot isfinite isinf isnan
    radians tanh""".split()  # noqa: SIM905
_OVERFLOWS = ("cosh", "exp", "exp2", "expm1", "lgamma", "pow", "sinh")
_HAS_POLES = ("atanh", "log", "log10", "log1p", "log2")
_HAS_A_DOMAIN = ("acos", "acosh", "asin", "cos", "fmod", "sin", "sqrt", "tan")
_NOT_IN_NUMPY: dict[str, Any] = {
    "pow": np.power,
    "erf": special.erf,
    "erfc": special.erfc,
    "lgamma": special.gammaln,
    "hypot": lambda first, *others: reduce(np.hypot, others, first if others else abs(first)),
}
_MATH = {
    name: _of_math(
        name, _NOT_IN_NUMPY.get(name) or getattr(np, f"arc{name[1:]}" if name[0] == "a" else name)
    )
    for name in (*_NEVER_RAISES, *_OVERFLOWS, *_HAS_POLES, *_HAS_A_DOMAIN)
}


def _log(*args: Any) -> Any:
    if (symbol := symbol_in(args)) is None or len(args) == 1:
        return math.log(*args) if symbol is None else _MATH["log"](*args)
    a, base = (_MATH["log"](symbol.tracer.lifted(_number(u))) for u in args)
    return a / base


def _fsum(terms: Any) -> Any:
    """It rounds only once, so constants may not be added beforehand."""
    if (symbol := symbol_in(terms := list(terms))) is None:
        return math.fsum(terms)
    return as_builtin(sum(symbol.tracer.lifted(_number(term)) for term in terms))


def _to_whole(function: Callable[[Any], int]) -> Callable[[Any], Any]:
    return lambda a: function(a if symbol_in(a) is None else _number(a))


def _array(make: Callable[..., Any]) -> Callable[..., Any]:
    def array(value: Any, dtype: Any = None, **options: Any) -> Any:
        if type(value) is not Symbols and symbol_in(value) is None:
            return call(make, value, dtype, **options)
        value = symbols(value)
        if dtype is not None and np.dtype(dtype) != complex:
            value = value.astype(dtype, copy=False)
        return make(plain(value), **options).view(Symbols)

    return array


def _fromiter(entries: Any, dtype: Any, count: int = -1) -> Any:
    return _array(np.array)(list(islice(entries, None if count < 0 else count)), dtype)


def _like(make: Callable[..., Any]) -> Callable[..., Any]:
    return lambda like, *args, **options: call(make, sample_of(like), *args, **options)


def _full(shape: Any, fill_value: Any, dtype: Any = None, order: Any = "C") -> Any:
    if symbol_in(fill_value) is None:
        return call(np.full, shape, fill_value, dtype, order)
    return symbols(np.broadcast_to(plain(fill_value), shape).copy(order)).astype(
        dtype or common_kind(entry_kind(fill_value))
    )


def _full_like(a: Any, fill_value: Any, dtype: Any = None, **options: Any) -> Any:
    like = np.empty_like(sample_of(a), dtype, **options)
    return _full(like.shape, fill_value, like.dtype, "F" if np.isfortran(like) else "C")


OWN_BUILTINS = {
    "min": _extreme(min, np.minimum),
    "max": _extreme(max, np.maximum),
    "float": _type_for(float, _float, dtype=np.dtype(float)),
    "type": _type_for(type, _type),
    "isinstance": lambda value, kinds: _answer(lambda each: isinstance(each, kinds), value),
    "hasattr": lambda value, name: _answer(lambda each: hasattr(each, name), value),
}
#: By the identity of what each stands for.
REPLACED: dict[int, Any] = {
    **{id(getattr(builtins, name)): stand_in for name, stand_in in OWN_BUILTINS.items()},
    **{id(getattr(math, name)): stand_in for name, stand_in in _MATH.items()},
    **{id(function): _to_whole(function) for function in (math.floor, math.ceil, math.trunc)},
    **{id(make): _array(make) for make in (np.array, np.asarray, np.asanyarray)},
    id(math.log): _log,
    id(math.fsum): _fsum,
    id(np.float64): _type_for(np.float64, _float64, dtype=np.dtype(float)),
    id(np.zeros_like): _like(np.zeros_like),
    id(np.ones_like): _like(np.ones_like),
    id(np.empty_like): _like(np.zeros_like),
    id(np.empty): lambda *args, **options: call(np.zeros, *args, **options),
    id(np.fromiter): _fromiter,
    id(np.full): _full,
    id(np.full_like): _full_like,
}
