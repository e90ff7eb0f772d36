"""The figure that the papers draw most: some curves against age."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from frailgrad.papers.paper import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 4}
_PLOT_INCHES, _LONG_LABEL = 3.5, 20


def key_figure(
    caption: str, columns: pd.DataFrame, quantity: str, *, points: str = "", axis: str = "Age"
) -> Plot:
    """A small figure for the front page, which shows its caption beside it."""

    def draw() -> Figure:
        from frailgrad.report.style import line, literal, new_figure

        figure = new_figure(2.5, 2.25)
        axes = figure.add_subplot()
        for index, (label, column) in enumerate(columns.items()):
            look = line(index)
            if label == points or len(column) == 1:
                look |= _DOTS | {"markersize": 2.5}
            axes.plot(column, label=literal(label), **look)
        axes.set_title(quantity, fontsize=8.5, loc="left")
        axes.set_xlabel(axis, fontsize=8, labelpad=1)
        axes.tick_params(labelsize=8)
        figure.legend(loc="outside lower left", fontsize=8, labelspacing=0.1, borderpad=0)
        return figure

    return Plot("key-figure", caption, draw)


def curves(
    name: str,
    caption: str,
    columns: pd.DataFrame,
    quantity: str,
    *,
    log: bool = False,
    points: str | None = None,
    axis: str = "Age",
) -> Plot:
    """A curve for each column against the index. The column `points` is drawn as dots."""

    def draw() -> Figure:
        from frailgrad.report.style import line, new_figure

        across = 3 if columns.columns.str.len().max() < _LONG_LABEL else 2
        below = 0.65 + 0.21 * math.ceil(len(columns.columns) / across)
        figure = new_figure(height=_PLOT_INCHES + below)
        # Fixed margins: working out a layout would take as long as the drawing.
        figure.set_layout_engine(None)
        figure.subplots_adjust(
            left=0.14, right=0.97, top=0.98, bottom=below / figure.get_figheight()
        )
        axes = figure.add_subplot(
            xlabel=axis, ylabel=f"{quantity} (log scale)" if log else quantity
        )
        for index, (label, column) in enumerate(columns.items()):
            look = line(index) | (_DOTS if label == points else {})
            axes.plot(column.where(column > 0) if log else column, label=label, **look)
        if (columns < 0).any(axis=None):
            axes.axhline(0, color="#777777", linewidth=0.8)
        if log:
            axes.set_yscale("log")
        else:
            axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        figure.legend(loc="lower center", ncols=across, handlelength=3, fontsize=9)
        return figure

    return Plot(name, caption, draw)
