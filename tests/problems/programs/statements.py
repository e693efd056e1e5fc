"""The kinds of statement. Each function writes a few lines, and leaves a new name to be used."""

from .writer import NOT_FINITE, RAISING

IMPORTS = """\
import contextlib
import enum
import fractions
import functools
import math
import numbers

import numpy as np
from scipy import special"""


def arithmetic(w):
    w.scalar("S * S + S", "S - C * S", "S / (C + A * A)", "np.polyval([C, -C, C], S)", "S ** 3")


def branches(w):
    name = w.scalar("S")
    headers = ["if B:", *["elif B:"] * w.random.randrange(2), *["else:"] * w.random.randrange(2)]
    for header in headers:
        with w.block(header):
            if w.random.random() < 0.2:
                w.random.choice(SIMPLE)(w)
            w.write(f"{name} = {w.random.choice(['S', 'S', 'C', 'R', 'S if B else S'])}")


def early_returns(w):
    with w.block("if B:"):
        entries = (w.pick(f"S + x[{i}]", f"C * x[{i}]", f"R - x[{i}]") for i in range(w.n))
        w.write(f"return [{', '.join(entries)}]")
    w.scalar("S")


def raises(w):
    w.is_plain = False
    if w.random.random() < 0.3:
        w.write("assert abs(X) < 35.0 or B")
    else:
        with w.block(w.pick("if X > 15.0:", "if X < -3.0:", "if P <= 0:", "if B:")):
            w.write(w.pick("raise ValueError('out of range')", "raise TypeError", "return None"))
    w.scalar("S")


def caught_exceptions(w):
    w.is_plain = False
    many = "(KeyError, IndexError, OSError, EOFError, ArithmeticError, ValueError)"
    classes = w.pick("ValueError", "(ValueError, OverflowError)", "ArithmeticError", many)
    classes = w.pick(classes, classes, "Exception")
    call = w.pick("math.gamma(X / 9)", "float(fractions.Fraction(X))", "special.j0(X)")
    untraceable = (call, f"({call} if X > 15.0 else {{}})", f"({call} if X < -9.0 else {{}})")
    name = w.scalar("C", "S")
    risky = w.pick(*w.random.choice((RAISING, RAISING, untraceable))).format(name)
    match w.random.randrange(5):
        case 0:
            w.write(f"with contextlib.suppress({classes.strip('()')}):", f"    {name} = {risky}")
        case 1:
            w.write("try:", "    if B:", "        raise ValueError", f"    {name} = S")
            w.write(f"except {classes}:", f"    {name} = {name} - C")
        case 2:
            guard = w.name("guarded")
            w.define(f"def {guard}(compute, otherwise):", "    try:", "        return compute()",
                     f"    except {classes}:", "        return otherwise")  # fmt: skip
            w.write(f"{name} = {guard}(lambda: {risky}, {name})")
        case 3:
            w.write("try:", f"    {name} = {risky}", "except ZeroDivisionError:", f"    {name} = C")
            w.write("except:", f"    {name} = S", "else:", f"    {name} = {name} + C")
        case 4:
            w.write("try:", f"    {name} = {risky}", f"except {classes}:", f"    {name} = S")


def dropped_sides(w):
    """Sides on which a tracer may raise though the function does not, or the other way about."""
    w.is_plain = False
    name = w.scalar("S")
    test = w.pick("isinstance(X, float)", "isinstance(X, numbers.Real)", "hasattr(X, 'hex')",
                  "type(X).__name__.startswith('float')", "isinstance(P, np.floating)")  # fmt: skip
    with w.block(w.pick("if X > 15.0:", "if X < -9.0:", "if P > 30.0:", "if B:")):
        match w.random.randrange(4):
            case 0:
                w.write(f"if not {test}:", "    raise ValueError('not a number')", f"{name} = S")
            case 1:
                w.write(f"{name} = S if {test} else C")
            case 2:
                w.write(f"{name} = " + w.pick("1 / 0", "S + 1.0 / 0.0", "math.log(0.0)", "[C][1]"))
            case 3:
                w.write(f"{name} = " + w.pick("np.arctan(X / 0.0)", "S + 1 / (1 + X / 0)"))


