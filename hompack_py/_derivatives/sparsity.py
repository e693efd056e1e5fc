"""Find which unknowns each equation depends on, from F itself.

The unknowns are cut into ever smaller blocks. Blocks that share no equation are probed in one
call, so a stencil takes a few calls for each halving, in whatever order the unknowns come.
"""

import numpy as np
from scipy import sparse

from hompack_py._calling.pattern import Colouring
from hompack_py._core import generic_vector
from hompack_py._core.types import Mask, Sparse, Vector
from hompack_py._derivatives.probed import Probed

LARGE = 1000  #: unknowns, beyond which a dense Jacobian is the last resort

_PARTS = 4  # into which a block is cut
_MOST_CALLS = 2000
_MOVE = 1e-3  # relative to x
_UNEXPLAINED = 0.05  # the share of an equation's change that shows an entry to be missing


def find_pattern(problem: Probed, x: Vector, aside: float) -> Sparse | None:
    """At a point beside x, where no entry is 0 by chance. None if it would save too little."""
    n, scale = x.size, problem.scale(x)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], n)
    for way in (aside * signs, aside, 1e-6 * aside, 0.0):
        base = problem.box.reflect(x + way * scale * generic_vector(n))
        if (f := problem.value(base)) is not None:
            break
    else:
        return None
    sizes = np.where(base == 0, scale, np.maximum(np.abs(base), aside * scale))
    moved = problem.box.reflect(base + _MOVE * sizes * generic_vector(n, 1))

    def changes(is_moved: Mask) -> Mask:
        value = problem.value(np.where(is_moved, moved, base))
        return np.ones(f.size, bool) if value is None else value != f

    columns = np.arange(n)
    if all(changes(columns == j).mean() > 0.25 for j in (n // 7, n // 2, n - 2)):
        return None
    width, calls = _PARTS ** int(np.ceil(np.log(n) / np.log(_PARTS) + 1e-9)), 0
    pattern = sparse.csr_array(np.ones((f.size, 1)))
    while width > 1:
        width //= _PARTS
        colouring, by_block = Colouring(pattern), sparse.csc_array(pattern)
        groups, colours = colouring.groups, colouring.colours
        if (calls := calls + _PARTS * len(groups)) > min(n * problem.function.reuses, _MOST_CALLS):
            return None
        rows, blocks = [], []
        probes = colours[columns // (width * _PARTS)] * _PARTS + columns // width % _PARTS
        for colour, group in enumerate(groups):
            entries = by_block[:, group].tocoo()
            for part in range(_PARTS):
                if (is_moved := probes == colour * _PARTS + part).any():
                    block = group[entries.col] * _PARTS + part
                    has_changed = changes(is_moved)[entries.row] & (block * width < n)
                    rows.append(entries.row[has_changed])
                    blocks.append(block[has_changed])
        places = (np.concatenate(rows), np.concatenate(blocks))
        pattern = sparse.csr_array((np.ones(places[0].size), places), (f.size, -(-n // width)))
    return pattern if 0 < pattern.nnz < f.size * n / 3 else None


def is_complete(problem: Probed, x: Vector, f: Vector, matrix: Sparse) -> bool:
    """Whether a Jacobian explains a move of all the unknowns at once."""
    scale, precision = problem.scale(x), problem.precision
    signs = np.random.default_rng(1).choice([-1.0, 1.0], x.size)
    move = problem.box.reflect(x + 30 * precision**0.5 * scale * signs * generic_vector(x.size)) - x
    if (value := problem.value(x + move)) is None:
        return True
    allowed = _UNEXPLAINED * (abs(matrix) @ np.abs(move)) + 100 * precision * np.abs(f)
    return bool((np.abs(value - f - matrix @ move) <= allowed).all())
