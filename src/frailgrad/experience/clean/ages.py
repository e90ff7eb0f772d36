"""The age of a row of grouped data or of a table, and the width of its band if the row says."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.age_labels import RANGE, parse_age
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.statuses import Status, usual_status
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.header_text import IN_A_YEAR, time_unit_of
from frailgrad.experience.read.refusals import FaultyFile, either
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.experience.read.spellings import fold, is_missing

BAND_ROLES = ("width", "last_age", "open")
_NO_END = 200  # A width or last age such as 999.


class Ages:
    """Reads ages from an age column, with any width, last age and open flag beside it."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._role = "age" if "age" in rows.roles else "issue_age"
        self.header = rows.layout.header(self._role)
        self.unit = (time_unit_of(self.header) if rows.intake.human else None) or "years"

    def read(self, chunk: Chunk) -> tuple[Array, Array]:
        """Each row's first age, and its width: NaN if not stated, and infinite if open."""
        rows = self._rows
        age, width, ranged = self._as_written(chunk)
        if self._ends_are_shared:
            width = np.where(ranged, width - 1, width)
        if "width" in rows.roles:
            width = np.where(
                np.isnan(width), by_value(rows.text(chunk, "width"), _width, float), width
            )
        if "open" in rows.roles:
            flag = by_value(rows.text(chunk, "open"), usual_status, np.int8)
            width = np.where(flag == Status.YES, np.inf, width)
            width = np.where(np.isin(flag, (Status.YES, Status.NO, Status.BLANK)), width, 0)
        if rows.intake.open_last_age is not False:
            blank_end = np.isnan(width) & bool({"width", "last_age"} & set(rows.roles))
            last = age == self._stated[0].max(initial=0)
            width = np.where(last & (blank_end | bool(rows.intake.open_last_age)), np.inf, width)
        if self._role == "issue_age" and rows.kind != "table":
            age = np.where(width > 1, np.nan, age) + self._durations(chunk) - self.first_duration
        if self.unit != "years":
            first, end = (np.round(x / IN_A_YEAR[self.unit], 9) for x in (age, age + width))
            age, width = np.floor(first), np.ceil(end) - np.floor(first)
        return age, width

    def _as_written(self, chunk: Chunk) -> tuple[Array, Array, Array]:
        """First ages, widths with both ends included, and which rows give both ends."""
        text = self._rows.text(chunk, self._role)
        age, width = by_value(text, parse_age, float).reshape(-1, 2).T
        if "last_age" not in self._rows.roles:
            return age, width, matches(text, RANGE) & ~matches(text, "(?i)under|unter|<")
        last = by_value(self._rows.text(chunk, "last_age"), _end, float)
        return age, np.where(np.isnan(width), last - age + 1, width), np.isfinite(last)

    @cached_property
    def _stated(self) -> tuple[Array, Array, Array]:
        """`_as_written` for the whole file, with each age and width once."""
        found = [
            pd.DataFrame(np.column_stack(self._as_written(chunk))).drop_duplicates().to_numpy()
            for chunk in self._rows.source.chunks()
        ]
        every = np.concatenate([np.zeros((0, 3)), *found])
        age, width, ranged = np.unique(
            np.nan_to_num(every[~np.isnan(every[:, 0])], posinf=1e9), axis=0
        ).T
        return age, width, ranged > 0

    @cached_property
    def _ends_are_shared(self) -> bool:
        """Whether bands are written as 0-5, 5-10, each ending where the next begins."""
        age, width, ranged = self._stated
        ends, starts = (age + width)[ranged & (width > 1)], age[width > 0]
        shared = bool(np.isin(ends - 1, starts).sum() > np.isin(ends, starts).sum())
        if shared:
            self._rows.source.note("A band such as 60-65 ends where the next begins.")
        return shared

    def _durations(self, chunk: Chunk) -> Array:
        return self._rows.number(chunk, "duration", small=True)

    @cached_property
    def first_duration(self) -> int:
        rows, header = self._rows, self._rows.layout.header("duration")
        least = min(
            np.fmin.reduce(self._durations(one), initial=99) for one in rows.source.chunks()
        )
        first = rows.intake.first_duration if rows.intake.first_duration is not None else least
        if time_unit_of(header) not in (None, "years"):
            raise FaultyFile(
                f"{rows.source.name} has no attained age, and '{header}' does not count whole "
                "policy years. Add a column of ages."
            )
        if first not in (0, 1):
            raise InputError(
                f"{rows.source.name} has no attained age, and '{header}' does not show whether "
                "it counts whole years from 0 or from 1. Set `first_duration`: "
                f"{either('first_duration', (0, 1))}."
            )
        less = " less 1" if first == 1 else ""
        rows.source.note(
            f"The age is '{self.header}' plus '{header}'{less}, so the first "
            f"policy year is {first:g} (`first_duration`)."
        )
        return int(first)


def _end(text: str) -> float:
    if fold(text) in ("inf", "+", "open", "-1"):
        return math.inf
    number = parse_number(text, ".")
    if math.isnan(number):
        return math.nan if is_missing(text) else -1
    return math.inf if number > _NO_END else number


def _width(text: str) -> float:
    return max(_end(text), 0)
