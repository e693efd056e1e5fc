"""One seed's program, with the points and arguments at which it is tried."""

import linecache
import math
from contextlib import contextmanager
from random import Random
from typing import NamedTuple

import numpy as np

from .statements import KINDS, write_program
from .writer import Writer

SPECIAL = (0.0, 0.0, 0.0, -0.0, math.inf, -math.inf, math.nan, 1.0, -1.0, 1e-300, 1e300, 45.0)


class Point(NamedTuple):
    x: np.ndarray
    target: np.ndarray
    p: float
    q: float
    w: np.ndarray

    def __str__(self):
        parts = (f"{name}={np.asarray(u).tolist()}" for name, u in self._asdict().items())
        return ", ".join(parts)


def source(seed):
    return Program(seed).source


class Program:
    def __init__(self, seed):
        self.random = random = Random(seed)
        kind, self.n = KINDS[seed % len(KINDS)], random.choice((1, 1, 1, 2, 2, 3))
        writer = Writer(random, self.n)
        self.source = write_program(writer, kind)
        self.family = kind.__name__.replace("_", " ") + (
            ", plain" if writer.is_plain else ", not plain"
        )
        self._landmarks = writer.landmarks or [0.0]
        self._kind_of_q = random.choice((float, np.float64))  # of which only one raises on 1 / 0
        self._file = f"<program {seed}>"
        self.code = compile(self.source, self._file, "exec")
        self.names = {"__name__": "program"}
        exec(self.code, self.names)
        self.f, self.is_changed = self.names["f"], False
        self.extra = [self.names["EXTRA"]] if writer.extra else []

    @contextmanager
    def readable(self):
        """Let tracebacks and `inspect` find the text, as they would a user's."""
        lines = self.source.splitlines(keepends=True)
        linecache.cache[self._file] = (len(self.source), None, lines, self._file)
        try:
            yield
        finally:
            linecache.cache.pop(self._file, None)

    def change_argument(self):
        self.extra, self.is_changed = [self.names["changed"](*self.extra)], True

    def args(self, point):
        return (point.target.copy(), point.p, point.q, point.w.copy(), *self.extra)

    def __call__(self, point):
        """The function's own value, which is NaN where it raises or is complex."""
        try:
            value = self.f(point.x.copy(), *self.args(point))
            return np.where(value.imag == 0, value.real, np.nan).astype(float)
        except Exception:
            return np.full(self.n, np.nan)

    def sample(self):
        """An ordinary point to trace at, if a few draws find one where the function is finite."""
        for _ in range(10):
            x = [self.random.uniform(0.2, 2.5) for _ in range(self.n)]
            if np.isfinite(self(point := self._point(x, special=0.03))).all():
                break
        return point

    def point(self):
        return self._point([self._coordinate() for _ in range(self.n)], special=0.18)

    def _point(self, x, special):
        def argument(share):
            if self.random.random() < share:
                return self.random.choice(SPECIAL)
            return round(self.random.uniform(0.2, 3), 2)

        p, q, *w = (argument(special * share) for share in (1, 1, 0.2, 0.2, 0.2))
        return Point(np.array(x), np.zeros(self.n), p, self._kind_of_q(q), np.array(w))

    def _coordinate(self):
        random = self.random
        sign, landmark = random.choice((1, 1, -1)), random.choice(self._landmarks)
        return random.choice((
            random.uniform(-4, 4),
            random.uniform(-4, 6),
            sign * random.uniform(4, 60),
            sign * 10 ** random.uniform(1, 3.5),
            sign * 10 ** random.uniform(-12, 12),
            random.choice((0.0, -0.0, sign * 10 ** random.uniform(-300, 300), sign * 1e200)),
            random.randint(-8, 60) / 2,
            landmark,
            random.choice((landmark, math.nextafter(landmark, sign * math.inf))),
            landmark + sign * 10 ** random.uniform(-9, 1),
        ))  # fmt: skip

    def box_about(self, x):
        """Narrow, wide or infinite on each side, with x well inside."""

        def reach(u):
            size = max(abs(u), 1e-3)
            return self.random.choice((0.01 * size, 0.4 * size, 3 * size, size + 30, math.inf))

        lower, upper = ([u + way * reach(u) * self.random.uniform(0.5, 1) for u in x]
                        for way in (-1, 1))  # fmt: skip
        return np.array(lower), np.array(upper)