def infinities(w):
    """An infinity or a NaN, and then something that may make it finite again."""
    risky = w.scalar(*NOT_FINITE, *RAISING[:6])
    w.scalars.remove(risky)
    w.scalar(*(template.replace("U", risky) for template in (
        "1 / (1 + U)", "np.exp(-abs(U))", "np.exp(U + X)", "np.tanh(U)", "np.arctan(U)",
        "max(0.0, U)", "max(U, 0.0)", "min(C, U)", "min(U, S)", "max(C, U, S)", "np.fmin(U, C)",
        "np.fmax(S, U)", "np.minimum(U, C)", "np.clip(U, -C, C)", "special.expit(U)", "U ** 0",
        "np.where(np.isfinite(U), U, C)", "np.where(U > 0, U, S)", "C if np.isnan(U) else U",
        "U if U < C else S", "S if U != U else C", "1.0 * (U > C)", "np.sign(U)", "C / U", "0 * U",
        "np.logaddexp(-abs(U), C)", "C if math.isinf(U) else S", "1.0 ** U", "np.arctan2(S, U)",
        "np.interp(U, [0.0, 1.0, 4.0], [C, C, C])", "1 / np.hypot(U, P)", "C if U else S",
    )))  # fmt: skip


def builtins_and_math(w):
    w.scalar("max(S, S)", "min(S, T, S)", "max(0.0, min(S, C))", "sum([S, S, C])", "max(V)",
             "math.hypot(S, A)", "math.atan2(S, A)", "math.copysign(C, A)", "math.fabs(S)",
             "1.0 * math.floor(S)", "1.0 * math.ceil(A)", "math.fmod(A, C)", "abs(A) ** P",
             "math.log2(abs(X))", "math.log10(C + A * A)", "math.pow(abs(X), P)", "min(abs(V))",
             f"math.atan({w.pick(*RAISING)})", w.pick(*RAISING))  # fmt: skip


def rounding(w):
    w.is_plain = False
    w.scalar("1.0 * round(A)", "round(A, 1)", "round(float(X), 1)", "divmod(A, C)[0]",
             "divmod(float(X), P)[1]", "1.0 * int(X)", "max(S, S, key=abs)", "sorted([S, X, C])[1]",
             "np.round(X, 1)", "[C, S][int(X > T)]")  # fmt: skip


def ufuncs(w):
    w.scalar("A % C", "X % P", "X % -C", "X // C", "np.remainder(S, A)", "np.fmod(X, C)",
             "np.hypot(X, A)", "np.hypot(X, 1e150 * A) / 1e150", "np.hypot(X, X) / X", "np.sign(S)",
             "np.logaddexp(S, S)", "np.copysign(S, A)", "np.heaviside(X - T, C)", "np.floor(S)",
             "np.ceil(A)", "np.trunc(A)", "np.rint(A)", "np.fmin(S, P)", "np.fmax(P, S)",
             "np.log2(abs(X))", "np.exp2(-abs(X))", "np.cbrt(S)", "np.arctan2(A, A)",
             "np.clip(S, -C, P)", "np.select([X < T, A > T], [S, S], C)", "np.where(X > T, R, S)",
             "np.arctan(C / np.sign(A))", "np.arctan(C / np.minimum(-A, P))")  # fmt: skip


def joins(w):
    """Pieces that meet with the same slope, or that only look as if they had a corner."""
    at = w.pick("T")
    u = f"({w.pick('X')} - {at})"
    w.scalar(f"np.logaddexp(-C * {u}, 0)", f"np.logaddexp({u}, C * {u})", f"{u} * abs({u})",
             f"max({u}, 0.0) ** 2", f"np.maximum({u}, 0) + np.minimum({u}, 0)",
             f"np.where({u} > 0, np.expm1({u}), {u})", f"{u} if {u} < 0 else np.tanh({u})",
             f"np.interp({u}, [-2, 0, 3], [-6, 0, 9])", f"np.sign({u}) * np.log1p(abs({u}))",
             f"math.log(3) if {u} == 0 else (3 ** {u} - 1) / {u}",
             f"np.where({u} == 0, 1.0, np.expm1({u}) / {u})")  # fmt: skip
    w.landmarks += [float(at.strip("()"))] * 4


