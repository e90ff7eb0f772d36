"""Fitting the joint frailty model of recurring claims and death."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.claim_histories import ClaimHistories
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.result import Fit
from frailgrad.fitting.search.maximum import maximise
from frailgrad.models.model import Model
from frailgrad.models.recurrent import LinkedGamma, RecurrentModel
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.recurrent import RecurrentSample
from frailgrad.settings.base import as_list
from frailgrad.settings.fitting import Fitting


def fit_joint_frailty(
    histories: pd.DataFrame,
    covariates: Sequence[str] = (),
    *,
    claim_baseline: str = "weibull",
    death_baseline: str = "weibull",
    clock: Literal["gap", "calendar"] = "gap",
) -> Fit:
    """Fit recurring claims and death together, by maximum likelihood.

    Each life has a gamma frailty Z of mean 1. Z multiplies its rate of claims, and Z to the power
    `alpha` multiplies its force of mortality.

    Args:
        histories: A row for each spell of each life, with the columns `id`, `start` and `stop`,
            and `claim` and `died`, which are 1 if that happened at `stop` and otherwise 0. Each
            of a life's spells starts where the one before it stops.
        covariates: Columns that multiply both rates, with a separate effect on each. A column of
            text is a factor, whose first level in order is the reference.
        claim_baseline: The name of the law for the rate of claims.
        death_baseline: The name of the law for the force of mortality, by `start` and `stop`.
        clock: `gap` reads the law of claims at the time since the last claim, or since entry.
            `calendar` reads it on the same scale as the law of death.

    Returns:
        A converged fit with standard errors. Its parameters are `variance`, `alpha`, and those of
        each baseline and covariate, with the prefix `claim_` or `death_`.

    Raises:
        InputError: If the histories or the options are not valid, or the fit does not converge.
    """
    if clock not in ("gap", "calendar"):
        raise InputError(f"`clock` must be gap or calendar, not '{clock}'.")
    if not isinstance(histories, pd.DataFrame):
        raise InputError("The histories must be a pandas DataFrame, with a row for each spell.")
    sample = RecurrentSample(ClaimHistories.of(histories, as_list(covariates)), clock == "gap")
    sample.check()
    claim, death = _alone(sample.claims, claim_baseline), _alone(sample.deaths, death_baseline)
    starts = [
        RecurrentModel(claim.baseline, death.baseline, frailty, claim.effects, death.effects)
        for frailty in LinkedGamma.starts()
    ]
    held = [
        name
        for name, (part, own) in starts[0].names().items()
        if own in getattr(starts[0].parts()[part], "preset", ())
    ]
    fit = maximise("joint_frailty", sample, starts, held)
    if not fit.converged:
        raise InputError(f"The joint frailty model did not converge. {fit.note}")
    return replace(fit, frailty="gamma", n_parameters=fit.n_parameters + len(held))


def _alone(half: LivesSample, baseline: str) -> Model:
    """One half's fit without frailty, with any parameter that is on its boundary moved inside."""
    fit, *others = fit_all(half, Fitting(baselines=[baseline], frailties=["none"]))
    if others or fit.model is None:
        raise InputError(f"The baseline '{baseline}' cannot be fitted as one law. {fit.note}")
    model: Model = fit.model
    inside = type(model.baseline).starts(half.crude)[0].values()
    domains = model.baseline.domains().items()
    at_ends = [name for name, domain in domains if fit.estimates[name] == domain.boundary]
    return model.with_values({name: inside[name] for name in at_ends})
