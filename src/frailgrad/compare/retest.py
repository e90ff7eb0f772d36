"""The audit of an earlier study's graduation on a later study's experience."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.audits import Audit, audit
from frailgrad.checks import unchecked
from frailgrad.compare.stored import StoredStudy
from frailgrad.errors import InputError
from frailgrad.experience.doubts import Doubt, doubt_about
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Lives
from frailgrad.experience.strata import DURATION, YEAR, Strata
from frailgrad.experience.views import with_terms, without_clusters
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.models.effects import interactions
from frailgrad.models.model import covariates_of
from frailgrad.printing import with_and
from frailgrad.report.results import Results
from frailgrad.samples.base import Population, fitted_timing, select_period_of, timing_of
from frailgrad.samples.clusters import has_frailty
from frailgrad.samples.kinds import sample_of, sample_of_group
from frailgrad.samples.years import InYears
from frailgrad.settings.audit import Auditing
from frailgrad.settings.axes import AMOUNTS, Axes
from frailgrad.settings.covariates import columns_of
from frailgrad.study.population_audit import Auditor
from frailgrad.study.records import REJECTED, Graduation

CAVEAT = "No parameter counts as fitted, so deaths that the old study saw flatter it."


@dataclass(frozen=True)
class Retested:
    """How the old `model`, applied as `how` says, fared on a `part` of a group's new experience.

    Without an `audit`, `problem` says why.
    """

    group: Group
    part: str
    model: str
    how: str = ""
    audit: Audit | None = None
    doubt: Doubt | None = None
    problem: str = ""

    @property
    def outcome(self) -> str:
        if self.audit is None:
            return ""
        return REJECTED if self.doubt else self.audit.verdict.outcome

    @property
    def whole(self) -> pd.Series:
        """The `ratio` of actual to expected at all ages, with its `lower` and `upper` limits."""
        assert self.audit is not None
        return self.audit.by_band.iloc[-1]

    @property
    def verdict(self) -> str:
        if self.audit is None:
            return f"not tested. {self.problem}"
        if self.doubt:
            return self.doubt.headline
        tests, text = self.audit.tests, self.audit.verdict.headline
        failed = tests.loc[tests["passed"].eq(False).fillna(False), "test"]
        if failed.empty or text.startswith("Accepted:"):  # which then counted no failure
            return text
        return f"{text} Failed: {', '.join(failed).replace('_', ' ')}."

    def __str__(self) -> str:
        if self.audit is None:
            return labelled(self.group, f"{self.part}: {self.verdict}")
        ratio = "A/E {ratio:.1%} ({lower:.1%} to {upper:.1%}).".format_map(self.whole)
        text = f"{self.model}{self.how} on {self.part}: {ratio} {self.verdict}"
        return labelled(self.group, text)


def retest(old: Results, new: Results) -> tuple[list[str], pd.DataFrame | None]:
    """Verdicts in sentences, and the tests, on all the new experience and on its new years."""
    return lines_and_tests(list(retests(old, new)))


def lines_and_tests(found: list[Retested]) -> tuple[list[str], pd.DataFrame | None]:
    if not found:
        return ["No group that was graduated before is in the new study."], None
    tables = GroupTables()
    for one in found:
        if one.audit is not None:
            tables.add("tests", one.group, one.audit.tests.assign(experience=one.part))
    return [*map(str, found), CAVEAT], tables.stacked().get("tests")


def retests(old: Results, new: Results) -> Iterator[Retested]:
    before, after = StoredStudy(old), StoredStudy(new)
    experience = without_clusters(after.experience)
    for choice in old.choices:
        if choice.selected is None or choice.group not in experience.groups():
            continue
        for group in experience.populations(choice.group):
            doubt = doubt_about(experience, group, before.settings["weight"] == AMOUNTS)
            test = _Retest(before, after, experience, choice.group, group, choice.selected)
            for part, years in _parts(old, new, group):
                try:
                    result, how = test.audit(years)
                except InputError as error:
                    yield Retested(group, part, choice.selected, problem=str(error))
                else:
                    yield Retested(group, part, choice.selected, how, result, doubt)


def _parts(old: Results, new: Results, group: Group) -> Iterator[tuple[str, list[int]]]:
    """Each with its calendar years, which for the whole are not given. None is a shock year."""
    years = (
        set(new.table("exposure_by_year", group)["year"]) if "exposure_by_year" in new else set()
    )
    shocks = sorted(years & {*old.settings["shock_years"], *new.settings["shock_years"]})
    years -= set(shocks)
    if not shocks:
        yield "all the new experience", []
    elif years:
        yield f"all the new experience but {with_and(map(str, shocks))}", sorted(years)
    if "exposure_by_year" in old:
        later = sorted(years - set(old.table("exposure_by_year")["year"]))
        if 0 < len(later) < len(years):
            yield f"{', '.join(map(str, later))} alone", later


@dataclass(frozen=True, eq=False)
class _Retest:
    """Of the graduation `name` of one `population` of a `group`, on the new `experience`."""

    old: StoredStudy
    new: StoredStudy
    experience: Experience
    group: Group
    population: Group
    name: str

    def audit(self, years: list[int]) -> tuple[Audit, str]:
        """The audit, and words on how the graduation was applied."""
        settings, fit, lives = Auditing.among(self.new.settings), self._fit, self._lives
        if fit is None or not self._has_all_that_it_needs(fit):
            part = InYears(lives, years) if years else lives
            return self._by_average_rates(part, settings), " (its average rate at each age)"
        auditor = Auditor(
            group=self.population,
            population=InYears(lives, years, fit.model) if years else lives,
            graduation=Graduation(self.group, ()),
            settings=settings,
            estimated_dispersion=None,
            independent=True,
            factors=[],
            exposure_errors=self.experience.exposure_errors,
        )
        return auditor.of_given(self.name, fit.model).audit, _terms_in_words(fit, lives)

    @cached_property
    def _fit(self) -> Fit | None:
        return self.old.selected(self.group)

    @cached_property
    def _lives(self) -> Population:
        """Weighted as the old graduation was, and with its covariates if they were read."""
        experience, axes = self.experience, Axes(weight=self.old.settings["weight"])
        names = covariates_of(self._fit.model) if self._fit else []
        if names and (data := self._with_columns(names)):
            return sample_of(data, cells=[experience.cells(self.group)], axes=axes).populations[0]
        try:
            sample = sample_of_group(with_terms(experience, ()), self.group, axes=axes)
        except InputError as error:
            if axes.weight != AMOUNTS:
                raise
            raise InputError("The old graduation is by amounts, and these have none.") from error
        return sample.populations[experience.populations(self.group).index(self.population)]

    def _with_columns(self, names: list[str]) -> Lives | Strata | None:
        """The new study may compare a factor with another level, or have lost a level."""
        experience, coding = self.experience, self.experience.covariates
        wanted = set(columns_of(self.old.terms))
        old_factors = self.old.results.experience["summary"]["reference_levels"]
        if not wanted <= set(coding.names) or set(old_factors) != set(coding.factors) & wanted:
            return None
        data = experience.lives(self.group) or experience.strata(self.group)
        if not data.covariates:
            return None
        columns, absent = dict(data.covariates), 0 * next(iter(data.covariates.values()))
        for factor in coding.factors.values():
            others = sum(columns[column] for column in factor.columns)
            columns[f"{factor.name}_{factor.reference}"] = absent + 1 - others
        parts = interactions(tuple(names))
        own = {x: math.prod(columns.get(y, absent) for y in parts.get(x, [x])) for x in names}
        with unchecked():
            return replace(data, covariates=own, effects_by_age=())  # type: ignore[arg-type]

    def _has_all_that_it_needs(self, fit: Fit) -> bool:
        """A cluster's frailty is estimated from the very deaths that would be tested."""
        if self.old.settings["cluster"] and has_frailty(fit.model):
            return False
        if covariates_of(fit.model) and not self._lives.covariates:
            return False
        timing, levels = fitted_timing(fit.model), self._lives.strata().levels
        if timing and timing.year and YEAR not in levels:
            return False
        return not (timing and timing.select_period) or DURATION in levels

    def _by_average_rates(self, lives: Population, settings: Auditing) -> Audit:
        """By the deaths that the old study expected at each age, for a unit of exposure."""
        old, cells = self.old.results, lives.cells
        verdict = old.audits.selected(self.population)
        same_ages = old.year_of_age == self.new.results.year_of_age
        if verdict is None or verdict.basis != cells.basis or not same_ages:
            raise InputError("The two studies measure age or exposure differently.")

        def by_age(table: pd.DataFrame, column: str) -> Array:
            return np.asarray(table.set_index("age")[column].reindex(cells.age))

        rates = old.table("graduation", {**self.population, "model": self.name})
        # One life's, since average rates are as rough as the mix of lives and years.
        force = by_age(old.table("life_table", self.population), "mu")
        return audit(
            cells, by_age(rates, "graduated_rate") * cells.exposure, 0, settings, force=force
        )


def _terms_in_words(fit: Fit, lives: Population) -> str:
    timing, is_fitted = timing_of(fit.model), fitted_timing(fit.model) is not None
    terms = []
    if timing and timing.year:
        terms.append("trend" if is_fitted else "improvement")
    if select_period_of(fit.model):
        terms.append("select effects" if is_fitted else "select rates")
    if covariates_of(fit.model):
        terms.append("covariates")
    said = [f"with its {with_and(terms)}"] if terms else []
    if lives.unit:
        said.append("by amounts")
    return f" ({', '.join(said)})" if said else ""
