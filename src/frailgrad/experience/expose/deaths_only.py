"""A study of deaths alone: one spell for each life, and the checks on such a list."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import as_date
from frailgrad.experience.expose.checks import SURELY_DUE
from frailgrad.experience.expose.file_result import Part
from frailgrad.experience.expose.merging import Merged
from frailgrad.experience.expose.spells import Period

NO_DEATH = "not a death, where the setting `deaths_only` says that every life dies"


def require_a_list_of_deaths(parts: Sequence[Part], periods: Sequence[Period]) -> None:
    if "couple" in parts[0].columns:
        raise InputError(
            "Couples need the survivors too, so they cannot go with `deaths_only`. To study the "
            "deaths one by one, give --column couple_id=none."
        )
    if len(periods) > 1:
        raise InputError(
            "`deaths_only` needs one unbroken period, so `where` cannot leave out years between "
            "others."
        )


def from_first_entry(merged: Merged) -> Merged:
    """Each life's last spell alone, which now starts where its first did."""

    def whole(spells: pd.DataFrame) -> pd.DataFrame:
        first = spells.groupby("life")[["start", "issue"]].transform("min")
        return spells.assign(start=first["start"], issue=first["issue"])[spells["died"]]

    return replace(merged, lives=whole(merged.lives), holdings=whole(merged.holdings))


def deathless_ends(spells: pd.DataFrame, period: Period) -> list[str]:
    """A period that is longer than the list covers would tilt the slope of mortality."""
    if spells.empty:
        return []
    start, death = spells["start"].to_numpy(), spells["stop"].to_numpy() - 1
    first, last = period
    days = last + 1 - start
    due = {
        f"before {as_date(death.min())}": np.sum(np.maximum(death.min() - start, 0) / days),
        f"after {as_date(death.max())}": np.sum((last - death.max()) / days),
    }
    return [
        f"The `period` runs from {as_date(first)} to {as_date(last)}, but there is no death "
        f"{when}. If the list does not cover that time, every result is wrong: shorten "
        "`period`."
        for when, deaths in due.items()
        if deaths >= SURELY_DUE
    ]
