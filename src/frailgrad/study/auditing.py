"""Auditing every group's graduations, and the user's table, against its experience."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.audit.audits import Audit, audit
from frailgrad.audit.ratios import actual_over_expected
from frailgrad.errors import InputError
from frailgrad.experience.dispersion import LEAST_GROUPS, estimate_dispersion
from frailgrad.experience.result import Experience
from frailgrad.files import Content
from frailgrad.fitting.result import WHITTAKER_HENDERSON, Fit
from frailgrad.fitting.selection import CRITERIA, ranked_laws
from frailgrad.groups import Group, GroupTables, labelled, rows_of
from frailgrad.intervals import limits
from frailgrad.models.baselines import BASELINES, StandardTable
from frailgrad.samples.base import Subject
from frailgrad.settings.audit import Auditing
from frailgrad.settings.closure import Closing
from frailgrad.settings.fitting import AUTO
from frailgrad.study.beside_law import beside_law
from frailgrad.study.closing import Closures
from frailgrad.study.graduation import Graduation
from frailgrad.study.references import reference_tables
from frailgrad.study.selecting import Selector
from frailgrad.study.standard import TABLE, Standard, table_of

_DRAWS_FOR_BAND = 400


@dataclass(frozen=True)
class Audited:
    """One graduation of one subject. `fit` is None for the user's table."""

    name: str
    fit: Fit | None
    model: Any
    subject: Subject
    audit: Audit

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(model=self.name)[["model", *table.columns]]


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
    for graduation in graduations:
        sample, groups = graduation.sample(experience), experience.subjects(graduation.group)
        estimate = estimate_dispersion(map(experience.cells, groups))
        if settings.overdispersion == "estimate" and np.isnan(estimate):
            warnings.append(labelled(graduation.group, _NOT_ESTIMATED))
        for group, subject in zip(groups, sample.subjects, strict=True):
            auditor = _Auditor(subject, graduation, settings, estimate)
            audits = {fit.name: auditor.of_fit(fit) for fit in graduation.converged}
            try:
                audits = (
                    {TABLE: auditor.of_table(standard, group), **audits} if standard else audits
                )
            except InputError as error:
                uncovered.append(labelled(group, str(error)))
            _add_tables(tables, audits, graduation, group, experience, seed)
            outcomes.append(
                {"group": group, "models": {n: a.audit.outcome for n, a in audits.items()}}
            )
            if TABLE in audits:
                verdicts.append(_verdict(audits[TABLE], graduation, group))
            if fit := graduation.selected:
                verdict = _verdict(audits[fit.name], graduation, group)
                if fit.name == AUTO:
                    verdict["beside_law"] = _beside(audits[graduation.law.name], audits[AUTO])
                elif verdict["outcome"] == "rejected" and graduation.rule != AUTO:
                    auto = selector.auto(graduation, sample)
                    if auto.converged and auditor.of_fit(auto).audit.outcome == "accepted":
                        verdict["advice"].insert(0, _AUTO_PASSES.format(fit.name))
                        warnings.append(labelled(group, _AUTO_PASSES.format(fit.name)))
                verdicts.append(verdict)
                closures = Closures.of(subject, fit, table_of(standard, group), closing)
                tables.add(
                    "closures.csv", group, closures.by_age().assign(verdict=verdict["outcome"])
                )
        if graduation.selected:
            for name, table in reference_tables(sample, graduation, experience, seed).items():
                tables.add(name, graduation.group, table)
    if uncovered and not any(verdict["model"] == TABLE for verdict in verdicts):
        raise InputError(uncovered[0])
    read = {"name": standard.name, "notes": standard.notes} if standard else None
    warnings += standard.warnings if standard else []
    record = {"verdicts": verdicts, "table": read, "warnings": uncovered + warnings}
    return {**tables.stacked(), "verdict.json": record | {"outcomes": outcomes}}


def _add_tables(
    tables: GroupTables,
    audits: Mapping[str, Audited],
    graduation: Graduation,
    group: Group,
    experience: Experience,
    seed: int,
) -> None:
    """The tests of every graduation, and more on those that the report shows."""
    for audited in audits.values():
        tables.add("tests.csv", group, audited.named(audited.audit.tests))
    chosen = [graduation.chosen.name, graduation.law.name] if graduation.selected else []
    for name in dict.fromkeys([TABLE, *chosen, WHITTAKER_HENDERSON]):
        if name in audits:
            tables.add("graduation.csv", group, _by_age(audits[name], seed))
            if name in (TABLE, *chosen[:1]):
                tables.add("actual_expected.csv", group, _ratios(audits[name], experience, group))


