"""The part of each record that a study observes, and running totals of those spells."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.experience.clean.anniversaries import Anniversaries, day_number
from frailgrad.experience.clean.records import BY
from frailgrad.experience.expose.exposure import AGE_SHIFT, add_up, tally
from frailgrad.settings.intake import Intake


def observe(records: pd.DataFrame, intake: Intake) -> pd.DataFrame:
    """The records cut to the study's period and ages, with exact `entry` and `exit` ages.

    Those with no time in the study are dropped, and a death beyond its end is no death.
    """
    start, stop, died = (records[name].to_numpy() for name in ("start", "stop", "died"))
    if intake.period:
        first, last = map(day_number, intake.period)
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
