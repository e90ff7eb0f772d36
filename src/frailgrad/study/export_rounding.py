"""Rounding exported rates, so that none becomes impossible or certain unnoticed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.settings.export import MOST_DECIMALS
from frailgrad.study.export_rates import Rates

_MATERIAL = 0.01


@dataclass(frozen=True)
class Rounded:
    """`largest_change` is the most that the rounding moved a rate, as a share of it."""

    rates: Rates
    largest_change: float
    warnings: list[str]


def rounded(rates: Rates, decimals: int) -> Rounded:
    """A rate that would become 0 is refused. One that would become 1 is held just below it."""
    exact, qx, warnings = rates.qx, np.round(rates.qx, decimals), []
    if (lost := (qx == 0) & (exact > 0)).any():
        least = np.where(lost, exact, np.inf)
        needed = 1 - math.floor(math.log10(least.min()))
        advice = "Raise `opening_age`."
        if needed <= MOST_DECIMALS:
            advice = f"Give {needed} or more (--export-decimals {needed}), or raise `opening_age`."
        raise InputError(
            f"`export.decimals: {decimals}` would round q {_place(rates, least.argmin())} from "
            f"{least.min():.2g} to 0. {advice}"
        )
    is_open = np.ones(qx.shape, bool)
    is_open[:, -1] = exact[:, -1] < 1
    if (certain := (qx == 1) & is_open).any():
        qx[certain] = most = round(1 - 10.0**-decimals, decimals)
        warnings.append(
            f"From age {rates.ages[certain.any(axis=0)][0]} q would round to 1, which ends a "
            f"table, so it is written as {most:.{decimals}f}."
        )
    change = np.zeros(qx.shape)
    np.divide(np.abs(qx - exact), exact, out=change, where=exact > 0)
    if change.max() > _MATERIAL:
        warnings.append(
            f"Rounding moves q {_place(rates, change.argmax())} by {change.max():.1%}. Raise "
            "`export.decimals`."
        )
    return Rounded(replace(rates, qx=qx), float(change.max()), warnings)


def as_text(qx: Array, decimals: int) -> list[str]:
    """With every decimal place, and never an exponent."""
    return ["" if math.isnan(q) else f"{q:.{decimals}f}" for q in qx.tolist()]


def _place(rates: Rates, position: np.intp) -> str:
    duration, column = divmod(int(position), len(rates.ages))
    if duration == rates.select_period:
        return f"at age {rates.ages[column]}"
    return f"at issue age {rates.ages[column] - duration} in policy year {duration + 1}"
