"""Allowing for deaths that are not yet reported, by taking off the exposure that cannot show them.

A death is in the file only if its report came in time. So each life is in effect watched until its
own delay before the file's date. That delay is known for the dead. The others are dealt delays from
the estimated distribution, evenly across groups and ages. Every later stage then sees ordinary
records, whose exposure on any day is the share of that day's deaths that has been reported.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from frailgrad.experience.clean.anniversaries import (
    Anniversaries,
    as_date,
    year_of,
)
from frailgrad.experience.clean.record_columns import BY, derived
from frailgrad.experience.expose.delays import Delay
from frailgrad.experience.expose.file_result import Totals
from frailgrad.experience.expose.spells import Sums
from frailgrad.intervals import Z95
from frailgrad.settings.intake import Intake

# Multiples of the golden ratio fill the unit interval evenly, over any run of them.
_GOLDEN = (5**0.5 - 1) / 2


def allow_for_delay(totals: Totals, delay: Delay, intake: Intake) -> None:
    """End the spells of those not known to have died, and count the exposure again."""
    assert totals.lives is not None and totals.late_reports is not None
    spells = totals.lives
    stop = spells["stop"].to_numpy().copy()
    recent = np.flatnonzero(~spells["died"].to_numpy() & (stop > delay.last_seen(1.0) + 1))
    groups = [name for name in spells if name.startswith(BY)]
    order = [name for name in (*groups, "stop", "birth", "start", "amount") if name in spells]
    recent = recent[np.lexsort([spells[name].to_numpy()[recent] for name in reversed(order)])]
    last_seen = delay.last_seen((np.arange(len(recent)) + 0.5) * _GOLDEN % 1)
    stop[recent] = np.minimum(stop[recent], last_seen + 1)
    exit = np.minimum(spells["exit"], Anniversaries.of(spells["birth"].to_numpy()).exact(stop))
    spells = spells.assign(stop=stop, exit=exit)[exit > spells["entry"]]
    sums = Sums(derived(intake, dated=True), intake.age_basis)
    sums.count(spells, spells)
    totals.sums = sums.totals()
    totals.lives = spells.drop(columns=["start", "stop"]).reset_index(drop=True)
    totals.notes.append(
        "Each day's exposure is reduced to the share of its deaths that is reported, and none is "
        f"counted after {as_date(delay.last_day)} (`late_reports`)."
    )
    totals.late_reports |= _still_to_come(spells[spells["died"]], delay)


def _still_to_come(dead: pd.DataFrame, delay: Delay) -> dict[str, Any]:
    died = dead["stop"].to_numpy(int) - 1
    shares = delay.share_reported(died)
    to_come = 1 / shares - 1
    error = np.hypot(np.sqrt(np.sum(to_come / shares)), delay.error_of_total(died, 1 / shares))
    months = pd.DataFrame({"month": died.astype("M8[D]").astype("M8[M]").astype(str)})
    if "amount" in dead:
        months["to_come_amount"] = to_come * dead["amount"].fillna(0).to_numpy()
    months = months.assign(reported=1, to_come=to_come).groupby("month", as_index=False).sum()
    years = year_of(died)
    return {
        "reported": len(died),
        "to_come": float(to_come.sum()),
        "lower": max(float(to_come.sum() - Z95 * error), 0.0),
        "upper": float(to_come.sum() + Z95 * error),
        **{name: float(months[name].sum()) for name in {"to_come_amount"} & set(months)},
        "months": months[months["to_come"] > 0].to_dict("list"),
        "exposure_errors": {
            str(year): delay.error_of_total(died, (years == year) / np.sum(years == year))
            for year in np.unique(years[to_come > 0]).tolist()
        },
    }
