"""The terms of a portfolio's annuities and pensions, where its rows do not give their own."""

import math
import re
from fractions import Fraction
from typing import Any, Literal

from pydantic import Field, field_validator

from frailgrad.settings.base import Settings

LARGEST_INCREASE, LONGEST_GUARANTEE, OLDEST_START = 0.25, 50, 110
FREQUENCIES = (1, 2, 3, 4, 6, 12, 13, 24, 26, 52, 365)
_TIMES_A_YEAR = {
    word: often
    for often, words in {
        1: "a y annual annually yearly",
        2: "h halfyearly semiannual semiannually",
        4: "q quarterly",
        12: "m monthly",
        13: "fourweekly 4weekly",
        26: "fortnightly",
        52: "w weekly",
        365: "daily",
    }.items()
    for word in words.split()
}


def frequency_named(text: str) -> float:
    """The 12 of `monthly`, or NaN."""
    return _TIMES_A_YEAR.get(re.sub(r"[\W_]", "", text.lower()), math.nan)


def fraction_named(text: str) -> float:
    """The number that `2/3` is, or NaN."""
    is_fraction = re.fullmatch(r"\d{1,3}/[1-9]\d{0,2}", text.strip())
    return float(Fraction(text.strip())) if is_fraction else math.nan


class PensionTerms(Settings):
    """Each holds for the annuities and pensions that have no value of their own in the file."""

    increase: float | None = Field(default=None, ge=-LARGEST_INCREASE, le=LARGEST_INCREASE)
    """The rise in payment at each anniversary of the start, such as `0.03` or `3%`."""

    revaluation: float | None = Field(default=None, ge=-LARGEST_INCREASE, le=LARGEST_INCREASE)
    """The yearly increase in deferment, from the valuation date to the start."""

    guarantee: float | None = Field(default=None, ge=0, le=LONGEST_GUARANTEE)
    """The years from the start for which the pension is paid even if the member has died."""

    start_age: float | None = Field(default=None, ge=0, le=OLDEST_START)
    """The exact age at which payments start, or started."""

    frequency: int | None = None
    """The payments a year, such as `12` or `monthly`. By default, those of the product."""

    spouse_share: float | None = Field(default=None, ge=0, le=1)
    """The part of the pension that is paid to a surviving spouse, such as `50%` or `2/3`."""

    spouse_age: float | None = Field(default=None, ge=0, le=130)
    """The spouse's exact age at the valuation date."""

    spouse_sex: Literal["male", "female"] | None = None
    """By default, the other sex than the member's."""

    spouse_age_gap: float | None = Field(default=None, ge=-30, le=30)
    """The years by which a husband is older than his wife, where the spouse's age is not given."""

    proportion_married: float | None = Field(default=None, ge=0, le=1)
    """The share of members who have a living spouse at the valuation date, where the spouse's age
    is not in the file. By default all have."""

    @field_validator("increase", "revaluation", "spouse_share", "proportion_married", mode="before")
    @classmethod
    def _read_share(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        if percent := re.fullmatch(r"([-+]?\d*\.?\d+) ?%", given.strip()):
            return float(f"{percent[1]}e-2")
        return given if math.isnan(fraction_named(given)) else fraction_named(given)

    @field_validator("frequency", mode="before")
    @classmethod
    def _read_frequency(cls, given: Any) -> Any:
        named = frequency_named(str(given))
        if given is None or not math.isnan(named):
            return given and named
        if str(given).removesuffix(".0") not in map(str, FREQUENCIES):
            known = ", ".join(map(str, FREQUENCIES))
            raise ValueError(f"give a word such as monthly, or the payments a year: {known}.")
        return given
