"""Crude rates with exact 95% intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from frailgrad.experience.exposure import AMOUNTS
from frailgrad.intervals import TAIL, poisson_limits


def with_rates(sums: pd.DataFrame) -> pd.DataFrame:
    """Add the crude rates to a table of deaths and exposure.

    The interval for mu is Garwood's (Poisson) and that for q is Clopper and Pearson's (binomial).
    In a band of n years q is 1 - exp(-n mu), and its limits follow from those of mu.
    """
    table = sums.drop(columns=AMOUNTS, errors="ignore")
    deaths = table["deaths"].to_numpy(float)
    central = table["central_exposure"].to_numpy(float)
    width = table["width"].to_numpy(float) if "width" in table else np.ones(len(table))
    closed = np.where(np.isfinite(width), width, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        mu = deaths / central
        mu_lower, mu_upper = poisson_limits(deaths) / central
        band_q, band_lower, band_upper = -np.expm1(-closed * np.stack([mu, mu_lower, mu_upper]))
        band_initial = np.where(deaths > 0, deaths / band_q, central / closed)
        initial = np.where(width == 1, table["initial_exposure"], band_initial)
        # Late entrants who die can make the deaths exceed the initial exposure.
        survivors = np.where(initial >= deaths - 1e-9, np.maximum(initial - deaths, 0), np.nan)
        q_lower = np.where(deaths > 0, betaincinv(deaths, survivors + 1, TAIL), 0)
        q_upper = np.where(survivors == 0, 1, betaincinv(deaths + 1, survivors, 1 - TAIL))
        table = table.assign(
            deaths=deaths.astype(int) if np.all(deaths % 1 == 0) else deaths,
            initial_exposure=initial,
            crude_mu=mu,
            crude_q=deaths / initial,
            mu_lower=mu_lower,
            mu_upper=mu_upper,
            q_lower=np.where(width == 1, q_lower, band_lower),
            q_upper=np.where(width == 1, q_upper, band_upper),
        )
    if AMOUNTS[0] in sums:
        claims, central_amount, initial_amount = (sums[name] for name in AMOUNTS)
        table = table.join(sums[AMOUNTS]).assign(
            crude_mu_amount=claims / central_amount, crude_q_amount=claims / initial_amount
        )
    return table
