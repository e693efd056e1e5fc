"""What each of NumPy's and SciPy's ufuncs records, with their own rules for NaN and infinity."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from hompack_py._core import layout as op
from hompack_py._expressions.symbol import UFUNCS, Symbol, Tracing, choose


def _node(code: int) -> Callable[..., int]:
    return lambda on, *operands: on.node(code, *operands)


def _formula(formula: Callable[..., Any]) -> Callable[..., int]:
    """Constant operands are symbols too, so that no arithmetic on them is rounded."""
    return lambda on, *operands: on.name_of(formula(*(Symbol(on, name) for name in operands)))


def _of_truths(record: Callable[..., int]) -> Callable[..., int]:
    return lambda on, *operands: record(on, *map(on.truth, operands))


def _real(on: Tracing, a: int) -> int:
    on.is_taken_as_real = True
    return a


def _signed(size: Any, like: Any) -> Any:
    return choose(like < 0, -size, size)


def _log_of_sum(a: Any, b: Any) -> Any:
    larger = np.maximum(a, b)
    return choose(np.isinf(larger), larger, larger + np.log1p(np.exp(-abs(a - b))))


def _ignoring_nan(extreme: np.ufunc) -> Callable[..., Any]:
    return lambda a, b: choose(np.isnan(a), b, choose(np.isnan(b), a, extreme(a, b)))


_OPERATORS = {
    np.negative: op.OP_NEGATE, np.absolute: op.OP_ABS, np.fabs: op.OP_ABS, np.floor: op.OP_FLOOR,
    np.rint: op.OP_RINT, np.sin: op.OP_SIN, np.cos: op.OP_COS, np.tan: op.OP_TAN,
    np.cosh: op.OP_COSH, np.sqrt: op.OP_SQRT, np.cbrt: op.OP_CBRT, np.exp: op.OP_EXP,
    np.expm1: op.OP_EXPM1, np.log: op.OP_LOG, np.log1p: op.OP_LOG1P, np.log10: op.OP_LOG10,
    np.log2: op.OP_LOG2, np.arcsin: op.OP_ASIN, np.arccos: op.OP_ACOS, np.arctan: op.OP_ATAN,
    np.sinh: op.OP_SINH, np.tanh: op.OP_TANH, np.arcsinh: op.OP_ASINH, np.arccosh: op.OP_ACOSH,
    np.arctanh: op.OP_ATANH, np.arctan2: op.OP_ATAN2, np.minimum: op.OP_MIN, np.maximum: op.OP_MAX,
    np.hypot: op.OP_HYPOT, np.remainder: op.OP_MOD, np.floor_divide: op.OP_FLOOR_DIVIDE,
    special.erf: op.OP_ERF, special.erfc: op.OP_ERFC, special.expit: op.OP_EXPIT,
    special.gammaln: op.OP_LGAMMA, special.cbrt: op.OP_CBRT, special.expm1: op.OP_EXPM1,
    special.log1p: op.OP_LOG1P,
}  # fmt: skip
_RECORDED: dict[Any, Callable[..., int]] = {
    np.add: Tracing.plus,
    np.subtract: Tracing.minus,
    np.multiply: Tracing.times,
    np.divide: Tracing.divide,
    np.power: Tracing.power,
    np.float_power: Tracing.power,
    np.positive: lambda on, a: a,
    np.conjugate: _real,
    np.square: lambda on, a: on.times(a, a),
    np.less: Tracing.less,
    np.less_equal: Tracing.less_equal,
    np.greater: lambda on, a, b: on.less(b, a),
    np.greater_equal: lambda on, a, b: on.less_equal(b, a),
    np.equal: Tracing.equal,
    np.not_equal: lambda on, a, b: on.negation(on.equal(a, b)),
    np.isnan: Tracing.is_nan,
    np.isinf: Tracing.is_infinite,
    np.isfinite: Tracing.is_finite,
    **dict.fromkeys((np.logical_not, np.invert), Tracing.negation),
    **dict.fromkeys((np.logical_and, np.bitwise_and), _of_truths(Tracing.both)),
    **dict.fromkeys((np.logical_or, np.bitwise_or), _of_truths(Tracing.either)),
    **dict.fromkeys((np.logical_xor, np.bitwise_xor), _of_truths(_formula(np.not_equal))),
}
_FORMULAS: dict[Any, Callable[..., Any]] = {
    np.reciprocal: lambda a: 1 / a,
    np.exp2: lambda a: 2.0**a,
    np.logaddexp: _log_of_sum,
    # NumPy's own definitions have these rounded factors.
    **dict.fromkeys((np.deg2rad, np.radians), lambda a: a * (math.pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda a: a * (180 / math.pi)),
    np.sign: lambda a: choose(a > 0, 1.0, choose(a < 0, -1.0, abs(a))),
    np.copysign: lambda a, b: _signed(abs(a), choose(b == 0, 1 / b, b)),
    np.heaviside: lambda a, b: choose(a == 0, b, (1 + np.sign(a)) / 2),
    np.ceil: lambda a: -np.floor(-a),
    np.trunc: lambda a: _signed(np.floor(abs(a)), a),
    np.fmod: lambda a, b: _signed(abs(a) % abs(b), a),
    np.fmin: _ignoring_nan(np.minimum),
    np.fmax: _ignoring_nan(np.maximum),
    special.ndtr: lambda a: special.erfc(-a / np.sqrt(a.tracer.lifted(2))) / 2,
    special.logit: lambda a: np.log(a / (1 - a)),
    special.log_expit: lambda a: -_log_of_sum(0.0, -a),
    special.xlogy: lambda a, b: choose((a == 0) & ~np.isnan(b), 0.0, a * np.log(b)),
}

UFUNCS.update({ufunc: _node(code) for ufunc, code in _OPERATORS.items()} | _RECORDED)
UFUNCS.update({ufunc: _formula(formula) for ufunc, formula in _FORMULAS.items()})
