"""Auditing every group's graduations, and setting them beside the estimators that assume no law."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.audits import Audit, audit
from frailgrad.audit.ratios import actual_over_expected
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells
from frailgrad.files import Content
from frailgrad.fitting.reference import cox, survival_curves
from frailgrad.fitting.result import WHITTAKER_HENDERSON, Fit
from frailgrad.groups import GroupTables, labelled, rows_of
from frailgrad.intervals import limits
from frailgrad.samples.cells import expected_deaths
from frailgrad.settings.audit import Auditing
from frailgrad.study.dependence import dependence_tables
from frailgrad.study.graduation import Graduation
from frailgrad.study.standard import TABLE, Standard
from frailgrad.study.subjects import Subject, subjects_of

_DRAWS_FOR_BAND = 400


@dataclass(frozen=True)
class Audited:
    """One graduation of one subject. `fit` is None for the user's table."""

    model: str
    fit: Fit | None
    cells: Cells
    expected: Array
    audit: Audit


def audit_results(
    experience: Experience,
    graduations: Sequence[Graduation],
    standard: Standard | None,
    settings: Auditing,
    seed: int,
) -> dict[str, Content]:
    """A group that the table does not cover says so, and does not stop the others."""
    tables, verdicts, uncovered = GroupTables(), [], []
    for graduation in graduations:
        for subject in subjects_of(experience, graduation.group):
            group = subject.group
            audits = list(_audits(subject, graduation, settings))
            try:
                audits[:0] = [_table_audit(subject, standard, settings)] if standard else []
            except InputError as error:
                uncovered.append(labelled(group, str(error)))
            for audited in audits:
                tables.add("tests.csv", group, _of_model(audited, audited.audit.tests))
                judged = audited.fit in (None, graduation.selected)
                if judged or audited.model == WHITTAKER_HENDERSON:
                    tables.add("graduation.csv", group, _by_age(subject, audited, seed))
                if judged:
                    tables.add("actual_expected.csv", group, _ratios(subject, audited))
                    verdicts.append(_verdict(subject, audited))
            if graduation.selected and not experience.member:
                for name, table in _references(subject, graduation.selected):
                    tables.add(name, group, table)
        if couples := graduation.selected and experience.couples(graduation.group):
            for name, table in dependence_tables(couples, graduation).items():
                tables.add(name, graduation.group, table)
    if uncovered and not any(verdict["model"] == TABLE for verdict in verdicts):
        raise InputError(uncovered[0])
    read = {"name": standard.name, "notes": standard.notes} if standard else None
    record = {"verdicts": verdicts, "table": read, "warnings": uncovered}
    return {**tables.stacked(), "verdict.json": record}


def _table_audit(subject: Subject, standard: Standard, settings: Auditing) -> Audited:
    cells = subject.cells
    expected = expected_deaths(standard.for_group(subject.group), cells)
    try:
        return Audited(TABLE, None, cells, expected, audit(cells, expected, 0, settings))
    except InputError as error:
        raise InputError(f"{standard.name} cannot be audited. {error}") from error


def _audits(subject: Subject, graduation: Graduation, settings: Auditing) -> Iterator[Audited]:
    for fit in graduation.converged:
        cells, expected = subject.cells_for(fit), subject.expected(fit)
        best_of = len(graduation.laws) if fit is graduation.selected else 1
        force = None if subject.has_one_rate(fit) else subject.mortality(fit).hazard(cells.middle)
        fitted = subject.n_parameters(fit)
        result = audit(cells, expected, fitted, settings, best_of=best_of, force=force)
        yield Audited(fit.name, fit, cells, expected, result)


def _verdict(subject: Subject, audited: Audited) -> dict[str, Any]:
    return {
        "group": subject.group,
        "model": audited.model,
        **audited.audit.verdict.as_dict(),
        "basis": audited.cells.basis,
        "dispersion_allowed": audited.audit.dispersion,
        "dispersion_estimated": audited.audit.estimated_dispersion,
    }


def _of_model(audited: Audited, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(model=audited.model)[["model", *table.columns]]


def _by_age(subject: Subject, audited: Audited, seed: int) -> pd.DataFrame:
    """Deaths, deviations, and `graduated_rate`: the expected deaths for a unit of exposure."""
    cells, fit = audited.cells, audited.fit
    lower = upper = np.full(len(cells.age), np.nan)
    with np.errstate(all="ignore"):
        if fit and subject.has_one_rate(fit):
            lower, upper = limits(expected_deaths(subject.draws(fit, _DRAWS_FOR_BAND, seed), cells))
        rates = pd.DataFrame(
            {
                "age": cells.age,
                "graduated_rate": audited.expected / cells.exposure,
                "lower": lower / cells.exposure,
                "upper": upper / cells.exposure,
            }
        )
    return _of_model(audited, audited.audit.by_age.merge(rates, on="age"))


def _ratios(subject: Subject, audited: Audited) -> pd.DataFrame:
    """Actual over expected, by band of age and by calendar year."""
    parts = [audited.audit.by_band.rename(columns={"ages": "level"}).assign(split="age")]
    by_year = subject.experience.exposure_by_year
    if by_year is not None and "year" not in subject.group:
        # An age's expected deaths, and their variance, are shared out by exposure.
        years = rows_of(by_year, subject.group).merge(audited.audit.by_age, on="age")
        exposure = years[f"{audited.cells.basis}_exposure"]
        share = (exposure / exposure.groupby(years["age"]).transform("sum")).fillna(0)
        deaths = years[["expected", "variance"]].mul(share, axis=0)
        deaths = deaths.assign(level=years["year"].astype(str), actual=years["deaths"])
        ratios = actual_over_expected(deaths, "level", audited.audit.dispersion)
        parts.append(ratios.assign(split="year"))
    table = pd.concat(parts)
    table.loc[table["level"].eq("all") & table["split"].eq("age"), "split"] = "all"
    return _of_model(audited, table[["split", *table.columns.drop("split")]])


def _references(subject: Subject, selected: Fit) -> Iterator[tuple[str, pd.DataFrame]]:
    lives = subject.lives
    if lives is None:
        return
    curves = survival_curves(lives)
    ages = curves["age"].to_numpy(float)
    fitted = np.full(len(ages), np.nan)
    if subject.has_one_rate(selected) and len(ages):
        fitted = subject.mortality(selected).survival(ages, given=ages[0])
    yield "survival_curves.csv", curves.assign(fitted_survival=fitted)
    if lives.covariates:
        yield "cox.csv", cox(lives)
