"""The user's standard table: one record, from which every stage takes a group's rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.tables.labels import table_ages, year_in_title
from frailgrad.experience.tables.reading import load_table
from frailgrad.models.exact_ages import by_exact_age
from frailgrad.models.improvement import Improvement, Published, select_table
from frailgrad.models.table import Table
from frailgrad.settings.inputs import Input
from frailgrad.settings.projection import FITTED
from frailgrad.settings.stages import ImprovementSettings
from frailgrad.settings.study import TableFile
from frailgrad.study.other_files import (
    own_settings,
    reading,
    require_sex,
    rows_for_group,
    sex_of_file,
)
from frailgrad.study.scale import Scale

_SETTING = "table"


@dataclass(frozen=True, eq=False, kw_only=True)
class Standard:
    """A mortality table for any number of groups. It hands out rates by exact age alone."""

    name: str
    rates: pd.DataFrame
    """Its grouping columns, `age` and `qx`. Select rates have an `issue_age` and a `duration`."""
    years_before: float = 0.0
    """Its rate at age x holds from exact age x less this."""
    ages_are_stated: bool = True
    """Whether the file or a setting gives its age basis."""
    sex: str | None = None
    """The one sex that it is for, if it has no column that says."""
    uses_select_rates: bool = True
    year_in_title: int | None = None
    stated_year: float | None = None
    """The base year that its file gives."""
    base_year: float | None = None
    """Its rates are those of the twelve months from this time."""
    scale: Scale | None = None
    """What moves its rates from the `base_year`."""
    follows_trend: bool = False
    """Whether a graduation's fitted trend moves them instead."""
    origin: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def for_group(self, group: Mapping[str, str], date: float | None = None) -> Table:
        """The group's rates, with any select rates and scale, which moves them to any `date`."""
        rows, select = self._ultimate_rows(group), self._select_rows()
        if select is None and self.scale is None:
            return self.ultimate(group)
        if select is not None and (labels := list(rows.columns.drop(["age", "qx"]))):
            select = select.merge(rows[labels].drop_duplicates())
        table = by_exact_age(select_table(rows, select), self.years_before)
        timing = table.timing
        assert isinstance(timing, Published)
        if self.scale and self.base_year:
            improvement = self.scale.for_group(group)
            timing = replace(timing, improvement=improvement, year=self.base_year + 0.5)
            if date:
                return timing.moved_to(date)
        return replace(table, timing=timing)

    def ultimate(
        self,
        group: Mapping[str, str],
        date: float | None = None,
        trend: Improvement | None = None,
    ) -> Table:
        """Its ultimate rates alone, for a baseline or a closure.

        They are moved to the `date` of the graduation that they serve, by the table's scale or else
        by that graduation's `trend`.
        """
        rows = self._ultimate_rows(group)
        table = by_exact_age(Table.from_q(rows["age"], rows["qx"]), self.years_before)
        improvement = trend if self.follows_trend else None
        if self.scale:
            improvement = self.scale.for_group(group)
        if improvement is None or not date or not self.base_year:
            return table
        middle = (table.edges[:-1] + table.edges[1:]) / 2
        moved = improvement.multiple(table.force, middle, self.base_year + 0.5, date)
        return replace(table, force=table.force * moved)

    def _ultimate_rows(self, group: Mapping[str, str]) -> pd.DataFrame:
        require_sex(self.name, self.sex, group, _SETTING)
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


def ultimate_if_any(
    standard: Standard | None,
    group: Mapping[str, str],
    date: float | None,
    trend: Improvement | None = None,
) -> Table | None:
    """The group's `Standard.ultimate` rates, if it has any. The audit reports one that has none."""
    if standard is None:
        return None
    try:
        return standard.ultimate(group, date, trend)
    except InputError:
        return None


def read_standard(source: Input, settings: TableFile) -> Standard:
    name = settings.file
    with reading(_SETTING):
        table = load_table(source, settings, name)
    ages, notes = table_ages(table.age_basis, table.kind, settings), table.notes
    given = "age_basis" in settings.model_fields_set or bool(settings.rate_interval)
    sex = sex_of_file(name, table.sex, settings, _SETTING)
    if sex:
        notes.append(f"It is for {sex} lives (`{_SETTING}.sex`).")
    if table.base_year:
        notes.append(f"It gives its base year as {table.base_year:g} (`base_year`).")
    return Standard(
        name=name,
        rates=_in_one_table(table.rates, table.select),
        years_before=ages.year_of_age.years_before,
        ages_are_stated=given or table.age_basis is not None or table.kind not in ("own", "select"),
        sex=sex,
        uses_select_rates=settings.select_rates,
        year_in_title=year_in_title(table.title) if settings.year_from_title else None,
        stated_year=table.base_year,
        base_year=table.base_year,
        origin=table.origin,
        notes=[own_settings(note, _SETTING) for note in [*notes, str(ages)]],
        warnings=[f"{name}: {own_settings(text, _SETTING)}" for text in table.warnings],
    )


def dated(
    standard: Standard | None, scale: Scale | None, settings: ImprovementSettings
) -> Standard | None:
    """The table with its base year, and with the study's scale if that year is known."""
    if standard is None or not settings.dates_the_table:
        return standard
    name, year = standard.name, settings.base_year or standard.base_year
    standard = replace(standard, follows_trend=settings.improvement == FITTED)
    if year:
        return replace(standard, base_year=year, scale=scale)
    if year := standard.year_in_title:
        assumed = (
            f"{name}: its base year is taken to be {year}, the year in its title. If its rates are "
            "for another year, set `base_year`."
        )
        warnings = [*standard.warnings, assumed]
        return replace(standard, base_year=year, scale=scale, warnings=warnings)
    if settings.values_the_table:
        raise InputError(
            f"`improvement` needs the year to which the rates of {name} apply. "
            "Set `base_year` (--base-year)."
        )
    undated = (
        f"{name}: its date is not known, so it is audited as it stands and improved from the "
        "centre of the data. Set `base_year` to the year of its rates."
    )
    return replace(standard, warnings=[*standard.warnings, undated])


def _in_one_table(ultimate: pd.DataFrame, select: pd.DataFrame | None) -> pd.DataFrame:
    if select is None:
        return ultimate
    select = select.assign(age=select["issue_age"] + select["duration"])
    columns = [*ultimate.columns.drop("qx"), "issue_age", "duration", "qx"]
    rates = pd.concat([ultimate, select], ignore_index=True)[columns]
    return rates.astype({"issue_age": "Int64", "duration": "Int64"})
