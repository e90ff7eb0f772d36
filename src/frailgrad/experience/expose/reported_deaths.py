"""A study's deaths with the dates of their reports, and the delay that they show."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import (
    FIRST_DAY,
    LAST_DAY,
    as_date,
    day_number,
)
from frailgrad.experience.clean.dates import BLANK
from frailgrad.experience.clean.record_columns import NO_KEY
from frailgrad.experience.expose import report_days
from frailgrad.experience.expose.delays import LEAST_DEATHS, Delay
from frailgrad.experience.expose.file_result import Part, Totals
from frailgrad.experience.expose.report_days import are_months, month_ends, month_starts
from frailgrad.printing import counted
from frailgrad.settings.intake import Intake

_WITHOUT = "To do without, leave out `late_reports`."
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
    stated = max((part.last_day for part in parts if "as_at" in part.columns), default=None)
    deaths_by_month = are_months(deaths["day"].to_numpy(int))
    dated, reports_by_month = _with_usable_reports(deaths, deaths_by_month, stated, parts, totals)
    died, reported = (dated[name].to_numpy(int) for name in ("day", "reported"))

    as_at = end = _date_of_file(reported, stated, reports_by_month, totals)
    batches = report_days.batches_of(reported)
    # A small scheme's last report may come well before the end of the period that it covers.
    is_daily = not (batches or deaths_by_month or reports_by_month)
    if is_daily and not stated and 0 < last - as_at <= report_days.longest_silence(reported):
        as_at = end = last
    if deaths_by_month or reports_by_month:
        batches = batches if batches and batches.months else report_days.MONTHLY
        # Periods are then calendar months, and so each report counts as that much later.
        end = int(month_ends(np.array(as_at)))
        died = month_starts(died)
        if as_at < end:
            ends = report_days.period_ends(int(died.min()), as_at, reported, report_days.MONTHLY)
            reported = month_ends(ends[np.searchsorted(ends, reported)])
    ends = report_days.period_ends(int(died.min()), end, reported, batches)
    delay = Delay.of(died, reported, ends, dated["count"].to_numpy())
    longest = end - int(delay.last_seen(1.0))
    if 1 - delay.share_reported(np.array((end + died.min()) // 2)) > _STILL_ARRIVING:
        totals.warnings.append(
            "Reports are still arriving at delays as long as half the span of the data. Longer "
            f"delays than {longest:,} days cannot be seen, so more deaths may be to come than is "
            "estimated."
        )
    totals.late_reports = {
        "as_at": str(as_date(as_at)),
        "last_day": str(as_date(delay.last_day)),
        "cuts_period": delay.last_day < min(last, end),
        "left_out": int(deaths["count"][deaths["day"].between(delay.last_day + 1, last)].sum()),
        "step": batches.name if batches else "day",
        "step_days": round(batches.period) if batches else 1,
        "longest_delay": longest,
    }
    return delay


def _with_usable_reports(
    deaths: pd.DataFrame, by_month: bool, stated: int | None, parts: list[Part], totals: Totals
) -> tuple[pd.DataFrame, bool]:
    """Those that can show the delay, and whether their reports are dated only to the month.

    Such a report is moved to the end of its month.
    """
    died, reported = (deaths[name].to_numpy(int) for name in ("day", "reported"))
    known = reported >= month_starts(died)
    precede = np.sum(known & (reported < died)) > known.sum() / 50
    reports_by_month = are_months(reported[known]) and (by_month or bool(precede))
    if reports_by_month:
        reported = np.where(known, month_ends(reported), reported)
        stated = stated and int(month_ends(np.array(stated)))
    usable = known if by_month else reported >= died
    if usable.sum() >= LEAST_DEATHS:
        usable &= reported <= report_days.last_report(reported[usable], stated)
    faulty = ~usable
    if (loaded := report_days.load_date(reported[usable])) is not None:
        usable &= died > loaded
        totals.warnings.append(
            f"{np.sum(reported == loaded):,} deaths have the one report_date {as_date(loaded)}, as "
            "when a system is loaded. The delay is estimated from the deaths after that day."
        )
    days = len(np.unique(reported[usable]))
    if usable.sum() < LEAST_DEATHS or faulty.mean() > 0.5 or days == 1:
        raise InputError(
            f"The delay in reporting cannot be estimated from the report_date: {usable.sum():,} of "
            f"{counted(len(deaths), 'death')} have one that can be used, on "
            f"{counted(days, 'day')}. It needs most of them, and {LEAST_DEATHS} at least. "
            f"{_WITHOUT}"
        )
    if faulty.any():
        row = deaths[faulty].iloc[0]
        part = parts[int(row["part"])]
        totals.warnings.append(
            f"The report_date of {counted(faulty.sum(), 'death')} is missing, before the death, "
            f"after the extract or long after all the others, first at {part.name}, "
            f"{part.places.position(int(row['line']))}. They count as deaths, but not in the "
            "estimate of the delay."
        )
    return deaths.assign(reported=reported)[usable], reports_by_month


def _date_of_file(reported: Array, stated: int | None, by_month: bool, totals: Totals) -> int:
    """The last report, or the extract's date if no report was due between the two."""
    latest = int(reported.max())
    if stated is None or stated <= latest or by_month:
        return latest
    if not report_days.is_long_after(reported, stated):
        return stated
    totals.warnings.append(
        f"The extract is dated {as_date(stated)}, but the reports stop on {as_date(latest)}. "
        "The deaths are taken to be known only as at that day."
    )
    return latest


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
