"""When a row of a census was true, for a file that may have several rows for one policy."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.anniversaries import Anniversaries, new_year
from frailgrad.experience.clean.dates import BLANK, UNREADABLE
from frailgrad.experience.clean.headers import ignored_columns, is_usual
from frailgrad.experience.clean.record_columns import Columns, keys_of, mix
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import is_missing, is_year, tidy

ROLE = "extract_date"
_LONGEST_POLICY = 130


def holds_years(rows: Rows, position: int) -> bool:
    values = rows.sample.cells[position].drop_null().unique().to_pylist()
    years = [is_year(text) for text in values if not is_missing(text)]
    return bool(years) and all(years)


class RowDates:
    """Reads `as_at` from an extract date or year, and `known_from` from a policy year.

    A column of years counts only if it tells the rows of one policy apart.
    """

    def __init__(self, rows: Rows, has_id: bool) -> None:
        self._rows, self._extract = rows, rows.roles.get(ROLE)
        self._policy_year: int | None = None
        if has_id and self._extract is None and ROLE not in rows.intake.columns:
            self._extract = self._telling_column("year")
            if self._extract is None:
                self._policy_year = self._telling_column("duration")
        self._in_years = self._extract is not None and holds_years(rows, self._extract)
        if self._in_years and self._extract is not None:
            header = rows.source.called(self._extract)
            rows.source.note(f"Each row is true as at the end of its '{header}' ({ROLE}).")
        if self._policy_year is not None:
            self._first_year = self._read_first_year(self._policy_year)

    def read(
        self, chunk: Chunk, issue: Array, dates: Callable[[Chunk, str], Array]
    ) -> tuple[Columns, Faults]:
        rows = self._rows
        if self._policy_year is not None:
            years = rows.numbers.read(chunk, self._policy_year, small=True) - self._first_year
            known = (years >= 0) & (years <= _LONGEST_POLICY) & (issue > BLANK)
            anniversaries = Anniversaries.of(np.where(known, issue, 0))
            reason = rows.reason("policy year missing or not a possible one", self._policy_year)
            day = anniversaries.day(np.where(known, years, 0).astype(int))
            return {"known_from": day}, {reason: ~known}
        if self._extract is None:
            return {}, {}
        if self._in_years:
            as_at = by_value(chunk.cells[self._extract], _end_of_year, np.int32)
        else:
            as_at = dates(chunk, ROLE)
        fault = f"extract date missing or not a date ({ROLE}=none ignores it)"
        return {"as_at": as_at}, {rows.reason(fault, self._extract): as_at <= BLANK}

    def _telling_column(self, role: str) -> int | None:
        rows, source = self._rows, self._rows.source
        ignored = ignored_columns(source, rows.intake.ignore)
        for at, header in enumerate(source.header):
            suits = is_usual(header, role) and holds_years(rows, at) == (role == "year")
            if suits and at not in ignored and self._tells_rows_apart(at):
                rows.used.add(at)
                return at
        return None

    def _tells_rows_apart(self, position: int) -> bool:
        """Whether rows that share an id and an entry date often differ in this column."""
        rows, policies, versions = self._rows, [], []
        for chunk in rows.source.chunks():
            policy = mix(keys_of(rows.text(chunk, "id"))) ^ keys_of(rows.text(chunk, "entry_date"))
            policies.append(policy)
            versions.append(mix(policy) ^ keys_of(chunk.cells[position]))
        count = sum(map(len, policies))
        distinct, told_apart = (len(pd.unique(np.concatenate(x))) for x in (policies, versions))
        return told_apart - distinct > (count - distinct) / 10

    def _read_first_year(self, position: int) -> int:
        rows = self._rows
        first = rows.intake.first_duration
        if first is None:
            years = (rows.numbers.read(chunk, position, True) for chunk in rows.source.chunks())
            first = 0 if any((own == 0).any() for own in years) else 1
        rows.source.note(
            f"A policy has a row for each '{rows.source.called(position)}', and each row's values "
            f"hold from the start of that year. The first is {first} (`first_duration`)."
        )
        return first


def _end_of_year(text: str) -> int:
    return new_year(int(tidy(text)[-4:]) + 1) - 1 if is_year(text) else UNREADABLE
