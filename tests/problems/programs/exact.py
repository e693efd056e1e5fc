"""Numbers of 100 digits that raise, overflow and turn to NaN just where floats do.

Each operation is first done on floats of the same types, by Python's or NumPy's own function. That
settles what is raised and what is not finite. Only a finite result is then computed by mpmath. A
number also carries a bound on how far floating point may have strayed from it.
"""

import itertools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 100

ROUNDING = 4 * 2.0**-52  # of one operation, with room for a maths library that is not exact
TINY = 2e-323  # the same, among subnormal numbers
_COMPLEX = 1e-4  # the blur of a complex power: enough to leave derivatives and roots unjudged
ORDINARY = 1e25  # beyond this, or its inverse, a difference may step over a feature


@dataclass
class Run:
    """What one evaluation has met."""

    bounds_errors: bool = True
    solves_exactly: bool = False  # leave out the rounding within LAPACK
    blur: float = 0.0  # the largest error of an operand, as a share of its room
    has_tie: bool = False  # it was exactly at a jump, a corner or the edge of a domain
    has_special: bool = False  # an infinity or a NaN
    has_extreme: bool = False
    # What follows a choice, or is made of constants, may fairly be rounded before it is recorded.
    may_be_rounded: bool = False


class Rule(NamedTuple):
    """An operation in exact arithmetic.

    `room` gives, for each operand, how far it is from where the operation jumps, bends or ends.
    `size` is what its own rounding is in proportion to, if that is not its result.
    """

    exact: Callable
    room: Callable = lambda *operands: [min(abs(u), 1) for u in operands]
    size: Callable | None = None
    is_choice: bool = False


def _anywhere(*operands):
    return [math.inf] * len(operands)


def _from_zero(*operands):
    return [abs(u) for u in operands]


def _apart(a, b):
    return [abs(a - b)] * 2


def _unit(*operands):
    return [1] * len(operands)


def _from_whole(u):
    return [abs(u - mp.nint(u))]


def _from_multiple(a, b):
    gap = abs(a - b * mp.nint(a / b))
    return [gap, gap / (1 + abs(a / b))]


def _truncated(u):
    return mp.floor(u) if u > 0 else mp.ceil(u)


def _remainder(a, b, whole=mp.floor):
    with mp.workprec(2500):  # the quotient of two floats may have 2,100 bits before its point
        return a - b * whole(a / b)


def _power_room(a, b):
    return [abs(a) / max(1, abs(b)), 1 / (1 + abs(mp.log(abs(a)))) if a > 0 else 0]


def _log_of_sum(a, b):
    return max(a, b) + mp.log1p(mp.exp(-abs(a - b)))


def _choice(exact, room):
    return Rule(exact, room, is_choice=True)


COMPARISONS = {
    "less": operator.lt, "less_equal": operator.le, "greater": operator.gt,
    "greater_equal": operator.ge, "equal": operator.eq, "not_equal": operator.ne,
}  # fmt: skip
RULES = {
    **{name: _choice(compare, _apart) for name, compare in COMPARISONS.items()},
    **{
        name: Rule(getattr(mp, name.replace("arc", "a")), _unit)
        for name in ("sin", "cos", "tanh", "cosh", "exp", "expm1", "erf", "arctan", "arcsinh")
    },
    **{name: Rule(getattr(mp, name), _from_zero) for name in ("sqrt", "log10")},
    **dict.fromkeys(("maximum", "fmax"), _choice(max, _apart)),
    **dict.fromkeys(("minimum", "fmin"), _choice(min, _apart)),
    "add": Rule(operator.add, _anywhere),
    "subtract": Rule(operator.sub, _anywhere),
    "negative": Rule(operator.neg, _anywhere),
    "positive": Rule(operator.pos, _anywhere),
    "multiply": Rule(operator.mul, lambda a, b: [abs(a) or TINY, abs(b) or TINY]),
    "square": Rule(lambda u: u * u, lambda u: [abs(u) or TINY]),
    "divide": Rule(operator.truediv, lambda a, b: [abs(a) or TINY, abs(b)]),
    "power": Rule(operator.pow, _power_room),
    "absolute": Rule(abs, _from_zero),
    "log": Rule(mp.log, _from_zero),
    "log2": Rule(lambda u: mp.log(u, 2), _from_zero),
    "log1p": Rule(mp.log1p, lambda u: [1 + u]),
    "exp2": Rule(lambda u: 2**u, _unit),
    "cbrt": Rule(lambda u: mp.sign(u) * mp.cbrt(abs(u)), _from_zero),
    "arcsin": Rule(mp.asin, lambda u: [1 - abs(u)]),
    "arccos": Rule(mp.acos, lambda u: [1 - abs(u)]),
    "arctan2": Rule(mp.atan2, _from_zero),
    "hypot": Rule(mp.hypot, _from_zero),
    "expit": Rule(lambda u: 1 / (1 + mp.exp(-u)), _unit),
    "gamma": Rule(mp.gamma, lambda u: [min(u, 1)] if u > 0 else _from_whole(u)),
    "j0": Rule(mp.j0, _unit, lambda u: 1 + abs(u)),
    "logaddexp": Rule(_log_of_sum, _unit, lambda a, b: abs(max(a, b)) + math.exp(-abs(a - b) / 2)),
    "sign": _choice(mp.sign, _from_zero),
    "copysign": _choice(lambda a, b: abs(a) * mp.sign(b), _from_zero),
    "heaviside": _choice(lambda a, b: b if a == 0 else int(a > 0), lambda a, b: [abs(a), 1]),
    "floor": _choice(mp.floor, _from_whole),
    "ceil": _choice(mp.ceil, _from_whole),
    "trunc": _choice(_truncated, _from_whole),
    "rint": _choice(mp.nint, lambda u: _from_whole(u + 0.5)),
    "tenths": _choice(
        lambda u: mp.nint(10 * u) / 10, lambda u: [_from_whole(10 * u + 0.5)[0] / 10]
    ),
    "remainder": _choice(_remainder, _from_multiple),
    "fmod": _choice(lambda a, b: _remainder(a, b, _truncated), _from_multiple),
    "floor_divide": _choice(lambda a, b: mp.floor(a / b), _from_multiple),
    **{
        test.__name__: _choice(lambda u, test=test: test(0.0), _anywhere)
        for test in (np.isnan, np.isinf, np.isfinite)
    },
}
_BY_SIGN_OF_ZERO = (RULES["arctan2"], RULES["copysign"])  # which mpmath's zero does not have


