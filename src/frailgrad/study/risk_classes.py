"""Policies with covariates or cluster ratings, as a few classes of risk that are valued once."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.models.model import covariates_of, with_covariates
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.valuation.portfolios import Shares, between

_MOST_EXACT = 24
_LOG_FRAILTY_STEP = 0.1


@dataclass(frozen=True)
class RiskClass:
    """`frailty` is that of a known cluster."""

    covariates: dict[str, float]
    frailty: float | None = None

    def rates(self, model: Any) -> Mortality:
        """Under a graduation, or draws of it."""
        own = with_covariates(model, self.covariates)
        return own if self.frailty is None else Rated(own.at_frailty_one(), self.frailty)


def risk_classes(
    policies: pd.DataFrame, model: Any, frailties: Array | None = None
) -> tuple[Shares, list[RiskClass]]:
    """Each policy's shares of the classes, and the classes. `frailties` may be NaN for some."""
    by_covariates, covariates = _by_covariates(policies, model)
    if frailties is None:
        return by_covariates, [RiskClass(values) for values in covariates]
    by_frailty, levels = _by_frailty(frailties)
    shares = [
        (place * len(levels) + level, share * part)
        for (place, share), (level, part) in product(by_covariates, by_frailty)
    ]
    return shares, [RiskClass(values, level) for values, level in product(covariates, levels)]


def _by_frailty(frailties: Array) -> tuple[Shares, list[float | None]]:
    """The first class is for policies of no known cluster."""
    known = ~np.isnan(frailties)
    levels, place = np.unique(frailties[known], return_inverse=True)
    position = np.zeros(len(frailties))
    if len(levels) <= _MOST_EXACT:
        position[known] = 1 + place
    else:
        steps = np.log(levels / levels[0]) / _LOG_FRAILTY_STEP
        position[known] = 1 + steps[place]
        levels = levels[0] * np.exp(_LOG_FRAILTY_STEP * np.arange(int(steps[-1]) + 2))
    return between(position), [None, *levels.tolist()]


def _by_covariates(policies: pd.DataFrame, model: Any) -> tuple[Shares, list[dict[str, float]]]:
    """If the policies differ in many ways, the classes are evenly spaced in score.

    That is the sum of the covariates times their effects. Each class then has the mean covariates
    of the policies near it, moved to its own score.
    """
    names = covariates_of(model)
    if not names or policies.empty:
        return between(np.zeros(len(policies))), [{}]
    given = policies.filter(like=COVARIATE).rename(columns=lambda c: c.removeprefix(COVARIATE))
    values = pd.get_dummies(given)[names].to_numpy(float)
    distinct, place = np.unique(values, axis=0, return_inverse=True)
    if len(distinct) <= _MOST_EXACT:
        return between(place), [dict(zip(names, row, strict=True)) for row in distinct]
    effects = np.array([model.effects.coefficients[name] for name in names])
    score, width = values @ effects, model.effects.class_width
    position = (score - score.min()) / width
    # Scaled by each covariate's variance, this is the least move that adds 1 to the score.
    move = effects * values.var(axis=0)
    move, classes = move / (move @ effects), []
    for step in range(int(position.max()) + 2):
        weights = np.maximum(1 - np.abs(position - step), 0) * policies["amount"] + 1e-12
        mean = np.average(values, axis=0, weights=weights)
        own = mean + move * (score.min() + step * width - mean @ effects)
        classes.append(dict(zip(names, own, strict=True)))
    return between(position), classes
