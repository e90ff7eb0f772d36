"""The user's mortality table, matched to the groups of a study."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.tables.reading import load_table
from frailgrad.files import read_json, write_json
from frailgrad.models.improvement import Published, select_table
from frailgrad.models.table import Table
from frailgrad.settings.fitting import TABLE
from frailgrad.settings.intake import Intake
from frailgrad.study.origin import with_origin
from frailgrad.study.other_files import own_settings, reading, rows_for_group
from frailgrad.study.scale import Scale

_YEARS_BEFORE = {"nearest": 0.5, "next": 1.0}
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d|\s*[-–/]\s*\d)")


@dataclass(frozen=True)
class Standard:
    """`columns` are the table's grouping columns, `age` and `qx`, and `select` its select rates.

    The rate at age x holds from exact age x less `years_before`. The `scale` moves the rates from
    their `base_year`, where both are known. `named_year` is the one year in the table's title.
    """

    name: str
    notes: list[str]
    columns: dict[str, list[object]]
    warnings: list[str] = field(default_factory=list)
    years_before: float = 0.0
    select: dict[str, list[object]] | None = None
    named_year: int | None = None
    base_year: int | None = None
    scale: Scale | None = None

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def load(
        cls, inputs: Mapping[str, Sequence[Path]], settings: Mapping[str, Any]
    ) -> Standard | None:
        """From a rule's `table` and `improvement`, or None for a study that has no table."""
        if not inputs["table"]:
            return None
        standard = cls(**read_json(inputs["table"][0]))
        scale, year = Scale.load(inputs.get("improvement", ()), settings), settings.get("base_year")
        if scale and not year and settings["select"] == TABLE:
            if not (year := standard.named_year):
                raise InputError(
                    f"`improvement` needs the year to which the rates of {standard.name} apply. "
                    "Set `base_year` (--base-year)."
                )
            standard.warnings.append(
                f"{standard.name}: its base year is taken to be {year}, the year in its title. If "
                "its rates are for another year, set `base_year`."
            )
        return replace(standard, base_year=year, scale=scale if year else None)

    def for_group(self, group: Mapping[str, str]) -> Table:
        """The group's ultimate rates by exact age, as they were published."""
        rows = rows_for_group(self.name, pd.DataFrame(self.columns), ["age", "qx"], group, TABLE)
        return self._aligned(Table.from_q(rows["age"], rows["qx"]))

    def in_full(self, group: Mapping[str, str]) -> Table:
        """With its select rates and its scale, by exact age, to set against experience."""
        table = self.as_published(group)
        if isinstance(timing := table.timing, Published):
            table = replace(table, timing=replace(timing, table=self._aligned(timing.table)))
        return self._aligned(table)

    def as_published(self, group: Mapping[str, str]) -> Table:
        """The same by the table's own ages, at which its prices are quoted."""
        rows = rows_for_group(self.name, pd.DataFrame(self.columns), ["age", "qx"], group, TABLE)
        if not (self.select or self.scale):
            return Table.from_q(rows["age"], rows["qx"])
        select = pd.DataFrame(self.select) if self.select else None
        if select is not None:
            labels = [column for column in rows if column in select and column != "qx"]
            select = select.merge(rows[labels].drop_duplicates()) if labels else select
        table = select_table(rows, select)
        if self.scale and self.base_year and isinstance(table.timing, Published):
            moved = {"improvement": self.scale.for_group(group), "year": self.base_year + 0.5}
            table = replace(table, timing=replace(table.timing, **moved))  # type: ignore[arg-type]
        return table

    def _aligned(self, table: Table) -> Table:
        return replace(table, edges=np.maximum(table.edges - self.years_before, 0))


def table_of(standard: Standard | None, group: Mapping[str, str]) -> Table | None:
    """The group's rates by exact age, if it has any. The audit reports a group that has none."""
    with suppress(InputError):
        return standard.for_group(group) if standard else None
    return None


def read_standard(path: Path, name: str, settings: dict[str, Any]) -> tuple[Standard, pd.DataFrame]:
    """The table, and all its rates as they were read. An `age_basis` overrides the file's."""
    with reading(TABLE):
        table = load_table(path, Intake.among(settings), name)
    basis = settings.get("age_basis") or table.age_basis
    before, notes, warnings = _YEARS_BEFORE.get(basis or "", 0), table.notes, table.warnings
    rates = table.rates[table.rates["age"] + 1 > before]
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
    notes = [own_settings(note, TABLE) for note in notes]
    warnings = [f"{name}: {own_settings(text, TABLE)}" for text in warnings]
    listed, kept = table.rates, None
    if table.select is not None:
        select = table.select.assign(age=table.select["issue_age"] + table.select["duration"])
        order = [*listed.columns.drop("qx"), "issue_age", "duration", "qx"]
        listed = pd.concat([listed, select])[order].astype(
            {"issue_age": "Int64", "duration": "Int64"}
        )
        if settings.get("select_rates", True):
            kept = table.select[select["age"] + 1 > before].to_dict("list")
    years = set(_YEAR.findall(table.title))
    named = int(years.pop()) if len(years) == 1 and not re.search(r"\d-\d", table.title) else None
    standard = Standard(name, notes, rates.to_dict("list"), warnings, before, kept, named)
    return standard, with_origin(listed, table.origin)
