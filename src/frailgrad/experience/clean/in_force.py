"""Counts in force: when each was taken, and whether its row alone gives the exposure."""

from __future__ import annotations

import re

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import LAST_DAY, Anniversaries, new_year
from frailgrad.experience.clean.dates import BLANK, Dates
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Chunk, matches
from frailgrad.experience.read.spellings import spaced
from frailgrad.settings.intake import FIRST_YEAR

_WHEN = {
    "middle": r"\bmid|30(th)? ?jun|\b1(st)? ?jul|jun\w* 30|jul\w* 1\b|average|mean",
    "start": r"\b1(st)? ?jan|jan\w* 1\b|start|beginning|opening|\bboy\b",
    "end": r"31(st)? ?dec|dec\w* 31|\bend\b|closing|\beoy\b",
}


class InForce:
    """`at` is when in its year a count was taken, or None if only the deaths can show it."""

    def __init__(self, rows: Rows) -> None:
        self._rows, self.header = rows, rows.layout.header("in_force")
        said = (when for when, words in _WHEN.items() if re.search(words, spaced(self.header)))
        self.at: str | None = rows.intake.in_force_at or next(said, None)
        self.in_one_row = self.at == "middle" or "in_force_end" in rows.roles
        self.dated = "year" in rows.roles and bool(
            matches(rows.text(rows.sample, "year"), r"\d[-/. ]\w+[-/. ]\d|^\d{5,8}$").any()
        )
        if self.dated:
            self._dates = Dates(rows.source, {rows.roles["year"]: "year"}, rows.intake)
        if self.in_one_row:
            what = "the count at mid-year" if self.at == "middle" else "the mean of the two counts"
            rows.source.note(f"A year's central exposure is {what}.")
        elif "year" not in rows.roles:
            raise InputError(
                f"{rows.source.name}: '{self.header}' needs the year or date of each count "
                "(--column year=NAME). If it is one year's count at mid-year, set `in_force_at` to "
                f"middle: {flag('in_force_at', 'middle')}."
            )

    def counts(self, chunk: Chunk) -> Array:
        counts = self._rows.quantity(chunk, "in_force")
        if "in_force_end" in self._rows.roles:
            return (counts + self._rows.quantity(chunk, "in_force_end")) / 2
        return counts

    def closing(self, chunk: Chunk) -> Array:
        """Where borders changed, `2011-` closes the year before and `2011+` opens the year."""
        return matches(self._rows.text(chunk, "year"), r"^\s*\d{4}-\s*$")

    def times(self, chunk: Chunk) -> Array:
        """Each row's year. A date gives a fraction, and the last day of a year is its end."""
        if not self.dated:
            return self._rows.calendar_years(chunk, signed=not self.in_one_row)
        days = self._dates.read(chunk, self._rows.roles["year"], LAST_DAY - 366 * 300)
        origin = Anniversaries.of(np.full(len(days), new_year(FIRST_YEAR), np.int32))
        times = np.where(
            days > BLANK, FIRST_YEAR + origin.exact(np.where(days > BLANK, days, 0)), np.nan
        )
        return (
            np.floor(times)
            if self.in_one_row
            else np.where(times % 1 > 0.997, np.ceil(times), times)
        )
