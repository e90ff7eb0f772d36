"""The stage that values the products, for each life that has a life table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, singledispatch

import numpy as np
import pandas as pd

from frailgrad.audit.couples import typical_ages
from frailgrad.audit.oldest_ages import implausible_rates
from frailgrad.errors import InputError
from frailgrad.fitting.auto.grid import LAST_AGE
from frailgrad.groups import GroupTables
from frailgrad.models.frailties import NoFrailty
from frailgrad.samples.base import Sample
from frailgrad.samples.couples import CoupleSample
from frailgrad.settings.stages import ImprovementSettings, ValueSettings
from frailgrad.settings.study import Rating
from frailgrad.settings.valuation import NO_CLOSURE, SHARED_FRAILTY_HAS_NO_CLASSES
from frailgrad.study.candidate_values import candidate_values, with_values
from frailgrad.study.family_findings import falling_rates
from frailgrad.study.frailty_classes import NO_FRAILTY_TO_CUT, class_tables
from frailgrad.study.no_exposure import empty_tables, needs_exposure
from frailgrad.study.origin import all_with_origin
from frailgrad.study.ranking import dated_candidates
from frailgrad.study.records import AuditedStudy, LifeNote, Ranking, Tables, TabulatedLife, Values
from frailgrad.study.valued_life import (
    Estimate,
    ValuedGroup,
    ValuedLife,
    age_span,
    for_each_group,
    require_any_valued,
    worst_verdict,
)
from frailgrad.valuation.cautions import valuation_warnings
from frailgrad.valuation.couples import couple_epv_table
from frailgrad.valuation.prices import epv_table, price_comparison, reserve_table, valuation_ages
from frailgrad.valuation.short_rates import MOST_CUT, without_cut_values

_MOST_YEARS_WITHOUT_DEATHS = 20
_ALWAYS = ("epv", "reserves", "price_comparison", "closure_comparison")


def value_products(
    study: AuditedStudy,
    tabulated: Sequence[TabulatedLife],
    settings: ValueSettings,
    ranking: Ranking | None = None,
) -> Values:
    """A life that cannot be valued says why, and does not stop the others."""
    if settings.frailty_classes and not study.experience.has_exposure:
        raise needs_exposure("frailty_classes")
    if settings.frailty_classes and study.experience.member:
        raise InputError(SHARED_FRAILTY_HAS_NO_CLASSES)
    if not study.experience.has_exposure:
        return Values([], empty_tables(*_ALWAYS))
    if ranking:
        improvement = ImprovementSettings.among(dict(settings))
        moved = dated_candidates(ranking.candidates, study.scale, improvement)
        ranking = replace(ranking, candidates=moved)
    tables, notes = GroupTables(), []
    value_group = partial(
        _value_group, tabulated=tabulated, study=study, ranking=ranking, settings=settings
    )
    for own_notes, own_tables in for_each_group(value_group, study, settings):
        notes += own_notes
        tables.extend(own_tables)
    require_any_valued(notes)
    stacked, is_valued = empty_tables(*_ALWAYS) | tables.stacked(), any(x.valued for x in notes)
    if settings.frailty_classes and is_valued and "frailty_classes" not in stacked:
        raise InputError(NO_FRAILTY_TO_CUT)
    values = stacked.pop("table_comparison", None)
    stacked = all_with_origin(stacked, study.experience.summary["origin"])
    if ranking and values is not None:
        stacked["table_comparison"] = with_values(ranking, values)
    return Values(notes, stacked)


def _value_group(
    group: ValuedGroup,
    tabulated: Sequence[TabulatedLife],
    study: AuditedStudy,
    ranking: Ranking | None,
    settings: ValueSettings,
) -> tuple[list[LifeNote], GroupTables]:
    tables, populations = GroupTables(), [life.group for life in group.lives]
    earlier = [one for one in tabulated if one.note.group in populations]
    notes = [
        _value(life, own, study, ranking, settings, tables)
        for life, own in zip(group.lives, earlier, strict=True)
    ]
    if all(note.valued for note in notes):
        verdict, graduation = worst_verdict(group.lives), group.lives[0].graduation
        for name, table in _joint_values(group.sample, group.lives, settings).items():
            tables.add(name, graduation.group, table.assign(verdict=verdict))
    return notes, tables


def _value(
    life: ValuedLife,
    tabulated: TabulatedLife,
    study: AuditedStudy,
    ranking: Ranking | None,
    settings: ValueSettings,
    tables: GroupTables,
) -> LifeNote:
    """Add the life's values to the `tables`, and return the note on them."""
    if not tabulated.note.valued:
        return tabulated.note
    try:
        estimate = life.estimate(life.draws(tabulated.draws))
        own = _tables(life, estimate, settings)
        warnings = list(_warnings(life, estimate, own["epv"], settings))
        life.add_to(tables, own)
    except InputError as error:
        return life.not_valued(error)
    if settings.frailty_classes:
        ages = valuation_ages(estimate.mortality, settings, estimate.ages)
        try:
            life.add_to(tables, class_tables(study, life, ages, settings))
        except InputError as error:
            warnings.append(str(error))
    if ranking and not tables.has("table_comparison", life.group):
        values = candidate_values(
            life, own["epv"], ranking.candidates, ranking.comparison, settings
        )
        tables.add("table_comparison", life.group, values)
    if study.scale is None:
        return life.note(warnings)
    scale = study.scale.of(life.group)
    return replace(life.note(warnings + scale.warnings), scale=scale.notes, scale_name=scale.name)


