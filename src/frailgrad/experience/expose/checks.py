"""Checks on a file or a study as a whole. A warning holds counts, never an individual's record."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import Anniversaries, as_date
from frailgrad.experience.clean.numbered_dates import MIDDLE_DAY
from frailgrad.experience.samples.plausibility import Finding, usual_force

# So many deaths do not fail to happen by chance.
SURELY_DUE = 10
_NEARLY_ALL, _HEAVY = 0.99, 2
NO_SURVIVORS = (
    "Every life in the sample dies, or all but a few. If it is a list of claims and not a whole "
    "portfolio, these are not the portfolio's mortality rates. For such a list, set `deaths_only` "
    "and `period`."
)
_REVERSED = "the status may be reversed (`death_codes`)"
# The likely causes of rates outside the human range, in individual records and in grouped data.
_CAUSES = {
    "high": (
        f"The {{noun}} may hold only claims, or {_REVERSED}",
        "Exposure may be in thousands, rates may be per mille (`rates_per`), or deaths may be "
        "amounts",
    ),
    "low": (
        "Times may be in days or months (`time_unit`), or deaths may be missing (`death_codes`, "
        "`period`)",
        "Exposure may be in days or months (`time_unit`), or by amounts",
    ),
    "flat": (
        f"The times may not be ages, lapses may count as deaths, or {_REVERSED}",
        "The deaths may be another decrement, or the columns may be swapped",
    ),
    "steep": ("The times may not be ages in years", "The ages may not be in years"),
}


def heaped_births(records: pd.DataFrame) -> list[str]:
    """Unknown birthdays are often written as 1 January or 1 July."""
    birth = records["birth"].to_numpy()
    if len(birth) < 20:
        return []
    slot = Anniversaries.of(birth).slot % 366
    counts = np.bincount(slot)
    usual = len(birth) / 365
    if counts.max() < 3 * usual + 6 * np.sqrt(usual) + 5:
        return []
    day = as_date(birth[np.argmax(slot == counts.argmax())])
    if day.day == MIDDLE_DAY and counts.max() < len(birth) / 5:  # Only the months were given.
        return []
    return [
        f"Birth dates are heaped: {counts.max() / len(birth):.1%} fall on {day.day} {day:%B}, "
        "where 0.3% would be usual. Those ages may be out by up to a year."
    ]


def whole_ages(records: pd.DataFrame) -> list[str]:
    exits = records["stop"][records["died"]]
    if len(exits) < SURELY_DUE or (exits % 1).any():
        return []
    return [
        "Every age at death is a whole number. Ages are read as exact, so a death at 70 counts at "
        "age 69. If they are ages last birthday, add a half to them."
    ]


def repeats(likeness: Array, dated: bool) -> list[str]:
    """Records that look alike, in a study with no ids to merge them by."""
    count = int((np.diff(np.sort(likeness)) == 0).sum())
    if not count:
        return []
    return [
        f"{count:,} records have the same {'birth and entry dates' if dated else 'ages'} as "
        "another, and are counted as different lives. If they are not, as when yearly extracts "
        "repeat policies, name an id column (--column id=NAME) to merge them."
    ]


def refuse_unmerged_extracts(likeness: Array) -> None:
    """Extracts of several dates that repeat their lives would count each life once for each."""
    if (count := int((np.diff(np.sort(likeness)) == 0).sum())) > len(likeness) / 4:
        raise InputError(
            f"The extracts are of several dates, and {count:,} of their {len(likeness):,} records "
            "repeat the birth and entry dates of another. To merge them, each row must be one life "
            "or policy, with an id that is not its cluster's (--column id=NAME) and no count. Or "
            "choose one extract with `where`. If they are different lives, give "
            "--column extract_date=none."
        )


def no_deaths(deaths: float) -> list[str]:
    return [] if deaths else ["There are no deaths in the study, so nothing can be fitted."]


def holds_only_deaths(share_dying: float, exposure: pd.DataFrame) -> bool:
    """A list of claims may have a stray survivor. A cohort that dies out has ordinary rates."""
    if not _NEARLY_ALL < share_dying < 1:
        return share_dying >= 1
    ordinary = exposure["central_exposure"] @ usual_force(exposure["age"].to_numpy() + 0.5)
    return bool(exposure["deaths"].sum() > _HEAVY * ordinary)


def closed_cohort(cells: pd.DataFrame, basis: str) -> tuple[list[str], bool]:
    """Grouped exposure that falls by exactly the deaths is a count of lives, not of years.

    Returns:
        Any warning, and whether all of those lives die.
    """
    by_age = cells.groupby("age")[["deaths", f"{basis}_exposure"]].sum()
    deaths, exposure = by_age.to_numpy().T
    if len(by_age) < 3 or not deaths.any() or not np.allclose(-np.diff(exposure), deaths[:-1]):
        return [], False
    warnings = []
    if basis == "central":
        warnings.append(
            "Exposure falls from age to age by exactly the deaths, as initial exposure does, but "
            "it is read as central. If it counts lives, set `exposure_type` to initial."
        )
    return warnings, bool(0 < deaths[-1] == exposure[-1])


def years_without_deaths(by_year: pd.DataFrame) -> list[str]:
    """Years with far too few deaths for the study's own rates are years the file does not cover."""
    ages = by_year.groupby("age")[["deaths", "central_exposure"]].transform("sum")
    expected = by_year["central_exposure"] * ages["deaths"] / ages["central_exposure"]
    years = by_year.assign(expected=expected).groupby("year")[["deaths", "expected"]].sum()
    sparse = years["deaths"] <= 0.2 * years["expected"]
    runs = years[sparse].groupby((~sparse).cumsum()[sparse])
    return [
        f"From {run.index[0]} to {run.index[-1]} there are {run['deaths'].sum():,.0f} deaths, "
        f"where the study's own rates expect {run['expected'].sum():,.0f}. If the data does not "
        "record deaths then, every rate is too low: set `period` to the years it covers."
        for _, run in runs
        if run["expected"].sum() >= SURELY_DUE
    ]


def likely_causes(found: Finding, grouped: bool, noun: str) -> str:
    return _CAUSES[found.fault][grouped].format(noun=noun)
