"""Pictures of a path and of a branch."""

from typing import TYPE_CHECKING, Any, Protocol, cast

import numpy as np

from hompack_py._core.types import Vector

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 8
_MOST_MARKERS = 300


class Points(Protocol):
    @property
    def lam(self) -> Vector: ...
    @property
    def x(self) -> Vector: ...
    @property
    def arclength(self) -> Vector: ...


def new_figure(width: float, height: float) -> "Figure":
    try:
        from matplotlib import pyplot
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "plots need matplotlib: pip install matplotlib",
            name=error.name,
        ) from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def plot_path(path: Points) -> "Figure":
    figure = new_figure(10, 4.5)
    axes = figure.subplot_mosaic([["curve", "lam"], ["curve", "step"]], width_ratios=[3, 2])
    draw_curve(axes["curve"], path)
    axes["curve"].legend(fontsize="small")

    turns, style = turning_points(path.lam), _line_style(path)
    axes["lam"].plot(path.arclength, path.lam, **style)
    _mark_turns(axes["lam"], path.arclength[turns], path.lam[turns])
    axes["lam"].set(ylabel="λ")
    axes["lam"].tick_params(labelbottom=False)

    steps = np.diff(path.arclength)
    axes["step"].sharex(axes["lam"])
    axes["step"].plot(path.arclength[1:][steps > 0], steps[steps > 0], **style)
    axes["step"].set(xlabel="arc length", ylabel="step", yscale="log" if steps.any() else "linear")
    return figure


def plot_branch(
    p: Vector, x: Vector, marks: dict[str, list[int]], entry: int | None, axes: "Axes | None"
) -> "Figure":
    if not p.size:
        raise ValueError("there is nothing to plot: the branch has no points")
    x, axes = x.reshape(p.size, -1), axes or new_figure(6.5, 4.5).subplots()
    if entry is None and x.shape[1] > _MOST_LINES:
        entry = int(np.ptp(x, axis=0).argmax())
    shown = list(range(x.shape[1])) if entry is None else [entry]
    for i in shown:
        axes.plot(p, x[:, i], linewidth=1.5, label=f"x[{i}]" if len(shown) > 1 else None)
    labelled = axes.get_legend_handles_labels()[1]
    for (name, indices), style in zip(marks.items(), ("ro", "ks"), strict=True):
        if indices:
            across, up = np.repeat(p[indices], len(shown)), x[indices][:, shown].ravel()
            axes.plot(across, up, style, fillstyle="none", label=None if name in labelled else name)
    axes.set(xlabel="p", ylabel="x" if entry is None else f"x[{entry}]")
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize="small")
    return cast("Figure", axes.figure)


def draw_curve(axes: "Axes", path: Points) -> None:
    """x against λ. Of many unknowns, a few spread over the range stand for the rest."""
    x, style = path.x.reshape(path.lam.size, -1), _line_style(path)
    n, turns = x.shape[1], turning_points(path.lam)
    shown = np.arange(n)
    if n > _MOST_LINES:
        shown = np.argsort(x[-1])[np.linspace(0, n - 1, _MOST_LINES).astype(int)]
        band = f"range of all {n:,}"
        axes.fill_between(path.lam, x.min(axis=1), x.max(axis=1), color="0.9", label=band)
    for lam in (0, 1):
        axes.axvline(lam, color="0.75", linewidth=0.8, zorder=1)
    for i in shown:
        axes.plot(path.lam, x[:, i], label=f"x[{i}]" if n > 1 else "accepted steps", **style)
    _mark_turns(axes, np.repeat(path.lam[turns], shown.size), x[turns][:, shown].ravel())
    axes.set(xlabel="λ", ylabel="x")


def turning_points(lam: Vector) -> Any:
    """The indices of the points at which λ changes direction."""
    moves = np.flatnonzero(np.diff(lam))
    rising = np.diff(lam)[moves] > 0
    return moves[1:][rising[1:] != rising[:-1]]


def _line_style(path: Points) -> dict[str, Any]:
    return {
        "marker": "." if path.lam.size <= _MOST_MARKERS else "",
        "markersize": 5,
        "linewidth": 1,
    }


def _mark_turns(axes: "Axes", across: Vector, up: Vector) -> None:
    if across.size:
        axes.plot(across, up, "o", color="crimson", fillstyle="none", label="turning points")
