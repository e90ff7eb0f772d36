"""Each cluster's own experience against the graduation: its experience rating."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from frailgrad.arrays import Array
from frailgrad.fitting.result import Fit
from frailgrad.intervals import TAIL
from frailgrad.models.model import Model
from frailgrad.samples.clusters import ClusterSample, has_frailty


def cluster_frailty_table(sample: ClusterSample, fit: Fit, draws: int, seed: int) -> pd.DataFrame:
    """A row for each cluster: its deaths, those `expected` at frailty 1, and its `frailty`.

    The frailty is the mean given the cluster's experience. Its 95% limits are those of a gamma
    distribution with that mean and the right variance, to which `draws` of the parameters add the
    uncertainty of the fit. A model without frailty gives every cluster 1, and no limits.
    """
    table = pd.DataFrame(
        {
            "cluster_name": sample.names,
            "n_lives": sample.members,
            "actual": sample.deaths,
            "expected": sample.expected_at_one(fit.model),
        }
    )
    if not has_frailty(fit.model):
        return table.assign(frailty=1.0, lower=np.nan, upper=np.nan)
    mean, variance = sample.frailties(fit.model)[0], _variance(sample, fit, draws, seed)
    lower, upper = gammaincinv(mean**2 / variance, [[TAIL], [1 - TAIL]]) * variance / mean
    return table.assign(frailty=mean, lower=lower, upper=upper)


def _variance(sample: ClusterSample, fit: Fit, draws: int, seed: int) -> Array:
    """The mean of the variance under each draw, plus the variance of the mean."""
    total, squares = np.zeros((2, len(sample.names)))
    for drawn in each_draw(fit.model, fit.draws(draws, seed), draws):
        mean, variance = sample.frailties(drawn)
        total, squares = total + mean, squares + mean**2 + variance
    return np.asarray(squares / draws - (total / draws) ** 2)


def each_draw(model: Model, draws: Model, most: int) -> Iterator[Model]:
    """The model under each of its first draws in turn."""
    for values in np.hstack(np.broadcast_arrays(*draws.values().values()))[:most]:
        yield model.with_values(dict(zip(model.values(), values, strict=True)))
