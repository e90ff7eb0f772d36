"""One file of a study once it is read: its counts and notes, and its tables."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad.experience.age_bases import LIFE_YEAR
from frailgrad.experience.expose.stored_tables import StoredTables
from frailgrad.experience.read.places import Places
from frailgrad.experience.read.source import CHUNK_ROWS
from frailgrad.files import read_json, write_json

TALLIED = {
    "deaths": "deaths",
    "amounts": "in amounts of deaths",
    "amounts_exposed": "in amounts exposed",
    "sums_assured": "in sums assured",
    "priced": "records' amounts",
}
"""What is counted beside the rows, and what messages call it. `priced` counts the amounts that are
written, and rejects those that cannot be read."""


class Tallies:
    """By name, the counts of what was read, used, merged, left outside and rejected."""

    deaths: dict[str, Any]
    amounts: dict[str, dict[str, Any]]

    def tally(self, name: str) -> dict[str, Any]:
        return self.deaths if name == "deaths" else self.amounts.get(name, {})

    def add(self, name: str, **fates: float) -> None:
        counts = self.deaths if name == "deaths" else self.amounts.setdefault(name, {})
        for fate, size in fates.items():
            counts[fate] = counts.get(fate, 0) + float(size)


@dataclass
class Part(Tallies):
    """What is known of one file. Its `tables` are in a folder or in memory.

    `rows` and `deaths` count what was read, left outside and rejected before files are combined.
    A census is complete up to `last_day`, and with no period its records end on `assumed_end`.
    It `shows_end` if it has deaths of its own. `true_at` is the last day of all its own rows, where
    that differs: a list of exits may move `last_day`, and `where` may hide its last rows.
    Its durations count `from_issue`, or else from entry.

    A file that needs another beside it has the `error_alone` to raise if there is none, and else
    any `error` met in reading it. `absent` are the roles whose named columns it lacks.
    `headers` has the user's own headers for each role. `calendar_years` are those that `where`
    keeps by the dates of its records, if it names any. `left_out` are unused columns that another
    file lacks, and `terms` are those of the covariates.
    """

    tables: StoredTables
    name: str
    digest: str
    shape: str
    notes: list[str]
    warnings: list[str]
    holds: str = ""
    roles: list[str] = field(default_factory=list)
    headers: dict[str, list[str]] = field(default_factory=dict)
    places: Places = field(default_factory=Places)
    unused: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    error_alone: str | None = None
    error: str | None = None
    summed: dict[str, list[str]] = field(default_factory=dict)
    calendar_years: list[int] = field(default_factory=list)
    in_force: int = 0
    shows_end: bool = False
    from_issue: bool = True
    rows: dict[str, Any] = field(default_factory=Counter)
    deaths: dict[str, Any] = field(default_factory=Counter)
    amounts: dict[str, dict[str, Any]] = field(default_factory=dict)
    first_without_amount: str | None = None
    unselected: int = 0
    columns: list[str] = field(default_factory=list)
    levels: dict[str, list[str]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    terms: list[dict[str, Any]] = field(default_factory=list)
    matched: dict[str, list[str]] = field(default_factory=dict)
    origins: list[str] = field(default_factory=list)
    sex_column: str | None = None
    basis: str = "central"
    age_basis: str = "last"
    rate_interval: str = LIFE_YEAR
    first_day: int = 0
    last_day: int = 0
    last_death: int | None = None
    true_at: int | None = None
    has_unselected: bool = False
    assumed_end: int | None = None
    ended_records: int = 0
    sums: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, folder: Path) -> Part:
        tables, facts = StoredTables(folder), read_json(folder / "part.json")
        if facts.pop("in_frame", False):
            facts["places"] = Places.from_table(tables.read("index"))
        return cls(tables, **facts)

    def finished(self) -> Part:
        """The part as `load` gives it, with plain numbers and lists. Any folder gets its facts."""
        facts = {
            name: value for name, value in vars(self).items() if name not in ("tables", "places")
        }
        if folder := self.tables.folder:
            if self.places.in_frame:
                self.tables.write("index", self.places.to_table())
            write_json(folder / "part.json", {**facts, "in_frame": self.places.in_frame})
        plain = json.loads(json.dumps(facts, default=lambda number: number.item()))
        return Part(self.tables, places=self.places, **plain)

    def own_headers(self, *roles: str) -> list[str]:
        return [header for role in roles for header in self.headers.get(role, [])]

    def reason(self, fault: str, *roles: str) -> str:
        """Why a row is rejected, when these roles are at fault."""
        return self.places.with_columns(fault, self.own_headers(*roles))

    def table(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        return self.tables.read(name, columns)

    def records(self) -> Iterator[pd.DataFrame]:
        """The usable records in chunks, at least one."""
        with self.tables.open("records") as file:
            if not file.metadata.num_rows:
                yield file.read().to_pandas()
            for batch in file.iter_batches(CHUNK_ROWS, use_threads=False):
                records = batch.to_pandas(use_threads=False, split_blocks=True)
                yield records if records["usable"].all() else records[records["usable"]]

    def unselected_records(self) -> Iterator[pd.DataFrame]:
        """In chunks, the sound records with ids that `where` leaves out."""
        if self.has_unselected:
            with self.tables.open("unselected") as file:
                for batch in file.iter_batches(CHUNK_ROWS, use_threads=False):
                    yield batch.to_pandas(use_threads=False)


def noun_for(parts: list[Part]) -> str:
    """What messages call each of several parts."""
    return "DataFrame" if all(part.places.in_frame for part in parts) else "file"


@dataclass
class Totals(Tallies):
    """What the files come to, before it is labelled. The counts add to those of each part."""

    by: list[str]
    sums: dict[str, pd.DataFrame] = field(default_factory=dict)
    rows: dict[str, Any] = field(default_factory=Counter)
    deaths: dict[str, Any] = field(default_factory=Counter)
    amounts: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rejected: list[pd.DataFrame] = field(default_factory=list)
    lives: pd.DataFrame | None = None
    strata: pd.DataFrame | None = None
    member: str | None = None
    share_dying: float = 0.0
    """That of the study's lives who die, in it or after it."""
    changed: Counter[str] = field(default_factory=Counter)
    """The `lives` that changed between extracts, and those that did so in each column."""
    span: tuple[float, float] | None = None
    """When dated records begin and end, in years."""
    late_reports: dict[str, Any] | None = None
    """What `late_reports: estimate` found, and did."""
    last_weeks: dict[str, Any] | None = None
    """The deaths of the last weeks, and those that the study's own rates expect."""
