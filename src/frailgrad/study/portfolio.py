"""The stage that values the policies in force, each on the basis of its group."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.record_columns import BY, COVARIATE
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.portfolio import NOT_VALUED, Portfolio, read_portfolio
from frailgrad.experience.reconciliation import Loss, commonest_reasons, way_on
from frailgrad.experience.result import Experience
from frailgrad.groups import group_label, in_group, labelled
from frailgrad.models.model import covariates_of
from frailgrad.progress import tracked
from frailgrad.settings.base import as_list
from frailgrad.settings.inputs import Input
from frailgrad.settings.projection import PortfolioFile
from frailgrad.settings.stages import PortfolioSettings
from frailgrad.study.held_policies import NO_RATES
from frailgrad.study.life_expectancy import life_expectancies
from frailgrad.study.no_exposure import needs_exposure
from frailgrad.study.origin import all_with_origin, joint_origin
from frailgrad.study.other_files import own_settings, reading
from frailgrad.study.policy_draws import StudyDraws
from frailgrad.study.policy_values import PolicyValuation, ValuedPolicies
from frailgrad.study.portfolio_notes import portfolio_notes
from frailgrad.study.portfolio_risk import portfolio_risk
from frailgrad.study.portfolio_tables import portfolio_tables
from frailgrad.study.records import AuditedStudy, TabulatedLife, ValuedPortfolio
from frailgrad.study.valued_life import NO_PRICE, ValuedLife, valued_lives, worst_verdict
from frailgrad.valuation.policies import with_time_in_payment


def value_portfolio(
    study: AuditedStudy,
    tabulated: Sequence[TabulatedLife],
    source: Input,
    settings: PortfolioSettings,
) -> ValuedPortfolio:
    file, experience = settings.portfolio, study.experience
    assert file is not None
    if not experience.has_exposure:
        raise needs_exposure("portfolio")
    pairs = list(zip(valued_lives(study, settings), tabulated, strict=True))
    every = [(life, own.draws) for life, own in pairs if own.note.valued]
    if not every:
        raise InputError(f"The `portfolio` cannot be valued: {NO_PRICE}")
    # A policy has its own covariates, so any one of a population's lives will do.
    lives, draws = zip(*{group_label(x[0].group): x for x in every}.values(), strict=True)
    columns = _group_columns(experience, file)
    portfolio = _read(source, file, experience, lives, columns, settings)
    portfolio = replace(portfolio, policies=with_time_in_payment(portfolio.policies, settings))
    policies, reasons = portfolio.policies, []
    valuation = PolicyValuation(StudyDraws(study, lives, draws, settings))
    parts: list[ValuedPolicies] = []
    for place, life in enumerate(tracked(lives, "valuing the policies of group {}")):
        own = in_group(policies, {columns[name]: value for name, value in life.group.items()})
        if own.any():
            part, lost = valuation.value(place, _noted(policies[own], life))
            parts += filter(None, [part])
            reasons.append(lost)

    rejected = _rejected(portfolio, parts, reasons)
    used = sum(len(part.policies) for part in parts)
    rows = portfolio.rows + Counter(used=used, rejected=len(rejected))
    tables = {"portfolio_rejected": rejected.drop(columns=["count", "amount"])}
    if problem := _problem(portfolio, rows, rejected, file.max_rejected):
        unpriced = [labelled(x.group, NO_PRICE) for x, _ in pairs if not x.fit.has_level]
        return ValuedPortfolio(tables, problem=" ".join([*unpriced[:1], problem]))
    origin = joint_origin(portfolio.origin, experience.summary["origin"])
    results = portfolio_tables(parts, columns) | life_expectancies(every)
    risk = portfolio_risk(parts, portfolio.repeats_ids, settings)
    results["portfolio_risk"] = risk.assign(verdict=worst_verdict([part.life for part in parts]))
    if portfolio.exits is not None:
        results["portfolio_exits"] = _exits(portfolio.exits, policies, rejected)
    tables |= all_with_origin(results, origin)
    return ValuedPortfolio(
        tables, portfolio_notes(study, portfolio, rows, rejected, parts, settings)
    )


def _group_columns(experience: Experience, file: PortfolioFile) -> dict[str, str]:
    """The column of the policies for each of the study's grouping columns."""
    names = {output_name(name): name for name in file.by}
    columns = [*experience.by, experience.member] if experience.member else experience.by
    return {column: BY + names.get(column, column) for column in columns}


