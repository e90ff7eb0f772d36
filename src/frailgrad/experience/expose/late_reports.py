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

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import (
    FIRST_DAY,
    LAST_DAY,
    Anniversaries,
    as_date,
    day_number,
    year_of,
)
from frailgrad.experience.clean.dates import BLANK
from frailgrad.experience.clean.record_columns import BY, NO_KEY, derived
from frailgrad.experience.expose.delays import LEAST_DEATHS, Delay
from frailgrad.experience.expose.file_result import Part, Totals
from frailgrad.experience.expose.spells import Sums
from frailgrad.intervals import Z95
from frailgrad.printing import counted
from frailgrad.settings.intake import Intake

_WITHOUT = "To do without, leave out `late_reports`."
# Multiples of the golden ratio fill the unit interval evenly, over any run of them.
_GOLDEN = (5**0.5 - 1) / 2
# A few reports so many days after all the others are taken for slips.
_ISOLATED, _FEW = 120, 0.01
# If so large a share of the reports comes in the later half of the delays that could be seen, then
# longer ones are likely.
_STILL_ARRIVING = 0.03


def require_report_dates(parts: list[Part], shape: str) -> None:
    if shape == "census" and any("reported" in part.columns for part in parts):
        return
    if shape == "census":
        cause = "has no column for the date of the report. Name it: --column report_date=NAME"
    else:
        cause = f"holds {parts[0].holds}"
    raise InputError(
        f"`late_reports` needs the dates of each death and of its report, and {parts[0].name} "
        f"{cause}. {_WITHOUT}"
    )


