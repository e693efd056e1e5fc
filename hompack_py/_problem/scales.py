"""The scale of an unknown, for every solver.

An unknown's *reach* is the change in it that would match the terms of an equation that it is in.
Its scale is its own size, for which the start or `x_scale` is the hint. But an entry that is a
*trace* beside its reach has no size of its own, and is sized by the change that the equations feel.
It may have started at 1e-40, be 0 by symmetry, or have decayed.

A scale sets steps and probes. It never excuses an error, so a tiny root keeps all its digits.
hompack_py/_core/algorithms/scales.pxi has the part of this rule that compiled loops need.
"""

from collections.abc import Iterator

import numpy as np

from hompack_py._core import generic_vector, native
from hompack_py._core.types import EPS, Indices, Mask, Matrix, Vector
from hompack_py._linear.factors import shortest_step
from hompack_py._linear.matrices import plus, terms, transposed
from hompack_py._problem.problem import Problem

TRACE = EPS**0.5  #: of its reach: the errors of differences swamp an entry so small
FELT = 1e-3  #: of its reach: a change that the equations feel, far above those errors
FEW = 40  #: unknowns, each of which may have its own units. More are a field, and share them
_LEAST_X_SCALE = 1e-6  # of its reach: the verdict's probe, a millionth of that, meets F's rounding
_NOTICED = 0.1  # the share of an equation's size that a move from a flat start must change
_DECADES = 64  # either side of 1, within which such a move is sought
_SMALLER = 1e-7  # than the guess: the step of differences, within which F is asked if it curves
_LARGER = 1e2  # than the guess: a move that F needs to feel it is then the scale


def reaches(jacobian: Matrix, x: Vector, f: Vector | float = 0.0) -> Vector:
    """Infinite for an entry that no equation with any terms feels."""
    return native.reaches(jacobian, np.abs(f) + terms(jacobian, x))


def are_traces(jacobian: Matrix, x: Vector) -> Mask:
    reach = reaches(jacobian, x)
    is_trace: Mask = (np.abs(x) <= TRACE * reach) & (reach < np.inf)
    return is_trace


def scales_beside(jacobian: Matrix, move: Vector) -> Vector:
    """The reach, beside a move of the rest, of each entry whose part in it is only noise.

    The others get 0, and so does an entry that stands exactly still, for which any scale serves.
    """
    reach = reaches(jacobian, move)
    return np.where((move != 0) & (np.abs(move) <= FELT * reach) & (reach < np.inf), reach, 0.0)


def _widest(problem: Problem) -> Vector:
    """The most that the start can show of a scale, since F may be flat there and not beyond."""
    width = problem.box.upper - problem.box.lower
    return np.where(width > 0, np.minimum(width, 1.0), 1.0)


def sizes_for_motion(problem: Problem) -> Vector:
    """Each entry's own size at the start, or for 0 or a trace its reach."""
    x = problem.x0
    if problem.has_x_scale:
        return problem.typical
    reach = np.minimum(reaches(problem.jacobian(x, problem.f0), x, problem.f0), _widest(problem))
    if x.size > FEW:  # where neighbours' terms cancel, and F feels far more than they show
        reach = np.where(x == 0, np.maximum(reach, problem.typical), reach)
    return np.where(np.abs(x) > TRACE * reach, np.abs(x), reach)


def rescale_traces(problem: Problem) -> bool:
    """Mend the scale of each unknown that starts as a trace, and say whether there was any."""
    x, f, hint, widest = problem.x0, problem.f0, problem.typical, _widest(problem)
    least = _LEAST_X_SCALE if problem.has_x_scale else TRACE
    if not (is_small := hint < least * widest).any() or problem.is_matrix_free:
        return False
    wide = np.where(is_small, widest, hint)
    jacobian = problem.with_scale(wide).jacobian(x.copy(), f)
    reach = _reaches_ahead(problem, jacobian, is_small, wide)
    if not (is_trace := is_small & (hint < least * reach)).any():
        return False
    scale = np.where(is_trace, np.maximum(np.minimum(reach, widest), np.abs(x)), hint)
    if _is_too_wide(problem, jacobian, is_trace, scale):
        return False
    # What the user said of accuracy was said of the old scales.
    problem.estimates.rescale(scale, has_x_scale=False)
    return True


