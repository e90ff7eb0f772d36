"""The stage that builds each population's life table, and its export."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.tables.stated import Stated
from frailgrad.groups import GroupTables, file_suffix
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import ClusterModel, Composite, Model
from frailgrad.models.mortality import Mortality
from frailgrad.samples.negative_hazards import negative_age
from frailgrad.settings.stages import LifeTableSettings
from frailgrad.study.family_findings import COHORT_AGE, GroupTable, crossings
from frailgrad.study.no_exposure import empty_tables
from frailgrad.study.origin import all_with_origin
from frailgrad.study.records import (
    AuditedStudy,
    LifeTables,
    SavedDraws,
    Tables,
    TabulatedLife,
)
from frailgrad.study.select_rates import select_rates
from frailgrad.study.table_labels import base_year_of, comment_on, title_of, words_for
from frailgrad.study.valued_life import ValuedLife, for_each_group, require_any_valued
from frailgrad.study.xtbml import xtbml
from frailgrad.valuation import contracts, status
from frailgrad.valuation.life_tables import life_table
from frailgrad.valuation.short_rates import MOST_CUT, rates_end

_ALWAYS = ("life_table", "survivor_frailty")


@dataclass(frozen=True)
class _Built:
    """All that the stage makes of one life. The `words` name the file of its `export`."""

    life: TabulatedLife
    tables: GroupTables
    words: dict[str, str]
    export: bytes | None = None
    compared: GroupTable | None = None


def build_life_tables(study: AuditedStudy, settings: LifeTableSettings) -> LifeTables:
    """A life that cannot be valued says why, and does not stop the others."""
    if not study.experience.has_exposure:
        return LifeTables([], empty_tables(*_ALWAYS), {})
    origin = study.experience.summary["origin"]
    by_group = for_each_group(
        lambda group: [_tabulate(life, study, settings) for life in group.lives], study, settings
    )
    built, tables, exports = list(chain.from_iterable(by_group)), GroupTables(), {}
    for number, one in enumerate(built, start=1):
        tables.extend(one.tables)
        if one.export:
            exports[f"graduated_table{file_suffix(one.words, number)}.xml"] = one.export
    if len(crossed := crossings([one.compared for one in built if one.compared])):
        tables.add("crossings", {}, crossed)
    lives = [one.life for one in built]
    require_any_valued([life.note for life in lives])
    stacked = empty_tables(*_ALWAYS) | tables.stacked()
    return LifeTables(lives, all_with_origin(stacked, origin), exports)


def _tabulate(life: ValuedLife, study: AuditedStudy, settings: LifeTableSettings) -> _Built:
    tables, words, compared = GroupTables(), words_for(life), None
    try:
        draws = life.draws()
        own = _tables(life, draws, settings)
    except InputError as error:
        return _Built(TabulatedLife(life.not_valued(error), {}), tables, words)
    if life.fit.method.is_fitted and not (study.experience.member or life.profile.data):
        compared = _to_compare(life, own["life_table"])
    tabulated = TabulatedLife(life.note([]), _to_keep(draws))
    life.add_to(tables, own)
    export = _export(life, own, study.experience.summary["origin"])
    return _Built(tabulated, tables, words, export, compared)


def _to_compare(life: ValuedLife, table: pd.DataFrame) -> GroupTable:
    rates, cohort = table.set_index("age")["qx"], None
    if life.basis.projection.improves:
        ages = rates.index[rates.index >= min(COHORT_AGE, rates.index[-1])].to_numpy()
        ahead = life.basis.mortality(life.rates, duration=math.inf).for_life_aged(ages[0])
        cohort = pd.Series(ahead.q(ages[:-1]), ages[:-1])
    return GroupTable(life.group, life.population.cells, life.fit.dispersion, rates, cohort)


def _tables(life: ValuedLife, draws: Any, settings: LifeTableSettings) -> Tables:
    _require_a_hazard(life, settings)
    basis, estimate = life.basis, life.estimate(draws)
    table = life_table(estimate.mortality, settings, estimate.ages, estimate.draws)
    ages = table["age"].to_numpy()
    closing_age = ages[-1]
    if basis.projection.improves:
        # As in the other columns, a cluster has frailty 1, and is not one picked at random.
        rates = life.rates.at_frailty_one() if isinstance(life.rates, ClusterModel) else life.rates
        ultimate = basis.mortality(rates, duration=math.inf)
        cohorts = (status.life(ultimate, age, closing_age) for age in ages)
        table["ex_cohort"] = [contracts.annuity(cohort, 0) - 1 for cohort in cohorts]
    table = _without_cut_expectations(table, estimate.mortality, settings.closing_age)
    tables = {
        "life_table": table.assign(closure=basis.closure, interval_assumes=basis.assumption),
        "survivor_frailty": _survivor_frailty(life, ages, settings.rating.age_shift),
    }
    if years := basis.projection.select_period:
        first, last = estimate.ages or (math.ceil(life.rates.age_range[0]), closing_age)
        issue_ages = np.arange(first, min(last, closing_age) + 1)
        period = basis.mortality(life.rates, cohort=False)
        tables["select_table"] = select_rates(period, issue_ages, years, closing_age)
    return tables


def _without_cut_expectations(
    table: pd.DataFrame, mortality: Mortality, closing_age: int
) -> pd.DataFrame:
    """A table that ends while many of its lives are left has no expectation of life."""
    survivors = table["lx"].iloc[-1] / table["lx"].iloc[0]
    if rates_end(mortality, closing_age) is None or survivors <= MOST_CUT:
        return table
    return table.assign(**{name: np.nan for name in table if re.fullmatch("ex(_.*)?", name)})


def _require_a_hazard(life: ValuedLife, settings: LifeTableSettings) -> None:
    """Additive effects must not make the hazard negative at any age of the life table."""
    shift = settings.rating.age_shift
    opening = life.data_ages[0] if settings.opening_age is None else settings.opening_age
    first = max(opening + shift, 0)
    last = life.basis.closures.age if life.basis.is_closed else settings.closing_age + shift
    if (age := negative_age(life.rates, first, last)) is not None:
        raise InputError(
            f"Under `covariate_effect: additive` the valued life ({life.profile}) has a negative "
            f"hazard at age {age:.4g}. Change `valued_life`, or keep `opening_age` and "
            "`closing_age` to ages at which its hazard is positive."
        )


def _survivor_frailty(life: ValuedLife, ages: Array, age_shift: float) -> pd.DataFrame:
    """The mean and the coefficient of variation of frailty among those alive at each age."""
    name, model = life.graduation.law.name, life.rates_under(life.graduation.law)
    if type(model) is not Model or isinstance(model.frailty, NoFrailty):
        return pd.DataFrame(columns=["age", "mean_frailty", "frailty_variation", "model"])
    return pd.DataFrame(
        {
            "age": ages,
            "mean_frailty": model.mean_frailty(ages + age_shift),
            "frailty_variation": model.frailty_variation(ages + age_shift),
            "model": name,
        }
    )


def _export(life: ValuedLife, tables: Tables, origin: str | None) -> bytes:
    rates, select = tables["life_table"], tables.get("select_table")
    # Where the rates run out, a q of 1 would pass for the end of life when the file is read again.
    if end := rates_end(life.basis.mortality(life.rates), life.basis.settings.closing_age):
        rates = rates[rates["age"] < end] if len(rates) > 1 else rates
        select = None if select is None else select[select["age"] < end]
    stated = Stated(base_year=base_year_of(life))
    return xtbml(rates, title_of(life), comment_on(life, origin), select, stated)


def _to_keep(draws: Any) -> SavedDraws:
    """A law's drawn parameters, which are slow to draw. A table's rates are quickly drawn again."""
    values = draws.values() if isinstance(draws, Composite) else {}
    return {name: value.ravel().tolist() for name, value in values.items() if np.ndim(value)}
