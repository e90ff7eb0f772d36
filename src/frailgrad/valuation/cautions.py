"""What a reader of the life table and the EPVs should be told."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.models.fitted import MortalityOrFit, mortality_of
from frailgrad.models.mortality import Mortality
from frailgrad.settings.valuation import Valuation
from frailgrad.valuation.life_tables import (
    DataAges,
    checked_data_ages,
    checked_settings,
    table_ages,
)
from frailgrad.valuation.short_rates import MANY_AT_CLOSING

_OLD_AGE = 60
_NOTABLE_FALL = 0.01
_MANY_BEYOND_DATA = 0.1
_NOTABLE_FORCE, _NOTABLE_BEND = 0.001, 0.1


def valuation_warnings(
    mortality: MortalityOrFit,
    epvs: pd.DataFrame,
    settings: Valuation | None = None,
    data_ages: DataAges = None,
    *,
    at_mid_year: bool = True,
) -> list[str]:
    """List what weakens a valuation, such as extrapolation or a falling hazard.

    Args:
        mortality: The fit, graduation, table or basis to value.
        epvs: The `epv_table` of the same arguments.
        settings: The interest, products and ages. By default, those of `Valuation()`.
        data_ages: The first and last age of the data, outside which rates count as extrapolated.
            Leave it out for a table that was given and not estimated.
        at_mid_year: Whether the fit and the audit saw only the force at the middle of each age.

    Returns:
        A sentence or two for each warning.
    """
    mortality = mortality_of(mortality)
    settings, data_ages = checked_settings(settings), checked_data_ages(data_ages)
    ages = table_ages(mortality, settings, data_ages).astype(float)
    valued = epvs.dropna(subset="value")
    oldest = float(valued["age"].max()) if len(valued) else ages[0]
    return [
        *_falling_hazard(mortality, ages),
        *(_steep_infancy(mortality, ages) if at_mid_year else ()),
        *_immortals(mortality.for_life_aged(ages[0]), ages),
        *_alive_at_closing(mortality.for_life_aged(oldest), oldest, ages[-1], settings),
        *_extrapolation(valued, data_ages, mortality.years_older),
        *_gaps(epvs),
    ]


def _falling_hazard(mortality: Mortality, ages: Array) -> Iterator[str]:
    old = ages[:-1][ages[:-1] >= _OLD_AGE]
    force = -mortality.log_survival(old + 1, given=old)
    if len(old) and force[-1] < (1 - _NOTABLE_FALL) * force.max():
        yield (
            f"The force of mortality falls at old ages, from {force.max():.3g} at age "
            f"{old[force.argmax()]:g} to {force[-1]:.3g} at {old[-1]:g}. If real mortality goes on "
            "rising, annuities are overvalued and assurances undervalued. Compare the prices "
            "under another baseline or frailty."
        )


def _steep_infancy(mortality: Mortality, ages: Array) -> Iterator[str]:
    if ages[0] > 0 or mortality.years_older:
        return
    mean, middle = -float(mortality.log_survival(1.0)), float(mortality.hazard(0.5))
    if mean > max(_NOTABLE_FORCE, (1 + _NOTABLE_BEND) * middle):
        yield (
            f"The force of mortality averages {mean:.3g} over age 0, but is {middle:.3g} at "
            "mid-year, where central exposure is tested. Check q at age 0 against the crude rate, "
            "or start `ages` at 1."
        )


def _immortals(mortality: Mortality, ages: Array) -> Iterator[str]:
    """Some never die if survival settles above 0 as age doubles and doubles again."""
    if math.isfinite(mortality.age_range[1]):
        return
    with np.errstate(all="ignore"):
        far = mortality.log_survival(100 * 2.0 ** np.arange(16), given=ages[0])
    far = far[~np.isnan(far)]
    if len(far) > 1 and math.exp(far[-1]) > 0 and far[-2] - far[-1] < 1e-3:
        immortal = math.exp(far[-1])
        share = f"{100 * immortal:.2g}%" if immortal >= 1e-6 else "under one in a million"
        yield (
            f"Under this model some lives never die: {share} of those aged "
            f"{ages[0]:g}. Only the closing age of {ages[-1]:g} ends their annuities. Change "
            "`closing_age` to see whether that matters to the values."
        )


def _alive_at_closing(
    mortality: Mortality, age: float, closing: float, settings: Valuation
) -> Iterator[str]:
    alive = float(mortality.survival(closing, given=min(age, closing)))
    if alive > MANY_AT_CLOSING and mortality.q(closing) != 1:
        remedy = (
            "The rates end there: use a law, or a table that runs to older ages."
            if closing + 1 > mortality.age_range[1] or closing < settings.closing_age
            else "Raise `closing_age`, or choose a model under which fewer live so long."
        )
        yield (
            f"{alive:.1%} of lives aged {age:g} reach age {closing:g}, where the life table closes "
            "and all are taken to die within the year. That cuts life expectancy and whole-life "
            f"annuities short. {remedy}"
        )


def _extrapolation(epvs: pd.DataFrame, data_ages: DataAges, shift: float) -> Iterator[str]:
    exposed = epvs[epvs["beyond_data"] > _MANY_BEYOND_DATA]
    if data_ages and len(exposed):
        worst = exposed.loc[exposed["beyond_data"].idxmax()]
        rated = f", rated as {worst['age'] + shift:g}," if shift else ""
        yield (
            f"{len(exposed)} of the {len(epvs)} values rest on ages outside the data, which "
            f"support ages {data_ages[0]} to {data_ages[1]}: {worst['beyond_data']:.0%} of lives "
            f"aged {worst['age']:g}{rated} spend part of the contract there. The rates at those "
            "ages come from an assumed shape, and the intervals hold only as far as it does. "
            "Compare the prices under other models and closures."
        )


def _gaps(epvs: pd.DataFrame) -> Iterator[str]:
    missing, notes = epvs["value"].isna(), epvs["note"].fillna("")
    cut = missing & (epvs.get("beyond_rates", 0) > 0)
    if cut.any():
        yield (
            f"{cut.sum()} of the {len(epvs)} values are left blank, as {notes[cut].iloc[0]} and "
            "many lives outlive them. Give a longer table, continue a graduation of it with "
            "`closure: logistic`, or set `closing_age` to that age if all are to die there."
        )
    if (missing & ~cut).any():
        ages = ", ".join(f"{age:g}" for age in epvs.loc[missing & ~cut, "age"].unique())
        yield f"The graduation gives no rates to value age {ages}. Change `valuation_ages`."
    if failed := (~missing & notes.str.contains("draws")).sum():
        yield (
            f"For {failed} values, some draws of the parameters gave no number. They count "
            "against both limits, so those intervals are widened or left blank. The parameters are "
            "poorly determined: try a model with fewer."
        )
