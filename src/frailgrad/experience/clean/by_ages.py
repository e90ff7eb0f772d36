"""The times of a record that has ages: at entry, and at exit or with a length of follow-up."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.by_dates import TO_EXACT_AGE
from frailgrad.experience.clean.headers import is_usual, key, listing
from frailgrad.experience.clean.record_columns import Columns, keys_of
from frailgrad.experience.clean.statuses import DEATH
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.read.header_text import IN_A_YEAR, age_basis_of, time_unit_of
from frailgrad.experience.read.refusals import either, needs_dates
from frailgrad.experience.read.source import Chunk

_OLDEST_KNOWN = 122
_MANY_SURVIVORS = 20


class ByAges:
    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake, source = rows, rows.intake, rows.source
        if self.intake.deaths_only:
            raise needs_dates(source.name)
        if self.intake.period:
            raise InputError(f"{source.name} holds ages and no dates. Remove `period`.")
        self._followed = "follow_up" in rows.roles
        self._unit = self._follow_up_unit() if self._followed else self.intake.time_unit
        self._age_unit = self._entry_age_unit() if self._followed else self._unit
        self._shifts = {role: self._shift(role) for role in ("entry_age", "exit_age")}
        if "entry_age" not in rows.roles:
            source.warn("It has no entry ages, so every life is watched from time 0.")
        elif not self._followed and is_usual(rows.layout.header("exit_age"), "follow_up"):
            self._refuse_follow_up_as_age()

    def read(self, chunk: Chunk, status: Array) -> tuple[Columns, Faults]:
        rows, died = self.rows, np.isin(status, DEATH)
        entry = self._age(chunk, "entry_age") if "entry_age" in rows.roles else np.zeros(len(chunk))
        issue = entry
        if self._followed:
            time = rows.years(chunk, "follow_up", self._unit)
            if "start_time" in rows.roles:
                start = self._start(chunk)
                time = time - start if self._stops else time
                issue = entry - start if self._ages_at_start else entry
                entry = issue + start
            if self._unit == "days" and (died & (time == 0)).any():
                rows.source.note("A death on day 0 has half a day of exposure.")
                time = np.where(died & (time == 0), 0.5 / IN_A_YEAR["days"], time)
            exit, end, what = entry + time, "follow_up", "follow-up"
            if "death_age" in rows.roles:
                exit = np.where(died, rows.years(chunk, "death_age", self._age_unit), exit)
                what = "follow-up or age at death"
        else:
            exit, end, what = self._age(chunk, "exit_age"), "exit_age", "exit age"
        self._refuse_unwatched_survivors(entry[~died], exit[~died], end)
        faults = {
            rows.reason("entry age missing or not a number", "entry_age", "start_time"): np.isnan(
                entry
            ),
            rows.reason(f"{what} missing or not a number", end): np.isnan(exit),
            rows.reason("negative age", "entry_age"): entry < 0,
            rows.reason("exit before entry", "entry_age", end): exit < entry,
            rows.reason(rows.too_old, end): exit > self.intake.max_age,
            rows.reason("death at the entry age, with no exposure", "entry_age", end): died
            & (exit == entry),
        }
        return {"issue": issue, "start": entry, "stop": exit, "died": died, "deaths": died}, faults

    def _refuse_unwatched_survivors(self, entry: Array, exit: Array, role: str) -> None:
        """Some files give an age or a time at death, and fill in the survivors' with no time."""
        if len(entry) < _MANY_SURVIVORS or np.mean(exit == entry) < 0.9:
            return
        source = self.rows.source
        raise InputError(
            f"{source.name}: by '{self.rows.layout.header(role)}' the survivors leave as they "
            "enter, so only the dead would be exposed. Name the time for which the survivors were "
            "watched and the age at death, in `columns`: --column follow_up=NAME --column "
            f"death_age=NAME. {listing(source)}"
        )

    def _start(self, chunk: Chunk) -> Array:
        own = time_unit_of(self.rows.layout.header("start_time"))
        return self.rows.years(chunk, "start_time", own or self._unit)

    @cached_property
    def _stops(self) -> bool:
        """Whether the follow-up is the time at which a row stops, and not its length."""
        rows, header = self.rows, self.rows.layout.header("follow_up")
        start, time = self._start(rows.sample), rows.years(rows.sample, "follow_up", self._unit)
        stops = bool(re.search(r"stop|end", key(header))) or not np.mean(time < start) > 0.05
        until = f"to '{header}'" if stops else f"for the length of '{header}'"
        rows.source.note(f"Each row runs from '{rows.layout.header('start_time')}' {until}.")
        return stops

    @cached_property
    def _ages_at_start(self) -> bool:
        """Whether the age is that at each row's start, as it is if it rises within one life."""
        rows = self.rows
        if not {"id", "entry_age"} <= set(rows.roles):
            return False
        ages = pd.Series(rows.number(rows.sample, "entry_age"))
        lives = ages.groupby(keys_of(rows.text(rows.sample, "id"))).agg(["size", "nunique"])
        rises = bool((lives["nunique"][lives["size"] > 1] > 1).mean() > 0.1)
        when = "the start of its row" if rises else "time 0"
        rows.source.note(f"'{rows.layout.header('entry_age')}' is the age at {when}.")
        return rises

    def _age(self, chunk: Chunk, role: str) -> Array:
        years = self.rows.years(chunk, role, self._age_unit)
        return years + self._shifts[role] if self._shifts[role] else years

    def _shift(self, role: str) -> float:
        """A whole age last birthday stands for the middle of that year of age."""
        rows = self.rows
        in_years = role in rows.roles and (not self._followed or self._age_unit is None)
        if not in_years or not self.intake.human or rows.has_fractions(role):
            return 0
        header = rows.layout.header(role)
        basis = age_basis_of(header)
        if basis is None and self._followed:
            rows.source.warn(
                f"The ages in '{header}' are whole numbers, and are read as exact ages at entry. "
                "If they are ages last birthday, write (last birthday) in the header or in "
                "`header_words`."
            )
        shift = TO_EXACT_AGE[basis or "exact"]
        if shift:
            rows.source.note(f"'{header}' is made exact by adding {shift:g}.")
        return shift

    def _follow_up_unit(self) -> str:
        rows, header = self.rows, self.rows.layout.header("follow_up")
        if unit := self.intake.time_unit or time_unit_of(header):
            return unit
        if self.intake.human and "entry_age" in rows.roles:
            entry, time = (rows.number(rows.sample, role) for role in ("entry_age", "follow_up"))
            age_unit = time_unit_of(rows.layout.header("entry_age")) or "years"
            if self._ages_only_in_days():
                too_long = time[time > _OLDEST_KNOWN]
            elif np.mean(entry / IN_A_YEAR[age_unit] > _OLDEST_KNOWN) > 0.5:
                too_long = time[:0]
            else:
                oldest = entry / IN_A_YEAR[age_unit] + time / IN_A_YEAR["weeks"]
                too_long = time[oldest > _OLDEST_KNOWN]
            if len(np.unique(too_long)) > 0.05 * len(np.unique(time)):
                rows.source.warn(
                    f"'{header}' is read as days, since in any longer unit people would outlive "
                    f"{_OLDEST_KNOWN}. Set `time_unit` to confirm it."
                )
                return "days"
        raise InputError(
            f"{rows.source.name}: '{header}' is read as the time from entry to death or exit, but "
            "its unit is not given. Set `time_unit` to days, months or years: "
            f"{either('time_unit', ('days', 'months', 'years'))}."
        )

    def _ages_only_in_days(self) -> bool:
        ages = self.rows.number(self.rows.sample, "entry_age")
        return bool(np.mean(ages / IN_A_YEAR["weeks"] > _OLDEST_KNOWN) > 0.5)

    def _entry_age_unit(self) -> str | None:
        """Beside a follow-up, ages that cannot be years are in days, or in its unit."""
        rows = self.rows
        if "entry_age" not in rows.roles or not self.intake.human:
            return None
        header = rows.layout.header("entry_age")
        too_old = np.mean(rows.number(rows.sample, "entry_age") > _OLDEST_KNOWN) > 0.5
        if time_unit_of(header) or not too_old:
            return None
        unit = "days" if self._ages_only_in_days() else self._unit
        if unit != "years":
            rows.source.warn(f"'{header}' is read as {unit}, since it is too large for years.")
        return unit

    def _refuse_follow_up_as_age(self) -> None:
        entry, exit = map(self.rows.layout.header, ("entry_age", "exit_age"))
        if "age" in key(entry) and "age" not in key(exit) and self._exits_precede_entries():
            raise InputError(
                f"{self.rows.source.name}: '{exit}' is a length of follow-up and not an age. In "
                "`columns`, name it as follow_up in place of exit_age: --column exit_age=none "
                f"{self.rows.renaming('exit_age', 'follow_up')}."
            )

    def _exits_precede_entries(self) -> bool:
        """Or else they are beyond any human age."""
        entry, exit = (self.rows.number(self.rows.sample, r) for r in ("entry_age", "exit_age"))
        return bool(np.mean((exit < entry) | (exit > _OLDEST_KNOWN + entry)) > 0.05)