def _read(
    source: Input,
    file: PortfolioFile,
    experience: Experience,
    lives: Sequence[ValuedLife],
    columns: Mapping[str, str],
    settings: PortfolioSettings,
) -> Portfolio:
    labels = {
        read: list(dict.fromkeys(life.group[column] for life in lives))
        for column, read in columns.items()
    }
    numbers, ranges = [], {}
    fitted = [life for life in lives if covariates_of(life.fit.model)]
    for name in experience.covariates.names if fitted else []:
        if factor := experience.covariates.factors.get(name):
            labels[COVARIATE + name] = factor.levels
        else:
            numbers.append(name)
            if seen := [life.profile.data[name] for life in fitted if name in life.profile.data]:
                ranges[name] = min(x.min() for x in seen), max(x.max() for x in seen)
    day, clusters = lives[0].basis.projection.day, list(as_list(settings.cluster or ()))
    with reading("portfolio"):
        return read_portfolio(source, file.file, file, day, labels, numbers, ranges, clusters)


def _noted(policies: pd.DataFrame, life: ValuedLife) -> pd.DataFrame:
    """With a `note` on those whose level of a factor has no effect of its own in their group."""
    for one in life.population.unfitted:
        if one.level is not None and COVARIATE + one.covariate in policies:
            has_it = policies[COVARIATE + one.covariate] == one.level
            note = f"{one.covariate} = {one.level} is valued as {one.like}"
            policies = policies.assign(note=np.where(has_it, note, policies.get("note", "")))
    return policies


def _rejected(
    portfolio: Portfolio, parts: Sequence[ValuedPolicies], reasons: Sequence[pd.Series]
) -> pd.DataFrame:
    """The rows that could not be read, and the policies that got no value."""
    is_left = np.ones(len(portfolio.policies), bool)
    for part in parts:
        is_left[part.policies.index] = False
    left = portfolio.policies[is_left]
    reason = pd.concat([pd.Series(dtype=str), *reasons]).reindex(left.index).fillna(NO_RATES)
    left = left.assign(reason=reason, row="the policy aged " + left["age"].astype(str))
    rejected = pd.concat(
        [portfolio.rejected, left.reindex(columns=["line", "reason", "row", "count", "amount"])]
    )
    rejected = rejected.sort_values("line", kind="stable").assign(file=portfolio.name)
    return rejected[["file", "line", "reason", "row", "count", "amount"]].fillna({"count": 1})


def _exits(exits: pd.DataFrame, policies: pd.DataFrame, rejected: pd.DataFrame) -> pd.DataFrame:
    """With the policies that were read, but got no value."""
    left = policies.filter(exits.columns)[policies["line"].isin(rejected["line"])]
    exits = pd.concat([exits, left.assign(fate=NOT_VALUED)]).sort_values("line", kind="stable")
    return exits.assign(privacy="individual record")


def _problem(portfolio: Portfolio, rows: Counter[str], rejected: pd.DataFrame, limit: float) -> str:
    """Too many may be rejected as rows, as the policies that the rows stand for, or by amount."""
    losses = [Loss("policies", len(rejected), rows["read"] - rows["outside"])]
    if "count" in portfolio.policies:
        judged = portfolio.policies["count"].sum() + portfolio.rejected["count"].sum()
        losses.append(Loss("policies", rejected["count"].sum(), judged))
    in_force = portfolio.policies["amount"].sum() + portfolio.rejected["amount"].sum()
    losses.append(Loss("in amounts", rejected["amount"].sum(), in_force))
    if excess := [loss for loss in losses if loss.exceeds(limit)]:
        setting, reasons = "portfolio.max_rejected", _reasons(portfolio, rejected)
        advice = own_settings(way_on(losses, setting), "portfolio")
        return f"{excess[0].sentence(limit, setting)}: {reasons}.{advice}"
    if not rows["used"] and len(rejected):
        return f"No policy in {portfolio.name} could be valued: {_reasons(portfolio, rejected)}."
    if not rows["used"]:
        return (
            f"None of the {rows['read']:,} policies in {portfolio.name} is in force. Check "
            "`valuation_year` and `where`."
        )
    return ""


def _reasons(portfolio: Portfolio, rejected: pd.DataFrame) -> str:
    first, counts = rejected.iloc[0], rejected["reason"].value_counts().to_dict()
    return commonest_reasons(counts, portfolio.place(first["line"]), first["reason"])
