"""The stage that audits every group's graduations, and the user's table, against its deaths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from frailgrad.audit.audits import table_of_tests
from frailgrad.audit.factors.further import FurtherFactors
from frailgrad.errors import InputError
from frailgrad.experience.dispersion import LEAST_GROUPS, estimate_dispersion, scatter_tables
from frailgrad.experience.doubts import doubt_about
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import YEAR
from frailgrad.fitting.adjustments import TableFitter
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.processes import each
from frailgrad.progress import tracked
from frailgrad.samples.base import Sample
from frailgrad.settings.methods import method_named
from frailgrad.settings.stages import AuditSettings
from frailgrad.study.assumptions import on_issue_dates, on_table, require_lives_of_its_sex
from frailgrad.study.beside_law import beside_law
from frailgrad.study.closures import Closures
from frailgrad.study.dates import data_dates, date_of_rates, table_for_fits
from frailgrad.study.deaths_only import ASSUMED, of_deaths_alone
from frailgrad.study.expected import audit_expected
from frailgrad.study.factor_audit import FactorAudit
from frailgrad.study.family_findings import (
    against_the_order,
    on_different_dates,
    on_shared_shocks,
    with_advice_on_sharing,
)
from frailgrad.study.for_groups import file_of
from frailgrad.study.late_reports import advice_on, tail_off_of
from frailgrad.study.methods import average_of
from frailgrad.study.no_exposure import empty_tables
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
from frailgrad.study.shock_years import ShockYears, in_every_year, unused_shock_years
from frailgrad.study.standard import Standard, Standards

_NOT_ESTIMATED = (
    f"The variance ratio cannot be estimated from fewer than {LEAST_GROUPS} ages or bands with "
    "deaths, so nothing allows for over-dispersion. Give `overdispersion` a number."
)


def audit_graduations(
    experience: Experience,
    standard: Standards | None,
    graduations: Sequence[Graduation],
    settings: AuditSettings,
) -> Audits:
    """A group that the table does not cover says so, and does not stop the others."""
    if not experience.has_exposure:
        return audit_expected(experience, settings)
    tail = tail_off_of(experience, settings)

    def audit_group(graduation: Graduation) -> tuple[_Findings, FurtherFactors]:
        audit = _GroupAudit(experience, standard, settings, tails_off=bool(tail and tail.fails))
        audit.run(graduation)
        return audit.found, audit.factors.further

    findings = _Findings()
    factors = FactorAudit(experience, settings, findings.tables, findings.warnings)
    for found, evidence in each(audit_group, graduations, "testing group {}"):
        findings.extend(found)
        factors.further.extend(evidence)
    further = factors.advice(method_named(settings.select).joins_groups)
    if findings.uncovered and all(verdict.method.is_fitted for verdict in findings.verdicts):
        raise InputError(findings.uncovered[0])
    warnings, files = [*findings.uncovered, *findings.warnings], []
    for one in standard.files if standard else ():
        warnings += one.warnings
        facts = {x.name: getattr(one, x.name) for x in fields(TableNotes) if hasattr(one, x.name)}
        files.append(TableNotes(**facts, is_projected=one.scale is not None))
    if not settings.trend and any(one.selected and one.selected.family for one in graduations):
        dates = (data_dates(experience, one.group, one.axes) for one in graduations)
        warnings += on_different_dates([own.centre for own in dates if own])
    verdicts = [replace(one, advice=[*one.advice, *further]) for one in findings.verdicts]
    if experience.deaths_only:
        warnings.insert(0, ASSUMED)
        verdicts = list(map(of_deaths_alone, verdicts))
    if tail and tail.fails:
        advice = advice_on(tail, experience.summary)
        warnings.insert(0, f"{tail} {advice}")
        verdicts = [replace(verdict, advice=[advice, *verdict.advice]) for verdict in verdicts]
    tables = empty_tables("closures") | findings.tables.stacked()
    return Audits(
        verdicts=verdicts,
        table=next(iter(files), None),
        warnings=list(dict.fromkeys(warnings)),
        outcomes=findings.outcomes,
        tables=all_with_origin(tables, experience.summary["origin"]),
        table_files=files,
        tail_off=str(tail or ""),
        further_factors=further,
    )


@dataclass(frozen=True)
class _Findings:
    """What the audits find, in one group or in many."""

    tables: GroupTables = field(default_factory=GroupTables)
    verdicts: list[GroupVerdict] = field(default_factory=list)
    outcomes: list[Outcomes] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    uncovered: list[str] = field(default_factory=list)
    """Why the table could not be audited, for each population where it could not."""

    def extend(self, others: _Findings) -> None:
        self.tables.extend(others.tables)
        self.verdicts.extend(others.verdicts)
        self.outcomes.extend(others.outcomes)
        self.warnings.extend(others.warnings)
        self.uncovered.extend(others.uncovered)


@dataclass(frozen=True)
class _GroupAudit:
    """It adds to what is `found`, population by population."""

    experience: Experience
    standard: Standards | None
    settings: AuditSettings
    tails_off: bool
    found: _Findings = field(default_factory=_Findings)

    @cached_property
    def factors(self) -> FactorAudit:
        return FactorAudit(self.experience, self.settings, self.found.tables, self.found.warnings)

    def run(self, graduation: Graduation) -> None:
        experience, settings = self.experience, self.settings
        sample, groups = graduation.sample(experience), experience.populations(graduation.group)
        by_age = [experience.cells(group) for group in groups]
        if graduation.axes.trend and experience.shape == "grouped":
            by_age = scatter_tables(sample.populations[0].strata())
        estimate = np.nan if experience.deaths_only else estimate_dispersion(by_age)
        if settings.overdispersion == "estimate" and np.isnan(estimate):
            self.found.warnings.append(labelled(graduation.group, _NOT_ESTIMATED))
        for group, population in zip(groups, graduation.populations(sample), strict=True):
            auditor = Auditor(
                group=group,
                population=population,
                graduation=graduation,
                settings=settings,
                estimated_dispersion=estimate,
                independent=not sample.needs_a_law,
                factors=list(experience.covariates.factors.values()),
                doubt=doubt_about(experience, group, graduation.axes.by_amounts),
                exposure_errors=experience.exposure_errors,
                tails_off=self.tails_off,
            )
            self._add_population(auditor, sample)
        if experience.deaths_only:
            return
        if graduation.selected and graduation.method.is_fitted:
            references = reference_tables(sample, graduation, experience, settings.seed)
            for name, table in references.items():
                self.found.tables.add(name, graduation.group, table)
        if graduation.selected and not experience.member:
            standard = file_of(self.standard, graduation.group)
            rates = table_for_fits(standard, experience, graduation.group, graduation.axes)
            self.factors.add_graduation(graduation, sample, rates)

    def _add_population(self, auditor: Auditor, sample: Sample) -> None:
        group, graduation = auditor.group, auditor.graduation
        fits = [fit for fit in graduation.converged if fit.method.is_fitted]
        audits = {fit.name: auditor.of_fit(fit) for fit in tracked(fits, "testing model {}")}
        standard = file_of(self.standard, group)
        table = self._audit_table(auditor, standard) if standard else None
        if table and standard:
            audits = {table.name: table, **audits}
            self.found.verdicts.append(self._verdict_on_table(table, standard, group))
        outcomes = {name: audited.outcome for name, audited in audits.items()}
        self.found.outcomes.append(Outcomes(group, dict(outcomes)))
        self._add_tables(group, graduation, audits)
        if graduation.axes.shock_years and graduation.fits:
            self._add_shock_years(graduation, audits, sample.dispersion)
        self.found.warnings.extend(
            labelled(group, one.reason) for one in auditor.population.unfitted
        )
        if graduation.axes.select_period:
            self.found.warnings.extend(on_issue_dates(self.experience))
        if table and standard:
            self.found.warnings.extend(
                on_table(table.model, table.breakdown.strata, standard, self.experience, group)
            )
        selected = graduation.selected
        if selected is None:
            return
        if selected.method.is_fitted:
            self.found.verdicts.append(self._verdict_on_selected(auditor, sample, audits))
        if not selected.has_level:
            return
        age = self.settings.closure_age
        date = date_of_rates(
            selected, data_dates(self.experience, group, graduation.axes), standard, None
        )
        closures = Closures.of(group, auditor.population, selected, date, standard, age)
        verdict = outcomes.get(selected.name, TOO_THIN)
        rates = closures.by_age().assign(verdict=verdict, rates_date=date or np.nan)
        self.found.tables.add("closures", group, rates)

    def _audit_table(self, auditor: Auditor, standard: Standard) -> Audited | None:
        try:
            table = auditor.of_table(standard)
            require_lives_of_its_sex(table.breakdown.strata, standard)
            return table
        except InputError as error:
            self.found.uncovered.append(labelled(auditor.group, str(error)))
            return None

    def _verdict_on_table(self, table: Audited, standard: Standard, group: Group) -> GroupVerdict:
        verdict = table.verdict(group)
        if self.standard and len(self.standard.files) > 1:
            verdict = replace(verdict, table=standard.name)
        method = method_named(self.settings.select)
        if (
            (method.states_a_table and method.is_fitted)
            or table.doubt
            or self.experience.deaths_only
            or not table.audit.level_is_the_main_fault
        ):
            return verdict
        fitter = TableFitter(
            table=standard.adjusting(group), population=table.population, dispersion=1.0
        )
        try:
            multiple = fitter.multiple(standard.age_shift).multiple
        except InputError:
            return verdict
        advice = (
            f"The table expects the actual deaths with `table.multiple: {multiple:.3f}`. "
            "`select: scaled_table` fits and values that multiple."
        )
        return replace(verdict, advice=[*verdict.advice, advice])

    def _verdict_on_selected(
        self, auditor: Auditor, sample: Sample, audits: Mapping[str, Audited]
    ) -> GroupVerdict:
        graduation, fit = auditor.graduation, auditor.graduation.chosen
        verdict = audits[fit.name].verdict(auditor.group)
        by_criterion = graduation.method.is_law and graduation.method.weighs_laws
        if not by_criterion or self.experience.deaths_only:
            verdict = replace(verdict, findings=[graduation.reason, *verdict.findings])
        if fit.family:
            self.found.warnings.extend(against_the_order(auditor.group, fit.family))
            return with_advice_on_sharing(verdict, graduation.axes)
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
                file_of(self.standard, auditor.group),
                self.experience,
                graduation.group,
                graduation.axes,
            )
            average = average_of(graduation, sample, table, self.settings)
            if average.converged and auditor.of_fit(average).audit.outcome == ACCEPTED:
                advice = f"The audit rejects {fit.name}, and would accept `select: auto`."
                self.found.warnings.append(labelled(auditor.group, advice))
                return replace(verdict, advice=[advice, *verdict.advice])
        return verdict

    def _add_shock_years(
        self, graduation: Graduation, audits: Mapping[str, Audited], dispersion: float
    ) -> None:
        """Under the selected graduation, and the user's table."""
        experience = self.experience
        self.found.warnings.extend(unused_shock_years(experience, graduation.axes))
        population = in_every_year(graduation, experience)
        for audited in audits.values():
            if audited.fit is None or audited.fit is graduation.selected:
                shocks = ShockYears(
                    years=graduation.axes.shock_years,
                    population=population,
                    model=audited.model,
                    fit=audited.fit,
                    dispersion=dispersion,
                    exposure_errors=experience.exposure_errors,
                    seed=self.settings.seed,
                )
                if len(table := shocks.table()):
                    self.found.tables.add("shock_years", graduation.group, audited.named(table))
                    if audited.fit and audited.fit.family:
                        scale = dispersion * (population.unit or 1)
                        self.found.warnings.extend(on_shared_shocks(graduation.group, table, scale))

    def _add_tables(
        self, group: Group, graduation: Graduation, audits: Mapping[str, Audited]
    ) -> None:
        """The tests of every graduation, and more on those that the report shows."""
        if audits:
            self.found.tables.add(
                "tests", group, table_of_tests({k: x.audit for k, x in audits.items()})
            )
        judged = [name for name, audited in audits.items() if audited.fit is None]
        shown = [fit.name for fit in graduation.converged if fit.method.switch]
        if graduation.selected:
            judged.append(graduation.selected.name)
            shown.insert(0, graduation.law.name)
        for name in dict.fromkeys(judged + shown):
            if name not in audits:
                continue
            audited = audits[name]
            self.found.tables.add("graduation", group, audited.by_age(self.settings.seed))
            if name not in judged:
                continue
            self.found.tables.add("actual_expected", group, audited.named(audited.audit.ratios))
            if YEAR in audited.breakdown.axes:
                residuals = audited.breakdown.by_age_and_year(audited.audit.dispersion)
                self.found.tables.add("residuals_by_year", group, audited.named(residuals))
