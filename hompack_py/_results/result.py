"""What a solve returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hompack_py._results.plot import plot_path
from hompack_py._results.public import public
from hompack_py._results.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public()
@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """The accepted points of a zero curve, from its start.

    Attributes
    ----------
    lam : ndarray, shape (k,)
        The homotopy parameter λ.
    x : ndarray, shape (k, ...)
        The points, each in the shape of `x0`. A scalar problem gives shape (k, 1).
    arclength : ndarray, shape (k,)
        The length in (λ, x) of the chords up to each point.

    Notes
    -----
    Beyond 256 MB of points, only every second, fourth, ... step is kept.
    """

    lam: NDArray[np.float64]
    x: NDArray[np.float64]
    arclength: NDArray[np.float64]

    def __repr__(self) -> str:
        return (
            f"<Path of {self.lam.size} points to λ = {self.lam[-1]:.6g}, "
            f"length {self.arclength[-1]:.6g}>"
        )

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw x against λ, and λ and the step size against arc length.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on, which get x against λ alone.

        Returns
        -------
        matplotlib.figure.Figure
            Needs the extra ``plot``.
        """
        return plot_path(self, ax)


@public()
@dataclass(frozen=True, eq=False)
class Attempt:
    """One method that a solve tried.

    Attributes
    ----------
    method : str
        Its name, as in `Result.method`.
    detail : str
        What sets it apart from other attempts with that method, such as its start.
    status : Status
        How it ended.
    nit, nfev, njev : int
        Its share of the counts.
    """

    method: str
    detail: str
    status: Status
    nit: int
    nfev: int
    njev: int


@public()
@dataclass(frozen=True, eq=False)
class Iterate:
    """What a callback is given after each accepted step.

    Attributes
    ----------
    x : ndarray
        A copy of the current point, in the shape of `x0`.
    lam : float or None
        The homotopy parameter, or p in `continuation`, or None in a local method.
    method : str
        The method at work.
    residual : float
        The smallest residual seen so far.
    nit, nfev : int
        The counts so far.
    """

    x: NDArray[np.float64]
    lam: float | None
    method: str
    residual: float
    nit: int
    nfev: int


@public()
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a solve. Every solver returns the same fields, and it can be pickled.

    Attributes
    ----------
    x : ndarray
        The solution, or after a failure the best point seen, in the shape of `x0`.
    fun : ndarray
        The user's function at `x`, in the same shape. For `fixed_point` it is x − f(x), and for
        `track` it is ρ(1, x).
    success : bool
        Whether `x` is a solution.
    status : Status
        Why the solve ended.
    message : str
        The same in words, with what to try after a failure.
    residual : float
        max|fun|, or for a complementarity problem max|x − clip(x − fun, lower, upper)|.
    method : str
        The method that succeeded, or after a failure the one that was asked for.
    nfev : int
        Calls of the function, those for finite differences included.
    njev : int
        Jacobians evaluated or estimated.
    nit : int
        Accepted steps of all attempts.
    active_mask : ndarray of int
        −1 where `x` is on its lower bound, 1 where on its upper bound only, otherwise 0.
    path : Path or None
        The curve that led to the solution, or None if a local method found it. After a failure,
        the curve that the message describes.
    attempts : tuple of Attempt
        All that was tried, in order.
    x_error : ndarray
        An estimate of each entry's error. It is infinite along a line of solutions, and after a
        failure.
    """

    x: NDArray[np.float64]
    fun: NDArray[np.float64]
    success: bool
    status: Status
    message: str
    residual: float
    method: str
    nfev: int
    njev: int
    nit: int
    active_mask: NDArray[np.int8]
    path: Path | None
    attempts: tuple[Attempt, ...] = field(default=())
    x_error: NDArray[np.float64] = field(default_factory=lambda: np.array(np.nan))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 1 made no estimate.
        vars(self).update({"x_error": np.full(np.shape(state["x"]), np.nan), **state})

    def __repr__(self) -> str:
        shown = {
            "message": self.message,
            "success": self.success,
            "status": self.status.name,
            "x": np.array2string(self.x, threshold=12, prefix=" " * 10),
            "fun": np.array2string(self.fun, precision=3, threshold=12, prefix=" " * 10),
            "x_error": np.array2string(self.x_error, precision=1, threshold=12, prefix=" " * 10),
            "residual": f"{self.residual:.3g}",
            "method": self.method,
            "nit": self.nit,
            "nfev": self.nfev,
            "njev": self.njev,
            "path": self.path,
        }
        return "\n".join(f"{name:>8}: {value}" for name, value in shown.items())

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the path, as `Path.plot` does.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on, which get x against λ alone.

        Returns
        -------
        matplotlib.figure.Figure
            Needs the extra ``plot``.

        Raises
        ------
        ValueError
            If no curve was followed.
        """
        if self.path is None:
            raise ValueError(
                f"there is no path to plot: {self.method} followed no curve. "
                'Solve with method="nfph" to follow one.'
            )
        return self.path.plot(ax=ax)
