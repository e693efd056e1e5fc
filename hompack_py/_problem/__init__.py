"""One `Problem` for every solver: the checked function with its box, scales, noise and Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from hompack_py._core import largest, native
from hompack_py._core.types import EPS, Indices, Matrix, Vector
from hompack_py._linear import Factors, factorise, matrices, shortest_step
from hompack_py._problem.box import Box
from hompack_py._problem.function import Function, Model
from hompack_py._problem.inputs import first_index, per_unknown, start_point
from hompack_py._problem.options import Options
from hompack_py._problem.pattern import Colouring
from hompack_py._problem.watch import Watch

_EXACT_JACOBIAN_COST = 2.0  # in values, with its factorisation, for a small problem


def _unchanged(x: Vector) -> Vector:
    return x


@dataclass(eq=False)
class Problem:
    """Find x in a box with F(x) = 0, or if `complementary`, with F holding the rest on bounds.

    `part` and `mapped` give the same problem in other variables. All share one count of calls.
    """

    function: Function
    watch: Watch
    options: Options
    value: Callable[[Vector], Vector | None]  #: None outside the domain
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
    whole: Callable[[Vector], Vector] = _unchanged  #: gives the user's variables
    _kept: tuple[tuple[Indices, Indices], ...] = ()  # the rows and columns of each `part` taken
    _jacobian0: Matrix | None = None
    _colouring: Colouring | None = None

    @property
    def jacobian_cost(self) -> float:
        """That of a new Jacobian and its factors, in values of F."""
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

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        """The Jacobian at x, where the value is f."""
        if x is self.x0 and self._jacobian0 is not None:
            return self._jacobian0.copy()
        matrix = None if self.derivative is None else self.derivative(x)
        if matrix is None:
            matrix = self._differences(x, f)
        self.function.njev += 1
        if x is self.x0:  # where every method begins
            self._jacobian0 = matrix.copy()
        return matrix

    def linearise(self, x: Vector, f: Vector, scale: Vector) -> Factors | None:
        """The factors of the Jacobian, or None if it is singular."""
        return factorise(self.jacobian(x, f), scale)

    def linearise_any_rank(self, x: Vector, f: Vector, scale: Vector) -> Factors | None:
        """Factors that give the shortest step."""
        return shortest_step(self.jacobian(x, f), self.scale(x))

    def _differences(self, x: Vector, f: Vector) -> Matrix:
        pattern: Matrix | None = self.function.pattern
        if pattern is None:
            return native.differences(self, x, f, None)
        if self._colouring is None or self.derivative is not None:
            for rows, columns in self._kept:
                pattern = matrices.part(pattern, rows, columns)
            self._colouring = Colouring(sparse.csr_array(pattern))
        return self._colouring.matrix(native.differences(self, x, f, self._colouring))

    def step(self, x: Vector, lam: float | None = None) -> None:
        """Count an accepted step to x."""
        self.watch.nit += 1
        if self.watch.is_watched:
            self.watch.show(self.whole(x), lam)

    def name(self, axis: int, index: int) -> str:
        """What the user calls an equation, which is on axis 0, or an unknown."""
        for kept in reversed(self._kept):
            index = int(kept[axis][index])
        return self.function.name(axis, index)

    def keep_jacobian(self, matrix: Matrix | None) -> None:
        """Replace that at the start."""
        self._jacobian0 = matrix

    def by_differences(self) -> "Problem":
        """The same problem, without the user's Jacobian."""
        return replace(self, derivative=None, _jacobian0=None, _colouring=None)

    def part(self, rows: Indices, columns: Indices, at: Vector) -> "Problem":
        """Some of the equations in some of the unknowns, with the rest as they are in `at`."""

        def put(x: Vector) -> Vector:
            full = at.copy()
            full[columns] = x
            return full

        return self._view(
            put,
            lambda f: f[rows],
            lambda x, matrix: matrices.part(matrix, rows, columns),
            box=self.box.part(columns),
            x0=self.x0[columns],
            typical=self.typical[columns],
            _kept=(*self._kept, (rows, columns)),
        )

    def mapped(
        self,
        x_of: Callable[[Vector], Vector],
        slope: Callable[[Vector], Vector],
        weights: Vector | float,
        **fields: object,
    ) -> "Problem":
        """weights·F(x_of(u)), where each x depends on its own u alone, with this slope."""
        factors = np.broadcast_to(weights, self.f0.shape)

        def chain(u: Vector, matrix: Matrix) -> Matrix:
            return matrices.scale_rows(matrices.scale_columns(matrix, slope(u)), factors)

        return self._view(x_of, partial(np.multiply, factors), chain, **fields)

    def _view(
        self,
        x_of: Callable[[Vector], Vector],
        of_f: Callable[[Vector], Vector],
        of_jacobian: Callable[[Vector, Matrix], Matrix],
        **fields: object,
    ) -> "Problem":
        def value(u: Vector) -> Vector | None:
            return None if (f := self.value(x_of(u))) is None else of_f(f)

        def derivative(u: Vector) -> Matrix | None:
            assert self.derivative is not None
            return None if (matrix := self.derivative(x_of(u))) is None else of_jacobian(u, matrix)

        view = object.__new__(Problem)  # `replace` would take longer than a small verdict
        vars(view).update(
            vars(self), _jacobian0=None, _colouring=None, value=value, f0=of_f(self.f0)
        )
        vars(view).update(
            derivative=self.derivative and derivative, whole=lambda u: self.whole(x_of(u)), **fields
        )
        return view


def pose(
    model: Model,
    x0: object,
    options: Options,
    bounds: tuple[object, object] = (-np.inf, np.inf),
    *,
    kind: type[Function] = Function,
    complementary: bool = False,
    name: str = "x0",
) -> Problem:
    """Check the input, and evaluate the function at the start, moved into its box."""
    start = start_point(x0, name)
    box = Box.from_user(*bounds, start.shape)
    x = box.clip(start.reshape(-1)) if box.has_bounds else start.reshape(-1)
    return pose_at(
        kind(model, start.shape, box, options, complementary), x, options, f"fun({name})"
    )


def pose_at(function: Function, x: Vector, options: Options, name: str) -> Problem:
    x_scale = options["x_scale"]
    stated = None if x_scale is None else _stated_scale(x_scale, function)
    try:
        f = function.first_value(x, name)
    except Exception as error:
        if (inner := function.instead_of_bound(x, error)) is None:
            raise
        x, f = inner, function.first_value(inner, name)
    tol = options["tol"] or 0.0
    return Problem(
        function,
        Watch(function, options),
        options,
        function.value,
        function.derivative if function.model.jac else None,
        function.box,
        x,
        f,
        native.size_of_start(x, function.box) if stated is None else stated,
        stated is not None,
        tol,
        accuracy_for(tol),
        function.complementary,
    )


def accuracy_for(tol: float) -> float:
    return min(max(tol / 100, 4 * EPS), 1e-5)


def _stated_scale(x_scale: object, function: Function) -> Vector:
    scale = checked_scale(x_scale, function.shape)
    return np.append(np.ones(function.inputs - scale.size), scale)


def checked_scale(x_scale: object, shape: tuple[int, ...]) -> Vector:
    scale = per_unknown(x_scale, "x_scale", shape)
    if (bad := ~((scale > 0) & (scale < np.inf))).any():
        raise ValueError(
            f"x_scale must be positive and finite, but is {scale[bad][0]} at index "
            f"{first_index(bad.reshape(shape))}"
        )
    return scale
