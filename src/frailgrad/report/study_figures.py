"""The figures of a study, drawn from its result tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from frailgrad.audit.oldest_ages import HUMAN_Q
from frailgrad.experience.dispersion import group_starts
from frailgrad.models.words import model_words
from frailgrad.report.style import line, literal, new_figure
from frailgrad.settings.methods import method_named

RATES = {
    "central": ("crude_mu", "mu_lower", "mu_upper", "Force of mortality"),
    "initial": ("crude_q", "q_lower", "q_upper", "Probability of death"),
}
_LEAST_IN_A_TILE = 5
_MOST_PANELS = 12
_POINTS: dict[str, Any] = {
    "color": "#444444",
    "markersize": 3.5,
    "elinewidth": 0.7,
    "linestyle": "none",
}


@dataclass(frozen=True)
class Dates:
    """The years of the `crude` rates and the date of a `curve`, in words, where the two differ."""

    crude: str = ""
    curve: str = ""

    @property
    def of_crude(self) -> str:
        return f"crude, {self.crude}, 95% interval" if self.crude else "crude, 95% interval"

    @property
    def of_curve(self) -> str:
        return f", {self.curve}" if self.curve else ""


NO_DATES = Dates()


def draw_rates(
    axes: Axes,
    exposure: pd.DataFrame,
    graduation: pd.DataFrame,
    basis: str,
    by_amounts: bool,
    dates: Dates = NO_DATES,
) -> None:
    """Crude rates with their intervals, and each graduation, on a log scale."""
    measure = f"{RATES[basis][3]} by amounts" if by_amounts else RATES[basis][3]
    _label(axes, "Age", f"{measure} (log scale)")
    crude, lower, upper = (exposure[name] for name in RATES[basis][:3])
    died, none = crude > 0, crude == 0
    spread = [(crude - lower).clip(lower=0)[died], (upper - crude).clip(lower=0)[died]]
    axes.errorbar(
        exposure["age"][died],
        crude[died],
        spread,
        marker="o",
        label=dates.of_crude,
        **_POINTS,
    )
    if none.any():
        label = "no deaths: upper limit"
        axes.plot(exposure["age"][none], upper[none], "v", color="#888888", ms=4, label=label)
    fitted = [name for name in graduation["model"].unique() if method_named(name).is_fitted]
    for index, (model, rows) in enumerate(graduation.groupby("model", sort=False), start=1):
        selected = model in fitted[:1]
        look = {"zorder": 3 + selected, "linewidth": 2 if selected else 1.2, **line(index)}
        label = model_words(model) + ("" if model in fitted else dates.of_curve)
        axes.plot(rows["age"], rows["graduated_rate"], label=label, **look)
        if selected and rows["lower"].notna().any():
            shade = {"color": line(index)["color"], "alpha": 0.18, "linewidth": 0}
            axes.fill_between(
                rows["age"], rows["lower"], rows["upper"], label="its 95% interval", **shade
            )
    axes.set_yscale("log")
    # A thin age's interval, or a law that plunges, must not flatten the rest.
    shown = pd.concat([crude[died], upper[none], graduation["graduated_rate"]])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    if died.any() and len(shown):
        bottom = max(shown.min(), crude[died].min() / 30)
        axes.set_ylim(bottom / 2.5, min(shown.max(), crude[died].max() * 30) * 2.5)
    axes.legend(loc="best", fontsize=9)


def draw_deaths(axes: Axes, graduation: pd.DataFrame) -> None:
    """In place of rates, for deaths alone: the deaths at each age, and those that were expected."""
    _label(axes, "Age", "Deaths")
    deaths = graduation.groupby("age")["actual"].first()
    axes.plot(deaths, marker="o", color="#444444", ms=3.5, linestyle="none", label="actual")
    for index, (model, rows) in enumerate(graduation.groupby("model", sort=False), start=1):
        label = f"expected: {model_words(model)}"
        axes.plot(rows["age"], rows["expected"], label=label, **line(index))
    axes.legend(loc="best", fontsize=9)


def residuals_figure(graduation: pd.DataFrame) -> Figure:
    """The standardised deviation of each age, or of each group of thin ages, as it was tested."""
    figure, axes = _axes("Age", "Standardised deviation", height=3.0)
    axes.axhspan(-1.96, 1.96, color="#ececec", zorder=0, label="chance keeps 95% within this band")
    axes.axhline(0, color="#111111", linewidth=0.8)
    for index, (model, rows) in enumerate(graduation.groupby("model", sort=False), start=1):
        tested = rows.groupby("tested_as", sort=False)[["age", "tested_deviation"]].mean()
        look = {"color": line(index)["color"], "fillstyle": "full" if index == 1 else "none"}
        axes.plot(
            tested["age"],
            tested["tested_deviation"],
            "os"[index > 1],
            ms=4.5,
            label=model_words(model),
            **look,
        )
    figure.legend(loc="outside lower center", ncols=2, fontsize=9)
    return figure


def heat_map_figure(cells: pd.DataFrame, dispersion: float) -> Figure:
    """Standardised deviations by age and year. Thin ages are joined, alike in every year."""
    figure, axes = _axes("Calendar year", "Age", height=4.0)
    by_age = cells.groupby("age")[["expected", "variance"]].sum()
    years = np.arange(cells["year"].min(), cells["year"].max() + 1)
    deaths = (by_age["expected"] ** 2 / by_age["variance"]).to_numpy() / len(years)
    firsts = by_age.index[group_starts(deaths, _LEAST_IN_A_TILE)]
    tile = firsts[firsts.searchsorted(cells["age"], side="right") - 1]
    sums = cells.groupby([tile, "year"])[["actual", "expected", "variance"]].sum()
    z = (sums["actual"] - sums["expected"]) / np.sqrt(dispersion * sums["variance"])
    reach = max(3.0, z.abs().quantile(0.98))
    end = by_age.index[-1] + np.diff(by_age.index[-2:], prepend=by_age.index[-2:][0] - 1)[-1]
    mesh = axes.pcolormesh(
        np.append(years, years[-1] + 1) - 0.5,
        np.append(firsts, end),
        z.unstack().reindex(columns=years),
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
    )
    axes.grid(False)
    axes.set_facecolor("#cccccc")
    figure.colorbar(mesh, label="Standardised deviation (red: more deaths)", extend="both")
    return figure


def oldest_ages_figure(
    exposure: pd.DataFrame, closures: pd.DataFrame, years_before: float, dates: Dates
) -> Figure:
    """q under each closure, with the crude rates and the range of human lives.

    A crude rate is drawn at the exact age at which its year starts: its own less `years_before`.
    """
    figure, axes = _axes("Exact age", "Probability of death", height=3.6)
    old = exposure[(exposure["age"] >= closures["age"].min()) & (exposure.get("width", 1) == 1)]
    if old["crude_q"].notna().any():
        crude = old["crude_q"]
        spread = [(crude - old["q_lower"]).clip(lower=0), (old["q_upper"] - crude).clip(lower=0)]
        points: dict[str, Any] = _POINTS | {"ecolor": "#aaaaaa"}
        starts = old["age"] - years_before
        axes.errorbar(starts, crude, spread, marker="o", label=dates.of_crude, **points)
    ranges = np.array(list(HUMAN_Q.values())).T
    axes.vlines(
        list(HUMAN_Q), *ranges, color="#f0dfae", lw=9, zorder=1, label="usual for human lives"
    )
    for index, (name, rows) in enumerate(closures.groupby("closure", sort=False), start=1):
        label = f"closure: {name}{dates.of_curve}"
        axes.plot(rows["age"], rows["qx"], label=label, zorder=3, **line(index))
    axes.axvline(closures["closure_age"].iloc[0], color="#111111", ls=":", label="closure age")
    axes.set_ylim(0, 1.02)
    axes.legend(loc="upper left", fontsize=9)
    return figure


def survival_figure(curves: pd.DataFrame) -> Figure:
    """Kaplan-Meier, which assumes no law, against the selected model."""
    age = curves["age"]
    figure, axes = _axes("Age", f"Survival from age {age.iloc[0]}", height=3.2)
    limits = curves["survival_lower"], curves["survival_upper"]
    axes.fill_between(age, *limits, color="#dddddd", linewidth=0, label="95% interval")
    axes.plot(age, curves["survival"], "o", color="#444444", ms=3, label="Kaplan-Meier")
    if curves["fitted_survival"].notna().any():
        axes.plot(age, curves["fitted_survival"], label="selected model", **line(1))
    axes.legend(fontsize=9)
    return figure


def cluster_figure(clusters: pd.DataFrame) -> Figure:
    """Each cluster's frailty with its interval, from the lightest to the heaviest."""
    figure, axes = _axes("Clusters, in order of frailty", "Frailty", height=3.2)
    clusters = clusters.sort_values("frailty", kind="stable")
    place = np.arange(1, len(clusters) + 1)
    axes.vlines(place, clusters["lower"], clusters["upper"], color="#aaaaaa", label="95% interval")
    axes.plot(place, clusters["frailty"], "o", color="#111111", ms=3, label="estimate")
    axes.axhline(1, **line(1))
    axes.legend(loc="upper left", fontsize=9)
    return figure


def aalen_figure(table: pd.DataFrame) -> Figure:
    """The hazard that one unit of each covariate has added by each age."""
    terms = list(table.groupby("covariate", sort=False))[1 : _MOST_PANELS + 1]
    columns = min(len(terms), 2 if len(terms) == 4 else 3)
    rows = -(-len(terms) // columns)
    figure = new_figure(height=0.6 + 2.4 * rows)
    for place, (name, own) in enumerate(terms, 1):
        axes = figure.add_subplot(rows, columns, place, xlabel="Age", title=literal(str(name)))
        # The last few lives move the sum so far that they would hide the rest of it.
        own = own.loc[: (own["at_risk"] >= own["at_risk"].max() / 50)[::-1].idxmax()]
        axes.fill_between(own["age"], own["lower"], own["upper"], color="#dddddd", linewidth=0)
        axes.plot(own["age"], own["estimate"], **line(0))
        axes.axhline(0, **line(1))
    figure.supylabel("Cumulative added hazard", fontsize=10)
    return figure


def _axes(across: str, up: str, height: float = 4.2) -> tuple[Figure, Axes]:
    figure = new_figure(height=height)
    axes = figure.add_subplot()
    _label(axes, across, up)
    return figure, axes


def _label(axes: Axes, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
