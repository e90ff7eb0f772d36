"""Where additive effects make a hazard negative, so that no such model is fitted or valued."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.samples import Lives
from frailgrad.models.effects import Additive
from frailgrad.models.model import Model

_AGES_TRIED = 500


def negative_age(model: object, first: float, last: float) -> float | None:
    """An age at which one life's hazard is negative.

    Args:
        model: Any graduation, with the life's covariates given.
        first: The youngest age that matters. A frailty that acts from birth makes all matter.
        last: The oldest.
    """
    if not isinstance(model, Model):
        return None
    ages = _ages(model, 0.0 if model.selects_from_birth else first, last)
    negative = ages[model.negative_at(ages)]
    return float(negative[0]) if len(negative) else None


def negative_in_data(model: Model, lives: Lives) -> str:
    """Why a model cannot describe some lives, if it gives any of them a negative hazard."""
    if not isinstance(model.effects, Additive):
        return ""
    lives = lives.take(model.effects.score(lives.covariates) < 0)
    if not len(lives.exit):
        return ""
    opening = "Under `covariate_effect: additive` the best fit gives"
    if count := _negative(model, lives, lives.entry).sum():
        return (
            f"{opening} {count:,} of the lives a negative hazard at ages at which they were "
            "observed. Narrow `ages`, or choose another `covariate_effect`."
        )
    if model.selects_from_birth and (count := _negative(model, lives, 0 * lives.entry).sum()):
        return (
            f"{opening} {count:,} of the lives a negative hazard before they enter, and frailty "
            "acts from birth. Make the lightest lives the reference (`reference_levels`), so "
            "that every effect adds to the hazard."
        )
    return ""


def _negative(model: Model, lives: Lives, start: Array) -> Array:
    """Whether each life's hazard is negative at `start`, at its exit, or at a dip between them."""
    own, ages = model.given(lives.covariates), _ages(model, start.min(), lives.exit.max())
    with np.errstate(all="ignore"):
        rise = np.diff(model.baseline.log_hazard(ages))
    negative = own.negative_at(start) | own.negative_at(lives.exit)
    for dip in ages[1:-1][(rise[:-1] < 0) & (rise[1:] >= 0)]:
        negative |= own.negative_at(np.clip(dip, start, lives.exit))
    return negative


def _ages(model: Model, first: float, last: float) -> Array:
    first, last = np.clip([first, last], *model.age_range)
    return np.linspace(first, last, _AGES_TRIED)
