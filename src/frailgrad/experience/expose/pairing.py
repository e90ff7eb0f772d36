"""Telling which rows are partners, and which partner is which."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import NO_KEY
from frailgrad.experience.expose.file_result import Part
from frailgrad.experience.read.spellings import SEXES


@dataclass(frozen=True)
class Pairing:
    """`member` names the column that tells partners apart, and `labels` are its two values.

    `seats` has, for each file and by `seat`, the row's `place` in `labels` and whether its couple
    is `crowded` with more than two rows.
    """

    member: str
    labels: tuple[str, str]
    seats: list[pd.DataFrame]
    warnings: list[str]


def pair(parts: list[Part]) -> Pairing:
    """Pair rows across all files. A partner who is not in the study still holds a place."""
    tables = [part.table("records", ["seat", "usable", "couple", "sex"]) for part in parts]
    rows = pd.concat(tables, keys=range(len(parts)))
    couples = rows.groupby("couple", sort=False)
    crowded = (couples["seat"].transform("size") > 2) & (rows["couple"] != NO_KEY)
    seated = rows[rows["usable"] & ~crowded]
    unlike = seated["couple"][(seated["sex"] < 0) | seated.duplicated(["couple", "sex"])].nunique()
    by_sex = not unlike
    warnings = []
    if unlike and (seated["sex"] >= 0).any():
        warnings.append(
            f"In {unlike:,} of the couples the sexes are the same or not known, so the lives of "
            "every couple are first and second by row order, and each may mix men and women. To "
            "tell them apart by sex, mend those couples or leave them out."
        )
    place = rows["sex"] if by_sex else couples.cumcount()
    seats = rows.assign(place=place.clip(0, 1).astype(np.int16), crowded=crowded)
    return Pairing(
        "sex" if by_sex else "life",
        SEXES if by_sex else ("first", "second"),
        [seats.loc[index].set_index("seat") for index in range(len(parts))],
        warnings,
    )


def partners(spells: pd.DataFrame, within: list[str]) -> Array:
    """Which spells have their partner among `spells`, with the same value in these columns."""
    return np.asarray(spells.duplicated(["couple", *within], keep=False))
