"""Groups of unknowns for which the multi-homogeneous Bézout number, of paths, is small."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._core.types import Indices
from hompack_py._polynomials.system import System, degrees, require_degree

_FEW = 32  # paths, which take less time than a search for fewer
_WORK = 300_000  # entries of the table in which all the splits of one group are counted
_GAIN = 0.85  # a further group makes each path dearer


def partition(system: System) -> tuple[Indices, int]:
    """Each unknown's group, from 0, and the number of paths. Groups are split while that pays."""
    groups = np.zeros(system.n, np.intp)
    totals = degrees(system, np.ones(system.n, bool))
    require_degree(totals.max())
    paths = math.prod(map(int, totals))
    while _FEW < paths < 1e300:
        splits = [_splits(groups, group) for group in range(groups.max() + 1)]
        options = [(count, split) for some in splits for count, split in _best(system, some)]
        count, split = min(options, key=lambda option: option[0], default=(paths, groups))
        if count > _GAIN * paths:
            break
        groups, paths = split, int(count)
    return groups, paths


def _splits(groups: Indices, group: int) -> Indices:
    """Every way to move some of a group to a new one, or as many as there is time for."""
    members = np.flatnonzero(groups == group)
    most = _WORK // (math.prod(np.bincount(groups).astype(object) + 1) * (size := members.size))
    if 2 ** (size - 1) <= most:
        moves = np.arange(1, 2 ** (size - 1))[:, None] >> np.arange(size) & 1
    else:  # the first few, every other one, each alone, and then any
        place, eye = np.arange(size), np.eye(size, dtype=int)
        chance = np.random.default_rng(0).integers(2, size=(most, size))
        moves = np.vstack([place % 2, eye.cumsum(axis=1)[1:], eye, chance])[:most]
        moves = moves[moves.any(axis=1) & ~moves.all(axis=1)]
    splits = np.tile(groups, (len(moves), 1))
    splits[:, members] = np.where(moves, groups.max() + 1, group)
    return splits


def _best(system: System, splits: Indices) -> list[tuple[float, Indices]]:
    if not len(splits):
        return []
    is_member = splits.T[:, :, None] == np.arange(splits.max() + 1)
    counts = _bezout(degrees(system, is_member), is_member.sum(axis=0))
    return [(counts.min(), splits[counts.argmin()])]


def _bezout(table: NDArray[Any], sizes: Indices) -> Any:
    """The coefficient of Π tⱼ^sizeⱼ in Πᵢ Σⱼ degreeᵢⱼ tⱼ, for several partitions at once."""
    count, groups = sizes.shape
    # The product is homogeneous, so the power of the last t follows from the others.
    product = np.zeros((*(sizes.max(axis=0)[:-1] + 1), count))
    product[(0,) * (groups - 1)] = 1
    for row in table:
        before, product = product, product * row[:, -1]
        for group in range(groups - 1):
            product.swapaxes(0, group)[1:] += before.swapaxes(0, group)[:-1] * row[:, group]
    return product[(*sizes.T[:-1], np.arange(count))]
