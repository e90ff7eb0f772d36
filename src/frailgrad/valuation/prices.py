"""A study's tables of EPVs, of reserves, and of prices under rival models."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.checks import require_type
from frailgrad.errors import InputError
from frailgrad.intervals import limits
from frailgrad.models.fitted import MortalityOrFit, mortality_of
from frailgrad.models.mortality import Mortality
from frailgrad.settings.base import suggestion
from frailgrad.settings.valuation import ProductName, Valuation
from frailgrad.valuation.contracts import prospective
from frailgrad.valuation.covers import Cover, drawn_values, present_values
from frailgrad.valuation.draws import estimate_and_draws, warn_if_outside
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.life_tables import (
    DataAges,
    ages_with_data,
    checked_data_ages,
    checked_settings,
    table_ages,
)
from frailgrad.valuation.products import PRODUCTS, Product
from frailgrad.valuation.schedules import annuity_payments, maturity_payment
from frailgrad.valuation.short_rates import (
    CUT_SHORT,
    MANY_AT_CLOSING,
    rates_end,
    share_outliving,
    where_rates_end,
    without_cut_values,
)
from frailgrad.valuation.status import RatedLife, Status, rated_lives, valued_ages

Row = dict[str, Any]
"""Cells of a table, by their columns."""
_KEYS = ["product", "age", "term", "interest"]
_ESTIMATE = ["value", "lower", "upper"]
_CAVEATS = ["extrapolated", "beyond_data", "note", "beyond_rates"]
_RESERVED = ("whole_life_assurance", "term_assurance", "endowment_assurance")
_COMPARED = ("annuity_due", "deferred_annuity", "whole_life_assurance", "term_assurance")
_MOST_AGES = 6
_UNRATED: Row = {
    **dict.fromkeys(_ESTIMATE, math.nan),
    "extrapolated": True,
    "beyond_data": 1.0,
    "note": "the graduation gives no rates at this age",
    "beyond_rates": 0.0,
}


def epv_table(
    mortality: MortalityOrFit,
    settings: Valuation | None = None,
    data_ages: DataAges = None,
    draws: Mortality | None = None,
) -> pd.DataFrame:
    """Value each product at each age and term.

    Args:
        mortality: The fit, graduation, table or basis to value.
        settings: The interest, products and ages. By default, those of `Valuation()`.
        data_ages: The first and last age of the data, outside which rates count as extrapolated.
            Leave it out for a table that was given and not estimated.
        draws: The same mortality under many draws of its parameters, from `Fit.draws`. Without it
            there are no confidence limits.

    Returns:
        The table of `epv.csv`, with 95% limits. `term` is blank for life. `beyond_data` is the
        chance that the contract runs at ages outside the data, and `extrapolated` says that it can.
        `beyond_rates` is the chance that it outlasts rates which end before the closing age. `note`
        says why a number is missing or cut short.

    Raises:
        InputError: If the life table would close before it opens.

    Example:
        >>> from frailgrad.valuation import Valuation
        >>> from frailgrad.models import Model
        >>> from frailgrad.models.baselines import Makeham
        >>> sult = Model(Makeham(alpha=2.7e-6, beta=0.116894, c=0.00022))
        >>> settings = Valuation(interest=0.05, products="annuity_due", valuation_ages=[60, 65])
        >>> epv_table(sult, settings)["value"].round(3).tolist()
        [14.904, 13.55]
    """
    mortality, draws = estimate_and_draws(mortality, draws)
    settings, data_ages = checked_settings(settings), checked_data_ages(data_ages)
    holders = _policyholders(mortality, settings, data_ages, draws)
    columns = [*_KEYS, *_ESTIMATE, "deferment", "frequency", "method", *_CAVEATS]
    table = _table(_epv_rows(mortality, settings, holders), columns)
    warn_if_outside(table["value"], table["lower"], table["upper"])
    return table


def _epv_rows(mortality: Mortality, settings: Valuation, holders: list[_Policyholder]) -> list[Row]:
    """By product, and then by age."""
    names = [name for name in PRODUCTS if name in settings.products]
    offers = [_offers(names, holder.age, settings, mortality.uniform_deaths) for holder in holders]
    return _rows(holders, offers, settings, names)


def _offers(names: list[ProductName], age: float, settings: Valuation, uniform: bool) -> _Offers:
    """A product that has premiums is priced by the level premium that buys it."""
    sold = [(name, cover) for name in names for cover in PRODUCTS[name].variants(age, settings)]
    covers, bought = [cover for _, cover in sold], []
    for row, (name, cover) in enumerate(sold):
        if premiums := PRODUCTS[name].premiums:
            covers.append(cover._replace(pays=premiums))
            bought.append(row)

    def priced(values: Array) -> Array:
        values[bought] /= values[len(sold) :]
        return values[: len(sold)]

    labels = [{"product": name, **_payments(PRODUCTS[name], own, uniform)} for name, own in sold]
    return _Offers(labels, [cover.term for _, cover in sold], covers, priced)


def reserve_table(
    mortality: MortalityOrFit,
    settings: Valuation | None = None,
    data_ages: DataAges = None,
    draws: Mortality | None = None,
) -> pd.DataFrame:
    """Tabulate the net premium reserves of the assurances for 1.

    Args:
        mortality: The fit, graduation, table or basis to value.
        settings: The interest, products and ages. By default, those of `Valuation()`.
        data_ages: The first and last age of the data, outside which rates count as extrapolated.
            Leave it out for a table that was given and not estimated.
        draws: The same mortality under many draws of its parameters, from `Fit.draws`. Without it
            there are no confidence limits.

    Returns:
        The table of `reserves.csv`, by product, age at issue, term and `years_in_force`.

    Raises:
        InputError: If the life table would close before it opens.
    """
    mortality, draws = estimate_and_draws(mortality, draws)
    settings, data_ages = checked_settings(settings), checked_data_ages(data_ages)
    holders = _policyholders(mortality, settings, data_ages, draws)
    names = [name for name in PRODUCTS if name in _RESERVED and name in settings.products]
    offers = [_policies_in_force(names, holder, settings) for holder in holders]
    columns = [*_KEYS, "years_in_force", *_ESTIMATE, *_CAVEATS]
    table = _table(_rows(holders, offers, settings, names), columns)
    warn_if_outside(table["value"], table["lower"], table["upper"])
    return table


def _policies_in_force(
    names: list[ProductName], holder: _Policyholder, settings: Valuation
) -> _Offers:
    """Each has three covers at issue, and three after each of its years in force."""
    labels: list[Row] = []
    terms: list[float] = []
    covers: list[Cover] = []
    issues, laters = [], []
    for name in names:
        for cover in PRODUCTS[name].variants(holder.age, settings):
            issue = len(covers) // 3
            covers += _still_to_come(cover, 0)
            for duration in holder.durations(cover.term):
                labels.append({"product": name, "years_in_force": duration})
                terms.append(cover.term)
                issues.append(issue)
                laters.append(len(covers) // 3)
                covers += _still_to_come(cover, duration)

    def priced(values: Array) -> Array:
        benefits, premiums, in_force = values[0::3], values[1::3], values[2::3]
        premium = benefits[issues] / premiums[issues]
        return prospective(benefits[laters], premium * premiums[laters], in_force[laters])

    return _Offers(labels, terms, covers, priced)


def _still_to_come(policy: Cover, duration: int) -> list[Cover]:
    """After so many years: the benefits, premiums of 1, and 1 if the policy is still in force."""
    left = policy.term - duration
    return [
        Cover(policy.pays, left, duration),
        Cover(annuity_payments, left, duration),
        Cover(maturity_payment, duration),
    ]


def _table(rows: list[Row], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    for name in {"term", "frequency"}.intersection(columns):
        table[name] = table[name].astype("Int64")
    return table


def price_comparison(
    models: Mapping[str, MortalityOrFit],
    reference: str,
    settings: Valuation | None = None,
    data_ages: DataAges = None,
    *,
    products: Sequence[str] = _COMPARED,
) -> pd.DataFrame:
    """Value the same products under several models.

    Give it one baseline refitted without frailty and with each frailty, and it shows what ignoring
    heterogeneity, or choosing another frailty, does to the price.

    Args:
        models: The fit or the mortality of each model, by name.
        reference: The name of the model with which the others are compared.
        settings: The interest, products and ages. By default, those of `Valuation()`.
        data_ages: The first and last age of the data, outside which rates count as extrapolated.
            Leave it out for a table that was given and not estimated.
        products: The names of the products.

    Returns:
        Each `value`, and its `change` relative to the reference's. A model whose rates end before
        the reference's has no value for a contract that many lives carry past that end.

    Raises:
        InputError: If the reference is none of the models, or a product is unknown.
    """
    require_type(models, "models", Mapping, "a dict of fits or mortalities by name")
    rivals = {name: mortality_of(model, f"models[{name!r}]") for name, model in models.items()}
    if reference not in rivals:
        raise InputError(f"The reference '{reference}' is none of the models: {', '.join(rivals)}.")
    settings, data_ages = checked_settings(settings), checked_data_ages(data_ages)
    products = [products] if isinstance(products, str) else list(products)
    if unknown := [str(name) for name in products if name not in PRODUCTS]:
        raise InputError(
            f"Unknown product '{unknown[0]}'. {suggestion(unknown[0], list(PRODUCTS))}"
        )
    ages = valuation_ages(rivals[reference], settings, data_ages)
    common = settings.model_copy(update={"products": products, "valuation_ages": ages})
    needed = min(rivals[reference].age_range[1], settings.closing_age)
    rows, most_cut = [], []
    for name, model in rivals.items():
        own = _epv_rows(model, common, _policyholders(model, common, None, None))
        closing_age = valued_ages(model, settings.closing_age)[1]
        rows += [row | {"model": name, "closing_age": closing_age} for row in own]
        most_cut += [MANY_AT_CLOSING if model.age_range[1] < needed else math.inf] * len(own)
    columns = ["model", *_KEYS, "value", "change", "closing_age", "note", "beyond_rates"]
    comparison = without_cut_values(_table(rows, columns), np.array(most_cut))
    values = comparison["value"].to_numpy(float).reshape(len(rivals), -1)
    with np.errstate(all="ignore"):
        comparison["change"] = (values / values[list(rivals).index(reference)] - 1).ravel()
    return comparison


def valuation_ages(mortality: Mortality, settings: Valuation, data_ages: DataAges) -> list[float]:
    """The ages set, or else a few round ages and the retirement age, within the data."""
    if settings.valuation_ages:
        return sorted({int(age) if age == int(age) else age for age in settings.valuation_ages})
    ages = table_ages(mortality, settings, data_ages)
    first, last = data_ages or (ages[0], ages[-1])
    for candidates in (range(max(first, 20), min(last, 80) + 1), range(first, last + 1), ages):
        if len(within := np.intersect1d(ages, candidates)):
            break
    step = next(s for s in (1, 2, 5, 10, 20, 50) if np.sum(within % s == 0) <= _MOST_AGES)
    return within[(within % step == 0) | (within == settings.retirement_age)].tolist()


@dataclass(frozen=True)
class _Offers:
    """What is valued for one life: a row for each of the `labels`, whose contract has that term.

    `priced` makes the rows' values from those of the `covers`. Any later axis is of draws.
    """

    labels: list[Row]
    terms: list[float]
    covers: list[Cover]
    priced: Callable[[Array], Array]


@dataclass(frozen=True)
class _Policyholder:
    """A life of one age, under the estimate and under the draws, if each has rates for it.

    `covered` are the first and the last of its ages at which its rates come from the data. `end`
    is the age at which the rates end, if that is before the closing age.
    """

    age: float
    covered: tuple[float, float] | None
    life: RatedLife | None
    drawn: RatedLife | None
    end: int | None

    def rows(self, offers: _Offers, curve: YieldCurve, draws: Array | None) -> list[Row]:
        if self.life is None or not offers.labels:
            return [_UNRATED for _ in offers.labels]
        with np.errstate(all="ignore"):
            values = offers.priced(present_values(self.life, offers.covers, curve)).tolist()
        caveats = {term: self._caveats(self.life.status, term) for term in set(offers.terms)}
        return [
            {"value": value, **interval, **caveats[term]} if math.isfinite(value) else _UNRATED
            for value, term, interval in zip(values, offers.terms, _intervals(draws), strict=False)
        ]

    def durations(self, term: float) -> list[int]:
        """Year 1, every fifth year and the last, while one policy in a million is in force."""
        if self.life is None:
            return [1]
        return [x for x in self._years_in_force if x <= term and (x in (1, term) or x % 5 == 0)]

    @cached_property
    def _years_in_force(self) -> list[int]:
        assert self.life is not None
        years = np.arange(1, self.life.status.horizon + 1e-9)
        return [int(year) for year in years[~(self.life.status.survival(years) < 1e-6)]]

    def _caveats(self, status: Status, term: float) -> Row:
        beyond = self._beyond_data(status, term)
        cut = 0.0 if self.end is None else share_outliving(status, self.end - self.age, term)
        caveats: Row = {"extrapolated": beyond > 0, "beyond_data": beyond, "beyond_rates": cut}
        if self.end is not None and cut > MANY_AT_CLOSING:
            caveats["note"] = CUT_SHORT + where_rates_end(self.end)
        return caveats

    def _beyond_data(self, status: Status, term: float) -> float:
        if self.covered is None:
            return 0.0
        first, last = self.covered
        years = last + 1 - self.age
        if self.age < first or years <= 0:
            return 1.0
        return share_outliving(status, years, term)


def _intervals(draws: Array | None) -> Iterable[Row]:
    """For each row of draws."""
    if draws is None:
        return repeat({"lower": math.nan, "upper": math.nan, "note": ""})
    (lowers, uppers), count = limits(draws.T), draws.shape[1]
    failures = count - np.isfinite(draws).sum(axis=1)
    return [
        {
            "lower": lower,
            "upper": upper,
            "note": f"{failed} of {count} draws gave no value" if failed else "",
        }
        for lower, upper, failed in zip(lowers.tolist(), uppers.tolist(), failures, strict=True)
    ]


def _rows(
    holders: list[_Policyholder],
    offers: list[_Offers],
    settings: Valuation,
    products: list[ProductName],
) -> list[Row]:
    """Every holder's, by product and then by age."""
    curve = YieldCurve.of(settings.interest)
    interest = "yield_curve" if isinstance(settings.interest, dict) else settings.interest
    drawn = {at: one.drawn for at, one in enumerate(holders) if one.drawn and offers[at].labels}
    values = drawn_values(list(drawn.values()), [offers[at].covers for at in drawn], curve)
    with np.errstate(all="ignore"):
        draws = {at: offers[at].priced(own) for at, own in zip(drawn, values, strict=True)}
    by_product: dict[str, list[Row]] = {name: [] for name in products}
    for at, (holder, own) in enumerate(zip(holders, offers, strict=True)):
        valued = holder.rows(own, curve, draws.get(at))
        for label, term, row in zip(own.labels, own.terms, valued, strict=True):
            years = term if math.isfinite(term) else None
            keys = {"age": holder.age, "term": years, "interest": interest}
            by_product[label["product"]].append({**label, **keys, **row})
    return [row for rows in by_product.values() for row in rows]


def _policyholders(
    mortality: Mortality, settings: Valuation, data_ages: DataAges, draws: Mortality | None
) -> list[_Policyholder]:
    ages = valuation_ages(mortality, settings, data_ages)
    last = valued_ages(mortality, settings.closing_age)[1]
    open_ages = [age for age in ages if age < last + 1]

    def lives(rates: Mortality | None) -> dict[float, RatedLife | None]:
        if rates is None:
            return {}
        return dict(zip(open_ages, rated_lives(rates, open_ages, last), strict=True))

    own, drawn = lives(mortality), lives(draws)
    covered, end = ages_with_data(mortality, data_ages), rates_end(mortality, settings.closing_age)
    return [_Policyholder(age, covered, own.get(age), drawn.get(age), end) for age in ages]


def _payments(product: Product, cover: Cover, uniform_deaths: bool) -> Row:
    """When a product starts, how often it pays (blank: continuously), and by what method."""
    frequency = None if product.payments == "continuous" else cover.frequency
    method = cover.method if frequency not in (1, None) else "exact"
    if method == "exact" and frequency != 1 and uniform_deaths:
        method = "uniform_deaths"
    return {"deferment": cover.deferment, "frequency": frequency, "method": method}
