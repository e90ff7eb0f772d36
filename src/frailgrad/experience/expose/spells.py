"""The part of each record that a study observes, where that ends, and its running totals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import (
    FIRST_DAY,
    LAST_DAY,
    Anniversaries,
    as_date,
    day_number,
    new_year,
)
from frailgrad.experience.clean.record_columns import BY, OPEN
from frailgrad.experience.expose.checks import SURELY_DUE
from frailgrad.experience.expose.exposure import AGE_SHIFT, add_up, tally
from frailgrad.experience.expose.file_result import Part, noun_for
from frailgrad.settings.intake import Intake

Period = tuple[int, int]
"""Its first and last day."""


def observed_periods(
    intake: Intake, years: Sequence[int] = (), last_day: int = LAST_DAY
) -> list[Period]:
    """The runs of these calendar `years`, within the study's period and up to the `last_day`.

    There are none if nothing limits the time.
    """
    if not (intake.period or years or last_day < LAST_DAY):
        return []
    first, last = map(day_number, intake.period) if intake.period else (FIRST_DAY, LAST_DAY)
    last = min(last, last_day)
    if not years:
        return [(first, last)]
    opening = [max(new_year(year), first) for year in years if year - 1 not in years]
    closing = [min(new_year(year + 1) - 1, last) for year in years if year + 1 not in years]
    return list(zip(opening, closing, strict=True))


def observe(records: pd.DataFrame, intake: Intake, periods: Sequence[Period]) -> pd.DataFrame:
    """The records cut to the study's ages and to each period, with exact `entry` and `exit` ages.

    Those with no time in the study are dropped, and a death beyond its end is no death. A record's
    spells keep its index. With `deaths_only`, just the deaths are kept, and `limit` is the age by
    which each had to die to be among them.
    """
    if len(periods) > 1:
        return pd.concat(observe(records, intake, [period]) for period in periods)
    start, stop, died = (records[name].to_numpy() for name in ("start", "stop", "died"))
    for first, last in periods:
        start, died = np.maximum(start, first), died & (stop <= last + 1)
        stop = np.minimum(stop, last + 1)
    entry, exit = start, stop
    if "birth" in records:
        birthdays = Anniversaries.of(records["birth"].to_numpy())
        entry, exit = birthdays.exact(start), birthdays.exact(stop)
    youngest, oldest = intake.ages or (0, intake.max_age)
    shift = AGE_SHIFT[intake.age_basis]
    died = died & (exit <= oldest + 1 - shift)
    entry, exit = np.maximum(entry, youngest - shift), np.minimum(exit, oldest + 1 - shift)
    inside = exit > entry
    spells = records.assign(start=start, stop=stop, entry=entry, exit=exit, died=died)
    if intake.deaths_only:
        inside &= died
        for _, last in periods:
            spells["limit"] = np.minimum(birthdays.exact(last + 1), oldest + 1 - shift)
    return spells if inside.all() else spells[inside]


def end_on(records: pd.DataFrame, last_day: int | None) -> pd.DataFrame:
    """The records with none running past `last_day`, which no death is after."""
    if last_day is None:
        return records
    return records.assign(stop=np.minimum(records["stop"].to_numpy(), last_day + 1))


class Sums:
    """Running totals of deaths and exposure: by age, and for dated records by year and age."""

    def __init__(self, splits: list[str], age_basis: str) -> None:
        self._splits, self._age_basis = splits, age_basis
        self._tables: dict[str, list[pd.DataFrame]] = {}

    def count(self, lives: pd.DataFrame, policies: pd.DataFrame) -> None:
        """Count observed spells. Amounts go by policy, since one life's policies all add."""
        for name, table in self.tallies(lives, policies):
            self.add(name, table)

    def tallies(
        self, lives: pd.DataFrame, policies: pd.DataFrame
    ) -> list[tuple[str, pd.DataFrame]]:
        """What `count` adds to each total."""
        keys, splits = [name for name in lives if name.startswith(BY)], self._splits
        found = [("exposure", tally(lives, keys, splits, self._age_basis))]
        if "amount" in policies:
            found.append(("exposure", tally(policies, keys, splits, self._age_basis, True)))
        if "birth" in lives and "year" not in splits:
            found.append(("by_year", tally(lives, keys, [*splits, "year"], self._age_basis)))
        return found

    def add(self, name: str, table: pd.DataFrame) -> None:
        tables = self._tables.setdefault(name, [])
        tables.append(table)
        if len(tables) > 16:
            tables[:] = [add_up(tables)]

    def totals(self) -> dict[str, pd.DataFrame]:
        return {name: add_up(tables) for name, tables in self._tables.items()}


