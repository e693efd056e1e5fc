"""H = w F + σ G, homogeneous in each group of unknowns, with the roots of its start system G.

Gᵢ = Πⱼ (ℓᵢⱼ^d − hⱼ^d), where d is the degree of Fᵢ in group j, ℓᵢⱼ is a linear form in that group,
and hⱼ its homogenising unknown. With generic w and ℓ, a path leads to each isolated root of F
(Morgan and Sommese, Applied Mathematics and Computation 24, 1987).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial, reduce
from itertools import product as combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hompack_py._core import layout as op
from hompack_py._core import native
from hompack_py._core.types import Indices, Vector
from hompack_py._expressions.recorder import Recorder
from hompack_py._polynomials.halting import run_haltable
from hompack_py._polynomials.system import System, power, product

Complex: TypeAlias = NDArray[np.complex128]

_SAMPLES = 8  # points at which F is weighed against G
_EVALUATIONS = 300  # on a path, as a rule


@dataclass
class _Form:
    """A homogeneous polynomial on a tape, with its degree in each group."""

    on: Recorder
    homogenisers: list[int]
    name: int
    degrees: tuple[int, ...]

    def _like(self, name: int, degrees: tuple[int, ...]) -> "_Form":
        return _Form(self.on, self.homogenisers, name, degrees)

    def _raised(self, degrees: tuple[int, ...]) -> int:
        name = self.name
        for h, wanted, own in zip(self.homogenisers, degrees, self.degrees, strict=True):
            name = product(self.on, name, power(self.on, h, wanted - own))
        return name

    def _combined(self, operator: int, other: "_Form") -> "_Form":
        degrees = tuple(map(max, self.degrees, other.degrees))
        return self._like(
            self.on.node(operator, self._raised(degrees), other._raised(degrees)), degrees
        )

    def __add__(self, other: "_Form") -> "_Form":
        return other if self.name == self.on.zero else self._combined(op.OP_PLUS, other)

    def __sub__(self, other: "_Form") -> "_Form":
        return self._combined(op.OP_MINUS, other)

    def __mul__(self, other: "_Form") -> "_Form":
        degrees = tuple(a + b for a, b in zip(self.degrees, other.degrees, strict=True))
        return self._like(product(self.on, self.name, other.name), degrees)

    def __truediv__(self, number: "_Form") -> "_Form":
        inverse = self.on.constant(1 / (self.on.value_of(number.name) or np.nan))
        return self._like(product(self.on, self.name, inverse), self.degrees)


class Course(NamedTuple):
    """How paths are followed. fortran/polynomials/endgame.f90 has the meanings."""

    tolerance: float
    pause_at: float = -np.inf
    may_be_regular: bool = True


class Homotopy:
    """Its z is x in its units, and then each h. The tape's further inputs are σ and w."""

    def __init__(self, system: System, groups: Indices, paths: int, units: Vector) -> None:
        self.n, self.groups, self.units = system.n, groups, units
        self._paths, self._budget = paths, system.budget
        self._count = int(groups.max()) + 1
        self.size = self.n + self._count
        self._members = np.append(groups, np.arange(self._count)).astype(np.intc) + 1
        rng = np.random.default_rng(0)

        def phases(*shape: int) -> Any:
            return np.exp(2j * np.pi * rng.random(shape))

        self._forms = np.diag(phases(self.n))
        if self._count > 1:
            self._forms = phases(self.n, self.n) / np.sqrt(np.bincount(groups)[groups])
        self._record(system)

        self._leaves[self.size + 1 :][: self.n] = 1
        samples = [self.linearise(z) for z in phases(_SAMPLES, self.size)]
        sizes = np.max([np.abs([f, jacobian[:, -1]]) for f, jacobian, _ in samples], axis=0)
        self._leaves[self.size + 1 :][: self.n] = (
            phases(self.n) * sizes[1] / np.where(sizes[0] == 0, 1, sizes[0])
        )

    def _record(self, system: System) -> None:
        on = Recorder(self.size + 1 + self.n)
        *z, sigma = map(on.input, range(self.size + 1))
        homogenisers, linear = z[self.n :], np.eye(self._count, dtype=int).tolist()

        def constant(value: complex) -> _Form:
            return _Form(on, homogenisers, on.constant(value), (0,) * self._count)

        x = [_Form(on, homogenisers, z[j], tuple(linear[g])) for j, g in enumerate(self.groups)]
        rows = system.replay(
            [u * constant(unit) for u, unit in zip(x, self.units, strict=True)], constant
        )
        self._degrees, outputs = np.array([row.degrees for row in rows]), []
        for i, row in enumerate(rows):
            self._budget.check_time()
            start = sigma
            for group in np.flatnonzero(row.degrees):
                used = np.flatnonzero((self.groups == group) & (self._forms[i] != 0))
                form = reduce(_Form.__add__, (x[j] * constant(self._forms[i, j]) for j in used))
                ends = (power(on, u, row.degrees[group]) for u in (form.name, homogenisers[group]))
                start = product(on, start, on.node(op.OP_MINUS, *ends))
            weighted = product(on, on.input(self.size + 1 + i), row.name)
            outputs.append(on.node(op.OP_PLUS, weighted, start))
        self._tape = on.tape(outputs)
        self._leaves = self._tape.leaves.astype(complex)
        self._sweeps = self._tape.sweeps(range(self.size + 1))

    @property
    def path_work(self) -> float:
        """About how many multiplications a path takes."""
        return float(_EVALUATIONS * (self.size**3 + 3 * self._sweeps.work))

    @property
    def is_finite(self) -> bool:
        """Whether F can be evaluated in these units."""
        weights = self._leaves[self.size + 1 :][: self.n]
        return bool(np.isfinite(weights).all() and weights.all())

    def affine(self, z: Complex) -> Complex:
        return z[:, : self.n] / z[:, self.n + self.groups]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_sweeps": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _sweeps=state["_tape"].sweeps(range(state["size"] + 1)))

    def linearise(self, z: Complex, radius: float = 0.0) -> tuple[Complex, Complex, Vector]:
        """At σ = 0: the value, the Jacobian by z and σ, and the value's range within the radius."""
        leaves = self._leaves.copy()
        leaves[: self.size] = z
        return native.linearise_complex(self._sweeps, leaves, self._members, radius)

    def follow(
        self, points: Complex, taus: Vector, course: Course
    ) -> tuple[Complex, Vector, NDArray[np.intc], Complex, Vector]:
        """Each path's end, its error and its kind, and its last point, with log σ there."""
        homotopy = self._sweeps, self._leaves, self._members, self._paths
        settings = course.pause_at, course.tolerance, course.may_be_regular
        call = partial(native.follow_paths, *homotopy, points, taus, *settings)
        return run_haltable(call, len(points) * self.path_work, self._budget)

    def starts(self) -> Complex:
        blocks = [np.empty((0, self.size), complex)]
        for choice in map(np.array, self._choices()):
            self._budget.check_time()
            orders = self._degrees[np.arange(self.n), choice]
            sides = np.exp(2j * np.pi * np.array(list(combinations(*map(range, orders)))) / orders)
            x = np.linalg.solve(self._forms * (choice[:, None] == self.groups), sides.T).T
            blocks.append(np.hstack([x, np.ones((len(x), self._count))]))
        return np.vstack(blocks)

    def _choices(self) -> Iterator[tuple[int, ...]]:
        """Each way to pick a factor of every Gᵢ, with as many from a group as it has unknowns."""

        @cache
        def completions(row: int, room: tuple[int, ...]) -> list[tuple[int, ...]]:
            self._budget.check_time()
            if row == self.n:
                return [()]
            return [
                (group, *rest)
                for group, left in enumerate(room)
                if left and self._degrees[row, group]
                for rest in completions(row + 1, (*room[:group], left - 1, *room[group + 1 :]))
            ]

        if self._count == 1:
            return iter([(0,) * self.n] * bool(self._degrees.all()))
        return iter(completions(0, tuple(np.bincount(self.groups).tolist())))
