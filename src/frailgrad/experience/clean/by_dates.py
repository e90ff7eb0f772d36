"""The times of a record that has dates: a census, a list of members or a list of exits."""

from __future__ import annotations

from datetime import date
from functools import cached_property

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import FIRST_DAY, LAST_DAY, Anniversaries, day_number
from frailgrad.experience.clean.dates import BLANK, UNREADABLE, Dates
from frailgrad.experience.clean.record_columns import OPEN, Columns
from frailgrad.experience.clean.row_dates import holds_years
from frailgrad.experience.clean.statuses import DEATH, Status
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.read.header_text import age_basis_of
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Chunk

_YEAR = 365.25
_BIRTH, _ENDS, _STATUS = (
    ("birth_date", "issue_age"),
    ("exit_date", "death_date"),
    ("status", "died"),
)
# What to add to a whole age on each basis to give the middle of the exact ages that it covers.
TO_EXACT_AGE = {"last": 0.5, "nearest": 0.0, "next": -0.5, "exact": 0.0}
_ASSUMED = {
    0.5: "six months before",
    0.0: "on the anniversary of",
    -0.5: "six months after",
}


class ByDates:
    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake = rows, rows.intake
        columns = {at: role for role, at in rows.roles.items() if role.endswith("_date")}
        if "extract_date" in rows.roles and holds_years(rows, rows.roles["extract_date"]):
            del columns[rows.roles["extract_date"]]
        self._dates = Dates(rows.source, columns, self.intake)

    def read(self, chunk: Chunk, status: Array) -> tuple[Columns, Faults]:
        entry = self._entry(chunk)
        issue = self.dates(chunk, "issue_date", entry) if "issue_date" in self.rows.roles else entry
        birth, faults = self._birth(chunk, entry, issue)
        latest = entry + int(80 * _YEAR) if "entry_date" in self.rows.roles else None
        exit, death = (self.dates(chunk, role, latest) for role in ("exit_date", "death_date"))
        has_exit, has_death, said_dead = exit > BLANK, death > BLANK, np.isin(status, DEATH)
        undated_death = said_dead & ~has_death & ~has_exit
        undated_exit = (status == Status.LEFT) & ~has_exit
        # A death after the life had left is not the study's, unless the status claims it.
        died = said_dead | (has_death & ~(has_exit & (exit < death)))
        last = np.where(died & has_death, death, np.where(has_exit, exit, OPEN - 1))
        end = day_number(self.intake.period[1]) if self.intake.period else LAST_DAY
        oldest = np.minimum(last, end) if self.intake.period else np.where(last < end, last, entry)
        alive = (status != Status.BLANK) & (status != Status.UNKNOWN) & ~said_dead
        reason = self.rows.reason
        dateless_death = reason("death without a date", *_STATUS, *_ENDS)
        dateless_exit = reason("left without an exit date", *_STATUS, "exit_date")
        faults |= {
            reason("entry date missing or a placeholder", "entry_date"): entry == BLANK,
            reason("entry date is not a date", "entry_date"): entry == UNREADABLE,
            reason("exit date is not a date", "exit_date"): exit == UNREADABLE,
            reason("death date is not a date", "death_date"): death == UNREADABLE,
            reason("entry before birth", *_BIRTH, "entry_date"): entry < birth,
            dateless_death: undated_death,
            reason("death before entry", "entry_date", "death_date"): has_death & (death < entry),
            reason("exit before entry", "entry_date", *_ENDS): last < entry,
            reason("death date, but the status is not death", "death_date", *_STATUS): died & alive,
            dateless_exit: undated_exit,
            reason(self.rows.too_old, *_BIRTH): oldest - birth > self.intake.max_age * _YEAR,
        }
        if "issue_date" in self.rows.roles:
            issue = self._checked_issue(issue, birth, entry, faults)
        columns = {"birth": birth, "issue": issue, "start": entry, "stop": last + 1, "died": died}
        columns["deaths"] = said_dead | (death != BLANK)
        columns |= self._reported(chunk)
        if self.rows.kind == "members":  # The list of exits may have the date.
            del faults[dateless_death], faults[dateless_exit]
            columns["undated"] = undated_death | undated_exit
            columns["died"] = columns["deaths"] = died & ~undated_death
        return columns, faults

    def _entry(self, chunk: Chunk) -> Array:
        return self.dates(chunk, "entry_date")

    def _reported(self, chunk: Chunk) -> Columns:
        """A fault in it costs the estimate of the delay a death, and never rejects the row."""
        if "report_date" not in self.rows.roles or not self.intake.allows_for_delay:
            return {}
        return {"reported": self.dates(chunk, "report_date")}

    def _checked_issue(self, issue: Array, birth: Array, entry: Array, faults: Faults) -> Array:
        """A wrong issue date rejects its row only where the age or the group depends on it."""
        rows, fault = self.rows, "issue date missing, or not between birth and entry"
        outside = (issue < birth) | (issue > entry)
        if "issue_age" in rows.roles or "duration" in self.intake.by:
            faults[rows.reason(fault, "issue_date")] = outside
        elif (outside & (entry >= birth) & (birth > BLANK)).any():
            rows.source.warn(
                f"Some values of '{rows.layout.header('issue_date')}' are missing, or not between "
                "birth and entry. The duration of those records counts from their entry."
            )
        return np.where(outside, entry, issue)

    def dates(self, chunk: Chunk, role: str, latest: Array | None = None) -> Array:
        if role not in self.rows.roles:
            return np.full(len(chunk), BLANK, np.int32)
        next_year = day_number(date.today()) + 366
        return self._dates.read(
            chunk, self.rows.roles[role], next_year if latest is None else latest
        )

    def _birth(self, chunk: Chunk, entry: Array, issue: Array) -> tuple[Array, Faults]:
        rows = self.rows
        if "birth_date" in rows.roles:
            birth = self.dates(chunk, "birth_date", entry)
            return birth, {
                rows.reason("birth date missing or a placeholder", "birth_date"): birth == BLANK,
                rows.reason("birth date is not a date", "birth_date"): birth == UNREADABLE,
            }
        header = rows.layout.header("issue_age")
        at_issue = "issue_date" in rows.roles and "ntry" not in header
        role, day = ("issue_date", issue) if at_issue else ("entry_date", entry)
        age = rows.years(chunk, "issue_age")
        basis = age_basis_of(header) or self.intake.age_basis
        if self._has_exact_ages:
            rows.source.note(f"'{header}' is the exact age on '{rows.layout.header(role)}'.")
        else:
            age = age + TO_EXACT_AGE[basis]
            meaning = "the exact age" if basis == "exact" else f"the age {basis} birthday"
            rows.source.note(
                f"There is no birth date. '{header}' is read as {meaning}, so the birthday is "
                f"assumed to fall {_ASSUMED[TO_EXACT_AGE[basis]]} '{rows.layout.header(role)}'."
            )
        valid = (age >= 0) & (age <= self.intake.max_age)
        age = np.where(valid, age, 0)
        dated = day - age * 366 > FIRST_DAY
        anniversary = Anniversaries.of(np.where(dated, day, 0)).day(-age.astype(int))
        birth = np.where(dated, anniversary - np.round(age % 1 * _YEAR), BLANK).astype(np.int32)
        return birth, {rows.reason("issue age missing, or not a possible age", "issue_age"): ~valid}

    @cached_property
    def _has_exact_ages(self) -> bool:
        return self.rows.has_fractions("issue_age")