def _is_too_wide(problem: Problem, jacobian: Matrix, entries: Mask, scale: Vector) -> bool:
    """Whether this scale would hide what F does: it feels the hinted one, or fades within this.

    The reach is also long where F fades, and the verdict would then see a line of roots.
    """
    x, f, hint, box = problem.x0, problem.f0, problem.typical, problem.box
    move = np.where(entries, np.where(x == 0, hint, -np.clip(x, -hint, hint)), 0.0)
    for share in (1, 1 - FELT):  # F may be undefined with nothing left
        if (near := problem.value(box.reflect(x + share * move))) is not None:
            break
    else:
        return True
    outwards = generic_vector(x.size) * np.where(x < 0, -scale, scale) * entries
    sides = (problem.value(box.reflect(x + sign * outwards)) for sign in (1, -1))
    far = [side for side in sides if side is not None]
    sizes = terms(jacobian, scale)
    if far:  # the slope of an equation that fades claims far more than F goes on to do
        sizes = np.minimum(sizes, np.abs(far[0] - f) + terms(jacobian, ~entries * scale))
    fades = np.any([np.abs(side) < TRACE * np.abs(f) for side in far], axis=0)
    return bool((np.where(fades, np.abs(f), 0.0) + np.abs(near - f) > FELT * sizes).any())


def _reaches_ahead(problem: Problem, jacobian: Matrix, is_small: Mask, wide: Vector) -> Vector:
    """Those at the start, but no less than the moves that Newton's method asks of small entries.

    Far from a root, a trace may be all that one equation holds, until another has made more of it.
    """
    x, value = problem.x0, problem.f0
    reach, moved = np.nan_to_num(reaches(jacobian, x, value), posinf=0.0), x
    if (factors := shortest_step(jacobian, wide)) is None:
        return reach
    for _ in range(min(is_small.sum(), FEW)):  # each may feed the next
        move = is_small * np.clip(moved - factors.solve(value) - x, -wide, wide)
        moved = problem.box.clip(x + move)
        before, reach = reach, np.fmax(reach, np.abs(moved - x))
        if not (FELT * reach > before).any() or (found := problem.value(moved)) is None:
            break
        value = found
    return reach


def rescale_zeros(problem: Problem, jacobian: Matrix, guessed_sizes: Vector) -> bool:
    """Mend the scale of each unknown that starts at 0, if F curves within it or hardly moves."""
    x, f = problem.x0, problem.f0
    known_sizes = np.abs(f) + terms(jacobian, x)
    least = _least_steps(problem, known_sizes)
    sizes = np.where(known_sizes > 0, known_sizes, guessed_sizes)
    smaller = np.where(x == 0, np.fmin(_SMALLER * problem.typical, least), problem.typical)
    closer = problem.with_scale(smaller).jacobian(x.copy(), f)
    # Rounding only blurs or hides a derivative, while F's curvature swamps it.
    compared = (closer, jacobian, plus(closer, -jacobian))
    short, long, apart = (terms(transposed(matrix), 1 / sizes) for matrix in compared)
    is_curved = (x == 0) & ((short > 0) | (smaller == least)) & (apart > long / 2)
    is_insensitive = least > _LARGER * problem.typical
    if is_wrong := bool((is_curved | is_insensitive).any()):
        typical = np.select([is_insensitive, is_curved], [least, smaller], problem.typical)
        problem.estimates.rescale(typical)
    return is_wrong


def _least_steps(problem: Problem, sizes: Vector) -> Vector:
    """For each entry that starts at 0, the least move that changes an equation of these sizes.

    This needs no derivative, so it serves where F is flat at the start. The others are given NaN.
    """
    found, zeros = np.full(problem.x0.size, np.nan), np.flatnonzero(problem.x0 == 0)
    for entries in zeros[:, None] if zeros.size <= FEW else [zeros]:
        low, high, is_found = -_DECADES, _DECADES, False
        while high - low > 1:
            middle = (low + high) // 2
            changes = list(_changes(problem, entries, 10.0**middle))
            is_noticed = any(
                ((change > _NOTICED * sizes) & (sizes > 0)).any() for change in changes
            )
            if is_noticed or not changes:
                high, is_found = middle, is_noticed
            else:
                low = middle
        if is_found and low > -_DECADES:  # or else F jumps at 0
            found[entries] = 10.0**high
    return found


def _changes(problem: Problem, entries: Indices, step: float) -> Iterator[Vector]:
    """Those in F for a step each way from the start, where the box and the domain allow it."""
    for sign in (1, -1):
        x = problem.x0.copy()
        x[entries] = sign * step * generic_vector(entries.size)
        if (x := problem.box.clip(x))[entries].any() and (f := problem.value(x)) is not None:
            yield np.abs(f - problem.f0)
