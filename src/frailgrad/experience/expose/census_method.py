"""The census method: central exposure from counts in force, by the trapezium rule."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.in_force import InForce
from frailgrad.experience.clean.record_columns import BY, COVARIATE
from frailgrad.experience.read.refusals import either, flag
from frailgrad.experience.read.source import Source


def between_censuses(records: pd.DataFrame, in_force: InForce, source: Source) -> pd.DataFrame:
    """Cells from rows whose `central_exposure` is a count at the time `year`.

    Deaths that lie between no two counts stay in cells with no exposure.
    """
    keys = [*(name for name in records if name.startswith((BY, COVARIATE))), "sex", "age", "width"]
    is_closing, count = records["closing"], records["central_exposure"]
    records = records.assign(
        central_exposure=count.mask(is_closing), closing=count.where(is_closing)
    )
    grouped = records.groupby([*keys, "year"])
    sums = grouped[["central_exposure", "closing", "deaths", "rows"]].sum(min_count=1).unstack()
    if records["year"].nunique() < 2:
        raise InputError(
            f"{source.name}: the census method needs counts at two dates or more. If "
            f"'{in_force.header}' is one year's count at mid-year, set `in_force_at` to middle: "
            f"{flag('in_force_at', 'middle')}."
        )
    at = in_force.at or _shown_by_deaths(sums["deaths"], in_force, source)
    times = sums["rows"].columns.to_numpy(float)
    given = sums["central_exposure"].fillna(sums["closing"])
    counts = given.interpolate("index", axis=1, limit_area="inside").to_numpy()
    deaths, rows = sums["deaths"].to_numpy(), sums["rows"].fillna(0).to_numpy(int, copy=True)
    # The row of one census holds no interval's deaths, and only closes or opens its neighbour's.
    spare, neighbour = (-1, -2) if at == "start" else (0, 1)
    rows[:, neighbour], rows[:, spare] = rows[:, neighbour] + rows[:, spare], 0
    closing = np.where(sums["closing"].isna(), counts, sums["closing"])
    between = np.diff(times) * (closing[:, 1:] + counts[:, :-1]) / 2
    exposure = np.insert(between, len(times) - 1 if at == "start" else 0, np.nan, axis=1)
    exposure[np.isnan(deaths)] = np.nan
    middles = np.floor((times[1:] + times[:-1]) / 2)
    years = np.insert(middles, len(middles) if at == "start" else 0, 0) if in_force.dated else times
    side = "after" if at == "start" else "before"
    source.note(
        "Central exposure is the mean of two counts in force, times the years between them. A "
        f"row's deaths are those {side} its count (`in_force_at`)."
    )
    if (given.isna().to_numpy() & ~np.isnan(counts)).any():
        source.warn("Missing counts in force are interpolated. If they are 0, write 0.")
    if not in_force.dated and np.diff(times).max() > 1:
        source.warn("Some counts are years apart, and a row's deaths must cover all those years.")
    if lost := np.nansum(deaths[~(exposure > 0)]):
        source.warn(f"{lost:,g} deaths lie between no two counts, and are outside the study.")
    if (np.isnan(np.delete(deaths, spare, axis=1)) & (between > 0)).any():
        source.warn("Years with blank deaths are outside the study. If there were none, write 0.")
    cells = sums.index.to_frame(index=False).loc[np.repeat(np.arange(len(sums)), len(times))]
    deaths, exposure = np.nan_to_num(deaths).ravel(), np.nan_to_num(exposure).ravel()
    return cells.reset_index(drop=True).assign(
        year=np.tile(years, len(sums)),
        line=grouped["line"].min().unstack(fill_value=0).to_numpy().ravel(),
        rows=rows.ravel(),
        deaths=deaths,
        central_exposure=exposure,
        initial_exposure=exposure + deaths / 2,
    )


def _shown_by_deaths(deaths: pd.DataFrame, in_force: InForce, source: Source) -> str:
    """If counts open the year the last has no deaths beside it, and otherwise the first."""
    first, last = deaths.iloc[:, 0].sum(), deaths.iloc[:, -1].sum()
    if bool(first) == bool(last):
        raise InputError(
            f"{source.name} does not show whether '{in_force.header}' is counted at the start, "
            "middle or end of the year whose deaths it goes with. Set `in_force_at`: "
            f"{either('in_force_at', ('start', 'middle', 'end'))}."
        )
    return "start" if first else "end"
