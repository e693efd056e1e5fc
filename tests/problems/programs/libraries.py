"""NumPy, `math` and the builtins as a program sees them when it runs on exact numbers.

Ufuncs and operators need nothing here, since the numbers and their arrays answer those themselves.
"""

import bisect
import builtins
import itertools
import math
from types import SimpleNamespace

import numpy as np

from .exact import ROUNDING, RULES, Array, Number, Rule, apply, array, each, mp, near, objects


def load(code):
    names = {"__name__": "program", "__builtins__": _BUILTINS}
    exec(code, names)
    return names


def _array(entries):
    is_whole = all(isinstance(u, int) for u in objects(entries).flat)
    if any(u is None for u in objects(entries).flat):
        raise TypeError("None is no number")
    return np.array(entries) if is_whole else array(entries)


def _where(condition, a, b):
    return each(lambda chosen, u, v: u if chosen else v, condition, a, b)


def _select(conditions, choices, default):
    for condition, choice in zip(conditions[::-1], choices[::-1], strict=True):
        default = _where(condition, choice, default)
    return default


def _interp(x, knots, heights, left=None, right=None):
    def real(u, *heights):
        return np.interp(u, knots, heights, left, right)

    def piece(u):
        return min(max(bisect.bisect(knots, u) - 1, 0), len(knots) - 2)

    def exact(u, *heights):
        if u < knots[0]:
            return heights[0] if left is None else left
        if u > knots[-1]:
            return heights[-1] if right is None else right
        k = piece(u)
        share = (u - knots[k]) / (mp.mpf(knots[k + 1]) - knots[k])
        return heights[k] + share * (heights[k + 1] - heights[k])

    def room(u, *heights):
        at_end = u in (knots[0], knots[-1])  # an inner knot is no tie: it must have a derivative
        gap = 0 if at_end else min(abs(u - knot) for knot in knots) or 1e-320
        return [gap, *(abs(height) or 1e-320 for height in heights)]

    def size(u, *heights):
        if not knots[0] < u < knots[-1]:
            return abs(real(u, *heights))
        return 2 * max(abs(heights[piece(u)]), abs(heights[piece(u) + 1]))

    return each(lambda u: apply(real, Rule(exact, room, size), u, *heights), x)


def _solve(matrix, b):
    """Exact, with the bound of an elimination that is stable."""
    matrix, b = objects(matrix).astype(float), list(array(b))
    floats = np.array([near(u) for u in b])
    result = np.linalg.solve(matrix, floats)
    run = next((u.run for u in b if type(u) is Number), None)
    if run is None:
        return array(result)
    if not np.abs([*result, *floats]).max() < 1e290:
        run.blur = math.inf  # which entries an infinity reaches depends on the pivots
        return array([Number(run, u) for u in result])
    run.may_be_rounded |= any(type(u) is not Number for u in b)
    values = mp.lu_solve(matrix.tolist(), [getattr(u, "value", u) for u in b])
    errors = np.array([getattr(u, "error", 0.0) for u in b])
    if not run.solves_exactly:
        errors += 4 * ROUNDING * np.abs(matrix).max() * np.abs(result).sum()
    errors = np.abs(np.linalg.inv(matrix)) @ (errors + 1e-320) + ROUNDING * np.abs(result)
    return array([Number(run, np.float64(u), u, e) for u, e in zip(values, errors, strict=True)])


def _polyval(coefficients, u):
    result = np.float64(0)
    for coefficient in coefficients:
        result = result * u + coefficient
    return result


def _mean(v):
    return v.sum() / len(v)


def _float(u):
    return u.of_type(float) if type(u) is Number else float(u)


_float.dtype = np.dtype(float)  # for astype(float)


def _of_math(name, rule):
    return lambda *operands: apply(getattr(math, name), RULES[rule], *operands)


def _log(u, base=None):
    if base is None:
        return apply(math.log, RULES["log"], u)
    rule = RULES["log"]._replace(exact=lambda u: mp.log(u, base))
    if type(u) is Number:
        u.run.may_be_rounded = True  # Python divides by the rounded logarithm of the base
    return apply(lambda u: math.log(u, base), rule, u)


_NUMPY = {
    "array": _array,
    "asarray": lambda v: v if type(v) is Array else _array(v),
    "zeros": lambda n: array(np.zeros(n)),
    "ones": lambda n: array(np.ones(n)),
    "ones_like": lambda v: array(np.ones(len(v))),
    "full": lambda n, u: _array([u] * n),
    "concatenate": lambda parts: array([u for part in parts for u in part]),
    "roll": lambda v, k: array(np.roll(objects(v), k)),
    "where": _where,
    "select": _select,
    "clip": lambda u, low, high: np.minimum(np.maximum(u, low), high),
    "round": round,
    "interp": _interp,
    "polyval": _polyval,
    "dot": np.matmul,
    "outer": lambda a, b: a[:, None] * b[None, :],
    "mean": _mean,
    "var": lambda v: _mean((v - _mean(v)) ** 2),
    "cumsum": lambda v: array(list(itertools.accumulate(v))),
    "linalg": SimpleNamespace(solve=_solve, norm=lambda v: np.sqrt(v @ v)),
}
_MATH = {name: _of_math(name, name) for name in RULES if hasattr(math, name)} | {
    "atan": _of_math("atan", "arctan"),
    "atan2": _of_math("atan2", "arctan2"),
    "acos": _of_math("acos", "arccos"),
    "fabs": _of_math("fabs", "absolute"),
    "pow": _of_math("pow", "power"),
    "log": _log,
}
_MODULES = {
    "numpy": SimpleNamespace(**vars(np) | _NUMPY),
    "math": SimpleNamespace(**_MATH),
    "fractions": SimpleNamespace(Fraction=lambda u: u),
}
_BUILTINS = vars(builtins) | {
    "__import__": lambda name, *rest: _MODULES.get(name) or __import__(name, *rest),
    "float": _float,
    "isinstance": lambda u, kind: isinstance(near(u), float if kind is _float else kind),
    "hasattr": lambda u, name: hasattr(near(u), name),
    "type": lambda u: type(near(u)),
}
