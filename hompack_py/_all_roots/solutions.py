"""What a search from many starts returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import NDArray

from hompack_py._results.plot import plot_points
from hompack_py._results.public import public
from hompack_py._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public()
@dataclass(frozen=True, eq=False)
class Failure:
    """A start that led to no solution.

    Attributes
    ----------
    start : int
        Its index in `starts`.
    message : str
        Why: the result's message, or the exception that was raised.
    result : Result or None
        The failed solve, or None after an exception.
    """

    start: int
    message: str
    result: Result | None = field(default=None, repr=False)


@public()
@dataclass(frozen=True, eq=False, repr=False)
class Solutions(Sequence[Result]):
    """The distinct solutions, as a sequence of results in the order of their first starts.

    Attributes
    ----------
    results : tuple of Result
        For each solution, the solve from the first start that led to it.
    starts : tuple of tuple of int
        For each solution, the indices of all the starts that led to it.
    failures : tuple of Failure
        The other starts, in order.
    x : ndarray, shape (k, ...)
        The solutions themselves.
    success : bool
        Whether any was found.
    message : str
    """

    results: tuple[Result, ...]
    starts: tuple[tuple[int, ...], ...]
    failures: tuple[Failure, ...]

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self.results[index]

    def __len__(self) -> int:
        return len(self.results)

    @property
    def x(self) -> NDArray[np.float64]:
        if self.results:
            return np.array([result.x for result in self.results])
        shapes = [failure.result.x.shape for failure in self.failures if failure.result]
        return np.zeros((0, *shapes[0])) if shapes else np.zeros(0)

    @property
    def success(self) -> bool:
        return bool(self.results)

    @property
    def message(self) -> str:
        total = sum(map(len, self.starts)) + len(self.failures)
        return f"Solutions: {len(self)}. Starts: {total}, of which {len(self.failures)} failed."

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the solutions: as points if they have two entries, and otherwise as a line each.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
            Needs the extra ``plot``.
        """
        return plot_points(self.x, ax)

    def __repr__(self) -> str:
        lines = [self.message]
        for result, starts in zip(self.results[:20], self.starts, strict=False):
            lines.append(
                f"  {np.array2string(result.x, threshold=8, prefix='  ')} from {len(starts)}"
            )
        lines += ["  ..."] * (len(self) > 20)
        lines += [f"Start {first.start} failed: {first.message}" for first in self.failures[:1]]
        return "\n".join(lines)


def gather(outcomes: Sequence[Result | str], xtol: float) -> Solutions:
    """Group the outcome of each start, which is a result or the text of an exception."""
    results: list[Result] = []
    starts: list[list[int]] = []
    failures: list[Failure] = []
    for index, outcome in enumerate(outcomes):
        if isinstance(outcome, str):
            failures.append(Failure(index, outcome))
            continue
        if not outcome.success:
            failures.append(Failure(index, outcome.message, outcome))
            continue
        x, error = outcome.x.reshape(-1), np.nan_to_num(outcome.x_error.reshape(-1), posinf=0.0)
        if not results:
            known, errors = (
                np.empty((len(outcomes), x.size), x.dtype),
                np.empty((len(outcomes), x.size)),
            )
        near = (
            np.abs(known[: len(results)] - x) <= xtol * np.abs(x) + error + errors[: len(results)]
        )
        if (same := np.flatnonzero(near.all(axis=1))).size:
            starts[same[0]].append(index)
        else:
            known[len(results)], errors[len(results)] = x, error
            results.append(outcome)
            starts.append([index])
    return Solutions(tuple(results), tuple(map(tuple, starts)), tuple(failures))
