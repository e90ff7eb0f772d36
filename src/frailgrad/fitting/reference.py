"""Estimators that assume no law, to hold a graduation of individual lives against."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from frailgrad.arrays import Array
from frailgrad.checks import number
from frailgrad.errors import InputError
from frailgrad.experience.samples import Lives
from frailgrad.fitting.partial_likelihood import cox_estimates
from frailgrad.intervals import Z95
from frailgrad.samples.lives import require_lives

_COX_ESTIMATES = ["estimate", "se", "lower", "upper", "hazard_ratio", "p_value"]


def survival_curves(
    lives: Lives, given: int | None = None, *, dispersion: float = 1.0
) -> pd.DataFrame:
    """Estimate the Kaplan-Meier and Nelson-Aalen curves, with late entry.

    Args:
        lives: Individual records.
        given: The age at which the curves start. By default it is the first whole age of the data.
            If all of a few early entrants die, Kaplan-Meier would stay at zero for ever, so the
            curves then start at the next whole age.
        dispersion: The variance ratio, which multiplies the variances.

    Returns:
        For each whole `age`, the lives `at_risk`, the `survival` with Greenwood's standard error
        and 95% limits on the log-log scale, and the `cumulative_hazard` with Aalen's standard
        error.

    Raises:
        InputError: If there are no lives.
    """
    require_lives(lives)
    number(dispersion, "dispersion", least=0)
    if not len(lives.exit):
        raise InputError("There are no lives from which to estimate a survival curve.")
    times, deaths = np.unique(lives.exit[lives.died.astype(bool)], return_counts=True)
    ages = np.arange(np.floor(lives.entry.min()), np.floor(lives.exit.max()) + 1)
    at_risk, at_risk_by_age = np.split(lives_at_risk(lives, np.append(times, ages)), [len(times)])
    if given is None:
        early = np.cumsum(deaths) < deaths.sum() / 2
        given = np.ceil(times[early & (deaths == at_risk)].max(initial=ages[0]))
    shown, later = ages >= given, times > given
    deaths, at_risk = deaths[later], at_risk[later]
    passed = np.searchsorted(times[later], ages[shown], side="right")

    def accumulated(steps: Array) -> Array:
        return np.append(0.0, np.cumsum(steps))[passed]

    with np.errstate(divide="ignore", invalid="ignore"):
        rate = deaths / at_risk
        log_survival = accumulated(np.log1p(-rate))
        log_se = np.sqrt(dispersion * accumulated(rate / (at_risk - deaths)))
        spread = np.where(log_se == 0, 1.0, np.exp(-Z95 * log_se / log_survival))
        return pd.DataFrame(
            {
                "age": ages[shown].astype(int),
                "at_risk": at_risk_by_age[shown],
                "survival": np.exp(log_survival),
                "survival_se": np.exp(log_survival) * log_se,
                "survival_lower": np.exp(log_survival * spread),
                "survival_upper": np.exp(log_survival / spread),
                "cumulative_hazard": accumulated(rate),
                "cumulative_hazard_se": np.sqrt(dispersion * accumulated(rate / at_risk)),
            }
        )


def cox(lives: Lives, *, dispersion: float = 1.0) -> pd.DataFrame:
    """Fit Cox's proportional hazards model, with late entry and Efron's rule for ties.

    Args:
        lives: Individual records with covariates.
        dispersion: The variance ratio, which multiplies the variances.

    Returns:
        For each `covariate`, the `estimate` of its log hazard ratio, with `se`, 95% limits,
        `hazard_ratio` and `p_value`. Where an effect cannot be estimated its row is blank, and
        `note` says why.

    Raises:
        InputError: If the data are not individual records, or `dispersion` is negative.
    """
    require_lives(lives)
    number(dispersion, "dispersion", least=0)
    table = pd.DataFrame({"covariate": pd.Series(list(lives.covariates), dtype=str)})
    if table.empty:
        return table.reindex(columns=["covariate", *_COX_ESTIMATES, "note"])
    estimate, se = cox_estimates(lives)
    se = se * np.sqrt(dispersion)
    lower, upper = estimate - Z95 * se, estimate + Z95 * se
    columns = estimate, se, lower, upper, np.exp(estimate), 2 * ndtr(-np.abs(estimate / se))
    clustered = on_clusters(lives)
    failed = (
        "Not estimable: a covariate is constant, repeats others, or has a level without deaths. "
        "Drop it or merge its levels."
    )
    return table.assign(
        **dict(zip(_COX_ESTIMATES, columns, strict=True)),
        note=np.where(np.isnan(estimate), failed, clustered),
    )


def lives_at_risk(lives: Lives, ages: Array) -> Array:
    """How many spells (entry, exit] hold each age. Only one sorted column is held at a time."""
    entered = np.searchsorted(np.sort(lives.entry), ages)
    return entered - np.searchsorted(np.sort(lives.exit), ages)


def on_clusters(lives: Lives) -> str:
    """The note beside a standard error that takes the lives as independent."""
    return "" if lives.cluster is None else "The standard error ignores the clusters."
