"""The user's standard table: one record, from which every stage takes a group's rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.tables.labels import table_ages, year_in_title
from frailgrad.experience.tables.reading import load_table
from frailgrad.models.adjusted_tables import Adjusting, adjusted
from frailgrad.models.exact_ages import by_exact_age
from frailgrad.models.improvement import Improvement, Published, select_table
from frailgrad.models.table import Table
from frailgrad.settings.inputs import Input
from frailgrad.settings.projection import FITTED, each_file
from frailgrad.settings.stages import ImprovementSettings
from frailgrad.settings.tables import TableFile, Tables
from frailgrad.study.for_groups import LONGEST_TITLE, FileOfRates, ForGroups, for_groups
from frailgrad.study.other_files import (
    own_settings,
    reading,
    require_sex,
    rows_for_group,
)
from frailgrad.study.scale import Scales

_SETTING = "table"


@dataclass(frozen=True, eq=False, kw_only=True)
class Standard(FileOfRates):
    """One file's mortality table, for any number of groups. It hands out rates by exact age alone.

    `rates` are as they were published: its grouping columns, `age` and `qx`. Select rates have an
    `issue_age` and a `duration`. What it hands out has the `multiple` and the `age_shift`.
    """

    multiple: float = 1.0
    age_shift: float = 0.0
    years_before: float = 0.0
    """Its rate at age x holds from exact age x less this."""
    ages_are_stated: bool = True
    """Whether the file or a setting gives its age basis."""
    uses_select_rates: bool = True
    year_in_title: int | None = None
    stated_year: float | None = None
    """The base year that its file gives."""
    own_year: float | None = None
    """The base year that its own settings give."""
    base_year: float | None = None
    """Its rates are those of the twelve months from this time."""
    scale: Scales | None = None
    """What moves its rates from the `base_year`."""
    follows_trend: bool = False
    """Whether a graduation's fitted trend moves them instead."""
    origin: str | None = None

    def for_group(self, group: Mapping[str, str], date: float | None = None) -> Table:
        """The group's rates, with any select rates and scale, which moves them to any `date`."""
        return self.adjusting(group)(self.multiple, self.age_shift, date)

    def adjusting(self, group: Mapping[str, str]) -> Adjusting:
        """`for_group` under any multiple and age shift of the published rates."""
        published = self._by_whole_age(group)
        improvement = self.scale.of(group).for_group(group) if self.scale else None

        def rates(multiple: float, age_shift: float, date: float | None = None) -> Table:
            table = by_exact_age(adjusted(published, multiple, age_shift), self.years_before)
            timing = table.timing
            if not (improvement and self.base_year):
                return table
            assert isinstance(timing, Published)
            timing = replace(timing, improvement=improvement, year=self.base_year + 0.5)
            return timing.moved_to(date) if date else replace(table, timing=timing)

        return rates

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
        table = adjusted(Table.from_q(rows["age"], rows["qx"]), self.multiple, self.age_shift)
        table = by_exact_age(table, self.years_before)
        improvement = trend if self.follows_trend else None
        if self.scale:
            improvement = self.scale.of(group).for_group(group)
        if improvement is None or not date or not self.base_year:
            return table
        middle = (table.edges[:-1] + table.edges[1:]) / 2
        moved = improvement.multiple(table.force, middle, self.base_year + 0.5, date)
        return replace(table, force=table.force * moved)

    def as_audited(self) -> pd.DataFrame:
        """The `rates`. If they are adjusted, `qx` is so, and `published_qx` is not."""
        if self.multiple == 1 and not self.age_shift:
            return self.rates
        rates = self.rates.assign(qx=np.nan, published_qx=self.rates["qx"])
        labels = [name for name in self.rates if name not in ("age", "qx", "issue_age", "duration")]
        whole = replace(self, sex=None, uses_select_rates=True)
        for values, rows in rates.groupby(labels) if labels else [((), rates)]:
            published = whole._by_whole_age(dict(zip(labels, values, strict=True)))
            table = adjusted(published, self.multiple, self.age_shift)
            age = rows["age"].to_numpy(float) + 0.5
            log_force = table.log_hazard(age)
            if table.timing and "duration" in rows:
                duration = rows["duration"].to_numpy(float, na_value=np.inf)
                log_force = log_force + table.timing.log_multiple(age, None, duration)
            rates.loc[rows.index, "qx"] = -np.expm1(-np.exp(log_force))
        return rates

    def _by_whole_age(self, group: Mapping[str, str]) -> Table:
        rows, select = self._ultimate_rows(group), self._select_rows()
        if select is None and self.scale is None:
            return Table.from_q(rows["age"], rows["qx"])
        if select is not None and (labels := list(rows.columns.drop(["age", "qx"]))):
            select = select.merge(rows[labels].drop_duplicates())
        return select_table(rows, select)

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


Standards = ForGroups[Standard]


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


def read_standards(
    sources: Mapping[str, Input], given: Tables, setting: str = _SETTING
) -> Standards:
    """`setting` is the one that names them, and to which any advice refers."""
    files = [(read_standard(sources[x.file], x, setting), x) for x in each_file(given, TableFile)]
    return for_groups(files, setting, isinstance(given, list), is_candidate=setting != _SETTING)


def read_standard(source: Input, settings: TableFile, setting: str = _SETTING) -> Standard:
    name = settings.file
    with reading(setting):
        table = load_table(source, settings, name)
    ages, notes = table_ages(table.age_basis, table.kind, settings), table.notes
    given = "age_basis" in settings.model_fields_set or bool(settings.rate_interval)
    if table.base_year:
        notes.append(f"It gives its base year as {table.base_year:g} (`base_year`).")
    is_published = table.kind not in ("own", "select") and len(table.title) <= LONGEST_TITLE
    return Standard(
        name=name,
        title=settings.title or (table.title.strip(" ,") if is_published else ""),
        rates=_in_one_table(table.rates, table.select),
        multiple=settings.multiple,
        age_shift=settings.age_shift,
        years_before=ages.year_of_age.years_before,
        ages_are_stated=given or table.age_basis is not None or table.kind not in ("own", "select"),
        sex=table.sex,
        uses_select_rates=settings.select_rates,
        year_in_title=year_in_title(table.title) if settings.year_from_title else None,
        stated_year=table.base_year,
        own_year=settings.base_year,
        base_year=settings.base_year or table.base_year,
        origin=table.origin,
        notes=[own_settings(note, setting) for note in [*notes, str(ages)]],
        warnings=[f"{name}: {own_settings(text, setting)}" for text in table.warnings],
    )


def dated(
    standards: Standards | None, scale: Scales | None, settings: ImprovementSettings
) -> Standards | None:
    """Each table with its base year, and with the study's scale if that year is known."""
    if standards is None or not settings.dates_the_table:
        return standards
    return replace(standards, files=[_dated(one, scale, settings) for one in standards.files])


def _dated(standard: Standard, scale: Scales | None, settings: ImprovementSettings) -> Standard:
    name, year = standard.name, standard.own_year or settings.base_year or standard.base_year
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
