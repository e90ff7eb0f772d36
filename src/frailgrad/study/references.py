"""What the audit adds for each kind of sample: estimates that assume no law, and the like."""

from __future__ import annotations

from functools import singledispatch

import numpy as np

from frailgrad.audit.clusters import cluster_frailty_table
from frailgrad.audit.couples import (
    couple_survival_table,
    kendalls_tau_table,
    quantile_table,
    relative_risk_table,
    typical_ages,
)
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Lives
from frailgrad.fitting.additive_hazards import aalen
from frailgrad.fitting.reference import cox, survival_curves
from frailgrad.fitting.result import Fit
from frailgrad.samples.base import Sample, SingleLife
from frailgrad.samples.cells import CellSample
from frailgrad.samples.clusters import ClusterSample
from frailgrad.samples.couples import CoupleSample
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.nested import NestedSample
from frailgrad.samples.strata import StrataSample
from frailgrad.study.records import Graduation, Tables

_DRAWS_FOR_CLUSTERS = 200


@singledispatch
def reference_tables(
    sample: Sample, graduation: Graduation, experience: Experience, seed: int
) -> Tables:
    """The further tables of a group that has a selected model."""
    return {}


@reference_tables.register
def _of_cells(
    sample: CellSample | StrataSample, graduation: Graduation, experience: Experience, seed: int
) -> Tables:
    """Lives that were fitted by age and count still have their Kaplan-Meier curve."""
    lives = None if sample.unit else experience.lives(graduation.group)
    return _survival(sample, lives, graduation.chosen) if lives else {}


@reference_tables.register
def _of_lives(
    sample: LivesSample, graduation: Graduation, experience: Experience, seed: int
) -> Tables:
    tables = _survival(sample, sample.lives, graduation.chosen)
    if sample.covariates:
        tables["cox"] = cox(sample.lives, dispersion=sample.dispersion)
        tables["aalen"] = aalen(sample.lives, dispersion=sample.dispersion)
    return tables


@reference_tables.register
def _of_clusters(
    sample: ClusterSample, graduation: Graduation, experience: Experience, seed: int
) -> Tables:
    fit = graduation.chosen
    ratings = cluster_frailty_table(sample, fit, _DRAWS_FOR_CLUSTERS, seed)
    return {**_of_lives(sample, graduation, experience, seed), "cluster_frailty": ratings}


@reference_tables.register
def _of_nested_clusters(
    sample: NestedSample, graduation: Graduation, experience: Experience, seed: int
) -> Tables:
    """An inner cluster's `frailty` is the product of both levels': all that rates its members."""
    fit = graduation.chosen
    outer, inner = (
        cluster_frailty_table(level, fit, _DRAWS_FOR_CLUSTERS, seed)
        for level in (sample.outer, sample)
    )
    if not getattr(fit.model.frailty, "variance", 0):
        outer = outer.assign(frailty=1.0, lower=np.nan, upper=np.nan)
    above = outer.iloc[sample.outer_of].reset_index()
    inner = inner.rename(columns={"cluster_name": "subcluster_name"})
    inner.insert(0, "cluster_name", above["cluster_name"])
    inner["relative_frailty"] = inner["frailty"] / above["frailty"]
    ratings = {"cluster_frailty": outer, "subcluster_frailty": inner}
    return _of_lives(sample, graduation, experience, seed) | ratings


@reference_tables.register
def _of_couples(
    sample: CoupleSample, graduation: Graduation, experience: Experience, seed: int
) -> Tables:
    couples, models = sample.couples, {fit.name: fit.model for fit in graduation.rivals}
    survival = couple_survival_table(graduation.chosen.model, couples, sample.dispersion)
    return {
        "kendalls_tau": kendalls_tau_table(models, couples, sample.dispersion),
        "relative_risk": relative_risk_table(models, typical_ages(couples, step=1)),
        "couple_survival": survival,
        "couple_quantiles": quantile_table(survival),
    }


def _survival(sample: SingleLife, lives: Lives, fit: Fit) -> Tables:
    """Kaplan-Meier, and the fitted curve: where lives differ, that of their mix at each age."""
    curves = survival_curves(lives, dispersion=sample.dispersion)
    ages, cells = curves["age"].to_numpy(float), sample.cells
    if sample.has_one_rate(fit.model) and not fit.model.timing:
        fitted = fit.model.survival(ages, given=ages[:1])
    else:
        accrued = np.append(0, np.cumsum(sample.rates(fit.model) * cells.width))
        hazard = np.interp(ages, np.append(cells.start[0], cells.start + cells.width), accrued)
        fitted = np.exp(hazard[:1] - hazard)
    return {"survival_curves": curves.assign(fitted_survival=fitted)}
