"""Auditing every group's graduations, and the user's table, against its experience."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.audit.audits import Audit, audit
from frailgrad.audit.breakdown import Breakdown
from frailgrad.errors import InputError
from frailgrad.experience.dispersion import LEAST_GROUPS, estimate_dispersion, scatter_tables
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import DURATION, YEAR
from frailgrad.files import Content
from frailgrad.fitting.result import WHITTAKER_HENDERSON, Fit
from frailgrad.fitting.selection import CRITERIA, ranked_laws
from frailgrad.groups import Group, GroupTables, labelled
from frailgrad.intervals import limits
from frailgrad.models.baselines import BASELINES, StandardTable
from frailgrad.models.model import covariates_of, effect_form
from frailgrad.progress import tracked
from frailgrad.samples.base import Population, select_period_of, timing_of
from frailgrad.settings.audit import Auditing
from frailgrad.settings.axes import AMOUNTS
from frailgrad.settings.fitting import ACCELERATED, AUTO, TABLE
from frailgrad.settings.valuation import Closing
from frailgrad.study.beside_law import beside_law
from frailgrad.study.closing import Closures
from frailgrad.study.graduation import Graduation
from frailgrad.study.references import reference_tables
from frailgrad.study.selecting import Selector
from frailgrad.study.standard import Standard, table_of

_DRAWS_FOR_BAND = 400


@dataclass(frozen=True)
class Audited:
    """One graduation of one population. `fit` is None for the user's table."""

    name: str
    fit: Fit | None
    model: Any
    population: Population
    audit: Audit
    breakdown: Breakdown

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.copy(deep=False)
        table.insert(0, "model", self.name)
        return table


def audit_results(
    selector: Selector,
    graduations: Sequence[Graduation],
    settings: Auditing,
    closing: Closing,
    seed: int,
) -> dict[str, Content]:
    """A group that the table does not cover says so, and does not stop the others."""
    experience, standard = selector.experience, selector.standard
    tables, verdicts, outcomes, uncovered, warnings = GroupTables(), [], [], [], []
    for graduation in tracked(graduations, "testing group {}"):
        sample, groups = graduation.sample(experience), experience.populations(graduation.group)
        by_age = [experience.cells(group) for group in groups]
        if graduation.axes.trend and experience.shape == "grouped":
            by_age = scatter_tables(sample.populations[0].strata())
        estimate = estimate_dispersion(by_age)
        if settings.overdispersion == "estimate" and np.isnan(estimate):
            warnings.append(labelled(graduation.group, _NOT_ESTIMATED))
        for group, population in zip(groups, sample.populations, strict=True):
            independent, factors = not sample.needs_a_law, experience.factor_axes
            auditor = _Auditor(population, graduation, settings, estimate, independent, factors)
            fitted = [fit for fit in graduation.converged if fit.name != TABLE]
            audits = {fit.name: auditor.of_fit(fit) for fit in tracked(fitted, "testing model {}")}
            try:
                audits = (
                    {TABLE: auditor.of_table(standard, group), **audits} if standard else audits
                )
            except InputError as error:
                uncovered.append(labelled(group, str(error)))
            _add_tables(tables, audits, graduation, group, seed)
            warnings += _on_durations(audits, graduation, experience)
            outcomes.append(
                {"group": group, "models": {n: a.audit.outcome for n, a in audits.items()}}
            )
            if TABLE in audits:
                verdicts.append(_verdict(audits[TABLE], graduation, group))
            if (fit := graduation.selected) and fit.name != TABLE:
                verdict = _verdict(audits[fit.name], graduation, group)
                if fit.name == AUTO:
                    verdict["beside_law"] = _beside(audits[graduation.law.name], audits[AUTO])
                elif verdict["outcome"] == "rejected" and graduation.rule != AUTO:
                    auto = selector.auto(graduation, sample)
                    if auto.converged and auditor.of_fit(auto).audit.outcome == "accepted":
                        verdict["advice"].insert(0, _AUTO_PASSES.format(fit.name))
                        warnings.append(labelled(group, _AUTO_PASSES.format(fit.name)))
                verdicts.append(verdict)
            if fit:
                closures = Closures.of(population, fit, table_of(standard, group), closing)
                outcome = audits[fit.name].audit.outcome if fit.name in audits else "too_thin"
                tables.add("closures.csv", group, closures.by_age().assign(verdict=outcome))
        if graduation.selected and graduation.rule != TABLE:
            for name, table in reference_tables(sample, graduation, experience, seed).items():
                tables.add(name, graduation.group, table)
    if uncovered and not any(verdict["model"] == TABLE for verdict in verdicts):
        raise InputError(uncovered[0])
    read = standard and {key: getattr(standard, key) for key in ("name", "notes", "years_before")}
    warnings = [*dict.fromkeys(warnings), *(standard.warnings if standard else ())]
    record = {"verdicts": verdicts, "table": read, "warnings": uncovered + warnings}
    return {**tables.stacked(), "verdict.json": record | {"outcomes": outcomes}}


def _add_tables(
    tables: GroupTables,
    audits: Mapping[str, Audited],
    graduation: Graduation,
    group: Group,
    seed: int,
) -> None:
    """The tests of every graduation, and more on those that the report shows."""
    for audited in audits.values():
        tables.add("tests.csv", group, audited.named(audited.audit.tests))
    chosen = [graduation.chosen.name, graduation.law.name] if graduation.selected else []
    for name in dict.fromkeys([TABLE, *chosen, WHITTAKER_HENDERSON]):
        if name in audits:
            tables.add("graduation.csv", group, _by_age(audits[name], seed))
        if name in audits and name in (TABLE, *chosen[:1]):
            audited = audits[name]
            tables.add("actual_expected.csv", group, audited.named(audited.audit.ratios))
            if YEAR in audited.breakdown.axes:
                residuals = audited.breakdown.by_age_and_year(audited.audit.dispersion)
                tables.add("residuals_by_year.csv", group, audited.named(residuals))


