"""A law's baseline, fitted again with another frailty when a valuation needs it."""

from __future__ import annotations

from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.result import Fit
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import covariates_of, effect_form
from frailgrad.settings.fitting import Fitting
from frailgrad.study.dates import table_for_fits
from frailgrad.study.records import AuditedStudy
from frailgrad.study.valued_life import ValuedLife


def without_frailty(study: AuditedStudy, life: ValuedLife) -> Fit | None:
    """The selected or best law's baseline alone. It is fitted now if the study lacks it."""
    rivals = life.graduation.rivals
    plain = next((fit for fit in rivals if fit.frailty == NoFrailty.name), None)
    laws = [fit for fit in rivals if fit.baseline]
    if plain is None and laws and not study.experience.member:
        plain = refitted(study, life, laws[0], NoFrailty.name)
    is_alike = plain and covariates_of(plain.model) == covariates_of(life.fit.model)
    return plain if is_alike else None


def refitted(
    study: AuditedStudy, life: ValuedLife, law: Fit, frailty: str, variance: float | None = None
) -> Fit | None:
    """With any `variance` held. None if it does not converge."""
    graduation, experience = life.graduation, study.experience
    settings = Fitting(
        baselines=[law.baseline],
        frailties=[frailty],
        frailty_variance=variance,
        covariate_effect=effect_form(law.model),
    )
    table = table_for_fits(life.basis.standard, experience, graduation.group, graduation.axes)
    fits = fit_all(graduation.sample(experience), settings, table)
    return next((fit for fit in fits if fit.converged and fit.frailty == frailty), None)