def masks(w):
    w.vector("(M + M) * V", "(M * M) * V", "M * V + C", "(M & ~M) * V", "(M | M) + V", "V - M",
             "(M ^ M) * V", "np.where(M, V, C)", "np.where(M + M, V, V)", "(1 - M) * V",
             "M.sum() * V", "M.astype(float) + M + V", "((X > 14.0) + (X > T)) * V",
             "((p > C) + (q > 9.0)) * V", "M.any() * V", "V + np.all(M)", "(M @ M) * V",
             "np.select([M, M], [V, V], C)", "((V > 14.0) + (V > 9.0)) * V",
             "((V > 14.0) * M + M) * V", "((w > 0) + (V > 14.0)) * V",
             "(np.array([True, True, False]) + (X > 14.0)) * V")  # fmt: skip


def masked_assignment(w):
    w.is_plain = False
    name, mask = w.vector("V + C"), w.name("mask")
    w.write(f"{mask} = M")
    w.write(w.pick(f"{name}[{mask}] = S", f"{name}[{mask}] *= C", f"{name}[~{mask}] = T",
                   f"{name}[{mask}] = V[{mask}]", f"{name}[I] = {name}[{mask}].sum()",
                   f"np.multiply({name}, C, out={name}, where={mask})"))  # fmt: skip


def views(w):
    view = w.name("view")
    match w.random.randrange(5):
        case 0:
            w.write(f"{view} = " + w.pick("x[:1]", "x[::-1]", "x.reshape(-1)", "np.asarray(x)"))
            w.write(w.pick(f"{view} *= C", f"{view}[0] = S + X", f"{view} += P"))
            w.scalar("S")
            return
        case 1:
            base = w.vector("V * C", "np.zeros(3)", "np.ones(3)")
        case 2:
            base = w.vector("np.array([C, C, C])", f"{w.constant('[C, C, C]')}.copy()")
        case 3:
            w.is_plain, base = False, w.name("WORK")  # kept between calls, and filled by each
            w.define(f"{base} = np.zeros(3)")
            w.write(f"{base}[:] = C")
            w.vectors.append(base)
        case 4:
            w.is_plain, base = False, w.name("counts")
            w.write(f"{base} = " + w.pick("np.array([1, 2, 3])", "np.arange(3)", "np.full(3, 2)"))
    taken = w.pick("[1:]", "[::-1]", "[::2]", ".reshape(3, 1)[:, 0]", ".ravel()", ".T", "[[0, 1]]")
    w.write(f"{view} = {base}{taken}")
    written, read = w.random.sample((view, base), 2)
    change = w.pick(f"{written}[1] = S", f"{written}[0] += X", f"{written}[:] = A",
                    f"{written}[1] = 5", f"{written}[:] *= 2")  # fmt: skip
    w.write(*w.random.choice(([change], ["if X > 14.0:", f"    {change}"])))
    w.scalar(f"{read}[0] + C * {read}[1]", f"{read}.sum() * A", f"{read}[-1] * X")


def updates(w):
    name = w.vector("V + C", "np.zeros(3)", "np.ones_like(w)", "w.copy()", "np.full(3, 1.0 * A)")
    other = w.vector(name, name, f"{name}.copy()", f"np.asarray({name})", f"np.array({name})")
    for _ in range(w.random.randint(1, 3)):
        w.write(w.pick(f"{name} += V", f"{other} *= S", f"{name} = {name} - V", f"{name}[I] = S",
                       f"{name}[1:] += {other}[:-1]", f"{name}[:] = {other}[::-1]",
                       f"np.multiply({name}, V, out={other})", f"np.tanh(V, out={name})",
                       f"{name}[[0, 0, 2]] += X", f"{name}[0], {other}[1] = {name}[1], S",
                       f"np.add({name}[:2], X, out={other}[1:])"))  # fmt: skip
    w.scalar(f"{name}[I] - C * {other}[I]")


