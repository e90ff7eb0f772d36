"""The user's mortality table, matched to the groups of a study."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.tables.reading import load_table
from frailgrad.files import read_json, write_json
from frailgrad.models.table import Table
from frailgrad.settings.intake import Intake
from frailgrad.study.origin import with_origin

TABLE = "table"
"""What results call the user's table, in the column `model`."""
_YEARS_BEFORE = {"nearest": 0.5, "next": 1.0}
_OF_THE_STUDY = {"by", "mu_timing"}


@dataclass(frozen=True)
class Standard:
    """`columns` are the table's grouping columns, `age` and `qx`.

    The rate at age x holds from exact age x less `years_before`.
    """

    name: str
    notes: list[str]
    columns: dict[str, list[object]]
    warnings: list[str] = field(default_factory=list)
    years_before: float = 0.0

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def load(cls, paths: Sequence[Path]) -> Standard | None:
        """The table in the one file given, or None for a study that has no table."""
        return cls(**read_json(paths[0])) if paths else None

    def for_group(self, group: Mapping[str, str]) -> Table:
        """The group's rates by exact age, to set against experience."""
        table = self.as_published(group)
        return Table(np.maximum(table.edges - self.years_before, 0), table.force)

    def as_published(self, group: Mapping[str, str]) -> Table:
        """The group's rates by the table's own ages, at which its prices are quoted."""
        rows = pd.DataFrame(self.columns)
        wanted = {name.casefold(): value.casefold() for name, value in group.items()}
        for column in rows.columns.drop(["age", "qx"]):
            levels = ", ".join(rows[column].unique())
            if column.casefold() in wanted:
                rows = rows[rows[column].str.casefold() == wanted[column.casefold()]]
                if rows.empty:
                    raise InputError(
                        f"{self.name} has no rates for {column} = {wanted[column.casefold()]}, "
                        f"only for {levels}. Leave that group out with `where`."
                    )
            elif rows[column].nunique() > 1:
                raise InputError(
                    f"{self.name} has rates by {column} ({levels}), and the study is not split so. "
                    f"Add `by: {column}`, or choose one with `table.where` "
                    f"(--set {shlex.quote(f'table.where.{column}={rows[column].iloc[0]}')})."
                )
        return Table.from_q(rows["age"], rows["qx"])


def table_of(standard: Standard | None, group: Mapping[str, str]) -> Table | None:
    """The group's rates by exact age, if it has any. The audit reports a group that has none."""
    with suppress(InputError):
        return standard.for_group(group) if standard else None
    return None


def read_standard(path: Path, name: str, settings: dict[str, Any]) -> tuple[Standard, pd.DataFrame]:
    """The table, and all its rates as they were read. An `age_basis` overrides the file's."""
    try:
        table = load_table(path, Intake(**settings), name)
    except InputError as error:
        advice = _for_a_table(str(error))
        example = re.search(r"`(table\.\w+)`", advice)
        if example and "--set" not in advice:
            advice += f" On the command line: --set {example[1]}=VALUE."
        raise InputError(advice) from None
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
    notes, warnings = (
        list(map(_for_a_table, notes)),
        [f"{name}: {_for_a_table(w)}" for w in warnings],
    )
    listed = table.rates
    if table.select is not None:
        select = table.select.assign(age=table.select["issue_age"] + table.select["duration"])
        order = [*listed.columns.drop("qx"), "issue_age", "duration", "qx"]
        listed = pd.concat([listed, select])[order].astype(
            {"issue_age": "Int64", "duration": "Int64"}
        )
    standard = Standard(name, notes, rates.to_dict("list"), warnings, before)
    return standard, with_origin(listed, table.origin)


def _for_a_table(text: str) -> str:
    """A reader's advice names the study's settings, but a table has its own."""
    own = "|".join(set(Intake.model_fields) - _OF_THE_STUDY)
    text = re.sub(rf"`({own})`", r"`table.\1`", text)
    return text.replace("--where ", "--set table.where.").replace(
        "--column ", "--set table.columns."
    )
