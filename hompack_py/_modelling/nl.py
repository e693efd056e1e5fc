"""`read_nl`: AMPL's .nl format (Gay, Writing .nl Files, 2005)."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hompack_py._core.types import Vector
from hompack_py._modelling.model import AlgebraicModel
from hompack_py._modelling.nl_source import NlError, open_source
from hompack_py._modelling.parts import Remarks, usable_factor
from hompack_py._modelling.refusal import Refusal, UnsupportedModel
from hompack_py._modelling.trees import CONSTANT, DEFINED, OPERATORS, VARIABLE, Forest

_CONSTANTS = {"n": "r", "s": "s", "l": "i"}
_RANGES = {"0": "rr", "1": "r", "2": "r", "3": "", "4": "r", "5": "ii"}
_FOREIGN = {"f": "a call of an imported function", "h": "a string"}
_FOREIGN_OPERATORS = {
    **dict.fromkeys(range(59, 76), "a counting or logical operator"),
    64: "a piecewise linear term",
}


def read_nl(path: str | os.PathLike[str]) -> AlgebraicModel:
    """Read a model that AMPL, JuMP or Pyomo has written.

    Parameters
    ----------
    path : str or path
        A text or binary .nl file. Names are read from the .row and .col files beside it, if any.

    Returns
    -------
    AlgebraicModel
        Its `solve` returns the file's own variables, in its order.

    Raises
    ------
    ValueError
        If the file is not valid, with the place. Also if the model is not a square system or a
        complementarity problem, with what it has that such a problem does not.

    Warns
    -----
    UserWarning
        If a text file has no final newline, since its last number may then be cut short.
    """
    return NlFile(Path(path)).model()


@dataclass
class Header:
    options: list[str]  #: the words of the first line, which a .sol file repeats
    n: int
    m: int
    objectives: int
    nonzeros: int
    defined: int
    unsupported: dict[str, int]


class NlFile:
    """An open file, whose header has been read."""

    def __init__(self, path: Path) -> None:
        self._path, content = path, path.read_bytes()
        words, self._source = open_source(content, str(path))
        self.header = header = self._read_header(words)
        # Every row, variable and entry takes at least a byte.
        if header.n + header.m + header.nonzeros + header.defined + header.objectives > len(
            content
        ):
            raise NlError(
                f"{path}, line 2: the header claims more than {len(content)} bytes can hold"
            )

    def _read_header(self, words: list[list[str]]) -> Header:
        counts = []
        for number, line in enumerate(words[1:], start=2):
            if not all(word.isascii() and word.isdigit() and len(word) < 19 for word in line):
                raise NlError(f"{self._path}, line {number}: expected the header's counts")
            counts.append([*map(int, line), 0, 0, 0, 0, 0, 0])
        sizes, _, _, _, imports, integers, nonzeros, _, defined = counts
        unsupported = {
            "integer variables": sum(integers),
            "imported functions": imports[1],
            "logical constraints": sizes[5],
        }
        options = " ".join(words[0])[1:].split()
        return Header(options, sizes[0], sizes[1], sizes[2], nonzeros[0], sum(defined), unsupported)

    def model(self, ignores_objectives: bool = False) -> AlgebraicModel:
        header, source = self.header, self._source
        for what, count in header.unsupported.items():
            if count:
                raise UnsupportedModel(Refusal.OTHER, f"the model has {what} ({count})")
        self._forest, self._x0 = Forest(), np.zeros(header.n)
        self._partners = np.full(header.m, -1)
        self._limits: dict[str, Vector] = {}
        self._factors: dict[int, Vector] = {}  # by the kind of suffix
        self._is_merged = np.zeros((2, header.n), dtype=bool)  # a bound that no condition states
        self._slots: dict[int, int] = {}
        self._seen: set[tuple[str, int]] = set()
        self._nonzeros, self._objectives = 0, set[int]()
        while key := source.key():
            self._read_segment(key)

        missing = [f"C{i}" for i in range(header.m) if ("C", i) not in self._seen]
        missing += [
            k for k, size in (("r", header.m), ("b", header.n)) if size and k not in self._limits
        ]
        if missing:
            source.fail(f"the file is cut short, with no segment {missing[0]}")
        if (self._nonzeros, len(self._slots)) != (header.nonzeros, header.defined):
            source.fail(
                f"the file has {self._nonzeros} Jacobian entries and {len(self._slots)} defined "
                f"variables, but its header says {header.nonzeros} and {header.defined}"
            )
        if self._objectives and not ignores_objectives:
            what = f"the model has an objective that is not constant ({len(self._objectives)})"
            raise UnsupportedModel(Refusal.OTHER, what)
        source.finish()
        bounds = self._limits.get("b", np.zeros((2, 0)))
        fixed = {int(j): float(bounds[0, j]) for j in np.flatnonzero(bounds[0] == bounds[1])}
        written = np.where(self._is_merged, [[-np.inf], [np.inf]], bounds)
        return AlgebraicModel(
            self._forest.tape(header.m, header.n, fixed),
            self._x0,
            bounds,
            self._limits.get("r", np.zeros((2, 0))),
            self._partners,
            self._names(".col", header.n, "v"),
            self._names(".row", header.m, "row "),
            Remarks(self._factors.get(0), self._factors.get(1), written),
        )

    def _read_segment(self, key: str) -> None:
        header, source, forest = self.header, self._source, self._forest
        match key:
            case "C":
                (row,) = source.fields("i")
                forest.add_to_row(self._first(key, row, header.m), self._tree())
            case "J":
                row, count = source.fields("ii")
                forest.add_to_row(self._first(key, row, header.m), self._terms(count))
                self._nonzeros += count
            case "V":
                index, count, _ = source.fields("iii")
                self._first(key, index - header.n, header.defined)
                self._slots[index] = forest.define(self._terms(count) + self._tree())
            case "O" | "G":
                index, count = source.fields("ii")
                self._first(key, index, header.objectives)
                nodes = self._tree() if key == "O" else self._terms(count)
                if {VARIABLE, DEFINED} & set(nodes[::3]):
                    self._objectives.add(index)
            case "r" | "b":
                source.fields("")
                self._first(key, 0, 1)
                self._limits[key] = self._ranges(header.m if key == "r" else header.n, key == "r")
            case "x":
                for _ in range(*source.fields("i")):
                    index, value = source.line("ir")
                    self._x0[self._index(index, header.n, "variable")] = self._finite(value)
            case "d" | "k":
                for _ in range(*source.fields("i")):
                    source.line("ir" if key == "d" else "i")
            case "S":
                self._read_suffix(*source.fields("iin"))
            case _:
                source.fail(f"no segment begins with {key!a}")

    def _read_suffix(self, kind: int, count: int, name: str) -> None:
        entries = [self._source.line("ir" if kind & 4 else "ii") for _ in range(count)]
        if name == "scaling_factor" and kind & 3 < 2:
            size, what = ((self.header.n, "variable"), (self.header.m, "row"))[kind & 3]
            factors = self._factors.setdefault(kind & 3, np.zeros(size))
            for index, value in entries:
                factors[self._index(index, size, what)] = usable_factor(value)

    def _index(self, index: int, size: int, what: str) -> int:
        if not 0 <= index < size:
            self._source.fail(f"there is no {what} {index}, of {size}")
        return index

    def _finite(self, value: float) -> float:
        if not abs(value) < 1.8e308:
            self._source.fail("a number is not finite")
        return value

    def _first(self, key: str, index: int, size: int) -> int:
        if (key, self._index(index, size, f"segment {key}")) in self._seen:
            self._source.fail(f"this {key} segment is given twice")
        self._seen.add((key, index))
        return index

    def _leaf(self, index: int, coefficient: float) -> tuple[float, float, float]:
        if index in self._slots:
            return DEFINED, self._slots[index], coefficient
        return VARIABLE, self._index(index, self.header.n, "variable"), coefficient

    def _terms(self, count: int) -> list[float]:
        nodes: list[float] = []
        for _ in range(count):
            index, coefficient = self._source.line("ir")
            leaf = self._leaf(index, self._finite(coefficient))
            if coefficient:  # 0 only lists a variable of the nonlinear part
                nodes += leaf
        return nodes

    def _tree(self) -> list[float]:
        source, pending = self._source, 1
        nodes: list[float] = []
        while pending:
            pending -= 1
            key = source.key()
            if key == "v":
                nodes += self._leaf(source.fields("i")[0], 1.0)
            elif key in _CONSTANTS:
                number = source.fields(_CONSTANTS[key])[0]
                nodes += (CONSTANT, 0, number if key == "n" else self._finite(number))
            elif key == "o":
                if (code := source.fields("i")[0]) not in OPERATORS:
                    if code not in _FOREIGN_OPERATORS:
                        source.fail(f"there is no operator {code}")
                    what = f"the model has {_FOREIGN_OPERATORS[code]} (operator {code})"
                    raise UnsupportedModel(Refusal.OTHER, what)
                if not 0 < (count := OPERATORS[code][0] or source.line("i")[0]) < 2**31:
                    source.fail(f"an operator cannot have {count} operands")
                nodes += (code, count, 0.0)
                pending += count
            elif key in _FOREIGN:
                raise UnsupportedModel(Refusal.OTHER, f"the model has {_FOREIGN[key]}")
            else:
                source.fail(
                    f"expected an expression, but found {key!a}" if key else "the file is cut short"
                )
        return nodes

    def _ranges(self, size: int, of_rows: bool) -> Vector:
        source, limits = self._source, np.full((2, size), [[-np.inf], [np.inf]])
        for i in range(size):
            if (kind := source.key()) not in _RANGES or (kind == "5" and not of_rows):
                source.fail(f"no range is of kind {kind!a}" if kind else "the file is cut short")
            values = source.fields(_RANGES[kind])
            if kind == "5":
                self._partners[i] = self._index(values[1] - 1, self.header.n, "variable")
                self._is_merged[:, self._partners[i]] = values[0] == 2, values[0] == 1
            elif any(value != value for value in values):
                source.fail("a bound is not a number")
            if kind in "024":
                limits[0, i] = values[0]
            if kind in "014":
                limits[1, i] = values[-1]
        return limits

    def _names(self, suffix: str, count: int, prefix: str) -> Sequence[str]:
        try:
            text = self._path.with_suffix(suffix).read_text("utf-8-sig", "replace")
        except OSError:
            text = ""
        names = [name.strip() for name in text.splitlines()]
        return names[:count] if len(names) >= count else [f"{prefix}{i}" for i in range(count)]
