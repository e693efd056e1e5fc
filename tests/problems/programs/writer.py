"""A program's text as it is being written, and the expressions that go into it."""

import re
from contextlib import contextmanager

NUMBERS = (0.1, 0.25, 0.5, 0.7, 1.0, 1.3, 2.0, 3.0, 7.5)
THRESHOLDS = (-40.0, -7.0, -1.0, 0.0, 0.0, 0.5, 1.0, 2.0, 12.0, 20.0, 50.0, 300.0, 1e6)

# In a template, each of these stands for a new draw: S a scalar, A a name or an entry, X an
# unknown, V a vector of three, M a mask of three, B a condition, C a number, T a threshold, I an
# index, R a scalar that is infinite, NaN or raises somewhere, and P an argument.
TOTAL = (
    "(S + S)", "(S - S)", "(S * S)", "(C * S)", "(S + C)", "(-S)", "S ** 2", "(S / (C + A ** 2))",
    "np.sin(S)", "np.cos(S)", "np.tanh(S)", "np.arctan(S)", "np.arcsinh(S)", "np.exp(-A ** 2)",
    "np.sqrt(C + A ** 2)", "np.log1p(abs(S))", "special.expit(S)", "special.erf(S)", "abs(S)",
    "math.atan(S)", "math.tanh(S)", "np.maximum(S, S)", "np.minimum(S, T)",
)  # fmt: skip
NOT_FINITE = (
    "np.log(T - X)", "np.log(X - T)", "np.sqrt(T - X)", "np.sqrt(S)", "np.log(S)", "(X / P)",
    "np.exp(X)", "np.exp(-C * X)", "np.cosh(X)", "np.log(P * X)", "(C / (X - T))", "(X * P)",
    "np.arcsin(X / 30.0)", "(X - T) ** 1.5", "(np.exp(X) - np.exp(C * X))", "np.power(P, X)",
    "np.divide(S, max(0.0, T - X))", "np.log(np.maximum(T - X, 0.0))", "np.expm1(X * X)",
)  # fmt: skip
RAISING = (
    "math.log(T - X)", "math.log(X - T)", "math.sqrt(T - X)", "math.sqrt(S)", "math.exp(X)",
    "math.cosh(X)", "math.acos(X / 30.0)", "math.pow(T - X, 0.5)", "(C / float(X - T))",
    "(C / P)", "(float(X) / P)", "float(X) ** 40", "P ** -1.0", "(float(X) % P)", "math.log1p(X)",
    "math.sin(X * P)", "(C / max(0.0, float(T - X)))", "math.log(X * X, 10.0)", "float(X) ** 0.5",
)  # fmt: skip
VECTORS = (
    "(V + V)", "(V - S)", "(S * V)", "(V * V)", "np.tanh(V)", "np.sin(V)", "abs(V)", "V[::-1]",
    "np.roll(V, 1)", "np.maximum(V, T)", "(V / (C + abs(V)))",
)  # fmt: skip
CONDITIONS = (
    "X > T", "X < T", "X >= T", "X <= T", "S > S", "S < T", "P > C", "P == 0", "X == T", "P != 0",
    "not X < T", "T < X < 400.0", "X > T and P > 0", "X < T or A > T", "abs(X) > 25.0", "R > 0",
)  # fmt: skip
MASKS = ("(V > T)", "(V < T)", "(V >= V)", "(V <= S)", "(V != T)", "(abs(V) > 15.0)")


class Writer:
    def __init__(self, random, n):
        self.random, self.n = random, n
        self.definitions, self.body = [], []
        self.scalars, self.vectors = [], []
        self.landmarks = []  # where an unknown may meet a branch, a knot or a pole
        self.is_plain = True  # so far it has only what the manual says can be traced
        self.extra = None  # the text of a last argument, and of a function that changes it
        self._indent, self._depth, self._names = 1, 0, 0

    def name(self, stem):
        self._names += 1
        return f"{stem}{self._names}"

    def pick(self, *templates):
        return self.fill(self.random.choice(templates))

    def fill(self, template):
        self._depth += 1
        text = re.sub(r"(?<!\.)\b[SAXVMBCTIRP]\b", lambda found: self._draw(found[0]), template)
        self._depth -= 1
        return text

    def write(self, *lines):
        self.body += ["    " * self._indent + self.fill(line) for line in lines]

    def define(self, *lines):
        """Write at the top of the module, where only C and T have a meaning."""
        self.definitions.append("\n".join(map(self.fill, lines)))

    @contextmanager
    def block(self, header):
        """What is named inside is forgotten after it, since it may not have run."""
        self.write(header)
        scalars, vectors = list(self.scalars), list(self.vectors)
        self._indent += 1
        yield
        self._indent -= 1
        self.scalars, self.vectors = scalars, vectors

    def scalar(self, *templates):
        name = self.name("s")
        self.write(f"{name} = {self.random.choice(templates)}")
        self.scalars.append(name)
        return name

    def vector(self, *templates):
        name = self.name("v")
        self.write(f"{name} = {self.random.choice(templates)}")
        self.vectors.append(name)
        return name

    def constant(self, value):
        name = self.name("TABLE")
        self.define(f"{name} = np.array({value})")
        return name

    def _draw(self, letter):
        random = self.random
        is_leaf = random.random() < 0.3 + 0.25 * self._depth
        match letter:
            case "S":
                return self.pick("A") if is_leaf else self.pick(*TOTAL)
            case "A" if self.scalars and random.random() < 0.3:
                return random.choice(self.scalars)
            case "A":
                return self.pick("X", "X", "X", "X", "P", "w[I]")
            case "X":
                return f"x[{random.randrange(self.n)}]"
            case "P":
                return random.choice("pq")
            case "V" if not is_leaf:
                return self.pick(*VECTORS)
            case "V" if self.vectors and random.random() < 0.6:
                return random.choice(self.vectors)
            case "V":
                taken = [random.randrange(self.n) for _ in range(3)]
                return self.pick("(X * w)", "np.array([X, A, S])", f"x[{taken}]", "(X - w)")
            case "M":
                return self.pick(*MASKS)
            case "B":
                return self.pick(*CONDITIONS)
            case "R":
                return self.pick(*random.choice((NOT_FINITE, NOT_FINITE, RAISING)))
            case "C":
                return repr(random.choice(NUMBERS))
            case "I":
                return str(random.randrange(3))
        self.landmarks.append(threshold := random.choice(THRESHOLDS))
        return repr(threshold) if threshold >= 0 else f"({threshold})"
