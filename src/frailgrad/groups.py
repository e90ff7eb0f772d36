"""A group is its value in each grouping column. Tables of results carry those columns first."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError

Group = dict[str, str]
_MOST_LISTED = 3


def group_label(group: Mapping[str, str]) -> str:
    """Such as `sex = male, smoker = no`. The one group of an ungrouped study has no label."""
    return ", ".join(f"{name} = {value}" for name, value in group.items())


def listed_groups(groups: Iterable[Mapping[str, str]]) -> str:
    """The first few labels, and how many more there are."""
    labels = [group_label(group) for group in groups]
    more = len(labels) - _MOST_LISTED
    return "; ".join(labels[:_MOST_LISTED]) + (f"; and {more:,} more" if more > 0 else "")


def labelled(group: Mapping[str, str], text: str) -> str:
    return f"{group_label(group)}: {text}" if group else text


def file_suffix(group: Mapping[str, str], number: int) -> str:
    """A part of a file name that is safe and unique whatever the group is called."""
    words = re.findall(r"[a-z0-9]+", " ".join(group.values()).lower())
    return "_" + "_".join([str(number), *words])[:40] if group else ""


def in_group(table: pd.DataFrame, group: Mapping[str, object]) -> Array:
    """Which rows have the group's value in each of its columns."""
    rows = np.ones(len(table), bool)
    for name, value in group.items():
        rows &= (table[name] == value).to_numpy()
    return rows


def rows_of(table: pd.DataFrame, group: Mapping[str, str]) -> pd.DataFrame:
    """The group's rows, without those of its grouping columns that the table has."""
    shared = {name: value for name, value in group.items() if name in table}
    if shared:
        table = table[in_group(table, shared)].drop(columns=list(shared))
    return table.reset_index(drop=True)


class Ranked(NamedTuple):
    """The places of two groups that differ in one column alone."""

    lighter: int
    heavier: int


def alike_but_for(groups: Sequence[Mapping[str, str]], column: str) -> list[list[int]]:
    """The places of the groups, in sets that agree in every other column."""
    sets: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, group in enumerate(groups):
        sets[tuple(value for name, value in group.items() if name != column)].append(place)
    return list(sets.values())


def ranked_pairs(
    groups: Sequence[Mapping[str, str]], order: Mapping[str, Sequence[str]]
) -> list[Ranked]:
    """Each group with its next heavier neighbour in each column. Levels come lightest first."""
    pairs = []
    for column, levels in order.items():
        for places in alike_but_for(groups, column):
            by_level = {groups[place][column]: place for place in places}
            chain = [by_level[level] for level in levels if level in by_level]
            pairs += [Ranked(*pair) for pair in pairwise(chain)]
    return pairs


class GroupTables:
    """Collects each group's tables, and stacks those of one name."""

    def __init__(self) -> None:
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def has(self, name: str, group: Mapping[str, str]) -> bool:
        """Whether the last table of that name to be added is this group's."""
        return any(in_group(last, group).any() for last in self._parts.get(name, [])[-1:])

    def add(self, name: str, group: Mapping[str, str], table: pd.DataFrame) -> None:
        table = table.reset_index(drop=True)
        for place, (column, value) in enumerate(group.items()):
            if column in table:
                raise InputError(
                    f"{name}.csv has a column '{column}' of its own, so it cannot be split `by` "
                    "one."
                )
            table.insert(place, column, value)
        self._parts[name].append(table)

    def extend(self, others: GroupTables) -> None:
        for name, parts in others._parts.items():
            self._parts[name] += parts

    def stacked(self) -> dict[str, pd.DataFrame]:
        return {
            name: pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
            for name, parts in self._parts.items()
        }
