"""The user's standard table: one record, from which every stage takes a group's rates."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.tables.reading import load_table
from frailgrad.models.improvement import Published, select_table
from frailgrad.models.table import Table
from frailgrad.settings.inputs import Input
from frailgrad.settings.stages import ImprovementSettings
from frailgrad.settings.study import TableFile
from frailgrad.study.other_files import own_settings, reading, rows_for_group
from frailgrad.study.scale import Scale

_SETTING = "table"
_YEARS_BEFORE = {"nearest": 0.5, "next": 1.0}
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d|\s*[-–/]\s*\d)")


@dataclass(frozen=True, eq=False, kw_only=True)
class Standard:
    """A mortality table as it was read, for any number of groups."""

    name: str
    rates: pd.DataFrame
    """Its grouping columns, `age` and `qx`. Select rates have an `issue_age` and a `duration`."""
    years_before: float = 0.0
    """Its rate at age x holds from exact age x less this."""
    uses_select_rates: bool = True
    year_in_title: int | None = None
    base_year: int | None = None
    scale: Scale | None = None
    """What moves its rates from the `base_year`."""
    origin: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def as_published(self, group: Mapping[str, str]) -> Table:
        """The group's rates with any select rates and scale, by the table's own ages.

        Its prices are quoted at those ages.
        """
        rows, select = self._ultimate_rows(group), self._select_rows()
        if select is None and self.scale is None:
            return Table.from_q(rows["age"], rows["qx"])
        if select is not None and (labels := list(rows.columns.drop(["age", "qx"]))):
            select = select.merge(rows[labels].drop_duplicates())
        table = select_table(rows, select)
        if self.scale and self.base_year and isinstance(table.timing, Published):
            improvement, year = self.scale.for_group(group), self.base_year + 0.5
            table = replace(table, timing=replace(table.timing, improvement=improvement, year=year))
        return table

    def by_exact_age(self, group: Mapping[str, str]) -> Table:
        """The same by exact age, to set against experience."""
        table = self.as_published(group)
        if isinstance(timing := table.timing, Published):
            table = replace(table, timing=replace(timing, table=self._aligned(timing.table)))
        return self._aligned(table)

    def ultimate(self, group: Mapping[str, str]) -> Table:
        """Its ultimate rates alone, by exact age, for a baseline or a closure."""
        rows = self._ultimate_rows(group)
        return self._aligned(Table.from_q(rows["age"], rows["qx"]))

    def _ultimate_rows(self, group: Mapping[str, str]) -> pd.DataFrame:
        rows = self._after_birth()
        if "duration" in rows:
            rows = rows[rows["duration"].isna()].drop(columns=["issue_age", "duration"])
        return rows_for_group(self.name, rows, ["age", "qx"], group, _SETTING)

    def _select_rows(self) -> pd.DataFrame | None:
        if "duration" not in self.rates or not self.uses_select_rates:
            return None
        return self._after_birth().dropna(subset="duration").drop(columns="age")

    def _after_birth(self) -> pd.DataFrame:
        return self.rates[self.rates["age"] + 1 > self.years_before]

    def _aligned(self, table: Table) -> Table:
        return replace(table, edges=np.maximum(table.edges - self.years_before, 0))


def ultimate_if_any(standard: Standard | None, group: Mapping[str, str]) -> Table | None:
    """The group's ultimate rates, if it has any. The audit reports a group that has none."""
    if standard is None:
        return None
    try:
        return standard.ultimate(group)
    except InputError:
        return None


def read_standard(source: Input, settings: TableFile) -> Standard:
    """An `age_basis` that the settings give overrides the file's."""
    name = settings.file
    with reading(_SETTING):
        table = load_table(source, settings, name)
    basis = settings.age_basis if "age_basis" in settings.model_fields_set else table.age_basis
    before, notes, warnings = _YEARS_BEFORE.get(basis or "", 0), table.notes, table.warnings
    if before:
        warnings.append(
            f"It is by age {basis} birthday, and is aligned with the experience: its rate at 60 "
            f"is set against exact ages {60 - before:g} to {61 - before:g}. If that rate is for "
            "the year from exact age 60, as from a policy anniversary, set `age_basis` to last."
        )
    elif basis == "last":
        notes.append(
            "It is aligned with the experience: its rate at 60 is for exact ages 60 to 61."
        )
    return Standard(
        name=name,
        rates=_in_one_table(table.rates, table.select),
        years_before=before,
        uses_select_rates=settings.select_rates,
        year_in_title=_year_in(table.title),
        origin=table.origin,
        notes=[own_settings(note, _SETTING) for note in notes],
        warnings=[f"{name}: {own_settings(text, _SETTING)}" for text in warnings],
    )


def dated(
    standard: Standard | None, scale: Scale | None, settings: ImprovementSettings
) -> Standard | None:
    """The table with its base year, and with the study's scale if that year is known."""
    if standard is None or not settings.dates_the_table:
        return standard
    year, warnings = settings.base_year, standard.warnings
    if scale and not year:
        year = standard.year_in_title
        if not year:
            raise InputError(
                f"`improvement` needs the year to which the rates of {standard.name} apply. "
                "Set `base_year` (--base-year)."
            )
        assumed = (
            f"{standard.name}: its base year is taken to be {year}, the year in its title. If "
            "its rates are for another year, set `base_year`."
        )
        warnings = [*warnings, assumed]
    return replace(standard, base_year=year, scale=scale, warnings=warnings)


def _in_one_table(ultimate: pd.DataFrame, select: pd.DataFrame | None) -> pd.DataFrame:
    if select is None:
        return ultimate
    select = select.assign(age=select["issue_age"] + select["duration"])
    columns = [*ultimate.columns.drop("qx"), "issue_age", "duration", "qx"]
    rates = pd.concat([ultimate, select], ignore_index=True)[columns]
    return rates.astype({"issue_age": "Int64", "duration": "Int64"})


def _year_in(title: str) -> int | None:
    """The one year that a title names, unless it is one of a span."""
    years = set(_YEAR.findall(title))
    if len(years) != 1 or re.search(r"\d-\d", title):
        return None
    return int(years.pop())
