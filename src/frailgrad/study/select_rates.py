"""The select effects of a fit, and the select rates of a basis, as tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.fitting.result import Fit
from frailgrad.intervals import Z95
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import timing_of


def select_effects(fit: Fit) -> pd.DataFrame | None:
    """Each policy year's force over the ultimate one, with 95% limits, if the fit has any."""
    effects = timing_of(fit.model)
    if not isinstance(effects, TimeEffects) or not effects.select_period:
        return None
    assert fit.covariance is not None
    durations = np.arange(effects.select_period + 1)
    # The coefficients are the last of a fit's coordinates, and select effects are not scaled.
    count = len(effects.coefficients)
    terms = effects.terms(np.ones(1), None, durations)
    effect = effects.vector @ terms
    reach = Z95 * np.sqrt(np.sum(terms * (fit.covariance[-count:, -count:] @ terms), axis=0))
    ratio, lower, upper = np.exp([effect, effect - reach, effect + reach])
    table = {"duration": durations, "ratio": ratio, "lower": lower, "upper": upper}
    return pd.DataFrame({"model": fit.name, **table})


def select_rates(basis: Mortality, issue_ages: Array, years: int, last: int) -> pd.DataFrame:
    """q by issue age and duration, up to the age `last`, at which it is 1."""
    parts = []
    for issue_age in issue_ages.tolist():
        ages = np.arange(issue_age, min(issue_age + years, last + 1))
        qx = np.where(ages == last, 1, basis.for_life_aged(issue_age).q(ages.astype(float)))
        parts.append(np.column_stack([np.full(len(ages), issue_age), ages - issue_age, ages, qx]))
    table = pd.DataFrame(np.vstack(parts), columns=["issue_age", "duration", "age", "qx"])
    return table.dropna().astype({"issue_age": int, "duration": int, "age": int})
