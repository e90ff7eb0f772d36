"""Grouped rows by year, duration, amount and sex, and a table of them as `Strata`."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from frailgrad.experience.clean.record_columns import COVARIATE, OTHER
from frailgrad.experience.expose.exposure import add_up
from frailgrad.experience.read.spellings import SEXES
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import (
    AMOUNT,
    AMOUNTS,
    DURATION,
    EXPECTED,
    MEASURES,
    SEX,
    SQUARES,
    ULTIMATE,
    YEAR,
    Strata,
    amount_band,
)

AXIS = "at:"
"""How the columns of the axes begin, which keeps them apart from grouping columns."""
SEX_NAMES = [*SEXES, "not given"]
_WIDTH = "duration_width"
_LEAST_PAIRS = 10


def strata_table(cells: pd.DataFrame, keys: list[str], notes: list[str]) -> pd.DataFrame:
    """The sums for each group, age and level. An axis that some row lacks is left out."""
    axes = [name for name in (YEAR, DURATION, _WIDTH, SEX) if name in cells]
    axes = [name for name in axes if cells[name].notna().all()]
    kept = [name for name in cells if name.startswith((COVARIATE, OTHER)) or name == EXPECTED]
    kept = [name for name in kept if cells[name].notna().all()]
    table = cells[[*keys, *kept, "age", "width", *MEASURES]].assign(
        **{AXIS + a: cells[a] for a in axes}
    )
    if AMOUNTS[0] in cells:
        table[AMOUNTS] = cells[AMOUNTS].fillna(0)
        size = (table[AMOUNTS[1]] / table[MEASURES[1]]).fillna(0)
        if "uncounted" in cells:
            counted = cells["uncounted"].ne(True)
            mean = table[AMOUNTS[1]][counted].sum() / table[MEASURES[1]][counted].sum()
            size = size.where(counted, mean)
        least, band = amount_band(size.to_numpy())
        table[AXIS + AMOUNT] = least[band]
        ordered = table.sort_values([*keys, *(AXIS + name for name in axes), "age"])
        spread = _spread(ordered, size, notes)
        for name, amounts in zip(SQUARES, AMOUNTS[1:], strict=True):
            table[name] = table[amounts] * size * (1 + spread)
    return add_up([table])


def _spread(table: pd.DataFrame, size: pd.Series, notes: list[str]) -> float:
    """The squared coefficient of variation of the amounts within a row.

    It shows in how a row's mean claim, over its mean amount, differs from the next row's.
    """
    table = table[(table["deaths"] > 0) & (size[table.index] > 0)]
    deaths = table["deaths"].to_numpy(float)
    ratio = (table[AMOUNTS[0]] / size[table.index]).to_numpy() / deaths
    if len(ratio) <= _LEAST_PAIRS or not ratio.any():
        notes.append(
            "Too few rows have claims to show how amounts vary within a row, so they are taken as "
            "equal there. If they are not, the intervals by amounts are too narrow."
        )
        return 0.0
    squares = np.diff(ratio) ** 2 / (1 / deaths[1:] + 1 / deaths[:-1])
    spread = float(squares.mean() / np.average(ratio, weights=deaths) ** 2)
    notes.append(
        f"Within a row, amounts have a coefficient of variation of about {spread**0.5:.2f}, judged "
        "by the sizes of the claims. Intervals and tests by amounts allow for it."
    )
    return spread


def table_by_time(exposure: pd.DataFrame) -> pd.DataFrame:
    """An exposure table in the form of a `strata_table`, with its years and durations as axes."""
    axes = {
        a: pd.to_numeric(exposure[a], errors="coerce") for a in (YEAR, DURATION) if a in exposure
    }
    return exposure.assign(**{AXIS + a: x for a, x in axes.items() if x.notna().all()})


def strata_of(table: pd.DataFrame, cells: Cells, span: tuple[float, float] | None) -> Strata:
    """From one group's rows of a `strata_table`, but any open band. Their totals are `cells`."""
    levels = {
        axis: table[AXIS + axis].to_numpy(float)
        for axis in (DURATION, YEAR, AMOUNT, SEX)
        if AXIS + axis in table
    }
    if SEX in levels:
        levels[SEX] = levels[SEX] % len(SEX_NAMES)
    widths: dict[float, float] = {ULTIMATE: math.inf}
    if DURATION in levels and AXIS + _WIDTH in table:
        wide = table[table[AXIS + _WIDTH] > 1]
        widths |= dict(zip(wide[AXIS + DURATION], wide[AXIS + _WIDTH], strict=True))
    sums = [name for name in (*MEASURES, *AMOUNTS, *SQUARES, EXPECTED) if name in table]
    return Strata(
        cells,
        np.searchsorted(cells.age, table["age"]),
        {name: table[name].to_numpy(float) for name in sums},
        levels,
        {SEX: SEX_NAMES},
        widths,
        span or (-math.inf, math.inf),
    )
