"""A Jacobian that is accurate enough for its eigenvalues, with the error of each entry."""

import math
from typing import Any

import numpy as np

from hompack_py._core.types import Dense, Matrix, Vector
from hompack_py._linear.matrices import magnitudes, plus, scale_columns, scale_rows, terms
from hompack_py._problem.problem import Problem

_ROUNDINGS = 16  # in an entry that is computed by a formula
_SMOOTH = 1e-5  # the share of a difference that may be left to higher ones
_RESOLVED = 1e-2  # above this share, the step is too long to say anything
_SHRINK, _SHRINKINGS = 1 / 16, 5

#: Five places in steps, and the weights of the first, third and fourth differences there.
_CENTRAL = (
    (-2, -1, 0, 1, 2),
    np.array([[1, -8, 0, 8, -1], [-1, 2, 0, -2, 1], [12, -48, 72, -48, 12]]),
)
_ONE_SIDED = (
    (0, 1, 2, 3, 4),
    np.array([[-25, 48, -36, 16, -3], [-4, 12, -12, 4, 0], [48, -192, 288, -192, 48]]),
)


def plain_errors(problem: Problem, x: Vector, f: Vector, matrix: Matrix) -> Matrix:
    """Those of `problem.jacobian`, if F is smooth on the scale of x."""
    sizes, precision = magnitudes(matrix), problem.precision
    if problem.derivative is not None and not problem.function.jacobian_error:
        return _ROUNDINGS * precision * sizes
    pattern: Any = (sizes > 0).astype(float)
    rounding = scale_rows(pattern, np.abs(f) + terms(matrix, x))
    step = math.sqrt(precision)
    return plus(_ROUNDINGS * step * sizes, scale_columns(rounding, step / problem.scale(x)))


def accurate_jacobian(problem: Problem, x: Vector, f: Vector) -> tuple[Matrix, Matrix]:
    """The user's, or else by differences of fourth order, whose steps shrink until F is smooth."""
    if problem.derivative is not None and (given := problem.derivative(x)) is not None:
        problem.budget.njev += 1
        return given, _ROUNDINGS * problem.precision * magnitudes(given)
    colouring, precision = problem.colouring(), problem.precision
    steps = precision**0.25 * problem.scale(x)
    groups = list(np.arange(x.size)[:, None]) if colouring is None else colouring.groups

    def as_matrix(by_group: Dense) -> Matrix:
        if colouring is None:
            return np.ascontiguousarray(by_group.T / steps)
        columns = np.repeat(np.arange(x.size), np.diff(colouring.starts))
        entries = by_group[colouring.colours[columns], colouring.rows]
        return colouring.matrix(entries / steps[columns])

    def rounding_of(changes: Dense) -> Vector:
        return 4 * precision * (np.abs(f) + terms(as_matrix(changes), np.abs(x) + steps))

    def move_of(group: Any) -> Vector:
        move = np.zeros(x.size)
        move[group] = steps[group]
        return move

    found = np.array([_differences(problem, x, f, move_of(group)) for group in groups])
    changes, misses, shares = found[:, 0], found[:, 1], np.ones((len(groups), f.size))
    rounding = rounding_of(changes)
    for k in np.flatnonzero(_is_rough(changes, misses, rounding).any(axis=1)):
        _refine(problem, x, f, move_of(groups[k]), rounding, changes[k], misses[k], shares[k])
    misses += rounding_of(changes) / shares * ((changes != 0) | (misses != 0))
    return as_matrix(changes), as_matrix(misses)


def _is_rough(change: Any, miss: Any, rounding: Vector) -> Any:
    return miss > _SMOOTH * np.abs(change) + _ROUNDINGS * rounding


def _refine(
    problem: Problem,
    x: Vector,
    f: Vector,
    move: Vector,
    rounding: Vector,
    change: Vector,
    miss: Vector,
    shares: Vector,
) -> None:
    """Overwrite each row's change and miss with those of the share of the move that suits it."""
    is_open = _is_rough(change, miss, rounding)
    for share in _SHRINK ** np.arange(1, _SHRINKINGS + 1):
        finer, finer_miss = _differences(problem, x, f, share * move) / share
        is_resolved = finer_miss < _RESOLVED * np.abs(finer)
        was_resolved = miss < _RESOLVED * np.abs(change)
        # A step so short that F does not change at all has only been lost in rounding.
        is_felt = (finer != 0) | (finer_miss != 0) | (miss == np.inf)
        is_better = is_open & is_felt & ((finer_miss < miss) | (is_resolved & ~was_resolved))
        change[is_better], miss[is_better] = finer[is_better], finer_miss[is_better]
        shares[is_better] = share
        is_open &= (is_better | ~was_resolved) & _is_rough(change, miss, rounding / share)
        if not is_open.any():
            break


def _differences(problem: Problem, x: Vector, f: Vector, move: Vector) -> Dense:
    """The Jacobian times a move, and by how much that may miss, apart from rounding."""
    inwards = np.where(problem.box.clip(x + 4 * move) == x + 4 * move, 1.0, -1.0)
    for (places, weights), way in (
        (_CENTRAL, move),
        (_ONE_SIDED, inwards * move),
        (_ONE_SIDED, -move),
    ):
        values = []
        for place in places:
            point = x + place * way
            is_inside = (problem.box.clip(point.copy()) == point).all()
            if (value := f if not place else problem.value(point) if is_inside else None) is None:
                break
            values.append(value - f)
        else:
            signs = np.unique(np.sign(way[move != 0]))
            if signs.size > 1:  # no two of these unknowns share a row
                ahead, back = (move * (inwards == sign) for sign in (1, -1))
                return _differences(problem, x, f, ahead) + _differences(problem, x, f, back)
            change, third, fourth = weights @ np.array(values) / 12
            # The third difference is the error of second order. If small, ours is its square.
            third = np.abs(third) * np.fmin(1, np.abs(third / change) / _SMOOTH / 10)
            return np.array([signs[0] * change, third + np.abs(fourth)])
    return np.array([np.zeros(f.size), np.full(f.size, np.inf)])
