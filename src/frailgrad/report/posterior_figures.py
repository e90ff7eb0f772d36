"""Convergence plots of one model's chains, a panel for each parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frailgrad.report.style import line, literal, new_figure


def bgr_figure(table: pd.DataFrame) -> Figure:
    """The Brooks-Gelman-Rubin plot of a `Posterior.bgr_table`. The ratio should settle at 1."""
    figure = new_figure()
    for axes, rows in _panels(figure, table, "Ratio, or relative width"):
        widest = rows[["pooled", "within"]].to_numpy().max()
        axes.plot(rows["step"], rows["ratio"], label="ratio of widths", **line(0))
        axes.plot(rows["step"], rows["pooled"] / widest, label="pooled 80% width", **line(1))
        axes.plot(rows["step"], rows["within"] / widest, label="mean within a chain", **line(2))
        axes.set_ylim(0, 1.1 * max(rows["ratio"].max(), 1))
    return figure


def trace_figure(table: pd.DataFrame) -> Figure:
    """The trace plot of a `Posterior.trace_table`. Chains should overlap, with no drift."""
    figure = new_figure()
    for axes, rows in _panels(figure, table, "Value"):
        # The kept steps set the range, since a dispersed start can lie far outside it.
        low, high = rows.loc[~rows["burn_in"], "value"].agg(["min", "max"])
        if high > 100 * low > 0:
            axes.set(yscale="log", ylim=(low / 3, high * 3))
        elif high > low:
            axes.set_ylim(low - (high - low) / 4, high + (high - low) / 4)
        for index, (chain, path) in enumerate(rows.groupby("chain")):
            axes.plot(path["step"], path["value"], label=f"chain {chain}", lw=0.6, **line(index))
    return figure


def _panels(figure: Figure, table: pd.DataFrame, label: str) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """Each parameter's axes and rows. Once all are drawn on, the legend is added."""
    parameters = table.groupby("parameter", sort=False)
    columns = min(len(parameters), 2 if len(parameters) == 4 else 3)
    height = math.ceil(len(parameters) / columns)
    figure.set_figheight(0.8 + 2.2 * height)
    for index, (name, rows) in enumerate(parameters):
        axes = figure.add_subplot(height, columns, index + 1)
        axes.set(title=literal(name), xlabel="Step", ylabel="" if index % columns else label)
        axes.axvspan(0, rows.loc[rows["burn_in"], "step"].max(), color="#eeeeee", label="burn-in")
        yield axes, rows
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
