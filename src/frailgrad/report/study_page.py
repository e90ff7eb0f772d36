"""report.html, its figures and the workbook, from a results folder's tables alone.

Those tables hold no individual's record, but for rejected.csv, which is never read here, and
cluster_frailty.csv, of which only clusters too large to be one person or family are shown.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from frailgrad.files import Content
from frailgrad.groups import Group, file_suffix, group_label
from frailgrad.report import couple_figures, study_tables
from frailgrad.report.pages import render
from frailgrad.report.posterior_figures import bgr_figure, trace_figure
from frailgrad.report.results import Results
from frailgrad.report.study_figures import (
    cluster_figure,
    rates_figure,
    residuals_figure,
    survival_figure,
)
from frailgrad.report.style import data_uri, figure_bytes, literal
from frailgrad.report.summary import data_warnings, graduation_name, result_warnings, summary_lines
from frailgrad.report.workbook import workbook

MOST_GROUPS_IN_FULL = 12
MOST_CLUSTERS_SHOWN = 200
LEAST_LIVES_SHOWN = 10
_NOT_IN_WORKBOOK = {"rejected", "posterior_trace", "posterior_bgr"}


def report_results(results: Results) -> dict[str, Content]:
    page = Page(results)
    html = render("report.html", {"page": page, "tables": study_tables})
    names = [name[:-4] for name in results.manifest["outputs"] if name.endswith(".csv")]
    sheets = {name: results.table(name) for name in names if name not in _NOT_IN_WORKBOOK}
    if "cluster_frailty" in sheets:
        sheets["cluster_frailty"] = _large(sheets["cluster_frailty"])
    book = workbook([page.settings["name"], *summary_lines(results)], sheets)
    return {"report.html": html, "results.xlsx": book, **page.figures}


def _large(clusters: pd.DataFrame) -> pd.DataFrame:
    return clusters[clusters["n_lives"] >= LEAST_LIVES_SHOWN]


@dataclass
class Page:
    """What the template asks for. Each figure that it shows is also kept as a file."""

    results: Results
    figures: dict[str, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        results = self.results
        self.settings = results.manifest["settings"]
        self.summary = results.experience["summary"]
        self.fits = results.table("fits")
        self.overdispersed = bool((self.fits["variance_ratio"] > 1).any())
        self.products = set(results.table("epv")["product"])
        self.data_warnings = data_warnings(results)
        self.result_warnings = result_warnings(results)
        self.verdicts = [
            {**verdict, "name": graduation_name(results, verdict)}
            for verdict in results.record("verdict")["verdicts"]
        ]
        fitted = [saved for saved in results.record("models") if saved["fits"]]
        fitted.sort(key=lambda saved: not saved["selected"])
        self.graduations = fitted[:MOST_GROUPS_IN_FULL]
        self.groups_left_out = len(fitted) - len(self.graduations)
        judged = [verdict["group"] for verdict in self.verdicts]
        self.subjects = [
            subject
            for saved in self.graduations
            for subject in results.subjects(saved["group"])
            if subject in judged
        ]
        shown = [saved["group"] for saved in self.graduations]
        self.valuations = [
            note
            for note in results.record("valuation")
            if note["valued"] and note["group"] in self.subjects
        ]
        self.sampled = [
            (group, model)
            for group in shown
            if "dic" in results
            for model in results.table("dic", group)["model"]
        ]

    label = staticmethod(group_label)
    least_lives_shown = LEAST_LIVES_SHOWN

    def rows(self, name: str, group: Group, model: str | None = None) -> pd.DataFrame:
        if name not in self.results:
            return pd.DataFrame()
        return self.results.table(name, {**group, "model": model} if model else group)

    def verdicts_on(self, subject: Group) -> list[dict[str, Any]]:
        return [verdict for verdict in self.verdicts if verdict["group"] == subject]

    def overview(self) -> study_tables.Shown:
        """A line for each verdict, with actual over expected for its whole group."""
        rows = []
        for verdict in self.verdicts:
            ratios = self.rows("actual_expected", verdict["group"], verdict["model"])
            whole = ratios[ratios["split"] == "all"].iloc[0].to_dict()
            outcome = verdict["outcome"].replace("_", " ")
            rows.append(
                {**whole, **verdict, "group": group_label(verdict["group"]), "outcome": outcome}
            )
        return study_tables.overview(pd.DataFrame(rows))

    def rates(self, subject: Group) -> str:
        basis = self.verdicts_on(subject)[-1]["basis"]
        rates = self.rows("graduation", subject)
        figure = rates_figure(self.rows("exposure", subject), rates, basis)
        return self._keep("rates", subject, figure)

    def residuals(self, subject: Group) -> str:
        rates = self.rows("graduation", subject)
        judged = rates["model"].isin([verdict["model"] for verdict in self.verdicts_on(subject)])
        return self._keep("residuals", subject, residuals_figure(rates[judged]))

    def survival(self, subject: Group) -> str:
        figure = survival_figure(self.rows("survival_curves", subject))
        return self._keep("survival", subject, figure)

    def clusters(self, group: Group) -> pd.DataFrame:
        """The clusters to show: the largest, if there are many."""
        return _large(self.rows("cluster_frailty", group)).nlargest(MOST_CLUSTERS_SHOWN, "n_lives")

    def cluster_frailty(self, group: Group) -> str:
        return self._keep("cluster_frailty", group, cluster_figure(self.clusters(group)))

    def chains(self, kind: str, group: Group, model: str) -> str:
        draw = {"bgr": bgr_figure, "trace": trace_figure}[kind]
        figure = draw(self.rows(f"posterior_{kind}", group, model))
        return self._keep(f"{kind}_{model}", group, figure)

    def of_couples(self, name: str, group: Group) -> str:
        """The figure of one of the tables on couples."""
        first = self.rows("couple_survival", group)["life"][0]
        draw: dict[str, Callable[[pd.DataFrame], Figure]] = {
            "couple_survival": couple_figures.couple_survival_figure,
            "couple_quantiles": couple_figures.quantile_figure,
            "relative_risk": partial(couple_figures.relative_risk_figure, first=first),
            "couple_epv": partial(couple_figures.couple_ratio_figure, first=first),
        }
        return self._keep(name, group, draw[name](self.rows(name, group)))

    def settings_used(self) -> list[tuple[str, str]]:
        set_ones = {k: v for k, v in self.settings.items() if v not in (None, [], {})}
        return [(name, json.dumps(value, ensure_ascii=False)) for name, value in set_ones.items()]

    def _title(self, group: Group) -> str:
        origin = self.summary["origin"]
        return ", ".join(
            filter(None, [origin and f"{origin.capitalize()} data", group_label(group)])
        )

    def _keep(self, name: str, group: Group, figure: Figure) -> str:
        places = self.subjects if group in self.subjects else [g["group"] for g in self.graduations]
        if title := self._title(group):
            figure.suptitle(literal(title[:80]), fontsize=11)
        png = figure_bytes(figure)
        self.figures[f"figures/{name}{file_suffix(group, places.index(group) + 1)}.png"] = png
        return data_uri(png)
