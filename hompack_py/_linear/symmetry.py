"""Find the symmetry that the signs and units of a matrix's rows hide.

An optimality system [[Q, −Aᵀ], [A, 0]] is symmetric once some rows change sign, and stays so in any
units if the rows are weighted. Each pair of entries fixes the ratio of two weights, so a spanning
forest of the matrix's graph fixes them all, and the other entries test them.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hompack_py._core.native import largest
from hompack_py._core.types import Indices, Mask, Vector

_ASYMMETRY = 1e-6  # in rows of size 1: what the rounding of differences may leave
_WIDEST = 1e100  # weight, beyond which the factors might overflow


class SymmetricPattern:
    """The places, by rows, of the diagonal and of some entries with their mirror images."""

    def __init__(self, n: int, rows: Indices, columns: Indices) -> None:
        ends = (np.r_[rows, columns, :n], np.r_[columns, rows, :n])
        whole = sparse.csr_array((np.ones(ends[0].size, bool), ends), (n, n))
        self.n, self.starts, self.columns = n, whole.indptr, whole.indices.astype(np.intp)
        self.rows = np.repeat(np.arange(n), np.diff(self.starts))
        self._keys = self.rows.astype(np.int64) * n + self.columns
        self.mirror: Indices = self.matrix(np.arange(self.rows.size)).tocsc().data
        self.diagonal = np.flatnonzero(self.rows == self.columns)

    def matrix(self, entries: Any) -> Any:
        return sparse.csr_array((entries, self.columns, self.starts), (self.n, self.n))

    def places(self, rows: Indices, columns: Indices) -> Indices | None:
        """None if some entry has none."""
        keys = rows.astype(np.int64) * self.n + columns
        places = np.searchsorted(self._keys, keys)
        return places if np.array_equal(self._keys[places], keys) else None


class _Forest:
    """A breadth-first one over some links, from the `roots`, or any node where none is reached."""

    def __init__(self, pattern: SymmetricPattern, links: Any, roots: Indices) -> None:
        n, links = pattern.n, sparse.coo_matrix(links)
        labels = csgraph.connected_components(links, directed=False)[1]
        others = np.delete(np.unique(labels, return_index=True)[1], labels[roots])
        heads = np.r_[links.col, roots, others]
        tails = np.r_[links.row, np.full(heads.size - links.nnz, n)]
        graph = sparse.csr_matrix((np.ones(heads.size), (tails, heads)), (n + 1, n + 1))
        parents = csgraph.breadth_first_order(graph, n, directed=False)[1][:n]
        self._parents = np.where(parents == n, np.arange(n), parents)
        #: That of each node's entry in its parent's column.
        self.places = pattern.places(np.arange(n), self._parents)
        self.is_root = parents == n

    def products(self, ratios: Vector, at_roots: Vector) -> Vector:
        """A value for each node, from its ratio to its parent's, by pointer jumping."""
        above, products = self._parents, np.where(self.is_root, 1.0, ratios)
        while not np.array_equal(higher := above[above], above):
            products, above = products * products[above], higher
        return products * at_roots[above]


class Symmetriser:
    """For matrices of one pattern, whose rows are of size 1."""

    def __init__(self, pattern: SymmetricPattern) -> None:
        self._pattern, self._is_paired = pattern, np.zeros(0, bool)

    def __call__(self, entries: Vector) -> tuple[Vector, Vector] | None:
        """Weights for the rows and the symmetric entries that they give, if there are any."""
        pattern, images = self._pattern, entries[self._pattern.mirror]
        is_paired = (entries != 0) & (images != 0)
        if largest(entries[~is_paired]) > _ASYMMETRY:
            return None
        if not np.array_equal(is_paired, self._is_paired):
            self._is_paired, self._forest = is_paired, self._strongest_forest(entries, images)
        places = self._forest.places
        ratios = images[places] / np.where(self._forest.is_root, 1.0, entries[places])
        weights = self._forest.products(ratios, np.ones(pattern.n))
        if not largest(weights) + largest(1 / weights) < _WIDEST:
            return None
        own, other = np.abs(weights)[pattern.rows], np.abs(weights)[pattern.columns]
        entries, images = entries * weights[pattern.rows], images * weights[pattern.columns]
        if not largest((entries - images) / np.maximum(own, other)) <= _ASYMMETRY:
            return None
        # Of each pair, the entry in the heavier row gives way, since that row feels it less.
        is_kept = (own < other) | ((own == other) & (pattern.rows < pattern.columns))
        return weights, np.where(is_kept, entries, images)

    def _strongest_forest(self, entries: Vector, images: Vector) -> _Forest:
        """The ratios of large entries suffer least from rounding."""
        pattern, strengths = self._pattern, np.minimum(np.abs(entries), np.abs(images))
        links = np.flatnonzero((strengths > 0) & (pattern.rows < pattern.columns))
        costs = _graph(pattern, links, 1 / np.maximum(strengths[links], 1e-300))
        return _Forest(pattern, csgraph.minimum_spanning_tree(costs), np.zeros(0, np.intp))


def monotone_signs(pattern: SymmetricPattern, entries: Vector, is_free: Mask) -> Vector:
    """The signs of the free rows that may make the matrix monotone, and 1 for the other rows.

    A monotone matrix has no negative entry on its diagonal, and where that is 0, the row is minus
    the column, as a constraint's is its multiplier's.
    """
    diagonal = entries[pattern.diagonal]
    is_known = ~is_free | (np.abs(diagonal) > _ASYMMETRY)
    signs = np.where(is_free & is_known, np.sign(diagonal), 1.0)
    products = entries * entries[pattern.mirror]
    links = np.flatnonzero(~is_known[pattern.rows] & (np.abs(products) > _ASYMMETRY**2))
    if (signs > 0).all() and (products[links] < 0).all():
        return signs
    forest = _Forest(pattern, _graph(pattern, links, np.ones(links.size)), np.flatnonzero(is_known))
    return forest.products(-np.sign(products[forest.places]), signs)


def _graph(pattern: SymmetricPattern, links: Indices, lengths: Vector) -> Any:
    ends = (pattern.rows[links], pattern.columns[links])
    return sparse.csr_matrix((lengths, ends), (pattern.n, pattern.n))
