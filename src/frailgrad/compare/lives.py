"""Pairing two studies' valued lives, where a study values several in a group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from frailgrad.report.results import Results

LIFE = "valued_life"


def life_columns(old: Results, new: Results) -> list[str]:
    """Those that tell one life's rows from another's."""
    several = old.has_several_lives or new.has_several_lives
    return [*new.group_columns, LIFE] if several else new.group_columns


def with_lives(table: pd.DataFrame) -> pd.DataFrame:
    """A life of mean covariates is the same life in both studies, whatever those means are."""
    lives = table[LIFE].fillna("").astype(str) if LIFE in table else pd.Series("", table.index)
    return table.assign(
        **{LIFE: lives.str.replace(r"= \S+ \(the mean\)", "at its mean", regex=True)}
    )


def by_group(
    table: pd.DataFrame, columns: Sequence[str], sort: bool = True
) -> Iterator[tuple[Mapping[str, Any], pd.DataFrame]]:
    for values, rows in table.groupby(list(columns), sort=sort) if columns else [((), table)]:
        yield dict(zip(columns, values, strict=True)), rows.drop(columns=columns)
