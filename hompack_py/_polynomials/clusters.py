"""Which paths end at one root."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, spatial
from scipy.sparse import csgraph

from hompack_py._core.types import Indices, Vector
from hompack_py._expressions import intervals
from hompack_py._polynomials.ends import Ending, Ends
from hompack_py._polynomials.homotopy import Complex
from hompack_py._polynomials.precise import Newton

APART = 20  # times their errors, and two singular ends are different roots


def regular_clusters(ends: Ends, units: Vector, newton: Newton) -> list[Indices]:
    """The paths to each simple root. Those that are proved have disjoint enclosures."""
    paths = np.flatnonzero(ends.ending == Ending.REGULAR)
    boxes = ends.enclosure[paths]
    widths = (np.diff(boxes)[..., 0] / np.repeat(units, 2)).max(axis=1)
    a, b = _neighbours(ends.x[paths], 4 * widths)
    is_same = intervals.overlap(boxes[a], boxes[b])
    is_open = ~ends.is_proved[paths]
    for k in np.flatnonzero(is_same & is_open[a] & is_open[b]):  # floats may not tell them apart
        is_same[k] = newton.are_same(ends.digits[paths[a[k]]], ends.digits[paths[b[k]]])
    return _components(paths, a[is_same], b[is_same], is_open)


def singular_clusters(ends: Ends, paths: Indices) -> list[Indices]:
    """Those of the paths that lead to each singular end, the most accurate first."""
    errors = ends.error[paths]
    return _components(paths, *_neighbours(ends.x[paths], APART * errors), errors)


def _neighbours(x: Complex, radii: Vector) -> tuple[Indices, Indices]:
    """The pairs of points of which the second is within the radius of the first."""
    if len(x) < 2:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    points = x.view(float)
    near = spatial.KDTree(points).query_ball_point(points, radii, np.inf)
    a, b = np.repeat(np.arange(len(x)), list(map(len, near))), np.concatenate(near).astype(np.intp)
    return a[a != b], b[a != b]


def _components(paths: Indices, a: Indices, b: Indices, rank: NDArray[Any]) -> list[Indices]:
    if not a.size:
        return list(paths[:, None])
    graph = sparse.coo_matrix((np.ones(a.size), (a, b)), (paths.size, paths.size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    order = np.lexsort((rank, labels))
    return np.split(paths[order], np.flatnonzero(np.diff(labels[order])) + 1)