def find_last_day(part: Part, records: pd.DataFrame, intake: Intake) -> None:
    """Note in `part` what its own records show."""
    if not len(records):
        return
    part.in_force = int((records["stop"] == OPEN).sum())
    part.last_day, part.ended_records = last_day_of(records), len(records) - part.in_force
    part.first_day, part.shows_end = int(records["start"].min()), bool(records["died"].any())
    if part.shows_end:
        part.last_death = int(records["stop"][records["died"]].max()) - 1
    if "as_at" in records:
        part.last_day = max(int(records["as_at"].max()), part.last_death or -OPEN)
    elif part.in_force and not intake.period:
        _refuse_isolated_end(records, part)
    if part.in_force and not intake.period:
        part.assumed_end = part.last_day


def share_last_day(parts: list[Part]) -> None:
    """A file in force whose deaths are in another file runs to the study's last day."""
    latest = max((part.last_day for part in parts if part.in_force + part.ended_records), default=0)
    for part in parts:
        if part.assumed_end is None:
            continue
        if not part.shows_end and part.assumed_end != latest:
            part.assumed_end, part.sums = latest, []
        if "as_at" in part.columns and part.assumed_end != part.last_death:
            continue
        seen = f"the study's {noun_for(parts)}s are"
        if part.assumed_end == part.last_day:
            seen = f"the {part.places.noun} is"
        part.warnings.append(
            f"It has {part.in_force:,} records with no exit date, and no `period` is set. All "
            f"exposure ends on {as_date(part.assumed_end)}, the last date that {seen} seen "
            "to cover. Set `period` to the dates the extract covers."
        )


def last_day_of(records: pd.DataFrame) -> int:
    """The last day that a census is seen to cover.

    Entries and deaths have happened, but an exit date may be a contract's term. Exits count only
    if they do not run on past the last entry and death for so long that deaths were due.
    """
    stop, died = records["stop"].to_numpy(), records["died"].to_numpy()
    deaths = stop[died] - 1
    certain = max(records["start"].max(), deaths.max(initial=-OPEN))
    latest = max(certain, stop.max(initial=-OPEN, where=stop < OPEN) - 1)
    daily_deaths = (len(deaths) - 1) / max(np.ptp(deaths), 365) if len(deaths) else 0
    return int(latest if (latest - certain) * daily_deaths < SURELY_DUE / 2 else certain)


def _refuse_isolated_end(records: pd.DataFrame, part: Part) -> None:
    """One mistyped year must not decide how long everyone in force is exposed."""
    events = np.where(records["died"], records["stop"] - 1, records["start"])
    if records["died"].sum() >= SURELY_DUE:
        latest = np.sort(np.partition(events, -5)[-5:])
        if np.diff(latest).max() > 2 * 366:
            last = records.iloc[events.argmax()]
            roles = ["death_date", "exit_date"] if last["died"] else ["entry_date"]
            line = part.table("records", ["line"])["line"][last.name]
            raise InputError(
                f"{part.name} has records in force, and its latest date, {as_date(latest[-1])}, is "
                "years after nearly all the "
                f"others.{part.places.see(part.own_headers(*roles), line)} Set `period` to the "
                "dates it covers: --period FIRST LAST."
            )
