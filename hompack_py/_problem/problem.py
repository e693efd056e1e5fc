"""One `Problem` for every solver: the checked function with its box, scales, noise and Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Final

import numpy as np
from scipy.sparse.linalg import LinearOperator

from hompack_py._calling.box import Box
from hompack_py._calling.budget import Budget
from hompack_py._calling.function import Function
from hompack_py._calling.memory import require_dense_memory
from hompack_py._calling.options import Options
from hompack_py._calling.pattern import Colouring
from hompack_py._calling.watch import Watch
from hompack_py._core import Factors, largest, native
from hompack_py._core.types import Indices, Matrix, Sparse, Vector
from hompack_py._derivatives.products import matrix_free
from hompack_py._derivatives.sparsity import LARGE, find_pattern, is_complete
from hompack_py._linear.factors import factorise, shortest_step
from hompack_py._linear.krylov import Iterated, depth_if_wide
from hompack_py._linear.matrices import DENSE, is_dense
from hompack_py._problem.estimates import Estimates
from hompack_py._problem.views import Mapped, Part, Source

_EXACT_JACOBIAN_COST = 2.0  # in values, with its factorisation, for a small problem
_ASIDE = 0.01  # relative to x: where to look for the pattern
_MOST_SEARCHES = 20


@dataclass(eq=False, slots=True)
class Problem:
    """Find x in a box with F(x) = 0, or if `complementary`, with F holding the rest on bounds.

    It never changes: what is learnt goes into its `estimates`, and what is spent into its `budget`.
    `part`, `weighted` and `mapped` give it in other variables, on the same budget.
    """

    # Final, since a frozen dataclass takes longer to make than a small Newton step.
    function: Final[Function]
    budget: Final[Budget]
    estimates: Final[Estimates]
    watch: Final[Watch]
    options: Final[Options]
    source: Final[Source]  #: the function, or a view of it
    value: Final[Callable[[Vector], Vector | None]]  #: the source's: None outside the domain
    box: Final[Box]
    x0: Final[Vector]
    f0: Final[Vector]
    tol: Final[float]
    accuracy: Final[float]  #: what `tol` asks of each unknown, relative to its scale
    complementary: Final[bool]
    linear: Final[bool]

    @property
    def typical(self) -> Vector:
        return self.estimates.typical

    @property
    def has_x_scale(self) -> bool:
        return self.estimates.has_x_scale

    @property
    def noise(self) -> Vector | None:
        return self.estimates.noise

    @property
    def precision(self) -> float:
        return self.estimates.traits.precision

    @property
    def is_noisy(self) -> bool:
        return self.precision > self.function.rounding

    @property
    def is_matrix_free(self) -> bool:
        return self.estimates.is_matrix_free

    @property
    def derivative(self) -> Callable[[Vector], Matrix | None] | None:
        """The user's Jacobian, if there is one and it is believed."""
        return self.source.derivative if self.estimates.uses_jacobian else None

    @property
    def jacobian_cost(self) -> float:
        """That of a new Jacobian and its factors, in values of F."""
        estimates = self.estimates
        if estimates.is_matrix_free:
            return 1.0
        if estimates.uses_jacobian:
            return _EXACT_JACOBIAN_COST + self.x0.size / 20
        return self.x0.size if estimates.colouring is None else 10 + len(estimates.colouring.groups)

    def scale(self, x: Vector) -> Vector:
        return np.maximum(np.abs(x), self.estimates.typical)

    def size(self, x: Vector) -> Vector:
        """That against which each entry's error is measured."""
        return self.scale(x) if self.has_x_scale else np.abs(x)

    def residual(self, x: Vector, f: Vector) -> float:
        return self.box.residual(x, f) if self.complementary else largest(f)

    def scalars(self, rows: Indices, x: Vector) -> Vector:
        """One equation in one unknown, as a batch of one: NaN means outside the domain."""
        f = self.value(x) if rows.size else x
        return np.full(1, np.nan) if f is None else f

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        """The Jacobian at x, where the value is f."""
        if (kept := self.estimates.kept_jacobian(x)) is not None:
            return kept
        given = self.source.derivative(x) if self.estimates.uses_jacobian else None
        return self._completed(given, x, f)

    def _completed(self, matrix: Matrix | None, x: Vector, f: Vector) -> Matrix:
        if matrix is None:
            matrix = self._differences(x, f)
        self.budget.njev += 1
        if x is self.x0:  # where every method begins
            self.estimates.keep_jacobian(x, matrix.copy())
        return matrix

    def linearise(self, x: Vector, f: Vector, scale: Vector) -> Factors | None:
        """The factors of the Jacobian, or None if it is singular."""
        if self.is_matrix_free:
            self.budget.njev += (given := self._given(x)) is not None
            return matrix_free(self, given, self.options.get("preconditioner"), x, f, scale)
        matrix: Any = self.jacobian(x, f)
        if x.size == f.size > LARGE and not (is_dense(matrix) or self.complementary or self.linear):
            if (depth := self.estimates.graph_depth) is None:
                depth = self.estimates.graph_depth = depth_if_wide(matrix)
            if depth:
                return Iterated(matrix, scale, depth, partial(factorise, matrix, scale))
        return factorise(matrix, scale)

    def has_only_products(self) -> bool:
        """Whether F shows no pattern, or the user's Jacobian is an operator."""
        if self.derivative is None:
            return self.pattern() is None
        if isinstance(given := self._given(self.x0), LinearOperator):
            return True
        if given is not None:
            self._completed(given, self.x0, self.f0)
        return False

    def _given(self, x: Vector) -> Any:
        self.function.keeps_operators = True
        try:
            return None if self.derivative is None else self.derivative(x)
        finally:
            self.function.keeps_operators = False

    def factors_of(
        self, matrix: Matrix | None, x: Vector, f: Vector, scale: Vector
    ) -> Factors | None:
        """The same, from what the user's Jacobian has given."""
        return factorise(self._completed(matrix, x, f), scale)

    def linearise_any_rank(self, x: Vector, f: Vector, scale: Vector) -> Factors | None:
        """Factors that give the shortest step."""
        return shortest_step(self.jacobian(x, f), self.scale(x))

    def pattern(self) -> Sparse | None:
        """That which is given, or for a large problem that which F shows."""
        function, traits = self.function, self.estimates.traits
        if (
            self.source.pattern is None
            and self.x0.size * function.reuses > LARGE
            and not traits.pattern_searches
        ):
            traits.pattern_searches, x = 1, self.whole(self.x0)
            whole = self
            if self.source is not function:
                typical = native.size_of_start(x, function.box)
                whole = self._through(function, function.box, x, self.f0, typical)
            traits.pattern = find_pattern(whole, x, _ASIDE)
        return self.source.pattern

    def colouring(self) -> Colouring | None:
        """That of the pattern, which changes only with a Jacobian that the user gives."""
        estimates = self.estimates
        if estimates.colouring is None or estimates.uses_jacobian:
            estimates.colouring = None if (found := self.pattern()) is None else Colouring(found)
        return estimates.colouring

    def _differences(self, x: Vector, f: Vector) -> Matrix:
        if (colouring := self.colouring()) is None:
            require_dense_memory(x.size)
            return native.differences(self, x, f, None)
        traits = self.estimates.traits
        matrix = colouring.matrix(native.differences(self, x, f, colouring))
        if 0 < traits.pattern_searches < _MOST_SEARCHES and not is_complete(self, x, f, matrix):
            traits.pattern_searches += 1
            if (more := find_pattern(self, x, _ASIDE**3)) is not None:
                more = more + colouring.matrix(np.ones(colouring.rows.size))
                self.estimates.colouring = colouring = Colouring(more)
                if self.source is self.function:
                    traits.pattern = more
                matrix = colouring.matrix(native.differences(self, x, f, colouring))
        return matrix.toarray() if traits.pattern_searches and x.size <= DENSE else matrix

    def within_domain(self, x: Vector, step: Vector, tries: int) -> tuple[Vector, Vector] | None:
        """The end of a step, with F there. It is halved for as long as F is undefined."""
        for halvings in range(tries):
            trial = self.box.short_of_bounds(x, x + step / 2**halvings)
            if (f := self.value(trial)) is not None:
                return trial, f
        return None

    def step(self, x: Vector, lam: float | None = None) -> None:
        """Count an accepted step to x."""
        self.watch.nit += 1
        if self.watch.is_watched:
            self.watch.show(self.whole(x), lam)
        if self.watch.guard is not None:
            self.watch.guard(self.whole(x))

    def error_bounds(self, x: Vector) -> Vector | None:
        return self.source.error_bounds(x)

    def whole(self, x: Vector) -> Vector:
        return self.source.whole(x)

    def name(self, axis: int, index: int) -> str:
        return self.source.name(axis, index)

    def part(self, rows: Indices, columns: Indices, at: Vector) -> "Problem":
        view, box = Part(self.source, rows, columns, at), self.box.part(columns)
        return self._through(view, box, self.x0[columns], self.f0[rows], self.typical[columns])

    def weighted(self, weights: Vector) -> "Problem":
        view = Mapped(self.source, np.asarray, np.ones_like, weights)
        return self._through(view, self.box, self.x0, weights * self.f0, self.typical)

    def mapped(self, view: Mapped, box: Box, x0: Vector, typical: Vector) -> "Problem":
        return self._through(view, box, x0, view.weights * self.f0, typical)

    def starting_at(self, x: Vector, f: Vector) -> "Problem":
        return replace(self, x0=x, f0=f, estimates=self.estimates.copy())

    def with_scale(self, typical: Vector) -> "Problem":
        other = self._variant()
        other.estimates.rescale(typical)
        return other

    def with_noise(self, noise: Vector | None) -> "Problem":
        other = self._variant()
        other.estimates.noise = noise
        return other

    def with_diff_step(self, step: float) -> "Problem":
        return replace(self._variant(), options=self.options | {"diff_step": step})

    def without_jacobian(self) -> "Problem":
        other = self._variant()
        other.estimates.uses_jacobian = False
        return other

    def _variant(self) -> "Problem":
        """The same problem, with a copy of the estimates."""
        return self.starting_at(self.x0, self.f0)

    def _through(
        self, view: Source, box: Box, x0: Vector, f0: Vector, typical: Vector
    ) -> "Problem":
        return Problem(
            self.function,
            self.budget,
            self.estimates.for_view(typical),
            self.watch,
            self.options,
            view,
            view.value,
            box,
            x0,
            f0,
            self.tol,
            self.accuracy,
            self.complementary,
            self.linear,
        )
