"""A select table with a row for each age and duration: `issue_age,duration,qx`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.durations import parse_duration
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.refusals import either
from frailgrad.experience.read.source import Chunk, by_value
from frailgrad.experience.read.spellings import is_missing
from frailgrad.experience.tables.select_columns import by_issue_age


def durations_of(rows: Rows, chunk: Chunk) -> dict[str, Array]:
    """Each row's `duration` as it is written, and whether it is marked as `ultimate`."""
    text = rows.text(chunk, "duration")
    first, width = by_value(text, parse_duration, float).reshape(-1, 2).T
    return {"duration": first, "ultimate": np.isinf(width) | by_value(text, is_missing, bool)}


def split_select(
    rows: Rows, table: pd.DataFrame, groups: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The ultimate rows by attained age, and the select rates."""
    source, marked = rows.source, table.pop("ultimate")
    if marked.all() or (
        table["duration"].nunique() == 1 and not marked.any() and "age" in rows.roles
    ):
        return table.drop(columns="duration"), None
    first = rows.intake.first_duration
    first = table["duration"][~marked].min() if first is None else first
    if first not in (0, 1):
        raise InputError(
            f"{source.name}: '{rows.layout.header('duration')}' does not show whether it counts "
            f"from 0 or from 1. Set `first_duration`: {either('first_duration', (0, 1))}."
        )
    years = table["duration"] - first
    period = years[~marked].max() + 1
    years = years.mask(marked, period)
    if "age" in rows.roles and "issue_age" not in rows.roles:
        if by_issue_age(source, rows.roles["age"], rows.intake, None):
            table["age"] += years
    elif "age" not in rows.roles:
        table["age"] += years
    if not marked.any():
        period = _select_period(table, years, groups)
        source.warn(
            f"No duration is marked as ultimate, so its rates from {period + first:g} on are taken "
            "as the ultimate ones."
        )
    is_select = years < period
    select = table[groups].assign(issue_age=table["age"] - years, duration=years, qx=table["value"])
    select = select[is_select].astype({"issue_age": int, "duration": int})
    ultimate = table[~is_select].drop(columns="duration").drop_duplicates([*groups, "age", "value"])
    return ultimate, select if len(select) else None


def _select_period(table: pd.DataFrame, years: pd.Series, groups: list[str]) -> float:
    """The first duration from which the rates depend on the attained age alone."""
    for period in np.unique(years):
        if table[years >= period].groupby([*groups, "age"])["value"].nunique().max() == 1:
            return float(period)
    return float(years.max())
