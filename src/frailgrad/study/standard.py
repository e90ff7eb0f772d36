"""The user's mortality table, matched to the groups of a study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.files import read_json, write_json
from frailgrad.models.table import Table

TABLE = "table"
"""What results call the user's table, in the column `model`."""


@dataclass(frozen=True)
class Standard:
    """`columns` are the table's grouping columns, `age` and `qx`."""

    name: str
    notes: list[str]
    columns: dict[str, list[object]]

    def save(self, folder: Path) -> None:
        write_json(folder / "table.json", asdict(self))

    @classmethod
    def load(cls, folders: Sequence[Path]) -> Standard | None:
        """The table in the one folder given, or None for a study that has no table."""
        return cls(**read_json(folders[0] / "table.json")) if folders else None

    def for_group(self, group: Mapping[str, str]) -> Table:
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
                    f"Add `by: {column}`, or choose one with `where`."
                )
        return Table.from_q(rows["age"], rows["qx"])
