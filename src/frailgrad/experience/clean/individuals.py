"""Checking individual records, dated or by age, and turning them into the columns of `records`."""

from __future__ import annotations

from collections import Counter
from datetime import date

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import LAST_DAY, day_number
from frailgrad.experience.clean.codes import (
    NO_KEY,
    SEXES,
    Status,
    is_missing,
    keys_of,
    mix,
    sex_label,
    status_of,
    tidy,
)
from frailgrad.experience.clean.dates import BLANK, UNREADABLE, Dates
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.records import BY, COVARIATE, OPEN
from frailgrad.experience.clean.rows import Faults, Rows
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.settings.intake import Intake

Columns = dict[str, Array]
_YEAR = 365.25
_SHOWN_CODES = 12
_DEATH = (Status.YES, Status.DIED)
_BLANKS = {
    "amount": "have a missing, negative or unreadable sum assured, and count by lives only",
    "id": "have an id that is missing or rounded by a spreadsheet, and are never merged",
}


def derived(intake: Intake, dated: bool) -> list[str]:
    """The grouping columns that are worked out from time and not read."""
    return [name for name in intake.by if name == "duration" or (dated and name == "year")]


class Individuals:
    """Reads the rows of a census or of lives by age."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake, layout = rows, rows.intake, rows.layout
        self.dated = layout.shape == "census"
        if self.intake.period and not self.dated:
            raise InputError(f"{rows.source.name} holds ages and no dates. Remove `period`.")
        columns = [at for role, at in rows.roles.items() if role.endswith("_date")]
        self._dates = Dates(rows.source, columns, self.intake)
        splits = derived(self.intake, self.dated)
        self.by = {n: layout.require(n, "by") for n in self.intake.by if n not in splits}
        self.covariates = {n: layout.require(n, "covariates") for n in self.intake.covariates}
        self._factors = {name for name in self.covariates if self._is_factor(name)}
        cluster = self.intake.cluster
        self._cluster = None if cluster is None else layout.require(cluster, "cluster")
        self.cluster_names: dict[int, str] = {}
        # Records that share a cluster or a couple's policy are different lives.
        self.has_id = (
            rows.roles.get("id", self._cluster) != self._cluster
            and "couple_id" not in rows.roles
            and (self.dated or "entry_age" in rows.roles)
        )
        self._status_role = next((role for role in ("died", "status") if role in rows.roles), None)
        self._statuses: dict[str, Status] = {}
        self._blanks: Counter[str] = Counter()
        for name in splits:
            if layout.find(name) is not None:
                rows.source.note(f"`by` takes {name} from each record's time, not from its column.")
        self._too_old = f"age above {self.intake.max_age} (the setting `max_age`)"

    def read(self, chunk: Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The chunk's rows of data, marked `usable` or not, and the rejected ones with reasons.

        `deaths` is what a row reports, whether or not the life was watched until then.
        """
        status = self._status(chunk)
        columns, faults = (self._by_dates if self.dated else self._by_ages)(chunk, status)
        if Status.NO in self._statuses.values():
            ended = (status == Status.BLANK) & (columns["stop"] < OPEN) & ~columns["deaths"]
            faults["no status"] = ended
        self._add_numbers_and_keys(chunk, columns, faults)
        data, usable, rejected = self.rows.screen(chunk, faults)
        unknown = usable & (status == Status.UNKNOWN)
        if self._status_role and unknown.any():
            codes = self.rows.text(chunk, self._status_role).filter(unknown).unique().to_pylist()
            raise self._unknown_status(codes, f", line {chunk.lines[unknown.argmax()]}")
        if "amount" in columns:
            self._blanks["amount"] += (usable & ~(columns["amount"] >= 0)).sum()
            columns["amount"] = np.fmax(columns["amount"], 0)
        if "id" in columns:
            self._blanks["id"] += (usable & (columns["id"] == NO_KEY)).sum()
        if self._cluster is not None:
            keys, first = np.unique(columns["cluster"][usable], return_index=True)
            names = chunk.cells[self._cluster].filter(usable).take(first).to_pylist()
            for key, name in zip(keys.tolist(), names, strict=True):
                self.cluster_names.setdefault(key, tidy(name))
        for name, position in self.by.items():
            columns[BY + name] = self.rows.codes(chunk, position, BY + name, usable)
        for name, position in self.covariates.items():
            if name in self._factors:
                column = COVARIATE + name
                columns[column] = self.rows.codes(chunk, position, column, usable)
        records = pd.DataFrame({"line": chunk.lines, "usable": usable, **columns}, copy=False)
        return (records if data.all() else records[data]), rejected

    def finish(self) -> None:
        """Say how the status was read and what was blank, once every row has been seen."""
        dead = sorted(code for code, status in self._statuses.items() if status in _DEATH)
        rest = sorted(set(self._statuses) - set(dead))
        # T or 1 is a death only in a yes-or-no column. Elsewhere it may be terminated, or active.
        flags = [code for code in dead if self._statuses[code] == Status.YES]
        kinds = set(self._statuses.values())
        lone_flag = self._status_role == "status" and Status.NO not in kinds and flags != ["1"]
        if flags and (lone_flag or kinds & {Status.DIED, Status.ALIVE, Status.LEFT}):
            raise self._unknown_status(flags)
        for column, consequence in _BLANKS.items():
            if self._blanks[column]:
                self.rows.source.warn(f"{self._blanks[column]:,} records {consequence}.")
        if self._status_role:
            meanings = {"death": dead, "no death": rest}
            found = [f"{what} is {_listed(codes)}" for what, codes in meanings.items() if codes]
            header = self.rows.layout.header(self._status_role)
            self.rows.source.note(f"In '{header}', {', and '.join(found) or 'there is no code'}.")
        if not self.dated and "entry_age" not in self.rows.roles:
            self.rows.source.warn("It has no entry ages, so every life is watched from time 0.")

    def _by_dates(self, chunk: Chunk, status: Array) -> tuple[Columns, Faults]:
        def dates(role: str, latest: Array | int) -> Array:
            if role not in self.rows.roles:
                return np.full(len(chunk), BLANK, np.int32)
            return self._dates.read(chunk, self.rows.roles[role], latest)

        entry = dates("entry_date", day_number(date.today()) + 366)
        birth, issue = dates("birth_date", entry), dates("issue_date", entry)
        exit, death = (dates(role, entry + int(80 * _YEAR)) for role in ("exit_date", "death_date"))
        has_exit, has_death, said_dead = exit > BLANK, death > BLANK, np.isin(status, _DEATH)
        # A death after the life had left is not the study's, unless the status claims it.
        died = said_dead | (has_death & ~(has_exit & (exit < death)))
        last = np.where(died & has_death, death, np.where(has_exit, exit, OPEN - 1))
        end = day_number(self.intake.period[1]) if self.intake.period else LAST_DAY
        oldest = np.minimum(last, end) if self.intake.period else np.where(last < end, last, entry)
        alive = (status != Status.BLANK) & (status != Status.UNKNOWN) & ~said_dead
        faults = {
            "birth date missing or a placeholder": birth == BLANK,
            "birth date is not a date": birth == UNREADABLE,
            "entry date missing or a placeholder": entry == BLANK,
            "entry date is not a date": entry == UNREADABLE,
            "exit date is not a date": exit == UNREADABLE,
            "death date is not a date": death == UNREADABLE,
            "entry before birth": entry < birth,
            "death without a date": said_dead & ~has_death & ~has_exit,
            "death before entry": has_death & (death < entry),
            "exit before entry": last < entry,
            "death date, but the status is not death": died & alive,
            "left without an exit date": (status == Status.LEFT) & ~has_exit,
            self._too_old: oldest - birth > self.intake.max_age * _YEAR,
        }
        if "issue_date" in self.rows.roles:
            faults["issue date missing, or not between birth and entry"] = (issue < birth) | (
                issue > entry
            )
        columns = {
            "birth": birth,
            "issue": issue if "issue_date" in self.rows.roles else entry,
            "start": entry,
            "stop": last + 1,
            "died": died,
            "deaths": said_dead | (death != BLANK),
        }
        return columns, faults

    def _by_ages(self, chunk: Chunk, status: Array) -> tuple[Columns, Faults]:
        small = self.intake.max_age < 1000
        exit = self.rows.number(chunk, "exit_age", small)
        from_zero = "entry_age" not in self.rows.roles
        entry = np.zeros(len(chunk)) if from_zero else self.rows.number(chunk, "entry_age", small)
        died = np.isin(status, _DEATH)
        faults = {
            "entry age missing or not a number": np.isnan(entry),
            "exit age missing or not a number": np.isnan(exit),
            "negative age": entry < 0,
            "exit before entry": exit < entry,
            self._too_old: exit > self.intake.max_age,
            "death at the entry age, with no exposure": died & (exit == entry),
        }
        return {"issue": entry, "start": entry, "stop": exit, "died": died, "deaths": died}, faults

    def _add_numbers_and_keys(self, chunk: Chunk, columns: Columns, faults: Faults) -> None:
        rows = self.rows
        if self.has_id:
            columns["id"] = keys_of(rows.text(chunk, "id"))
        else:
            same = ("birth", "start") if self.dated else ("start", "stop")
            first, second = (columns[name].astype(float).view(np.uint64) for name in same)
            columns["likeness"] = mix(mix(first) ^ second)
        if "couple_id" in rows.roles:
            columns["couple"] = keys_of(rows.text(chunk, "couple_id"))
            faults["no couple id"] = columns["couple"] == NO_KEY
        if "couple" in columns or not self.dated:
            columns["sex"] = self._sex(chunk)
        if self._cluster is not None:
            columns["cluster"] = keys_of(chunk.cells[self._cluster])
            faults["no cluster"] = columns["cluster"] == NO_KEY
        if "sum_assured" in rows.roles:
            columns["amount"] = rows.number(chunk, "sum_assured")
        for name, position in self.covariates.items():
            if name in self._factors:
                faults[f"no {name}"] = by_value(chunk.cells[position], _is_absent, bool)
            else:
                columns[COVARIATE + name] = rows.numbers.read(chunk, position)
                faults[f"{name} missing or not a number"] = np.isnan(columns[COVARIATE + name])

    def _sex(self, chunk: Chunk) -> Array:
        """The place of each row's sex in SEXES, or -1."""
        if "sex" not in self.rows.roles:
            return np.full(len(chunk), -1, np.int8)
        places = {sex: place for place, sex in enumerate(SEXES)}
        return by_value(self.rows.text(chunk, "sex"), lambda t: places.get(sex_label(t), -1), "i1")

    def _is_factor(self, name: str) -> bool:
        position = self.covariates[name]
        if name in self.intake.reference_levels or position == self.rows.roles.get("sex"):
            return True
        texts = self.rows.sample.cells[position].drop_null()[:1000].to_pylist()
        words = [
            np.isnan([parse_number(text, "."), parse_number(text, ",")]).all()
            for text in texts
            if not is_missing(text)
        ]
        return bool(sum(words) > len(words) / 2)

    def _status(self, chunk: Chunk) -> Array:
        if self._status_role is None:
            return np.full(len(chunk), Status.BLANK)

        def status(text: str) -> Status:
            found = status_of(text, self.intake.death_codes)
            if found != Status.UNKNOWN:
                self._statuses[tidy(text)] = found
            return found

        return by_value(self.rows.text(chunk, self._status_role), status, np.int8)

    def _unknown_status(self, codes: list[str], line: str = "") -> InputError:
        header = self.rows.layout.header(self._status_role or "")
        return InputError(
            f"{self.rows.source.name}{line}: it is not known whether {_listed(codes)} in "
            f"'{header}' means death. List every code for death in the setting `death_codes`."
        )


def _is_absent(text: str) -> bool:
    return is_missing(text) and tidy(text).lower() != "none"  # `none` can be a level.


def _listed(codes: list[str]) -> str:
    shown = [f"'{tidy(code)[:30]}'" if code else "a blank" for code in codes[:_SHOWN_CODES]]
    return ", ".join(shown) + ", ..." * (len(codes) > _SHOWN_CODES)
