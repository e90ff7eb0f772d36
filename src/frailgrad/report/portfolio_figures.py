"""The charts of a portfolio's risk, and of why its liability moved."""

from __future__ import annotations

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from frailgrad.report.contents import SOURCES
from frailgrad.report.style import line, new_figure

_LABEL_WIDTH = 24
_SIZES = np.geomspace(0.1, 100, 61)
_TOTAL, _RISE, _FALL = "#555555", "#D55E00", "#0072B2"


def risk_figure(risk: pd.DataFrame) -> Figure:
    figure = new_figure(9, 3.9)
    spread, by_size = figure.subplots(1, 2, width_ratios=[3, 2])
    _draw_spread(spread, risk)
    _draw_by_size(by_size, risk.set_index("source").loc["all"])
    return figure


def _draw_spread(axes: Axes, risk: pd.DataFrame) -> None:
    value, places = risk["value"].iloc[0], np.arange(len(risk))
    change = risk.filter(like="quantile_").rename(columns=lambda name: name[-3:]) / value - 1
    axes.axvline(0, color="#777777", linewidth=0.8)
    for low, high, width, label in (("005", "995", 1.2, "99%"), ("250", "750", 9, "50%")):
        axes.hlines(places, change[low], change[high], _FALL, label=f"middle {label}", lw=width)
    shown = (risk["sd"] > 0).to_numpy()
    axes.plot(change["995"][shown], places[shown], "D", color=_RISE, label="99.5th percentile")
    for place, margin, is_shown in zip(places, change["995"], shown, strict=True):
        words = f"{margin:+.1%}" if is_shown else "none allowed for"
        axes.annotate(words, (margin, place), (7, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, risk["source"].map(SOURCES))
    axes.set(ylim=(len(risk) - 0.5, -0.5), xlabel=f"Present value, against {value:,.0f}")
    axes.set_title("What the payments may turn out to cost")
    axes.margins(x=0.18)
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, fontsize=9)


def _draw_by_size(axes: Axes, together: pd.Series) -> None:
    variance, share = (together["sd"] / together["value"]) ** 2, together["diversifiable"]
    lasting = np.sqrt(variance * (1 - share))
    axes.plot(_SIZES, np.sqrt(lasting**2 + variance * share / _SIZES), label="all", **line(0))
    axes.axhline(lasting, label="basis and frailty", **line(1))
    axes.plot(1, np.sqrt(variance), "o", color=line(0)["color"], label="this portfolio")
    axes.set(xscale="log", ylim=(0, None), title="What a larger portfolio would leave")
    axes.set(xlabel="Times as many lives", ylabel="Standard deviation, over the value")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda size, _: f"{size:g}"))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.45, -0.2), ncols=3, fontsize=9, columnspacing=1
    )


def waterfall_figure(steps: pd.DataFrame) -> Figure:
    """The first and the last row are liabilities, and the others changes between them."""
    steps = steps[steps["change"] != 0]
    figure = new_figure(5.6, 1 + 0.35 * len(steps))
    axes, places = figure.add_subplot(), np.arange(len(steps))
    after, change = steps["liability"].to_numpy(), steps["change"].to_numpy()
    reach = np.ptp(after) or 0.1 * after.max() or 1
    left = max(after.min() - 0.5 * reach, 0)
    is_total = np.isnan(change)
    starts = np.where(is_total, left, after - change)
    colours = np.where(is_total, _TOTAL, np.where(change > 0, _RISE, _FALL))
    axes.barh(places, after - starts, 0.62, starts, color=colours)
    axes.vlines(after[:-1], places[:-1] - 0.31, places[1:] + 0.31, color=_TOTAL, linewidth=0.7)
    for place, start, end in zip(places, starts, after, strict=True):
        words = f"{end:,.0f}" if is_total[place] else f"{end - start:+z,.0f}"
        at = max(start, end), place
        axes.annotate(words, at, (5, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, [fill(words, _LABEL_WIDTH) for words in steps["description"]])
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(left, after.max() + 0.75 * reach), ylim=(len(steps) - 0.5, -0.5))
    axes.set_xlabel(
        "Liability (the axis does not start at zero)" if left else "Liability", loc="right"
    )
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=2)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda amount, _: f"{amount:,.0f}"))
    return figure
