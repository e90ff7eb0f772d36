"""The terms of the policies in force, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.settings.valuation import BENEFITS, Valuation
from frailgrad.valuation.products import PRODUCTS, Product
from frailgrad.valuation.schedules import ROUNDING

HELD_PRODUCTS: list[Product] = [PRODUCTS[name] for name in BENEFITS]  # type: ignore[index]
"""By the numbers in `Policies.product`."""
_AT_RETIREMENT = np.array([product.starts_at_retirement for product in HELD_PRODUCTS])
_PAYMENTS = np.array([product.payments for product in HELD_PRODUCTS])
# A continuous payment rises, and its guarantee ends, at the start of a month.
_MONTHS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Policies:
    """`amount` is that of the first year of payment from now on, and `guarantee` the years left.

    `elapsed` is the part of the policy year whose instalments have been paid. `married` is the
    chance that there is a spouse with a pension.
    """

    product: Array
    age: Array
    duration: Array
    term: Array
    amount: Array
    frequency: Array
    deferment: Array
    elapsed: Array
    increase: Array
    guarantee: Array
    spouse_share: Array
    spouse_age: Array
    married: Array

    @classmethod
    def of(cls, table: pd.DataFrame, settings: Valuation) -> Policies:
        """From the columns of `liabilities.csv`. Only product, age, term and amount are needed."""
        product, age, term = _products(table), column(table, "age"), column(table, "term", np.inf)
        usual = np.where(_PAYMENTS == "mthly", settings.payment_frequency, 1)[product]
        frequency = column(table, "frequency", usual)
        periods = np.where((_PAYMENTS == "continuous")[product], _MONTHS, frequency)
        deferment = np.fmax(_start_ages(table, settings) - age, 0)
        increase, guarantee = column(table, "increase"), column(table, "guarantee_left")
        paid = np.floor(column(table, "years_in_payment") * periods + ROUNDING)
        spouse_share = column(table, "spouse_share")
        return cls(
            product=product,
            age=age,
            duration=column(table, "duration", np.inf),
            term=term,
            amount=column(table, "amount") * (1 + column(table, "revaluation")) ** deferment,
            frequency=frequency.astype(int),
            deferment=deferment,
            elapsed=np.where((increase != 0) | (guarantee > 0), paid % periods / periods, 0.0),
            increase=increase,
            guarantee=np.minimum(np.ceil(guarantee * periods - ROUNDING) / periods, term),
            spouse_share=spouse_share,
            spouse_age=column(table, "spouse_age"),
            married=column(table, "proportion_married", 1.0) * (spouse_share > 0),
        )

    def __len__(self) -> int:
        return len(self.age)

    def __getitem__(self, rows: Array | slice) -> Policies:
        return Policies(**{one.name: getattr(self, one.name)[rows] for one in fields(self)})


def with_time_in_payment(table: pd.DataFrame, settings: Valuation) -> pd.DataFrame:
    """With `years_in_payment` where the start is known and matters, and `guarantee_left`.

    The start is the policy's own start age, or else the issue of an annuity in payment. Failing
    those, a guarantee runs from the retirement age, or for other products from today. A policy that
    its status puts `in_payment` has started by now.
    """
    age, at_retirement = column(table, "age"), _AT_RETIREMENT[_products(table)]
    own_start = column(table, "start_age", np.nan)
    is_early = (column(table, "in_payment") == 1) & (_start_ages(table, settings) > age)
    if is_early.any():
        table = table.assign(start_age=np.where(is_early, age, own_start))
    if not {"increase", "guarantee", "guarantee_left"} & set(table):
        return table
    since_issue = np.where(at_retirement, np.nan, column(table, "duration", np.nan))
    since_start = np.maximum(age - np.where(is_early, np.nan, own_start), 0)
    years = np.where(np.isnan(since_start), since_issue, since_start)
    if not np.isnan(years).all():
        table = table.assign(years_in_payment=years)
    if "guarantee" in table:
        assumed = np.where(at_retirement, np.maximum(age - settings.retirement_age, 0), 0)
        left = column(table, "guarantee") - np.where(np.isnan(years), assumed, years)
        table = table.assign(guarantee_left=np.maximum(left, 0))
    return table


def column(table: pd.DataFrame, name: str, default: Array | float = 0.0) -> Array:
    """As numbers, with the default where it is blank or missing."""
    if name not in table:
        return np.broadcast_to(np.asarray(default, float), len(table))
    values = table[name].to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def _products(table: pd.DataFrame) -> Array:
    return np.asarray(pd.Categorical(table["product"], BENEFITS).codes)


def _start_ages(table: pd.DataFrame, settings: Valuation) -> Array:
    """NaN for a policy that has none, and so has started."""
    usual = np.where(_AT_RETIREMENT, settings.retirement_age, np.nan)[_products(table)]
    return column(table, "start_age", usual)
