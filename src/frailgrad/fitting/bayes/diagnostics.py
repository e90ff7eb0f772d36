"""Convergence measures for draws of shape (chains, steps, walkers).

Chains are independent. The walkers of one chain are not, so they never count as chains here.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from frailgrad.arrays import Array

CHECKPOINTS = 25


def describe(draws: Array) -> dict[str, float]:
    """Mean, sd, the mean's Monte Carlo error, quantiles, R-hat and effective sample size.

    The effective size is the smaller of that for the mean and that for the ranks.
    """
    from arviz_stats.base import array_stats
    from scipy.stats import rankdata

    unit = np.abs(draws).max()
    mean, sd = np.mean(draws / unit) * unit, np.std(draws / unit) * unit
    for_mean = _effective_size((draws - mean) / sd)
    for_ranks = _effective_size(ndtri(rankdata(draws).reshape(draws.shape) / (draws.size + 1)))
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    return {
        "mean": mean,
        "sd": sd,
        "mcse": sd / np.sqrt(for_mean),
        "lower": lower,
        "median": median,
        "upper": upper,
        "r_hat": float(array_stats.rhat(draws.reshape(len(draws), -1))),
        "ess": min(for_mean, for_ranks),
    }


def interval_widths(draws: Array) -> dict[str, Array]:
    """Brooks and Gelman's series: widths of 80% intervals over the latter half of the steps so far.

    `pooled` is that of all chains together, and `within` the mean of each chain's own.
    """
    steps = np.unique(np.linspace(0, draws.shape[1], CHECKPOINTS + 1)[1:].astype(int))
    windows = [draws[:, step // 2 : step].reshape(len(draws), -1) for step in steps]
    pooled = np.array([np.ptp(np.quantile(window, [0.1, 0.9])) for window in windows])
    within = np.array([np.ptp(np.quantile(w, [0.1, 0.9], axis=1), axis=0).mean() for w in windows])
    return {"step": steps, "pooled": pooled, "within": within, "ratio": pooled / within}


def _effective_size(draws: Array) -> float:
    """From the series of ensemble means, whose error includes any dependence between walkers."""
    from arviz_stats.base import array_stats

    return float(draws.var() / array_stats.mcse(draws.mean(axis=2)) ** 2)
