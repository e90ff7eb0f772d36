"""A group is its value in each grouping column. Tables of results carry those columns first."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

Group = dict[str, str]


def group_label(group: Mapping[str, str]) -> str:
    """Such as `sex = male, smoker = no`. The one group of an ungrouped study has no label."""
    return ", ".join(f"{name} = {value}" for name, value in group.items())


def labelled(group: Mapping[str, str], text: str) -> str:
    return f"{group_label(group)}: {text}" if group else text


def file_suffix(group: Mapping[str, str], number: int) -> str:
    """A part of a file name that is safe and unique whatever the group is called."""
    words = re.findall(r"[a-z0-9]+", " ".join(group.values()).lower())
    return "_" + "_".join([str(number), *words])[:40] if group else ""


def rows_of(table: pd.DataFrame, group: Mapping[str, str]) -> pd.DataFrame:
    """The group's rows, without those of its grouping columns that the table has."""
    names = [name for name in group if name in table]
    for name in names:
        table = table[table[name] == group[name]]
    return (table.drop(columns=names) if names else table).reset_index(drop=True)


class GroupTables:
    """Collects each group's tables, and stacks those of one name."""

    def __init__(self) -> None:
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def add(self, name: str, group: Mapping[str, str], table: pd.DataFrame) -> None:
        table = table.reset_index(drop=True)
        for place, (column, value) in enumerate(group.items()):
            table.insert(place, column, value)
        self._parts[name].append(table)

    def stacked(self) -> dict[str, pd.DataFrame]:
        return {
            name: pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
            for name, parts in self._parts.items()
        }
