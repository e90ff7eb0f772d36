"""Checking grouped deaths and exposure, or a file that holds one of the two."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.age_bases import EXACT, LIFE_YEAR, POLICY_YEAR, YearOfAge
from frailgrad.experience.clean.ages import BAND_ROLES, Ages
from frailgrad.experience.clean.bands import Bands
from frailgrad.experience.clean.covariates import CovariateColumns, OtherColumns
from frailgrad.experience.clean.durations import Durations
from frailgrad.experience.clean.in_force import InForce
from frailgrad.experience.clean.measures import Measures
from frailgrad.experience.clean.part_years import SUMMED, miscounted
from frailgrad.experience.clean.record_columns import BY, Columns
from frailgrad.experience.clean.total_rows import Summed
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.header_text import age_basis_in_title, age_basis_of
from frailgrad.experience.read.refusals import flag, needs_dates, one_of
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import sex_named
from frailgrad.experience.strata import EXPECTED

NO_EXPECTED = "expected deaths missing, negative or not a number"
_MEASURED = ("deaths", "crude_q", "crude_mu", "exposure", "initial_exposure", "in_force")


def require_cells_will_do(rows: Rows) -> None:
    """Refuse the settings that need individual records, or the days within a year."""
    name, period = rows.source.name, rows.intake.period
    if rows.intake.cluster:
        raise InputError(
            f"{name} holds grouped data, but the lives of a `cluster` need individual records. "
            "Name that column in `by` with `together`, or in `covariates`."
        )
    if rows.intake.deaths_only and (period or rows.kind != "deaths"):
        raise needs_dates(name)
    if period and "year" not in rows.roles:
        raise InputError(
            f"{name} has no year column for `period` to select from. "
            "Remove `period`, or name the column (--column year=NAME)."
        )
    if period and (f"{period[0]:%m%d}", f"{period[1]:%m%d}") != ("0101", "1231"):
        years = f"[{period[0].year}-01-01, {period[1].year}-12-31]"
        raise InputError(
            f"{name} is grouped by year, so `period` must be whole years: {flag('period', years)}."
        )


class Grouped:
    """Reads rows that each give the deaths and exposure at an age."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake = rows, rows.intake
        require_cells_will_do(rows)
        self._covariates = CovariateColumns(rows)
        self.by = rows.use(self.intake.by, "by")
        self._ages = Ages(rows)
        self._durations = Durations(rows, self._ages) if "duration" in rows.roles else None
        self.year_of_age, self._years_younger = self._read_age_basis()
        self._bands = Bands(rows, self._ages)
        self.in_force = InForce(rows) if "in_force" in rows.roles else None
        self.measures = Measures(rows, self._ages.unit, self._bands, self.in_force)
        self.summed = Summed(rows, self.by, self._covariates.positions)
        self.unused = Unused(rows)
        self._others = OtherColumns(rows, self.unused, records=False)
        self._part_years, self._lines = 0, [np.zeros(0, int)]

    def read(self, chunk: Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The chunk's rows of data, marked `usable` or not, and the rejected ones with reasons."""
        rows, (columns, faults) = self.rows, self._columns(chunk)
        age, excess = columns["age"], self._excess(chunk, columns)
        faults |= {rows.reason(fault, *_MEASURED): holds for fault, holds in excess.items()}
        data, usable, rejected = rows.screen(chunk, faults)
        for row in self._totals(chunk, data, age, columns["deaths"]):
            data[row], rejected = False, rejected.drop(row, errors="ignore")
        for name, position in self.by.items():
            columns[BY + name] = rows.codes(chunk, position, BY + name, usable)
        columns |= self._covariates.codes(chunk, usable) | self._others.read(chunk, usable)
        if self._durations:
            columns |= self._durations.read(chunk)
            self._durations.check(columns["duration"][usable], chunk.lines[usable])
        size = columns["deaths" if rows.kind == "deaths" else "central_exposure"]
        self._lines.append(chunk.lines[usable])
        self.summed.gather(chunk, usable, age, np.nan_to_num(size))
        return pd.DataFrame({"line": chunk.lines, "usable": usable, **columns})[data], rejected

    @property
    def basis(self) -> str:
        return self.measures.basis

    def finish(self) -> None:
        if "expected" in self.rows.roles and not self.rows.terms:
            self.rows.source.note(
                f"'{self.rows.layout.header('expected')}' serves only the A/E of `covariates`. "
                "To audit those expected deaths, leave out the exposure: --column exposure=none."
            )
        self.summed.finish()
        if self._part_years:
            self.rows.source.warn(
                f"{self._part_years:,} rows have deaths or amounts on too little exposure, as rows "
                "for part of a year may. They are kept, since the total for their age is sound."
            )
        self._refuse_tables_below_each_other()

    def _columns(self, chunk: Chunk) -> tuple[Columns, Faults]:
        rows = self.rows
        age, width = self._ages.read(chunk)
        age, width = age - self._years_younger, self._bands.read(age, width)
        measures, unread = self.measures.read(chunk, width)
        numbers, lacking = self._covariates.read(chunk)
        columns = {"age": age, "width": width, "sex": rows.sexes(chunk), **measures, **numbers}
        ages = ["age"] if "age" in rows.roles else ["issue_age", "duration"]
        uneven = rows.reason("age band that is not whole years", *ages, *BAND_ROLES)
        faults: Faults = {
            rows.reason("age missing or not a whole number", *ages): ~(age % 1 == 0) | (age < 0),
            uneven: (width < 1) | (np.floor(width) < width),
            rows.reason(rows.too_old, *ages): age > self.intake.max_age,
            **unread,
            **lacking,
        }
        if "expected" in rows.roles and rows.terms:
            columns[EXPECTED] = rows.quantity(chunk, "expected")
            faults[rows.reason(NO_EXPECTED, "expected")] = ~(columns[EXPECTED] >= 0)
        if "year" in rows.roles:
            dated = self.in_force and self.in_force.dated
            year = self.in_force.times(chunk) if self.in_force else rows.calendar_years(chunk)
            reason = rows.reason(
                "year missing or not a whole number (year=none ignores it)", "year"
            )
            columns["year"], faults[reason] = year, np.isnan(year) if dated else ~(year % 1 == 0)
        if self.in_force and not self.in_force.in_one_row:
            columns["closing"] = self.in_force.closing(chunk)
        return columns, faults

    def _excess(self, chunk: Chunk, columns: Columns) -> Faults:
        """The rows that have too little exposure, in cells that have too."""
        rateless = columns.pop("rateless", np.False_)
        if self.rows.kind != "grouped" or "closing" in columns:
            return {}
        own = {why: x & ~rateless for why, x in miscounted(columns, self.measures.basis).items()}
        doubted = np.logical_or.reduce(list(own.values()))
        if not doubted.any():
            return {}
        sound = doubted & self._cells_of(chunk, columns).isin(self._sound_cells)
        self._part_years += int((sound & self.rows.selected(chunk)).sum())
        return {why: holds & ~sound for why, holds in own.items()}

    def _cells_of(self, chunk: Chunk, columns: Columns) -> pd.MultiIndex:
        groups = (
            by_value(chunk.cells[at], partial(self.rows.folded, at)) for at in self.by.values()
        )
        times = (columns[name] for name in ("age", "width", "year") if name in columns)
        return pd.MultiIndex.from_arrays([*times, *groups])

    @cached_property
    def _sound_cells(self) -> pd.MultiIndex:
        """Of each age, year and group, those whose totals have exposure enough for their deaths."""
        tables = []
        for chunk in self.rows.source.chunks():
            columns, faults = self._columns(chunk)
            table = pd.DataFrame({x: columns[x] for x in SUMMED}, self._cells_of(chunk, columns))
            table = table[self.rows.selected(chunk) & ~np.logical_or.reduce(list(faults.values()))]
            tables.append(table.groupby(level=list(range(table.index.nlevels))).sum())
        sums = pd.concat(tables).groupby(level=list(range(tables[0].index.nlevels))).sum()
        faults = miscounted({name: sums[name].to_numpy() for name in sums}, self.measures.basis)
        faulty = np.logical_or.reduce([*faults.values(), sums["central_exposure"] <= 0])
        return sums.index[~faulty]

    def _refuse_tables_below_each_other(self) -> None:
        """Under titles such as Males, Females and Total, they would be added together."""
        rows = self.rows
        starts = sorted(line for line, title in rows.titles.items() if sex_named(title))
        if not starts or "sex" in rows.roles:
            return
        lines = np.sort(np.concatenate(self._lines))
        parts = [part for part in np.split(lines, np.searchsorted(lines, starts)) if len(part)]
        if len(parts) > 1:
            choices = one_of(rows.rows_choice(part[0], part[-1]) for part in parts)
            raise InputError(
                f"{rows.source.name} holds tables below each other. Give it a column for sex, or "
                f"choose one with `cells`: {choices}."
            )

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
                f"{source.name} is by age {label} birthday.{self.rows.see('age', 'issue_age')} Set "
                f"`age_basis` to {basis}: {flag('age_basis', basis)}."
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
