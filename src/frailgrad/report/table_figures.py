"""The chart of the candidate tables."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from frailgrad.report.style import line, literal, new_figure

_MOST_NAMED = 6
_PANELS = {"ratio": "Each table as it stands", "scaled_ratio": "At its fitted multiple"}


def candidates_figure(ratios: pd.DataFrame) -> Figure:
    """A/E by age under every table. They come best first, and the first has its interval."""
    figure = new_figure(height=4.8)
    labels_differ = ratios["label"].nunique() == ratios["table"].nunique()
    tables = list(ratios.groupby("label" if labels_differ else "table", sort=False))
    for axes, (column, title) in zip(figure.subplots(1, 2), _PANELS.items(), strict=True):
        axes.axhline(1, color="#777777", linewidth=0.8)
        for place, (name, rows) in enumerate(tables):
            look = {"marker": "o", "markersize": 3, "zorder": 3 + (place == 0), **line(place)}
            label = literal(str(name))[:40].lstrip("_")
            if place >= _MOST_NAMED:
                look = {"color": "#b5b5b5", "linewidth": 0.7}
                label = f"the other {len(tables) - _MOST_NAMED}" if place == _MOST_NAMED else ""
            axes.plot(rows["mean_age"], rows[column], label=label, **look)
        best = tables[0][1]
        lower, upper = (best[end] * best[column] / best["ratio"] for end in ("lower", "upper"))
        shade = {"color": line(0)["color"], "alpha": 0.12, "linewidth": 0}
        axes.fill_between(
            best["mean_age"], lower, upper, label="95% interval of the first", **shade
        )
        axes.set(title=title, xlabel="Age")
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.axes[0].set_ylabel("Actual over expected")
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, fontsize=9)
    return figure
