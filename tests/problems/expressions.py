"""Seeded random expressions, which NumPy, mpmath and the tracer can all evaluate."""

import operator

import mpmath
import numpy as np
from scipy import special


def _real(function):
    def in_domain(*operands):
        try:
            value = function(*operands)
        except (ZeroDivisionError, ValueError):
            return mpmath.nan
        return value if isinstance(value, mpmath.mpf) and mpmath.isfinite(value) else mpmath.nan

    return lambda *operands: (
        mpmath.nan if any(map(mpmath.isnan, operands)) else in_domain(*operands)
    )


def _tame(function):
    """mpmath would take for ever over the sine or the exponential of a tower."""
    return lambda a: function(a) if abs(a) < 1e6 else mpmath.nan


#: Each function as NumPy has it, and exactly.
UNARY = {
    "negative": (operator.neg, operator.neg),
    "abs": (abs, abs),
    "floor": (np.floor, mpmath.floor),
    "rint": (np.rint, mpmath.nint),
    "square": (lambda a: a * a, lambda a: a * a),
    "cube": (lambda a: a**3, lambda a: a**3),
    "sixth": (lambda a: a**6, lambda a: a**6),
    "inverse square": (lambda a: a**-2, lambda a: a**-2),
    "inverse cube": (lambda a: a**-3, lambda a: a**-3),
    "three halves": (lambda a: a**1.5, lambda a: a**1.5),
    "cbrt": (np.cbrt, lambda a: mpmath.sign(a) * mpmath.cbrt(abs(a))),
    "expit": (special.expit, _tame(lambda a: 1 / (1 + mpmath.exp(-a)))),
    "gammaln": (special.gammaln, lambda a: mpmath.loggamma(a).real),
    **{name: (getattr(special, name), _tame(getattr(mpmath, name))) for name in ("erf", "erfc")},
    **{
        name: (getattr(np, name), getattr(mpmath, name))
        for name in ("sqrt", "log", "log1p", "log10")
    },
    **{
        name: (getattr(np, name), _tame(getattr(mpmath, name)))
        for name in ("exp", "expm1", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{
        f"a{name}": (getattr(np, f"arc{name}"), getattr(mpmath, f"a{name}"))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
}
BINARY = {
    **{name: (getattr(operator, name),) * 2 for name in ("add", "sub", "mul", "truediv")},
    "pow": (np.power, lambda a, b: a**b if abs(b) < 1e6 else mpmath.nan),
    "atan2": (np.arctan2, mpmath.atan2),
    "min": (np.minimum, min),
    "max": (np.maximum, max),
    "where": (lambda a, b: np.where(a < b, a + 1, 2 * b), lambda a, b: a + 1 if a < b else 2 * b),
}
EXACT = {name: _real(pair[1]) for name, pair in (UNARY | BINARY).items()}
NUMPY = {name: pair[0] for name, pair in (UNARY | BINARY).items()}


def random_tree(rng, n, depth):
    """An unknown's index, or a function's name with its operands."""
    if depth == 0 or rng.random() < 0.1:
        return int(rng.integers(n))
    if rng.random() < 0.4:
        return (str(rng.choice(list(UNARY))), random_tree(rng, n, depth - 1))
    name = str(rng.choice(["add", "sub", "mul"] if rng.random() < 0.6 else list(BINARY)))
    second = float(rng.uniform(-2, 2)) if rng.random() < 0.3 else random_tree(rng, n, depth - 1)
    return (name, random_tree(rng, n, depth - 1), second)


def evaluate(tree, x, functions=NUMPY):
    if isinstance(tree, tuple):
        return functions[tree[0]](*(evaluate(branch, x, functions) for branch in tree[1:]))
    if isinstance(tree, int):
        return x[tree]
    return tree if functions is NUMPY else mpmath.mpf(tree)


def exactly(tree, x):
    return evaluate(tree, [mpmath.mpf(entry) for entry in x], EXACT)
