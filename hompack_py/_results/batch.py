"""What a batch returns."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hompack_py._results.plot import plot_batch
from hompack_py._results.public import public
from hompack_py._results.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public()
@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """The outcomes of m systems. Each row means what the field of that name does in a `Result`.

    Attributes
    ----------
    x, fun, x_error, active_mask : ndarray
        In the shape of `x0`.
    success, residual, nit, nfev : ndarray, shape (m,)
    status : ndarray of int, shape (m,)
        Values of `Status`, to whose members they compare equal.
    messages : dict
        By its row, why each system that was tried has failed.
    message : str
        A summary.
    """

    x: NDArray[np.float64]
    fun: NDArray[np.float64]
    x_error: NDArray[np.float64]
    active_mask: NDArray[np.int8]
    success: NDArray[np.bool_]
    status: NDArray[np.int8]
    residual: NDArray[np.float64]
    nit: NDArray[np.int64]
    nfev: NDArray[np.int64]
    messages: dict[int, str]

    @property
    def message(self) -> str:
        parts = [f"Solved {self.success.sum()} of {self.success.size} systems."]
        if endings := Counter(self.status[~self.success].tolist()):
            listed = (f"{count} {Status(code).name}" for code, count in endings.items())
            parts.append(f"The rest: {', '.join(listed)}.")
        if self.messages:
            parts.append(f"Row {min(self.messages)}: {self.messages[min(self.messages)]}")
        return " ".join(parts)

    def __repr__(self) -> str:
        return f"{self.message}\nx: {np.array2string(self.x, threshold=12, prefix='x: ')}"

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw up to eight unknowns against the row, and mark the rows that are not solved.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
            Needs the extra ``plot``.
        """
        return plot_batch(self.x, self.success, ax)
