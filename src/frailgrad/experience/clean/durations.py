"""The policy duration of a row of grouped data, counted from 0."""

from __future__ import annotations

import math
import re
from functools import cached_property

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.clean.age_labels import parse_age
from frailgrad.experience.clean.ages import Ages
from frailgrad.experience.clean.headers import bare_key, is_usual
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.header_text import time_unit_of
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import fold
from frailgrad.experience.strata import DURATION, ULTIMATE

_NEARLY_ALL = 0.9


class Durations:
    """Beside an attained age the duration is optional, so one that is unclear rejects no row."""

    def __init__(self, rows: Rows, ages: Ages) -> None:
        self._rows, self._ages, self._header = rows, ages, rows.layout.header(DURATION)

    def read(self, chunk: Chunk) -> Columns:
        """Each row's first policy year, NaN if it is unclear, and the years that it covers."""
        first, width = self._as_written(chunk)
        first = np.where(first < ULTIMATE, first - self._first, first)
        return {DURATION: np.where(first >= 0, first, np.nan), "duration_width": width}

    def check(self, durations: Array, lines: Array) -> None:
        """Warn if any of these rows has no duration."""
        if np.isnan(durations).any():
            where = self._rows.source.places.position(lines[np.isnan(durations)][0])
            self._rows.source.warn(
                f"'{self._header}' is not a whole number of years on {where}, so the study is not "
                "audited or fitted by duration."
            )

    def _as_written(self, chunk: Chunk) -> tuple[Array, Array]:
        first, width = (
            by_value(self._rows.text(chunk, DURATION), parse_duration, float).reshape(-1, 2).T
        )
        in_years = time_unit_of(self._header) in (None, "years")
        return np.where((first % 1 == 0) & in_years, first, np.nan), np.fmax(width, 1)

    @cached_property
    def _first(self) -> int:
        """What the file calls the first policy year."""
        rows = self._rows
        if "age" not in rows.roles:
            return self._ages.first_duration
        stated = rows.intake.first_duration
        first = self._shown() if stated is None else stated
        rows.source.note(
            f"In '{self._header}' the first policy year is {first} (`first_duration`)."
        )
        return first

    def _shown(self) -> int:
        """By the least duration, or else by the issue age. Failing both, years count from 1."""
        rows = self._rows
        every = (self._as_written(chunk)[0] for chunk in rows.source.chunks())
        if min(np.fmin.reduce(durations, initial=1) for durations in every) == 0:
            return 0
        return int(self._share_counted_from(0) <= _NEARLY_ALL)

    @cached_property
    def issue_age_header(self) -> str | None:
        """That of an issue age, if each row's age is that plus its policy years."""
        if max(map(self._share_counted_from, (0, 1))) <= _NEARLY_ALL:
            return None
        return next(header for header in self._rows.source.header if _is_issue_age(header))

    def _share_counted_from(self, first: int) -> float:
        """Of the rows, those whose age less any issue age is their duration less `first`."""
        rows = self._rows
        for at, header in enumerate(rows.source.header):
            if _is_issue_age(header):
                passed = self._ages.read(rows.sample)[0] - rows.numbers.read(rows.sample, at, True)
                return float(np.mean(self._as_written(rows.sample)[0] - first == passed))
        return 0.0


def _is_issue_age(header: str) -> bool:
    return is_usual(header, "issue_age") or is_usual(bare_key(header), "issue_age")


def parse_duration(text: str) -> tuple[float, float]:
    if re.match(r"ult", fold(text)):
        return ULTIMATE, math.inf
    return parse_age(re.sub(r"^(duration|dur|policy year|year)s?\W*", "", fold(text)))
