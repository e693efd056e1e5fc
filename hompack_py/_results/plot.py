"""The pictures that results draw of themselves."""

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


def plot_path(path: Points, given: "Axes | None") -> "Figure":
    if given is not None:
        draw_curve(given, path)
        return cast("Figure", given.figure)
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
    p: Vector,
    x: Vector,
    marks: dict[str, list[int]],
    unstable: Any,
    entry: int | None,
    axes: "Axes | None",
) -> "Figure":
    if not p.size:
        raise ValueError("there is nothing to plot: the branch has no points")
    x, axes = x.reshape(p.size, -1), axes or new_figure(6.5, 4.5).subplots()
    if entry is None and x.shape[1] > _MOST_LINES:
        entry = int(np.ptp(x, axis=0).argmax())
    shown = list(range(x.shape[1])) if entry is None else [entry]
    counts = np.zeros(p.size) if unstable is None else unstable
    styles = np.where(np.minimum(counts[1:], counts[:-1]) < 0, 2, counts[1:] + counts[:-1] > 0)
    for i in shown:
        colour, label = None, f"x[{i}]" if len(shown) > 1 else None
        for stretch in np.split(np.arange(p.size - 1), np.flatnonzero(np.diff(styles)) + 1):
            which = np.arange(stretch.min(initial=p.size - 1), stretch.max(initial=-1) + 2)
            dashes = ("-", "--", ":")[styles[stretch].max(initial=0)]
            (line,) = axes.plot(
                p[which], x[which, i], dashes, color=colour, linewidth=1.5, label=label
            )
            colour, label = line.get_color(), None
    labelled = axes.get_legend_handles_labels()[1]
    for (name, indices), style in zip(marks.items(), ("ro", "ks", "gD"), strict=True):
        if indices:
            across, up = np.repeat(p[indices], len(shown)), x[indices][:, shown].ravel()
            axes.plot(across, up, style, fillstyle="none", label=None if name in labelled else name)
    axes.set(xlabel="p", ylabel="x" if entry is None else f"x[{entry}]")
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize="small")
    return cast("Figure", axes.figure)


def draw_curve(axes: "Axes", path: Points) -> None:
    """x against λ. Of many unknowns, a few spread over the range stand for the rest."""
    x, style = path.x.real.reshape(path.lam.size, -1), _line_style(path)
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
    axes.set(xlabel="λ", ylabel="Re x" if np.iscomplexobj(path.x) else "x")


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


def plot_boxes(
    x: Vector, proved: Any, undecided: Vector, searched: Vector, axes: "Axes | None"
) -> "Figure":
    if (n := x.shape[1]) > 2:
        return plot_points(x, axes)
    axes = axes or new_figure(6, 5 if n == 2 else 2).subplots()
    from matplotlib.patches import Rectangle

    known = np.vstack([x, undecided.reshape(-1, n), np.where(np.isfinite(searched), searched, 0)])
    known = np.where(np.abs(known) < 1e100, known, 0)
    margin = 0.03 * np.ptp(known, axis=0) + (np.ptp(known, axis=0) == 0)
    view = np.array([known.min(axis=0) - margin, known.max(axis=0) + margin])
    boxes = np.clip(undecided, *view)
    if n == 1:
        x, view = np.c_[x, 0 * x], np.c_[view, [-1, 1]]
        boxes = np.concatenate([boxes, np.broadcast_to([[-0.5], [0.5]], boxes.shape)], axis=2)
    for corner, opposite in boxes:
        axes.add_patch(Rectangle(corner, *(opposite - corner), color="tab:orange", alpha=0.4))
    # Most undecided boxes are far too small to see.
    marks = [
        ("undecided", boxes.mean(axis=1), "s", "tab:orange"),
        ("proved root", x[proved], "o", "tab:blue"),
        ("root, not proved", x[~proved], "x", "tab:red"),
    ]
    for label, points, marker, colour in marks:
        if len(points):
            fill = "none" if marker == "s" else colour
            axes.plot(
                *points.T,
                marker,
                color=colour,
                markerfacecolor=fill,
                markersize=8 if marker == "s" else 5,
                label=label,
            )
    axes.set(xlim=view[:, 0], ylim=view[:, 1], xlabel="x[0]", ylabel="x[1]" if n == 2 else "")
    axes.yaxis.set_visible(n == 2)
    if len(x) or len(boxes):
        axes.legend(
            fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False
        )
    return cast("Figure", axes.figure)


def plot_complex(x: Any, axes: "Axes | None") -> "Figure":
    axes = axes or new_figure(6, 5).subplots()
    axes.axhline(0, color="0.8", linewidth=1)
    for j, entries in enumerate(x.T):
        axes.plot(entries.real, entries.imag, "o", markersize=4, alpha=0.7, label=f"x[{j}]")
    axes.set(xlabel="real part", ylabel="imaginary part")
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return cast("Figure", axes.figure)


def plot_points(x: Any, axes: "Axes | None") -> "Figure":
    """Each row of x: in a plane if it has two entries, and otherwise against their indices."""
    x = x.reshape(len(x), -1 if len(x) else 0)
    if np.iscomplexobj(x):
        return plot_complex(x, axes)
    axes = axes or new_figure(6, 4.5).subplots()
    if x.shape[1] == 2:
        axes.plot(*x.T, "o")
        axes.set(xlabel="x[0]", ylabel="x[1]")
    else:
        axes.plot(x.T, marker="o" if x.shape[1] <= _MOST_MARKERS else "", markersize=4)
        axes.set(xlabel="i", ylabel="x[i]")
        axes.locator_params("x", integer=True, min_n_ticks=1)
    return cast("Figure", axes.figure)


def plot_batch(x: Any, success: Any, axes: "Axes | None") -> "Figure":
    x, axes = x.real.reshape(len(x), -1), axes or new_figure(6.5, 4.5).subplots()
    for j, entries in enumerate(x.T[:_MOST_LINES]):
        axes.plot(np.where(success, entries, np.nan), ".", markersize=3, label=f"x[{j}]")
    if (failed := np.flatnonzero(~success)).size:
        along_the_foot = axes.get_xaxis_transform()
        axes.plot(failed, 0 * failed + 0.02, "rx", transform=along_the_foot, label="not solved")
    axes.set(xlabel="row", ylabel="x")
    axes.legend(fontsize="small")
    return cast("Figure", axes.figure)
