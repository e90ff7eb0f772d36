"""Warnings that the draws behind an interval are not those of the mortality that is valued."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd

from frailgrad.models.basis import Basis
from frailgrad.models.fitted import MortalityOrFit, checked_draws, mortality_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated

_ROUNDING = 1e-9


def estimate_and_draws(
    mortality: MortalityOrFit, draws: Mortality | None
) -> tuple[Mortality, Mortality | None]:
    """The two arguments, checked. It warns if they are not rated and projected alike."""
    estimate, draws = mortality_of(mortality), checked_draws(draws)
    if draws is not None and _adjustments(estimate) != _adjustments(draws):
        warnings.warn(
            "The limits are not those of these values: `draws` lack the rating or the basis of "
            "`mortality`, or have another. Put both in the same `Rated` or `Basis`, as in "
            "`draws=Rated(fit.draws(1000, seed=1), 1.5)`.",
            stacklevel=3,
        )
    return estimate, draws


def warn_if_outside(values: pd.Series, lower: pd.Series, upper: pd.Series) -> None:
    """Draws that are made about an estimate cannot leave most of its values outside the limits."""
    value, least, most = (column.to_numpy(float) for column in (values, lower, upper))
    margin = _ROUNDING * np.abs(value)
    uncertain = most - least > margin
    outside = uncertain & ((value < least - margin) | (value > most + margin))
    if outside.sum() > uncertain.sum() / 2:
        warnings.warn(
            "Most values lie outside their own limits, so `draws` are probably of another "
            "mortality. Draw them from the same fit, and for the same covariates.",
            stacklevel=3,
        )


def _adjustments(mortality: Mortality) -> list[tuple[object, ...]]:
    """Each rating and basis that lies between these rates and their graduation."""
    if isinstance(mortality, Rated):
        rating = mortality.multiple, mortality.addition, mortality.age_shift
        return [rating, *_adjustments(mortality.standard)]
    if isinstance(mortality, Basis):
        improves = mortality.improvement is not None
        basis = mortality.year, improves, mortality.duration, mortality.cohort
        return [basis, *_adjustments(mortality.graduation)]
    return []
