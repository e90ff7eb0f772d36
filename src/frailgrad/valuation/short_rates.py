"""Rates that end before the closing age, and the values that this cuts short."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.models.mortality import Mortality
from frailgrad.valuation.status import Status, valued_ages

MANY_AT_CLOSING = 0.01
"""A value is noted, and left out of a comparison, if more lives than this outlive the rates."""
MOST_CUT = 0.1
"""A study gives no value if more lives than this outlive the rates."""
CUT_SHORT = "cut short: "


def rates_end(mortality: Mortality, closing_age: int) -> int | None:
    """The age at which the life table closes for want of rates, if it does."""
    last = valued_ages(mortality, closing_age)[1]
    return last if last < closing_age and last + 1 > mortality.age_range[1] else None


def where_rates_end(end: int) -> str:
    return f"the rates end at age {end}"


def share_outliving(status: Status, years: float, term: float) -> float:
    """The chance that a contract is still running when the rates end, after so many `years`."""
    return float(status.survival(np.array([max(years, 0)]))[0]) if term > years else 0.0


def most_cut(end: int | None, selected_end: int | None) -> float:
    """The share of lives who may outlive a rival's rates before a contract has no value."""
    if end is not None and (selected_end is None or end < selected_end):
        return MANY_AT_CLOSING
    return MOST_CUT


def without_cut_values(values: pd.DataFrame, most: float | Array) -> pd.DataFrame:
    """Blank where the share `beyond_rates` is over `most`. The note then gives the reason."""
    cut, values = values["beyond_rates"].to_numpy() > most, values.copy()
    if not cut.any():
        return values
    values.loc[cut, values.columns.str.contains("value$|^lower$|^upper$|^change$")] = math.nan
    values.loc[cut, "note"] = values.loc[cut, "note"].str.removeprefix(CUT_SHORT)
    return values
