"""A study's extracts: the date as at which each is true, their order, and where each one stops.

An extract is the rows of one file that have one `as_at`, or else the whole file.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import as_date, day_number
from frailgrad.experience.clean.record_columns import OPEN
from frailgrad.experience.expose.file_result import Part, noun_for
from frailgrad.settings.intake import Intake

_MOST_NAMED = 4


@dataclass
class _Extract:
    """Its values are true as at `day`, which is `stated` or else the last that it is seen to cover.

    If it `stops`, a record in force speaks only up to `last_day`. `missing` of those records are in
    no later extract.
    """

    file: int
    day: int
    last_day: int
    stated: bool
    ended_records: int
    last_death: int | None
    first_start: int
    recency: int = 0
    stops: bool = False
    missing: int = 0


class Extracts:
    def __init__(self, parts: list[Part], repeated: pd.Index, intake: Intake) -> None:
        """`repeated` are the ids that have several records."""
        self._parts, self._repeated = parts, repeated
        self._period_end = day_number(intake.period[1]) if intake.period else None
        self._in_file = [list(self._of_file(index)) for index in range(len(parts))]
        every = (extract for extracts in self._in_file for extract in extracts)
        self._all = sorted(every, key=lambda extract: (extract.day, extract.ended_records))
        for recency, extract in enumerate(self._all):
            extract.recency = recency
        if parts[0].shape != "lives":
            self._find_stops()

    def __len__(self) -> int:
        return len(self._all)

    @property
    def are_dated(self) -> bool:
        return all(extract.stated for extract in self._all)

    def _of_file(self, index: int) -> Iterator[_Extract]:
        part = self._parts[index]
        if "as_at" not in part.columns:
            day, ended = part.true_at or part.last_day, 0 if part.true_at else part.ended_records
            last_day = max(day, part.last_day)
            yield _Extract(index, day, last_day, False, ended, part.last_death, part.first_day)
            return
        columns = ["usable", "as_at", "start", "stop", "died"]
        records = part.table("records", columns)
        if part.has_unselected:
            records = pd.concat([records, part.table("unselected", columns).assign(usable=True)])
        records["death"] = (records["stop"] - 1).where(records["died"])
        records["stop"] = records["stop"] < OPEN
        facts = {"stop": "sum", "death": "max", "start": "min"}
        found = records[records["usable"]].groupby("as_at").agg(facts)
        for day, ended, death, start in found.itertuples():
            last_death = None if np.isnan(death) else int(death)
            yield _Extract(index, day, day, True, ended, last_death, start)

    def _place(self, index: int, records: pd.DataFrame) -> Array:
        """Each record's extract, among those of its file."""
        if "as_at" not in records:
            return np.zeros(len(records), np.intp)
        return np.searchsorted([one.day for one in self._in_file[index]], records["as_at"])

    def _each(self, index: int, name: str, place: Array, dtype: type = np.int32) -> Array:
        return np.array([getattr(one, name) for one in self._in_file[index]], dtype)[place]

    def _find_stops(self) -> None:
        """An extract stops at its date if newer ones carry on most of its records in force.

        So does one whose date is stated, unless deaths show that its lives were followed beyond it.
        """
        latest_death = max((e.last_death for e in self._all if e.last_death), default=-OPEN)
        for extract in self._all:
            death = latest_death if extract.last_death is None else extract.last_death
            extract.stops = extract.stated and death <= extract.day
        if len(self._all) < 2 or self._repeated.empty:
            return
        first, last, rows = self._appearances()
        # A log of changes has a row for a life now and then. Extracts have one at every date.
        if (rows - 1).sum() < (last - first).sum() / 2 and self.are_dated:
            for extract in self._all:
                extract.stops = False
            return
        for index, extracts in enumerate(self._in_file):
            if not extracts:
                continue
            records = self._records(index, "stop")
            records = records[records["stop"] == OPEN]
            place, life = self._place(index, records), self._repeated.get_indexer(records["id"])
            carried_on = (life >= 0) & (last[life] > self._each(index, "recency", place))
            in_force = np.bincount(place, minlength=len(extracts))
            carried = np.bincount(place, carried_on, len(extracts))
            for extract, held, kept in zip(extracts, in_force, carried, strict=True):
                extract.stops |= kept > held / 2
                if kept and (extract.stops or kept > held / 10):
                    extract.missing = int(held - kept)

    def _appearances(self) -> tuple[Array, Array, Array]:
        """For each repeated id, the recency of its first and last extract, and its rows."""
        size = len(self._repeated)
        first, last = np.full(size, len(self._all), np.int32), np.zeros(size, np.int32)
        rows = np.zeros(size, np.int64)
        for index, part in enumerate(self._parts):
            if not self._in_file[index]:
                continue
            for records in (self._records(index), *self.unselected(index, part)):
                life = self._repeated.get_indexer(records["id"])
                recency = self._each(index, "recency", self._place(index, records))[life >= 0]
                life = life[life >= 0]
                np.minimum.at(first, life, recency)
                np.maximum.at(last, life, recency)
                rows += np.bincount(life, minlength=size)
        seen = rows > 0
        return np.where(seen, first, 0), last, np.maximum(rows, 1)

    def _records(self, index: int, *columns: str) -> pd.DataFrame:
        part = self._parts[index]
        return part.table("records", ["id", *columns, *{"as_at"}.intersection(part.columns)])

    def unselected(self, index: int, part: Part) -> Iterator[pd.DataFrame]:
        """Rows that `where` leaves out, of lives that it keeps at other dates."""
        for records in part.unselected_records():
            yield records[self._repeated.get_indexer(records["id"]) >= 0]

    def cuts_short(self, index: int) -> bool:
        """Whether any record of a file ends sooner than the file alone implies."""
        end = self._period_end or self._parts[index].assumed_end or OPEN
        return any(one.stops and one.last_day < end for one in self._in_file[index])

    def stopped(self, index: int, records: pd.DataFrame) -> pd.DataFrame:
        """The records, with those in force cut where their extract stops, and marked `stale`."""
        if not any(extract.stops for extract in self._in_file[index]):
            return records.assign(stale=False)
        place, stop = self._place(index, records), records["stop"].to_numpy()
        end = self._each(index, "last_day", place) + 1
        has_ended = records["died"] | records.get("ended", stop < OPEN)
        stale = self._each(index, "stops", place, bool) & ~has_ended & (stop > end)
        return records.assign(stop=np.where(stale, end, stop), stale=stale)

    def dated(self, index: int, records: pd.DataFrame) -> pd.DataFrame:
        """The records with what `merge` needs to know of their extracts."""
        place = self._place(index, records)
        return records.drop(columns="as_at", errors="ignore").assign(
            file=np.int16(index),
            recency=self._each(index, "recency", place),
            known_from=records.get("known_from", self._each(index, "day", place) + 1),
            opens=records["start"] == self._each(index, "first_start", place),
        )

    def refuse_unordered(self, rivals: list[tuple[int, int]]) -> None:
        """`rivals` are the recencies of extracts of about one date that differ on some policy."""
        for pair in rivals:
            first, second = (self._all[recency] for recency in pair)
            if not (first.stated and second.stated):
                raise InputError(
                    f"{self._parts[first.file].name} and {self._parts[second.file].name} differ on "
                    "some lives' groups, covariates or amounts, and the dates in them do not show "
                    f"which is newer: both end near {as_date(second.day)}. Give each a column "
                    "extract_date. If later files only correct earlier ones, list them in order "
                    "and set `extract_values` to newest: --set extract_values=newest."
                )

    def warnings(self) -> Iterator[str]:
        for part, extracts in zip(self._parts, self._in_file, strict=True):
            if running := sum(extract.missing for extract in extracts if not extract.stops):
                yield (
                    f"{running:,} records in force in {part.name} are in no later extract, though "
                    "others of it are. They stay exposed to the end of the study. If they left, "
                    "the rates are too low: give each extract a column extract_date."
                )
            lacking = [extract for extract in extracts if extract.missing and extract.stops]
            if lacking:
                later = "extract" if lacking[0].stated else noun_for(self._parts)
                end = as_date(lacking[0].last_day) if len(lacking) == 1 else "their extract's date"
                yield (
                    f"{sum(one.missing for one in lacking):,} records in force in {part.name} are "
                    f"in no later {later}. Their exposure ends on {end}. If any of them died, the "
                    "rates are too low."
                )
        newest = self._all[-1] if self._all else None
        if newest and newest.stops and newest.day < (self._period_end or newest.day):
            yield (
                f"The newest extract is true as at {as_date(newest.day)}, so exposure ends there, "
                "before the end of `period`."
            )

    def on_changes(self, first_day: int) -> Iterator[str]:
        """Warnings for a study whose lives change, and whose exposure begins on `first_day`."""
        if len(self._all) < 2:
            return
        if inferred := [extract for extract in self._all if not extract.stated]:
            dates = [f"{self._parts[e.file].name} as at {as_date(e.day)}" for e in inferred]
            more = ", and so on" if len(dates) > _MOST_NAMED else ""
            yield (
                f"Lives change between the extracts, and each is taken to be true as at the last "
                f"date in it: {', '.join(dates[:_MOST_NAMED])}{more}. If they are of other dates, "
                "give each a column extract_date."
            )
        if first_day < (day := self._all[0].day) - 31:
            yield (
                f"Up to the first extract, as at {as_date(day)}, lives are given its values. Those "
                "who died had less time to change, which distorts the rates by group and by "
                "amounts. Start `period` after that date, or add an earlier extract."
            )
