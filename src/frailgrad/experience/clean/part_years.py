"""Rows of grouped data with more deaths than exposure, which only their cell's total can judge.

A life that enters late in a year and dies is one death on a fraction of a year.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import BY, Columns
from frailgrad.experience.clean.typed_rows import Faults

SUMMED = ["deaths", "central_exposure", "initial_exposure"]
_LEAST = 1e-3  # Of a row's mean exposure.
_AMOUNTS = ("deaths_amount", "central_exposure_amount")


def miscounted(cells: Columns, basis: str) -> Faults:
    deaths, exposed = cells["deaths"], cells["central_exposure"] > 0
    faults = {
        "more deaths than initial exposure": (basis == "initial")
        & (deaths > cells["initial_exposure"])
        & (cells["initial_exposure"] > 0),
        "deaths without exposure": (deaths > 0) & ~exposed,
    }
    if _AMOUNTS[0] in cells:
        faults["amounts without exposure"] = has_amounts(cells) & ~exposed
    return faults


def has_amounts(cells: Columns | pd.DataFrame) -> Array:
    if _AMOUNTS[0] not in cells:
        return np.zeros(len(cells["deaths"]), bool)
    return np.asarray((cells[_AMOUNTS[0]] > 0) | (cells[_AMOUNTS[1]] > 0))


def with_shared_exposure(cells: pd.DataFrame) -> pd.DataFrame:
    """Each row with deaths or amounts gets some central exposure. Every cell keeps its total.

    A row that is `uncounted` had no lives, so it shows no mean amount.
    """
    uncounted = has_amounts(cells) & (cells["central_exposure"] <= 0)
    if uncounted.any():
        cells = cells.assign(uncounted=uncounted)
    keys = [name for name in cells if name.startswith(BY) or name in ("age", "width", "year")]
    for suffix in ("", "_amount") if _AMOUNTS[0] in cells else ("",):
        deaths, central, initial = (cells[name + suffix] for name in SUMMED)
        counts = (deaths > 0) | (has_amounts(cells) & (not suffix))
        short = counts & (central <= 0)
        if short.any():
            cell = [cells[key] for key in keys]
            total = central.groupby(cell).transform("sum")
            least = np.maximum(deaths / 2, _LEAST * total / central.groupby(cell).transform("size"))
            shares = central.mask(short, (initial / 2).where(central < 0, least))
            shared = shares * total / shares.groupby(cell).transform("sum")
            changes = short.groupby(cell).transform("any") & (total > 0)
            cells = cells.assign(**{f"central_exposure{suffix}": shared.where(changes, central)})
    return cells
