"""A table as its file gives it, before its values become yearly rates at single ages."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import pandas as pd

from frailgrad.experience.read.places import Places
from frailgrad.experience.tables.labels import Kind


@dataclass
class Given:
    """`rows` has the columns `groups`, `age`, `width` (NaN if not stated) and `value`.

    `role` is what the values are: qx, lx or mu. `rows` may also have `force`, which holds beyond
    the last age. `select` has `groups`, `issue_age`, `duration` from 0, and `qx`. `band_rates` is
    what the file says of q in a band: `band` or `yearly`. `origin` is simulated or reconstructed.
    `headers` has the user's own for `age`, `value` and `select`, and `rows` may have their `line`.
    `library_kind` is for the SOA's library.
    """

    name: str
    title: str
    role: str
    rows: pd.DataFrame
    groups: list[str]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    select: pd.DataFrame | None = None
    age_basis: str | None = None
    rate_interval: str | None = None
    library_kind: Kind | None = None
    sex: str | None = None
    base_year: float | None = None
    band_rates: str | None = None
    origin: str | None = None
    places: Places = field(default_factory=Places)
    covers_several_years: bool = False
    headers: dict[str, list[str]] = field(default_factory=dict)

    @property
    def sounds_like_another(self) -> bool:
        """Whether the title names something other than mortality."""
        return bool(
            re.search(r"(?i)factor|remarri|improvement|lapse|withdraw|incidence", self.title)
        )

    def see(self, column: str, rows: pd.DataFrame | None = None) -> str:
        """A sentence to end an error about a DataFrame's column, and the first of these rows."""
        line = rows["line"].iloc[0] if rows is not None and "line" in rows else None
        return self.places.see(self.headers.get(column, []), line)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)