def estimate_delay(parts: list[Part], intake: Intake, totals: Totals) -> Delay:
    """From the deaths of all groups and ages together, from the start of the period on."""
    deaths = _deaths(parts)
    first, last = map(day_number, intake.period) if intake.period else (FIRST_DAY, LAST_DAY)
    deaths = deaths[deaths["day"] >= first]
    stated = max((part.last_day for part in parts if "as_at" in part.columns), default=BLANK)
    is_dated = deaths["reported"] >= deaths["day"]
    latest = _last_report(deaths["reported"][is_dated].to_numpy(int), stated)
    is_dated &= deaths["reported"] <= latest
    dated = deaths[is_dated]
    if len(dated) < max(LEAST_DEATHS, len(deaths) / 2) or dated["reported"].nunique() == 1:
        raise InputError(
            f"The delay in reporting cannot be estimated from the report_date: {len(dated):,} of "
            f"{counted(len(deaths), 'death')} have one on or after the death, on "
            f"{counted(dated['reported'].nunique(), 'day')}. It needs most of them, and "
            f"{LEAST_DEATHS} at least. {_WITHOUT}"
        )
    if not is_dated.all():
        row = deaths[~is_dated].iloc[0]
        part = parts[int(row["part"])]
        totals.warnings.append(
            f"The report_date of {counted((~is_dated).sum(), 'death')} is missing, before the "
            f"death or long after all the others, first at {part.name}, "
            f"{part.places.position(int(row['line']))}. They count as deaths, but not in the "
            "estimate of the delay."
        )
    died, reported = (dated[name].to_numpy(int) for name in ("day", "reported"))
    delay = Delay.of(died, reported, max(latest, stated), dated["count"].to_numpy())
    if 1 - delay.share_reported(np.array((delay.as_at + died.min()) // 2)) > _STILL_ARRIVING:
        totals.warnings.append(
            "Reports are still arriving at delays as long as half the span of the data. Longer "
            f"delays than {delay.longest:,} days cannot be seen, so more deaths may be to come "
            "than is estimated."
        )
    left_out = deaths["count"][deaths["day"].between(delay.last_day + 1, last)]
    totals.late_reports = {"left_out": int(left_out.sum()), "cuts_period": delay.last_day < last}
    return delay


def _deaths(parts: list[Part]) -> pd.DataFrame:
    """Each once, with its first report, though several policies or extracts may list it."""
    tables = []
    for index, part in enumerate(parts):
        optional = {"reported", "id", "count"}.intersection(part.columns)
        records = part.table("records", ["line", "usable", "died", "stop", *optional])
        tables.append(records[records["usable"] & records["died"]].assign(part=index))
    deaths = pd.concat(tables, ignore_index=True)
    deaths["day"], deaths["reported"] = deaths["stop"] - 1, deaths["reported"].fillna(BLANK)
    deaths["count"] = deaths["count"].fillna(1).round().astype(int) if "count" in deaths else 1
    if "id" not in deaths:
        return deaths
    deaths = deaths.take(np.lexsort([deaths["reported"], deaths["reported"] < deaths["day"]]))
    return deaths[~deaths.duplicated(["id", "day"]) | (deaths["id"] == NO_KEY)].sort_index()


def _last_report(reported: Array, extract_date: int) -> int:
    """One mistyped year must not make every delay look as if it had been seen."""
    if not len(reported):
        return BLANK
    last = np.sort(np.append(reported, extract_date))[-int(_FEW * len(reported)) - 3 :]
    gaps = np.flatnonzero((np.diff(last) > _ISOLATED) & (last[:-1] >= extract_date))
    return int(last[gaps[0]] if len(gaps) else last[-1])


def allow_for_delay(totals: Totals, delay: Delay, intake: Intake) -> None:
    """End the spells of those not known to have died, and count the exposure again."""
    assert totals.lives is not None and totals.late_reports is not None
    spells = totals.lives
    stop = spells["stop"].to_numpy().copy()
    recent = np.flatnonzero(~spells["died"].to_numpy() & (stop > delay.as_at - delay.longest + 1))
    groups = [name for name in spells if name.startswith(BY)]
    order = [name for name in (*groups, "stop", "birth", "start", "amount") if name in spells]
    recent = recent[np.lexsort([spells[name].to_numpy()[recent] for name in reversed(order)])]
    delays = delay.quantile((np.arange(len(recent)) + 0.5) * _GOLDEN % 1)
    stop[recent] = np.minimum(stop[recent], delay.as_at - delays + 1)
    exit = np.minimum(spells["exit"], Anniversaries.of(spells["birth"].to_numpy()).exact(stop))
    spells = spells.assign(stop=stop, exit=exit)[exit > spells["entry"]]
    sums = Sums(derived(intake, dated=True), intake.age_basis)
    sums.count(spells, spells)
    totals.sums = sums.totals()
    totals.lives = spells.drop(columns=["start", "stop"]).reset_index(drop=True)
    totals.late_reports |= _still_to_come(spells["stop"][spells["died"]].to_numpy(int) - 1, delay)


def _still_to_come(died: Array, delay: Delay) -> dict[str, Any]:
    """For the study's deaths, which are on the days `died`."""
    shares = delay.share_reported(died)
    to_come = 1 / shares - 1
    error = np.hypot(np.sqrt(np.sum(to_come / shares)), delay.error_of_total(died, 1 / shares))
    months = pd.DataFrame({"month": died.astype("M8[D]").astype("M8[M]").astype(str)})
    months = months.assign(reported=1, to_come=to_come).groupby("month", as_index=False).sum()
    years = year_of(died)
    return {
        "as_at": str(as_date(delay.as_at)),
        "last_day": str(as_date(delay.last_day)),
        "median_delay": int(delay.quantile(0.5)),
        "longest_delay": delay.longest,
        "reported": len(died),
        "to_come": float(to_come.sum()),
        "lower": max(float(to_come.sum() - Z95 * error), 0.0),
        "upper": float(to_come.sum() + Z95 * error),
        "months": months[months["to_come"] > 0].to_dict("list"),
        "exposure_errors": {
            str(year): delay.error_of_total(died, (years == year) / np.sum(years == year))
            for year in np.unique(years[to_come > 0]).tolist()
        },
    }