def _on_durations(
    audits: Mapping[str, Audited], graduation: Graduation, experience: Experience
) -> Iterator[str]:
    """What is assumed where select rates meet data that do not say when each policy began."""
    years = select_period_of(audits[TABLE].model) if TABLE in audits else 0
    if (years or graduation.axes.select_period) and not experience.summary["issue_dates"]:
        yield (
            "The records have no issue date, so select years count from each life's entry. If "
            "lives were selected before that, give the date (--column issue_date=NAME)."
        )
    strata = audits[TABLE].breakdown.strata if years else None
    if strata and DURATION not in strata.levels:
        yield "The data have no durations, so only the table's ultimate rates are audited."
    elif strata and (first := min(strata.widths, default=years)) < years:
        yield (
            f"Durations {strata.label(DURATION, first)} are in one row. Such a band is set against "
            "the select rates of its middle year, or an open one against the ultimate rates."
        )


def _beside(law: Audited, auto: Audited) -> str:
    population = law.population
    rates = population.rates(law.model), population.rates(auto.model)
    return beside_law(law.name, law.audit.outcome, population.cells, *rates)


_AUTO_PASSES = "The audit rejects {}, and would accept `select: auto`."
_NOT_ESTIMATED = (
    f"The variance ratio cannot be estimated from fewer than {LEAST_GROUPS} ages or bands with "
    "deaths, so nothing allows for over-dispersion. Give `overdispersion` a number."
)


@dataclass(frozen=True)
class _Auditor:
    """Audits one population. `estimate` is its variance ratio, and `factors` are the axes of
    its covariates.
    """

    population: Population
    graduation: Graduation
    settings: Auditing
    estimate: float
    independent: bool
    factors: list[str]

    def of_fit(self, fit: Fit) -> Audited:
        graduation = self.graduation
        by_rule = fit is graduation.selected and fit.is_law and graduation.rule in (*CRITERIA, AUTO)
        count = self.population.parameters_by_age(fit.model, fit.n_parameters, fit.fixed)
        best_of = len(ranked_laws(graduation.fits)) if by_rule else 1
        return self._audited(fit.name, fit, fit.model, count, best_of)

    def of_table(self, standard: Standard, group: Group) -> Audited:
        table = standard.in_full(group)
        try:
            return self._audited(TABLE, None, table, 0, 1)
        except InputError as error:
            raise InputError(f"{standard.name} cannot be audited. {error}") from error

    def _audited(
        self, name: str, fit: Fit | None, model: Any, count: float, best_of: int
    ) -> Audited:
        population, factors = self.population, self.factors * bool(covariates_of(model))
        fitted = timing_of(model) if fit else None
        breakdown = Breakdown(*population.split(model), population.unit, fitted, factors)
        one_life = model
        if effect_form(model) == ACCELERATED:  # Covariates of 0 may age at a far different pace.
            one_life = model.given({name: x.mean() for name, x in population.covariates.items()})
        result = audit(
            population.cells,
            population.expected(model),
            count,
            self.settings,
            best_of=best_of,
            force=population.valued(one_life).hazard(population.cells.middle),
            estimated_dispersion=self.estimate,
            remedies=list(self._untried(name)),
            breakdown=breakdown,
            independent=self.independent,
        )
        return Audited(name, fit, model, population, result, breakdown)

    def _untried(self, name: str) -> Iterator[str]:
        """What the study offers in place of a rejected graduation."""
        fits, selected = self.graduation.converged, self.graduation.selected
        if name == TABLE and selected and selected.name == TABLE:
            yield "a graduation of these data (select: auto)"
            return
        if name == TABLE and selected:
            yield "the graduation fitted to these data"
            return
        laws = {name for name, law in BASELINES.items() if not issubclass(law, StandardTable)}
        if name != AUTO and laws - {fit.baseline for fit in self.graduation.fits}:
            yield "a more flexible law (baselines: all)"
        if name != WHITTAKER_HENDERSON and WHITTAKER_HENDERSON in [fit.name for fit in fits]:
            yield f"Whittaker-Henderson (select: {WHITTAKER_HENDERSON})"


def _verdict(audited: Audited, graduation: Graduation, group: Group) -> dict[str, Any]:
    verdict = audited.audit.verdict.as_dict()
    if audited.fit and graduation.rule not in CRITERIA:
        verdict["findings"].insert(0, graduation.reason)
    return {
        "group": group,
        "model": audited.name,
        **verdict,
        "basis": audited.population.cells.basis,
        "weight": AMOUNTS if audited.population.unit else "lives",
        "dispersion_allowed": audited.audit.dispersion,
        "dispersion_estimated": audited.audit.estimated_dispersion,
    }


@np.errstate(all="ignore")
def _by_age(audited: Audited, seed: int) -> pd.DataFrame:
    """Deaths, deviations, and `graduated_rate`: the expected deaths for a unit of exposure."""
    population, fit = audited.population, audited.fit
    rates = pd.DataFrame(
        {"age": population.cells.age, "graduated_rate": population.rates(audited.model)}
    )
    rates["lower"] = rates["upper"] = np.nan
    if fit and population.has_one_rate(fit.model):
        rates["lower"], rates["upper"] = limits(population.rates(fit.draws(_DRAWS_FOR_BAND, seed)))
    table = audited.audit.by_age.merge(rates, on="age")
    return audited.named(table.assign(verdict=audited.audit.outcome))