def tables(w):
    random, size = w.random, w.random.randint(2, 6)
    knots = sorted(random.sample((-30.0, -2.0, 0.0, 1e-6, 0.3, 1.0, 2.0, 3.0, 5.0, 40.0), size))
    values = random.choice((
        [float(f"{10 ** random.uniform(-16, 3):.2g}") for _ in knots],
        [float(f"{7.3 * 10 ** (-4.7 * k):.2g}") for k in range(size)],
        [3 * knot for knot in knots],
        [round(random.uniform(-5, 5), 1) for _ in knots],
    ))  # fmt: skip
    w.landmarks += knots * 2
    table = f"{knots}, {w.pick(str(values), w.constant(values))}"
    w.scalar(f"np.interp(X, {table})", f"np.log(abs(np.interp(X, {table})))",
             f"1e14 * np.interp(X, {table})", f"np.interp(S, {table}, left=C, right=T)",
             f"np.interp(V, {table}).sum()", "np.interp(X, [0.0, 2.0, 5.0], V)")  # fmt: skip


def matrices(w):
    random = w.random
    if random.random() < 0.5:
        rows = [[random.choice((0.0, 0.0, 1.0, -2.0, 0.3)) for _ in range(3)] for _ in range(3)]
        matrix = w.constant(rows)
        w.vector(f"{matrix} @ V", f"V @ {matrix}", f"{matrix}.T.dot(V)", f"np.dot({matrix}, V)",
                 f"np.tanh({matrix} @ np.array([X, R, A]))", "np.outer(V, w) @ V")  # fmt: skip
        return
    corner, link = random.choice((1.3334, 1.333334, 1.34, 5.0)), random.choice((0.0, 0.7))
    matrix = w.constant([[3.0, 2.0, 0.0], [2.0, corner, 0.0], [link, 0.0, 1.0]])
    w.vector(f"np.linalg.solve({matrix}, w)", f"np.linalg.solve({matrix}, V)")


def reductions(w):
    w.scalar("V.sum()", "np.prod(V)", "np.mean(V)", "V.max()", "np.min(V)", "np.linalg.norm(V)",
             "np.cumsum(V)[1]", "V @ V", "np.diff(V)[1]", "sum(V)", "np.var(V)", "np.sum(x ** 2)",
             "np.tanh(np.array([X, R, C]).max())", "np.concatenate([x, V])[2]")  # fmt: skip


def loops(w):
    name = w.scalar("S")
    match w.random.randrange(4):
        case 0:
            w.write("for k in range(3):", f"    {name} = C * np.sin({name}) + w[k] * A")
        case 1:
            w.write(
                "for entry in V:", "    if entry > T:", f"        {w.pick('break', 'continue')}"
            )
            w.write(f"    {name} = {name} + entry")
        case 2:
            w.write(f"{name} = sum(k * entry for k, entry in enumerate(V)) + {name}")
        case 3:
            w.is_plain = False
            w.write(f"while 16.0 < {name} < 200.0:", f"    {name} = {name} / 2")


def helpers(w):
    name, kind = w.name("helper"), w.name("Part")
    formula = w.pick("C * u + np.sin(u)", "max(u, T)", "u if u > T else C * u", "math.atan(u)")
    match w.random.randrange(6):
        case 0:
            w.define(f"def {name}(u, scale=C):", f"    return scale * ({formula})")
        case 1:
            w.write(f"{name}_total = A", f"def {name}(u):", f"    nonlocal {name}_total")
            w.write(f"    {name}_total = {name}_total + ({formula})", f"    return {name}_total")
        case 2:
            w.define(f"{name} = functools.partial(lambda k, u: k * ({formula}), C)")
        case 3:
            w.define(f"class {kind}:", "    def __init__(self):",
                     "        self.gains = np.array([C, C])", "    def __call__(self, u):",
                     f"        return self.gains[1] * ({formula})",
                     f"{name} = {kind}()")  # fmt: skip
        case 4:
            w.define(f"class {kind}:", "    gain = C", "    def __copy__(self):",
                     "        return self", "    def apply(self, u):",
                     f"        return self.gain * ({formula})", f"{name}_owner = {kind}()",
                     f"{name} = {name}_owner.apply")  # fmt: skip
        case 5:
            w.define(f"class {kind}(enum.Enum):", "    ONLY = C", "    def apply(self, u):",
                     f"        return self.value * ({formula})", f"{name}_owner = {kind}.ONLY",
                     f"def {name}(u):", f"    return {name}_owner.apply(u)")  # fmt: skip
    w.scalar(f"{name}(S)", f"{name}(X) - C * {name}(A)")


_GAIN = """\
class Gain:
    def __init__(self, k):
        self.k = k
    def apply(self, u):
        return self.k * u"""
