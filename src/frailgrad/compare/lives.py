"""Pairing two studies' valued lives, where a study values several in a group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from frailgrad.report.results import Results

LIFE = "valued_life"
_WHO = ("covariates", "reference_levels", "valued_life", "rating", "cluster_conditioning")


def life_columns(old: Results, new: Results) -> list[str]:
    """Those that tell one life's rows from another's."""
    several = old.has_several_lives or new.has_several_lives
    return [*new.group_columns, LIFE] if several or swapped_lives(old, new) else new.group_columns


def swapped_lives(old: Results, new: Results) -> list[tuple[str, str]]:
    """Where the same settings value another life, as when a new level becomes the reference."""
    several = old.has_several_lives or new.has_several_lives
    if several or settings_change_the_life(old, new) or old.group_columns != new.group_columns:
        return []
    keys = ["all", *new.group_columns]
    before, after = (
        with_lives(own.table("epv")).assign(all=1)[[*keys, LIFE]].drop_duplicates()
        for own in (old, new)
    )
    pairs = before.merge(after, on=keys)[[f"{LIFE}_x", f"{LIFE}_y"]].drop_duplicates()
    # A release that did not describe the life left it blank.
    return [(a, b) for a, b in pairs.to_numpy() if a and b and a != b]


def settings_change_the_life(old: Results, new: Results) -> bool:
    before, after = old.manifest["settings"], new.manifest["settings"]
    return any(before.get(name) != after.get(name) for name in _WHO)


def with_lives(table: pd.DataFrame) -> pd.DataFrame:
    """A life of mean covariates is the same life in both studies, whatever those means are.

    So is a life whose rating has changed.
    """
    lives = table[LIFE].fillna("").astype(str) if LIFE in table else pd.Series("", table.index)
    lives = lives.str.replace(r"= \S+ \(the mean\)", "at its mean", regex=True)
    return table.assign(**{LIFE: lives.str.replace(r"(^|; )rated with [^;]*$", "", regex=True)})


def by_group(
    table: pd.DataFrame, columns: Sequence[str], sort: bool = True
) -> Iterator[tuple[Mapping[str, Any], pd.DataFrame]]:
    for values, rows in table.groupby(list(columns), sort=sort) if columns else [((), table)]:
        yield dict(zip(columns, values, strict=True)), rows.drop(columns=columns)
