"""Policies with covariates, as a few classes of risk that can each be valued once."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.models.model import covariates_of
from frailgrad.valuation.portfolios import Risks

_MOST_EXACT = 24


def risk_classes(policies: pd.DataFrame, model: Any) -> tuple[Risks, list[dict[str, float]]]:
    """Where each policy lies among the classes, and the covariates of each class.

    If the policies differ in many ways, the classes are evenly spaced in score, the sum of the
    covariates times their effects. Each has the mean covariates of the policies near it, moved to
    its own score.
    """
    names, zeros = covariates_of(model), np.zeros(len(policies))
    if not names or policies.empty:
        return Risks(zeros, zeros), [{}]
    given = policies.filter(like=COVARIATE).rename(columns=lambda c: c.removeprefix(COVARIATE))
    values = pd.get_dummies(given)[names].to_numpy(float)
    distinct, place = np.unique(values, axis=0, return_inverse=True)
    if len(distinct) <= _MOST_EXACT:
        return Risks(place, zeros), [dict(zip(names, row, strict=True)) for row in distinct]
    effects = np.array([model.effects.coefficients[name] for name in names])
    score, width = values @ effects, model.effects.class_width
    lower, share = np.divmod((score - score.min()) / width, 1)
    # Scaled by each covariate's variance, this is the least move that adds 1 to the score.
    move = effects * values.var(axis=0)
    move, classes = move / (move @ effects), []
    for step in range(int(lower.max()) + 2):
        weights = np.maximum(1 - np.abs(lower + share - step), 0) * policies["amount"] + 1e-12
        mean = np.average(values, axis=0, weights=weights)
        own = mean + move * (score.min() + step * width - mean @ effects)
        classes.append(dict(zip(names, own, strict=True)))
    return Risks(lower, share), classes