_SLOTS = _GAIN.replace(":\n", ":\n    __slots__ = ('k',)\n", 1)
_CLOSURE = "def times(k):\n    return lambda u: k * u"

# What must be defined, the argument as it is traced, the statement that changes it, and its use.
_CHANGES = (
    ("", "functools.partial(np.multiply, 2.0)", "extra = functools.partial(np.multiply, 3.0)",
     "extra(X)"),
    (_CLOSURE, "times(2.0)", "extra = times(3.0)", "extra(X)"),
    (_CLOSURE, "times(2.0)", "extra.__closure__[0].cell_contents = 3.0", "extra(X)"),
    (_CLOSURE, "times(2.0)", "extra = times(2.0)", "extra(X)"),
    ("", "lambda u, k=2.0: k * u", "extra.__defaults__ = (3.0,)", "extra(X)"),
    ("", "np.sin", "extra = np.tanh", "extra(X)"),
    (_GAIN, "Gain(2.0).apply", "extra = Gain(3.0).apply", "extra(X)"),
    (_GAIN, "Gain(2.0).apply", "extra.__self__.k = 3.0", "extra(X)"),
    (_GAIN, "Gain(2.0)", "extra.k = 3.0", "extra.apply(X)"),
    (_SLOTS, "Gain(2.0)", "extra.k = 3.0", "extra.apply(X)"),
    ("", "{'k': 2.0}", "extra['k'] = 3.0", "extra['k'] * X"),
    (_GAIN, "{'k': 2.0, 'f': Gain(1.0).apply}", "extra['k'] = 3.0", "extra['f'](X) * extra['k']"),
    ("", "{'k': 0.0}", "extra['k'] = -0.0", "np.arctan2(extra['k'], -1 - X * X)"),
    ("", "{'a': 1.0, 'b': 2.0}", "extra = {'b': 2.0, 'a': 1.0}", "[*extra.values()][0] * X"),
    ("", "[1.0, [2.0]]", "extra[1][0] = 3.0", "extra[1][0] * X"),
    ("", "np.array([1, 2])", "extra[1] = 3", "extra[1] * X"),
    ("", "2.0", "extra = None", "1.0 if extra is None else extra"),
    ("", "None", "extra = 2.0", "1.0 if extra is None else extra"),
    ("", "2", "extra = 3", "extra * X"),
    ("", "1", "extra = True", "X if extra is True else C"),
    ("", "'soft'", "extra = 'hard'", "np.tanh(X) if extra == 'soft' else abs(X)"),
)  # fmt: skip


def changed_arguments(w):
    w.is_plain = False
    needed, first, change, use = w.random.choice(_CHANGES)
    w.extra = f"{needed}\nEXTRA = {first}\ndef changed(extra):\n    {change}\n    return extra"
    w.scalar(use)


SIMPLE = (arithmetic, builtins_and_math, ufuncs, reductions, infinities)
COMMON = (*SIMPLE, branches, early_returns, joins, masks, updates, tables, matrices, helpers)
KINDS = (*COMMON, views, loops, raises, caught_exceptions, dropped_sides, rounding,
         masked_assignment, changed_arguments)  # fmt: skip


def write_program(w, kind):
    """The text of a module with one statement of this kind, among up to three common ones."""
    kinds = [kind, *w.random.choices(COMMON, k=w.random.choice((0, 0, 1, 1, 2, 3)))]
    w.random.shuffle(kinds)
    terms = [[w.pick(f"x[{i}]", f"C * x[{i}]")] for i in range(w.n)]
    for write in kinds:
        known = len(w.vectors), len(w.scalars)
        write(w)
        vector = [w.pick(f"{name}[I]", f"{name}.sum()") for name in w.vectors[known[0] :]]
        w.random.choice(terms).append((vector + w.scalars[known[1] :])[-1])
    w.write(f"return [{', '.join(w.pick(' + ', ' - ').join(row) for row in terms)}]")
    names = "p, q, w" + ", extra" * bool(w.extra)
    model = "\n".join([f"def model(x, {names}):", *w.body])
    f = f"def f(x, target, {names}):\n    return np.array(model(x, {names})) - target"
    parts = (IMPORTS, *w.definitions, *[w.extra] * bool(w.extra), model, f)
    return "\n\n".join(part.strip() for part in parts) + "\n"