def _beside(law: Audited, auto: Audited) -> str:
    subject = law.subject
    rates = subject.rates(law.model), subject.rates(auto.model)
    return beside_law(law.name, law.audit.outcome, subject.cells, *rates)


_AUTO_PASSES = "The audit rejects {}, and would accept `select: auto`."
_NOT_ESTIMATED = (
    f"The variance ratio cannot be estimated from fewer than {LEAST_GROUPS} ages or bands with "
    "deaths, so nothing allows for over-dispersion. Give `overdispersion` a number."
)


@dataclass(frozen=True)
class _Auditor:
    """Audits one subject. `estimate` is its group's variance ratio."""

    subject: Subject
    graduation: Graduation
    settings: Auditing
    estimate: float

    def of_fit(self, fit: Fit) -> Audited:
        graduation = self.graduation
        by_rule = fit is graduation.selected and fit.is_law and graduation.rule in (*CRITERIA, AUTO)
        count = self.subject.parameters_by_age(fit.model, fit.n_parameters, fit.fixed)
        best_of = len(ranked_laws(graduation.fits)) if by_rule else 1
        return self._audited(fit.name, fit, fit.model, count, best_of)

    def of_table(self, standard: Standard, group: Group) -> Audited:
        table = standard.for_group(group)
        try:
            return self._audited(TABLE, None, table, 0, 1)
        except InputError as error:
            raise InputError(f"{standard.name} cannot be audited. {error}") from error

    def _audited(
        self, name: str, fit: Fit | None, model: Any, count: float, best_of: int
    ) -> Audited:
        subject = self.subject
        result = audit(
            subject.cells,
            subject.expected(model),
            count,
            self.settings,
            best_of=best_of,
            force=subject.valued(model).hazard(subject.cells.middle),
            estimated_dispersion=self.estimate,
            remedies=list(self._untried(name)),
        )
        return Audited(name, fit, model, subject, result)

    def _untried(self, name: str) -> Iterator[str]:
        """What the study offers in place of a rejected graduation."""
        fits, selected = self.graduation.converged, self.graduation.selected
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
        "basis": audited.subject.cells.basis,
        "dispersion_allowed": audited.audit.dispersion,
        "dispersion_estimated": audited.audit.estimated_dispersion,
    }


@np.errstate(all="ignore")
def _by_age(audited: Audited, seed: int) -> pd.DataFrame:
    """Deaths, deviations, and `graduated_rate`: the expected deaths for a unit of exposure."""
    subject, fit = audited.subject, audited.fit
    rates = pd.DataFrame({"age": subject.cells.age, "graduated_rate": subject.rates(audited.model)})
    rates["lower"] = rates["upper"] = np.nan
    if fit and subject.has_one_rate(fit.model):
        rates["lower"], rates["upper"] = limits(subject.rates(fit.draws(_DRAWS_FOR_BAND, seed)))
    table = audited.audit.by_age.merge(rates, on="age")
    return audited.named(table.assign(verdict=audited.audit.outcome))


def _ratios(audited: Audited, experience: Experience, group: Group) -> pd.DataFrame:
    """Actual over expected, by band of age and by calendar year."""
    parts = [audited.audit.by_band.rename(columns={"ages": "level"}).assign(split="age")]
    if experience.exposure_by_year is not None and "year" not in group:
        years = rows_of(experience.exposure_by_year, group).groupby("year")
        deaths = pd.concat(_in_year(audited, year, rows) for year, rows in years)
        ratios = actual_over_expected(deaths, "level", audited.audit.dispersion)
        parts.append(ratios.assign(split="year"))
    table = pd.concat(parts)
    table.loc[table["level"].eq("all") & table["split"].eq("age"), "split"] = "all"
    return audited.named(table[["split", *table.columns.drop("split")]])


def _in_year(audited: Audited, year: int, exposure: pd.DataFrame) -> pd.DataFrame:
    """One year's deaths at the audited ages. Those expected are of the lives who were there."""
    cells, by_age = audited.subject.cells, audited.audit.by_age.set_index("age")
    rows = exposure[exposure["age"].isin(by_age.index)]
    rates = pd.Series(audited.subject.rates(audited.model, year), cells.age)
    expected = rows["age"].map(rates) * rows[f"{cells.basis}_exposure"]
    # The variance is the share of the expected deaths that it is in all years together.
    variance = expected * rows["age"].map(by_age["variance"] / by_age["expected"]).fillna(1)
    deaths = {"actual": rows["deaths"], "expected": expected, "variance": variance}
    return pd.DataFrame({"level": str(year), **deaths})
