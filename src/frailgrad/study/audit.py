"""The stage that audits every group's graduations, and the user's table, against its deaths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from frailgrad.errors import InputError
from frailgrad.experience.dispersion import LEAST_GROUPS, estimate_dispersion, scatter_tables
from frailgrad.experience.doubts import doubt_about
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import YEAR
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.progress import tracked
from frailgrad.samples.base import Sample
from frailgrad.settings.stages import AuditSettings
from frailgrad.study.assumptions import on_durations, on_table, require_lives_of_its_sex
from frailgrad.study.beside_law import beside_law
from frailgrad.study.closures import Closures
from frailgrad.study.dates import data_dates, date_of_rates, table_for_fits
from frailgrad.study.methods import average_of
from frailgrad.study.origin import all_with_origin
from frailgrad.study.population_audit import Audited, Auditor
from frailgrad.study.records import (
    ACCEPTED,
    REJECTED,
    TOO_THIN,
    Audits,
    Graduation,
    GroupVerdict,
    Outcomes,
    TableNotes,
)
from frailgrad.study.references import reference_tables
from frailgrad.study.standard import Standard

_NOT_ESTIMATED = (
    f"The variance ratio cannot be estimated from fewer than {LEAST_GROUPS} ages or bands with "
    "deaths, so nothing allows for over-dispersion. Give `overdispersion` a number."
)


def audit_graduations(
    experience: Experience,
    standard: Standard | None,
    graduations: Sequence[Graduation],
    settings: AuditSettings,
) -> Audits:
    """A group that the table does not cover says so, and does not stop the others."""
    findings = _Findings(experience, standard, settings)
    for graduation in tracked(graduations, "testing group {}"):
        findings.add_group(graduation)
    if findings.uncovered and all(verdict.method.is_fitted for verdict in findings.verdicts):
        raise InputError(findings.uncovered[0])
    warnings, table = [*findings.uncovered, *dict.fromkeys(findings.warnings)], None
    if standard:
        warnings += standard.warnings
        table = TableNotes(
            name=standard.name,
            notes=standard.notes,
            years_before=standard.years_before,
            sex=standard.sex,
            base_year=standard.base_year,
            is_projected=standard.scale is not None,
            stated_year=standard.stated_year,
            year_in_title=standard.year_in_title,
        )
    tables = all_with_origin(findings.tables.stacked(), experience.summary["origin"])
    return Audits(findings.verdicts, table, warnings, findings.outcomes, tables)


@dataclass(frozen=True)
class _Findings:
    """What the audits find, gathered group by group."""

    experience: Experience
    standard: Standard | None
    settings: AuditSettings
    tables: GroupTables = field(default_factory=GroupTables)
    verdicts: list[GroupVerdict] = field(default_factory=list)
    outcomes: list[Outcomes] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    uncovered: list[str] = field(default_factory=list)
    """Why the table could not be audited, for each population where it could not."""

    def add_group(self, graduation: Graduation) -> None:
        experience, settings = self.experience, self.settings
        sample, groups = graduation.sample(experience), experience.populations(graduation.group)
        by_age = [experience.cells(group) for group in groups]
        if graduation.axes.trend and experience.shape == "grouped":
            by_age = scatter_tables(sample.populations[0].strata())
        estimate = estimate_dispersion(by_age)
        if settings.overdispersion == "estimate" and np.isnan(estimate):
            self.warnings.append(labelled(graduation.group, _NOT_ESTIMATED))
        for group, population in zip(groups, sample.populations, strict=True):
            auditor = Auditor(
                group=group,
                population=population,
                graduation=graduation,
                settings=settings,
                estimated_dispersion=estimate,
                independent=not sample.needs_a_law,
                factors=experience.factor_axes,
                doubt=doubt_about(experience, group, graduation.axes.by_amounts),
            )
            self._add_population(auditor, sample)
        if graduation.selected and graduation.method.is_fitted:
            references = reference_tables(sample, graduation, experience, settings.seed)
            for name, table in references.items():
                self.tables.add(name, graduation.group, table)

    def _add_population(self, auditor: Auditor, sample: Sample) -> None:
        group, graduation = auditor.group, auditor.graduation
        fits = [fit for fit in graduation.converged if fit.method.is_fitted]
        audits = {fit.name: auditor.of_fit(fit) for fit in tracked(fits, "testing model {}")}
        table = self._audit_table(auditor)
        if table:
            audits = {table.name: table, **audits}
            self.verdicts.append(table.verdict(group))
        outcomes = {name: audited.outcome for name, audited in audits.items()}
        self.outcomes.append(Outcomes(group, dict(outcomes)))
        self._add_tables(group, graduation, audits)
        self.warnings.extend(labelled(group, one.reason) for one in auditor.population.unfitted)
        self.warnings.extend(on_durations(table, graduation, self.experience))
        if table and self.standard:
            self.warnings.extend(on_table(table, self.standard, self.experience, group))
        selected = graduation.selected
        if selected is None:
            return
        if selected.method.is_fitted:
            self.verdicts.append(self._verdict_on_selected(auditor, sample, audits))
        standard, age = self.standard, self.settings.closure_age
        date = date_of_rates(selected, data_dates(self.experience, group), standard, None)
        closures = Closures.of(group, auditor.population, selected, date, standard, age)
        verdict = outcomes.get(selected.name, TOO_THIN)
        rates = closures.by_age().assign(verdict=verdict, rates_date=date or np.nan)
        self.tables.add("closures", group, rates)

    def _audit_table(self, auditor: Auditor) -> Audited | None:
        if self.standard is None:
            return None
        try:
            table = auditor.of_table(self.standard)
            require_lives_of_its_sex(table, self.standard)
            return table
        except InputError as error:
            self.uncovered.append(labelled(auditor.group, str(error)))
            return None

    def _verdict_on_selected(
        self, auditor: Auditor, sample: Sample, audits: Mapping[str, Audited]
    ) -> GroupVerdict:
        graduation, fit = auditor.graduation, auditor.graduation.chosen
        verdict = audits[fit.name].verdict(auditor.group)
        by_criterion = graduation.method.is_law and graduation.method.weighs_laws
        if not by_criterion:
            verdict = replace(verdict, findings=[graduation.reason, *verdict.findings])
        if fit.method.averages_laws:
            law, population = audits[graduation.law.name], auditor.population
            words = beside_law(
                law.name,
                law.outcome,
                population.cells,
                law=population.rates(law.model),
                auto=population.rates(fit.model),
            )
            return replace(verdict, beside_law=words)
        if verdict.outcome == REJECTED and not (graduation.method.averages_laws or auditor.doubt):
            table = table_for_fits(
                self.standard, self.experience, graduation.group, graduation.axes
            )
            average = average_of(graduation, sample, table, self.settings)
            if average.converged and auditor.of_fit(average).audit.outcome == ACCEPTED:
                advice = f"The audit rejects {fit.name}, and would accept `select: auto`."
                self.warnings.append(labelled(auditor.group, advice))
                return replace(verdict, advice=[advice, *verdict.advice])
        return verdict

    def _add_tables(
        self, group: Group, graduation: Graduation, audits: Mapping[str, Audited]
    ) -> None:
        """The tests of every graduation, and more on those that the report shows."""
        for audited in audits.values():
            self.tables.add("tests", group, audited.named(audited.audit.tests))
        judged = [name for name, audited in audits.items() if audited.fit is None]
        shown = [fit.name for fit in graduation.converged if fit.method.switch]
        if graduation.selected:
            judged.append(graduation.selected.name)
            shown.insert(0, graduation.law.name)
        for name in dict.fromkeys(judged + shown):
            if name not in audits:
                continue
            audited = audits[name]
            self.tables.add("graduation", group, audited.by_age(self.settings.seed))
            if name not in judged:
                continue
            self.tables.add("actual_expected", group, audited.named(audited.audit.ratios))
            if YEAR in audited.breakdown.axes:
                residuals = audited.breakdown.by_age_and_year(audited.audit.dispersion)
                self.tables.add("residuals_by_year", group, audited.named(residuals))
