"""Policies with covariates or cluster ratings, as a few classes of risk that are valued once."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.models.effects import Effects, interactions
from frailgrad.models.model import covariates_of, with_covariates
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.valuation.corners import Shares, between

_MOST_EXACT = 24
_LOG_FRAILTY_STEP = 0.1
_YEARS_OF_A_SLOPE = 20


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

    That is the sum of the covariates times their effects. Effects that change with age give a
    second score. Each class then has the mean covariates of the policies near it, moved to its own
    scores.
    """
    names = covariates_of(model)
    if not names or policies.empty:
        return between(np.zeros(len(policies))), [{}]
    given = policies.filter(like=COVARIATE).rename(columns=lambda c: c.removeprefix(COVARIATE))
    columns = pd.get_dummies(given, dtype=float)
    for name, parts in interactions(tuple(names)).items():
        columns[name] = columns[list(parts)].prod(axis=1)
    values = columns[names].to_numpy(float)
    distinct, place = np.unique(values, axis=0, return_inverse=True)
    if len(distinct) <= _MOST_EXACT:
        return between(place), [dict(zip(names, row, strict=True)) for row in distinct]

    effects = _steps(model.effects, names)
    scores = values @ effects.T
    least = scores.min(axis=0)
    shape = (scores - least).max(axis=0).astype(int) + 2
    corners = [
        (np.ravel_multi_index([at for at, _ in own], shape), math.prod(share for _, share in own))
        for own in product(*map(between, (scores - least).T))
    ]
    used = np.unique([code for code, _ in corners])
    shares = [(np.searchsorted(used, code), share) for code, share in corners]
    amount = policies["amount"].to_numpy(float) + 1e-12
    sums = sum(
        np.array([np.bincount(at, (share + 1e-12) * amount * x, len(used)) for x in (1, *values.T)])
        for at, share in shares
    )
    means = np.asarray(sums)[1:] / np.asarray(sums)[0]
    # Scaled by each covariate's variance, this is the least move that reaches those scores.
    move = (effects * values.var(axis=0)).T
    gaps = np.array(np.unravel_index(used, shape)) + least[:, None] - effects @ means
    classes = means + move @ np.linalg.pinv(effects @ move, 1e-9) @ gaps
    return shares, [dict(zip(names, own, strict=True)) for own in classes.T]


def _steps(effects: Effects, names: list[str]) -> Array:
    """A row for each score, with the classes that a unit of each covariate moves it."""
    rows = [[effects.coefficients[name] for name in names]]
    if effects.slopes:
        rows.append([effects.slopes.get(name, 0.0) * _YEARS_OF_A_SLOPE for name in names])
    return np.array(rows) / effects.class_width
