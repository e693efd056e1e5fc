"""What `polynomial_roots` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hompack_py._results.plot import plot_complex
from hompack_py._results.public import public

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public()
@dataclass(frozen=True, eq=False, repr=False)
class PolynomialRoots:
    """The isolated roots of a polynomial system.

    Attributes
    ----------
    x : ndarray of complex, shape (k, n)
        Each root once, sorted.
    real : ndarray, shape (j, n)
        Those that are real.
    multiplicity : ndarray of int, shape (k,)
    proved : ndarray of bool, shape (k,)
        Whether interval arithmetic has proved a simple root there. If the coefficients are real, it
        has also proved whether the root is. The other roots have been tested in hundreds of digits.
    paths : dict
        How many ended each way: "regular", "singular", "infinite", on a "curve" of roots, "failed"
        if that is undecided, or "untracked" for lack of time. A root that only the rounding of the
        coefficients keeps from infinity may count as "infinite", and the message then says so.
    success : bool
        Whether every path is accounted for. The message says if it is proved that no isolated root
        is missing, and also if that rests on floating point alone.
    message : str
    """

    x: NDArray[np.complex128]
    real: NDArray[np.float64]
    multiplicity: NDArray[np.int_]
    proved: NDArray[np.bool_]
    paths: dict[str, int]
    success: bool
    message: str

    def __repr__(self) -> str:
        return f"{self.message}\nreal: {np.array2string(self.real, threshold=60, prefix='real: ')}"

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the roots in the complex plane, in a colour for each unknown.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on.

        Returns
        -------
        matplotlib.figure.Figure
            Needs the extra ``plot``.
        """
        return plot_complex(self.x, ax)
