"""The deaths in each of a study's last weeks, in which the audit looks for missing reports."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from frailgrad.experience.clean.anniversaries import Anniversaries, as_date, new_year
from frailgrad.experience.expose.report_days import are_months, month_starts

WEEKS = 104
_YEAR = 365.25
# So many lives show well enough how the expected deaths run from week to week.
_ENOUGH_LIVES = 10_000


def last_weeks(spells: pd.DataFrame, exposure: pd.DataFrame, end: float) -> dict[str, Any]:
    """The last week comes first. `end` is the time, in years, at which exposure ends.

    The expected deaths are at the crude rates by age of all groups together.
    """
    year = int(end)
    stop = new_year(year) + round((end - year) * (new_year(year + 1) - new_year(year)))
    by_age = exposure.groupby("age")[["deaths", "central_exposure"]].sum()
    rates = by_age["deaths"] / np.maximum(by_age["central_exposure"], 1)
    rates = rates.reindex(range(int(by_age.index.max()) + 2), fill_value=0).to_numpy()

    dead = spells[spells["died"].to_numpy()]
    day = Anniversaries.of(dead["birth"].to_numpy()).day_at(dead["exit"].to_numpy()) - 1
    if are_months(day):  # Each is then dealt a day of its month.
        starts = month_starts(day)
        day = np.minimum(starts + np.argsort(np.argsort(day)) * 11 % 30, stop - 1)
    week = np.clip((stop - 1 - day) // 7, 0, WEEKS)
    deaths = np.bincount(week, dead["count"].fillna(1) if "count" in dead else None, WEEKS + 1)[
        :WEEKS
    ]

    step = len(spells) // _ENOUGH_LIVES + 1
    some = spells.iloc[::step]
    ages = (stop - 7 * np.arange(WEEKS + 1)[:, None] - some["birth"].to_numpy()) / _YEAR
    ages = np.clip(ages, some["entry"].to_numpy(), some["exit"].to_numpy())
    hazards = (ages[:-1] - ages[1:]) * rates[np.minimum(ages[1:].astype(int), len(rates) - 1)]
    counts = some["count"].fillna(1).to_numpy() if "count" in some else np.ones(len(some))
    return {
        "last_day": str(as_date(stop - 1)),
        "deaths": deaths.tolist(),
        "expected": np.round(step * hazards @ counts, 3).tolist(),
    }
