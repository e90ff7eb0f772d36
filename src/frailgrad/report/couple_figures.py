"""Figures of a study of couples, each drawn from one table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from frailgrad.models.words import model_words
from frailgrad.report.style import line, literal, new_figure


def couple_survival_figure(survival: pd.DataFrame) -> Figure:
    """Kaplan-Meier against the fitted curve, from a `couple_survival_table`."""
    figure = new_figure(height=3.8)
    for axes, rows in _panels(figure, survival, "life", "Age", "Share surviving"):
        limits = rows["age"], rows["survival_lower"], rows["survival_upper"]
        axes.fill_between(*limits, color="#d9d9d9", label="95% limits")
        axes.plot(rows["age"], rows["survival"], label="Kaplan-Meier", **line(0))
        axes.plot(rows["age"], rows["fitted"], label="fitted", **line(2))
    return figure


def quantile_figure(quantiles: pd.DataFrame) -> Figure:
    """The Q-Q plot of a `quantile_table`. Under a good fit the points follow the line."""
    figure = new_figure(height=3.8)
    labels = "Fitted age at death", "Observed age at death"
    for axes, rows in _panels(figure, quantiles, "life", *labels):
        span = [rows["fitted"].min(), rows["fitted"].max()]
        axes.plot(span, span, label="equality", **line(2))
        axes.plot(
            rows["fitted"], rows["observed"], "o", ms=3, color="k", label="every 2% of deaths"
        )
    return figure


def relative_risk_figure(risks: pd.DataFrame, first: str = "first") -> Figure:
    """A(x, y) of each model in a `relative_risk_table`. `first` is the first life's label."""
    figure = new_figure()
    axes = figure.add_subplot(
        xlabel=_age_label(risks, first), ylabel="Relative risk A(x, y); 1 is independence"
    )
    for index, (name, rows) in enumerate(risks.groupby("model", sort=False)):
        axes.plot(rows["age_first"], rows["relative_risk"], label=model_words(name), **line(index))
    if risks["relative_risk"].max() > 10:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def couple_ratio_figure(epvs: pd.DataFrame, first: str = "first") -> Figure:
    """Each product's dependent value over its independent one, from a `couple_epv_table`."""
    figure = new_figure(8.5, 5.6 if epvs["product"].nunique() > 3 else 3.4)
    epvs = epvs.assign(product=epvs["product"].str.replace("_", " ")).sort_values(
        "age_first", kind="stable"
    )
    labels = _age_label(epvs, first), "Dependent / independent"
    # Couples with different age gaps do not lie on one curve.
    apart: dict[str, Any] = {"linestyle": "none"} if _gaps(epvs).nunique() > 1 else {}
    for axes, rows in _panels(figure, epvs, "product", *labels):
        ages = rows["age_first"]
        axes.axhline(1, color="#777777", lw=0.8)
        if rows["ratio_lower"].notna().any():
            limits = rows["ratio_lower"], rows["ratio_upper"]
            axes.vlines(ages, *limits, color="#aaaaaa", lw=3, label="95% limits")
        look = line(0) | apart
        axes.plot(ages, rows["ratio"], marker="o", ms=3, label="against the same margins", **look)
        if rows["separate_ratio"].notna().any():
            label, look = "against the fit without frailty", line(1) | apart
            axes.plot(ages, rows["separate_ratio"], marker="x", ms=4, label=label, **look)
    return figure


def _gaps(table: pd.DataFrame) -> pd.Series:
    return (table["age_second"] - table["age_first"]).round(6)


def _age_label(table: pd.DataFrame, first: str) -> str:
    label, gaps = f"Age of the {literal(first)} life", _gaps(table).unique()
    if len(gaps) > 1:
        return label
    partner = f"{abs(gaps[0]):g} years {'older' if gaps[0] > 0 else 'younger'}"
    return f"{label} (partner {partner if gaps[0] else 'of the same age'})"


def _panels(
    figure: Figure, table: pd.DataFrame, column: str, across: str, up: str
) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """The axes and rows of each value of `column`. Once all are drawn on, the legend is added."""
    groups = table.groupby(column, sort=False)
    columns = min(max(len(groups), 1), 3)
    for index, (name, rows) in enumerate(groups):
        axes = figure.add_subplot(-(-len(groups) // columns), columns, index + 1)
        axes.set_title(literal(name), fontsize=10)
        yield axes, rows
    figure.supylabel(up, fontsize=10)
    if figure.axes:
        middle = figure.axes[-2:-1] if columns == 3 else figure.axes
        for axes in middle:
            axes.set_xlabel(across)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
