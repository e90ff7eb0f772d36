"""The charts of rating factors, of the frailty that they leave, and of a family of tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from frailgrad.models.words import model_words
from frailgrad.report.style import line, literal, new_figure

_MOST_LEVELS, _MOST_NAMED, _MOST_FACTORS = 60, 12, 5
_RATIO_TICKS = np.array([0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 5, 10])


def levels_drawn(factors: pd.DataFrame) -> pd.DataFrame:
    """The levels of factors and of their interactions. A number's effect has another scale."""
    return factors[factors["deaths"].notna() & (factors["level"] != "all")].head(_MOST_LEVELS)


def relativities_figure(factors: pd.DataFrame) -> Figure:
    """Each level against its reference: taken one way, and adjusted for the other terms."""
    rows = levels_drawn(factors)
    place = np.arange(len(rows)) + 0.6 * (rows["term"] != rows["term"].shift()).cumsum().to_numpy()
    figure = new_figure(height=1.6 + 0.27 * place[-1])
    axes = figure.add_subplot()
    axes.axvline(1, color="#777777", linewidth=0.8)
    one_way = rows["one_way"].where(rows["se"].notna() & (rows["one_way"] > 0))
    axes.plot(one_way, place - 0.17, "D", color=line(2)["color"], mfc="none", ms=5, label="One way")
    axes.hlines(place, rows["lower"], rows["upper"], color=line(1)["color"])
    label = "Adjusted, with its 95% interval"
    axes.plot(rows["relativity"], place, "o", color=line(1)["color"], ms=5, label=label)
    labels = [
        literal(f"{row.term[:24]}: {str(row.level)[:28]} ({row.deaths:,.0f})")
        for row in rows.itertuples()
    ]
    axes.set_yticks(place, labels)
    axes.set(xscale="log", xlabel="Mortality over that of the reference level")
    axes.set(ylabel="Level (deaths)", ylim=(place[-1] + 0.8, place[0] - 0.8))
    _ratio_ticks(axes.xaxis, axes.get_xlim())
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def frailty_figure(steps: pd.DataFrame) -> Figure:
    """The frailty variance as each term is added. An interval without an end runs off the top."""
    figure = new_figure(height=3.8)
    axes, place = figure.add_subplot(), np.arange(len(steps))
    shown = pd.concat([steps["variance"], steps["upper"].replace(math.inf, math.nan)])
    top = 1.1 * min(shown.max(), 4 * steps["variance"].max() + 0.5) + 1e-3
    axes.vlines(place, steps["lower"], steps["upper"].clip(upper=2 * top), color=line(1)["color"])
    axes.plot(place, steps["variance"], marker="o", clip_on=False, **line(0))
    labels = ["no factors", *(literal(f"+ {name[:24]}") for name in steps["added"][1:])]
    axes.set_xticks(place, labels, rotation=30 if len(steps) > 6 else 0)
    axes.set(ylabel="Frailty variance, with its 95% interval", ylim=(0, top))
    axes.set(xlim=(-0.4, len(steps) - 0.6), title=model_words(steps["model"].iloc[0]))
    return figure


def family_figure(tables: pd.DataFrame, columns: Sequence[str]) -> Figure:
    """Every table's q, and for each column every table over the mean, coloured by its level."""
    rated = tables[tables["qx"] < 1].assign(log_q=lambda rows: np.log(rows["qx"]))
    log_q = rated.pivot(index="age", columns=list(columns), values="log_q")
    outside = rated.pivot(index="age", columns=list(columns), values="extrapolated").astype(float)
    ratios = np.exp(log_q.sub(log_q.mean(axis=1), axis=0))[log_q.notna().all(axis=1)]
    shown = columns[:_MOST_FACTORS]
    count = len(shown) + 1
    figure = new_figure(9.5, 3.7 * math.ceil(count / 2) + 0.2)
    panels = [figure.add_subplot(math.ceil(count / 2), 2, n + 1) for n in range(count)]
    _by_level(panels[0], np.exp(log_q), shown[0], list(tables[shown[0]].unique()))
    panels[0].set(yscale="log", ylabel="q", title=f"All {log_q.shape[1]} tables")
    for axes, column in zip(panels[1:], shown, strict=True):
        _by_level(axes, ratios, column, list(tables[column].unique()))
        axes.set(yscale="log", ylabel="q over the mean of the tables")
        axes.set_title(literal(f"By {column}"))
        _ratio_ticks(axes.yaxis, axes.get_ylim())
    seen = outside.index[(outside == 0).any(axis=1)]
    for axes in panels:
        axes.set(xlabel="Age", xlim=(log_q.index[0], log_q.index[-1]))
        if len(seen):
            axes.axvspan(seen[-1] + 0.5, log_q.index[-1], color="#f0f0f0", zorder=0)
    return figure


def _by_level(axes: Axes, curves: pd.DataFrame, column: str, levels: list[str]) -> None:
    own = curves.columns.get_level_values(column)
    for place, level in enumerate(levels):
        look = line(place + 1) if len(levels) <= _MOST_NAMED else {"color": "#888888"}
        lines = axes.plot(
            curves.index, curves.loc[:, own == level].to_numpy(), linewidth=1.1, **look
        )
        if lines and len(levels) <= _MOST_NAMED:
            lines[0].set_label(literal(str(level))[:30].lstrip("_"))
    if len(levels) <= _MOST_NAMED:
        axes.legend(fontsize=8)


def _ratio_ticks(axis: Axis, limits: tuple[float, float]) -> None:
    low, high = limits
    ticks = _RATIO_TICKS[(low <= _RATIO_TICKS) & (high >= _RATIO_TICKS)]
    if len(ticks) < 4:
        ticks = np.array(MaxNLocator(6).tick_values(low, high))
    elif high / low > 4:
        ticks = ticks[~np.isin(ticks, (0.8, 0.9, 1.1, 1.25))]
    axis.set_major_locator(FixedLocator(ticks.tolist()))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{100 * ratio:.4g}%"))
