"""The audit of expected deaths that a file holds without their exposure."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from frailgrad.audit.audits import audit
from frailgrad.audit.battery import ENOUGH_EXPECTED, Result
from frailgrad.audit.breakdown import Breakdown
from frailgrad.audit.verdicts import Verdict
from frailgrad.checks import without_checks
from frailgrad.experience.dispersion import allowed_dispersion
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import AMOUNTS, EXPECTED, SQUARES, Strata
from frailgrad.groups import Group, GroupTables
from frailgrad.printing import p_in_words
from frailgrad.settings.fitting import PROPORTIONAL
from frailgrad.settings.stages import AuditSettings
from frailgrad.study.factor_audit import FactorAudit
from frailgrad.study.factors import FactorBasis
from frailgrad.study.no_exposure import empty_tables, needs_exposure
from frailgrad.study.origin import all_with_origin
from frailgrad.study.records import ACCEPTED, REJECTED, TOO_THIN, Audits, GroupVerdict, Outcomes

_LEAST_DEATHS = 100


@dataclass(frozen=True)
class _Audited:
    verdict: Verdict
    tests: pd.DataFrame
    ratios: pd.DataFrame


def audit_expected(experience: Experience, settings: AuditSettings) -> Audits:
    if settings.covariate_effect != PROPORTIONAL:
        raise needs_exposure(f"covariate_effect: {settings.covariate_effect}")
    tables, verdicts, warnings = GroupTables(), [], list[str]()
    factors = FactorAudit(experience, settings, tables, warnings)
    for group in experience.groups():
        strata = _with_factors(experience, group)
        dispersion = allowed_dispersion(settings.overdispersion, [])
        estimate = factors.add(group, FactorBasis(), EXPECTED, dispersion, tries_others=True)
        if settings.overdispersion == "estimate":
            dispersion = estimate or 1.0
        strata, unit = strata.without_years(settings.shock_years), None
        if settings.by_amounts and strata.has_amounts:
            unit = float(strata.sums[SQUARES[0]].sum() / strata.sums[AMOUNTS[1]].sum())
        breakdown = Breakdown(strata, np.ones(len(strata.cell)), unit)
        test = _by_age if "age" in experience.exposure else _by_cell
        found = test(breakdown, settings, dispersion)
        for name, table in {"tests": found.tests, "actual_expected": found.ratios}.items():
            tables.add(name, group, table.assign(model=EXPECTED)[["model", *table.columns]])
        verdicts.append(
            GroupVerdict(
                group=group,
                model=EXPECTED,
                **found.verdict.as_dict(),
                basis=EXPECTED,
                weight=settings.weight,
                dispersion_allowed=dispersion,
                dispersion_estimated=estimate,
            )
        )
    further = factors.advice(is_family=False)
    stacked = tables.stacked() | empty_tables("graduation", "closures")
    return Audits(
        verdicts=[replace(one, advice=[*one.advice, *further]) for one in verdicts],
        table=None,
        warnings=warnings,
        outcomes=[Outcomes(one.group, {EXPECTED: one.outcome}) for one in verdicts],
        tables=all_with_origin(stacked, experience.summary["origin"]),
        further_factors=further,
    )


@without_checks
def _with_factors(experience: Experience, group: Group) -> Strata:
    """With an axis for each factor."""
    strata = experience.by_columns(group)
    axes = experience.covariates.axes(strata.covariates)
    return replace(
        strata,
        levels={**strata.levels, **{axis: x[strata.kind] for axis, (x, _) in axes.items()}},
        names={**strata.names, **{axis: levels for axis, (_, levels) in axes.items()}},
    )


def _by_age(breakdown: Breakdown, settings: AuditSettings, dispersion: float) -> _Audited:
    """The usual tests, but for that of smoothness, which needs rates."""
    cells = breakdown.strata.cells
    found = audit(
        cells,
        cells.central,
        settings=settings.model_copy(update={"overdispersion": dispersion}),
        force=np.full(len(cells.age), np.nan),
        remedies=[],
        breakdown=breakdown,
    )
    headline = found.verdict.headline.replace("the graduation", "the basis")
    return _Audited(replace(found.verdict, headline=headline, advice=()), found.tests, found.ratios)


def _by_cell(breakdown: Breakdown, settings: AuditSettings, dispersion: float) -> _Audited:
    """Without ages there are two tests: of the total, and of the cells one by one."""
    actual, expected, variance = breakdown.tested()
    thick = expected >= ENOUGH_EXPECTED
    cell = np.where(thick, np.cumsum(thick), 0)  # The thin ones are tested as one.
    gaps, spreads = np.bincount(cell, actual - expected), dispersion * np.bincount(cell, variance)
    tested = np.bincount(cell, expected) >= ENOUGH_EXPECTED
    statistics = {
        "chi_square": (np.sum(gaps[tested] ** 2 / spreads[tested]), int(tested.sum())),
        "total": (gaps.sum() ** 2 / spreads.sum(), 1),
    }
    results = {}
    for name, (statistic, df) in statistics.items():
        p_value = float(special.chdtrc(df, statistic)) if df else np.nan
        results[name] = Result(
            statistic, df, p_value, p_value >= settings.significance if df else None
        )
    parts = {"all": breakdown.ratios(["all"], np.zeros(len(cell), int), dispersion)}
    parts |= {axis: breakdown.by_axis(axis, dispersion) for axis in breakdown.axes}
    ratios = pd.concat(parts, names=["split"]).reset_index("split").reset_index(drop=True)
    meanings = {
        "chi_square": "The cells depart from their expected deaths by more than chance explains",
        "total": "The total departs from the expected deaths by more than chance explains",
    }
    findings = tuple(
        f"{meanings[name]} ({p_in_words(result.p_value)})."
        for name, result in results.items()
        if result.passed is False
    )
    outcome, opening = ACCEPTED, "Accepted: the deaths agree with those expected."
    if any(result.p_value < settings.significance / 2 for result in results.values()):
        outcome, opening = REJECTED, "Rejected: the deaths differ from those expected."
    elif expected.sum() / dispersion < _LEAST_DEATHS:
        outcome, opening = TOO_THIN, "Too thin to tell: the tests would miss even a large error."
    verdict = Verdict(outcome, f"{opening} {_overall(ratios, breakdown)}", findings, ())  # type: ignore[arg-type]
    tests = pd.DataFrame([{"test": name, **asdict(result)} for name, result in results.items()])
    return _Audited(verdict, tests.astype({"passed": "boolean"}), ratios)


def _overall(ratios: pd.DataFrame, breakdown: Breakdown) -> str:
    names = [name + "_amount" if breakdown.unit else name for name in ("ratio", "lower", "upper")]
    ratio, lower, upper = ratios.loc[ratios["split"] == "all", names].iloc[0]
    how = " by amounts" if breakdown.unit else ""
    return f"A/E{how} is {ratio:.1%} ({lower:.1%} to {upper:.1%})."
