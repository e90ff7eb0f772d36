"""Histories of recurring claims that death may end, checked and put in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.checks import unchecked, without_checks
from frailgrad.errors import InputError
from frailgrad.experience.samples import Lives
from frailgrad.settings.base import suggestion

COLUMNS = ("id", "start", "stop", "claim", "died")
_MOST_LEVELS = 50


@dataclass(frozen=True, eq=False)
class ClaimHistories:
    """The spells of every life, in order. Each ends in a claim, in death, in both or in neither."""

    spells: Lives
    claimed: Array

    @classmethod
    def of(cls, table: pd.DataFrame, covariates: Sequence[str]) -> ClaimHistories:
        """From a table that has the `COLUMNS` and the covariates, with its rows in any order."""
        _require_columns(table, covariates)
        table = table.assign(**{name: _numbers(table, name) for name in COLUMNS[1:]})
        table = table.take(np.lexsort([table["start"], pd.factorize(table["id"])[0]]))
        life = pd.factorize(table["id"])[0]
        start, stop, claim, died = (table[name].to_numpy() for name in COLUMNS[1:])
        goes_on = np.append(life[1:] == life[:-1], False)
        faults = {
            "has a `claim` that is not 0 or 1": ~np.isin(claim, (0, 1)),
            "has a `died` that is not 0 or 1": ~np.isin(died, (0, 1)),
            "has a negative `start`": start < 0,
            "has a row that does not stop after it starts": stop <= start,
            "has a row after its death": goes_on & (died == 1),
            "has a row that does not start where the one before it stops": goes_on
            & ~np.isclose(np.roll(start, -1), stop, rtol=1e-9, atol=0),
        }
        for fault, rows in faults.items():
            if rows.any():
                row = int(np.argmax(rows))
                raise InputError(
                    f"The life '{table['id'].iloc[row]}' {fault}: see its row from "
                    f"{start[row]:g} to {stop[row]:g}."
                )
        for what, ends in (("claims", claim), ("deaths", died)):
            if not ends.any():
                raise InputError(f"There are no {what}, so no joint model can be fitted.")
        columns = [pair for name in covariates for pair in _coded(table, name).items()]
        if len(dict(columns)) < len(columns):
            raise InputError("`covariates` names a column twice, or two that share a name.")
        with unchecked():
            return cls(Lives(start, stop, died == 1, dict(columns), life), claim == 1)

    @without_checks
    def claim_spells(self, since_last_claim: bool) -> Lives:
        """The spells as waits for a claim, on a clock that may restart at entry and each claim."""
        spells, life = self.spells, np.asarray(self.spells.cluster)
        origin = np.zeros(len(life))
        if since_last_claim:
            restarts = np.append(True, (life[1:] != life[:-1]) | self.claimed[:-1])
            origin = spells.entry[restarts][np.cumsum(restarts) - 1]
        return Lives(spells.entry - origin, spells.exit - origin, self.claimed, spells.covariates)


def _require_columns(table: pd.DataFrame, covariates: Sequence[str]) -> None:
    known = list(map(str, table.columns))
    for name in (*COLUMNS, *covariates):
        if name not in known:
            raise InputError(f"The histories have no column '{name}'. {suggestion(name, known)}")
        if known.count(name) > 1:
            raise InputError(f"The histories have more than one column '{name}'.")
        if missing := table[name].isna().sum():
            raise InputError(f"The column '{name}' is blank in {missing:,} of the rows.")
    if own := set(COLUMNS) & set(covariates):
        raise InputError(f"'{min(own)}' describes the history, so it cannot be a covariate.")


def _numbers(table: pd.DataFrame, name: str) -> Array:
    if table[name].dtype.kind in "mM":
        raise InputError(f"The column '{name}' holds dates or periods. Give it as numbers.")
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(float)
    if not np.isfinite(values).all():
        given = table[name].iloc[int(np.argmin(np.isfinite(values)))]
        raise InputError(f"The column '{name}' has '{given}', which is not a finite number.")
    return np.asarray(values)


def _coded(table: pd.DataFrame, name: str) -> dict[str, Array]:
    """A number as it is, and a factor as a 0/1 column for each level but its first."""
    column = table[name]
    if column.nunique() < 2:
        raise InputError(f"The covariate '{name}' is the same in every row. Leave it out.")
    if column.dtype.kind in "biufmM":
        return {name: _numbers(table, name)}
    factor = column.astype("category").cat.remove_unused_categories()
    if len(levels := factor.cat.categories) > _MOST_LEVELS:
        raise InputError(f"The covariate '{name}' is text with {len(levels):,} levels: too many.")
    return {f"{name}_{level}": (factor == level).to_numpy(float) for level in levels[1:]}
