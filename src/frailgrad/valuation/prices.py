"""A study's tables of EPVs, of reserves, and of prices under rival models."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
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
from frailgrad.settings.valuation import Valuation
from frailgrad.valuation.contracts import net_premium, reserve_at_premium
from frailgrad.valuation.draws import estimate_and_draws, warn_if_outside
from frailgrad.valuation.interest import Interest
from frailgrad.valuation.life_tables import (
    DataAges,
    ages_with_data,
    checked_data_ages,
    checked_settings,
    table_ages,
)
from frailgrad.valuation.products import PRODUCTS, Product
from frailgrad.valuation.short_rates import (
    CUT_SHORT,
    MANY_AT_CLOSING,
    rates_end,
    share_outliving,
    where_rates_end,
    without_cut_values,
)
from frailgrad.valuation.status import Status, life_if_rated, valued_ages

_KEYS = ["product", "age", "term", "interest"]
_ESTIMATE = ["value", "lower", "upper"]
_CAVEATS = ["extrapolated", "beyond_data", "note", "beyond_rates"]
_RESERVED = {"whole_life_assurance": False, "term_assurance": False, "endowment_assurance": True}
_COMPARED = ("annuity_due", "deferred_annuity", "whole_life_assurance", "term_assurance")
_MOST_AGES = 6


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
    table = _epvs(mortality, settings, _policyholders(mortality, settings, data_ages, draws))
    warn_if_outside(table["value"], table["lower"], table["upper"])
    return table


def _epvs(mortality: Mortality, settings: Valuation, holders: list[_Policyholder]) -> pd.DataFrame:
    rows = [
        {
            "product": name,
            "deferment": keywords.get("deferment", 0.0),
            **_payments(product, keywords, mortality),
            **holder.row(partial(product.value, **keywords), keywords["term"]),
        }
        for name, product in PRODUCTS.items()
        if name in settings.products
        for holder in holders
        for keywords in product.variants(holder.age, settings)
    ]
    columns = [*_KEYS, *_ESTIMATE, "deferment", "frequency", "method", *_CAVEATS]
    return _table(rows, columns)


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
    premium = cache(partial(net_premium, interest=settings.interest))

    def reserve(status: Status, interest: Interest, duration: int, **policy: Any) -> Array:
        return reserve_at_premium(status, interest, duration, premium(status, **policy), **policy)

    rows = [
        {
            "product": name,
            "years_in_force": duration,
            **holder.row(
                partial(reserve, duration=duration, endowment=_RESERVED[name], **keywords),
                keywords["term"],
            ),
        }
        for name, product in PRODUCTS.items()
        if name in _RESERVED and name in settings.products
        for holder in holders
        for keywords in product.variants(holder.age, settings)
        for duration in holder.durations(keywords["term"])
    ]
    columns = [*_KEYS, "years_in_force", *_ESTIMATE, *_CAVEATS]
    table = _table(rows, columns)
    warn_if_outside(table["value"], table["lower"], table["upper"])
    return table


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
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
    tables = {name: _uncut_epvs(model, common, needed) for name, model in rivals.items()}
    comparison = pd.concat(
        table.assign(
            model=name,
            change=table["value"] / tables[reference]["value"] - 1,
            closing_age=valued_ages(rivals[name], settings.closing_age)[1],
        )
        for name, table in tables.items()
    )
    columns = ["model", *_KEYS, "value", "change", "closing_age", "note", "beyond_rates"]
    return comparison[columns].reset_index(drop=True)


def _uncut_epvs(mortality: Mortality, settings: Valuation, needed: float) -> pd.DataFrame:
    """The `epv_table`, without values cut short by rates that end before the age `needed`."""
    table = epv_table(mortality, settings)
    return without_cut_values(table, MANY_AT_CLOSING) if mortality.age_range[1] < needed else table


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
class _Policyholder:
    """A life of one age, under the estimate and under the draws. Without rates it has no status.

    `covered` are the first and the last of its ages at which its rates come from the data. `end`
    is the age at which the rates end, if that is before the closing age.
    """

    age: float
    settings: Valuation
    covered: tuple[float, float] | None
    status: Status | None
    drawn: Status | None
    end: int | None

    def row(self, contract: Callable[..., Array], term: float) -> dict[str, Any]:
        interest = self.settings.interest
        row = {
            "age": self.age,
            "term": term if math.isfinite(term) else None,
            "interest": "yield_curve" if isinstance(interest, dict) else interest,
            **dict.fromkeys(_ESTIMATE, math.nan),
            "beyond_rates": 0.0,
        }
        value = float(contract(self.status, interest)) if self.status else math.nan
        if self.status is None or not math.isfinite(value):
            note = "the graduation gives no rates at this age"
            return row | {"extrapolated": True, "beyond_data": 1.0, "note": note}
        beyond = self._beyond_data(self.status, term)
        row |= {"value": value, "extrapolated": beyond > 0, "beyond_data": beyond, "note": ""}
        if self.drawn:
            with np.errstate(all="ignore"):
                values = np.atleast_1d(contract(self.drawn, interest))
            row["lower"], row["upper"] = map(float, limits(values))
            if failed := np.sum(~np.isfinite(values)):
                row["note"] = f"{failed} of {len(values)} draws gave no value"
        if self.end is not None:
            row["beyond_rates"] = cut = share_outliving(self.status, self.end - self.age, term)
            if cut > MANY_AT_CLOSING:
                row["note"] = CUT_SHORT + where_rates_end(self.end)
        return row

    def durations(self, term: float) -> Iterator[int]:
        """Year 1, every fifth year and the last, while one policy in a million is in force."""
        if self.status is None:
            yield 1
            return
        years = np.arange(1, min(term, self.status.horizon) + 1e-9)
        shown = years[(years == 1) | (years % 5 == 0) | (years == term)]
        yield from map(int, shown[~(self.status.survival(shown) < 1e-6)])

    def _beyond_data(self, status: Status, term: float) -> float:
        if self.covered is None:
            return 0.0
        first, last = self.covered
        years = last + 1 - self.age
        if self.age < first or years <= 0:
            return 1.0
        return float(status.survival(np.array([years]))[0]) if term > years else 0.0


def _policyholders(
    mortality: Mortality, settings: Valuation, data_ages: DataAges, draws: Mortality | None
) -> list[_Policyholder]:
    last = valued_ages(mortality, settings.closing_age)[1]

    def status(rates: Mortality | None, age: float) -> Status | None:
        return life_if_rated(rates, age, last) if rates is not None and age < last + 1 else None

    covered, end = ages_with_data(mortality, data_ages), rates_end(mortality, settings.closing_age)
    return [
        _Policyholder(age, settings, covered, status(mortality, age), status(draws, age), end)
        for age in valuation_ages(mortality, settings, data_ages)
    ]


def _payments(product: Product, keywords: dict[str, Any], mortality: Mortality) -> dict[str, Any]:
    """How often a product pays (blank: continuously), and how times between birthdays are met."""
    frequency = None if product.payments == "continuous" else keywords.get("frequency", 1)
    method = keywords.get("method", "exact") if frequency != 1 else "exact"
    if method == "exact" and frequency != 1 and mortality.uniform_deaths:
        method = "uniform_deaths"
    return {"frequency": frequency, "method": method}
