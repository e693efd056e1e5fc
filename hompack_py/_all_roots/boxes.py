"""What `certify` and `all_roots` return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hompack_py._results.plot import plot_boxes
from hompack_py._results.public import public

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public()
@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """What `certify` has found. It is true if exactly one root is proved to lie in its box.

    Attributes
    ----------
    proved, success : bool
    x : ndarray
        The refined point, in the shape that was given.
    lower, upper : ndarray
        The box. Without a proof, it is infinite.
    message : str
    """

    proved: bool
    x: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    message: str

    @property
    def success(self) -> bool:
        return self.proved

    def __bool__(self) -> bool:
        return self.proved

    def __repr__(self) -> str:
        shown = {"lower": self.lower, "upper": self.upper} if self else {"x": self.x}
        lines = [
            f"{name:>5}: {np.array2string(value, threshold=12, precision=17, prefix=' ' * 7)}"
            for name, value in shown.items()
        ]
        return "\n".join([self.message, *lines])


@public()
@dataclass(frozen=True, eq=False, repr=False)
class AllRoots:
    """The roots in a box. Each is in a proved enclosure or in an undecided box.

    Attributes
    ----------
    x : ndarray, shape (k, n)
        The roots, sorted.
    proved : ndarray of bool, shape (k,)
        Whether each enclosure is proved to hold exactly one root. A root that is not, such as a
        double one, has only passed the test of `root`, and is in an undecided box too.
    lower, upper : ndarray, shape (k, n)
        The enclosures. For a root that is not proved, they are those of its undecided box.
    undecided : ndarray, shape (j, 2, n)
        The lower and upper corners of each box in which nothing is known.
    complete, success : bool
        Whether none is undecided, so that `x` is proved to hold every root.
    message : str
    boxes : int
        How many were examined.
    """

    x: NDArray[np.float64]
    proved: NDArray[np.bool_]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    undecided: NDArray[np.float64]
    complete: bool
    message: str
    boxes: int
    _searched: NDArray[np.float64]

    @property
    def success(self) -> bool:
        return self.complete

    def __repr__(self) -> str:
        return f"{self.message}\nx: {np.array2string(self.x, threshold=60, prefix='x: ')}"

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the roots and the undecided boxes. In more than two unknowns, draw a line each.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
            Needs the extra ``plot``.
        """
        return plot_boxes(self.x, self.proved, self.undecided, self._searched, ax)
