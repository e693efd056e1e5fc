"""The paper's missing Figure 1, and pictures of its curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from hompack_py._api.equations import root
from hompack_py._results.plot import draw_curve, new_figure
from hompack_py.paper._examples import ARCTAN, ARCTAN_START
from hompack_py.paper._tables import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_CURVES: tuple[tuple[str, Literal["nfph", "fph", "nh"], float | None], ...] = (
    ("NFPH, A = 1", "nfph", 1),
    ("NFPH, A = 75", "nfph", 75),
    ("FPH", "fph", None),
    ("NH", "nh", None),
)


def plot_merit() -> "Figure":
    """Draw the paper's Figure 1: the merit function f²/2 of the arctan example.

    Returns
    -------
    matplotlib.figure.Figure
        A new pyplot figure. Needs the extra ``plot``.
    """
    figure = new_figure(8, 3.5)
    _draw_merit(figure)
    return figure


def plot_curves() -> "Figure":
    """Draw the NFPH, FPH and NH curves of the arctan example side by side.

    Returns
    -------
    matplotlib.figure.Figure
        A new pyplot figure. Needs the extra ``plot``.
    """
    figure = new_figure(11, 3.4)
    _draw_curves(figure)
    return figure


def plot_arctan() -> "Figure":
    figure = new_figure(11, 6.2)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[4, 5])[:, 0]
    _draw_merit(top)
    _draw_curves(bottom)
    return figure


def plot_tables(rows: Sequence[Row]) -> "Figure":
    """λ against true arc length for each row, with a panel for each example."""
    examples = sorted({row.example for row in rows})
    figure = new_figure(4 * len(examples), 3.6)
    for example, axes in zip(
        examples, figure.subplots(1, len(examples), squeeze=False)[0], strict=True
    ):
        paths = {describe(row): row.path for row in rows if row.example == example}
        for label, path in paths.items():
            axes.plot(path.arclength, path.lam, "--" if label == "NH" else "-", label=label)
        axes.set(title=f"Example {example}", xlabel="arc length", ylabel="λ")
        axes.legend(fontsize="small")
    return figure


def describe(row: Row) -> str:
    return row.method.upper() + ("" if row.alpha is None else f", A = {row.alpha:g}")


def _draw_merit(figure: "Figure | SubFigure") -> None:
    axes, x = figure.subplots(), np.linspace(-2, 2, 8001)
    axes.plot(x, ARCTAN.fun(x) ** 2 / 2, linewidth=1.2)
    marks = {"start": ARCTAN_START, "local minimum": 0.24233, "root": 0.0}
    for (label, point), marker in zip(marks.items(), "sv*", strict=True):
        axes.plot(point, ARCTAN.fun(np.array(point)) ** 2 / 2, marker, markersize=8, label=label)
    axes.set(xlabel="x", ylabel="f(x)² / 2", title="Descent from the start cannot reach the root")
    axes.legend(fontsize="small")


def _draw_curves(figure: "Figure | SubFigure") -> None:
    panels = figure.subplots(1, len(_CURVES), sharey=True)
    for axes, (title, method, A) in zip(panels, _CURVES, strict=True):
        path = root(ARCTAN.fun, [ARCTAN_START], jac=ARCTAN.jac, method=method, A=A).path
        assert path is not None
        draw_curve(axes, path)
        axes.plot(path.lam[-1], path.x[-1], "*", color="tab:red", markersize=8, label="root")
        axes.set_title(f"{title}: {path.lam.size - 1} steps")
        axes.label_outer()
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=3, fontsize="small", frameon=False
    )