class Number:
    """`value` is exact, and `near` is the float nearest to it, of the type that the program has."""

    __slots__ = ("error", "near", "run", "value")

    def __init__(self, run, near, value=None, error=0.0):
        self.run, self.near, self.error = run, near, error
        self.value = mp.mpf(float(near)) if value is None else value

    def of_type(self, kind):
        return Number(self.run, kind(self.near), self.value, self.error)

    def __array_ufunc__(self, ufunc, method, *operands, **options):
        return broadcast(ufunc, method, *operands, **options)

    def __bool__(self):
        return bool(self != 0)

    def __int__(self):
        return int(apply(math.trunc, RULES["trunc"], self).near)

    def __round__(self, digits=None):
        if digits is None:
            return apply(round, RULES["rint"], self)
        if type(self.near) is float:
            return apply(lambda u: round(u, digits), RULES["tenths"], self)
        return np.rint(self * 10**digits) / 10**digits

    def __divmod__(self, other):
        return self // other, self % other


def _operator(real, rule, is_reflected=False):
    def method(*operands):
        if isinstance(operands[-1], np.ndarray):
            return NotImplemented
        return apply(real, rule, *(operands[::-1] if is_reflected else operands))

    return method


for _real, _name in {
    "add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power",
    "mod": "remainder", "floordiv": "floor_divide", "neg": "negative", "abs": "absolute",
    **{compare.__name__: name for name, compare in COMPARISONS.items()},
}.items():  # fmt: skip
    setattr(Number, f"__{_real}__", _operator(getattr(operator, _real), RULES[_name]))
    setattr(Number, f"__r{_real}__", _operator(getattr(operator, _real), RULES[_name], True))


def near(u):
    return u.near if type(u) is Number else u


def apply(real, rule, *operands):
    """One operation: `real` as the program calls it, and `rule` as mathematics has it."""
    run = next((u.run for u in operands if type(u) is Number), None)
    if run is None:
        return real(*operands)
    floats = [near(u) for u in operands]
    values = [u.value if type(u) is Number else mp.mpf(float(u)) for u in operands]
    errors = [u.error if type(u) is Number else 0.0 for u in operands]
    run.may_be_rounded |= rule.is_choice
    spread = _spread(run, real, rule, floats, values, errors) if run.bounds_errors else 0.0
    result = real(*floats)
    are_finite = all(map(math.isfinite, floats))
    if isinstance(result, bool | np.bool_):
        return type(result)(rule.exact(*values)) if are_finite else result
    if isinstance(result, complex):
        run.blur, result = max(run.blur, _COMPLEX), math.nan
    kind = np.float64 if isinstance(result, np.generic) else float
    result = kind(result)
    if not math.isfinite(result):
        run.has_special = True
        run.has_extreme |= are_finite and all(floats) and math.isinf(result)
        return Number(run, result)

    if are_finite and not (rule in _BY_SIGN_OF_ZERO and 0 in values):
        value = rule.exact(*values)
    elif result in floats:  # an operand is passed on, as by fmin
        value = values[floats.index(result)]
    else:
        value = mp.mpf(float(result))
    if isinstance(value, mp.mpc):
        return Number(run, kind(math.nan))
    value = mp.mpf(value)
    is_exact = value == result and not spread and (are_finite or result in (0, 1, -1, *floats))
    nearest = kind(float(value)) if value or result else result
    size = rule.size(*floats) if rule.size and are_finite else abs(nearest)
    error = 0.0 if is_exact else spread + ROUNDING * float(size) + TINY
    if rule.exact in (min, max) and not any(floats):
        error += TINY  # which of 0 and −0 is returned depends on the processor
    run.has_extreme |= any(map(_is_extreme, (value, *floats)))
    return Number(run, nearest, value if nearest else None, error)


