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
        axes = figure.add_subplot(xlabel=axis, ylabel=quantity + " (log scale)" * log)
        for index, (label, column) in enumerate(columns.items()):
            look = line(index) | (_DOTS if label == points else {})
            axes.plot(column.where(column > 0) if log else column, label=label, **look)
        if log:
            axes.set_yscale("log")
        else:
            axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        figure.legend(loc="lower center", ncols=across, handlelength=3, fontsize=9)
        return figure

    return Plot(name, caption, draw)
