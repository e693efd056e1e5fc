"""Forward differences that find each variable's scale and keep to the function's domain.

The usual step, √ε·max(|x|, 1), is wrong in two ways, and each can be seen and mended. It is too
long where F curves on the scale of a tiny x, as log x does. It is too short where the change in F
is lost in F's rounding, as in x − 10¹².
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hompack_py._extension import core
from hompack_py._problem.memory import require_dense_memory
from hompack_py._types import Mask, Matrix, Sparse, Vector

_Indices = NDArray[np.integer[Any]]
_LENGTHENINGS = 4


class _DenseLayout:
    """Entries in an (m, n) array, with each column in a group of its own."""

    def __init__(self, shape: tuple[int, int]) -> None:
        require_dense_memory(shape[0])
        self.shape = shape
        self.rows: _Indices = np.arange(shape[0])[:, None]
        self.columns: _Indices = np.arange(shape[1])[None, :]

    def groups(self, chosen: Mask) -> list[Any]:
        return np.flatnonzero(chosen).tolist()

    def blank(self) -> Vector:
        return np.full(self.shape, np.nan)

    def store(self, entries: Vector, group: Any, change: Vector) -> None:
        entries[:, group] = change

    def rows_with(self, marked: Mask) -> Mask:
        return np.asarray(marked.any(axis=1))

    def columns_with(self, marked: Mask) -> Mask:
        return np.asarray(marked.any(axis=0))

    def matrix(self, entries: Vector) -> Matrix:
        return entries


class _SparseLayout:
    """Entries in a pattern's column order, with columns that share no row in one group."""

    def __init__(self, pattern: Sparse) -> None:
        self.shape = pattern.shape
        by_column = self._by_column = sparse.csc_array(pattern)
        self._colours = core.colour_columns(
            by_column.indptr, by_column.indices, pattern.indptr, pattern.indices
        )
        self.rows: _Indices = by_column.indices
        self.columns: _Indices = np.repeat(np.arange(self.shape[1]), np.diff(by_column.indptr))

    def groups(self, chosen: Mask) -> list[Any]:
        columns = np.flatnonzero(chosen)
        columns = columns[np.argsort(self._colours[columns], kind="stable")]
        boundaries = np.flatnonzero(np.diff(self._colours[columns])) + 1
        return np.split(columns, boundaries) if columns.size else []

    def blank(self) -> Vector:
        return np.full(self.rows.size, np.nan)

    def store(self, entries: Vector, group: Any, change: Vector) -> None:
        starts, ends = self._by_column.indptr[group], self._by_column.indptr[group + 1]
        counts = ends - starts
        positions = np.repeat(ends - counts.cumsum(), counts) + np.arange(counts.sum())
        entries[positions] = change[self.rows[positions]]

    def rows_with(self, marked: Mask) -> Mask:
        return np.bincount(self.rows[marked], minlength=self.shape[0]).astype(bool)

    def columns_with(self, marked: Mask) -> Mask:
        return np.bincount(self.columns[marked], minlength=self.shape[1]).astype(bool)

    def matrix(self, entries: Vector) -> Matrix:
        layout = (entries, self._by_column.indices, self._by_column.indptr)
        return sparse.csr_array(sparse.csc_array(layout, shape=self.shape))


class Differences:
    """Estimates the Jacobian of `value`, which gives None outside its domain.

    With a sparsity pattern the result is sparse, and costs one evaluation for each colour.
    """

    def __init__(
        self,
        value: Callable[[Vector], Vector | None],
        shape: tuple[int, int],
        pattern: "Sparse | None" = None,
        *,
        precision: float,
        bounds: tuple[Vector, Vector] | None = None,
    ) -> None:
        self._value = value
        self._layout = _DenseLayout(shape) if pattern is None else _SparseLayout(pattern)
        self._precision = precision
        self._bounds = bounds

    def jacobian(self, x: Vector, f: Vector) -> Matrix:
        """The estimate at x, where the value is f. A column that no step can reach is 0."""
        unit = np.sqrt(self._precision)
        size = np.abs(x)
        tiny = size < unit
        # Below 1, keep the step far smaller than x while that leaves it far above rounding.
        sizes = np.where(tiny, 1.0, np.maximum(size, np.minimum(1.0, size / np.sqrt(unit))))
        steps = unit * sizes

        entries = self._slopes(x, f, steps, np.ones(x.size, dtype=bool))
        if (tiny := tiny & (size > 1e-290)).any():
            self._shorten_where_curved(entries, x, f, steps, tiny)
        self._lengthen_where_lost(entries, x, f, steps)
        entries[~np.isfinite(entries)] = 0
        return self._layout.matrix(entries)

    def _shorten_where_curved(
        self, entries: Vector, x: Vector, f: Vector, steps: Vector, tiny: Mask
    ) -> None:
        layout = self._layout
        halved = self._slopes(x, f, steps / 2, tiny)
        curved = tiny[layout.columns] & ~(np.abs(halved - entries) <= 0.01 * np.abs(entries))
        shorter = np.abs(x) * self._precision**0.25
        slopes = self._slopes(x, f, shorter, layout.columns_with(curved))
        # A slope of 0 here means that the shorter step was lost in rounding.
        np.copyto(entries, slopes, where=curved & (np.abs(slopes) > 0))

    def _lengthen_where_lost(self, entries: Vector, x: Vector, f: Vector, steps: Vector) -> None:
        layout = self._layout
        noise = 1e3 * self._precision * np.abs(f)[layout.rows]
        seen = np.abs(entries) * steps[layout.columns] > noise
        for _ in range(_LENGTHENINGS):
            blind_rows = ~layout.rows_with(seen) & (f != 0)
            lost = blind_rows[layout.rows] | ~layout.columns_with(seen)[layout.columns]
            if not lost.any():
                return
            steps = steps / self._precision**0.25
            slopes = self._slopes(x, f, steps, layout.columns_with(lost))
            changes = np.abs(slopes) * steps[layout.columns]
            # A slope that the shorter step would have shown belongs to some other place.
            plausible = lost & (changes * self._precision**0.25 <= 10 * noise)
            np.copyto(entries, slopes, where=plausible)
            seen |= lost & ~(changes <= noise) | (noise == 0)

    def _slopes(self, x: Vector, f: Vector, steps: Vector, chosen: Mask) -> Vector:
        """Difference quotients for the chosen columns, and NaN for the rest."""
        layout = self._layout
        first, second = x + steps, x - steps
        if self._bounds is not None:
            lower, upper = self._bounds
            ahead = np.minimum(first, np.maximum(upper, x))
            behind = np.maximum(second, np.minimum(lower, x))
            forwards = (ahead == first) | (ahead - x >= x - behind)
            first, second = np.where(forwards, ahead, behind), np.where(forwards, behind, ahead)
        steps = first - x
        changes = layout.blank()
        pending = layout.groups(chosen & (steps != 0))
        while pending:
            group = pending.pop()
            moved = x.copy()
            moved[group] = first[group]
            value = self._value(moved)
            if value is None:
                moved[group] = second[group]
                steps[group] = second[group] - x[group]
                value = self._value(moved)
            if value is not None:
                layout.store(changes, group, value - f)
            elif np.size(group) > 1:
                # Some of these columns meet the domain's edge going up, and others going down.
                steps[group] = first[group] - x[group]
                pending += np.array_split(group, 2)
        changes /= steps[layout.columns]
        return changes