def _is_extreme(u):
    return 0 < abs(u) < 1 / ORDINARY or ORDINARY < abs(u) < math.inf


def _spread(run, real, rule, floats, values, errors):
    """How far the result moves as the operands do within their errors. It notes the blur too."""

    def attempt(operands):
        try:
            result = real(*operands)
            return math.nan if isinstance(result, complex) else float(result)
        except (ArithmeticError, ValueError):
            return math.nan

    spread, middle = 0.0, attempt(floats)
    if any(errors):
        ends = [(type(u)(u - e), type(u)(u + e)) if e else (u,) for u, e in
                zip(floats, errors, strict=True)]  # fmt: skip
        for corner in map(attempt, itertools.product(*ends)):
            if math.isfinite(middle) and math.isfinite(corner):
                spread = max(spread, abs(corner - middle))
            elif repr(corner) != repr(middle):
                run.blur = math.inf
    if not all(map(math.isfinite, floats)):
        run.has_special = True
    elif math.isfinite(middle):
        is_flat = not (spread or rule.is_choice)
        for room, error in zip(rule.room(*values), errors, strict=True):
            run.has_tie |= not room
            if error and not is_flat:
                run.blur = max(run.blur, float(error / room) if room > 0 else math.inf)
    return spread


class Array(np.ndarray):
    """Stands for an array of floats. NumPy's own indexing, views and masks work on it."""

    def __array_ufunc__(self, ufunc, method, *operands, **options):
        return broadcast(ufunc, method, *operands, **options)

    def __getitem__(self, index):
        return _entry(super().__getitem__(index))

    def __iter__(self):
        return (self[k] for k in range(len(self)))

    def dot(self, other):
        return self @ other


def _entry(u):
    """Whatever was stored, an array gives back NumPy's floats."""
    if isinstance(u, np.ndarray):
        return u
    return u.of_type(np.float64) if type(u) is Number else np.float64(u)


def objects(u):
    return np.asarray(u, dtype=object)


def array(u):
    return np.array(u, dtype=object).view(Array)


def each(function, *operands):
    result = np.frompyfunc(lambda *us: function(*map(_entry, us)), len(operands), 1)(
        *map(objects, operands)
    )
    return result.view(Array) if isinstance(result, np.ndarray) else result


def total(terms):
    """A sum whose bound holds in whatever order it is added up."""
    result = sum(terms[1:], terms[0])
    if type(result) is not Number:
        return result
    run, size = result.run, sum(abs(near(u)) for u in terms)
    run.may_be_rounded |= sum(type(u) is not Number and u != 0 for u in terms) > 1
    if math.isfinite(size):
        return Number(run, result.near, result.value, result.error + ROUNDING * size + TINY)
    if sum(abs(near(u)) for u in terms if math.isfinite(near(u))) == math.inf:
        run.blur = math.inf
    return result


def _product(a, b):
    a, b = array(a), array(b)
    if a.ndim == 2:
        return array([_product(row, b) for row in a])
    if b.ndim == 2:
        return _product(b.T, a)
    return total(list(a * b))


def broadcast(ufunc, method, *operands, out=None, where=True, **reduction):
    numbers = [u for operand in operands for u in objects(operand).flat if type(u) is Number]
    if ufunc is np.matmul:
        return _product(*operands)
    if method == "reduce":
        result, *rest = entries = list(operands[0].ravel()) or [np.float64(ufunc.identity)]
        for entry in rest:
            result = ufunc(result, entry)
        return total(entries) if ufunc is np.add else result

    def one(*entries):
        if numbers and not any(type(u) is Number for u in entries):
            numbers[0].run.may_be_rounded = True
        return apply(ufunc, RULES[ufunc.__name__], *entries)

    result = each(one, *operands)
    if out is not None:
        np.copyto(objects(out[0]), objects(result), where=where)
        return out[0]
    is_mask = ufunc.__name__ in COMPARISONS or ufunc.__name__.startswith("is")
    return objects(result).astype(bool)[()] if is_mask else result
