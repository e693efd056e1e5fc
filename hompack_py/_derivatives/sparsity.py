"""Find which unknowns each equation depends on, from F itself.

The unknowns are cut into ever smaller blocks. Blocks that share no equation are probed in one
call, so a stencil takes a few calls for each halving, in whatever order the unknowns come.
"""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse

from hompack_py._calling.pattern import Colouring
from hompack_py._core import generic_vector
from hompack_py._core.types import Indices, Mask, Sparse, Vector
from hompack_py._derivatives.probed import Probed

LARGE = 1000  #: unknowns, beyond which a dense Jacobian is the last resort

_PARTS = 4  # into which a block is cut: as few calls as halving takes, and half the colourings
_MOST_CALLS = 2000  # beyond which Krylov steps, which need no pattern, are the better bet
_FULL_ROW_CALLS = 2  # for each unknown: a full row takes 1 + 1/4 + 1/16 + ..., and the rest a few
_DENSE_COLUMN = 0.25  # the share of the rows that, in each column sampled, ends the search at once
_DENSE = 1 / 3  # the share of the entries beyond which a dense matrix is quicker
_MOVE = 1e-3  # relative to x: far above rounding, yet seldom out of the domain
_LEAST_MOVE = 1e-8  # in the usual units, half way in digits to what F's constants round away
_CHECK = 30  # times a difference's step, so that the differences' own rounding does not show
_UNEXPLAINED = 0.05  # the share of an equation's change that shows an entry to be missing
_ROUNDINGS = 100  # by which a value may be off

#: Moves some unknowns, and says which of some rows change.
_Probe: TypeAlias = Callable[[Indices, Indices], Mask]


class Searched(Probed, Protocol):
    @property
    def complementary(self) -> bool: ...


def find_pattern(problem: Searched, x: Vector, aside: float) -> Sparse | None:
    """At a point beside x, where no entry is 0 by chance. None if it would save too little."""
    if (found := _generic_point(problem, x, aside)) is None:
        return None
    base, f = found
    n, scale = x.size, problem.scale(x)
    sizes = np.where(base == 0, scale, np.maximum(np.abs(base), aside * scale))
    moved = _moved(problem, base, _MOVE * sizes)

    def probe(columns: Indices, rows: Indices) -> Mask:
        point = base.copy()
        point[columns] = moved[columns]
        value = problem.value(point)
        return np.ones(rows.size, bool) if value is None else value[rows] != f[rows]

    samples = np.array([[n // 7], [n // 2], [n - 2]])
    if all(probe(column, np.arange(f.size)).mean() > _DENSE_COLUMN for column in samples):
        return None
    calls = min(n * problem.function.reuses, _MOST_CALLS)
    if problem.complementary:  # its methods all factorise, so a pattern is worth far more
        calls = max(calls, _FULL_ROW_CALLS * n)
    width = _PARTS ** int(np.ceil(np.log(n) / np.log(_PARTS) + 1e-9))
    pattern = sparse.csr_array(np.ones((f.size, 1)))
    while width > 1:
        colouring, width = Colouring(pattern), width // _PARTS
        if (calls := calls - _PARTS * len(colouring.groups)) < 0:
            return None
        places = _refined(colouring, probe, width, n)
        pattern = sparse.csr_array((np.ones(places[0].size), places), (f.size, -(-n // width)))
    return pattern if 0 < pattern.nnz < _DENSE * f.size * n else None


def _generic_point(problem: Probed, x: Vector, aside: float) -> tuple[Vector, Vector] | None:
    """With F there. It comes nearer to x for as long as F is undefined."""
    offset = problem.scale(x) * generic_vector(x.size)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], x.size)
    for distance in (aside * signs, aside, 1e-6 * aside, 0.0):
        if (f := problem.value(point := problem.box.reflect(x + distance * offset))) is not None:
            return point, f
    return None


def _moved(problem: Probed, x: Vector, steps: Vector) -> Vector:
    """Where the probes take each unknown. One that starts as a trace must move by more to show.

    A long move hides no entry, so it is taken unless F is undefined there.
    """
    way = generic_vector(x.size, 1)
    if steps.min() < _LEAST_MOVE:
        further = problem.box.reflect(x + np.maximum(steps, _LEAST_MOVE) * way)
        if problem.value(further) is not None:
            return further
    return problem.box.reflect(x + steps * way)


def _refined(coarse: Colouring, probe: _Probe, width: int, n: int) -> tuple[Indices, Indices]:
    """The rows and blocks of the entries, for blocks of this width, from those for wider ones."""
    count = len(coarse.groups)
    owners = np.repeat(np.arange(coarse.colours.size), np.diff(coarse.starts))
    entries = _grouped(coarse.colours[owners].astype(np.intp), count)
    block_of = np.arange(n) // width
    probes = coarse.colours[block_of // _PARTS] * _PARTS + block_of % _PARTS
    rows, blocks = [], []
    for number, columns in enumerate(_grouped(probes, count * _PARTS)):
        if columns.size:
            colour, part = divmod(number, _PARTS)
            row = coarse.rows[entries[colour]].astype(np.intp)
            block = owners[entries[colour]] * _PARTS + part
            has_changed = probe(columns, row) & (block * width < n)
            rows.append(row[has_changed])
            blocks.append(block[has_changed])
    return np.concatenate(rows), np.concatenate(blocks)


def _grouped(labels: Indices, count: int) -> list[Indices]:
    """The places of each label."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def is_complete(problem: Probed, x: Vector, f: Vector, matrix: Sparse) -> bool:
    """Whether a Jacobian explains a move of all the unknowns at once."""
    scale, precision = problem.scale(x), problem.precision
    signs = np.random.default_rng(1).choice([-1.0, 1.0], x.size)
    step = _CHECK * precision**0.5 * scale * signs * generic_vector(x.size)
    move = problem.box.reflect(x + step) - x
    if (value := problem.value(x + move)) is None:
        return True
    allowed = _UNEXPLAINED * (abs(matrix) @ np.abs(move)) + _ROUNDINGS * precision * np.abs(f)
    return bool((np.abs(value - f - matrix @ move) <= allowed).all())
