"""Crude rates with 95% intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from frailgrad.arrays import Array
from frailgrad.experience.strata import AMOUNTS
from frailgrad.intervals import TAIL, poisson_limits


def with_rates(sums: pd.DataFrame) -> pd.DataFrame:
    """Add the crude rates to a table of deaths and exposure.

    In a band of n years q is 1 - exp(-n mu).
    """
    table = sums.drop(columns=AMOUNTS, errors="ignore")
    deaths, central, width = _columns(table)
    with np.errstate(divide="ignore", invalid="ignore"):
        mu = deaths / central
        band_initial = np.where(deaths > 0, deaths / -np.expm1(-width * mu), central / width)
        initial = np.where(width == 1, table["initial_exposure"], band_initial)
        table = table.assign(
            deaths=deaths.astype(int) if np.all(deaths % 1 == 0) else deaths,
            initial_exposure=initial,
            crude_mu=mu,
            crude_q=deaths / initial,
        )
    table = with_limits(table)
    if AMOUNTS[0] in sums:
        claims, central_amount, initial_amount = (sums[name] for name in AMOUNTS)
        table = table.join(sums[AMOUNTS]).assign(
            crude_mu_amount=claims / central_amount, crude_q_amount=claims / initial_amount
        )
    return table


@np.errstate(divide="ignore", invalid="ignore")
def with_limits(table: pd.DataFrame, dispersion: Array | float = 1.0) -> pd.DataFrame:
    """Set the limits of the crude rates, for deaths with `dispersion` times chance's variance.

    At 1 they are exact: Garwood's for mu (Poisson), and Clopper and Pearson's for q (binomial).
    In a band the limits of q follow from those of mu.
    """
    deaths, central, width = _columns(table)
    initial = table["initial_exposure"].to_numpy(float)
    # Late entrants who die can make the deaths exceed the initial exposure.
    survivors = np.where(initial >= deaths - 1e-9, np.maximum(initial - deaths, 0), np.nan)
    deaths, survivors, central = (x / dispersion for x in (deaths, survivors, central))
    mu_lower, mu_upper = poisson_limits(deaths) / central
    q_lower = np.where(deaths > 0, betaincinv(deaths, survivors + 1, TAIL), 0)
    q_upper = np.where(survivors == 0, 1, betaincinv(deaths + 1, survivors, 1 - TAIL))
    return table.assign(
        mu_lower=mu_lower,
        mu_upper=mu_upper,
        q_lower=np.where(width == 1, q_lower, -np.expm1(-width * mu_lower)),
        q_upper=np.where(width == 1, q_upper, -np.expm1(-width * mu_upper)),
    )


def _columns(table: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Deaths, central exposure, and each band's width, which is NaN if the band is open."""
    width = table["width"].to_numpy(float) if "width" in table else np.ones(len(table))
    deaths, central = (table[name].to_numpy(float) for name in ("deaths", "central_exposure"))
    return deaths, central, np.where(np.isfinite(width), width, np.nan)
