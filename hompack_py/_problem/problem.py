"""One `Problem` for every solver: the checked function with its box, scales, noise and Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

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
from hompack_py._problem.views import Mapped, Part, Source

_EXACT_JACOBIAN_COST = 2.0  # in values, with its factorisation, for a small problem
_ASIDE = 0.01  # relative to x: where to look for the pattern
_MOST_SEARCHES = 20


@dataclass(eq=False, slots=True)
class Problem:
    """Find x in a box with F(x) = 0, or if `complementary`, with F holding the rest on bounds.

    `part`, `weighted` and `mapped` give it in other variables. All share one budget.
    """

    function: Function
    budget: Budget
    watch: Watch
    options: Options
    source: Source  #: the function, or a view of it
    value: Callable[[Vector], Vector | None]  #: the source's, which is None outside the domain
    derivative: Callable[[Vector], Matrix | None] | None  #: the user's Jacobian, if there is one
    box: Box
    x0: Vector
    f0: Vector
    typical: Vector  #: `x_scale`, or else the size of each unknown at the start
    stated: bool  #: whether it is `x_scale`, below which no accuracy is wanted
    tol: float
    accuracy: float  #: what `tol` asks of each unknown, relative to its scale
    complementary: bool = False
    linear: bool = False
    noise: Vector | None = None  #: of each equation, if measured; differences then take more care
    first_jacobian: Matrix | None = None
    is_matrix_free: bool = False  #: whether Newton's method makes do with the Jacobian's products
    _colouring: Colouring | None = None
    _depth: int | None = None

    @property
    def jacobian_cost(self) -> float:
        """That of a new Jacobian and its factors, in values of F."""
        if self.is_matrix_free:
            return 1.0
        if self.derivative is not None:
            return _EXACT_JACOBIAN_COST + self.x0.size / 20
        return self.x0.size if self._colouring is None else 10 + len(self._colouring.groups)

    def scale(self, x: Vector) -> Vector:
        return np.maximum(np.abs(x), self.typical)

    def size(self, x: Vector) -> Vector:
        """That against which each entry's error is measured."""
        return self.scale(x) if self.stated else np.abs(x)

    def residual(self, x: Vector, f: Vector) -> float:
        return self.box.residual(x, f) if self.complementary else largest(f)

    def scalars(self, rows: Indices, x: Vector) -> Vector:
        """One equation in one unknown, as a batch of one: NaN means outside the domain."""
        f = self.value(x) if rows.size else x
        return np.full(1, np.nan) if f is None else f

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        """The Jacobian at x, where the value is f."""
        if x is self.x0 and self.first_jacobian is not None:
            return self.first_jacobian.copy()
        return self._completed(None if self.derivative is None else self.derivative(x), x, f)

    def _completed(self, matrix: Matrix | None, x: Vector, f: Vector) -> Matrix:
        if matrix is None:
            matrix = self._differences(x, f)
        self.budget.njev += 1
        if x is self.x0:  # where every method begins
            self.first_jacobian = matrix.copy()
        return matrix

    def linearise(self, x: Vector, f: Vector, scale: Vector) -> Factors | None:
        """The factors of the Jacobian, or None if it is singular."""
        if self.is_matrix_free:
            self.budget.njev += (given := self._given(x)) is not None
            return matrix_free(self, given, self.options.get("preconditioner"), x, f, scale)
        matrix: Any = self.jacobian(x, f)
        if x.size == f.size > LARGE and not (is_dense(matrix) or self.complementary or self.linear):
            if self._depth is None:
                self._depth = depth_if_wide(matrix)
            if self._depth:
                return Iterated(matrix, scale, self._depth, partial(factorise, matrix, scale))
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
        function = self.function
        if (
            self.source.pattern is None
            and self.x0.size * function.reuses > LARGE
            and not function.searches
        ):
            function.searches, x = 1, self.whole(self.x0)
            whole = replace(self, value=function.value, box=function.box, typical=self._typical(x))
            function.pattern = find_pattern(whole, x, _ASIDE)
        return self.source.pattern

    def _typical(self, x: Vector) -> Vector:
        return (
            self.typical
            if self.source is self.function
            else native.size_of_start(x, self.function.box)
        )

    def colouring(self) -> Colouring | None:
        """That of the pattern, which changes only with a Jacobian that the user gives."""
        if self._colouring is None or self.derivative is not None:
            self._colouring = None if (pattern := self.pattern()) is None else Colouring(pattern)
        return self._colouring

    def _differences(self, x: Vector, f: Vector) -> Matrix:
        if (colouring := self.colouring()) is None:
            require_dense_memory(x.size)
            return native.differences(self, x, f, None)
        function = self.function
        matrix = colouring.matrix(native.differences(self, x, f, colouring))
        if 0 < function.searches < _MOST_SEARCHES and not is_complete(self, x, f, matrix):
            function.searches += 1
            if (more := find_pattern(self, x, _ASIDE**3)) is not None:
                more = more + colouring.matrix(np.ones(colouring.rows.size))
                self._colouring = colouring = Colouring(more)
                if self.source is function:
                    function.pattern = more
                matrix = colouring.matrix(native.differences(self, x, f, colouring))
        return matrix.toarray() if function.searches and x.size <= DENSE else matrix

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

    def _through(
        self, view: Source, box: Box, x0: Vector, f0: Vector, typical: Vector
    ) -> "Problem":
        return Problem(
            self.function,
            self.budget,
            self.watch,
            self.options,
            view,
            view.value,
            self.derivative and view.derivative,
            box,
            x0,
            f0,
            typical,
            self.stated,
            self.tol,
            self.accuracy,
            self.complementary,
            self.linear,
        )
