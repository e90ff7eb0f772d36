"""Checking individual records, and turning them into the columns of `records`."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.age_bases import POLICY_YEAR
from frailgrad.experience.clean.by_ages import ByAges
from frailgrad.experience.clean.by_dates import ByDates, Exits, by_dates
from frailgrad.experience.clean.covariates import CovariateColumns, OtherColumns
from frailgrad.experience.clean.headers import POLICY_NUMBERS, ignored_columns, is_usual, key
from frailgrad.experience.clean.record_columns import (
    BY,
    CLUSTERS,
    NO_KEY,
    OPEN,
    Columns,
    derived,
    keys_of,
    mix,
)
from frailgrad.experience.clean.row_dates import RowDates
from frailgrad.experience.clean.statuses import Status, Statuses
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import is_missing, is_year, tidy
from frailgrad.printing import with_and

_BLANKS = {
    "amount": "have a missing, negative or unreadable sum assured, and count by lives only",
    "id": "have an id that is missing or rounded by a spreadsheet, and are never merged",
}


class Individuals:
    """Reads the rows of a census, of a list of members, or of lives by age."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake = rows, rows.intake
        if self.intake.rate_interval == POLICY_YEAR:
            raise InputError(
                f"{rows.source.name} holds individual records, which are exposed by exact age. "
                "`rate_interval` is for grouped data, and `table.rate_interval` for a table. "
                "Remove `rate_interval`."
            )
        self.dated = rows.kind != "lives"
        self._times = by_dates(rows) if self.dated else ByAges(rows)
        self._statuses = Statuses(rows)
        self.calendar_years = _calendar_years(rows) if self.dated else []
        splits = derived(self.intake, self.dated)
        self.by = rows.use([name for name in self.intake.by if name not in splits], "by")
        self._covariates = CovariateColumns(rows)
        clusters = rows.use(self.intake.cluster_columns, "cluster").values()
        self._clusters = dict(zip(CLUSTERS, clusters, strict=False))
        self.cluster_names: dict[int, str] = {}
        # Records that share a cluster or a couple's policy are different lives.
        self.has_id = (
            rows.roles.get("id") not in (None, *clusters)
            and not {"couple_id", "count"} & set(rows.roles)
            and (self.dated or "entry_age" in rows.roles)
        )
        self._policy_number = self._find_policy_number() if self.has_id else None
        self._row_dates = RowDates(rows, self.has_id) if self.dated else None
        self._blanks: Counter[str] = Counter()
        for name in splits:
            if rows.layout.find(name) is not None:
                rows.source.note(f"`by` takes {name} from each record's time, not from its column.")
        if {"count", "couple_id"} <= set(rows.roles):
            raise InputError(
                f"{rows.source.name}: a row of a couple is one life, so "
                f"'{rows.layout.header('count')}' cannot count them. If it means something else, "
                "give --column count=none."
            )
        self.unused = Unused(rows)
        self._others = OtherColumns(rows, self.unused, records=True)

    def read(self, chunk: Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The chunk's rows of data, marked `usable` or not, and the rejected ones with reasons.

        `deaths` is what a row reports, whether or not the life was watched until then.
        """
        status = self._statuses.read(chunk)
        columns, faults = self._times.read(chunk, status)
        surviving = ~columns["deaths"] & ~columns.get("undated", np.False_)
        if self._statuses.yes_or_no:
            reason = self.rows.reason("no status", "died", "status")
            faults[reason] = (status == Status.BLANK) & (columns["stop"] < OPEN) & surviving
        if self._row_dates and isinstance(self._times, ByDates):
            dates, undated = self._row_dates.read(chunk, columns["issue"], self._times.dates)
            columns, faults = columns | dates, faults | undated
        timing_faults = list(faults.values())
        self._add_numbers_and_keys(chunk, columns, faults)
        data, usable, rejected = self.rows.screen(chunk, faults)
        if self.dated and self.has_id:
            columns["ended"] = (columns["stop"] < OPEN) & (status != Status.ALIVE)
            if self.rows.where and self.intake.extract_values == "at_start":
                unsound = np.logical_or.reduce([*timing_faults, status == Status.UNKNOWN])
                unsound |= columns.get("undated", False)
                in_study = self.rows.selected(chunk, self._names_extracts())
                columns["unselected"] = in_study & ~self.rows.selected(chunk) & ~unsound
        self._statuses.refuse_unknown(chunk, usable & (status == Status.UNKNOWN))
        self.unused.check_ends(
            chunk, usable & (columns["stop"] == OPEN), usable & surviving, usable & ~surviving
        )
        if "amount" in columns:
            columns["unread_amount"] = unknown = usable & ~(columns["amount"] >= 0)
            self._blanks["amount"] += unknown.sum()
            written = chunk.taken(self.rows.roles["sum_assured"], np.flatnonzero(unknown))
            unknown[unknown] = ~by_value(written, is_missing, bool)
            columns["amount"] = np.fmax(columns["amount"], 0)
        if "id" in columns:
            self._blanks["id"] += (usable & (columns["id"] == NO_KEY)).sum()
        for column, position in self._clusters.items():
            keys, first = np.unique(columns[column][usable], return_index=True)
            names = chunk.cells[position].filter(usable).take(first).to_pylist()
            for code, name in zip(keys.tolist(), names, strict=True):
                self.cluster_names.setdefault(code, tidy(name))
        for name, position in self.by.items():
            columns[BY + name] = self.rows.codes(chunk, position, BY + name, usable)
        columns |= self._covariates.codes(chunk, usable) | self._others.read(chunk, usable)
        records = pd.DataFrame({"line": chunk.lines, "usable": usable, **columns}, copy=False)
        return (records if data.all() else records[data]), rejected

    def finish(self) -> None:
        """Say how the status was read and what was blank, once every row has been seen."""
        self._statuses.finish()
        for column, consequence in _BLANKS.items():
            if self._blanks[column]:
                self.rows.source.warn(f"{self._blanks[column]:,} records {consequence}.")

    def _names_extracts(self) -> list[str]:
        """The parts of `where` that choose whole extracts, whose rows then say nothing at all."""
        layout, extract = self.rows.layout, self.rows.roles.get("extract_date")
        return [
            name
            for name in self.rows.where
            if layout.find(name) == extract or is_usual(name, "year")
        ]

    def _add_numbers_and_keys(self, chunk: Chunk, columns: Columns, faults: Faults) -> None:
        rows = self.rows
        if "sum_assured" in rows.roles:
            columns["amount"] = rows.amount(chunk)
        if "count" in rows.roles:
            self._add_counts(chunk, columns, faults)
        if self.has_id:
            columns["id"] = keys_of(rows.text(chunk, "id"))
            if self._policy_number is not None:
                columns["number"] = keys_of(chunk.cells[self._policy_number])
        else:
            same = ("birth", "start") if self.dated else ("start", "stop")
            first, second = (columns[name].astype(float).view(np.uint64) for name in same)
            columns["likeness"] = mix(mix(first) ^ second)
        if "couple_id" in rows.roles:
            columns["couple"] = keys_of(rows.text(chunk, "couple_id"))
            columns["seat"] = 2 * chunk.lines
            if chunk.is_second_partner is not None:
                columns["seat"] += chunk.is_second_partner
            faults[rows.reason("no couple id", "couple_id")] = columns["couple"] == NO_KEY
        if "couple" in columns or not self.dated or "sex" in rows.roles:
            columns["sex"] = rows.sexes(chunk)
        for column, position in self._clusters.items():
            columns[column] = keys_of(chunk.cells[position])
            faults[rows.reason(f"no {column}", position)] = columns[column] == NO_KEY
        numbers, lacking = self._covariates.read(chunk)
        columns |= numbers
        faults |= lacking

    def _add_counts(self, chunk: Chunk, columns: Columns, faults: Faults) -> None:
        """A row's `amount` becomes that of all its lives."""
        rows = self.rows
        count = rows.quantity(chunk, "count")
        faults[rows.reason("count missing, negative or not a number", "count")] = ~(count >= 0)
        columns["count"], columns["deaths"] = count, columns["deaths"] * np.fmax(count, 0)
        rows.source.note(f"Each row stands for '{rows.layout.header('count')}' lives.")
        if "amount" in columns:
            columns["amount"] = total_amounts(rows, columns["amount"], count)

    def _find_policy_number(self) -> int | None:
        """Beside the id of a life, it tells apart policies that are otherwise alike."""
        rows = self.rows
        ignored = ignored_columns(rows.source, self.intake.ignore)
        for at, header in enumerate(rows.source.header):
            if key(header) in POLICY_NUMBERS and at not in (rows.roles["id"], *ignored):
                rows.source.note(f"A life's policies are told apart by '{rows.source.called(at)}'.")
                rows.used.add(at)
                return at
        return None


class ExitList:
    """Reads a list of deaths or exits. The study's groups and filters are the members' alone."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.by = rows, dict[str, int]()
        rows.where = {}
        self._times, self._statuses, self.unused = Exits(rows), Statuses(rows), Unused(rows)

    def read(self, chunk: Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
        status = self._statuses.read(chunk)
        columns, faults = self._times.read(chunk, status)
        columns["id"] = keys_of(self.rows.text(chunk, "id"))
        reason = self.rows.reason("id missing or rounded by a spreadsheet", "id")
        faults[reason] = columns["id"] == NO_KEY
        data, usable, rejected = self.rows.screen(chunk, faults)
        self._statuses.refuse_unknown(chunk, usable & (status == Status.UNKNOWN))
        row = chunk.written(np.arange(len(chunk)), self.rows.source.separator).to_pandas()
        records = pd.DataFrame({"line": chunk.lines, "usable": usable, **columns, "row": row})
        return records[data], rejected

    def finish(self) -> None:
        self._statuses.finish()


def _calendar_years(rows: Rows) -> list[int]:
    """Those that `where` keeps, in a file that has no column for it to choose rows by."""
    for name, values in rows.where.items():
        if name.casefold() == "year" and rows.layout.find(name) is None:
            if not all(map(is_year, values)):
                raise InputError(
                    f"{rows.source.name} has no column '{name}', so `where` takes calendar years "
                    "from its dates. Give `where` whole years, such as 2019."
                )
            rows.where = {other: x for other, x in rows.where.items() if other != name}
            rows.matched[name].update(values)
            years = sorted({int(tidy(value)[-4:]) for value in values})
            rows.source.note(f"`where` keeps the time lived in {with_and(map(str, years))}.")
            return years
    return []


def total_amounts(rows: Rows, amount: Array, count: Array) -> Array:
    """The amount of all the lives that each row stands for."""
    header = rows.layout.header("sum_assured")
    if not re.search(r"(?i)total|average|mean|each", header):
        rows.source.warn(
            f"'{header}' is read as the amount of each life in its row. If it is their total, "
            "write (total) in the header or in `header_words`."
        )
    return amount if "total" in header.casefold() else amount * count
