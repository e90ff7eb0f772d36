"""report.html and the workbook, from a results folder's tables and figures alone.

Those tables hold no individual's record, but for those that are never read here, and
the clusters' ratings, of which only clusters too large to be one person or family are shown.
"""

from __future__ import annotations

import json
from collections.abc import Sequence

import pandas as pd

from frailgrad.experience.reconciliation import changed_lines
from frailgrad.files import Content
from frailgrad.groups import Group, group_label
from frailgrad.report import basis_tables, effect_tables, page_charts, pension_tables, study_tables
from frailgrad.report.answer import OUTCOMES, Answer
from frailgrad.report.cautions import Caution
from frailgrad.report.charts import MOST_SERIES
from frailgrad.report.contents import LEAST_LIVES_SHOWN, RATINGS, Contents
from frailgrad.report.main_values import is_given
from frailgrad.report.page_charts import Chart
from frailgrad.report.pages import inline_image, render
from frailgrad.report.results import Results
from frailgrad.report.statement import graduation_name, selected_shocks
from frailgrad.report.summary import date_lines, finding_lines, risk_lines
from frailgrad.report.workbook import study_workbook
from frailgrad.settings.base import as_list
from frailgrad.settings.methods import LAW, method_named
from frailgrad.study.records import REJECTED, GroupVerdict, LifeNote

MOST_LIVES_IN_FULL = 24


def report_results(results: Results, answer: Answer) -> dict[str, Content]:
    page = Page(results, answer)
    shown = {
        "tables": study_tables,
        "basis": basis_tables,
        "effects": effect_tables,
        "pensions": pension_tables,
    }
    html = render("report.html", {"page": page, "answer": answer, **shown})
    return {
        "report.html": html,
        "results.xlsx": study_workbook(results, answer),
        **page.own_figures,
    }


class Page(Contents):
    """What the template asks for. Of the figures' files it draws only `own_figures`."""

    label = staticmethod(group_label)
    least_lives_shown = LEAST_LIVES_SHOWN
    outcomes = OUTCOMES

    def __init__(self, results: Results, answer: Answer) -> None:
        super().__init__(results)
        self.settings = results.manifest["settings"]
        self.ratings = dict(zip(RATINGS, as_list(self.settings["cluster"] or ()), strict=False))
        self.fits = results.table("fits")
        self.overdispersed = bool((self.fits.get("variance_ratio", pd.Series()) > 1).any())
        self.products = set(results.table("epv")["product"])
        self.method = method_named(self.settings["select"])
        self.fitted_methods = [method_named(name) for name in self.fits["model"].unique()]
        valued = [x for x in results.life_notes if x.valued and x.group in self.populations]
        self.valuations = valued[:MOST_LIVES_IN_FULL]
        self.lives_left_out = len(valued) - len(self.valuations)
        self.changes = changed_lines(self.summary)
        self.dates = date_lines(results)
        self.findings = [line for line in finding_lines(results) if line not in self.dates]
        self.risks = list(risk_lines(results)) if answer.liability else []
        self.further_warnings = [x for x in answer.cautions if not _is_among(x, answer.warnings)]
        self.chart = page_charts.main_chart(results, answer)
        self.choices = self._choices()
        self._rejected = [one for one in self.audits.verdicts if one.outcome == REJECTED]
        self._places = {group_label(group): place for place, group in enumerate(self.choices)}
        self.own_figures: dict[str, bytes] = {}
        if "couple_epv" in results or "portfolio_risk" in results or self.is_family:
            from frailgrad.report.drawing import value_figures  # Matplotlib is slow to load

            self.own_figures = value_figures(self)

    def _choices(self) -> list[Group]:
        """The groups that the reader chooses among. Those that are shown in full come first."""
        audited = [self._group_of(verdict.group) for verdict in self.audits.verdicts]
        return list({group_label(group): group for group in self.groups + audited}.values())

    def _group_of(self, population: Group) -> Group:
        return {name: population[name] for name in self.results.experience["by"]}

    def place(self, population: Group) -> int:
        """That of its group among the `choices`."""
        return self._places[group_label(self._group_of(population))]

    def rejection(self, group: Group) -> str:
        """The mark of a group in the list of groups. A table that is not valued is named."""
        own = [one for one in self._rejected if group.items() <= one.group.items()]
        if any(one is self.audits.selected(one.group) for one in own):
            return " (rejected)"
        return " (table rejected)" if own else ""

    @property
    def subjects(self) -> list[list[GroupVerdict]]:
        """The verdicts on the user's table, and those on the graduations, as far as it has them."""
        given = [one for one in self.audits.verdicts if self.is_given(one)]
        fitted = [one for one in self.audits.verdicts if not self.is_given(one)]
        return [own for own in (given, fitted) if own]

    def is_given(self, verdict: GroupVerdict) -> bool:
        return is_given(self.results, verdict)

    def sharing(self, verdicts: Sequence[GroupVerdict]) -> list[list[GroupVerdict]]:
        """Those that share a chart: all of a few groups, or else each alone."""
        return [list(verdicts)] if len(verdicts) <= MOST_SERIES else [[one] for one in verdicts]

    def ratio_charts(self, verdicts: Sequence[GroupVerdict]) -> list[Chart]:
        return list(page_charts.ratio_charts(self.results, verdicts))

    def rates_charts(self) -> list[tuple[Group, Chart]]:
        """Those of the populations that have no figures of their own."""
        charts = []
        for population in self.results.populations() if self.groups_left_out else ():
            verdict = self.audits.selected(population)
            if verdict and population not in self.populations and not self.results.deaths_only:
                chart = page_charts.rates_chart(self.results, [verdict])
                charts += [(population, chart)] if chart else []
        return charts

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

    def life_of(self, note: LifeNote) -> str:
        life = note.valued_life if self.results.has_several_lives else ""
        return ", ".join(filter(None, [group_label(note.group), life]))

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


def _is_among(caution: Caution, shown: Sequence[Caution]) -> bool:
    """Whether it is shown as it stands, for its own group or for them all."""
    return any(one.text == caution.text and one.whom in ("", caution.whom) for one in shown)
