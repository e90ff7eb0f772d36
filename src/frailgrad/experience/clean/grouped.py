"""Checking grouped deaths and exposure, or a file that holds one of the two."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.age_bases import EXACT, LIFE_YEAR, POLICY_YEAR, YearOfAge
from frailgrad.experience.clean.ages import BAND_ROLES, Ages
from frailgrad.experience.clean.bands import Bands
from frailgrad.experience.clean.durations import Durations
from frailgrad.experience.clean.in_force import InForce
from frailgrad.experience.clean.measures import Measures
from frailgrad.experience.clean.record_columns import BY
from frailgrad.experience.clean.total_rows import Summed
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.header_text import age_basis_in_title, age_basis_of
from frailgrad.experience.read.source import Chunk


class Grouped:
    """Reads rows that each give the deaths and exposure at an age."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake = rows, rows.intake
        name, period = rows.source.name, self.intake.period
        if self.intake.covariates or self.intake.cluster:
            raise InputError(
                f"{name} holds grouped data, but `covariates` and `cluster` need individual "
                "records. Use `by` to fit groups apart."
            )
        if period and "year" not in rows.roles:
            raise InputError(f"{name} has no year column for `period` to select from.")
        if period and (f"{period[0]:%m%d}", f"{period[1]:%m%d}") != ("0101", "1231"):
            raise InputError(f"{name} is grouped by year, so `period` must be whole years.")
        self.by = rows.use(self.intake.by, "by")
        self._ages = Ages(rows)
        self._durations = Durations(rows, self._ages) if "duration" in rows.roles else None
        self.year_of_age, self._years_younger = self._read_age_basis()
        self._bands = Bands(rows, self._ages)
        self.in_force = InForce(rows) if "in_force" in rows.roles else None
        self.measures = Measures(rows, self._ages.unit, self._bands, self.in_force)
        self.summed = Summed(rows, self.by)
        self.unused = Unused(rows)

    def read(self, chunk: Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The chunk's rows of data, marked `usable` or not, and the rejected ones with reasons."""
        rows = self.rows
        age, width = self._ages.read(chunk)
        age, width = age - self._years_younger, self._bands.read(age, width)
        measures, miscounted = self.measures.read(chunk, width)
        columns = {"age": age, "width": width, "sex": rows.sexes(chunk), **measures}
        ages = ["age"] if "age" in rows.roles else ["issue_age", "duration"]
        uneven = rows.reason("age band that is not whole years", *ages, *BAND_ROLES)
        faults: Faults = {
            rows.reason("age missing or not a whole number", *ages): ~(age % 1 == 0) | (age < 0),
            uneven: (width < 1) | (np.floor(width) < width),
            rows.reason(rows.too_old, *ages): age > self.intake.max_age,
            **miscounted,
        }
        if "year" in rows.roles:
            dated = self.in_force and self.in_force.dated
            year = self.in_force.times(chunk) if self.in_force else rows.number(chunk, "year", True)
            reason = rows.reason(
                "year missing or not a whole number (year=none ignores it)", "year"
            )
            columns["year"], faults[reason] = year, np.isnan(year) if dated else ~(year % 1 == 0)
        data, usable, rejected = rows.screen(chunk, faults)
        for row in self._totals(chunk, data, age, measures["deaths"]):
            data[row], rejected = False, rejected.drop(row, errors="ignore")
        for name, position in self.by.items():
            columns[BY + name] = rows.codes(chunk, position, BY + name, usable)
        if self._durations:
            columns |= self._durations.read(chunk)
            self._durations.check(columns["duration"][usable], chunk.lines[usable])
        size = measures["deaths" if rows.kind == "deaths" else "central_exposure"]
        self.summed.gather(chunk, usable, age, np.nan_to_num(size))
        return pd.DataFrame({"line": chunk.lines, "usable": usable, **columns})[data], rejected

    def finish(self) -> None:
        self.summed.finish()

    def _read_age_basis(self) -> tuple[YearOfAge, int]:
        """What its ages stand for, and the years taken off them: age next is made age last."""
        source, header, wanted = self.rows.source, self._ages.header, self.intake.age_basis
        at_issue = self._durations.issue_age_header if self._durations else None
        label = (
            age_basis_of(header) or age_basis_of(at_issue or "") or age_basis_in_title(source.title)
        )
        interval = self.intake.rate_interval or self._usual_interval()
        if label == EXACT:
            source.note(f"Its rows are {YearOfAge()}.")
            return YearOfAge("last"), 0
        basis = "last" if label == "next" else label or wanted
        if basis != wanted and interval == LIFE_YEAR:
            raise InputError(
                f"{source.name} is by age {label} birthday. Set `age_basis` to {basis}."
                + self.rows.see("age", "issue_age")
            )
        if label == "next":
            source.note("Ages next birthday are made ages last birthday, by taking 1 off.")
        ages = YearOfAge(basis, interval)
        sentence = f"Its rows are taken to be {ages} (`age_basis`, `rate_interval`)."
        rests_on_defaults = label is None and not self.intake.rate_interval
        if rests_on_defaults and ages == YearOfAge("last", POLICY_YEAR):
            source.warn(f"'{header}' names no age basis. {sentence}")
        elif self.intake.human:
            source.note(sentence)
        return ages, int(label == "next")

    def _usual_interval(self) -> str:
        """An age that is the age at issue plus the duration changes at the anniversary."""
        if "age" not in self.rows.roles or "anniversary" in self._ages.header.casefold():
            return POLICY_YEAR
        if self._durations and self._durations.issue_age_header:
            return POLICY_YEAR
        return LIFE_YEAR

    def _totals(self, chunk: Chunk, data: Array, age: Array, deaths: Array) -> list[int]:
        """The last row, if it has no age and the deaths of all the rows above it."""
        rows = np.flatnonzero(data)
        if len(rows) < 3 or not np.isnan(age[rows[-1]]) or self.rows.kind == "exposures":
            return []
        if not np.isclose(deaths[rows[-1]], np.nansum(deaths[rows[:-1]])):
            return []
        source = self.rows.source
        source.note(f"Skipped as totals: {source.places.position(chunk.lines[rows[-1]])}.")
        return [rows[-1]]
