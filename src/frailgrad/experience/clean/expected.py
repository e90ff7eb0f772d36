"""Checking rows that give actual and expected deaths, and no exposure."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.age_bases import YearOfAge
from frailgrad.experience.clean.ages import Ages
from frailgrad.experience.clean.covariates import CovariateColumns, OtherColumns
from frailgrad.experience.clean.durations import parse_duration
from frailgrad.experience.clean.grouped import NO_EXPECTED, require_cells_will_do
from frailgrad.experience.clean.record_columns import BY, Columns
from frailgrad.experience.clean.total_rows import Summed
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.clean.unused import Unused
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.strata import DURATION, ULTIMATE

_LEAST_DEATHS_ALIKE = 1000


class ExpectedRows:
    """The expected deaths stand in the place of the central exposure, as if every rate were 1.

    Without a column of ages, every row has the age 0.
    """

    basis, in_force, year_of_age = "central", None, YearOfAge()

    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake = rows, rows.intake
        require_cells_will_do(rows)
        self._ages = Ages(rows) if "age" in rows.roles else None
        if not self._ages and (self.intake.ages or any(term.by_age for term in rows.terms)):
            setting = "`ages`" if self.intake.ages else "an effect by age in `covariates`"
            raise InputError(
                f"{rows.source.name} has no ages, and {setting} needs them. Name the column with "
                "`columns` (--column age=NAME)."
            )
        self.by = rows.use(self.intake.by, "by")
        self._covariates = CovariateColumns(rows)
        self.summed = Summed(rows, self.by, self._covariates.positions)
        self.unused = Unused(rows)
        self._others = OtherColumns(rows, self.unused, records=False)
        self._refuse_margins_together()

    def read(self, chunk: Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The chunk's rows of data, marked `usable` or not, and the rejected ones with reasons."""
        rows, (columns, faults) = self.rows, self._columns(chunk)
        data, usable, rejected = rows.screen(chunk, faults)
        for name, position in self.by.items():
            columns[BY + name] = rows.codes(chunk, position, BY + name, usable)
        columns |= self._covariates.codes(chunk, usable) | self._others.read(chunk, usable)
        self.summed.gather(
            chunk, usable, columns["age"], np.nan_to_num(columns["central_exposure"])
        )
        return pd.DataFrame({"line": chunk.lines, "usable": usable, **columns})[data], rejected

    def finish(self) -> None:
        self.summed.finish()

    def _columns(self, chunk: Chunk) -> tuple[Columns, Faults]:
        rows = self.rows
        age, width = self._ages.read(chunk) if self._ages else np.zeros((2, len(chunk)))
        deaths, expected = rows.quantity(chunk, "deaths"), rows.quantity(chunk, "expected")
        columns, lacking = self._covariates.read(chunk)
        columns |= {"age": age, "width": np.where(np.isfinite(width) & (width > 1), width, 1)}
        columns |= {"sex": rows.sexes(chunk), "deaths": deaths}
        columns |= {"central_exposure": expected, "initial_exposure": expected}
        faults = {
            rows.reason("age missing or not a whole number", "age"): ~(age % 1 == 0) | (age < 0),
            rows.reason("deaths missing, negative or not a number", "deaths"): ~(deaths >= 0)
            | np.isinf(deaths),
            rows.reason(NO_EXPECTED, "expected"): ~(expected >= 0) | np.isinf(expected),
            rows.reason("deaths where none are expected", "expected"): (deaths > 0)
            & (expected == 0),
            **lacking,
        }
        if "year" in rows.roles:
            columns["year"] = year = rows.calendar_years(chunk)
            faults[rows.reason("year missing or not a whole number", "year")] = ~(year % 1 == 0)
        if DURATION in rows.roles:
            first, years = (
                by_value(rows.text(chunk, DURATION), parse_duration, float).reshape(-1, 2).T
            )
            columns[DURATION] = np.where(first < ULTIMATE, first - self._first_duration, first)
            columns["duration_width"] = np.fmax(years, 1)
        if {"deaths_amount", "expected_amount"} <= set(rows.roles):
            claims, amounts = (rows.quantity(chunk, f"{x}_amount") for x in ("deaths", "expected"))
            reason = rows.reason("amount missing, negative or not a number", "expected_amount")
            faults[reason] = ~((claims >= 0) & (amounts >= 0))
            columns |= {"deaths_amount": claims, "lost_claims": 0 * age, "lost_exposure": 0 * age}
            columns |= {"central_exposure_amount": amounts, "initial_exposure_amount": amounts}
        return columns, faults

    @property
    def _first_duration(self) -> int:
        """Unless it is stated, policy years count from 0 if a row has that one, and else from 1."""
        if self.intake.first_duration is not None:
            return self.intake.first_duration
        written = self.rows.text(self.rows.sample, DURATION).drop_null().unique().to_pylist()
        return int(all(parse_duration(text)[0] != 0 for text in written))

    def _refuse_margins_together(self) -> None:
        """A report may list the same deaths once by age, once by size, and so on."""
        rows, sample = self.rows, self.rows.sample
        kept = rows.selected(sample)
        measures = pd.DataFrame({x: rows.quantity(sample, x)[kept] for x in ("deaths", "expected")})
        for at in self.unused.doubted:
            sums = measures.groupby(sample.cells[at].filter(kept).to_pylist()).sum()
            alike = sums[
                sums["deaths"].duplicated(keep=False) & (sums["deaths"] >= _LEAST_DEATHS_ALIKE)
            ]
            if len(alike) > 1 and np.allclose(
                alike["expected"], alike["expected"].iloc[0], rtol=1e-4
            ):
                choice = flag(f"where.{rows.source.called(at)}", alike.index[0])
                raise self.unused.ask(
                    [at],
                    f"'{alike.index[0]}' and '{alike.index[1]}' have the same deaths, which would "
                    f"be counted twice. Take one at a time, as with {choice}",
                )
