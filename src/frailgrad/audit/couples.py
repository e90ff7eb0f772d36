"""A joint model held against the couples. No table here holds an individual's record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.samples import Couples, Lives
from frailgrad.fitting.concordance import Concordance
from frailgrad.fitting.reference import survival_curves
from frailgrad.intervals import Z95
from frailgrad.models.joint import LIVES, JointModel

# A Kaplan-Meier curve starts where this many are at risk, or in a small study a tenth of its peak.
ENOUGH_AT_RISK = 50


def kendalls_tau_table(
    models: Mapping[str, JointModel], couples: Couples, dispersion: float = 1.0
) -> pd.DataFrame:
    """Each model's Kendall's tau, and the data's with 95% limits for that variance ratio.

    `from_birth` is the tau of the model's two ages at death. `observed` is the tau of the `pairs`
    of couples that can be compared, and `expected` is the model's for those same pairs.
    """
    pairs = Concordance.of(couples)
    reach = Z95 * pairs.se * np.sqrt(dispersion)
    lower, upper = np.clip(pairs.tau + reach * np.array([-1, 1]), -1, 1)
    rows = [
        (name, model.kendalls_tau(), pairs.expected_signs(model).mean() if pairs.pairs else np.nan)
        for name, model in models.items()
    ]
    return pd.DataFrame(rows, columns=["model", "from_birth", "expected"]).assign(
        observed=pairs.tau, lower=lower, upper=upper, pairs=pairs.pairs
    )


def relative_risk_table(
    models: Mapping[str, JointModel], ages: Sequence[tuple[float, float]]
) -> pd.DataFrame:
    """A(x, y) under each model, at each pair of `ages`."""
    first, second = np.transpose(ages)
    tables = [
        pd.DataFrame(
            {
                "model": name,
                "age_first": first,
                "age_second": second,
                "relative_risk": model.relative_risk((first, second)),
            }
        )
        for name, model in models.items()
    ]
    return pd.concat(tables, ignore_index=True)


def couple_survival_table(
    model: JointModel, couples: Couples, dispersion: float = 1.0
) -> pd.DataFrame:
    """Each life's Kaplan-Meier curve at whole ages, and the `fitted` curve that it estimates.

    That takes each year's hazard as the mean over the lives then at risk, each given that its
    partner was alive at entry.
    """
    tables = []
    for life in LIVES:
        curve = _kaplan_meier((couples.first, couples.second)[life], dispersion)
        yearly = [_mean_hazard(model, couples, life, age) for age in curve["age"].iloc[:-1]]
        fitted = np.exp(-np.cumsum([0.0, *yearly]))
        tables.append(curve.assign(life=couples.labels[life], fitted=fitted))
    columns = ["life", "age", "at_risk", "survival", "survival_lower", "survival_upper", "fitted"]
    return pd.concat(tables, ignore_index=True)[columns]


def quantile_table(survival: pd.DataFrame) -> pd.DataFrame:
    """For a Q-Q plot: the ages by which each share has died on a `couple_survival_table`'s curves.

    Shares that either curve does not reach are left out.
    """
    shares = np.arange(1, 50) / 50

    def ages(curve: pd.DataFrame, column: str) -> Array:
        return np.interp(shares, 1 - curve[column], curve["age"], right=np.nan)

    tables = [
        pd.DataFrame(
            {
                "life": label,
                "share": shares,
                "observed": ages(curve, "survival"),
                "fitted": ages(curve, "fitted"),
            }
        )
        for label, curve in survival.groupby("life", sort=False)
    ]
    return pd.concat(tables).dropna().reset_index(drop=True)


def typical_ages(couples: Couples, step: int = 5) -> list[tuple[float, float]]:
    """Ages at the median age gap, from ten years before the deaths begin to near their end.

    The first life's age is a multiple of `step`.
    """
    gap = round(float(np.median(couples.second.entry - couples.first.entry)))
    young, old = np.quantile(couples.first.exit[couples.first.died.astype(bool)], [0.02, 0.95])
    young = max(young - 10, np.quantile(couples.first.entry, 0.001), -gap)
    ages = (
        np.arange(np.ceil(young / step) * step, old + 1e-9, step)
        if old - young >= step
        else [young]
    )
    return [(round(age), round(age) + gap) for age in np.ceil(ages)]


def _mean_hazard(model: JointModel, couples: Couples, life: int, age: float) -> float:
    """The hazard of a whole year of age, averaged over the time that was spent in it."""
    both = couples.first, couples.second
    lives, partners = both[life], both[1 - life]
    rows = (lives.entry < age + 1) & (lives.exit > age)
    entry, exit = np.maximum(lives.entry[rows], age), np.minimum(lives.exit[rows], age + 1)
    if not np.any(exit > entry):
        return 0.0
    hazards = -model.with_partner(life, partners.entry[rows]).log_survival(age + 1, age)
    return float(np.average(hazards, weights=exit - entry))


def _kaplan_meier(lives: Lives, dispersion: float) -> pd.DataFrame:
    """From the first age with enough lives, until the curve reaches zero."""
    ages = survival_curves(lives)["age"].to_numpy()
    entered, left = (np.searchsorted(np.sort(x), ages, "right") for x in (lives.entry, lives.exit))
    present = entered - left
    start = ages[np.argmax(present >= min(ENOUGH_AT_RISK, present.max() / 10))]
    curve = survival_curves(lives, int(start), dispersion=dispersion)
    return curve[curve["survival"].shift(fill_value=1) > 0]
