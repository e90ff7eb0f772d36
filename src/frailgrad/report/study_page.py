"""report.html and the workbook, from a results folder's tables and figures alone.

Those tables hold no individual's record, but for those that are never read here, and
the clusters' ratings, of which only clusters too large to be one person or family are shown.
"""

from __future__ import annotations

import json

import pandas as pd

from frailgrad.experience.reconciliation import changed_lines
from frailgrad.files import INDIVIDUAL_RECORDS, Content
from frailgrad.groups import Group, group_label
from frailgrad.report import basis_tables, effect_tables, pension_tables, study_tables
from frailgrad.report.contents import LEAST_LIVES_SHOWN, RATINGS, Contents, large_clusters
from frailgrad.report.pages import inline_image, render
from frailgrad.report.results import Results
from frailgrad.report.statement import (
    basis_sentence,
    candidate_lines,
    level_lines,
    selected_shocks,
    shock_lines,
)
from frailgrad.report.summary import (
    data_warnings,
    date_lines,
    graduation_name,
    result_warnings,
    summary_lines,
)
from frailgrad.report.workbook import workbook
from frailgrad.settings.base import as_list
from frailgrad.settings.methods import LAW, method_named
from frailgrad.study.late_reports import late_reports_in_words
from frailgrad.study.records import GroupVerdict

MOST_LIVES_IN_FULL = 24
_NOT_IN_WORKBOOK = {*(name[:-4] for name in INDIVIDUAL_RECORDS), "posterior_trace", "posterior_bgr"}


def report_results(results: Results) -> dict[str, Content]:
    page = Page(results)
    shown = {
        "tables": study_tables,
        "basis": basis_tables,
        "effects": effect_tables,
        "pensions": pension_tables,
    }
    html = render(
        "report.html" if results.has_exposure else "expected.html", {"page": page, **shown}
    )
    names = [name for name in results.table_names if name not in _NOT_IN_WORKBOOK]
    sheets = {name: results.table(name) for name in names}
    if not results.has_exposure:
        sheets = {name: table for name, table in sheets.items() if len(table)}
    sheets |= {name: large_clusters(sheets[name]) for name in RATINGS if name in sheets}
    book = workbook([page.settings["name"], *summary_lines(results)], sheets)
    return {"report.html": html, "results.xlsx": book, **page.own_figures}


class Page(Contents):
    """What the template asks for. It draws only `own_figures`, those of the valuation."""

    label = staticmethod(group_label)
    least_lives_shown = LEAST_LIVES_SHOWN

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.settings = results.manifest["settings"]
        self.ratings = dict(zip(RATINGS, as_list(self.settings["cluster"] or ()), strict=False))
        self.fits = results.table("fits")
        self.overdispersed = bool((self.fits.get("variance_ratio", pd.Series()) > 1).any())
        self.products = set(results.table("epv")["product"])
        self.data_warnings = data_warnings(results)
        self.result_warnings = result_warnings(results)
        self.method = method_named(self.settings["select"])
        self.fitted_methods = [method_named(name) for name in self.fits["model"].unique()]
        valued = [x for x in results.life_notes if x.valued and x.group in self.populations]
        self.valuations = valued[:MOST_LIVES_IN_FULL]
        self.lives_left_out = len(valued) - len(self.valuations)
        self.changes = changed_lines(self.summary)
        self.dates = date_lines(results)
        self.basis_sentence, self.levels = basis_sentence(results), list(level_lines(results))
        self.findings = [
            *late_reports_in_words(self.summary),
            *shock_lines(results),
            *candidate_lines(results),
        ]
        self.own_figures: dict[str, bytes] = {}
        if "couple_epv" in results or "portfolio_risk" in results or self.is_family:
            from frailgrad.report.drawing import value_figures  # Matplotlib is slow to load

            self.own_figures = value_figures(self)

    @property
    def on_intervals(self) -> str:
        """That of the method that was asked for, unless a law stood in for it in every group."""
        return (self.method if self.method in self.fitted_methods else LAW).on_intervals

    def other_files(self) -> list[tuple[str, list[str]]]:
        """The name of each table and scale, and how it was read."""
        files = [(notes.name, notes.notes) for notes in self.audits.table_files]
        scale = self.settings.get("improvement")
        only = scale["file"] if isinstance(scale, dict) else ""
        if only or isinstance(scale, list):
            files += {x.scale_name or only: x.scale or [] for x in self.valuations}.items()
        return files

    def shocks(self, group: Group) -> pd.DataFrame:
        return selected_shocks(self.results, group)

    def has_table(self, prices: pd.DataFrame) -> bool:
        return not all(method_named(name).is_fitted for name in prices["model"])

    def name_of(self, verdict: GroupVerdict) -> str:
        return graduation_name(self.results, verdict)

    def overview(self) -> study_tables.Shown:
        """A line for each verdict, with actual over expected for its whole group."""
        rows = []
        for verdict in self.audits.verdicts:
            ratios = self.rows("actual_expected", verdict.group, verdict.model)
            row = ratios[ratios["split"] == "all"].iloc[0].to_dict()
            row["group"] = group_label(verdict.group)
            row["name"] = self.name_of(verdict)
            row["outcome"] = verdict.outcome.replace("_", " ")
            rows.append(row)
        return study_tables.overview(pd.DataFrame(rows))

    def has_image(self, name: str, group: Group) -> bool:
        return self.figure_file(name, group) in self.results.manifest["outputs"]

    def image(self, name: str, group: Group) -> str:
        """A figure as the source of an image inside the page."""
        file = self.figure_file(name, group)
        own = self.own_figures
        return inline_image(own[file] if file in own else self.results.content(file))

    def settings_used(self) -> list[tuple[str, str]]:
        set_ones = {k: v for k, v in self.settings.items() if v not in (None, [], {})}
        return [(name, json.dumps(value, ensure_ascii=False)) for name, value in set_ones.items()]