def _tables(life: ValuedLife, estimate: Estimate, settings: ValueSettings) -> Tables:
    basis, mortality, ages = life.basis, estimate.mortality, estimate.ages
    epvs = epv_table(mortality, settings, ages, estimate.draws)
    reserves = reserve_table(mortality, settings, ages, estimate.draws)
    same_ages = settings.model_copy(
        update={"valuation_ages": valuation_ages(mortality, settings, ages)}
    )
    if basis.projection.improves:
        period = basis.mortality(life.rates, cohort=False)
        epvs["period_value"] = epv_table(period, same_ages)["value"]
    if basis.projection.select_period:
        ultimate = basis.mortality(life.rates, duration=math.inf)
        epvs["ultimate_value"] = epv_table(ultimate, same_ages)["value"]

    closed = {
        name: basis.mortality(life.rates, closure=name)
        for name in (basis.closure, NO_CLOSURE, *basis.closures.available)
    }
    by_closure = price_comparison(closed, basis.closure, settings, ages, products=settings.products)
    return {
        "epv": _with_assumption(without_cut_values(epvs, MOST_CUT), basis.assumption),
        "reserves": _with_assumption(without_cut_values(reserves, MOST_CUT), basis.assumption),
        "price_comparison": _under_rivals(life, estimate, settings),
        "closure_comparison": _uncut(by_closure).rename(columns={"model": "closure"}),
    }


def _under_rivals(life: ValuedLife, estimate: Estimate, settings: ValueSettings) -> pd.DataFrame:
    """Each as a study that selected it would value it."""
    bases = {fit.name: life.basis.of_rival(fit) for fit in life.rivals}
    rivals = {name: basis.mortality(life.rates_under(basis.fit)) for name, basis in bases.items()}
    prices = _uncut(price_comparison(rivals, life.fit.name, settings, estimate.ages))
    select = [name for name, basis in bases.items() if basis.projection.select_period]
    if select and not life.basis.projection.select_period:
        is_select = prices["model"].isin(select)
        prices.loc[is_select & (prices["note"] == ""), "note"] = "for a newly selected life"
    return prices


def _uncut(prices: pd.DataFrame) -> pd.DataFrame:
    """The first rows are those of the reference, without whose value there is no change."""
    prices = without_cut_values(prices, MOST_CUT)
    models, lacks_value = prices["model"].to_numpy(), prices["value"].isna().to_numpy()
    if lacks_value.any():
        no_reference = np.resize(lacks_value[models == models[0]], len(prices))
        prices["change"] = prices["change"].mask(no_reference)
    return prices


def _with_assumption(values: pd.DataFrame, assumption: str) -> pd.DataFrame:
    return values.assign(interval_assumes=np.where(values["extrapolated"], assumption, ""))


def _warnings(
    life: ValuedLife, estimate: Estimate, epvs: pd.DataFrame, settings: ValueSettings
) -> Iterator[str]:
    basis, method = life.basis, life.fit.method
    yield from life.profile.warnings()
    yield from basis.projection.warnings()
    # A table, and an average of laws, are level through the first year of life.
    at_mid_year = life.population.at_mid_year and method.is_fitted and not method.averages_laws
    yield from valuation_warnings(
        estimate.mortality, epvs, settings, estimate.ages, at_mid_year=at_mid_year
    )
    if basis.closed_unasked:
        yield " ".join(basis.on_closure())
    first, last = life.data_ages
    if last < LAST_AGE:
        closed = basis.closures.closed(life.rates, basis.closure)
        yield from implausible_rates(closed, settings.closing_age)
    if estimate.ages is None:
        return
    cells = life.population.cells
    if life.fit.family:
        yield from basis.on_order(epvs["age"].min() + settings.rating.age_shift)
        yield from falling_rates(life.rates, first, last)
        if not cells.deaths.any():
            yield "It has no deaths, so its rates rest on its exposure and on the other groups."
        return
    youngest, oldest = age_span(cells, cells.deaths > 0)
    if max(youngest - first, last - oldest) > _MOST_YEARS_WITHOUT_DEATHS:
        yield (
            f"Deaths were seen only from age {youngest} to {oldest}, though the exposure runs "
            f"from {first} to {last}. The other rates rest on little but the shape of the "
            "model. Narrow `ages`, and they are marked as extrapolated."
        )


@singledispatch
def _joint_values(sample: Sample, lives: Sequence[ValuedLife], settings: ValueSettings) -> Tables:
    """The values of contracts on more than one life, for a sample that relates several."""
    return {}


@_joint_values.register
def _couple_values(
    sample: CoupleSample, lives: Sequence[ValuedLife], settings: ValueSettings
) -> Tables:
    if settings.rating != Rating():
        raise InputError("`rating` rates one life, so it cannot be used with couples.")
    if settings.replaces_oldest_ages:
        raise InputError("`closure` continues one life's table, so it cannot be used with couples.")
    selected, *others = lives[0].graduation.rivals
    typical = [pair for pair in typical_ages(sample.couples) if max(pair) <= settings.closing_age]
    values = couple_epv_table(
        selected.model,
        settings.couple_ages or typical,
        settings,
        draws=selected.draws(settings.interval_draws, settings.seed),
        separate=next((fit.model for fit in others if fit.frailty == NoFrailty.name), None),
        benefit=settings.couple_benefit,
        bases=[life.basis.mortality for life in lives],
    )
    return {"couple_epv": values.assign(improvement=lives[0].basis.projection.name)}
