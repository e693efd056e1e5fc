"""What each of NumPy's and SciPy's ufuncs records, for operands of which one is a symbol."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from hompack_py._core import layout as op
from hompack_py._expressions.symbols import UFUNCS, Symbol


def _node(code: int, is_truth: bool = False) -> Callable[..., Symbol]:
    def record(*operands: Any) -> Symbol:
        symbol = next(operand for operand in operands if type(operand) is Symbol)
        result = Symbol(
            symbol.tracer, symbol.tracer.recorder.node(code, *map(symbol.name_of, operands))
        )
        result.is_truth = is_truth
        return result

    return record


def choose(condition: Any, a: Any, b: Any) -> Any:
    if type(condition) is not Symbol:
        return a if condition else b
    return _node(op.OP_SELECT)(a, b, truth(condition))


def truth(a: Any) -> Any:
    if type(a) is not Symbol:
        return bool(a)
    return a if a.is_truth else _not(a == 0)


def _not(a: Any) -> Any:
    return a == 0


def _truncated(a: Any) -> Any:
    return choose(a < 0, -np.floor(-a), np.floor(a))


def _real(a: Symbol) -> Symbol:
    a.tracer.recorder.is_taken_as_real = True
    return a


def _log_of_sum(a: Any, b: Any) -> Any:
    return np.maximum(a, b) + np.log1p(np.exp(-abs(a - b)))


def _plus(a: Any, b: Any) -> Any:
    """In a sum, a truth counts as 1."""
    return 1.0 * a + 1.0 * b


_OPERATORS = {
    np.negative: op.OP_NEGATE, np.absolute: op.OP_ABS, np.fabs: op.OP_ABS, np.floor: op.OP_FLOOR,
    np.rint: op.OP_RINT, np.sin: op.OP_SIN, np.cos: op.OP_COS, np.tan: op.OP_TAN,
    np.cosh: op.OP_COSH, np.sqrt: op.OP_SQRT, np.cbrt: op.OP_CBRT, np.exp: op.OP_EXP,
    np.expm1: op.OP_EXPM1, np.log: op.OP_LOG, np.log1p: op.OP_LOG1P, np.log10: op.OP_LOG10,
    np.arcsin: op.OP_ASIN, np.arccos: op.OP_ACOS, np.arctan: op.OP_ATAN, np.sinh: op.OP_SINH,
    np.tanh: op.OP_TANH, np.arcsinh: op.OP_ASINH, np.arccosh: op.OP_ACOSH, np.arctanh: op.OP_ATANH,
    np.arctan2: op.OP_ATAN2, np.minimum: op.OP_MIN, np.maximum: op.OP_MAX,
    special.erf: op.OP_ERF, special.erfc: op.OP_ERFC, special.expit: op.OP_EXPIT,
    special.gammaln: op.OP_LGAMMA, special.cbrt: op.OP_CBRT, special.expm1: op.OP_EXPM1,
    special.log1p: op.OP_LOG1P,
}  # fmt: skip
_COMBINATIONS: dict[Any, Callable[..., Any]] = {
    np.add: _plus,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.float_power: operator.pow,
    np.positive: lambda a: a,
    np.conjugate: _real,
    np.square: lambda a: a * a,
    np.reciprocal: lambda a: 1 / a,
    np.hypot: lambda a, b: np.sqrt(a * a + b * b),
    np.exp2: lambda a: 2.0**a,
    np.log2: lambda a: np.log(a) / math.log(2),
    np.logaddexp: _log_of_sum,
    np.deg2rad: lambda a: a * (math.pi / 180),
    np.radians: lambda a: a * (math.pi / 180),
    np.rad2deg: lambda a: a * (180 / math.pi),
    np.degrees: lambda a: a * (180 / math.pi),
    np.sign: lambda a: choose(a > 0, 1.0, choose(a < 0, -1.0, a)),
    np.copysign: lambda a, b: choose(b < 0, -abs(a), abs(a)),
    np.heaviside: lambda a, b: choose(a == 0, b, (1 + np.sign(a)) / 2),
    np.ceil: lambda a: -np.floor(-a),
    np.trunc: _truncated,
    np.floor_divide: lambda a, b: np.floor(a / b),
    np.remainder: lambda a, b: a - b * np.floor(a / b),
    np.fmod: lambda a, b: a - b * _truncated(a / b),
    np.fmin: lambda a, b: choose(a == a, choose(b == b, np.minimum(a, b), a), b),
    np.fmax: lambda a, b: choose(a == a, choose(b == b, np.maximum(a, b), a), b),
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.not_equal: lambda a, b: _not(a == b),
    np.logical_not: _not,
    np.invert: _not,
    np.isnan: lambda a: _not(a == a),
    np.isinf: lambda a: abs(a) == math.inf,
    np.isfinite: lambda a: abs(a) < math.inf,
    special.ndtr: lambda a: special.erfc(a * -math.sqrt(0.5)) / 2,
    special.logit: lambda a: np.log(a / (1 - a)),
    special.log_expit: lambda a: -_log_of_sum(0.0, -a),
    special.xlogy: lambda a, b: choose(a == 0, 0.0, a * np.log(b)),
}
_BOTH, _EITHER = _node(op.OP_MIN, is_truth=True), _node(op.OP_MAX, is_truth=True)

UFUNCS.update({ufunc: _node(code) for ufunc, code in _OPERATORS.items()} | _COMBINATIONS)
UFUNCS.update(
    dict.fromkeys((np.logical_and, np.bitwise_and), lambda a, b: _BOTH(truth(a), truth(b)))
)
UFUNCS.update(
    dict.fromkeys((np.logical_or, np.bitwise_or), lambda a, b: _EITHER(truth(a), truth(b)))
)