class BirthsAndDeaths(ByDates):
    """A list of deaths that does not say when each life's cover began."""

    def _entry(self, chunk: Chunk) -> Array:
        self.rows.source.warn(
            "It has no entry dates, so every life is taken to have been covered from the start of "
            "the period. If some joined later, mortality seems to rise too fast with age."
        )
        return self.dates(chunk, "birth_date", self.dates(chunk, "death_date"))


class DatedAges(ByDates):
    """A list of deaths by exact ages, whose birth dates place it in time."""

    def __init__(self, rows: Rows) -> None:
        super().__init__(rows)
        if not rows.has_fractions("exit_age"):
            raise InputError(
                f"{rows.source.name}: '{rows.layout.header('exit_age')}' holds whole ages, and "
                "`deaths_only` needs exact ones. Name the dates of death (--column "
                "death_date=NAME), and leave out the ages (--column exit_age=none)."
            )

    def dates(self, chunk: Chunk, role: str, latest: Array | None = None) -> Array:
        has_status = any(name in self.rows.roles for name in _STATUS)
        ages = {"entry_date": "entry_age", "exit_date" if has_status else "death_date": "exit_age"}
        if role not in ages:
            return super().dates(chunk, role, latest)
        birth = super().dates(chunk, "birth_date")
        age = self.rows.years(chunk, ages[role], self.intake.time_unit)
        known = (birth > BLANK) & (age >= 0) & (age <= self.intake.max_age)
        day = birth + np.floor(np.where(known, age, 0) * _YEAR)
        return np.where(known, day, UNREADABLE).astype(np.int32)


def by_dates(rows: Rows) -> ByDates:
    """The reader that suits the file's roles."""
    if "entry_date" in rows.roles:
        return ByDates(rows)
    return DatedAges(rows) if "entry_age" in rows.roles else BirthsAndDeaths(rows)


class Exits(ByDates):
    """A row ends the member's record on its date. With no status, every row is a death."""

    def read(self, chunk: Chunk, status: Array) -> tuple[Columns, Faults]:
        rows = self.rows
        exit, death = (self.dates(chunk, role) for role in ("exit_date", "death_date"))
        died = np.isin(status, DEATH) | (death != BLANK)
        if not {"status", "death_date"} & set(rows.roles):
            header = rows.layout.header("exit_date")
            if "claim" not in header.casefold():
                raise InputError(
                    f"{rows.source.name} does not say which of its exits are deaths. Name that "
                    "column (--column status=NAME), or if all are, give "
                    f"{flag('columns.death_date', header)}."
                )
            rows.source.warn(f"Every claim is read as a death on its '{header}'.")
            died = np.ones(len(chunk), bool)
        day = np.where(death != BLANK, death, exit)
        alive = np.isin(status, (Status.NO, Status.ALIVE, Status.LEFT))
        faults = {
            rows.reason("date missing or a placeholder", *_ENDS): day == BLANK,
            rows.reason("the date is not a date", *_ENDS): day == UNREADABLE,
            rows.reason("death date, but the status is not death", *_ENDS, "status"): died & alive,
            rows.reason("no status", "status"): ~died
            & (status == Status.BLANK)
            & ("status" in rows.roles),
        }
        return {"stop": day + 1, "died": died, "deaths": died, **self._reported(chunk)}, faults
